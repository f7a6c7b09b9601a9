"""Reading a scenario from a dict, a file or a saved result."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from netfate.diagnostics import warnings_about
from netfate.errors import InputError
from netfate.files.text import UserFile
from netfate.files.yaml import plain
from netfate.result import RESULT_FILE, UNFINISHED_FILE, FirstReleaseScenario, ResultData
from netfate.scenario.copies import SavedFile, files_in_versions
from netfate.scenario.document import Document
from netfate.scenario.files import files_of

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


class ReadScenario(NamedTuple):
    document: Document
    is_of_first_release: bool
    """Whether it is the scenario of a result of the first release."""
    versions: Mapping[str, str]
    """The versions of the result that it comes from. A scenario file or a dict has none."""
    digests: Mapping[str, SavedFile]
    """What these versions record of its files."""


def read_scenario(source: ScenarioSource) -> ReadScenario:
    if isinstance(source, Mapping):
        return ReadScenario(Document(plain(source)), isinstance(source, FirstReleaseScenario), {}, {})
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a scenario is a path or a dict, not {type(source).__name__}")
    path = file_of(source)
    with warnings_about(path.name):
        text = UserFile(path, has_encoding_option=False).text
    if not (path.suffix == ".json" and '"metrics":' in text):
        document = Document.parse(text, path)
        return ReadScenario(document, False, {}, _digests_of_moved_files(document, path.with_name(RESULT_FILE)))
    result = ResultData.from_json(text, str(path))
    for key, noun in (("fit", "fit"), ("compare", "comparison")):
        if key in result.scenario:
            raise InputError(f"this is the result of a {noun}, which has no scenario.", origin=str(path))
    is_of_first_release = isinstance(result.scenario, FirstReleaseScenario)
    return ReadScenario(Document(plain(result.scenario), path), is_of_first_release, result.versions, _digests(result))


def saved_fit(source: object) -> tuple[ResultData, Path] | None:
    """Return a saved fit and its folder, if that is what was given in place of a scenario."""
    if isinstance(source, str | os.PathLike) and (path := file_of(source)).suffix == ".json":
        result = _result_in(path)
        if result and "fit" in result.scenario:
            return result, path.parent
    return None


def file_of(source: str | os.PathLike[str]) -> Path:
    """Return the path of a file, or for a folder that of its result, or else that of its unfinished study."""
    if not (path := Path(source)).is_dir():
        return path
    is_unfinished = (path / UNFINISHED_FILE).exists() and not (path / RESULT_FILE).exists()
    return path / (UNFINISHED_FILE if is_unfinished else RESULT_FILE)


def _result_in(path: Path) -> ResultData | None:
    with suppress(InputError, ValueError, OSError):
        if path.is_file():
            return ResultData.from_json(path.read_text(encoding="utf-8-sig"), str(path))
    return None


def _digests(result: ResultData) -> dict[str, SavedFile]:
    return files_in_versions(files_of(result.scenario), result.versions)


def _digests_of_moved_files(document: Document, neighbour: Path) -> dict[str, SavedFile]:
    """Return the digests of a scenario's missing files, if the result beside it has them.

    The first release wrote `improved.yaml` and `routed.yaml` with neither copies nor digests.
    """
    missing = [path for path in files_of(document.data) if os.path.isabs(path) and not os.path.exists(path)]
    result = _result_in(neighbour) if missing else None
    return {path: saved for path, saved in _digests(result).items() if path in missing} if result else {}
