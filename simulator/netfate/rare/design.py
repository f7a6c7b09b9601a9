"""Choosing the strata of a scenario: the kinds of incident that are too rare for plain runs.

| stratum | what is forced |
|---|---|
| a subject's name | the cut sets of the flows, the service or the servers, also behind busy crews |
| control | a failure while no controller of a plane works |
| failures, silent failures, strikes | single faults of the classes that seldom happen |
| overlaps | any two failures at once, for what a plane does badly that no cut set shows |
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.rare.allocation import Risk, stratum_for, stratum_of
from netfate.rare.cut_sets import Cut, Cuts, CutSearch
from netfate.rare.impact import Subject
from netfate.rare.patterns import Condition, Pool, Stratum, Window
from netfate.rare.processes import Processes
from netfate.units import TICKS_PER_SECOND

RARE = 0.5
"""A class of faults is rare if a run has fewer of them than this, on average."""
_CUT_REPAIR_BIAS = 0.9
"""The share of length-biased repairs where the loss grows with the repair time."""
_MAX_CLASSES_BY_RULE, _MAX_BUSY_CREWS, _MAX_RISKS_BEHIND_CREWS = 12, 4, 200


class Design(NamedTuple):
    strata: list[Stratum]
    unsearched: list[str]
    """The subjects whose search for cut sets was not completed."""
    control_gap_rate: float
    """How often in a run a failure can find a plane without a controller, over how often the samples show that."""


def design(
    processes: Processes, seed: int, subjects: Sequence[Subject], controls: Sequence[Subject], has_planes: bool
) -> Design:
    """Choose the strata. `controls` are each plane's controllers. `has_planes` is False if all planes are ideal."""
    search, strata, unsearched = CutSearch(processes, seed), list[Stratum | None](), []
    for subject in subjects:
        cuts = search.cuts(subject)
        risks = list(risks_of(cuts, processes))
        strata.append(stratum_for(subject.name, [*risks, *behind_crews(risks, processes)], processes))
        if not cuts.is_complete and (strata[-1] or not any(risk.mean for risk in risks)):
            unsearched.append(subject.name)
    gaps = [risk for control in controls for risk in _control_gaps(search, control, processes)]
    strata.append(control := stratum_for("control", gaps, processes))
    gap_count = 2 * sum(risk.mean / risk.size for risk in gaps if risk.size)
    strata += single_fault_strata(processes, has_planes)
    if has_planes or unsearched:
        strata.append(overlap_stratum(processes, 2 if unsearched else 1))
    gap_rate = min(gap_count / control.samples, 1) if control else float(bool(gap_count))
    return Design([stratum for stratum in strata if stratum], unsearched, gap_rate)


def whole_run(processes: Processes) -> tuple[Window, ...]:
    return ((processes.faults.warmup, processes.span),)


def pools_of(
    members: Sequence[int],
    conditions: Mapping[int, Sequence[Condition]],
    processes: Processes,
    silent: Sequence[int] = (),
) -> tuple[Pool, ...]:
    """Return the pools that take all these processes down together. A long failure is the likelier to come first."""
    static = [
        Pool(np.array([process]), np.ones(1), silent=silent) for process in members if processes.is_static[process]
    ]
    renewing = np.array(sorted(process for process in members if not processes.is_static[process]), np.int64)
    pool = Pool(renewing, processes.down_time[renewing], _CUT_REPAIR_BIAS, silent, conditions)
    return (*static, *[pool] * len(renewing))


def _overlap_time(residuals: Floats, windows: Sequence[Window]) -> float:
    """Return the size-biased mean time for which failures overlap each other and a window."""
    length = sum(end - start for start, end in windows) / len(windows) / TICKS_PER_SECOND
    return 2 / (float((1 / residuals).sum()) + 1 / length)


def risks_of(cuts: Cuts, processes: Processes) -> Iterator[Risk]:
    for members, impacts in cuts.singles:
        if processes.down_share[members[0]]:
            mean = float(processes.down_share[members] @ impacts) * processes.seconds
            duration = _overlap_time(processes.residual[members[:1]], whole_run(processes))
            size = duration * float(impacts @ impacts / impacts.sum())
            yield Risk((Pool(members, impacts, _CUT_REPAIR_BIAS),), whole_run(processes), mean, size)
    for cut in cuts.larger:
        yield _risk_of(cut, processes)


def _risk_of(cut: Cut, processes: Processes) -> Risk:
    duration = _overlap_time(processes.residual[list(cut.processes)], cut.windows)
    pools = pools_of(cut.processes, cut.conditions, processes)
    return Risk(pools, cut.windows, cut.probability * processes.seconds * cut.impact, duration * cut.impact)


