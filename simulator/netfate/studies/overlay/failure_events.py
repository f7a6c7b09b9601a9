"""The single failure events that an overlay should survive, and what each event does to a routing."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats
from netfate.errors import InputError
from netfate.network.overlay import Layers, Route
from netfate.reliability.structure import Structure

LinkSet = int
"""A set of logical links as a bit mask: bit `i` is set if the set has link `i`."""

_MAX_OUTCOMES = 200_000
"""The limit on the different sets of logical links that one strike may take down without being fatal."""
_CERTAIN_HIT = -1
"""The key for the members that an event always hits, which have no variable for being hit."""


class MemberHit(NamedTuple):
    """What an event does to one member of a risk group, or to all the elements that it is sure to take down."""

    probability: float
    """The probability of the hit, given that the event happens."""
    physical_links: list[int]
    """The physical links that the hit takes down."""


class FailureEvent(NamedTuple):
    """The independent failure of an element, or a risk group's strike on one of its targets."""

    cause: int
    """The variable of the failure or of the strike. Events with the same cause exclude each other."""
    name: str
    probability: float
    member_hits: list[MemberHit]

    @property
    def physical_links(self) -> list[int]:
        """The physical links that the event can take down, in order."""
        return sorted({physical_link for hit in self.member_hits for physical_link in hit.physical_links})

    def split_by_member(self) -> list["FailureEvent"]:
        """Return one event for each member hit, with the probability that this hit happens."""
        return [
            self._replace(
                probability=self.probability * hit.probability, member_hits=[MemberHit(1, hit.physical_links)]
            )
            for hit in self.member_hits
            if hit.physical_links
        ]


