"""The `survival` study: elements fail and stay down, and servers lose their way to the gateways.

It follows Couto, Secci, Campista and Costa, "Reliability and Survivability Analysis of Data Center Network Topologies".
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np

from netfate.arrays import Floats
from netfate.diagnostics import warn
from netfate.errors import InputError, plural, under
from netfate.faults.distributions import exponential
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, NEVER, DownIntervals, Trace
from netfate.network.model import Network
from netfate.planes.routing_graph import RoutingGraph
from netfate.result import Label, Metric
from netfate.runner.workers import Execution
from netfate.studies.base import Model, Study
from netfate.studies.survival.batch import Batches, batch_size, certain_hops
from netfate.studies.survival.cuts import MinCuts, closed_form, search
from netfate.studies.survival.decay import Decay, Timed
from netfate.studies.survival.evidence import Evidence
from netfate.studies.survival.reliable import ReliablePhase
from netfate.studies.survival.settings import Sources, SurvivalSettings
from netfate.studies.survival.specs import SURVIVAL_METRICS
from netfate.studies.survival.targets import depths
from netfate.units import LONGEST, TICKS_PER_SECOND, ticks

_MOST_SEARCHED, _USUAL_SAMPLE = 2_000_000_000, 256
"""Above so many searches times links, paths are measured from a sample."""


class Survival(SurvivalSettings, Study):
    """How long every server stays accessible without repairs, and what is left after that."""

    metrics: ClassVar = SURVIVAL_METRICS
    judged_by: ClassVar = ("mttf", "nmttf", "critical_fer", "asr")

    def usual_flows(self, has_service: bool) -> str:
        return "none"

    def check(self, model: Model) -> None:
        network = model.elements.network
        for missing, key in ((not network.is_server.any(), "servers"), (not network.is_gateway.any(), "gateways")):
            if missing:
                how = (
                    "servers_per_switch" if key == "servers" and hasattr(model.topology, "servers_per_switch") else key
                )
                raise InputError(f"a survival study needs {key}, and this network has none. Add {how}.", "topology")
        with under("study"):
            warn(*self.decay(model)[1])
            self._capacities(network)
        if len(stranded := np.flatnonzero(network.is_server & np.isinf(depths(network)))):
            warn(
                f"Even with nothing down, no gateway can be reached from {plural(len(stranded), 'server')}, "
                f"such as {network.names[stranded[0]]}. So the MTTF is 0."
            )
        if self.paths is True and self._sources(network) < network.is_server.sum():
            warn(
                f"In a network this large, paths are measured from {_USUAL_SAMPLE} servers, drawn anew in each run. "
                "The intervals include the error of that. Choose the number with paths: {sample: N}."
            )
        if any(math.isinf(source.renewals.lifetime.expectation) for source in model.faults.renewal_sources):
            warn("A lifetime has no finite mean. Mean times may be infinite, whatever the runs give.")
        if len(model.flows) or model.service is not None or not all(p.is_ideal for p in model.planes.values()):
            warn("A survival study asks only whether paths exist. It ignores flows, service and planes.")

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        network, decay = model.elements.network, self.decay(model)[0]
        capacities, sources = self._capacities(network), self._sources(network)
        make_job = partial(
            Batches, network, np.reshape(list(capacities.values()), (-1, network.node_count)).T, decay, sources
        )
        points: list[dict[str, Label]] = [{"fer": fer} for fer in self.fer]
        points += [{"time": at} for at in self.times]
        evidence = Evidence(decay, points, list(capacities))
        execution.gather(evidence, make_job, model.runs, batch_size(network, sources), in_threads=True)
        phase = self._reliable_phase(model, decay, evidence)
        sampled: dict[str, Label] = {"sources": sources} if sources < network.is_server.sum() else {}
        metrics = [
            *_equipment(network),
            Metric("elements", {}, len(decay.counted)),
            *phase.metrics,
            *evidence.failed(),
            *self._times(decay, evidence),
            *evidence.shares(),
            *evidence.path_lengths(certain_hops(network, decay, sources), **sampled),
        ]
        warn(*evidence.warnings(), *phase.warnings)
        return metrics

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        if not isinstance(decay := self.decay(model)[0], Timed):
            raise InputError("these failures have no times. For a trace, give lifetimes under failures.", "study")
        times = decay.lifetimes.draw(streams)
        failed = np.flatnonzero(times < LONGEST)
        start = np.where(times[failed] < 0, BEFORE, np.rint(times[failed] * TICKS_PER_SECOND))
        return Trace.of([DownIntervals.of(failed, start, NEVER, False, failed)], ticks(LONGEST))

    def _capacities(self, network: Network) -> dict[str, Floats]:
        with under("capacities"):
            return self.capacities.shares(network) if self.capacities else {}

    def _sources(self, network: Network) -> int:
        """From how many servers paths are measured."""
        if isinstance(self.paths, Sources):
            return self.paths.sample
        if not self.paths:
            return 0
        servers, stubs = int(network.is_server.sum()), network.is_stub[network.ends]
        searches = servers - int(stubs.sum()) + len(np.unique(network.ends[stubs[:, ::-1]]))
        return servers if searches * (network.link_count - int(stubs.sum())) <= _MOST_SEARCHED else _USUAL_SAMPLE

    def _min_cuts(self, model: Model, decay: Decay) -> MinCuts | None:
        """Of the whole network."""
        network, fail = model.elements.network, self.fail
        if not decay.starts_whole:
            return None
        is_whole_class = len(decay.counted) == (network.link_count if fail == "links" else (~network.is_server).sum())
        if is_whole_class and (known := closed_form(model.topology, network, fail)):
            return known
        return None if np.isinf(depths(network)[network.is_server]).any() else search(network, decay.counted)

    def _reliable_phase(self, model: Model, decay: Decay, evidence: Evidence) -> ReliablePhase:
        phase = ReliablePhase(len(decay.counted), self._min_cuts(model, decay))
        if evidence.never_cut:
            return phase
        time, fer = evidence.first_cut
        if isinstance(decay, Timed):
            phase.with_times(time, fer, decay.mean_life, "s", decay.lifetimes.common_distribution)
        elif self.order == "random":
            phase.with_times(time, fer, 1, "", exponential(1))
        else:
            phase.without_times(fer)
        return phase

    def _times(self, decay: Decay, evidence: Evidence) -> Iterator[Metric]:
        if isinstance(decay, Timed):
            for where, time in evidence.times(are_certain=False):
                yield time.named("elapsed_time", **where)
                if np.isfinite(decay.mean_life):
                    yield time.times(1 / decay.mean_life).named("normalized_time", **where)
        elif self.order == "random":
            yield from (time.named("normalized_time", **where) for where, time in evidence.times(are_certain=True))


def _equipment(network: Network) -> Iterator[Metric]:
    servers, on_gateway = int(network.is_server.sum()), network.is_gateway[network.ends]
    counts = {
        "servers": servers,
        "switches": network.node_count - servers,
        "gateways": int(network.is_gateway.sum()),
        "links": network.link_count,
        "switch_ports": int((~network.is_server[network.ends]).sum()),
        "server_ports": int(network.is_server[network.ends].sum()),
        "gpd": int((on_gateway[:, 0] != on_gateway[:, 1]).sum()) / servers,
    }
    return (Metric(name, {}, count) for name, count in counts.items())
