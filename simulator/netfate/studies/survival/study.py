"""The `survival` study: elements fail and stay down, and servers lose their paths to the gateways.

It follows Couto, Secci, Campista and Costa, "Reliability and Survivability Analysis of Data Center Network Topologies".
"""

import math
from collections.abc import Set
from functools import partial
from typing import ClassVar

import numpy as np

from netfate.arrays import Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, plural, under
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE, NEVER, DownIntervals, Trace
from netfate.network.model import Network
from netfate.planes.routing_graph import RoutingGraph
from netfate.result import Label, Metric
from netfate.runner.workers import Execution
from netfate.studies import keys
from netfate.studies.base import Model, Study
from netfate.studies.survival.accumulator import SurvivalAccumulator
from netfate.studies.survival.batch import BatchJob, batch_size, has_certain_hops
from netfate.studies.survival.equipment import equipment_metrics
from netfate.studies.survival.failure_process import FailureProcess, TimedFailures
from netfate.studies.survival.min_cuts import find_min_cuts
from netfate.studies.survival.reliable_phase import first_cut_metrics, min_cut_metrics
from netfate.studies.survival.settings import DEFAULT_SOURCE_COUNT, SurvivalSettings
from netfate.studies.survival.single_points import single_point_metrics
from netfate.studies.survival.specs import SURVIVAL_METRICS
from netfate.studies.survival.targets import gateway_distances
from netfate.units import LONGEST, TICKS_PER_SECOND, ticks


class Survival(SurvivalSettings, Study):
    """This study measures how long all servers stay accessible without repairs, and what is left after that."""

    metrics: ClassVar = SURVIVAL_METRICS
    judged_by: ClassVar = ("mttf", "nmttf", "critical_fer", "asr")

    def usual_flows(self, has_service: bool) -> str:
        return "none"

    def keys_read(self, model: Model) -> Set[str]:
        if self.order != "random":
            return keys.RUNS
        # `failure_process` warns of repairs, also of those in the topology and in events.
        return keys.RUNS | keys.LIFETIMES | keys.REPAIRS | {"events", "log"}

    def check(self, model: Model) -> None:
        network = model.elements.network
        if not network.is_server.any():
            key = "servers_per_switch" if hasattr(model.topology, "servers_per_switch") else "servers"
            raise InputError(f"a survival study needs servers, and this network has none. Add {key}.", "topology")
        if not network.is_gateway.any():
            raise InputError("a survival study needs gateways, and this network has none. Add gateways.", "topology")
        with under("study"):
            self.failure_process(model)
            self.resource_shares(network)
        if len(stranded := _stranded(network)):
            warn(
                f"Even with nothing down, no gateway can be reached from {plural(len(stranded), 'server')}, "
                f"such as {network.names[stranded[0]]}. So the MTTF is 0."
            )
        if self.paths is True and self.source_count(network) < network.is_server.sum():
            warn(
                f"In a network this large, paths are measured from {DEFAULT_SOURCE_COUNT} servers, drawn anew in each "
                "run. The intervals include the error of that. Choose the number with paths: {sample: N}."
            )
        if any(math.isinf(source.renewals.lifetime.expectation) for source in model.faults.renewal_sources):
            warn("A lifetime has no finite mean. Mean times may be infinite, whatever the runs give.")

    def answer(self, model: Model, execution: Execution) -> list[Metric]:
        network, process = model.elements.network, self.failure_process(model)
        shares, source_count = self.resource_shares(network), self.source_count(network)
        capacities = np.reshape(list(shares.values()), (-1, network.node_count)).T
        points: list[dict[str, Label]] = [{"fer": fer} for fer in self.fer]
        points += [{"time": time} for time in self.times]
        accumulator = SurvivalAccumulator(process, points, list(shares))
        make_job = partial(BatchJob, network, capacities, process, source_count)
        execution.gather(accumulator, make_job, model.runs, batch_size(network, source_count), in_threads=True)
        accumulator.warn_of_unreached()
        accumulator.warn_of_passed()
        sampled: dict[str, Label] = {"sources": source_count} if source_count < network.is_server.sum() else {}
        return [
            *equipment_metrics(network),
            Metric("elements", {}, len(process.counted)),
            *self._reliable_phase(model, process, accumulator),
            *accumulator.failed(),
            *(accumulator.times() if self.order == "random" else ()),
            *accumulator.shares(),
            *accumulator.path_lengths(has_certain_hops(network, process, source_count), **sampled),
        ]

    def trace(self, model: Model, routing_graph: RoutingGraph, streams: RandomStreams) -> Trace:
        if not isinstance(process := self.failure_process(model), TimedFailures):
            raise InputError("these failures have no times. For a trace, give lifetimes under failures.", "study")
        times = process.lifetimes.draw(streams)
        failed = np.flatnonzero(times < LONGEST)
        start = np.where(times[failed] < 0, BEFORE, np.rint(times[failed] * TICKS_PER_SECOND))
        return Trace.of([DownIntervals.of(failed, start, NEVER, False, failed)], ticks(LONGEST))

    def _reliable_phase(self, model: Model, process: FailureProcess, accumulator: SurvivalAccumulator) -> list[Metric]:
        """Return the metrics of the min-cuts and of the first cut. A targeted order has no times."""
        network = model.elements.network
        cuts = find_min_cuts(model.topology, network, self.fail, process.counted) if process.starts_intact else None
        metrics = list(min_cut_metrics(cuts))
        if isinstance(process, TimedFailures) and process.starts_intact and not _stranded(network).size:
            metrics += single_point_metrics(model, process.counted, cuts)
        if first_cut := accumulator.first_cut():
            time, fer = first_cut
            if self.order == "random":
                metrics += first_cut_metrics(process, time, fer, cuts)
            else:
                metrics.append(fer.named("critical_fer"))
        return metrics


def _stranded(network: Network) -> Ints:
    """Return the servers that reach no gateway even with nothing down."""
    return np.flatnonzero(network.is_server & np.isinf(gateway_distances(network)))
