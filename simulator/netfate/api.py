"""The public functions `run`, `emulate` and `fit`."""

import os
import platform
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, nullcontext
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from netfate.diagnostics import collect_warnings, warnings_about
from netfate.errors import InputError
from netfate.files.yaml import plain
from netfate.fitting.specs import FIT_METRICS
from netfate.interrupts import interruptible
from netfate.report.emulation.specs import EMULATION_METRICS
from netfate.report.result import Result, with_sources
from netfate.report.user_app.specs import APP_METRICS
from netfate.result import DEFAULTS_KEY, FirstReleaseScenario, Metric, ResultData
from netfate.runner.checkpoint import Checkpoint
from netfate.runner.cluster import Cluster
from netfate.runner.workers import Execution, Progress
from netfate.scenario.answering import answer, for_checkpoint
from netfate.scenario.copies import INPUTS_KEY, file_versions
from netfate.scenario.inputs import InputFiles
from netfate.scenario.loaded import LoadedScenario
from netfate.scenario.resuming import with_aliases
from netfate.scenario.saved import inputs_of, paths_of
from netfate.scenario.scenario import Scenario, load, replay_of
from netfate.scenario.source import ScenarioSource, saved_fit
from netfate.scenario.validation import to_input_error
from netfate.units import readable_duration, ticks
from netfate.version import FIRST_RELEASE, __version__


class _Default(str):
    """The default of an argument, which can be told from the same text when the caller gives it."""


_OS_KEN = _Default("os-ken")


