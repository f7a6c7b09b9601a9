"""The chains of failures that stop a job's servers: alone, after a takeover, or behind busy crews."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product

import numpy as np

from netfate.arrays import Bools
from netfate.rare.patterns import Condition, Pool
from netfate.rare.risks import pools_of
from netfate.studies.workload.chains import RARE, Chain, ChainMaker
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.exposure import Schedule, Stake
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.threats import Threat, distinct_incidents, incidents_in, threats_of
from netfate.units import TICKS_PER_SECOND

_RARE_LOSS, _RARE_IF_COMPILED = 0.05, 0.01
"""Failures that lose the job are rare below these counts. Each costs the same, and compiled plain runs are cheap."""
_HEAVY_TAIL, _MAX_HEAVY_FAILURES = 2, 10
"""Repairs are heavy-tailed if one in progress lasts this many times as long as a new one. They are then forced even if
the failures are not rare, unless a run has more failures than the second number."""
_RARE_AT_STAKE, _SHARE_OF_LEAD, _HIDDEN = 0.05, 0.05, 0.25
"""The failures that decide a stake get chains of their own if a run has fewer than the first number, if they cost the
second as a share of the lead, and if they are under the third as a share of their group's forced failures."""
_UNLIKELY_DELAY = 0.02
"""A server hardly matters if its failure is this much less likely to delay the job than that of another."""
_IDLE_LOSS = 1e-3
"""The loss by a failure of a server that no policy uses, as a share of that of a working server."""
_MAX_CHAIN, _MAX_PAIRS_OF_HITS, _MATERIAL_HITS = 6, 20, 1e-6
_REPEATS = 0.5
"""With a time limit, a forced failure is drawn as from a process that fails this often during the job."""


def _restricted(threats: Iterable[Threat], servers: Bools) -> list[Threat]:
    return [part for threat in threats for part in threat.on(servers)]


