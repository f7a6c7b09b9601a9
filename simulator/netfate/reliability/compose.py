"""The decision diagram of a whole service, over the variables of a structure."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from netfate.kernels.diagrams import DOWN, FULL, UP, Store, absorb, at_least, choose, extract, node_for
from netfate.network.service import AtLeast, Connected, Requirement, walk
from netfate.reliability.connectivity import Diagram, Sweep, TooLargeError, pieces_of
from netfate.reliability.structure import Structure

_STORED_SIZE = 4
"""A node in a store takes about so many times the memory of one in a sweep."""


def diagram_of(structure: Structure, service: Requirement, most_nodes: int) -> Diagram:
    """Its levels are variables."""
    network, parts = structure.elements.network, list(walk(service))
    named = [part for part in parts if isinstance(part, int)]
    pieces = {part: pieces_of(network, part) for part in parts if isinstance(part, Connected)}
    if not pieces:
        orders = dict.fromkeys([tuple(named), tuple(_by_host(structure, named, {}))])
        for limit in (most_nodes // 200, most_nodes):
            for order in orders:
                with suppress(TooLargeError):
                    return Formulas(structure, _variables(structure, order), limit).service(parts, {})
        raise TooLargeError
    sweep = Sweep(network, structure.holds, {node for part in pieces for node in part.nodes})
    if len(parts) == 1 and len(own := next(iter(pieces.values()))) == 1:
        holds = [structure.holds[element] for element in sweep.elements if element in structure.holds]
        if all(len(held) == len(held[0]) == 1 for held in holds) and len({held[0] for held in holds}) == len(holds):
            diagram = sweep.diagram(own[0], most_nodes)
            return diagram._replace(levels=[structure.holds[element][0][0] for element in diagram.levels])
    places = {element: place for place, element in enumerate(sweep.elements)}
    places |= {node: places[own] for node, own in enumerate(sweep.merged.tolist()) if own in places}
    formulas = Formulas(structure, _variables(structure, _by_host(structure, [*places, *named], places)), most_nodes)
    roots = {
        part: formulas.all_of(formulas.absorbed(sweep.diagram(piece, most_nodes // _STORED_SIZE)) for piece in own)
        for part, own in pieces.items()
    }
    return formulas.service(parts, roots)


def _by_host(structure: Structure, elements: Sequence[int], places: dict[int, int]) -> list[int]:
    """A component follows the last node or link that it needs. One that needs none goes with its first user."""
    needs, key = structure.elements.needs, dict[int, float](places)
    for place, element in enumerate(elements, len(elements)):
        if element not in needs:
            key.setdefault(element, place)
    for component, needed in needs.items():
        if anchors := [key[own] for own in needed if own in key]:
            key[component] = max(anchors)
    anchored = set(key)
    for component, needed in reversed(needs.items()):
        for own in set(needed) - anchored:
            key[own] = min(key.get(own, np.inf), key.get(component, np.inf))
    return sorted(dict.fromkeys(elements), key=lambda element: key.get(element, np.inf))


def _variables(structure: Structure, elements: Iterable[int]) -> list[int]:
    """Each comes with the first element that it bears on, and a strike brings all its aims."""
    held = (variable for element in elements for hold in structure.holds.get(element, ()) for variable in hold)
    return list(dict.fromkeys(own for variable in held for own in (variable, *structure.aims.get(variable, ()))))


class Formulas:
    """Diagrams over one order of variables, each given by its root."""

    def __init__(self, structure: Structure, variables: list[int], most_nodes: int) -> None:
        self._structure, self._variables = structure, variables
        self._store = store = Store.of(len(variables), most_nodes // _STORED_SIZE)
        self._is_up = {variable: node_for(store, level, UP, DOWN) for level, variable in enumerate(variables)}
        for aims in (aims for strike, aims in structure.aims.items() if strike in self._is_up):
            undecided = UP  # the strike falls on the first target whose level is down
            for aim in aims:
                own = self._is_up[aim]
                self._is_up[aim], undecided = choose(store, undecided, own, UP), self.all_of([undecided, own])
        self._elements: dict[int, int] = {}

    def at_least(self, count: int, roots: Sequence[int]) -> int:
        if (root := at_least(self._store, count, np.array(roots, np.int64))) == FULL:
            raise TooLargeError
        return root

    def all_of(self, roots: Iterable[int]) -> int:
        return self.at_least(len(own := list(roots)), own)

    def none_complete(self, sets: Iterable[Iterable[int]]) -> int:
        """Each of these sets has a variable that is up."""
        return self.all_of(self.at_least(1, [self._is_up[variable] for variable in own]) for own in sets)

    def element(self, element: int) -> int:
        if element not in self._elements:
            self._elements[element] = self.none_complete(self._structure.holds.get(element, ()))
        return self._elements[element]

    def absorbed(self, diagram: Diagram) -> int:
        """One whose levels are elements."""
        meanings = np.array([self.element(element) for element in diagram.levels], np.int64)
        return absorb(self._store, diagram.nodes, diagram.root, meanings)

    def service(self, parts: Sequence[Requirement], connected: dict[Connected, int]) -> Diagram:
        """Of the last part."""
        roots: dict[Requirement, int] = {}
        for part in parts:
            if isinstance(part, AtLeast):
                roots[part] = self.at_least(part.count, [roots[own] for own in part.parts])
            else:
                roots[part] = connected[part] if isinstance(part, Connected) else self.element(part)
        return self.diagrams([roots[parts[-1]]])[0]

    def diagrams(self, roots: Sequence[int]) -> list[Diagram]:
        """They share their nodes."""
        nodes, numbers = extract(self._store, np.array(roots, np.int64))
        return [Diagram(nodes, root, self._variables) for root in numbers.tolist()]