def behind_crews(risks: Sequence[Risk], processes: Processes) -> Iterator[Risk]:
    """Yield the largest risks again, each after enough other failures to keep all its crews busy."""
    largest = sorted(risks, key=lambda risk: -risk.mean)[:_MAX_RISKS_BEHIND_CREWS]
    for users, count, mean_wait, typical_wait in processes.crew_loads:
        load = processes.down_share[users]
        if not mean_wait or count > _MAX_BUSY_CREWS or load.sum() > RARE * count:
            continue
        busy = (Pool(users, load * processes.residual[users], _CUT_REPAIR_BIAS),) * count
        for risk in largest:
            members = risk.pools[0].processes
            if len(waiting := members[np.isin(members, users)]):
                mean = risk.mean * mean_wait / float(processes.down_time[waiting].min())
                growth = typical_wait / (2 * float(processes.residual[waiting[0]])) if len(risk.pools) == 1 else 1
                yield Risk((*busy, *risk.pools), risk.windows, mean, risk.size * max(growth, 1))


def _network_failures(processes: Processes) -> Ints:
    """Return the processes that can make a node or a link fail during the run."""
    elements, chosen = processes.faults.elements, np.zeros(len(processes), bool)
    in_network = np.arange(len(elements)) < elements.links.stop
    in_network[list(elements.whole_of)] = True
    for index, source in enumerate(processes.faults.renewal_sources):
        takes = in_network[source.elements]
        chosen[processes.of_source(index)] = (
            takes.any() if isinstance(source, CommonCauseShock) else takes.repeat(source.units)
        )
    return np.flatnonzero(chosen & (processes.failures > 0))


def _control_gaps(search: CutSearch, control: Subject, processes: Processes) -> Iterator[Risk]:
    """Yield the risks that a node or a link fails while a plane has no controller."""
    if not len(failing := _network_failures(processes)):
        return
    counts = processes.failures[failing]
    then = Pool(failing, counts)
    residual = float(counts @ processes.residual[failing] / counts.sum())
    gaps = list(risks_of(search.cuts(control), processes))
    if windows := search.planned_only(control):
        seconds = sum(end - start for start, end in windows) / TICKS_PER_SECOND
        gaps.append(Risk((), windows, seconds, seconds / len(windows)))
    for gap in gaps:
        if gap.mean:
            waiting = 1 / (2 / gap.size + 1 / residual)
            count = gap.mean / processes.seconds * float(counts.sum())
            yield Risk((*gap.pools, then), gap.windows, count * waiting, 2 * waiting)


def single_fault_strata(processes: Processes, has_planes: bool) -> Iterator[Stratum]:
    """Yield a stratum for the rare classes of failures, one for the rare silent failures, and one for rare strikes.

    What a plane loses by a fault is not known in advance. So every rare class gets the same share of its stratum.
    """
    counts = np.where(processes.is_static, processes.down_share, processes.failures)
    silent_counts = (
        counts * np.array([processes.silent_share(first) for first in processes.indptr[:-1]])[processes.source_of]
    )
    rare: dict[str, list[Pool]] = defaultdict(list)
    for (is_strike, _), members in _classes(processes).items():
        if 0 < counts[members].sum() < RARE and (is_strike or has_planes or counts.sum() < RARE):
            rare["strikes" if is_strike else "failures"].append(Pool(members, counts[members]))
        is_new = (silent_counts[members] < counts[members]).any()
        if has_planes and is_new and 0 < silent_counts[members].sum() < RARE:
            rare["silent failures"].append(Pool(members, silent_counts[members], silent=set(members.tolist())))
    for name, pools in rare.items():
        chains = [((pool,), whole_run(processes), 1.0) for pool in pools]
        yield stratum_of(name, 2 if len(pools) > 2 else 1, chains, processes)


def _classes(processes: Processes) -> dict[tuple[bool, object], Ints]:
    """Group the processes by their rule or risk group. If there are many rules, group them by what fails."""
    groups: dict[tuple[bool, object], list[Ints]] = defaultdict(list)
    rules = sum(not isinstance(source, CommonCauseShock) for source in processes.sources)
    kinds = processes.faults.elements.kinds
    for index, source in enumerate(processes.sources):
        members = processes.of_source(index)
        if isinstance(source, CommonCauseShock):
            groups[True, id(source.renewals.lifetime)].append(members)
        elif rules <= _MAX_CLASSES_BY_RULE:
            groups[False, index].append(members)
        else:
            magnitude = round(np.log10(processes.down_time[members[0]]) / 2)
            groups[False, (kinds[source.elements[0]], bool(processes.is_static[members[0]]), magnitude)].append(members)
    return {key: np.concatenate(members) for key, members in groups.items()}


def overlap_stratum(processes: Processes, samples: int) -> Stratum | None:
    """Return the stratum in which anything fails while anything else is down, if that is rare."""
    down, failures = processes.down_share, processes.failures
    first = down * (failures.sum() - failures).clip(0)
    if not 0 < first.sum() < RARE:
        return None
    pools = tuple(Pool(np.flatnonzero(weights), weights[weights > 0]) for weights in (first, failures))
    return stratum_of("overlaps", samples, [(pools, whole_run(processes), 1.0)], processes)
