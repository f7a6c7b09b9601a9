"""Writing a result's folder."""

import re
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from netfate.files.writing import write_atomically
from netfate.result import RESULT_FILE

if TYPE_CHECKING:
    from netfate.report.presentation import Presentation

METRICS_FILE, REPORT_FILE, FIGURES_FOLDER = "metrics.csv", "report.html", "figures"
_MAX_NAME_LENGTH = 60


def save_result(presentation: "Presentation", folder: Path, to_html: Callable[[], str] | None = None) -> Path:
    """Write the result, its table, its report and its extra files, and return the path of the report.

    `to_html` replaces the usual report.
    """
    from netfate.report.page import render

    result_json = presentation.result.to_json().encode()
    folder.mkdir(parents=True, exist_ok=True)
    _set_other_result_aside(folder, result_json)
    write_atomically(folder / RESULT_FILE, result_json)
    write_atomically(folder / METRICS_FILE, presentation.result.to_csv().encode())
    write_atomically(folder / REPORT_FILE, (to_html() if to_html else render(presentation)).encode())
    for file, text in presentation.extra_files():
        write_atomically(folder / file.name, text.encode())
    return folder / REPORT_FILE


def _set_other_result_aside(folder: Path, result_json: bytes) -> None:
    """Move the files of a different result to the first free subfolder `earlier-N`."""
    from netfate.report.registry import extra_file_names

    if (folder / RESULT_FILE).exists() and (folder / RESULT_FILE).read_bytes() == result_json:
        return
    names = (RESULT_FILE, METRICS_FILE, REPORT_FILE, FIGURES_FOLDER, *extra_file_names())
    if present := [path for name in dict.fromkeys(names) if (path := folder / name).exists()]:
        earlier = next(path for number in count(1) if not (path := folder / f"earlier-{number}").exists())
        earlier.mkdir()
        for path in present:
            path.rename(earlier / path.name)


def save_charts(presentation: "Presentation", folder: Path, kind: str) -> list[Path]:
    """Write the map and the charts as `svg`, `png` or `pdf`, and return their paths."""
    from netfate.report.drawing import picture

    paths = []
    for number, chart in enumerate(filter(None, [presentation.network_map(), *presentation.charts()]), 1):
        content = picture(chart.draw, kind)
        name = "-".join(re.findall("[a-z0-9]+", chart.title.lower()))[:_MAX_NAME_LENGTH]
        folder.mkdir(parents=True, exist_ok=True)
        paths.append(folder / f"{number}-{name}.{kind.lower()}")
        write_atomically(paths[-1], content)
    return paths
