"""The random processes that can stop a job's servers, under the scenario's failure model and its uncorrelated ones."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.faults.rules import IndependentFailures, StaticFailures
from netfate.rare.patterns import Condition, Window
from netfate.rare.processes import Processes
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.risks import NO_SERVER, Risks
from netfate.studies.workload.twins import ROLE, BorrowedShock
from netfate.units import TICKS_PER_SECOND

_LIKELY_HITS = 0.5
"""Hits are forced if a strike on a target takes down fewer servers than this, on average."""


class Threat(NamedTuple):
    """Processes that take down some of the servers while they are all down: a unit with its spares, or a strike."""

    processes: tuple[int, ...]
    servers: list[int]
    group: tuple[object, ...]
    """It is the same for threats that differ only in their server, such as those of one rule."""
    conditions: tuple[Condition, ...] = ()
    """The target and the hit that a strike must have."""
    role: tuple[Condition, ...] = ()
    """The role that the server of a borrowed shock must take. Its shocks share that, so no longer chain forces it."""

    @property
    def share(self) -> float:
        """The share of the failures that meet the conditions."""
        return float(np.prod([condition.high - condition.low for condition in (*self.conditions, *self.role)]))


def joint_model(context: RunContext, models: Sequence[Risks]) -> FaultModel:
    """Return the fault model that samples are forced and weighted in. The first of `models` is the scenario's.

    It has once each process of any of the models that can matter to the job. A weight belongs to a sample's random
    numbers, and a process has the same distributions in every model that has it. So one weight holds for all models.
    """
    scenario, faults = models[0], copy(models[0].faults)
    vars(faults).pop("fallible", None)
    has_queues = not context.only_first_failures_matter(scenario)
    faults.renewal_sources = [
        source
        for source in faults.renewal_sources
        if context.has_waits or source in scenario.sources or (has_queues and source.renewals.crew is not None)
    ]
    known = {int(shock.renewals.keys[0]) for shock in scenario.shocks}
    for shock in (shock for model in models[1:] for shock in model.shocks):
        if (key := int(shock.renewals.keys[0])) not in known:
            known.add(key)
            faults.renewal_sources.append(replace(shock, renewals=replace(shock.renewals, crew=None)))
    return faults


def threats_of(risks: Risks, processes: Processes, has_tasks: Sequence[bool]) -> Iterator[Threat]:
    """Yield the threats of one failure model. Servers that start with tasks are in other groups than idle ones."""
    process_of = {key: process for process, key in enumerate(processes.keys.tolist())}
    sources: list[IndependentFailures | StaticFailures] = [*risks.independent_failures, *risks.faults.static_sources]
    for source in sources:
        keys = source.renewals.keys if isinstance(source, IndependentFailures) else source.keys
        rows = keys.reshape(len(source.elements), -1).tolist()
        for server, units in zip(risks.server_of[source.elements].tolist(), rows, strict=True):
            if server != NO_SERVER:
                yield Threat(tuple(process_of[key] for key in units), [server], (id(source), has_tasks[server]))
    for shock in risks.shocks:
        process = process_of[int(shock.renewals.keys[0])]
        if isinstance(shock, BorrowedShock):
            yield from _borrowed_strikes(shock, process, risks, has_tasks)
        else:
            yield from _strikes(shock, process, risks, has_tasks)


def _borrowed_strikes(shock: BorrowedShock, process: int, risks: Risks, has_tasks: Sequence[bool]) -> Iterator[Threat]:
    server = int(risks.server_of[shock.targets[0].members[0]])
    group = (id(risks), id(shock.hits), has_tasks[server])
    for low, high, hit in shock.threatening_roles():
        hitting = (Condition("hit", int(shock.targets[0].keys[0]), 0, hit),) if hit < _LIKELY_HITS else ()
        yield Threat((process,), [server], group, hitting, (Condition(ROLE, int(shock.role_key[0]), low, high),))


def _strikes(shock: CommonCauseShock, process: int, risks: Risks, has_tasks: Sequence[bool]) -> Iterator[Threat]:
    bounds = (np.append(0, np.cumsum(shock.probabilities)) / shock.probabilities.sum()).clip(0, 1).tolist()
    for target, low, high in zip(shock.targets, bounds, bounds[1:], strict=False):
        aim = (Condition("target", int(shock.renewals.keys[0]), low, high),) if high - low < 1 else ()
        servers = risks.server_of[target.members]
        is_threatened = (servers != NO_SERVER) & (target.hit > 0) & (low < high)
        for is_working in (True, False):
            members = np.flatnonzero(is_threatened & (np.array(has_tasks)[servers] == is_working))
            group = (id(risks), id(shock.renewals.lifetime), is_working)
            if target.hit[members].sum() >= _LIKELY_HITS:
                yield Threat((process,), servers[members].tolist(), group, aim)
                continue
            for member in members:
                hit = Condition("hit", int(target.keys[member]), 0, float(target.hit[member]))
                yield Threat((process,), [int(servers[member])], group, (*aim, hit))


def failures_in(processes: Processes, process: int, window: Window) -> float:
    """Return roughly how often a process fails within a window."""
    if not (renewals := processes.renewals(process)):
        return 0.0
    start, end = (time / TICKS_PER_SECOND for time in window)
    first = float(np.diff(renewals.lifetime.cdf(np.array([start, end])))[0])
    if not renewals.repair:
        return first
    if processes.faults.steady:
        return (end - start) / (renewals.lifetime.expectation + renewals.repair.expectation)
    failed = float(renewals.lifetime.cdf(np.array(end)))
    return max(first, failed * (end - start) / (renewals.lifetime.expectation + renewals.repair.expectation))


def down_at(processes: Processes, process: int, time: int) -> float:
    """Return roughly how likely a process is to be down at a time, in ticks from the start of the warmup."""
    if not (renewals := processes.renewals(process)) or processes.faults.steady:
        return processes.start_down_probability(process)
    seconds = time / TICKS_PER_SECOND
    if not (seconds and renewals.repair):
        return float(renewals.lifetime.cdf(np.array(seconds))) if seconds else 0.0
    lasting = float(renewals.repair.limited_mean(np.array(seconds))) / seconds
    return min(failures_in(processes, process, (0, time)) * lasting, 1)


def incidents_in(processes: Processes, threat: Threat, window: Window, carried_in: bool) -> float:
    """Return roughly how often a threat is complete in a window, if its first failure begins in it or before it."""
    unit = threat.processes[0]
    earlier, within = down_at(processes, unit, window[0]), failures_in(processes, unit, window)
    overlapping = within * min(processes.down_time[unit] * TICKS_PER_SECOND / (window[1] - window[0]), 1)
    others = min(earlier + overlapping, 1) ** (len(threat.processes) - 1)
    return float((earlier if carried_in else within) * others * threat.share)
