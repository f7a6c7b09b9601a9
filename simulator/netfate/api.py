"""Running a scenario, and what comes of it."""

import os
import platform
import re
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from functools import cache, cached_property
from html import escape
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from netfate.errors import InputError
from netfate.files.text import UserFile
from netfate.files.yaml import plain
from netfate.network.model import Network
from netfate.report.answer import summarise
from netfate.report.availability import improved_scenario
from netfate.report.emulation import calibrated_planes, is_emulation
from netfate.report.fit import failures_block
from netfate.report.overlay import routed_scenario
from netfate.report.reading import has_study
from netfate.result import RESULT_FILE, Metric, ResultData
from netfate.runner.checkpoint import Checkpoint, write_whole
from netfate.runner.cluster import Cluster
from netfate.runner.workers import Execution, Progress
from netfate.scenario.scenario import Scenario, ScenarioSource, network_of
from netfate.scenario.validation import to_input_error
from netfate.settings import written
from netfate.units import readable_duration
from netfate.version import __version__

METRICS, REPORT, FIGURES = "metrics.csv", "report.html", "figures"
EXTRAS: dict[str, tuple[str, Callable[[ResultData], str]]] = {
    "planes.yaml": ("Calibrated planes", lambda result: calibrated_planes(result) if is_emulation(result) else ""),
    "failures.yaml": ("The block to paste", failures_block),
    "improved.yaml": ("Improved scenario", improved_scenario),
    "routed.yaml": ("Timeline with these routes", routed_scenario),
}
"""The files that only some results have: what each is, and its text if there is any."""


class Result(ResultData):
    """The metrics of a scenario, with its warnings and all that is needed to repeat it."""

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a `result.json`, or the one in a folder."""
        file = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
        return cls.from_json(UserFile(file).text, str(file))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `result.json`, `metrics.csv` and `report.html`, and return the report's path.

        A different result that is already there moves to a subfolder, `earlier-1` and so on.
        """
        folder, text = Path(folder), self.to_json()
        folder.mkdir(parents=True, exist_ok=True)
        present = [
            folder / name for name in (RESULT_FILE, METRICS, REPORT, FIGURES, *EXTRAS) if (folder / name).exists()
        ]
        if present and not (present[0].name == RESULT_FILE and present[0].read_bytes() == text.encode()):
            earlier = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
            earlier.mkdir()
            for path in present:
                path.rename(earlier / path.name)
        _write(folder / RESULT_FILE, text)
        _write(folder / METRICS, self.to_csv())
        _write(folder / REPORT, self.to_html())
        for name, (_, text_of) in EXTRAS.items():
            if extra := text_of(self):
                _write(folder / name, extra)
        return folder / REPORT

    def save_figures(self, folder: str | os.PathLike[str], kind: str = "svg") -> list[Path]:
        """Write the report's figures as `svg`, `png` or `pdf`, and return their paths."""
        from netfate.report.drawing import picture
        from netfate.report.pictures import pictures_of

        paths = []
        for number, own in enumerate(pictures_of(self, self._network), 1):
            content, name = picture(own.draw, kind), "-".join(re.findall("[a-z0-9]+", own.title.lower()))[:60]
            Path(folder).mkdir(parents=True, exist_ok=True)
            paths.append(Path(folder, f"{number}-{name}.{kind.lower()}"))
            write_whole(paths[-1], content)
        return paths

    def to_html(self) -> str:
        """The text of `report.html`."""
        from netfate.report.page import render

        return render(self, self._network)

    @cached_property
    def _network(self) -> Network | None:
        return network_of(self.scenario) if has_study(self) else None

    def _repr_html_(self) -> str:
        return f'<iframe sandbox style="width:100%;height:44rem;border:0" srcdoc="{escape(self.to_html())}"></iframe>'

    def __repr__(self) -> str:
        return f"<Result: {summarise(self).answer}>"


def _write(path: Path, text: str) -> None:
    write_whole(path, text.encode())


def run(
    scenario: ScenarioSource | Scenario,
    *,
    workers: int | None = 1,
    progress: Progress | None = None,
    cluster: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    news: Callable[[str], None] | None = None,
) -> Result:
    """Answer a scenario, given as a path, a dict or a `Scenario`.

    `workers` is the number of processes, or None for all cores if the job is long, and `cluster` the address of a Dask
    scheduler. `checkpoint` is a folder in which to save the runs, and from which to go on. None of these changes a
    result. `progress` is called with the number of runs done and their total, and `news` with a line on checkpoints.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}.")
    if not isinstance(scenario, Scenario):
        scenario = Scenario(scenario)
    saving = Checkpoint(None if checkpoint is None else Path(checkpoint), news or (lambda text: None))
    with closing(Cluster(cluster)) if cluster else nullcontext() as remote:
        metrics, warnings = scenario._answer(Execution(workers, progress, remote, saving))
    return _result(scenario, scenario.to_dict(), {}, warnings, metrics)


def emulate(
    scenario: ScenarioSource | Scenario,
    *,
    run: int | None = None,
    planes: Sequence[str] = (),
    incidents: int | None = None,
    controller: str = "os-ken",
    probe_interval: float | None = None,
    captures: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Replay one run's faults on Mininet, and set what the packets show beside the simulation.

    The arguments are the options of `netfate emulate`. `probe_interval` is in seconds, `captures` is a folder, and
    `progress` is called with a line of news. What the machine cannot do raises `EmulationError`.
    """
    from netfate_emulation.emulator import Emulator, Options

    if controller not in ("os-ken", "ryu"):
        raise InputError(f"the controller is os-ken or ryu, not {controller}.")
    if (incidents is not None and incidents < 1) or (probe_interval is not None and not 0 < probe_interval <= 1):
        raise InputError("incidents must be at least 1, and the probe interval above 0 and at most 1s.")
    if not isinstance(scenario, Scenario):
        scenario = Scenario(scenario)
    say = progress or (lambda news: None)
    options = Options(planes, controller, incidents, probe_interval, None if captures is None else Path(captures))
    with scenario._one_run(run) as (model, study, settings):
        emulator = Emulator(model, study, options)
    say(f"The replay takes {readable_duration(emulator.seconds)}, after each plane's network has started.")
    metrics = list(emulator.metrics(say))
    settings.pop("advice", None)
    return _result(scenario, settings, emulator.versions, emulator.warnings, metrics)


def fit(file: str | os.PathLike[str], **options: Any) -> Result:
    """Fit laws of lifetimes and repairs to a table of lifetimes or an outage log. The options are the command's."""
    from netfate.fitting.fit import Fitting

    try:
        fitting = Fitting.model_validate({"file": os.fspath(file), **plain(options)})
    except ValidationError as error:
        raise to_input_error(error) from None
    metrics, warnings, notes, select = fitting.answer()
    return Result({"fit": written(fitting) | {"select": select}, "notes": notes}, dict(_versions()), warnings, metrics)


@cache
def _versions() -> dict[str, str]:
    versions = {"netfate": __version__, "python": platform.python_version()}
    return versions | {
        name: version(name) for name in ("simpy", "numpy", "scipy", "numba", "networkx", "topohub", "highspy")
    }


def _result(
    scenario: Scenario, settings: dict[str, Any], programs: dict[str, str], warnings: list[str], metrics: list[Metric]
) -> Result:
    files = {f"file {Path(path).name}": digest[:12] for path, digest in scenario._files.items()}
    result = Result(settings, _versions() | programs | files, [*scenario.warnings, *warnings], metrics)
    vars(result)["_network"] = scenario.network
    return result
