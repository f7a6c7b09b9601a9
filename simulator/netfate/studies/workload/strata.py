"""Choosing the strata of a job: the kinds of incident that too few plain runs would meet while the job runs.

| stratum | what is forced |
|---|---|
| servers | a failure of a server, of a part or of all its spares, or a strike that hits it |
| takeovers | two servers down at once, and all the servers |
| crews | a failure of a server while all its crews are busy |
| network | a failure, or a cut set, that can hold up a batch |

All of this rests on rough means. A poor guess here costs time or precision, and never biases an estimate.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.rare.patterns import Pattern, Pool, Stratum
from netfate.rare.processes import Processes
from netfate.rare.risks import pools_of, risks_of
from netfate.rare.sampler import Sampler
from netfate.studies.sampling import Sampling
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.exposure import Exposure, Schedule, Windows
from netfate.studies.workload.network_waits import TransferFlows
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.threats import Threat, down_at, failures_in, incidents_in, joint_model, threats_of
from netfate.units import TICKS_PER_SECOND, ticks

_RARE = 0.2
"""Incidents are rare if a run has fewer of them than this."""
_RARE_LOSS, _RARE_IF_COMPILED = 0.05, 0.01
"""The same for failures that lose the job. Each then counts the same, and compiled plain runs are very cheap."""
_HEAVY_TAIL, _MAX_HEAVY_FAILURES = 2, 10
"""Repairs are heavy-tailed if one in progress lasts this many times as long as a new one. They are then forced even if
the failures are not rare, unless a run has more failures than the second number."""
_MAX_CHAIN, _MAX_BUSY_CREWS, _MAX_CUTS = 6, 4, 200
_REPEATS = 0.5
"""With a time limit, a forced failure is drawn as from a process that fails this often during the job."""


class _Chain(NamedTuple):
    """Failures that are forced together."""

    pools: tuple[Pool, ...]
    windows: Windows
    carried_in: bool
    group: object
    expected: float
    """Roughly how often it happens in a run."""
    loss: float = 1.0
    """Roughly what it costs when it happens, on any scale."""


def job_sampling(context: RunContext, models: Sequence[Risks], exposure: Exposure, has_time_limit: bool) -> Sampling:
    """Return the sampling of a job under its failure models, of which the first is the scenario's."""
    processes = Processes(joint_model(context, models), context.horizon)
    chooser = _Chooser(context, models, exposure, processes)
    servers = list(chooser.server_chains())
    network, is_searched = chooser.network_chains()
    kinds = {
        "servers": (2, servers),
        "takeovers": (1, _rare(chooser.takeover_chains())),
        "crews": (1, _rare(chooser.crew_chains())),
        "network": (2, _rare(network)),
    }
    strata = [_stratum(name, samples, chains, processes) for name, (samples, chains) in kinds.items() if chains]
    if has_time_limit and context.job.workload.checkpoint:
        chooser.favour_repeated_failures()
    return Sampling(
        Sampler(processes, context.model.seed, strata) if strata else None, () if is_searched else ("flows",)
    )


def _by_group(chains: Iterable[_Chain]) -> list[list[_Chain]]:
    groups = defaultdict(list)
    for chain in chains:
        if chain.expected > 0:
            groups[chain.group, chain.carried_in].append(chain)
    return list(groups.values())


def _rare(chains: Iterable[_Chain]) -> list[_Chain]:
    """Return the chains of the groups that are rare."""
    return [chain for group in _by_group(chains) if sum(chain.expected for chain in group) < _RARE for chain in group]


def _stratum(name: str, samples: int, chains: Sequence[_Chain], processes: Processes) -> Stratum:
    """Spread half the samples evenly over the groups, and the other half in proportion to the expected losses."""
    groups, total = _by_group(chains), sum(chain.expected * chain.loss for chain in chains)
    patterns, shares = [], []
    for group in groups:
        count = sum(chain.expected for chain in group)
        for chain in group:
            share = chain.expected / count / len(groups) + chain.expected * chain.loss / total
            for pattern, part in _patterns(chain, processes):
                patterns.append(pattern)
                shares.append(share * part)
    return Stratum(name, samples, patterns, np.array(shares) / sum(shares))


