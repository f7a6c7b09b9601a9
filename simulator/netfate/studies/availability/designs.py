"""What could be added to a network, and how available each choice would make the service."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import combinations
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from netfate.arrays import Floats, Ints
from netfate.errors import InputError, under
from netfate.network.selection import Selector, select
from netfate.reliability.exact import Exact
from netfate.reliability.structure import Structure
from netfate.settings import AS_WRITTEN, Count, Pair, Positive, Settings, Share, read_by, read_pair
from netfate.studies.base import Model

MOST_LINKS = 2000


class Price(Settings):
    """What a spare of each selected element costs. A later entry replaces an earlier one."""

    select: Selector
    cost: Positive


class Candidate(Settings):
    """A link that could be added."""

    ends: Pair
    cost: Positive = 1


def _read_links(given: Any) -> str | list[Candidate]:
    if given == "all":
        return "all"
    if not isinstance(given, list):
        raise InputError("write all, or list the links, as in [a--b, {ends: c--d, cost: 5}].")
    return [_read_candidate(own, place) for place, own in enumerate(given)]


def _read_candidate(given: Any, place: int) -> Candidate:
    with under(place):
        return Candidate.model_validate(given if isinstance(given, Mapping) else {"ends": read_pair(given)})


class Option(NamedTuple):
    name: str
    cost: float
    most: int
    ends: tuple[str, str] | None = None
    """Those of a new link. Otherwise it is a spare of the element so named."""


class Improve(Settings):
    """Choose spares and new links: the best that the budget buys, or the cheapest that reach the target."""

    budget: Positive | None = None
    target: Share | None = None
    duplicate: Selector = None
    """The elements that may get spares; by default all, unless there are links to choose from."""
    most_spares: Annotated[Count, Field(le=20)] = 2
    """How many each may get."""
    costs: list[Price] = []  # noqa: RUF012
    links: Annotated[Any, read_by(_read_links, Literal["all"], list[Pair | Candidate]), AS_WRITTEN] = None
    """Links that may be added, or `all` for every two switches without one."""

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.budget is None and self.target is None:
            raise InputError("give a budget, a target such as 99.999%, or both.")
        return self

    def options(self, model: Model, structure: Structure) -> list[Option]:
        with under("links"):
            links = list(self._links(model))
        return [*self._spares(model, structure), *links]

    def _spares(self, model: Model, structure: Structure) -> Iterator[Option]:
        elements, costs = model.elements, np.ones(len(model.elements))
        for place, price in enumerate(self.costs):
            with under("costs", place, "select"):
                costs[select(elements, price.select)] = price.cost
        if self.duplicate is None and self.links:
            return
        failing, wholes = (
            {own.name for own in structure.variables if own.kind == "own"},
            set(elements.whole_of.values()),
        )
        with under("duplicate"):
            chosen = range(len(elements)) if self.duplicate is None else select(elements, self.duplicate).tolist()
            if not (able := [own for own in chosen if elements.names[own] in failing and own not in wholes]):
                raise InputError("nothing here can have a spare, which takes a rule under failures and no parts.")
        yield from (Option(elements.names[own], float(costs[own]), self.most_spares) for own in able)

    def _links(self, model: Model) -> Iterator[Option]:
        network, candidates = model.elements.network, self.links or []
        linked = {frozenset(ends) for ends in network.ends.tolist()}
        if self.links == "all":
            switches = np.flatnonzero(~network.is_server).tolist()
            if math.comb(len(switches), 2) - len(linked) > MOST_LINKS:
                raise InputError(f"there are more than {MOST_LINKS:,} pairs to try. List the links.")
            pairs = (pair for pair in combinations(switches, 2) if frozenset(pair) not in linked)
            candidates = [Candidate.model_construct(ends=[network.names[end] for end in pair]) for pair in pairs]
        for place, candidate in enumerate(candidates):
            with under(place):
                if (ends := frozenset(map(network.node, candidate.ends))) in linked:
                    raise InputError("these two are linked already, or listed twice. For a second link, use duplicate.")
            linked.add(ends)
        if candidates:
            extended = model.with_links([candidate.ends for candidate in candidates])
            rules = extended.faults.rule_of[extended.elements.links][network.link_count :]
            if (rules < 0).any() and (model.faults.rule_of[model.elements.links] >= 0).any():
                name = "--".join(candidates[rules.argmin()].ends)
                raise InputError(f"no rule selects the new link {name}, so it would never fail. Add one for links.")
        for candidate in candidates:
            yield Option("--".join(candidate.ends), candidate.cost, 1, (candidate.ends[0], candidate.ends[1]))


Design = tuple[int, ...]
"""The options taken, in rising order, and each as often as it is taken."""


class Designs:
    """Spares only change the chances on a diagram. Each set of new links needs a diagram of its own."""

    def __init__(self, model: Model, options: list[Option], given: Exact, solve: Callable[[Model], Exact]) -> None:
        self.options, self._model, self._given, self._solve = options, model, given, solve
        self._with_links = lru_cache(2)(self._build)
        self._known: dict[Design, float] = {}
        self.effort = (len(given) + 5000) * (100 if any(option.ends for option in options) else 1)
        """Of judging one design, in nodes weighed."""

    def _build(self, links: tuple[tuple[str, str], ...]) -> tuple[Exact, Floats, Ints]:
        """With the units' chances, and the variable of each option for a spare."""
        exact = self._solve(self._model.with_links(links)) if links else self._given
        numbers = {
            variable.name: own for own, variable in enumerate(exact.structure.variables) if variable.kind == "own"
        }
        return (
            exact,
            exact.structure.unit_chances(),
            np.array([numbers[o.name] for o in self.options if not o.ends], int),
        )

    def _prepared(self, design: Design) -> tuple[Exact, Floats, Floats, Ints]:
        exact, each, variables = self._with_links(tuple(ends for own in design if (ends := self.options[own].ends)))
        units = exact.structure.units.copy()
        for own in design:
            if own < len(variables):
                units[variables[own]] += 1
        return exact, each**units, each, variables

    def cost(self, design: Design) -> float:
        return float(f"{math.fsum(self.options[own].cost for own in design):.12g}")

    def unavailability(self, design: Design) -> float:
        if design not in self._known:
            exact, down, _, _ = self._prepared(design)
            self._known[design] = exact.chance(down)
        return self._known[design]

    def spare_gains(self, design: Design) -> Floats:
        """What one more spare saves, for the options that are spares. They come first."""
        exact, down, each, variables = self._prepared(design)
        return (exact.slopes(down)[2] * down * (1 - each))[variables] if len(variables) else np.zeros(0)
