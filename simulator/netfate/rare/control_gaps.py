"""The risks of a control gap: a time in which none of a plane's controllers works, or none can be reached.

| what happens in the gap | why a flow waits for the controller |
|---|---|
| a node or a link fails | nothing reroutes it |
| two of them fail | the backup for the first has no backup itself |
| a node, or a link that cut flows off, is repaired | it gets no rules |
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.network.service import Connected, Requirement, all_of, any_of
from netfate.planes.routing_graph import RoutingGraph
from netfate.rare.allocation import Risk
from netfate.rare.cut_sets import Cuts, CutSearch
from netfate.rare.impact import Subject, service_subject
from netfate.rare.patterns import Pool
from netfate.rare.processes import Processes
from netfate.rare.risks import network_failures, risks_of
from netfate.units import TICKS_PER_SECOND

_CORE_NODES = 2
"""The core is this many of the best connected nodes."""
_MIN_WAIT = 1e-3
"""A cut-off controller is forced if it adds so many seconds to the mean wait after a failure."""


class Control(NamedTuple):
    """The controllers of one or more planes."""

    subject: Subject
    in_reach: Subject | None
    """The same, where an in-band controller must also reach the core of the network. It is None out of band."""
    has_backups: bool
    """Whether the switches of one of these planes route around a first failure by themselves."""


def control_of(graph: RoutingGraph, options: Sequence[Sequence[str]], has_backups: bool) -> Control:
    """Return the control of planes that need all the elements of any one option: a controller, and in band its site."""
    network, groups = graph.network, [list(map(graph.elements.one, names)) for names in options]
    degrees = np.bincount(
        network.ends[~network.is_stub[network.ends].any(axis=1)].ravel(), minlength=network.node_count
    )
    core = np.argsort(-degrees, kind="stable")[: _CORE_NODES + 1].tolist()

    def reaches_core(element: int) -> Requirement:
        others = [node for node in core if node != element][:_CORE_NODES] if element < network.node_count else []
        return any_of(*(Connected((element, node)) for node in others)) if others else element

    works = service_subject("control", graph, any_of(*(all_of(*group) for group in groups)))
    if all(element >= network.node_count for group in groups for element in group):
        return Control(works, None, has_backups)
    in_reach = any_of(*(all_of(*map(reaches_core, group)) for group in groups))
    return Control(works, service_subject("control", graph, in_reach), has_backups)


def gap_risks(search: CutSearch, control: Control, flow_cuts: Cuts | None, processes: Processes) -> list[list[Risk]]:
    """Return the risks of one plane's gaps, in a list for each kind that must be measured by itself."""
    if not len(failing := network_failures(processes)):
        return []
    gaps = list(risks_of(search.cuts(control.subject), processes))
    if windows := search.planned_only(control.subject):
        seconds = sum(end - start for start, end in windows) / TICKS_PER_SECOND
        gaps.append(Risk((), windows, seconds, seconds / len(windows), seconds / len(windows)))
    gaps = [gap for gap in gaps if gap.mean]
    repairs = list(_repairs_in(gaps, flow_cuts, processes)) if flow_cuts else []
    first_failures = list(_failures_in(gaps, failing, 1, processes))
    kinds = [first_failures + repairs]
    if control.has_backups:
        kinds = [first_failures, list(_failures_in(gaps, failing, 2, processes)) if len(failing) > 1 else [], repairs]
    if control.in_reach and flow_cuts:
        kinds.append(_cut_off(list(risks_of(search.cuts(control.in_reach), processes)), gaps, flow_cuts, processes))
    return [risks for risks in kinds if risks]


def _cut_off(cuts: Sequence[Risk], gaps: Sequence[Risk], flow_cuts: Cuts, processes: Processes) -> list[Risk]:
    """Return the risks of an in-band controller that works and is cut off, unless they are too small to matter.

    The failure that cuts it off may itself need rerouting. A cut set of the flows is forced anyway.
    """

    def members(risk: Risk) -> tuple[int, ...]:
        return tuple(sorted({process for pool in risk.pools for process in pool.weight_of}))

    known, of_flows = set(map(members, gaps)), {cut.processes for cut in flow_cuts.larger}
    cuts, failing = [cut for cut in cuts if cut.mean and members(cut) not in known], network_failures(processes)
    risks = [cut for cut in cuts if len(cut.pools) > 1 and members(cut) not in of_flows]
    risks += _failures_in(cuts, failing, 1, processes)
    return risks if sum(risk.mean for risk in risks) > _MIN_WAIT * processes.failures[failing].sum() else []


def _failures_in(gaps: Sequence[Risk], failing: Ints, number: int, processes: Processes) -> Iterator[Risk]:
    """Yield the risks that a number of nodes or links fail in a gap, and are down together."""
    counts = processes.failures[failing]
    then, rate = Pool(failing, counts), float(counts.sum()) / processes.seconds
    residual = float(counts @ processes.residual[failing] / counts.sum())
    for gap in gaps:
        waits = [1 / (2 / gap.size + down / residual) for down in range(1, number + 1)]
        count = gap.mean * rate * float(np.prod([min(rate * wait, 1) for wait in waits[:-1]]))
        yield Risk((*gap.pools, *[then] * number), gap.windows, count * waits[-1], 2 * waits[-1], 2 * waits[-1])


def _repairs_in(gaps: Sequence[Risk], flow_cuts: Cuts, processes: Processes) -> Iterator[Risk]:
    """Yield the risks that a failure which cut flows off by itself is repaired in a gap."""
    counts: Floats = np.zeros(len(processes))
    for members, _ in flow_cuts.singles:
        counts[members] = processes.failures[members]
    strikes = [cut.processes[0] for cut in flow_cuts.larger if len(cut.processes) == 1]
    counts[strikes] = processes.failures[strikes]
    is_repaired = [bool((renewals := processes.renewals(first)) and renewals.repair) for first in processes.indptr[:-1]]
    if not len(repaired := np.flatnonzero(counts * np.array(is_repaired)[processes.source_of])):
        return
    first = Pool(repaired, counts[repaired], long_repair_share=0)
    for gap in gaps:
        if gap.pools and not any(processes.is_static[pool.processes].any() for pool in gap.pools):
            outlasting = {pool: replace(pool, outlasts_first=True) for pool in gap.pools}
            count = gap.mean * float(counts[repaired].sum()) / processes.seconds
            yield Risk(
                (first, *map(outlasting.__getitem__, gap.pools)), gap.windows, count * gap.size / 2, gap.size, gap.size
            )


def on_one_scale(kinds: Sequence[Sequence[Risk]]) -> list[Risk]:
    """Scale the losses of each kind to the same total, so that each kind gets an equal share of the samples."""
    totals = [sum(risk.mean for risk in risks) for risks in kinds]
    return [
        risk._replace(
            mean=risk.mean * (factor := max(totals) / total), size=risk.size * factor, duration=risk.duration * factor
        )
        for risks, total in zip(kinds, totals, strict=True)
        for risk in risks
        if total
    ]
