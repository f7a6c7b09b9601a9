"""The single points of failure, where one failure is not the same as the loss of one element.

An element with spares is lost only after several failures, and one strike or event can take down several elements.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from netfate.arrays import Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.rules import IndependentFailures
from netfate.kernels.survival import survive
from netfate.kernels.wiring import Wiring
from netfate.network.model import Network
from netfate.result import Label, Metric
from netfate.studies.base import Model
from netfate.studies.survival.min_cuts import MinCuts, find_min_cuts
from netfate.units import DURATION, TICKS_PER_SECOND

MAX_WORK = 500_000_000
"""The limit on the strikes or events to try, times the size of the network. It allows some seconds."""


def single_point_metrics(model: Model, counted: Ints, cuts: MinCuts | None) -> Iterator[Metric]:
    """Yield the number of single points of each sort, in a network that is intact at the start.

    `cuts` are the min-cuts among the `counted` elements. There are no rows if those already say it all.
    """
    faults, network, wholes = model.faults, model.elements.network, model.faults.wholes
    is_counted = np.isin(wholes, counted)
    rules = [s for s in faults.renewal_sources if isinstance(s, IndependentFailures) and is_counted[s.elements].any()]
    strikes = {
        target.name: wholes[hit]
        for shock in faults.renewal_sources
        if isinstance(shock, CommonCauseShock)
        for target, probability in zip(shock.targets, shock.probabilities, strict=True)
        if probability and len(hit := target.members[(target.hit > 0) & is_counted[target.members]])
    }
    events = _events_by_time(model, wholes)
    if not (strikes or events or any(rule.units > 1 for rule in rules)):
        return
    without_spares = [wholes[rule.elements] for rule in rules if rule.units == 1]
    alone = np.intersect1d(counted, np.concatenate([counted[:0], *without_spares]))
    if len(alone) < len(counted) and cuts and cuts.size in (1, None):
        cuts = find_min_cuts(model.topology, network, None, alone) if len(alone) else None
    size, number = cuts or (0, 0)
    if size is not None and (count := number if size == 1 else 0) is not None:
        yield Metric("single_points", {"of": "elements"}, count)
    for sort, failures in (("strikes", strikes), ("events", events)):
        if len(failures) * (network.node_count + network.link_count) <= MAX_WORK:
            cutting = list(_cutting(network, failures)) if failures else []
            example: dict[str, Label] = {"such_as": cutting[0]} if cutting else {}
            yield Metric("single_points", {"of": sort} | example, len(cutting))


def _events_by_time(model: Model, wholes: Ints) -> dict[str, Ints]:
    """Return the nodes and links that the events or the log take down at each instant, in order of time."""
    script, by_time = model.faults.script, dict[str, list[int]]()
    for tick, element in sorted(zip(script.start.tolist(), wholes[script.element].tolist(), strict=True)):
        if element < model.elements.links.stop:
            by_time.setdefault(DURATION.write(tick / TICKS_PER_SECOND), []).append(element)
    return {time: np.array(failed) for time, failed in by_time.items()}


def _cutting(network: Network, failures: Mapping[str, Ints]) -> Iterator[str]:
    """Yield the name of each set of elements whose loss cuts a server off."""
    wiring, no_points = Wiring.of(network, np.zeros((0, network.node_count)).T), np.zeros((1, 0), np.int64)
    for name, elements in failures.items():
        order = np.unique(elements).astype(np.int32)
        if survive(wiring, order[None], no_points)[0][0] <= len(order):
            yield name
