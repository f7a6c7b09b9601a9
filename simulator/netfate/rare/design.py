"""Choosing the strata of a scenario: the kinds of incident that are too rare for plain runs.

| stratum | what is forced |
|---|---|
| a subject's name | the cut sets of the flows, the service or the servers, also behind busy crews |
| control | a failure while no controller of a plane works |
| failures, silent failures, strikes | single faults of the classes that seldom happen |
| overlaps | any two failures at once, for what a plane does badly that no cut set shows |
| reconvergence | further single faults, if a run has too few of them to keep up with its other samples |
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.rare.allocation import Risk, stratum_for, stratum_of
from netfate.rare.cut_sets import Cut, Cuts, CutSearch
from netfate.rare.forcing import MAX_STARTING_DOWN
from netfate.rare.impact import Subject
from netfate.rare.patterns import Condition, Pool, Stratum, Window
from netfate.rare.processes import Processes
from netfate.units import TICKS_PER_SECOND

RARE = 0.5
"""A class of faults is rare if a run has fewer of them than this, on average."""
_CUT_REPAIR_BIAS = 0.9
"""The share of length-biased repairs where the loss grows with the repair time."""
_MIN_RELEVANCE = 0.1
"""Off the usual paths, a failure counts as this share of an average one: a plane may route differently."""
_FAULTS_PER_SAMPLE, _MAX_FAULTS = 2, 12
"""The single faults that a run should show for each of its other samples, and in all."""
_MAX_CLASSES_BY_RULE, _MAX_BUSY_CREWS, _MAX_RISKS_BEHIND_CREWS = 12, 4, 200


class Design(NamedTuple):
    strata: list[Stratum]
    unsearched: list[str]
    """The subjects whose search for cut sets was not completed."""
    control_gap_rate: float
    """How often in a run a failure can find a plane without a controller, over how often the samples show that."""
    incidents: dict[str, float]
    """For each subject whose cut sets are forced, roughly how many times in a run a part of it goes down."""


def design(
    processes: Processes, seed: int, subjects: Sequence[Subject], controls: Sequence[Subject], exposure: Floats | None
) -> Design:
    """Choose the strata. `controls` are each plane's controllers.

    `exposure` is the share of the flows that normally cross each element. It is None if no plane has to reroute.
    """
    search, strata, unsearched = CutSearch(processes, seed), list[Stratum | None](), []
    has_planes, incidents = exposure is not None, {}
    for subject in subjects:
        cuts = search.cuts(subject)
        risks = list(risks_of(cuts, processes))
        strata.append(stratum_for(subject.name, [*risks, *behind_crews(risks, processes)], processes))
        if strata[-1]:
            incidents[subject.name] = 2 * sum(risk.mean / risk.size for risk in risks if risk.size)
        if not (cuts.is_complete and _can_force(risks, processes)) and (
            strata[-1] or not any(risk.mean for risk in risks)
        ):
            unsearched.append(subject.name)
    gaps = [risk for control in controls for risk in _control_gaps(search, control, processes)]
    strata.append(control := stratum_for("control", gaps, processes))
    gap_count = 2 * sum(risk.mean / risk.size for risk in gaps if risk.size)
    strata += single_fault_strata(processes, exposure)
    if has_planes or unsearched:
        strata.append(overlap_stratum(processes, 2 if unsearched else 1))
    if exposure is not None and (forced := sum(stratum.samples for stratum in strata if stratum)):
        strata.append(reconvergence_stratum(processes, exposure, min(_FAULTS_PER_SAMPLE * (1 + forced), _MAX_FAULTS)))
    gap_rate = min(gap_count / control.samples, 1) if control else float(bool(gap_count))
    return Design([stratum for stratum in strata if stratum], unsearched, gap_rate, incidents)


def _can_force(risks: Sequence[Risk], processes: Processes) -> bool:
    """Return False if much of the loss needs more failures in progress at a steady start than a chain can have."""
    if not processes.faults.steady or processes.faults.warmup:
        return True
    large = (
        risk for risk in risks if sum(not processes.is_static[p.processes[0]] for p in risk.pools) > MAX_STARTING_DOWN
    )
    at_start = sum(risk.mean * min(risk.duration / processes.seconds, 1) for risk in large)
    return at_start <= 0.01 * sum(risk.mean for risk in risks)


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
            yield Risk((Pool(members, impacts, _CUT_REPAIR_BIAS),), whole_run(processes), mean, size, duration)
    for cut in cuts.larger:
        yield _risk_of(cut, processes)


def _risk_of(cut: Cut, processes: Processes) -> Risk:
    duration = _overlap_time(processes.residual[list(cut.processes)], cut.windows)
    pools = pools_of(cut.processes, cut.conditions, processes)
    return Risk(pools, cut.windows, cut.probability * processes.seconds * cut.impact, duration * cut.impact, duration)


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
                yield Risk(
                    (*busy, *risk.pools), risk.windows, mean, risk.size * max(growth, 1), risk.duration * max(growth, 1)
                )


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
        gaps.append(Risk((), windows, seconds, seconds / len(windows), seconds / len(windows)))
    for gap in gaps:
        if gap.mean:
            waiting = 1 / (2 / gap.size + 1 / residual)
            count = gap.mean / processes.seconds * float(counts.sum())
            yield Risk((*gap.pools, then), gap.windows, count * waiting, 2 * waiting, 2 * waiting)


def single_fault_strata(processes: Processes, exposure: Floats | None) -> Iterator[Stratum]:
    """Yield a stratum for the rare classes of failures, one for the rare silent failures, and one for rare strikes.

    What a plane loses by a fault is not known in advance. So every rare class gets the same share of its stratum. A
    class is also rare if its failures are frequent, but seldom where the flows are.
    """
    counts = np.where(processes.is_static, processes.down_share, processes.failures)
    silent_counts = counts * _silent_shares(processes)
    rare: dict[str, list[Pool]] = defaultdict(list)
    relevance = np.ones(len(processes)) if exposure is None else _relevance(processes, exposure)

    def rare_pool(members: Ints, rates: Floats) -> Pool | None:
        weights, count = _weights_and_count(rates, relevance[members])
        return Pool(members, weights) if 0 < count < RARE else None

    for (is_strike, _), members in _classes(processes).items():
        if (is_strike or exposure is not None or counts.sum() < RARE) and (pool := rare_pool(members, counts[members])):
            rare["strikes" if is_strike else "failures"].append(pool)
        is_new = exposure is not None and (silent_counts[members] < counts[members]).any()
        if is_new and (pool := rare_pool(members, silent_counts[members])):
            rare["silent failures"].append(replace(pool, silent=set(members.tolist())))
    for name, pools in rare.items():
        chains = [((pool,), whole_run(processes), 1.0) for pool in pools]
        yield stratum_of(name, 2 if len(pools) > 2 else 1, chains, processes)


def reconvergence_stratum(processes: Processes, exposure: Floats, wanted: int) -> Stratum | None:
    """Return the stratum that brings the single faults of a run up to a wanted number.

    Once cut sets are forced, a few runs measure the partitions. What planes lose after single faults then needs the
    most runs, and their difference more still. Silent faults cost far more than others, so they get half of the number.
    """
    members = _network_failures(processes)
    rates, relevance = processes.failures[members], _relevance(processes, exposure)[members]
    silent_rates = rates * _silent_shares(processes)[members]
    kinds = [(rates, set[int]())]
    if silent_rates.any() and (silent_rates < rates).any():
        kinds.append((silent_rates, set(members.tolist())))
    chains = []
    for of_kind, silent in kinds if len(members) else ():
        weights, count = _weights_and_count(of_kind, relevance)
        if (lacking := wanted / len(kinds) - count) > 0:
            pool = Pool(members[weights > 0], weights[weights > 0], long_repair_share=0, silent=silent)
            chains.append(((pool,), whole_run(processes), lacking))
    samples = int(sum(lacking for _, _, lacking in chains))
    return stratum_of("reconvergence", samples, chains, processes) if samples else None


def _silent_shares(processes: Processes) -> Floats:
    return np.array([processes.silent_share(first) for first in processes.indptr[:-1]])[processes.source_of]


def _weights_and_count(rates: Floats, relevance: Floats) -> tuple[Floats, float]:
    """Return the weights by which to choose among faults, and their effective number in a run by Kish's formula."""
    sizes = relevance + _MIN_RELEVANCE * (relevance.mean() or 1)
    return rates * sizes, float((rates @ sizes) ** 2 / (rates @ sizes**2)) if rates.any() else 0.0


def _relevance(processes: Processes, exposure: Floats) -> Floats:
    """Return for each process the share of the flows that its failure can interrupt."""
    by_source = []
    for source, count in zip(processes.sources, np.diff(processes.indptr).tolist(), strict=True):
        shares = exposure[source.elements]
        is_strike = isinstance(source, CommonCauseShock)
        by_source.append(shares.sum(keepdims=True).clip(0, 1) if is_strike else shares.repeat(count // len(shares)))
    return np.concatenate(by_source)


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
