"""The metrics of a timeline, by name and label."""

import math
from collections.abc import Iterator

import numpy as np

from netfate.kernels.ledger import LOSSES
from netfate.result import Label, Metric
from netfate.runner.intervals import Estimate, ratio_of
from netfate.studies.base import SERVICE_TIMEOUTS
from netfate.studies.timeline.evidence import NOTHING, Evidence
from netfate.studies.timeline.one_run import THRESHOLDS

UNCONNECTED = "(never connected)"


def metrics_of(evidence: Evidence, top: int) -> Iterator[Metric]:
    for plane in evidence.planes:
        yield from _downtime(evidence, plane)
        yield from _outages(evidence, plane)
        yield from _worst(evidence, plane, top)
    for first, second in evidence.differences:
        yield evidence.difference(first, second).named("downtime_difference", plane=second, versus=first)
        for timeout in (timeout for timeout in SERVICE_TIMEOUTS if timeout < evidence.horizon):
            more = evidence.outage_difference(first, second, timeout)
            yield more.named("outage_difference", plane=second, versus=first, longer_than=timeout)
    yield from _physical(evidence)


def _downtime(evidence: Evidence, plane: str) -> Iterator[Metric]:
    downtime = evidence.downtime(plane)
    yield from _availability("", downtime.over(evidence.horizon), plane=plane)
    yield downtime.named("downtime", plane=plane)
    for cause in LOSSES:
        yield evidence.downtime_to(plane, cause).named("downtime", plane=plane, cause=cause)
    if not evidence.model.planes[plane].is_ideal:
        yield evidence.avoidable(plane).named("avoidable_downtime", plane=plane)
    if (plane, "traffic_downtime") in evidence.tallies:
        lost = evidence.downtime(plane, "traffic_downtime").over(evidence.horizon)
        yield lost.complement().named("traffic_availability", plane=plane)
    for name in ("target_miss", "flow_target_miss"):
        if (plane, name) in evidence.tallies:
            yield (downtime if downtime == NOTHING else evidence.mean(plane, name, ceiling=1)).named(name, plane=plane)


def _outages(evidence: Evidence, plane: str) -> Iterator[Metric]:
    if evidence.downtime(plane) == NOTHING:
        yield NOTHING.named("outages", plane=plane)
        return
    outages = evidence.mean(plane, "outages")
    yield outages.named("outages", plane=plane)
    for index, threshold in enumerate(THRESHOLDS, 1):
        if threshold < evidence.horizon:
            longer = evidence.mean(plane, "outages", index).capped(outages)
            yield longer.named("outages", plane=plane, longer_than=threshold)
    if outages.value:
        yield ratio_of(evidence.durations[plane]).named("outage_duration", plane=plane)
        yield Estimate(evidence.tallies[plane, "longest"][0].most).named("longest_outage", plane=plane)


def _worst(evidence: Evidence, plane: str, top: int) -> Iterator[Metric]:
    def largest(name: str) -> list[int]:
        mean = evidence.tallies[plane, name].mean
        return [int(index) for index in np.argsort(-mean, kind="stable")[:top] if mean[index] > 0]

    model = evidence.model
    for flow in largest("by_flow"):
        label = "--".join(model.elements.network.names[end] for end in model.flows.ends[flow])
        yield evidence.time(plane, "by_flow", flow).named("flow_downtime", plane=plane, flow=label)
    root_causes = (*model.faults.causes.names, UNCONNECTED)
    for root_cause in largest("by_root_cause"):
        charged = evidence.time(plane, "by_root_cause", root_cause)
        yield charged.named("element_downtime", plane=plane, element=root_causes[root_cause])


def _physical(evidence: Evidence) -> Iterator[Metric]:
    if ("", "server_downtime") in evidence.tallies:
        yield evidence.cut_off("", "server_downtime").over(evidence.horizon).complement().named("asr")
    if ("", "service_downtime") in evidence.tallies:
        downtime = evidence.cut_off("", "service_downtime")
        yield from _availability("service_", downtime.over(evidence.horizon))
        yield downtime.named("service_downtime")
        for name, ceiling in (("service_outages", math.inf), ("service_target_miss", 1)):
            if ("", name) in evidence.tallies:
                yield (downtime if downtime == NOTHING else evidence.mean("", name, ceiling=ceiling)).named(name)
    yield evidence.mean("", "failures").named("failures")


def _availability(prefix: str, lost: Estimate, **labels: Label) -> Iterator[Metric]:
    """Availability and its nines. Where nothing was lost the nines are their lower bound, or else left out."""
    yield lost.complement().named(f"{prefix}availability", **labels)
    least = lost.low if lost.low and lost.low > lost.value / 1000 else None
    value, low, high = (abs(math.log10(share)) if share else None for share in (lost.value, lost.high, least))
    if (shown := low if value is None else value) is not None:
        yield Estimate(shown, low, high, lost.method).named(f"{prefix}nines", **labels)
