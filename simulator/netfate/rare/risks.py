"""Turning cut sets into risks: chains of failures, each with the loss that it is expected to cause."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.rare.allocation import Risk
from netfate.rare.cut_sets import Cut, Cuts
from netfate.rare.patterns import Condition, Pool, Window
from netfate.rare.processes import Processes
from netfate.units import TICKS_PER_SECOND

RARE = 0.5
"""A class of faults is rare if a run has fewer of them than this, on average."""
_CUT_REPAIR_BIAS = 0.9
"""The share of length-biased repairs where the loss grows with the repair time."""
_MAX_BUSY_CREWS, _MAX_RISKS_BEHIND_CREWS = 4, 200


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


def network_failures(processes: Processes) -> Ints:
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
