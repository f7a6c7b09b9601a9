"""All the ways in which one scenario fails, and the trace that they give for a seed and a run."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter

from netfate.arrays import Bools, Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, suggestion, under
from netfate.faults.causes import Causes
from netfate.faults.distributions import Bare, Distribution
from netfate.faults.groups import CommonCauseShock, RiskGroup
from netfate.faults.log import Replay
from netfate.faults.renewals import Cycles, RenewalProcesses, check_failure_count, queue_for_crews
from netfate.faults.rules import IndependentFailures, Repairable, Rule, StaticFailures, with_own_rules
from netfate.faults.script import Event, Maintenance, Windows, scripted
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import BEFORE, NEVER, DownIntervals, Trace
from netfate.network.elements import Elements
from netfate.network.selection import select
from netfate.settings import Count, Duration, Flag, Name, Settings, Whole, read_by
from netfate.units import DURATION, LONGEST, YEAR, readable_duration, ticks

_ALL = ""
"""The name of the one pool of crews that `crews: N` makes."""


def _read_crews(given: Any) -> Any:
    return TypeAdapter(dict[Name, Count] if isinstance(given, Mapping) else Count).validate_python(given)


class FaultSettings(Settings):
    """The keys of a scenario that say how things fail."""

    failures: list[Rule] = []  # noqa: RUF012
    own_failures: Flag = True
    """Whether an element's attributes mttf, mttr and probability, as from a table, go before the rules."""
    spares: dict[Name, Annotated[Whole, Field(le=100)]] | None = None
    """Further units of an element, which fail by its rule. It works while any one does."""
    risk_groups: list[RiskGroup] = []  # noqa: RUF012
    events: list[Event] = []  # noqa: RUF012
    log: Replay | None = None
    maintenance: list[Maintenance] = []  # noqa: RUF012
    crews: Annotated[int | dict[str, int], read_by(_read_crews, Count, dict[str, Count])] | None = None
    """How many repairs can be under way at once: one number for all, or a number for each named crew."""
    start: Literal["new", "steady"] = "new"
    """Whether everything is new at time 0, or has long been failing and being repaired."""
    warmup: Duration | None = None
    """Time for which random failures run before time 0."""


