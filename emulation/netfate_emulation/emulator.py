"""The emulator, which replays one run of a scenario under each of its planes and compares it with the simulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, suggestion, under
from netfate.faults.streams import RandomStreams, keys_of
from netfate.planes.base import PlaneSettings
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.stp import Stp
from netfate.report.emulation.records import ReplayedIncident
from netfate.result import Metric
from netfate.studies.base import Model, Study
from netfate.studies.migration.study import Migration
from netfate.studies.timeline.study import Timeline
from netfate.units import TICKS_PER_SECOND, readable_duration, ticks
from netfate_emulation import limits, machine, pacing, sandbox
from netfate_emulation.bridge_states import with_bridges
from netfate_emulation.calibration import calibrate
from netfate_emulation.comparison import Comparison, emulated, simulated
from netfate_emulation.job import Job, Measurement, StateChange
from netfate_emulation.outages import Packets, Simulation
from netfate_emulation.script import DEFAULT_INCIDENTS, MAX_UNSHORTENED_SPAN, Script
from netfate_emulation.timers import observed_timers

DRAWS = 100
"""How many times a replay is simulated, each time with other random numbers."""
_HASHED_TIMINGS, _HASHES_PER_TIMING = 25, 16
"""Where paths are hashed, it is simulated with so many timings, and each of them with so many hashes."""
_OVS_AGE_INCREMENT = 0.004
"""The seconds that Open vSwitch adds to the age of a BPDU at each hop."""
_NOTABLE_STALL = 0.05
"""The seconds for which the machine may stall during a replay without a warning."""
_STEP_MARGIN = 0.3
"""The seconds that a shortened replay leaves after the time-out of a migration study's probes."""


@dataclass(frozen=True)
class Options:
    """The arguments of `netfate.emulate` that choose what is replayed, and how."""

    planes: Sequence[str]
    controller: str
    incidents: int | None
    probe_interval: float | None
    captures: Path | None
    around: int | None = None
    """The tick of the run around which to take the incidents."""


