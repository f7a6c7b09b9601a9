"""What the commands do. `inspect` is in `inspection.py`."""

import sys
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from rich.console import Console

from netfate.api import emulate, fit, run
from netfate.cli.display import showing_progress
from netfate.cli.environment import write_data
from netfate.cli.folders import claimed, keeping_scenario
from netfate.cli.stopping import CHECKPOINT_FOLDER, what_is_saved
from netfate.diagnostics import collect_warnings
from netfate.errors import InputError, plural, printable
from netfate.examples import bundled
from netfate.faults.trace import DRAINING, FAILING
from netfate.files.yaml import write_yaml
from netfate.report.comparison.merging import side_by_side
from netfate.report.earlier import FIGURES_FOLDER
from netfate.report.emulation.text import finding
from netfate.report.planes import planes_of
from netfate.report.result import Result, present
from netfate.report.saving import save_data, save_result
from netfate.report.terminal import show
from netfate.report.user_app.text import has_failed
from netfate.result import RESULT_FILE, csv_text
from netfate.runner.more_runs import MoreRunsWarning
from netfate.scenario.document import read_assignment
from netfate.scenario.saved import input_changes, without_copies
from netfate.scenario.scenario import Scenario
from netfate.scenario.scenario import load as inside
from netfate.scenario.source import file_of, saved_fit
from netfate.units import DURATION, readable_duration


def load(path: Path, assignments: Iterable[str] | None, **options: int | None) -> Scenario:
    if not path.exists() and str(path).removesuffix(".yaml") in bundled():
        raise InputError(
            f"there is no such file. `netfate examples {path.stem}` writes that example.", origin=str(path)
        )
    overrides = dict(map(read_assignment, assignments or ()))
    with showing_progress("reading the scenario"):
        return Scenario(path, overrides | {key: value for key, value in options.items() if value is not None})


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def run_scenario(
    scenario: Scenario, folder: Path | None, as_json: bool, workers: int | None, cluster: str | None
) -> None:
    with claimed(folder, inside(scenario).file_digests, CHECKPOINT_FOLDER), keeping_scenario(scenario, folder):
        _run(scenario, folder, as_json, workers, cluster)


def _run(scenario: Scenario, folder: Path | None, as_json: bool, workers: int | None, cluster: str | None) -> None:
    model = inside(scenario).first.model
    for subject, notes in (("topology", model.elements.network.notes), ("log", model.faults.log_notes)):
        if notes:
            print(printable(f"{subject}: {' '.join(notes)}"), file=sys.stderr)
    print_warnings(scenario.warnings)
    checkpoint, shown = folder and folder / CHECKPOINT_FOLDER, set[str]()

    def say(news: str) -> None:
        if news not in shown:
            shown.add(news)
            print(printable(news), file=sys.stderr)

    pace = _Pace()
    with showing_progress("running the study"):
        try:
            result = run(
                scenario, workers=workers, progress=pace.note, cluster=cluster, checkpoint=checkpoint, news=say
            )
        except BrokenExecutor as error:
            raise SystemExit(printable(f"{error} {what_is_saved(folder)}")) from None
        except OSError as error:
            raise SystemExit(
                printable(f"{error.filename or 'netfate'}: {error.strerror or error}. {what_is_saved(folder)}")
            ) from None
    _deliver(result, folder, as_json, len(scenario.warnings))
    more_runs = max((text.more_runs for text in result.warnings if isinstance(text, MoreRunsWarning)), default=0)
    if more_runs and pace.runs:
        seconds = readable_duration(float(f"{more_runs * pace.seconds / pace.runs:.2g}"))
        print(f"On this machine, {plural(more_runs, 'more run')} would take about {seconds}.", file=sys.stderr)


class _Pace:
    """Measures how long runs take, from the calls of `progress`. The first step is left out, since it may compile."""

    def __init__(self) -> None:
        self.runs, self.seconds = 0, 0.0
        self._steps, self._done, self._time = 0, 0, 0.0

    def note(self, done: int, total: int) -> None:
        now = time.monotonic()
        self._steps = self._steps + 1 if done > self._done else 0
        if self._steps > 1:
            self.runs, self.seconds = self.runs + done - self._done, self.seconds + now - self._time
        self._done, self._time = done, now


def redraw(saved: Path, folder: Path | None, kinds: Sequence[str]) -> None:
    home = file_of(saved).parent
    folder = folder or home
    with claimed(folder, subfolder=FIGURES_FOLDER if kinds else None):
        with showing_progress("reading the result"):
            result = Result.load(saved)
        print_warnings(input_changes(result, home))
        _deliver(result, folder, as_json=False)
        for kind in kinds:
            with showing_progress("drawing the figures"):
                paths = result.save_figures(folder / FIGURES_FOLDER, kind)
            print(f"Figures: {len(paths)} as {kind}, in {printable(str(folder / FIGURES_FOLDER))}")


