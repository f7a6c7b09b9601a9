"""The BDD of a whole service, over the variables of a `Structure`."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from netfate.kernels.bdd import FALSE, TOO_LARGE, TRUE, BddManager, at_least, compose, extract, ite, make_node
from netfate.network.service import AtLeast, Connected, Requirement, walk
from netfate.progress import counted
from netfate.reliability.connectivity import Bdd, FrontierSearch, TooLargeError, terminal_sets
from netfate.reliability.structure import Structure

_MANAGER_OVERHEAD = 4
"""A node in a manager takes about this many times the memory of a node in frontier-based search."""
_TRIAL_DIVISOR = 200
"""Each order of the variables is first tried with the limit divided by this, so that a bad order fails quickly."""


def service_bdd(structure: Structure, service: Requirement, max_nodes: int) -> Bdd:
    """Build the BDD of a service, whose levels are variables. Raise `TooLargeError` if it does not fit."""
    network, parts = structure.elements.network, list(walk(service))
    named_elements = [part for part in parts if isinstance(part, int)]
    sets_of = {part: terminal_sets(network, part) for part in parts if isinstance(part, Connected)}
    if not sets_of:
        return _block_diagram_bdd(structure, parts, named_elements, max_nodes)
    search = FrontierSearch(network, structure.element_cuts, {node for part in sets_of for node in part.nodes})
    if len(parts) == 1:
        (sets,) = sets_of.values()
        if len(sets) == 1 and _fail_independently(structure, search.elements):  # Then no manager is needed.
            bdd = search.bdd(sets[0], max_nodes)
            return bdd._replace(levels=[structure.element_cuts[element][0][0] for element in bdd.levels])
    positions = {element: position for position, element in enumerate(search.elements)}
    positions |= {
        node: positions[representative]
        for node, representative in enumerate(search.representative.tolist())
        if representative in positions
    }
    elements = _ordered_by_host(structure, [*positions, *named_elements], positions)
    builder = BddBuilder(structure, _variable_order(structure, elements), max_nodes)
    connected_roots = {
        part: builder.all_of(
            builder.composed(search.bdd(nodes, max_nodes // _MANAGER_OVERHEAD))
            for nodes in counted(sets, "sets of terminals")
        )
        for part, sets in sets_of.items()
    }
    return builder.service(parts, connected_roots)


def _block_diagram_bdd(structure: Structure, parts: list[Requirement], elements: list[int], max_nodes: int) -> Bdd:
    """Build the BDD of a service that needs no connectivity. Try the elements in the order named, and by host."""
    orders = dict.fromkeys([tuple(elements), tuple(_ordered_by_host(structure, elements, {}))])
    for limit in (max_nodes // _TRIAL_DIVISOR, max_nodes):
        for order in orders:
            with suppress(TooLargeError):
                return BddBuilder(structure, _variable_order(structure, order), limit).service(parts, {})
    raise TooLargeError


def _fail_independently(structure: Structure, elements: Iterable[int]) -> bool:
    """Return whether each of these elements that can fail depends on one variable, which no other of them shares."""
    cuts_by_element = [structure.element_cuts[element] for element in elements if element in structure.element_cuts]
    if not all(len(cuts) == len(cuts[0]) == 1 for cuts in cuts_by_element):
        return False
    return len({cuts[0] for cuts in cuts_by_element}) == len(cuts_by_element)


def _ordered_by_host(structure: Structure, elements: Sequence[int], positions: dict[int, int]) -> list[int]:
    """Order elements so that a component follows the last node or link that it needs.

    A component that needs neither goes with the first component that needs it. The elements in `positions` come first.
    """
    needs, key = structure.elements.needs, dict[int, float](positions)
    for position, element in enumerate(elements, len(elements)):
        if element not in needs:
            key.setdefault(element, position)
    for component, needed in needs.items():
        if anchors := [key[element] for element in needed if element in key]:
            key[component] = max(anchors)
    anchored = set(key)
    for component, needed in reversed(needs.items()):
        for element in set(needed) - anchored:
            key[element] = min(key.get(element, np.inf), key.get(component, np.inf))
    return sorted(dict.fromkeys(elements), key=lambda element: key.get(element, np.inf))


def _variable_order(structure: Structure, elements: Iterable[int]) -> list[int]:
    """Order the variables by the first element that each affects. A strike is followed by all its targets."""
    variables = (
        variable for element in elements for cut in structure.element_cuts.get(element, ()) for variable in cut
    )
    with_targets = ((variable, *structure.targets_of.get(variable, ())) for variable in variables)
    return list(dict.fromkeys(variable for group in with_targets for variable in group))


class BddBuilder:
    """Builds BDDs in one manager, over one order of the variables. A BDD under construction is known by its root.

    The targets of a strike exclude each other, but the levels of a BDD are independent. So the strike falls on the
    first target whose level is down, and a target's level has its probability given that no earlier target was chosen.
    """

    def __init__(self, structure: Structure, variables: list[int], max_nodes: int) -> None:
        self._structure, self._variables = structure, variables
        self._manager = manager = BddManager.empty(len(variables), max_nodes // _MANAGER_OVERHEAD)
        self._is_up = {variable: make_node(manager, level, TRUE, FALSE) for level, variable in enumerate(variables)}
        for strike, targets in structure.targets_of.items():
            if strike in self._is_up:
                none_chosen = TRUE
                for target in targets:
                    level_is_up = self._is_up[target]
                    self._is_up[target] = ite(manager, none_chosen, level_is_up, TRUE)
                    none_chosen = self.all_of([none_chosen, level_is_up])
        self._element_roots: dict[int, int] = {}

    def at_least(self, count: int, roots: Sequence[int]) -> int:
        """Return the root of "at least `count` of these are true", or raise `TooLargeError`."""
        if (root := at_least(self._manager, count, np.array(roots, np.int64))) == TOO_LARGE:
            raise TooLargeError
        return root

    def all_of(self, roots: Iterable[int]) -> int:
        """Return the root of "all of these are true"."""
        parts = list(roots)
        return self.at_least(len(parts), parts)

    def no_cut_down(self, cuts: Iterable[Iterable[int]]) -> int:
        """Return the root of "each of these sets has a variable that is up"."""
        return self.all_of(self.at_least(1, [self._is_up[variable] for variable in cut]) for cut in cuts)

    def element(self, element: int) -> int:
        """Return the root of "this element is up"."""
        if element not in self._element_roots:
            self._element_roots[element] = self.no_cut_down(self._structure.element_cuts.get(element, ()))
        return self._element_roots[element]

    def composed(self, bdd: Bdd) -> int:
        """Turn a BDD whose levels are elements into one over the variables, and return its root or `TOO_LARGE`."""
        substitutes = np.array([self.element(element) for element in bdd.levels], np.int64)
        return compose(self._manager, bdd.nodes, bdd.root, substitutes)

    def service(self, parts: Sequence[Requirement], connected_roots: dict[Connected, int]) -> Bdd:
        """Return the BDD of the last requirement. Each requirement must come after its parts."""
        roots: dict[Requirement, int] = {}
        for part in parts:
            if isinstance(part, AtLeast):
                roots[part] = self.at_least(part.count, [roots[inner] for inner in part.parts])
            else:
                roots[part] = connected_roots[part] if isinstance(part, Connected) else self.element(part)
        return self.extract([roots[parts[-1]]])[0]

    def extract(self, roots: Sequence[int]) -> list[Bdd]:
        """Copy these BDDs out of the manager. The copies share one array of nodes."""
        nodes, new_roots = extract(self._manager, np.array(roots, np.int64))
        return [Bdd(nodes, root, self._variables) for root in new_roots.tolist()]
