"""The settings of `improve`, and the spares and new links that they allow."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from netfate.arrays import Bools
from netfate.diagnostics import warn
from netfate.errors import InputError, under
from netfate.network.selection import Selector, select
from netfate.reliability.structure import Structure
from netfate.settings import AS_WRITTEN, Count, Pair, Positive, Settings, Share, changed_keys, read_by, read_pair
from netfate.studies.base import Model

MAX_CANDIDATE_LINKS = 2000


class Price(Settings):
    """The cost of a spare for each selected element. A later entry replaces an earlier one."""

    select: Selector
    """The elements whose spares have this cost."""
    cost: Positive
    """The cost of one spare, in the unit of the budget."""


class Candidate(Settings):
    """A link that could be added."""

    ends: Pair
    """The two nodes that the link would join."""
    cost: Positive = 1
    """The cost of the link, in the unit of the budget."""


def _read_links(value: Any) -> str | list[Candidate]:
    if value == "all":
        return "all"
    if not isinstance(value, list):
        raise InputError("write all, or list the links, as in [a--b, {ends: c--d, cost: 5}].")
    return [_read_candidate(entry, index) for index, entry in enumerate(value)]


def _read_candidate(value: Any, index: int) -> Candidate:
    with under(index):
        return Candidate.model_validate(value if isinstance(value, Mapping) else {"ends": read_pair(value)})


class Option(NamedTuple):
    """One thing that a design can add: a spare of the element with this name, or a new link."""

    name: str
    cost: float
    max_count: int
    """How often a design may take this option."""
    ends: tuple[str, str] | None = None
    """The two nodes of a new link. A spare has None."""


class Improve(Settings):
    """Choose spares and new links: the best that the budget buys, or the cheapest that reach the target."""

    budget: Positive | None = None
    """The largest total cost of the spares and links. Each costs 1 unless another cost is given."""
    target: Share | None = None
    """The availability to reach, such as 99.999%."""
    duplicate: Selector = None
    """The elements that may get spares. By default all may, unless `links` is given."""
    most_spares: Annotated[Count, Field(le=20)] = 2
    """The largest number of spares that may be added to one element."""
    costs: list[Price] = []  # noqa: RUF012
    """The costs of spares. A spare that no entry selects costs 1."""
    links: Annotated[Any, read_by(_read_links, Literal["all"], list[Pair | Candidate]), AS_WRITTEN] = None
    """The links that may be added, or `all` for every pair of switches that has no link."""

    @model_validator(mode="after")
    def _has_budget_or_target(self) -> Self:
        if self.budget is None and self.target is None:
            raise InputError("give a budget, a target such as 99.999%, or both.")
        return self

    def options(self, model: Model, structure: Structure) -> list[Option]:
        """Check the settings against the model, and return the options: first the spares, and then the links."""
        with under("links"):
            links = list(self._link_options(model))
        return [*self._spare_options(model, structure), *links]

    def _spare_options(self, model: Model, structure: Structure) -> Iterator[Option]:
        elements, costs = model.elements, np.ones(len(model.elements))
        for index, price in enumerate(self.costs):
            with under("costs", index, "select"):
                costs[select(elements, price.select)] = price.cost
        if self.duplicate is None and self.links:
            for key in changed_keys(self, ("costs", "most_spares").__contains__):
                warn(
                    f"improve ignores {key}, since duplicate offers no spares. A new link's price is "
                    f"{{ends: a--b, cost: 3}}."
                )
            return
        fallible = {variable.name for variable in structure.variables if variable.kind == "failure"}
        with_parts = set(elements.whole_of.values())
        with under("duplicate"):
            selected = range(len(elements)) if self.duplicate is None else select(elements, self.duplicate).tolist()
            eligible = [index for index in selected if elements.names[index] in fallible and index not in with_parts]
            if not eligible:
                raise InputError("nothing here can have a spare, which takes a rule under failures and no parts.")
        for element in eligible:
            yield Option(elements.names[element], float(costs[element]), self.most_spares)

    def _link_options(self, model: Model) -> Iterator[Option]:
        network, candidates = model.elements.network, self.links or []
        linked = {frozenset(ends) for ends in network.ends.tolist()}
        if self.links == "all":
            switches = np.flatnonzero(~network.is_server).tolist()
            between_switches = sum(not network.is_server[list(ends)].any() for ends in linked)
            if math.comb(len(switches), 2) - between_switches > MAX_CANDIDATE_LINKS:
                raise InputError(f"there are more than {MAX_CANDIDATE_LINKS:,} pairs to try. List the links.")
            pairs = (pair for pair in combinations(switches, 2) if frozenset(pair) not in linked)
            candidates = [Candidate.model_construct(ends=[network.names[end] for end in pair]) for pair in pairs]
        for index, candidate in enumerate(candidates):
            with under(index):
                if (ends := frozenset(map(network.node, candidate.ends))) in linked:
                    raise InputError("these two are linked already, or listed twice. For a second link, use duplicate.")
            linked.add(ends)
        if candidates:
            _check_new_links_can_fail(model, candidates)
        for candidate in candidates:
            yield Option("--".join(candidate.ends), candidate.cost, 1, (candidate.ends[0], candidate.ends[1]))


def _check_new_links_can_fail(model: Model, candidates: list[Candidate]) -> None:
    """Refuse a new link that has no rule for itself or for a part, unless none of the present links has one either."""
    has_rule = _links_with_rules(model.with_links([candidate.ends for candidate in candidates]))
    present, new = np.split(has_rule, [model.elements.network.link_count])
    if present.any() and not new.all():
        name = "--".join(candidates[new.argmin()].ends)
        raise InputError(f"no rule selects the new link {name}, so it would never fail. Add one for links.")


def _links_with_rules(model: Model) -> Bools:
    """Return for each link whether a failure rule selects it, or one of its parts."""
    has_rule = model.faults.rule_of >= 0
    has_rule[[whole for part, whole in model.elements.whole_of.items() if has_rule[part]]] = True
    return has_rule[model.elements.links]