def compare_results(first: Path, second: Path, folder: Path | None, as_json: bool) -> None:
    names = [(path.absolute().parent if path.name == RESULT_FILE else path.absolute()).name for path in (first, second)]
    names = names if names[0] != names[1] else ["the first", "the second"]
    with claimed(folder):
        results = {}
        for name, path in zip(names, (first, second), strict=True):
            with showing_progress("reading the results"):
                result = Result.load(path)
            print_warnings(f"{name}: {change}" for change in input_changes(result, file_of(path).parent))
            results[name] = replace(result, scenario=without_copies(result.scenario))
        both = side_by_side(results)
        _deliver(Result(both.scenario, both.versions, both.warnings, both.metrics), folder, as_json)


def emulate_scenario(
    scenario: Scenario,
    folder: Path | None,
    as_json: bool,
    durations: dict[str, str | None],
    capture: bool,
    strict: bool,
    options: dict[str, Any],
) -> None:
    if capture and not folder:
        raise InputError("with --json nothing is written. Say where with --out.", origin="--capture")
    options |= {name: _seconds(text, f"--{name.replace('_', '-')}") for name, text in durations.items()}
    with claimed(folder, inside(scenario).file_digests):
        _emulate(scenario, folder, as_json, capture, strict, options)


def _emulate(
    scenario: Scenario, folder: Path | None, as_json: bool, capture: bool, strict: bool, options: dict[str, Any]
) -> None:
    captures = (
        next(path for n in count(1) if not (path := folder / f"captures-{n}").exists()) if folder and capture else None
    )
    print_warnings(scenario.warnings)
    with showing_progress("emulating"):
        result = emulate(
            scenario, captures=captures, progress=lambda news: print(printable(news), file=sys.stderr), **options
        )
    _deliver(result, folder, as_json, len(scenario.warnings))
    if captures:
        print(f"Captures: {printable(str(captures))}", file=sys.stderr)
    if strict and options["app"] and has_failed(result):
        raise SystemExit("The app left a flow down, or logged a traceback.")
    if strict and not options["app"] and any(finding(result, plane) == "disagrees" for plane in planes_of(result)):
        raise SystemExit("The simulator and the packets disagree.")


def _seconds(duration: str | None, flag: str) -> float | None:
    try:
        return None if duration is None else DURATION.parse(duration)
    except InputError as error:
        raise InputError(error.message, origin=flag) from None


def fit_file(file: Path, options: dict[str, Any], folder: Path | None, as_json: bool) -> None:
    with claimed(folder, [str(file)]):
        with showing_progress("reading the records"):
            result = fit(file, **options)
        _deliver(result, folder, as_json)


def repeat_fit(saved: Path, folder: Path | None, as_json: bool) -> bool:
    """Fit a saved fit again. Return False, and do nothing, if the path is not that of a fit."""
    if not saved_fit(saved):
        return False
    with claimed(folder):
        with showing_progress("reading the records"):
            result = run(saved)
        _deliver(result, folder, as_json)
    return True


def _deliver(result: Result, folder: Path | None, as_json: bool, warned: int = 0) -> None:
    """Print a result and save it. Its first `warned` warnings have been printed already."""
    with showing_progress("summing up the result"):
        presentation = present(result) if folder or not as_json else None
        summary = presentation.summary if presentation and not as_json else None
    # The figures are saved before they are shown, since Ctrl-C may follow at once. The second try reports any error.
    with collect_warnings() as about_data, suppress(OSError, InputError):
        if presentation and folder:
            save_data(presentation, folder)
    try:
        if summary:
            show(summary, Console())
        else:
            write_data(result.to_json())
        sys.stdout.flush()
        print_warnings(result.warnings[warned:])
    finally:  # The result is saved even if the pipe was closed.
        with collect_warnings() as about_files, showing_progress("writing the report"):
            report = save_result(presentation, folder) if presentation and folder else None
    print_warnings(dict.fromkeys([*about_data, *about_files]))
    if presentation and report:
        files = [(file.title, report.with_name(file.name)) for file, _ in presentation.extra_files()]
        for title, path in [("\nReport", report), *files]:
            print(f"{title}: {printable(str(path))}", file=sys.stderr if as_json else sys.stdout)


def print_trace(scenario: Scenario, run: int | None, as_csv: bool) -> None:
    print_warnings(inside(scenario).input_changes)
    with showing_progress("tracing the run"):
        replay = scenario.replay(run)
        if as_csv:
            text = csv_text(("seconds", "element", "change", "silent", "cause"), map(_as_row, replay["events"]))
        else:
            text = write_yaml(replay)
    write_data(text)


def _as_row(change: dict[str, Any]) -> list[Any]:
    action = next(key for key in (*FAILING, *DRAINING) if key in change)
    seconds = "before" if change["at"] == "before" else f"{DURATION.parse(change['at']):.6f}"
    return [seconds, change[action], action, "true" if change.get("silent") else "", change.get("cause")]
