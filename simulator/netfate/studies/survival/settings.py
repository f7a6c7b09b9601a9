"""The keys of a survival study, and the failures that they stand for."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, TypeAdapter, model_validator

from netfate.arrays import Ints
from netfate.errors import InputError, plural, under
from netfate.faults.lifetimes import Lifetimes
from netfate.faults.trace import NEVER
from netfate.network.elements import Elements
from netfate.network.selection import Selector, select
from netfate.settings import AS_WRITTEN, Count, Duration, Flag, Settings, Share, read_by
from netfate.studies.base import Model
from netfate.studies.survival.capacity import Capacities
from netfate.studies.survival.decay import Decay, Ordered, Pool, Timed, count_of
from netfate.studies.survival.targets import Order, ranked

MOST_POINTS = 1001


class Also(Settings):
    """Other elements, of which a share is down from the start."""

    fail: Selector
    fer: Share


class Sources(Settings):
    sample: Count
    """Paths are measured from so many accessible servers, drawn anew in each run."""


def _read_paths(given: Any) -> bool | Sources:
    return Sources.model_validate(given) if isinstance(given, dict) else TypeAdapter(Flag).validate_python(given)


def _nodes_and_links(elements: Elements, selector: Selector) -> Ints:
    """Attributes may match components too, but a name must be a node's or a link's."""
    selected = select(elements, selector)
    others = selected[selected >= elements.links.stop]
    if len(others) and (not isinstance(selector, dict) or len(others) == len(selected)):
        name, kind = elements.names[others[0]], elements.kinds[others[0]]
        raise InputError(f"{name} is a {kind}. In a survival study only nodes and links fail.")
    return selected[selected < elements.links.stop]


class SurvivalSettings(Settings):
    misplaced: ClassVar = {
        "horizon": "A survival study goes on until all has failed. To look at set times, give times."
    }

    kind: Literal["survival"]
    fail: Selector = None
    """The elements that fail, and of which the FER is a share. By default all that the scenario's faults take down."""
    order: Order = "random"
    """At random, or targeted: those with the most links first, those that carry most, or as listed."""
    fer: Annotated[list[Share], Field(max_length=MOST_POINTS)] = [0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4]  # noqa: RUF012
    """The failed elements ratios at which the network is measured."""
    times: Annotated[list[Duration], Field(max_length=MOST_POINTS)] = []  # noqa: RUF012
    """The times at which it is measured too."""
    also: list[Also] = []  # noqa: RUF012
    paths: Annotated[bool | Sources, read_by(_read_paths, bool, Sources), AS_WRITTEN] = False
    """Whether to measure the lengths of the shortest paths."""
    capacities: Capacities | None = None

    @model_validator(mode="after")
    def _each_point_once(self) -> Self:
        for key, points in (("fer", self.fer), ("times", self.times)):
            for place, point in enumerate(points):
                if point in points[:place]:
                    raise InputError("this is listed twice.", key, place)
        return self

    def decay(self, model: Model) -> tuple[Decay, list[str]]:
        """How the network falls apart, and what a user should know of that."""
        elements, faults = model.elements, model.faults
        with under("fail"):
            chosen = None if self.fail is None else _nodes_and_links(elements, self.fail)
        pools = self._pools(elements)
        has_faults = bool(faults.renewal_sources or faults.static_sources or len(faults.script.element))
        warnings = ["A survival study ignores maintenance."] * bool(faults.windows)
        decay: Decay
        if has_faults and self.order == "random":
            decay = self._timed(model, chosen, pools, warnings)
        elif chosen is None:
            raise InputError("say what fails: links, switches, servers or any other selection.", "fail")
        elif self.times:
            how = "a targeted order has none" if self.order != "random" else "this needs lifetimes under failures"
            raise InputError(f"{how}. Give a fer in place of times.", "times")
        else:
            warnings += ["A targeted order ignores failures, risk_groups and events."] * has_faults
            decay = Ordered(model.seed, *ranked(elements.network, chosen, self.order), self.fer, pools)
        taken = np.zeros(len(elements), bool)
        taken[decay.counted] = True
        for place, pool in enumerate(pools):
            if len(twice := pool.elements[taken[pool.elements]]):
                raise InputError(f"{elements.names[twice[0]]} has a FER already.", "also", place, "fail")
            taken[pool.elements] = True
        return decay, warnings

    def _pools(self, elements: Elements) -> list[Pool]:
        pools = []
        for place, also in enumerate(self.also):
            with under("also", place, "fail"):
                own = _nodes_and_links(elements, also.fail)
            pools.append(Pool(own, count_of(also.fer, len(own))))
        return pools

    def _timed(self, model: Model, chosen: Ints | None, pools: list[Pool], warnings: list[str]) -> Timed:
        elements, faults = model.elements, model.faults
        if faults.steady or faults.warmup:
            raise InputError("a survival study starts with everything new. Remove start and warmup.")
        in_network = np.arange(len(elements)) < elements.links.stop
        among = in_network if chosen is None else np.isin(np.arange(len(elements)), chosen)
        lifetimes = Lifetimes(faults, among)
        counted = np.flatnonzero(among & lifetimes.fails_later)
        if not len(counted):
            raise InputError(
                "the scenario's faults give none of these a time to fail. Add a rule with an mttf under failures. "
                "Or remove all faults, and put what is down from the start under also.",
                "fail",
            )
        if chosen is not None and len(counted) < len(chosen):
            warnings.append(
                f"The FER leaves out {plural(len(chosen) - len(counted), 'element')} of fail that no fault gives a "
                "time to fail."
            )
        renewal_sources = np.zeros(len(elements), bool)
        for source in faults.renewal_sources:
            renewal_sources[source.elements] = True
        if spared := int((renewal_sources & in_network & ~among).sum()):
            warnings.append(f"Failures and risk groups spare {plural(spared, 'element')} that fail does not select.")
        if any(source.renewals.repair for source in faults.renewal_sources) or (faults.script.end < NEVER).any():
            warnings.append("A survival study ignores repairs: what fails stays down, and a risk group strikes once.")
        mortal = in_network & (lifetimes.fails_later | lifetimes.down_at_first)
        for pool in pools:
            mortal[pool.elements] = True
        return Timed(model.seed, counted, lifetimes, np.flatnonzero(mortal), faults.random, self.fer, self.times, pools)
