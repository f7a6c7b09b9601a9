"""The replay of one run under the user's app, and then under the planes that it is compared with."""

import math
import os
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, plural
from netfate.faults.trace import UP
from netfate.kernels.components import count_components
from netfate.planes.base import PlaneSettings
from netfate.planes.sdn import Centralised, Sdn
from netfate.result import Metric
from netfate.scenario.loaded import LoadedScenario
from netfate.studies.base import Model, Study
from netfate.units import TICKS_PER_SECOND, exact_seconds, readable_duration, ticks
from netfate_emulation import limits, pacing, sandbox
from netfate_emulation.emulator import Emulator, Options
from netfate_emulation.job import AppJob, AppRecord, Job
from netfate_emulation.outages import Simulation
from netfate_emulation.user_app.program import Program
from netfate_emulation.user_app.recovery import Recovery

QUIET_TIME = 90.0
"""The usual seconds between shortened incidents. The spanning tree that Ryu ships needs over 60."""
PATIENCE = 20.0
"""The seconds that an app gets to listen, to take its switches, or to handle one event."""
_MAX_PROBE_RATE = 400
"""The probes sent per second. Each may miss the table of every switch, and Ryu handles some thousands of misses."""
_STOCK_SWITCHES = {"kind": "sdn", "reconnect": "4s", "inactivity_probe": "5s"}
"""The keys of a plane whose switches connect as Open vSwitch does by default."""
_JITTER = 0.05
"""The longest random addition to a quiet time, as a share of it."""
_MAX_WAIT = 3600
_File = str | os.PathLike[str]


@dataclass(frozen=True)
class AppOptions:
    """The arguments of `netfate.emulate` that are about the user's app."""

    program: Program
    quiet_time: float | None
    warm_up: float | None


def app_options(
    app: _File | Sequence[_File], arguments: Sequence[str], quiet_time: float | None, warm_up: float | None
) -> AppOptions | None:
    """Check these arguments of `netfate.emulate`. Return None if there is no app."""
    if not (apps := [app] if isinstance(app, str | os.PathLike) else app):
        if arguments:
            raise InputError("only an app takes further arguments. Name one with --app.", origin=str(arguments[0]))
        if quiet_time is not None or warm_up is not None:
            raise InputError("a quiet time and a warm-up are only for an app. Name one with --app.")
        return None
    if isinstance(arguments, str):
        raise InputError(f"give the app's arguments as a list, such as {arguments.split()}.", origin="app_args")
    if not all(seconds is None or 0 < seconds <= _MAX_WAIT for seconds in (quiet_time, warm_up)):
        raise InputError("the quiet time and the warm-up must be above 0 and at most 1h.")
    return AppOptions(Program([os.fspath(app) for app in apps], list(map(str, arguments))), quiet_time, warm_up)


def planes_to_compare(loaded: LoadedScenario, requested: Sequence[str]) -> tuple[LoadedScenario, list[str]]:
    """Return the planes to set beside an app, of which one has controllers. The scenario gains a plane if need be."""
    planes = loaded.first.model.planes
    if any(isinstance(planes.get(name), Centralised) for name in requested):
        return loaded, list(requested)
    if names := [name for name, plane in planes.items() if isinstance(plane, Sdn)]:
        if len(names) > 1:
            warn(f"The app is compared with {names[0]}, the first sdn plane. Choose others with --plane.")
        return loaded, [*requested, names[0]]
    name, keys = _unused_name("sdn", list(planes)), dict[str, object](kind="sdn")
    if other := next((plane for plane in planes.values() if isinstance(plane, Centralised)), None):
        keys |= {"controllers": dict(other.sites()), "control": other.control}
    warn(f"The scenario has no sdn plane to compare the app with, so {name} is added with the default settings.")
    return loaded.with_plane(name, keys), [*requested, name]


