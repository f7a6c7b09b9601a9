"""Chains of failures that can be forced into a job's runs: roughly how often each happens, and whether that is rare."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from netfate.rare.patterns import Pool
from netfate.rare.processes import CrewLoad, Processes
from netfate.studies.workload.exposure import Exposure, Windows
from netfate.studies.workload.threats import down_at, failures_in
from netfate.studies.workload.unforced import Unforced
from netfate.units import TICKS_PER_SECOND

RARE = 0.2
"""Incidents are rare if a run has fewer of them than this."""
MATERIAL = 1e-4
"""Incidents are worth further work if they add this share to the mean length of the job."""
_TAIL_COUNT, _TAIL_ERRORS, _USUAL_RUNS = 0.02, 2, 100
"""The tail is the longest repairs, of which a run has the first number. It is heavy if it adds the second number of
standard errors to the mean, where the error is that of the other repairs in the third number of runs."""
_MAX_FAILURES = 200
"""A tail is not forced among more failures in a run than this, because each of them adds a term to every weight."""
_MAX_BUSY_CREWS = 4
_LONG_REPAIR = 0.1
"""A repair counts as a long one for its crews if it lasts this share of the typical wait."""


class Chain(NamedTuple):
    """Failures that are forced together."""

    pools: tuple[Pool, ...]
    windows: Windows
    carried_in: bool
    group: object
    """Chains of one group cost about the same, so plain runs need to meet only some of them."""
    expected: float
    """Roughly how often it happens in a run."""
    loss: float = 1.0
    """Roughly what it costs when it happens, on any scale."""
    ends_with: int | None = None
    """The process whose repair usually ends the incident."""


def by_group(chains: Iterable[Chain]) -> list[list[Chain]]:
    groups = defaultdict(list)
    for chain in chains:
        if chain.expected > 0:
            groups[chain.group, chain.carried_in].append(chain)
    return list(groups.values())


def _shares(pool: Pool, processes: Processes) -> dict[int, float]:
    """Return for each process of a pool the share of its failures that meet the pool's conditions."""
    return {
        process: math.prod(condition.high - condition.low for condition in pool.conditions.get(process, ()))
        * (processes.silent_share(process) if process in pool.silent else 1)
        for process in pool.processes.tolist()
    }


