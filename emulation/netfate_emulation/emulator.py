"""One scenario, replayed under each of its planes."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, suggestion, under
from netfate.faults.streams import RandomStreams, keys_of
from netfate.planes.base import PlaneSettings
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.stp import Stp
from netfate.result import Label, Metric
from netfate.studies.base import Model, Study
from netfate.studies.migration.study import Migration
from netfate.studies.timeline.study import Timeline
from netfate.units import TICKS_PER_SECOND, readable_duration, ticks
from netfate_emulation import limits, machine, pacing, sandbox
from netfate_emulation.calibration import calibrate
from netfate_emulation.comparison import Comparison, emulated, simulated
from netfate_emulation.job import Job, Moment
from netfate_emulation.outages import Packets, Simulation
from netfate_emulation.script import LONGEST_AS_IT_IS, USUAL_INCIDENTS, Script

DRAWS = 100
_OVS_AGE_INCREMENT = 0.004
_AFTER_A_STEP = 0.3
_NOTICEABLE_DELAY = 1e-4


@dataclass(frozen=True)
class Options:
    planes: Sequence[str]
    controller: str
    incidents: int | None
    probe_interval: float | None
    captures: Path | None


class Emulator:
    """Making one checks all that can be checked before a packet is sent."""

    def __init__(self, model: Model, study: Study, options: Options) -> None:
        if not isinstance(study, Timeline | Migration):
            raise InputError("only timeline and migration studies can be emulated.", "study")
        self.study, self.options, self.versions = study, options, dict[str, str]()
        if not len(model.flows):
            raise InputError("emulation measures flows, and there are none.", "flows")
        with under("topology"):
            limits.check_network(model.elements.network)
        self.planes = self._choose_planes(model)
        routing_graph = RoutingGraph(model.elements, model.flows)
        self.intervals = {
            name: limits.probe_interval(routing_graph, plane, options.probe_interval)
            for name, plane in self.planes.items()
        }
        self.streams = RandomStreams(model.seed, model.runs.start)
        self.script, self.as_it_is = self._choose_incidents(model, routing_graph)
        machine.check((plane.kind for plane in self.planes.values()), options.captures is not None)
        needs_controller = any(plane.sites() for plane in self.planes.values())
        self.controller = machine.controller_command(options.controller) if needs_controller else []
        self.model = model if machine.can_delay_links() else self._without_delays(model)
        self.routing_graph = RoutingGraph(self.model.elements, self.model.flows)
        self.simulations = {name: self._pace(plane) for name, plane in self.planes.items()}

    @property
    def seconds(self) -> float:
        """Of all the replays, without the time that the networks take to start."""
        return sum(simulation.script.horizon for simulation in self.simulations.values()) / TICKS_PER_SECOND

    def metrics(self, say: Callable[[str], None]) -> Iterator[Metric]:
        yield Metric("incidents", {}, self.script.in_the_run)
        for number, name in enumerate(self.planes, 1):
            captures = self.options.captures and self.options.captures.absolute() / f"plane-{number}"
            if captures:
                captures.mkdir(parents=True, exist_ok=True)
            yield from self._replay(name, captures, lambda news, name=name: say(f"{name}: {news}"))  # type: ignore[misc]

    def _choose_planes(self, model: Model) -> dict[str, PlaneSettings]:
        for name in self.options.planes:
            if name not in model.planes:
                raise InputError(f"no plane is named {name}. {suggestion(name, model.planes)}", "planes")
        real = [name for name, plane in model.planes.items() if not plane.is_ideal]
        if not real:
            raise InputError(f"an ideal plane cannot be emulated. Add one of: {listing(limits.KINDS)}.", "planes")
        if not self.options.planes and len(real) < len(model.planes):
            warn(f"An ideal plane cannot be emulated: {listing(n for n in model.planes if n not in real)} is left out.")
        planes = {name: model.planes[name] for name in self.options.planes or real}
        for name, plane in planes.items():
            with under("planes", name):
                limits.check_plane(plane, model.elements.network)
            if isinstance(plane, Stp) and plane.age_increment > _OVS_AGE_INCREMENT:
                warn(f"Open vSwitch ages a BPDU by 4 ms at each hop. To match it, give {name} age_increment: 4ms.")
        return planes

    def _choose_incidents(self, model: Model, routing_graph: RoutingGraph) -> tuple[Script, bool]:
        """A migration is replayed from its start, and so is a script. Random faults are sampled from a random point."""
        study, asked = self.study, self.options.incidents
        steps = (
            [step * ticks(study.interval) for step in range(1, study.steps + 1)] if isinstance(study, Migration) else []
        )
        whole = Script.of(model.elements, study.trace(model, routing_graph, self.streams), study.span, steps)
        if not whole.in_the_run:
            raise InputError(
                f"nothing fails in run {model.runs.start}. Choose another with --run, or a longer study.", "study"
            )
        is_short = study.span <= LONGEST_AS_IT_IS
        count = asked or (whole.in_the_run if steps or is_short else USUAL_INCIDENTS)
        start = float(self.streams.uniform("replay", keys_of(["start"]))[0]) if model.faults.random and not steps else 0
        return whole.stretch(count, start), is_short and asked is None

    def _without_delays(self, model: Model) -> Model:
        elements, delay = copy(model.elements), model.elements.network.delay
        if np.nan_to_num(delay).max() >= _NOTICEABLE_DELAY:
            warn("This kernel has no netem to delay links with, so both sides have links without delay.")
        elements.network = replace(elements.network, delay=np.zeros_like(delay))
        return replace(model, elements=elements)

    def _pace(self, plane: PlaneSettings) -> Simulation:
        simulation = Simulation(self.model, self.routing_graph, self.script)
        if self.as_it_is:
            return simulation
        after_step = ticks(self.study.timeout + _AFTER_A_STEP) if isinstance(self.study, Migration) else 0
        quiet = list(pacing.quiet_times(simulation, plane))
        return replace(simulation, script=self.script.shortened(quiet, after_step, self.streams, pacing.jitter(plane)))

    def _replay(self, name: str, captures: Path | None, say: Callable[[str], None]) -> Iterator[Metric]:
        plane, simulation, interval = self.planes[name], self.simulations[name], self.intervals[name]
        script, edges = simulation.script, simulation.edges
        draws = [simulation.outages(plane, draw) for draw in range(DRAWS)]
        initial, *states = script.states()
        calm = replace(simulation, script=replace(script, trace=script.trace[script.trace.time < 0]))
        working = calm.lost(calm.outages(plane, 0))[0] == 0
        moments = list(map(Moment, edges[1:].tolist(), states))
        job = Job(
            self.model.elements,
            self.model.flows,
            plane,
            initial,
            moments,
            edges[-1],
            working,
            interval,
            self.controller,
            captures,
        )
        say("building the network")
        measured = sandbox.measure(job, say)
        self.versions |= measured.versions
        longest_path = (
            float(np.sort(self.routing_graph.delays)[-self.routing_graph.network.node_count :].sum()) / TICKS_PER_SECOND
        )
        packets = Packets(measured, interval, edges[-1], longest_path)
        model, real = np.array([simulation.lost(outages) for outages in draws]), packets.lost()
        yield simulated("downtime", model.sum(axis=1).mean(axis=1), plane=name)
        yield emulated("downtime", real.sum(axis=0).mean(), plane=name)
        yield Metric("replay_time", {"plane": name}, float(edges[-1]))
        yield Metric("probe_interval", {"plane": name}, interval)
        for incident, time in zip(script.incidents, edges[1:].tolist(), strict=False):
            labels: dict[str, Label] = {
                "plane": name,
                "incident": incident.number,
                "kind": incident.kind,
                "change": incident.text,
            }
            yield Metric("incident_time", labels | {"clock": "run"}, incident.origin / TICKS_PER_SECOND)
            yield Metric("incident_time", labels | {"clock": "replay"}, time)
        flows = ["--".join(self.model.elements.names[end] for end in ends) for ends in self.model.flows.ends]
        comparison = Comparison(
            name, script.incidents, flows, model[:, 1:], real[1:], simulation.cut_off()[1:], packets.noise_floor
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