class FaultModel:
    """Fault settings, checked against a scenario's elements."""

    def __init__(self, settings: FaultSettings, elements: Elements) -> None:
        self.elements = elements
        self.causes = Causes(elements)
        self.steady, self.warmup = settings.start == "steady", ticks(settings.warmup or 0)
        self.crews = {_ALL: settings.crews} if isinstance(settings.crews, int) else settings.crews or {}
        self.renewal_sources: list[IndependentFailures | CommonCauseShock] = []
        self.static_sources: list[StaticFailures] = []
        self.windows: list[Windows] = []
        self._read_rules(settings)
        for place, group in enumerate(settings.risk_groups):
            with under("risk_groups", place):
                clock_for = partial(self._clocks, group, group.strikes)
                self.renewal_sources += group.shocks(elements, self.causes, f"risk group {place + 1}", clock_for)
        for place, plan in enumerate(settings.maintenance):
            with under("maintenance", place):
                cause = self.causes.new(plan.name or f"maintenance {place + 1}")
                with under("select"):
                    self.windows.append(Windows(plan, select(elements, plan.select), cause))
        with under("events"):
            self.script = scripted(settings.events, elements, self.causes)
        self._event_times = [event.tick for event in settings.events]
        self._log_span = np.inf
        if settings.log:
            with under("log"):
                logged, self._log_span = settings.log.down_intervals(elements)
            self.script = DownIntervals._make(map(np.concatenate, zip(self.script, logged, strict=True)))
            self._event_times += logged.start.tolist()
        attributes = {*elements.network.link_attributes, *elements.network.node_attributes}
        if settings.own_failures and not settings.risk_groups and "risk_group" in attributes:
            warn(
                "The topology has risk groups, but nothing strikes them. Add one to risk_groups with each: risk_group."
            )
        self._check_crews()

    @property
    def random(self) -> bool:
        """Whether two runs can have different traces."""
        sources: list[IndependentFailures | CommonCauseShock | StaticFailures] = [
            *self.renewal_sources,
            *self.static_sources,
        ]
        return any(source.random for source in sources) or (self.steady and bool(self.renewal_sources))

    @property
    def can_be_silent(self) -> bool:
        shares = [source.renewals.silent_share for source in self.renewal_sources] + [
            c.silent_share for c in self.static_sources
        ]
        return any(shares) or bool(self.script.silent.any())

    @cached_property
    def fallible(self) -> Ints:
        """The elements that can ever fail."""
        sources: list[IndependentFailures | CommonCauseShock | StaticFailures | Windows] = [
            *self.renewal_sources,
            *self.static_sources,
            *self.windows,
        ]
        own = np.concatenate([self.script.element, *(source.elements for source in sources)])
        return np.union1d(own, self._whole_of[own] if self.elements.whole_of else own)

    @cached_property
    def _whole_of(self) -> Ints:
        """What is no part stands for itself."""
        wholes = np.arange(len(self.elements))
        wholes[list(self.elements.whole_of)] = list(self.elements.whole_of.values())
        return wholes

    def _with_wholes(self, down_intervals: list[DownIntervals]) -> list[DownIntervals]:
        if not self.elements.whole_of:
            return down_intervals
        of_parts = [
            DownIntervals._make(c[self._whole_of[own.element] != own.element] for c in own) for own in down_intervals
        ]
        return down_intervals + [own._replace(element=self._whole_of[own.element]) for own in of_parts]

    def worst_case(self, horizon: int) -> Trace:
        """A trace in which everything that can ever fail is down throughout. What survives it survives any run."""
        return Trace.of([DownIntervals.of(self.fallible, BEFORE, NEVER, False, self.fallible)], horizon)

    @property
    def longest_mean_repair(self) -> float:
        """In seconds; infinite if some random failure is never repaired."""
        means = [
            source.renewals.repair.expectation if source.renewals.repair else np.inf for source in self.renewal_sources
        ]
        return np.inf if self.static_sources else max(means, default=0.0)

    def check(self, horizon: int, may_be_quiet: bool = False) -> None:
        """Refuse a horizon that is too much for one run, and warn of what does not fit the horizon."""
        if horizon + self.warmup > ticks(LONGEST):
            raise InputError(f"a run and its warmup may last {LONGEST // YEAR}y, which is the limit. Add runs instead.")
        count = sum(s.size * s.renewals.expected_failures(horizon + self.warmup) for s in self.renewal_sources)
        check_failure_count(count + sum(len(w.elements) * len(w.openings(horizon)) for w in self.windows))
        if not (may_be_quiet or self.renewal_sources or self.static_sources or self.windows or self._event_times):
            warn("Nothing fails in this scenario. Add failures, risk_groups, events or maintenance.")
        if ticks(self._log_span) < horizon and self._log_span < np.inf:
            span = readable_duration(self._log_span)
            warn(f"The log covers {span}, and nothing in it fails after that. Shorten the run, or give until.")
        late = sum(time >= horizon for time in self._event_times) + sum(not w.openings(horizon) for w in self.windows)
        if late:
            warn(f"The run ends before the time set for {late:,} of the events and maintenance windows.")

    def trace(self, streams: RandomStreams, horizon: int) -> Trace:
        """The faults of one run, up to the horizon in ticks."""
        return Trace.of(self.planned(horizon) + self.drawn(streams, horizon), horizon)

    def planned(self, horizon: int) -> list[DownIntervals]:
        """Events and maintenance."""
        return self._with_wholes([self.script, *(windows.down_intervals(horizon) for windows in self.windows)])

    def drawn(self, streams: RandomStreams, horizon: int) -> list[DownIntervals]:
        """What the rules and risk groups bring about."""
        span = self.warmup + horizon
        cycles = [source.renewals.run(streams, span, self.steady) for source in self.renewal_sources]
        for crew, count in self.crews.items():
            served = [index for index, source in enumerate(self.renewal_sources) if source.renewals.crew == crew]
            for index, queued in zip(served, queue_for_crews([cycles[i] for i in served], count, span), strict=True):
                cycles[index] = queued
        down_intervals = [chance.down_intervals(streams) for chance in self.static_sources]
        for source, (owner, number, start, end) in zip(self.renewal_sources, cycles, strict=True):
            down_intervals += source.down_intervals(
                streams, Cycles(owner, number, start - self.warmup, end - self.warmup)
            )
        return self._with_wholes(down_intervals)

    def _governing(self, rules: list[Rule]) -> Ints:
        """For each element, the place of the last rule that selects it, or -1."""
        governed_by = np.full(len(self.elements), -1)
        for place, rule in enumerate(rules):
            with under("failures", place, "select"):
                selected = select(self.elements, rule.select)
            repaired = [
                earlier
                for earlier in np.unique(governed_by[selected])
                if earlier >= 0 and rules[earlier].repair_distribution
            ]
            if repaired and rule.lifetime_distribution and not (rule.mttr or rule.repair):
                warn(
                    f"failures[{place}] replaces failures[{repaired[0]}] with its repair, so its elements stay down. "
                    "Give it an mttr, or confirm this with repair: none."
                )
            governed_by[selected] = place
        return governed_by

    def _units(self, spares: Mapping[str, int], has_rule: Bools) -> Ints:
        units, names = np.ones(len(self.elements), np.int32), self.elements.names if spares else ()
        for key, count in spares.items():
            with under("spares", key):
                selected = select(self.elements, key)
                if count and (wholes := set(selected.tolist()) & set(self.elements.whole_of.values())):
                    raise InputError(f"{names[min(wholes)]} has parts. Give them spares, or add another such element.")
                if not has_rule[selected].any():
                    raise InputError("no rule under failures selects this, so a spare would change nothing.")
            units[selected] = 1 + count
        return units

    def _read_rules(self, settings: FaultSettings) -> None:
        rules, self.rule_of = settings.failures, self._governing(settings.failures)
        for place in sorted(set(range(len(rules))) - set(np.unique(self.rule_of).tolist())):
            warn(f"failures[{place}] has no effect: later rules replace it for every element that it selects.")
        if settings.own_failures:
            rules = with_own_rules(self.elements, rules, self.rule_of)
        units, order = self._units(settings.spares or {}, self.rule_of >= 0), np.argsort(self.rule_of, kind="stable")
        bounds = np.searchsorted(self.rule_of[order], np.arange(len(rules) + 1))
        for place, rule in enumerate(rules):
            governed = order[bounds[place] : bounds[place + 1]]
            for count in np.unique(units[governed]).tolist():
                with under("failures", place) if place < len(settings.failures) else under("topology"):
                    self._add_rule(rule, governed[units[governed] == count], count)

    def _add_rule(self, rule: Rule, governed: Ints, units: int) -> None:
        names, suffixes = self.elements.names, ["", *(f"\0spare {number}" for number in range(1, units))]
        keys = keys_of(names[element] + suffix for element in governed.tolist() for suffix in suffixes)
        if rule.lifetime_distribution:
            renewals = self._clocks(rule, rule.lifetime_distribution, keys)
            # Controllers belong to rival designs. If they took crews, listing one plane would change another.
            apart = np.isin(governed, self.elements.controllers)
            for part, crew in ((~apart, renewals.crew), (apart, None)):
                if part.any():
                    own = replace(renewals, keys=keys[np.repeat(part, units)], crew=crew)
                    self.renewal_sources.append(IndependentFailures(own, governed[part], units))
        elif rule.probability:
            self.static_sources.append(StaticFailures(governed, keys[::units], rule.probability, rule.silent, units))

    def _clocks(self, settings: Repairable, lifetime: Distribution, keys: Ints) -> RenewalProcesses:
        repair, crew = settings.repair_distribution, settings.crew
        if isinstance(lifetime, Bare):
            wait = DURATION.write(lifetime.value)
            warn(
                f"A lifetime or strikes of {wait} means exactly {wait}, every time. For an average write "
                f"{{law: exponential, mean: {wait}}}, or confirm it with {{law: fixed, value: {wait}}}."
            )
        if crew is not None and crew not in self.crews:
            named = [name for name in self.crews if name != _ALL]
            hint = suggestion(crew, named) if named else f"Add crews: {{{crew}: 2}} to the scenario."
            raise InputError(f"no crew is named {crew}. {hint}", "crew")
        if self.steady and (repair is None or np.isinf(lifetime.expectation + repair.expectation)):
            raise InputError("this has no steady state, which needs a repair and finite means. Use start: new.")
        return RenewalProcesses(
            keys, lifetime, repair, settings.silent, _ALL if repair and _ALL in self.crews else crew
        )

    def _check_crews(self) -> None:
        for crew in self.crews:
            if not any(source.renewals.crew == crew for source in self.renewal_sources):
                hint = f"Add crew: {crew} to a rule or risk group." if crew else "Add mttr or repair to a rule."
                raise InputError(f"no repair needs {crew or 'a crew'}. {hint}", "crews")
        if self.crews and self.steady and not self.warmup:
            raise InputError(
                "the queue for crews has no known steady state. Add a warmup, long against the repair times.", "start"
            )
        repairs = [
            s.renewals.repair.expectation
            for s in self.renewal_sources
            if s.renewals.repair and s.renewals.crew is not None
        ]
        if self.steady and self.warmup < ticks(10 * max(repairs, default=0)):
            warn("The warmup is under ten repairs long: the queue for crews may not be steady.")