class ChainMaker:
    """Makes the chains of one job, and keeps a list of what cannot be forced."""

    def __init__(self, processes: Processes, exposure: Exposure) -> None:
        self.processes, self.exposure = processes, exposure
        self.unforced: list[Unforced] = []

    def is_material(self, delay: float, share: float = MATERIAL) -> bool:
        """Return whether a mean delay in seconds is at least a share of the job's length."""
        return delay * TICKS_PER_SECOND >= share * self.exposure.length

    def leave_out(self, incident: str, chance: float, delay: float) -> None:
        """Note an incident that cannot be forced, unless plain runs meet it or it hardly matters."""
        if chance < RARE and self.is_material(chance * delay):
            self.unforced.append(Unforced(incident, float(chance), float(delay)))

    def rare(self, chains: Iterable[Chain]) -> list[Chain]:
        """Return the chains of the groups that are rare, or whose longest repairs are."""
        chosen = []
        for group in by_group(chains):
            count, process = sum(chain.expected for chain in group), group[0].ends_with
            if count < RARE or (process is not None and self.forces_tail(process, count)):
                chosen += group
        return chosen

    def forces_tail(self, process: int, count: float) -> bool:
        """Return whether the longest of so many repairs in a run are to be forced, because plain runs miss them."""
        renewals, seconds = self.processes.renewals(process), self.processes.seconds
        if not (renewals and (repair := renewals.repair)):
            return False
        beyond = np.geomspace(1, _TAIL_COUNT / count, 200)
        lengths = np.minimum(repair.quantile((1 - beyond).clip(1e-9)), seconds)
        excess = count * float(np.diff(repair.limited_mean(np.array([lengths[-1], seconds])))[0])
        delay = excess + _TAIL_COUNT * float(lengths[-1])
        variance = count * float(np.trapezoid(lengths**2, -beyond))
        if delay <= _TAIL_ERRORS * math.sqrt(variance / _USUAL_RUNS) or not self.is_material(delay):
            return False
        if count > _MAX_FAILURES:
            self.leave_out("A very long repair among so many short ones", _TAIL_COUNT, delay / _TAIL_COUNT)
        return count <= _MAX_FAILURES

    def both_starts(
        self, pools: tuple[Pool, ...], windows: Windows, group: object, length: float, ends_with: int | None = None
    ) -> Iterator[Chain]:
        """Yield a chain that begins in a window and one that begins before it. Its later failures have `length` ticks.

        Unless `ends_with` names a process, the incident ends with the shortest of its repairs.
        """
        processes, shares, rest = self.processes, _shares(pools[0], self.processes), self._overlap(pools, length)
        main = max(windows, key=lambda pair: (pair[1], pair[0][0] - pair[0][1]))[0]
        within = sum(share * failures_in(processes, process, main) for process, share in shares.items())
        earlier = sum(share * down_at(processes, process, main[0]) for process, share in shares.items())
        loss = float(processes.down_time[pools[0].processes].mean())
        if ends_with is None:
            members = np.concatenate([pool.processes for pool in pools])
            ends_with = int(members[processes.down_time[members].argmin()])
        yield Chain(pools, windows, False, group, within * rest, loss, ends_with)
        yield Chain(pools, windows, True, group, earlier * rest, loss, ends_with)

    def _overlap(self, pools: Sequence[Pool], length: float) -> float:
        """Return roughly how likely the later failures of a chain are, given the first."""
        processes, chance = self.processes, 1.0
        lasting = min(float(processes.down_time[pools[0].processes].max()) * TICKS_PER_SECOND / length, 1)
        window = self.exposure.window(length)
        for position, pool in enumerate(pools[1:], 1):
            taken = sum(earlier is pool for earlier in pools[:position])
            count = sum(
                share * (failures_in(processes, process, window) * lasting + down_at(processes, process, window[0]))
                for process, share in _shares(pool, processes).items()
            )
            chance *= min(max(1 - taken / len(pool.processes), 0) * count / max(taken, 1), 1)
        return chance

    def behind_crews(self, pools: tuple[Pool, ...], windows: Windows, group: object) -> Iterator[Chain]:
        """Yield the chains in which these failures come while other repairs keep all their crews busy."""
        processes, length = self.processes, self.exposure.length
        static = tuple(pool for pool in pools if processes.is_static[pool.processes[0]])
        for index, load in enumerate(processes.crew_loads):
            if not (load.mean_wait and any(np.isin(pool.processes, load.users).any() for pool in pools)):
                continue
            if load.crews > _MAX_BUSY_CREWS:
                count = sum(chain.expected for chain in self.both_starts(pools, windows, group, length))
                all_busy = float(special.gammainc(load.crews, processes.down_share[load.users].sum()))
                self.leave_out(
                    f"A failure while all {load.crews} crews are busy", count * all_busy, load.typical_wait / 2
                )
                continue
            for kind, busy in enumerate(self._busy_pools(load)):
                behind = (*static, *[busy] * load.crews, *pools[len(static) :])
                longest = int(busy.processes[busy.weights.argmax()])
                yield from self.both_starts(behind, windows, (group, "crews", index, kind), length, longest)

    def _busy_pools(self, load: CrewLoad) -> Iterator[Pool]:
        """Yield the pool of the failures that keep crews busy, and that of the long ones if others can hide them."""
        users, residual = load.users, self.processes.residual[load.users]
        weights = self.processes.down_share[users] * residual
        yield Pool(users[weights > 0], weights[weights > 0], 0.9)
        is_long = (weights > 0) & (residual - load.mean_wait >= _LONG_REPAIR * load.typical_wait)
        if load.crews <= is_long.sum() < (weights > 0).sum():
            yield Pool(users[is_long], weights[is_long], 0.9)
