"""The single failures that an overlay should survive, and what each does to a routing."""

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

_MOST_PATTERNS = 200_000


class Threat(NamedTuple):
    """An element's own failure, or a risk group's strike on one of its targets."""

    cause: int
    name: str
    chance: float
    blows: list[tuple[float, list[int]]]
    """For each member, the chance that it is hit, and the physical links that go with it."""

    @property
    def links(self) -> list[int]:
        return sorted({link for _, links in self.blows for link in links})

    def by_member(self) -> list["Threat"]:
        return [self._replace(chance=self.chance * hit, blows=[(1, links)]) for hit, links in self.blows if links]


def threats_of(structure: Structure, down: Floats) -> list[Threat]:
    elements, variables = structure.elements, structure.variables
    blows: dict[tuple[int, ...], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for element, holds in sorted(structure.holds.items()):
        if element < elements.links.stop:
            is_link = element in elements.links
            links = [element - elements.links.start] if is_link else (elements.network.ports(element) // 2).tolist()
            for hold in holds:
                is_chancy = variables[hold[-1]].kind == "hit"
                blows[hold[: len(hold) - is_chancy]][hold[-1] if is_chancy else -1] += links
    found = (
        Threat(
            key[0],
            variables[key[-1]].name,
            float(down[list(key)].prod()),
            [(1 if hit < 0 else float(down[hit]), links) for hit, links in own.items()],
        )
        for key, own in blows.items()
    )
    return [threat for threat in found if threat.chance and threat.links]


def weights_of(threats: Sequence[Threat]) -> Floats:
    """-ln(1 - chance). What is sure to fail weighs more than all else together."""
    weights = np.array([-math.log1p(-own.chance) if own.chance < 1 else np.nan for own in threats])
    return np.nan_to_num(weights, nan=1 + np.nansum(weights))


class Exposure:
    """Sets of logical links are the bits of a number."""

    def __init__(self, layers: Layers, threats: Sequence[Threat]) -> None:
        self.layers, self.threats, self.weights = layers, threats, weights_of(threats)
        self.links = [threat.links for threat in threats]
        self.at: dict[int, list[int]] = defaultdict(list)
        """The threats to each physical link."""
        for number, links in enumerate(self.links):
            for link in links:
                self.at[link].append(number)
        self.parts_without = cache(self._parts_without)

    def _parts_without(self, dead: int) -> list[int]:
        return self.layers.parts(link for link in range(len(self.layers.ends)) if not dead >> link & 1)

    def is_cut(self, dead: int) -> bool:
        return len(set(self.parts_without(dead))) > 1

    def met_by(self, route: Route) -> set[int]:
        return {threat for link in route for threat in self.at.get(link, ())}

    def dead(self, routes: Sequence[Route]) -> dict[int, int]:
        """The logical links that each threat can take, if any."""
        dead: dict[int, int] = defaultdict(int)
        for link, route in enumerate(routes):
            for threat in self.met_by(route):
                dead[threat] |= 1 << link
        return dead

    def critical(self, routes: Sequence[Route]) -> list[int]:
        return sorted(threat for threat, dead in self.dead(routes).items() if self.is_cut(dead))

    def risk(self, threats: Iterable[int]) -> float:
        return float(f"{math.fsum(self.weights[own] for own in threats):.12g}")

    def chances(self, routes: Sequence[Route], is_fatal: Callable[[int], bool]) -> dict[int, float]:
        """For each threat that can be fatal, the chance that it happens and is so by itself."""
        riding: dict[int, int] = defaultdict(int)
        for link, route in enumerate(routes):
            for over in route:
                riding[over] |= 1 << link
        fatal = (threat for threat, dead in sorted(self.dead(routes).items()) if is_fatal(dead))
        return {own: self.threats[own].chance * _fatal_share(self.threats[own], riding, is_fatal) for own in fatal}

    def survival(self, routes: Sequence[Route], is_fatal: Callable[[int], bool]) -> float:
        """The chance that no cause is fatal by itself. The targets of one strike exclude each other."""
        by_cause: dict[int, float] = defaultdict(float)
        for threat, chance in self.chances(routes, is_fatal).items():
            by_cause[self.threats[threat].cause] += chance
        return math.prod((max(1 - chance, 0.0) for chance in by_cause.values()), start=1.0)


def _fatal_share(threat: Threat, riding: dict[int, int], is_fatal: Callable[[int], bool]) -> float:
    patterns, fatal = {0: 1.0}, 0.0
    for hit, links in threat.blows:
        taken, following = 0, defaultdict[int, float](float)
        for link in links:
            taken |= riding[link]
        for dead, chance in patterns.items():
            following[dead] += chance * (1 - hit)
            if is_fatal(dead | taken):
                fatal += chance * hit
            else:
                following[dead | taken] += chance * hit
        patterns = {dead: chance for dead, chance in following.items() if chance}
        if len(patterns) > _MOST_PATTERNS:
            raise InputError(
                f"{threat.name} can hit the overlay in over {_MOST_PATTERNS:,} ways, the limit. Give it hit: 1.",
                "risk_groups",
            )
    return fatal