@interruptible()
def run(
    scenario: ScenarioSource | Scenario,
    *,
    workers: int | None = 1,
    progress: Progress | None = None,
    cluster: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    news: Callable[[str], None] | None = None,
) -> Result:
    """Run the study of a scenario. Only the scenario decides the result: the other arguments change no metric.

    Parameters
    ----------
    scenario : path, dict or Scenario
        A scenario file, a saved result or its folder, or a dict with the keys of a scenario file. A saved fit is
        fitted again.
    workers : int or None, default 1
        The number of cores to use. None uses all cores if the job is long. Workers may be new processes that import
        your script, so a script that uses them needs `if __name__ == "__main__":`.
    progress : callable, optional
        It is called as `progress(done, total)` while the runs finish.
    cluster : str, optional
        The address of a Dask scheduler to run on.
    checkpoint : path, optional
        A folder in which to save the finished runs, and from which to resume.
    news : callable, optional
        It is called with a line of text about the checkpoint or the cluster.

    Returns
    -------
    Result
        The metrics and the warnings. No file is written, except in the checkpoint's folder.

    Raises
    ------
    InputError
        If the scenario or an argument cannot be used, or if no scheduler answers at the cluster's address.
    OSError
        If the checkpoint cannot be written.
    concurrent.futures.BrokenExecutor
        If a worker process or the cluster is lost. The finished runs are in the checkpoint.

    Examples
    --------
    A link of a ring is down for one hour. OSPF routes around it in well under a second.

    >>> import netfate
    >>> result = netfate.run({
    ...     "topology": {"generate": "ring", "switches": 4, "link_delay": "1ms"},
    ...     "events": [{"at": "1h", "fail": "s1--s2"}, {"at": "2h", "repair": "s1--s2"}],
    ...     "flows": [["s1", "s2"]],
    ...     "planes": {"today": "ospf"},
    ...     "study": {"kind": "timeline", "horizon": "1d"},
    ... })
    >>> 0 < result.metric("downtime", plane="today").value < 1
    True
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}.")
    if saved := saved_fit(scenario):
        return _repeat_fit(*saved)
    saving = Checkpoint(None if checkpoint is None else Path(checkpoint), news or (lambda text: None))
    loaded = for_checkpoint(load(scenario), saving)
    saving = with_aliases(saving, loaded)
    with closing(Cluster(cluster)) if cluster else nullcontext() as remote, collect_warnings() as warnings:
        metrics = answer(loaded, Execution(workers, progress, remote, saving))
    data = scenario.to_dict() if isinstance(scenario, Scenario) and loaded is load(scenario) else loaded.with_defaults()
    return _result(loaded, data, {}, [*_warnings_of(scenario, loaded), *warnings], metrics)


@interruptible()
def emulate(
    scenario: ScenarioSource | Scenario,
    *,
    run: int | None = None,
    planes: Sequence[str] = (),
    incidents: int | None = None,
    controller: str = _OS_KEN,
    probe_interval: float | None = None,
    captures: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    at: float | None = None,
    app: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] = (),
    app_args: Sequence[str] = (),
    quiet_time: float | None = None,
    warm_up: float | None = None,
) -> Result:
    """Replay the faults of one run on Mininet, and compare what the packets show with the simulation.

    It needs root, or the right to make a user namespace.

    Parameters
    ----------
    scenario : path, dict or Scenario
        A timeline or migration study with flows, and without a sweep.
    run : int, optional
        The number of the run to replay, or of a forced sample as an incident gives it. The default is the first run.
    planes : sequence of str, optional
        The names of the planes to emulate. The default is every plane that can be emulated, or with
        `app` the first `sdn` plane.
    incidents : int, optional
        How many incidents to replay. The default is 12, or all the incidents of a short run.
    controller : {"os-ken", "ryu"}, default "os-ken"
        The framework in which the OpenFlow controller runs. With `app`, the default is the one that the app imports.
    probe_interval : float, optional
        The seconds between two probes of a flow, at most 1. The default is as short as the machine can sustain.
    captures : path, optional
        A folder in which to keep the packet captures.
    progress : callable, optional
        It is called with a line of text at each stage.
    at : float, optional
        A time of the run, in seconds, around which to take the incidents. For a forced sample, the default is the time
        of its rare incident.
    app : path, str or a sequence of them, optional
        Your own Ryu or os-ken apps, as files or names of modules. They run through the same faults as the planes.
    app_args : sequence of str, optional
        The arguments of the apps, as ryu-manager takes them.
    quiet_time : float, optional
        With `app`, the seconds to which longer gaps between incidents are shortened. The default is 90.
    warm_up : float, optional
        With `app`, the seconds that it gets before the replay. The default is to wait until all flows work, for at
        most 60 seconds.

    Returns
    -------
    Result
        The simulated and the emulated outages, and a verdict for each plane. With `app`, the outages under the app
        and under the planes, the flows that never came back, and the app's log.

    Raises
    ------
    InputError
        If the scenario cannot be emulated, or an argument cannot be used.
    EmulationError
        If the machine lacks root or a program, or if a program or the app fails.

    Examples
    --------
    >>> import netfate
    >>> result = netfate.emulate({
    ...     "topology": {"switches": ["a", "b", "c"], "links": ["a--b", "b--c", "a--c"]},
    ...     "events": [{"at": "1s", "fail": "a--b"}],
    ...     "planes": {"new": "sdn"},
    ...     "study": {"kind": "timeline", "horizon": "3s"},
    ... })
    >>> result.metric("downtime", plane="new", source="emulated").value < 1
    True
    """
    from netfate_emulation import machine
    from netfate_emulation.emulator import Emulator, Options
    from netfate_emulation.user_app.emulator import AppEmulator, app_options, planes_to_compare

    if controller not in ("os-ken", "ryu"):
        raise InputError(f"the controller is os-ken or ryu, not {controller}.")
    if (incidents is not None and incidents < 1) or (probe_interval is not None and not 0 < probe_interval <= 1):
        raise InputError("incidents must be at least 1, and the probe interval above 0 and at most 1s.")
    if own := app_options(app, app_args, quiet_time, warm_up):
        controller = own.program.framework(controller) if controller is _OS_KEN else controller
    machine.check_rights()
    loaded, say = load(scenario), progress or (lambda news: None)
    with loaded.single_run(run) as single:
        around = single.forced_time if at is None else ticks(at)
    if single.forced_time is not None:  # The result must hold the faults, to be repeated.
        loaded, run = load(replay_of(loaded, run)), None
    with collect_warnings() as warnings:
        if own:
            loaded, planes = planes_to_compare(loaded, planes)
        folder = None if captures is None else Path(captures)
        options = Options(planes, str(controller), incidents, probe_interval, folder, around)
        with loaded.single_run(run) as (model, study, data, _, _):
            emulator = AppEmulator(model, study, options, own) if own else Emulator(model, study, options)
        say(f"The replay takes {readable_duration(emulator.seconds)}, after each plane's network has started.")
        metrics = (APP_METRICS if own else EMULATION_METRICS).with_units(emulator.metrics(say))
    data.pop("advice", None)
    return _result(loaded, data, emulator.versions, [*_warnings_of(scenario, loaded), *warnings], metrics)


@interruptible()
def fit(file: str | os.PathLike[str], **options: Any) -> Result:
    """Fit exponential, Weibull, lognormal and gamma distributions to a table of lifetimes or to an outage log.

    Parameters
    ----------
    file : path
        A CSV, TSV, xlsx or JSON file.
    **options
        Any of the keywords below. They are the options of `netfate fit`.

    Other Parameters
    ----------------
    unit : str
        The unit of times that are bare numbers, such as "h".
    population : int or dict
        The number of elements that were watched, including those that never failed. With `by`, it may be by group.
    by : str
        The header of a column. Each value of that column also gets a separate fit.
    skip : dict
        For a header, the list of values whose rows are left out.
    since, until : str
        The times at which the log began and ended.
    window : str, default "1min"
        Failures that start within this duration count as simultaneous, when risk groups are suggested.
    select : str
        What the `failures` block to paste selects, such as "links". The default is a guess from the names.
    dates : {"dmy", "mdy", "ymd"}
        The order of day, month and year in dates.
    timezone : str
        The zone of times that have none, such as "Europe/Berlin".
    columns : dict
        For a role, such as "element", the header of its column.
    encoding, sheet, decimal : str
        The encoding of a text file, the sheet of a workbook, and "point" or "comma".

    Returns
    -------
    Result
        The parameters and the rank of each distribution. Its `save` also writes `failures.yaml`, to paste.

    Raises
    ------
    InputError
        If the file cannot be read without a guess, or an option is unknown or cannot be used.

    Examples
    --------
    >>> import netfate, pathlib
    >>> _ = pathlib.Path("fans.csv").write_text("lifetime\\n100\\n200\\n300\\n600\\n")
    >>> result = netfate.fit("fans.csv", unit="h")
    >>> round(result.metric("mean", of="lifetime", law="exponential").value / 3600)
    300
    """
    path = str(Path(file).absolute())
    return _fit({"file": os.fspath(file), **plain(options)}, InputFiles([path], {}), path)


def _repeat_fit(saved: ResultData, folder: Path) -> Result:
    options = saved.scenario["fit"]
    if not saved.scenario.get(INPUTS_KEY):
        message = f"this fit has no copy of its file. Repeat it with netfate fit {options['file']}."
        raise InputError(message, origin=str(folder))
    given = {key: value for key, value in options.items() if key in saved.scenario.get("given", options)}
    return _fit(given, inputs_of(saved, folder), paths_of(saved.scenario)[0])


def _fit(options: dict[str, Any], inputs: InputFiles, path: str) -> Result:
    """Fit the file that has this path among the inputs. The options name it as the user did."""
    from netfate.fitting.fit import Fitting

    try:
        fitting = Fitting.model_validate(options)
    except ValidationError as error:
        raise to_input_error(error) from None
    place = inputs.place_of(path)
    readable = fitting if Path(place) == Path(fitting.file).absolute() else fitting.model_copy(update={"file": place})
    with collect_warnings() as warnings, inputs.naming_errors():
        with warnings_about(Path(fitting.file).name):
            metrics, request = readable.answer()
        copies = inputs.copies_of([path])
    request["fit"]["file"] = fitting.file
    request |= {"given": sorted(fitting.model_fields_set), **copies}
    versions = _library_versions() | file_versions(inputs.digests)
    return Result(request, versions, [*inputs.notes, *warnings], FIT_METRICS.with_units(metrics))


def unfinished_study(scenario: Scenario) -> Result:
    """Return a result without metrics. Its scenario is as it was given, so that it finds all that it has saved."""
    loaded = load(scenario)
    return _result(loaded, loaded.document.data, {}, [], [])


@cache
def _library_versions() -> dict[str, str]:
    libraries = ("simpy", "numpy", "scipy", "numba", "networkx", "topohub", "highspy")
    return {"netfate": __version__, "python": platform.python_version()} | {name: version(name) for name in libraries}


def _warnings_of(scenario: ScenarioSource | Scenario, loaded: LoadedScenario) -> Sequence[str]:
    return scenario.warnings if isinstance(scenario, Scenario) else loaded.warnings


def _result(
    loaded: LoadedScenario,
    data: dict[str, Any],
    program_versions: Mapping[str, str],
    warnings: list[str],
    metrics: list[Metric],
) -> Result:
    versions = {**_library_versions(), **program_versions, **loaded.input_versions()}
    with collect_warnings() as too_large:
        data = loaded.with_copies(data)
    if loaded.is_of_first_release:
        data, versions[DEFAULTS_KEY] = FirstReleaseScenario(data), FIRST_RELEASE
    result = Result(data, versions, [*warnings, *too_large], metrics)
    return with_sources(result, loaded.first.model.elements.network, loaded.first.model.faults.log_notes)