class Emulator:
    """The plan of a replay. The constructor checks all that can be checked before a packet is sent."""

    def __init__(self, model: Model, study: Study, options: Options) -> None:
        if not isinstance(study, Timeline | Migration):
            raise InputError("only timeline and migration studies can be emulated.", "study")
        self.study, self.options, self.versions = study, options, dict[str, str]()
        if not len(model.flows):
            raise InputError("emulation measures flows, and there are none.", "flows")
        with under("topology"):
            limits.check_network(model.elements.network)
        self.adjustments: dict[str, list[str]] = {}
        """For each plane, a sentence for each of its settings that had to be changed on both sides."""
        self.planes = self._choose_planes(model)
        limits.check_operations(model, study.span, self.planes.values())
        kinds = [plane.kind for plane in self.planes.values()] + ["bundles"] * bool(model.elements.network.aggregates)
        machine.check(kinds, options.captures is not None)
        needs_controller = any(plane.sites() for plane in self.planes.values())
        self.controller = machine.controller_command(options.controller) if needs_controller else []
        routing_graph = RoutingGraph(model.elements, model.flows)
        self.intervals = {
            name: limits.probe_interval(routing_graph, plane, options.probe_interval)
            for name, plane in self.planes.items()
        }
        self.streams = RandomStreams(model.seed, model.runs.start)
        self.script, self.at_original_pace = self._choose_incidents(model, routing_graph)
        self.model, self.routing_graph = model, routing_graph
        self.simulations = {name: self._pace(plane) for name, plane in self.planes.items()}

    @property
    def seconds(self) -> float:
        """The total length of the replays, without the time that the networks take to start."""
        return sum(simulation.script.horizon for simulation in self.simulations.values()) / TICKS_PER_SECOND

    def metrics(self, progress: Callable[[str], None]) -> Iterator[Metric]:
        """Replay the incidents under each plane in turn, and yield the rows of the result."""
        yield Metric("incidents", {}, self.script.incidents_in_run)
        for number, name in enumerate(self.planes, 1):
            captures = self._captures(f"plane-{number}")
            yield from self._replay(name, captures, lambda message, name=name: progress(f"{name}: {message}"))  # type: ignore[misc]

    @property
    def flow_names(self) -> list[str]:
        return ["--".join(self.model.elements.names[end] for end in ends) for ends in self.model.flows.ends]

    def _captures(self, name: str) -> Path | None:
        """Make and return the folder for one replay's captures, if they are wanted."""
        if folder := self.options.captures and self.options.captures.absolute() / name:
            folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _choose_planes(self, model: Model) -> dict[str, PlaneSettings]:
        """Return the requested planes, or else all that are not ideal. Refuse a plane that cannot be emulated."""
        for name in self.options.planes:
            if name not in model.planes:
                raise InputError(f"no plane is named {name}. {suggestion(name, model.planes)}", "planes")
        emulable = [name for name, plane in model.planes.items() if not plane.is_ideal]
        if not emulable:
            raise InputError(f"an ideal plane cannot be emulated. Add one of: {listing(limits.KINDS)}.", "planes")
        if not self.options.planes and len(emulable) < len(model.planes):
            ideal = listing(name for name in model.planes if name not in emulable)
            warn(f"An ideal plane cannot be emulated: {ideal} is left out.")
        planes = {name: model.planes[name] for name in self.options.planes or emulable}
        for name, plane in planes.items():
            planes[name], self.adjustments[name] = limits.nearest_emulable(plane)
            for sentence in self.adjustments[name]:
                warn(f"{name}: {sentence}")
            with under("planes", name):
                limits.check_plane(planes[name], model.elements.network)
            if isinstance(plane, Stp) and plane.age_increment > _OVS_AGE_INCREMENT:
                warn(f"Open vSwitch ages a BPDU by 4 ms at each hop. To match it, give {name} age_increment: 4ms.")
        return planes

    def _choose_incidents(self, model: Model, routing_graph: RoutingGraph) -> tuple[Script, bool]:
        """Return the incidents to replay, and whether they keep their original pace.

        A migration study and scripted faults are replayed from the start, and random faults from a random point.
        """
        study, requested = self.study, self.options.incidents
        steps = (
            [step * ticks(study.interval) for step in range(1, study.steps + 1)] if isinstance(study, Migration) else []
        )
        trace, drains = study.trace(model, routing_graph, self.streams), model.faults.drains(study.span)
        whole_run = Script.of(model.elements, trace, study.span, steps, drains)
        if not whole_run.incidents_in_run:
            raise InputError(
                f"nothing fails in run {model.runs.start}. Choose another with --run, or a longer study.", "study"
            )
        is_short = study.span <= MAX_UNSHORTENED_SPAN
        count = requested or (whole_run.incidents_in_run if steps or is_short else DEFAULT_INCIDENTS)
        start = (
            float(self.streams.uniform("replay", keys_of(["start"]))[0]) if model.faults.is_random and not steps else 0
        )
        if self.options.around is not None:
            start = whole_run.start_around(self.options.around, count)
        return whole_run.stretch(count, start), is_short and requested is None

    def _pace(self, plane: PlaneSettings) -> Simulation:
        """Return the simulation of a plane's replay, with the quiet times shortened to what that plane needs."""
        simulation = Simulation(self.model, self.routing_graph, self.script)
        if self.at_original_pace:
            return simulation
        after_step = ticks(self.study.timeout + _STEP_MARGIN) if isinstance(self.study, Migration) else 0
        quiet_times = list(pacing.quiet_times(simulation, plane))
        return replace(
            simulation, script=self.script.shortened(quiet_times, after_step, self.streams, pacing.jitter(plane))
        )

    def _job(self, name: str, captures: Path | None) -> Job:
        """Return the job that replays the incidents under one plane."""
        plane, simulation = self.planes[name], self.simulations[name]
        script, edges = simulation.script, simulation.edges
        initial, *states = script.states()
        at_start = replace(script, trace=script.trace[script.trace.time < 0], drain_changes=script.drain_changes[:0])
        without_incidents = replace(simulation, script=at_start)
        return Job(
            self.model.elements,
            self.model.flows,
            plane,
            initial,
            list(map(StateChange, edges[1:].tolist(), states, script.drained())),
            edges[-1],
            without_incidents.lost(without_incidents.outages(plane, 0))[0] == 0,
            self.intervals[name],
            self.controller,
            captures,
            limits.hashes_paths(plane, self.model.elements.network),
        )

    def _replay(self, name: str, captures: Path | None, progress: Callable[[str], None]) -> Iterator[Metric]:
        """Emulate the incidents under one plane, simulate them as they took place, and yield the rows that compare."""
        plane, planned = self.planes[name], self.simulations[name]
        job = self._job(name, captures)
        progress("building the network")
        measured = sandbox.measure(job, progress)
        self.versions |= measured.versions
        progress("simulating the same incidents")
        timings, hashes = (_HASHED_TIMINGS, _HASHES_PER_TIMING) if job.spread else (DRAWS, 1)
        script = planned.script.at_times(np.rint(measured.applied[:, 0] * TICKS_PER_SECOND).astype(np.int64))
        observed = replace(observed_timers(measured, plane, self.routing_graph.delays), incidents=script.times.tolist())
        observed = with_bridges(observed, measured, plane, self.routing_graph, script)
        simulation = replace(planned, script=script, observed_timers=observed, hashes_per_timing=hashes)
        draws = [simulation.outages(plane, draw) for draw in range(timings * hashes)]
        packets = self._packets(job, measured, simulation)
        if packets.longest_stall > max(_NOTABLE_STALL, packets.noise_floor):
            stall = readable_duration(packets.longest_stall)
            warn(f"Under {name} the machine stalled for {stall}. An outage at that time may be off by as much.")
        simulated_lost, emulated_lost = np.array([simulation.lost(outages) for outages in draws]), packets.lost()
        yield simulated("downtime", simulated_lost.sum(axis=1).reshape(timings, -1).mean(axis=1), plane=name)
        yield emulated("downtime", emulated_lost.sum(axis=0).mean(), plane=name)
        yield from self._describe(name, job, measured)
        comparison = Comparison(
            name,
            script.incidents,
            self.flow_names,
            simulated_lost[:, 1:],
            emulated_lost[1:],
            simulation.cut_off()[1:],
            packets.noise_floor,
            hashes,
        )
        yield from comparison.metrics()
        yield from calibrate(simulation, plane, comparison)
        if isinstance(self.study, Migration):
            timeout = self.study.timeout
            by_draw = np.array([simulation.reliability(outages, timeout) for outages in draws])
            for step, share in enumerate(packets.reliability(script.steps / TICKS_PER_SECOND, timeout), 1):
                yield simulated("reliability", by_draw[:, step - 1], plane=name, step=step)
                yield emulated("reliability", share, plane=name, step=step)
            if timeout < 2 * packets.noise_floor:
                floor = readable_duration(packets.noise_floor)
                warn(f"Under {name} the time-out is near the noise floor of {floor}: R(t) is uncertain.")

    def _packets(self, job: Job, measured: Measurement, simulation: Simulation) -> Packets:
        longest_links = np.sort(self.routing_graph.delays)[-self.routing_graph.network.node_count :]
        path_delay = float(longest_links.sum()) / TICKS_PER_SECOND
        return Packets(measured, job.probe_interval, simulation.edges[-1], path_delay, simulation.travel_times())

    def _describe(self, name: str, job: Job, measured: Measurement) -> Iterator[Metric]:
        """Yield the rows that say what was replayed, and how."""
        yield Metric("replay_time", {"plane": name}, job.duration)
        yield Metric("probe_interval", {"plane": name}, job.probe_interval)
        if measured.delay_error:
            yield Metric("delay_error", {"plane": name}, measured.delay_error.mean, method="emulated")
            yield Metric("delay_jitter", {"plane": name}, measured.delay_error.jitter, method="emulated")
        for number, text in enumerate([*self.adjustments.get(name, ()), *measured.adjustments], 1):
            yield Metric("adjustment", {"plane": name, "text": text}, number)
        for incident, change in zip(self.script.incidents, job.state_changes, strict=True):
            run_time = incident.run_time / TICKS_PER_SECOND
            yield from ReplayedIncident(
                name, incident.number, incident.kind, incident.text, run_time, change.time
            ).to_metrics()