def failure_events_of(structure: Structure, down_probability: Floats) -> list[FailureEvent]:
    """Return the events that can take a physical link down, given the probability that each variable is down."""
    elements, variables = structure.elements, structure.variables
    # An event is identified by the variables that are all down in it, and a member hit by its further variable.
    links_by_hit: dict[tuple[int, ...], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for element, conditions in sorted(structure.element_cuts.items()):
        if element >= elements.links.stop:
            continue
        if element in elements.links:
            physical_links = [element - elements.links.start]
        else:
            physical_links = (elements.network.ports(element) // 2).tolist()
        for condition in conditions:
            if variables[condition[-1]].kind == "hit":
                links_by_hit[condition[:-1]][condition[-1]] += physical_links
            else:
                links_by_hit[condition][_CERTAIN_HIT] += physical_links
    events = (
        FailureEvent(
            event_variables[0],
            variables[event_variables[-1]].name,
            float(down_probability[list(event_variables)].prod()),
            [
                MemberHit(1 if hit == _CERTAIN_HIT else float(down_probability[hit]), links)
                for hit, links in hits.items()
            ],
        )
        for event_variables, hits in links_by_hit.items()
    )
    return [event for event in events if event.probability and event.physical_links]


def link_set(links: Iterable[int]) -> LinkSet:
    """Return the set of these logical links, of which no two may be the same."""
    return sum(1 << link for link in links)


def links_carried(routes: Sequence[Route]) -> defaultdict[int, LinkSet]:
    """Return the logical links that each physical link carries."""
    carried: defaultdict[int, LinkSet] = defaultdict(int)
    for link, route in enumerate(routes):
        for physical_link in route:
            carried[physical_link] |= 1 << link
    return carried


class FailureAnalysis:
    """What the failure events do to any routing of an overlay. An event is known by its index in `events`.

    The searches minimise the *risk*: the sum of -ln(1 - probability) over the critical events. If the events are
    independent and never miss a member, the survivable probability is exp(-risk).
    """

    def __init__(self, layers: Layers, events: Sequence[FailureEvent]) -> None:
        self.layers, self.events = layers, events
        self.weights = _weights_of(events)
        """What each event adds to the risk if it is critical."""
        self.event_links = [event.physical_links for event in events]
        """The physical links that each event can take down."""
        self._events_at: dict[int, list[int]] = defaultdict(list)
        for event, physical_links in enumerate(self.event_links):
            for physical_link in physical_links:
                self._events_at[physical_link].append(event)
        self.components_without = cache(self._components_without)

    def _components_without(self, lost: LinkSet) -> list[int]:
        """Return the label of each logical node's connected component, after the loss of these logical links."""
        return self.layers.component_labels(link for link in range(len(self.layers.ends)) if not lost >> link & 1)

    @property
    def risk_is_approximate(self) -> bool:
        """Whether some strike may miss a member or has several targets, so that the lowest risk may not be the best."""
        shares_cause = len({event.cause for event in self.events}) < len(self.events)
        return shares_cause or any(hit.probability < 1 for event in self.events for hit in event.member_hits)

    def is_cut(self, lost: LinkSet) -> bool:
        """Return whether the loss of these logical links disconnects the overlay."""
        return len(set(self.components_without(lost))) > 1

    def events_on(self, route: Route) -> set[int]:
        """Return the events that can break a route."""
        return {event for physical_link in route for event in self._events_at.get(physical_link, ())}

    def links_lost(self, routes: Sequence[Route]) -> dict[int, LinkSet]:
        """Return the logical links that each event can take down, for the events that can take any."""
        lost: dict[int, LinkSet] = defaultdict(int)
        for link, route in enumerate(routes):
            for event in self.events_on(route):
                lost[event] |= 1 << link
        return lost

    def critical_events(self, routes: Sequence[Route]) -> list[int]:
        """Return the events that disconnect the overlay if they hit all their members."""
        return sorted(event for event, lost in self.links_lost(routes).items() if self.is_cut(lost))

    def risk(self, events: Iterable[int]) -> float:
        """Return the sum of these events' weights."""
        return without_rounding_noise(math.fsum(self.weights[event] for event in events))

    def fatal_probabilities(self, routes: Sequence[Route], is_fatal: Callable[[LinkSet], bool]) -> dict[int, float]:
        """Return, for each event that can be fatal, the probability that it happens and is fatal by itself."""
        carried = links_carried(routes)
        return {
            event: self.events[event].probability
            * _conditional_fatal_probability(self.events[event], carried, is_fatal)
            for event, lost in sorted(self.links_lost(routes).items())
            if is_fatal(lost)
        }

    def survival_probability(self, routes: Sequence[Route], is_fatal: Callable[[LinkSet], bool]) -> float:
        """Return the probability that no event is fatal by itself. The targets of one strike exclude each other."""
        by_cause: dict[int, float] = defaultdict(float)
        for event, probability in self.fatal_probabilities(routes, is_fatal).items():
            by_cause[self.events[event].cause] += probability
        return math.prod((max(1 - probability, 0.0) for probability in by_cause.values()), start=1.0)

    def survivable_probability(self, routes: Sequence[Route]) -> float:
        """Return the probability that no event disconnects the overlay by itself."""
        return self.survival_probability(routes, self.is_cut)


def without_rounding_noise(total: float) -> float:
    """Round a sum to 12 significant digits, so that sums which differ only by rounding errors compare as equal."""
    return float(f"{total:.12g}")


def _weights_of(events: Sequence[FailureEvent]) -> Floats:
    """Return -ln(1 - probability) for each event. A certain event weighs more than all uncertain events together."""
    weights = np.array([-math.log1p(-event.probability) if event.probability < 1 else np.nan for event in events])
    return np.nan_to_num(weights, nan=1 + np.nansum(weights))


def _conditional_fatal_probability(
    event: FailureEvent, carried: defaultdict[int, LinkSet], is_fatal: Callable[[LinkSet], bool]
) -> float:
    """Return the probability that an event is fatal, given that it happens.

    This is dynamic programming over the member hits. `outcomes` has the probability of each set of lost logical links
    that is not yet fatal.
    """
    outcomes, fatal_probability = {0: 1.0}, 0.0
    for hit in event.member_hits:
        lost_by_hit = 0
        for physical_link in hit.physical_links:
            lost_by_hit |= carried[physical_link]
        next_outcomes: dict[LinkSet, float] = defaultdict(float)
        for lost, probability in outcomes.items():
            next_outcomes[lost] += probability * (1 - hit.probability)
            if is_fatal(lost | lost_by_hit):
                fatal_probability += probability * hit.probability
            else:
                next_outcomes[lost | lost_by_hit] += probability * hit.probability
        outcomes = {lost: probability for lost, probability in next_outcomes.items() if probability}
        if len(outcomes) > _MAX_OUTCOMES:
            raise InputError(
                f"{event.name} can hit the overlay in over {_MAX_OUTCOMES:,} ways, the limit. Give it hit: 1.",
                "risk_groups",
            )
    return fatal_probability