def _patterns(chain: _Chain, processes: Processes) -> Iterator[tuple[Pattern, float]]:
    """Yield the patterns of a chain, each with its share.

    A failure is carried into a window only if its own repair lasts so long. One that waits for a crew can begin much
    earlier, so there are also windows that reach back into the warmup.
    """
    members = np.concatenate([pool.processes for pool in chain.pools])
    wait = max((load.typical_wait for load in processes.crew_loads if np.isin(members, load.users).any()), default=0)
    start, end = max(chain.windows, key=lambda pair: pair[1])[0]
    reaches_back = bool(chain.carried_in and wait and start)
    for window, share in chain.windows:
        yield Pattern(chain.pools, (window,), chain.carried_in), share * (0.4 if reaches_back else 1)
    for factor, share in ((1, 0.3), (3, 0.2), (10, 0.1)) if reaches_back else ():
        window = (max(start - ticks(factor * wait), 0), end)
        yield Pattern(chain.pools, (window,), processes.is_static[members[0]].item()), share


class _Chooser:
    """Lists the chains of each stratum."""

    def __init__(self, context: RunContext, models: Sequence[Risks], exposure: Exposure, processes: Processes) -> None:
        self._context, self._risks, self._exposure, self._processes = context, models[0], exposure, processes
        self._checkpoint, has_tasks = context.job.workload.checkpoint, (context.job.tasks > 0).tolist()
        self._threats_by_model = [list(threats_of(model, processes, has_tasks)) for model in models]
        distinct = {(t.processes, t.conditions, t.role, *t.servers): t for ts in self._threats_by_model for t in ts}
        self._threats = list(distinct.values())
        if self._checkpoint:
            delays = [
                count * processes.down_time[threat.processes[0]] * TICKS_PER_SECOND
                for threat in self._threats
                if (count := self._count(threat, exposure.length)) >= _RARE and self._is_repaired(threat)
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

    def server_chains(self) -> Iterator[_Chain]:
        """Yield the chains that take down a server, as far as they are to be forced."""
        processes, exposure = self._processes, self._exposure
        if not (self._checkpoint or self._is_loss_rare()):
            return
        groups = defaultdict(list)
        for threat in self._threats:
            groups[threat.group].append(threat)
        for threats, carried_in in product(groups.values(), (False, True)):
            for threat in threats if not self._checkpoint or self._needs_forcing(threats, carried_in) else ():
                windows, unit = exposure.work_windows(threat.servers), threat.processes[0]
                loss = exposure.length / TICKS_PER_SECOND + float(processes.down_time[unit]) if self._checkpoint else 1
                # A lifetime that has a least value may end only in a longer window.
                counts = (share * incidents_in(processes, threat, window, carried_in) for window, share in windows)
                if expected := next(filter(None, counts), 0) / windows[0][1]:
                    used = [(windows[0][0], 1.0)] if carried_in else windows
                    yield _Chain(self._pools(threat), used, carried_in, threat.group, expected, loss)

    def _met_at_work(self, threats: Sequence[Threat], schedule: Schedule, carried_in: bool, factor: float = 1) -> float:
        """Return roughly how often the threats stop a working server, if its work takes `factor` times as long."""
        total = 0.0
        for threat in threats:
            if work := schedule.work_of(threat.servers):
                window = self._exposure.window(factor * work[0], 0 if carried_in else work[1])
                total += incidents_in(self._processes, threat, window, carried_in)
        return total

    def _needs_forcing(self, threats: Sequence[Threat], carried_in: bool) -> bool:
        """Return whether the threats of a group seldom stop a working server under some policy, or during the job."""
        processes, unit, job = self._processes, threats[0].processes[0], self._exposure.window(self._exposure.length)
        counts = [self._met_at_work(threats, schedule, carried_in) for schedule in self._exposure.schedules]
        during_job = sum(incidents_in(processes, threat, job, carried_in) for threat in threats)
        is_heavy = processes.residual[unit] > _HEAVY_TAIL * processes.down_time[unit]
        return min([during_job, *filter(None, counts)]) < (_MAX_HEAVY_FAILURES if is_heavy else _RARE)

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

    def _both_starts(self, pools: tuple[Pool, ...], windows: Windows, group: object, rest: float) -> Iterator[_Chain]:
        """Yield a chain that begins in a window and one that begins before it. `rest` is the chance of its others."""
        processes, first = self._processes, pools[0]
        main = max(windows, key=lambda pair: pair[1])[0]
        members = first.processes.tolist()
        shares = [
            math.prod(condition.high - condition.low for condition in first.conditions.get(process, ()))
            * (processes.silent_share(process) if process in first.silent else 1)
            for process in members
        ]
        within = float(np.dot(shares, [failures_in(processes, process, main) for process in members]))
        earlier = float(np.dot(shares, [down_at(processes, process, main[0]) for process in members]))
        loss = float(processes.down_time[first.processes].mean())
        yield _Chain(pools, windows, False, group, within * rest, loss)
        yield _Chain(pools, windows, True, group, earlier * rest, loss)

    def _overlap(self, pools: Sequence[Pool], length: float) -> float:
        """Return roughly how likely the later failures of a chain are, given the first."""
        processes, chance = self._processes, 1.0
        lasting = float(processes.down_time[pools[0].processes].max()) * TICKS_PER_SECOND
        window = self._exposure.window(length)
        for position, pool in enumerate(pools[1:], 1):
            left = 1 - sum(earlier is pool for earlier in pools[:position]) / len(pool.processes)
            members = pool.processes.tolist()
            within = sum(failures_in(processes, process, window) for process in members) * min(lasting / length, 1)
            chance *= min(left * (within + sum(down_at(processes, process, window[0]) for process in members)), 1)
        return chance

    def takeover_chains(self) -> Iterator[_Chain]:
        """Yield the chains in which a server that has taken over a queue fails too, and in which none is left."""
        if not (self._checkpoint and self._checkpoint.takeover and len(self._context.job) > 1):
            return
        exposure, servers = self._exposure, range(len(self._context.job))
        candidates: list[tuple[Pool, ...]] = []
        for threats in self._threats_by_model:
            ranked = sorted(threats, key=lambda threat: -self._count(threat, exposure.alone))
            pool = self._pool_of(threats)
            if pool and len(pool.processes) > 1 and len(servers) > 2:
                candidates.append((pool, pool))
            # The servers can all be down by their likeliest threats, or by any one strike and those of the rest.
            for first in (None, *(threat for threat in ranked if len(threat.servers) > 1)):
                chosen = [first] if first else []
                for threat in ranked:
                    if set(threat.servers) - {server for taken in chosen for server in taken.servers}:
                        chosen += [threat] if first or len(threat.servers) == 1 else []
                conditions = {process: threat.conditions for threat in chosen for process in threat.processes}
                is_whole = len({server for threat in chosen for server in threat.servers}) == len(servers)
                if is_whole and 1 < len(conditions) <= _MAX_CHAIN:
                    candidates.append(pools_of(list(conditions), conditions, self._processes))
        for index, pools in enumerate(candidates):
            yield from self._both_starts(
                pools, exposure.takeover_windows(), index, self._overlap(pools, exposure.alone)
            )

    def _busy_crews(self, users: Ints, count: int) -> list[Pool]:
        """Return the pools of the failures that keep so many crews busy. The longer a repair, the likelier it is."""
        load = self._processes.down_share[users] * self._processes.residual[users]
        return [Pool(users[load > 0], load[load > 0], 0.9)] * count

    def crew_chains(self) -> Iterator[_Chain]:
        """Yield the chains in which a server fails while other repairs keep all its crews busy."""
        processes = self._processes
        # Without checkpoints, a wait matters only if it keeps a server down until the job starts.
        matters = self._checkpoint or (processes.faults.warmup and self._is_loss_rare())
        for index, (users, count, mean_wait, _) in enumerate(processes.crew_loads if matters else ()):
            members = set(users.tolist())
            waiting = self._pool_of([threat for threat in self._threats if threat.processes[0] in members])
            if waiting and mean_wait and count <= _MAX_BUSY_CREWS:
                pools = (*self._busy_crews(users, count), waiting)
                windows = [(self._exposure.window(factor * self._exposure.length), 0.5) for factor in (1.25, 2.5)]
                yield from self._both_starts(pools, windows, index, self._overlap(pools, self._exposure.length))

    def network_chains(self) -> tuple[list[_Chain], bool]:
        """Return the chains that can hold up a batch, and whether the search for cut sets was completed."""
        context, processes = self._context, self._processes
        if not (context.has_waits and (windows := self._exposure.transfer_windows())):
            return [], True
        from netfate.rare.cut_sets import CutSearch
        from netfate.rare.impact import flows_subject

        flows, in_network = TransferFlows(context.model, context.job), self._in_network()
        cuts = CutSearch(processes, context.model.seed).cuts(flows_subject(flows.routing_graph))
        risks = [r for r in risks_of(cuts, processes) if all(in_network[pool.processes].any() for pool in r.pools)]
        chains: list[_Chain] = []
        for risk in sorted((risk for risk in risks if risk.pools), key=lambda risk: -risk.mean)[:_MAX_CUTS]:
            sources = tuple(sorted(int(processes.source_of[pool.processes[0]]) for pool in risk.pools))
            chains += self._both_starts(risk.pools, windows, sources, self._overlap(risk.pools, self._exposure.length))
        for index, (users, count, mean_wait, _) in enumerate(processes.crew_loads):
            if mean_wait and count <= _MAX_BUSY_CREWS:
                for risk in risks:
                    if len(risk.pools) == 1 and np.isin(risk.pools[0].processes, users).any():
                        behind = (*self._busy_crews(users, count), *risk.pools)
                        rest = self._overlap(behind, self._exposure.length)
                        chains += self._both_starts(behind, windows, ("crew", index), rest)
        if not all(plane.is_ideal for plane in context.model.planes.values()):
            for source in range(len(processes.sources)):  # Any failure can hold up a batch until the plane reroutes.
                if (members := processes.of_source(source)).size and in_network[members].any():
                    members = members[in_network[members]]
                    pools = [Pool(members, np.ones(len(members)), 0.1)]
                    if 0 < processes.silent_share(int(members[0])) < 1:
                        pools.append(Pool(members, np.ones(len(members)), silent=set(members.tolist())))
                    for pool in pools:
                        chains += self._both_starts((pool,), windows, ("reroute", source, bool(pool.silent)), 1)
        return chains, cuts.is_complete

    def _in_network(self) -> Bools:
        """Return for each process whether it can take down anything but a server of the job that forwards nothing."""
        processes, server_of = self._processes, self._risks.server_of
        forwards = np.append(self._context.model.elements.network.forwards[self._context.job.nodes], True)
        matters = [forwards[server_of[source.elements]] for source in processes.sources]
        rows = [
            np.full(1, row.any()) if isinstance(source, CommonCauseShock) else row.repeat(size // len(row))
            for source, row, size in zip(processes.sources, matters, np.diff(processes.indptr), strict=True)
        ]
        return np.concatenate([np.zeros(0, bool), *rows])

    def favour_repeated_failures(self) -> None:
        """Let forced servers fail again after a short repair, since it can take several restarts to miss a limit.

        `Forcing` puts as many failures before the forced one as the process's rough rate suggests, and weights that.
        """
        processes, seconds = self._processes, self._exposure.length / TICKS_PER_SECOND
        for threat in self._threats:
            unit = threat.processes[0]
            if len(threat.processes) == 1 and self._is_repaired(threat) and processes.down_time[unit] < 2 * seconds:
                processes.failures[unit] = max(processes.failures[unit], _REPEATS * processes.seconds / seconds)