def _unused_name(name: str, taken: Sequence[str]) -> str:
    names = (name, *(f"{name}-{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in {other.lower() for other in taken})


class AppEmulator(Emulator):
    """The plan of these replays. All have the same incidents, and none gets a verdict."""

    def __init__(self, model: Model, study: Study, options: Options, app: AppOptions) -> None:
        if model.elements.network.aggregates:
            raise InputError("an app cannot run on bundles. Remove this key.", "topology", "bundles")
        self.app = app
        super().__init__(model, study, options)
        self.name = _unused_name("app", list(model.planes))
        self.host_plane = next(name for name, plane in self.planes.items() if isinstance(plane, Centralised))
        """The plane whose first controller runs the app."""
        network = model.elements.network
        self.interval = options.probe_interval or max(
            self.intervals[self.host_plane], min(math.ceil(2000 * len(model.flows) / _MAX_PROBE_RATE) / 1000, 1)
        )
        if not options.probe_interval and self.interval > limits.MAX_INTERVAL:
            warn(
                f"To spare the app, each flow is probed only every {readable_duration(self.interval)}. For a finer "
                "measurement take fewer flows, as with --set 'flows={sample: 10}', or give --probe-interval."
            )
        if len(sites := list(self.planes[self.host_plane].sites())) > 1:
            warn(f"The app runs once, as {sites[0]}. It has no standby at {listing(sites[1:])}.")
        if (~network.forwards & ~network.is_stub).any():
            warn("The app sees a server with several links as a switch, and may route through it.")

    @property
    def seconds(self) -> float:
        return super().seconds + self.simulation.script.horizon / TICKS_PER_SECOND

    def metrics(self, progress: Callable[[str], None]) -> Iterator[Metric]:
        """Replay the incidents under the app first, so that a broken app is found early."""
        if not (self.app.quiet_time or self.at_original_pace):
            progress(f"Incidents are up to {QUIET_TIME:g} s apart. For a quick app, give a shorter --quiet-time.")
        yield Metric("incidents", {}, self.script.incidents_in_run)
        yield from self._measure(self.name, self._app_job(self._captures("app")), self.simulation, progress)
        for number, name in enumerate(self.planes, 1):
            yield from self._measure(
                name, self._job(name, self._captures(f"plane-{number}")), self.simulations[name], progress
            )

    @cached_property
    def simulation(self) -> Simulation:
        """The app's replay."""
        script = replace(self.script, steps=self.script.steps[:0])
        if self.app.quiet_time or not self.at_original_pace:
            quiet = self.app.quiet_time or QUIET_TIME
            script = script.shortened([ticks(quiet)] * len(script.incidents), 0, self.streams, ticks(_JITTER * quiet))
        return Simulation(self.model, self.routing_graph, script)

    def _pace(self, plane: PlaneSettings) -> Simulation:
        """Return the app's replay without the stretches in which a plane has nothing to do, and loses nothing.

        A gap stays whole if a flow is down at its end, or a switch may be waiting to reconnect.
        """
        simulation = self.simulation
        if self.at_original_pace:
            return simulation
        script, links = simulation.script, self.model.elements.links
        outages, gaps = simulation.outages(plane, 0), list(pacing.quiet_times(simulation, plane))
        for index, (state, end) in enumerate(zip(list(script.states())[1:], simulation.edges[2:], strict=True)):
            works = state == UP
            parts = count_components(self.routing_graph.graph.ends, works[: links.start], works[links])[0]
            is_down = ((outages[:, 1] < end) & (outages[:, 2] >= end)).any()
            if is_down or parts > 1 or not np.delete(works, links).all():
                gaps[index] = script.horizon
        return replace(simulation, script=script.shortened(gaps, 0, self.streams, pacing.jitter(plane)))

    def _app_job(self, captures: Path | None) -> Job:
        """Return the app's job. Of the plane it keeps only where the controller is, and how it is reached."""
        job, program = self._job(self.host_plane, captures), self.app.program
        assert isinstance(job.plane, Centralised)
        incidents = [f"incident {incident.number} ({incident.text})" for incident in self.script.incidents]
        app = AppJob(
            self.controller[0],
            self.options.controller.replace("-", "_"),
            program.apps,
            program.arguments,
            program.folders,
            incidents,
            job.initially_working,
            self.app.warm_up,
            PATIENCE,
        )
        controllers = dict([*job.plane.sites().items()][:1])
        plane = Sdn.model_validate({**_STOCK_SWITCHES, "controllers": controllers, "control": job.plane.control})
        no_flow = np.zeros_like(job.initially_working)
        _, *times, duration = self.simulation.edges.tolist()
        changes = [change._replace(time=time) for change, time in zip(job.state_changes, times, strict=True)]
        job = replace(job, plane=plane, state_changes=changes, duration=duration, initially_working=no_flow)
        return replace(job, probe_interval=self.interval, app=app)

    def _measure(
        self, name: str, job: Job, simulation: Simulation, progress: Callable[[str], None]
    ) -> Iterator[Metric]:
        """Run one job, and yield its rows."""
        progress(f"{name}: building the network")
        measured = sandbox.measure(job, lambda message: progress(f"{name}: {message}"))
        self.versions |= measured.versions
        packets = self._packets(job, measured, simulation)
        numbers = [incident.number for incident in self.script.incidents]
        recovery = Recovery(name, packets, numbers, self.flow_names, simulation.cut_off())
        yield from self._describe(name, job, measured)
        yield Metric("noise_floor", {"plane": name}, packets.noise_floor, method="emulated")
        yield from recovery.metrics()
        if measured.app:
            if late := recovery.late_starters:
                warn(
                    f"Under the app, {plural(len(late), 'flow')} did not yet work when the replay began: "
                    f"{listing(late, 5)}. That wait counts as an outage. If the app needs longer, give --warm-up."
                )
            yield from self._app_metrics(measured.app, numbers)

    def _app_metrics(self, record: AppRecord, incidents: Sequence[int]) -> Iterator[Metric]:
        program = self.app.program
        words = [word for app in program.apps for word in ("--app", app)] + ["--controller", self.options.controller]
        for flag, seconds in (("--quiet-time", self.app.quiet_time), ("--warm-up", self.app.warm_up)):
            words += [flag, f"{seconds:g}s"] if seconds else []
        for flag, values in (("--plane", self.planes), ("--incidents", filter(None, [self.options.incidents]))):
            words += [word for value in values for word in (flag, str(value))]
        if self.options.probe_interval:
            words += ["--probe-interval", f"{self.options.probe_interval:g}s"]
        if self.options.around is not None:
            words += ["--at", exact_seconds(self.options.around)]
        options = shlex.join([*words, "--", *program.arguments] if program.arguments else words)
        labels = {"plane": self.name, "app": ", ".join(map(os.path.basename, program.apps)), "options": options}
        yield Metric("warm_up", labels, record.warm_up, method="emulated")
        for switch, datapath, number, peer in record.ports:
            yield Metric("app_port", {"switch": switch, "datapath": datapath, "peer": peer}, number)
        for error, count in record.tracebacks.items():
            yield Metric("app_tracebacks", {"error": error}, count, method="emulated")
        for incident, (count, text) in zip([0, *incidents], record.log, strict=True):
            if count:
                yield Metric("app_log", {"incident": incident, "text": text}, count, method="emulated")
        if record.forwards_lldp:
            warn(
                "The app forwards LLDP frames, so topology discovery finds links that do not exist. Let its packet-in "
                "handler ignore them, or switch discovery off with -- --noobserve-links."
            )
