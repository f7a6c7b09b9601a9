"""Writing a result's folder. The caller holds the folder's lock."""

import json
import os
import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from netfate.diagnostics import warn
from netfate.errors import InputError
from netfate.files.writing import write_atomically
from netfate.report.earlier import METRICS_FILE, REPORT_FILE, files_of_result, set_aside
from netfate.result import RESULT_FILE
from netfate.scenario.saved import paths_of

if TYPE_CHECKING:
    from netfate.report.presentation import Presentation

_MAX_NAME_LENGTH = 60


def refuse_inputs_in_the_way(inputs: Iterable[str], folder: Path, extra_names: Iterable[str] = ()) -> None:
    """Refuse a folder in which a file of the result would take the place of one of its inputs."""
    taken = {os.path.join(folder.resolve(), name) for name in (RESULT_FILE, METRICS_FILE, REPORT_FILE, *extra_names)}
    for path in filter(os.path.exists, inputs):
        if os.path.realpath(path) in taken:
            raise InputError("the result would take the place of this input. Choose another folder.", origin=path)


def save_result(presentation: "Presentation", folder: Path, to_html: Callable[[], str] | None = None) -> Path:
    """Write the result, its table, its report and its extra files, and return the path of the report.

    `to_html` replaces the usual report. A warning tells of each file that is kept or moved against expectation.
    """
    from netfate.report.page import has_map, is_report, render

    report, page = folder / REPORT_FILE, cache(lambda: (to_html() if to_html else render(presentation)).encode())
    save_data(presentation, folder, lambda old_page: not is_report(old_page) and old_page != page())
    if presentation.report.command and presentation.network is None and has_map(_content_of(report)):
        warn(f"{report} is kept as it is, since a new report would lack the network.")
    else:
        write_atomically(report, page())
    return report


def save_data(presentation: "Presentation", folder: Path, is_foreign: Callable[[bytes], bool] | None = None) -> None:
    """Write all but the report, which takes seconds.

    If this very result is there already, `is_foreign` tells a user's own page. Without it, nothing is then done.
    """
    result, report = presentation.result, folder / REPORT_FILE
    extras = {folder / file.name: text.encode() for file, text in presentation.extra_files()}
    files = {folder / RESULT_FILE: result.to_json().encode(), folder / METRICS_FILE: result.to_csv().encode(), **extras}
    refuse_inputs_in_the_way(paths_of(result.scenario), folder, [path.name for path in extras])
    if _holds(folder / RESULT_FILE, files[folder / RESULT_FILE]):
        if is_foreign is None:
            return
        own, in_the_way = [], [report] if is_foreign(_content_of(report)) else []
        if _content_of(folder / METRICS_FILE).splitlines() not in ([], files[folder / METRICS_FILE].splitlines()):
            in_the_way.append(folder / METRICS_FILE)
    else:
        own, in_the_way = list(files_of_result(folder)), [*files, report]
    others = [path for path in in_the_way if path not in own and os.path.lexists(path)]
    if (earlier := set_aside(folder, [*others, *own])) and others:
        warn(*(f"{path} was in the way, and is now in {earlier}." for path in others))

    for path, content in files.items():
        if not (existing := _content_of(path)):
            write_atomically(path, content)
        elif path in extras and existing != content:
            warn(f"{path} differs from what the result gives, and is kept. Remove it to have it written again.")


def _content_of(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _holds(path: Path, result_json: bytes) -> bool:
    """Return whether a file has this result, in any layout."""
    try:
        return (content := _content_of(path)) == result_json or json.loads(content) == json.loads(result_json)
    except (ValueError, RecursionError):
        return False


def save_charts(presentation: "Presentation", folder: Path, kind: str) -> list[Path]:
    """Write the map and the charts as `svg`, `png` or `pdf`, and return their paths."""
    from netfate.report.drawing import picture

    # A map that cannot be drawn keeps its number, so that each chart keeps its file.
    first = 2 if presentation.report.command and presentation.network is None else 1
    paths = []
    for number, chart in enumerate(filter(None, [presentation.network_map(), *presentation.charts()]), first):
        content = picture(chart.draw, kind)
        name = "-".join(re.findall("[a-z0-9]+", chart.title.lower()))[:_MAX_NAME_LENGTH]
        folder.mkdir(parents=True, exist_ok=True)
        paths.append(folder / f"{number}-{name}.{kind.lower()}")
        write_atomically(paths[-1], content)
    return paths
