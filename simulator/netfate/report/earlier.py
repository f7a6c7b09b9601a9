"""Moving the files that are in a new result's way to a subfolder `earlier-N`. None is ever deleted."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

from netfate.errors import InputError
from netfate.result import RESULT_FILE, ResultData

METRICS_FILE, REPORT_FILE, FIGURES_FOLDER = "metrics.csv", "report.html", "figures"
_FIGURE = re.compile(r"\d+-[a-z0-9-]*\.(svg|png|pdf)")
_START_OF_A_RESULT = re.compile(rb'\s*\{\s*"format": \d+,\s*"scenario"')


def files_of_result(folder: Path) -> Iterator[Path]:
    """Yield the files of the result that is in a folder, with `result.json` last. A user's own are not among them."""
    result_file, figures = folder / RESULT_FILE, folder / FIGURES_FOLDER
    if not (result_file.is_file() and _START_OF_A_RESULT.match(content := result_file.read_bytes())):
        return
    yield from (folder / name for name in (METRICS_FILE, REPORT_FILE, *_extra_file_names(content)))
    if figures.is_dir() and not figures.is_symlink():
        yield from (path for path in figures.iterdir() if _FIGURE.fullmatch(path.name))
    # The captures of the new result are there already, and are younger than the old result.
    saved_at = result_file.stat().st_mtime
    yield from (path for path in folder.glob("captures-[0-9]*") if path.lstat().st_mtime <= saved_at)
    yield result_file


def _extra_file_names(result_json: bytes) -> list[str]:
    """Return the names of a result's extra files. If the result is damaged, return all that it may have."""
    from netfate.report.presentation import Presentation
    from netfate.report.registry import extra_file_names

    try:
        presentation = Presentation(ResultData.from_json(result_json.decode(), RESULT_FILE), lambda: None)
        return [file.name for file, _ in presentation.extra_files()]
    except (InputError, ValueError, LookupError, TypeError, AttributeError):
        return extra_file_names()


def set_aside(folder: Path, paths: Iterable[Path]) -> Path | None:
    """Move those of these files that exist to the first free subfolder `earlier-N`, and return that."""
    if not (present := [path for path in dict.fromkeys(paths) if os.path.lexists(path)]):
        return None
    earlier = next(path for number in count(1) if not os.path.lexists(path := folder / f"earlier-{number}"))
    for path in present:
        target = earlier / path.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.rename(target)
        if path.parent != folder and not any(path.parent.iterdir()):
            path.parent.rmdir()
    return earlier