class ServerChains:
    """Lists the chains of the strata `servers`, `takeovers` and `crews`."""

    def __init__(self, context: RunContext, models: Sequence[Risks], maker: ChainMaker) -> None:
        self._context, self._risks, self._maker = context, models[0], maker
        self._exposure, self._processes = exposure, processes = maker.exposure, maker.processes
        self._checkpoint, has_tasks = context.job.workload.checkpoint, (context.job.tasks > 0).tolist()
        self._has_takeover = bool(self._checkpoint and self._checkpoint.takeover)
        self._threats_by_model = [list(threats_of(model, processes, has_tasks)) for model in models]
        distinct = {(t.processes, t.conditions, t.role, *t.servers): t for ts in self._threats_by_model for t in ts}
        self._threats = list(distinct.values())
        self._is_used = exposure.may_work | self._has_takeover
        if self._checkpoint:
            delays = [
                count * processes.down_time[threat.processes[0]] * TICKS_PER_SECOND
                for threat in _restricted(self._threats, self._is_used)
                if (count := self._count(threat, exposure.length)) >= RARE and self._is_repaired(threat)
            ]
            exposure.lengthen(float(max(delays, default=0)))

    def _is_repaired(self, threat: Threat) -> bool:
        renewals = self._processes.renewals(threat.processes[0])
        return bool(renewals and renewals.repair)

    def _count(self, threat: Threat, length: float) -> float:
        """Return roughly how often a threat is met from the start of the job, for so many ticks."""
        window = self._exposure.window(length)
        return sum(incidents_in(self._processes, threat, window, carried_in) for carried_in in (False, True))

    def _pools(self, threat: Threat) -> tuple[Pool, ...]:
        if len(threat.processes) > 1 or self._processes.is_static[threat.processes[0]]:
            return pools_of(threat.processes, {}, self._processes)
        conditions = {threat.processes[0]: (*threat.conditions, *threat.role)}
        return (Pool(np.array(threat.processes), np.ones(1), 0.5 if self._checkpoint else 0.1, conditions=conditions),)

    def _loss(self, threat: Threat) -> float:
        if not self._checkpoint:
            return 1
        return self._exposure.length / TICKS_PER_SECOND + float(self._processes.down_time[threat.processes[0]])

    def servers(self) -> Iterator[Chain]:
        """Yield the chains that take down a server, as far as they are to be forced."""
        if not (self._checkpoint or self._is_loss_rare()):
            return
        groups, stakes = defaultdict(list), self._exposure.stakes()
        for threat in self._threats:
            groups[threat.group].append(threat)
        for threats, carried_in in product(groups.values(), (False, True)):
            chains = list(self._of_group(threats, carried_in))
            yield from chains
            forced = sum(chain.expected for chain in chains if chain.loss >= self._loss(threats[0])) or math.inf
            for index, stake in enumerate(stakes if self._checkpoint or chains else ()):
                if stake.lead is None or not carried_in:
                    yield from self._at_stake(threats, stake, index, carried_in, _HIDDEN * forced)

    def _of_group(self, threats: Sequence[Threat], carried_in: bool) -> Iterator[Chain]:
        """Yield the chains of a group's threats, if its failures or its longest repairs are rare."""
        processes, exposure, unit = self._processes, self._exposure, threats[0].processes[0]
        is_rare = not self._checkpoint
        if self._checkpoint:
            job = exposure.window(exposure.length)
            during_job = sum(incidents_in(processes, threat, job, carried_in) for threat in threats)
            counts = [count for s in exposure.schedules if (count := self._met_at_work(threats, s, carried_in))]
            is_heavy = processes.residual[unit] > _HEAVY_TAIL * processes.down_time[unit]
            is_rare = min([during_job, *counts]) < (_MAX_HEAVY_FAILURES if is_heavy else RARE)
            if not (is_rare or (counts and self._maker.forces_tail(unit, min(counts)))):
                return
        for is_used in (True, False) if is_rare else (True,):
            for threat in _restricted(threats, self._is_used == is_used):
                windows = exposure.work_windows(threat.servers, is_defensive=is_rare)
                loss = self._loss(threat) * (1 if is_used else _IDLE_LOSS)
                # A lifetime that has a least value may end only in a longer window.
                shares = (share * incidents_in(processes, threat, window, carried_in) for window, share in windows)
                if expected := next(filter(None, shares), 0) / windows[0][1]:
                    chosen = [(windows[0][0], 1.0)] if carried_in else windows
                    yield Chain(self._pools(threat), chosen, carried_in, (threat.group, is_used), expected, loss)

    def _at_stake(
        self, threats: Sequence[Threat], stake: Stake, index: int, carried_in: bool, limit: float
    ) -> list[Chain]:
        """Return the chains of the failures that decide a stake, if the others of their group hide them.

        `limit` is the count below which they are too small a part of the group's chains. It is infinite without those.
        """
        processes, exposure, unit = self._processes, self._exposure, threats[0].processes[0]
        renewals, slack = processes.renewals(unit), (stake.slack - exposure.rework).clip(0) / TICKS_PER_SECOND
        chances, delay = (stake.start < stake.end).astype(float), float(processes.down_time[unit])
        if self._has_takeover:  # The others take over the queue, so the repair does not count.
            chances *= stake.slack <= stake.end
        elif self._checkpoint and renewals and renewals.repair:
            chances *= 1 - renewals.repair.cdf(slack)
        likeliest = chances[[server for threat in threats for server in threat.servers]].max()
        chains, counted = [], []
        for threat in _restricted(threats, chances > _UNLIKELY_DELAY * likeliest):
            start, end = float(stake.start[threat.servers].min()), float(stake.end[threat.servers].max())
            window = exposure.window(end) if carried_in else exposure.window(end - start, start)
            count = incidents_in(processes, threat, window, carried_in) * float(chances[threat.servers].max())
            windows = [(window, 1.0)] if carried_in else exposure.windows_around(start, end)
            counted.append((threat, count))
            if count >= _RARE_AT_STAKE:
                return []
            group = threat.group, "stake", index
            chains.append(Chain(self._pools(threat), windows, carried_in, group, count, self._loss(threat)))
        count = distinct_incidents(counted)
        delay = count * (delay + float(exposure.rework.max()) / TICKS_PER_SECOND)
        decides = self._maker.is_material(delay) and delay * TICKS_PER_SECOND >= _SHARE_OF_LEAD * (stake.lead or 0)
        sharpens = limit < math.inf and likeliest > _UNLIKELY_DELAY
        return chains if count < min(_RARE_AT_STAKE, limit) and (decides or sharpens) else []

    def _met_at_work(self, threats: Sequence[Threat], schedule: Schedule, carried_in: bool, factor: float = 1) -> float:
        """Return roughly how often the threats stop a working server, if its work takes `factor` times as long."""
        counted = []
        for threat in _restricted(threats, schedule.busy_from < schedule.busy_until):
            if work := schedule.work_of(threat.servers):
                window = self._exposure.window(factor * work[0], 0 if carried_in else work[1])
                counted.append((threat, incidents_in(self._processes, threat, window, carried_in)))
        return distinct_incidents(counted)

    def _is_loss_rare(self) -> bool:
        """Return whether a working server seldom fails under some policy. Without checkpoints, that loses the job."""
        context = self._context
        plans = (policy.plan(context.job, self._risks) for policy in context.job.workload.policies.values())
        limit = _RARE_IF_COMPILED if all(context.fits_kernel(self._risks, plan) for plan in plans) else _RARE_LOSS
        for threats, schedule in product(self._threats_by_model, self._exposure.schedules):
            earlier = self._met_at_work(threats, schedule, carried_in=True)
            if earlier + self._met_at_work(threats, schedule, carried_in=False) < limit and (
                earlier or self._met_at_work(threats, schedule, carried_in=False, factor=2)
            ):
                return True
        return False

    def _pool_of(self, threats: Sequence[Threat]) -> Pool | None:
        """Return the pool of the single renewal processes among some threats, each with its likeliest conditions."""
        weighted = [
            (self._count(threat, self._exposure.length), threat)
            for threat in threats
            if len(threat.processes) == 1 and not self._processes.is_static[threat.processes[0]]
        ]
        best = {t.processes[0]: (count, t) for count, t in sorted(weighted, key=lambda pair: pair[0]) if count}
        members = sorted(best)
        weights, conditions = [best[p][0] for p in members], {p: best[p][1].conditions for p in members}
        return Pool(np.array(members), np.array(weights), conditions=conditions) if members else None

    def takeovers(self) -> Iterator[Chain]:
        """Yield the chains in which a server that has taken over a queue fails too, and in which none is left."""
        if not (self._has_takeover and len(self._context.job) > 1):
            return
        exposure, maker, windows = self._exposure, self._maker, self._exposure.takeover_windows()
        for model, threats in enumerate(self._threats_by_model):
            pool = self._pool_of(threats)
            if pool and len(pool.processes) > 1 and len(self._context.job) > 2:
                yield from maker.both_starts((pool, pool), windows, model, exposure.alone)
            singles = [single for threat in threats for single in threat.by_server()]
            ranked = sorted(singles, key=lambda threat: -self._count(threat, exposure.alone))
            for index, chosen in enumerate(self._sets_of_threats(ranked)):
                conditions = defaultdict[int, dict[Condition, None]](dict)
                for threat in chosen:
                    for process in threat.processes:
                        conditions[process] |= dict.fromkeys(threat.conditions)
                if len(conditions) > _MAX_CHAIN:
                    self._leave_out_all_down(chosen)
                    continue
                pools = pools_of(list(conditions), {p: tuple(of_p) for p, of_p in conditions.items()}, self._processes)
                group = (model, index) if len(chosen) == len(self._context.job) else (model, "two hits")
                # Where strikes are frequent, their unlikely hits must matter enough to slow down the runs.
                is_frequent = len(pools) == 1 and self._count(chosen[0]._replace(conditions=()), exposure.length) > RARE
                for chain in maker.both_starts(pools, windows, group, exposure.alone):
                    if not is_frequent or maker.is_material(chain.expected * chain.loss, _MATERIAL_HITS):
                        yield chain

    def _sets_of_threats(self, ranked: Sequence[Threat]) -> Iterator[list[Threat]]:
        """Yield sets of threats to one server each, which stop all the servers, or two of them by one strike.

        The servers can all be down by their likeliest threats, by those that are their own, or by any one strike and
        the likeliest threats of the rest.
        """
        job, strikes, known = self._context.job, defaultdict(list), set()
        for threat in ranked:
            strikes[threat.processes, threat.aim].append(threat)
        shared = [hits for hits in strikes.values() if len(hits) > 1]
        for first in ([], [hits[0] for hits in strikes.values() if len(hits) == 1], *shared):
            chosen, aims = dict[int, Threat](), dict[tuple[int, ...], tuple[Condition, ...]]()
            for threat in (*first, *ranked):
                if threat.servers[0] not in chosen and aims.setdefault(threat.processes, threat.aim) == threat.aim:
                    chosen[threat.servers[0]] = threat
            if len(chosen) == len(job) and (key := frozenset(map(id, chosen.values()))) not in known:
                known.add(key)
                if len(aims) > 1 or any(threat.conditions != threat.aim for threat in chosen.values()):
                    yield list(chosen.values())
        pairs = (
            [one, other]
            for hits in (shared if len(job) > 2 else ())
            for one, other in product(hits, hits)
            if one.servers != other.servers and self._exposure.works[one.servers[0]] and other.conditions != other.aim
        )
        yield from islice(pairs, _MAX_PAIRS_OF_HITS)

    def _leave_out_all_down(self, threats: Sequence[Threat]) -> None:
        if all(map(self._is_repaired, threats)):
            times, length = self._processes.down_time[[t.processes[0] for t in threats]], self._exposure.length
            shares = np.minimum(times * TICKS_PER_SECOND / length, 1) * [self._count(t, length) for t in threats]
            chance = len(threats) * float(shares.clip(0, 1).prod())
            self._maker.leave_out("A time at which all the servers are down", chance, 1 / float((1 / times).sum()))

    def crews(self) -> Iterator[Chain]:
        """Yield the chains in which a server fails while other repairs keep all its crews busy."""
        processes, exposure = self._processes, self._exposure
        # Without checkpoints, a wait matters only if it keeps a server down until the job starts.
        matters = self._checkpoint or (processes.faults.warmup and self._is_loss_rare())
        windows = [(exposure.window(factor * exposure.length), 0.5) for factor in (1.25, 2.5)]
        for load in processes.crew_loads if matters else ():
            members = set(load.users.tolist())
            threats = [threat for threat in _restricted(self._threats, self._is_used) if threat.processes[0] in members]
            if waiting := self._pool_of(threats):
                yield from self._maker.behind_crews((waiting,), windows, None)

    def favour_repeated_failures(self) -> None:
        """Let forced servers fail again after a short repair, since it can take several restarts to miss a limit.

        `Forcing` puts as many failures before the forced one as the process's rough rate suggests, and weights that.
        """
        processes, seconds = self._processes, self._exposure.length / TICKS_PER_SECOND
        for threat in self._threats:
            unit = threat.processes[0]
            if len(threat.processes) == 1 and self._is_repaired(threat) and processes.down_time[unit] < 2 * seconds:
                processes.failures[unit] = max(processes.failures[unit], _REPEATS * processes.seconds / seconds)
