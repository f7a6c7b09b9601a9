"""The cost and the exact unavailability of a design, which is a choice of spares and new links."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.reliability.exact import Exact
from netfate.studies.availability.improve import Option
from netfate.studies.base import Model

Design = tuple[int, ...]
"""The indices of the chosen options, in rising order. An index appears as often as its option is taken."""

_EVALUATION_OVERHEAD = 5000
"""The fixed cost of evaluating a design, as a number of BDD nodes."""
_BUILD_FACTOR = 100
"""Building a BDD is taken to cost this many evaluations of it."""


class _SolvedNetwork(NamedTuple):
    """The network with one set of new links."""

    solver: Exact
    unit_unavailabilities: Floats
    """The probability that one unit of each variable is down."""
    units: Ints
    """The units of each variable before any spare is added. A new link and its parts have one each."""
    spare_variables: Ints
    """The variable of each option that is a spare."""


class DesignEvaluator:
    """Evaluates designs. A spare only changes a probability in the BDD, but each set of new links needs a new BDD."""

    def __init__(
        self, model: Model, options: list[Option], base_solver: Exact, build_solver: Callable[[Model], Exact]
    ) -> None:
        self.options, self._model, self._base_solver, self._build_solver = options, model, base_solver, build_solver
        self._present = set(model.elements.names)
        self._solved_with_links = lru_cache(2)(self._solve_with_links)
        self._unavailabilities: dict[Design, float] = {}
        has_links = any(option.ends for option in options)
        self.effort = (len(base_solver) + _EVALUATION_OVERHEAD) * (_BUILD_FACTOR if has_links else 1)
        """The approximate work of evaluating one design, as a number of BDD nodes visited."""

    def _solve_with_links(self, links: tuple[tuple[str, str], ...]) -> _SolvedNetwork:
        solver = self._build_solver(self._model.with_links(links)) if links else self._base_solver
        variables = enumerate(solver.structure.variables)
        index_of = {variable.name: index for index, variable in variables if variable.kind == "failure"}
        spare_variables = np.array([index_of[option.name] for option in self.options if not option.ends], int)
        is_present = [variable.name in self._present for variable in solver.structure.variables]
        units = np.where(is_present, solver.structure.units, 1)
        return _SolvedNetwork(solver, solver.structure.unit_unavailabilities(), units, spare_variables)

    def _prepare(self, design: Design) -> tuple[_SolvedNetwork, Floats]:
        """Return the network with a design's links, and the probability that each variable is down with its spares."""
        solved = self._solved_with_links(tuple(ends for option in design if (ends := self.options[option].ends)))
        units = solved.units.copy()
        for option in design:
            if option < len(solved.spare_variables):
                units[solved.spare_variables[option]] += 1
        return solved, solved.unit_unavailabilities**units

    def denied_spares(self, design: Design) -> list[str]:
        """Return the new links, and their parts, that get no spares although the scenario's `spares` select them."""
        solved, _ = self._prepare(design)
        structure = solved.solver.structure
        return [structure.variables[variable].name for variable in np.flatnonzero(solved.units < structure.units)]

    def cost(self, design: Design) -> float:
        """Return a design's cost, rounded so that sums such as 0.1 + 0.2 and 0.3 are equal."""
        return float(f"{math.fsum(self.options[option].cost for option in design):.12g}")

    def unavailability(self, design: Design) -> float:
        """Return the service's steady-state unavailability with a design."""
        if design not in self._unavailabilities:
            solved, down = self._prepare(design)
            self._unavailabilities[design] = solved.solver.probability(down)
        return self._unavailabilities[design]

    def spare_gains(self, design: Design) -> Floats:
        """Return how much one more spare would lower a design's unavailability, for each option that is a spare."""
        solved, down = self._prepare(design)
        if not len(solved.spare_variables):
            return np.zeros(0)
        _, _, birnbaum = solved.solver.sensitivities(down)
        return (birnbaum * down * (1 - solved.unit_unavailabilities))[solved.spare_variables]
