"""A mixed-integer linear program (MILP) on the HiGHS solver, built from whole arrays of variables.

A variable is known by its index, and lies between 0 and 1.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Floats, Ints

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Entries of the constraint matrix: rows, variables and coefficients, as three arrays that broadcast together."""

IS_SET = 0.5
"""A binary variable is 1 if its value is above this. The solver's values are whole only within a tolerance."""
_MAX_SCALED_COST = 1e7
_SETUP_PER_ENTRY = 1e-6
"""Roughly the seconds for each entry of the matrix that pass before the solver first looks at its time limit."""
_POLL = 0.1
"""The seconds of one wait for the solver. On some systems, a signal does not end a wait."""


class Solution(NamedTuple):
    """The outcome of one call of the solver."""

    values: Floats | None
    """The value of each variable, or None if no feasible solution was found."""
    bound: float
    """A lower bound on the cost of any solution. It is infinite if the program is infeasible."""
    is_proven: bool
    """Whether the solution is proven optimal, or the program is proven infeasible."""


def cost_scale(costs: Floats) -> float:
    """Return a factor that lifts the costs well above the solver's tolerances, and does not make any too large."""
    positive = costs[costs > 0]
    return float(min(1 / positive.min(), _MAX_SCALED_COST / positive.max())) if len(positive) else 1.0


class Program:
    """A program that can get further constraints, and other costs, after it has been solved."""

    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.HandleUserInterrupt = True
        for option, value in (("output_flag", False), ("mip_rel_gap", 0.0)):
            self._highs.setOptionValue(option, value)
        self.variable_count = 0

    def add_variables(self, *shape: int, is_integer: bool = False, upper: ArrayLike = 1) -> Ints:
        """Add variables from 0 to `upper`, and return their indices as an int32 array of this shape."""
        count = int(np.prod(shape))
        indices = np.arange(self.variable_count, self.variable_count + count, dtype=np.int32)
        self.variable_count += count
        self._highs.addVars(count, np.zeros(count), np.broadcast_to(upper, shape).ravel().astype(float))
        if is_integer:
            self._highs.changeColsIntegrality(count, indices, np.ones(count, np.uint8))
        return indices.reshape(shape)

    def add_constraints(self, lower: ArrayLike, upper: ArrayLike, count: int, *terms: Term) -> None:
        """Add `count` rows, each of whose sums must lie between the bounds. The terms number these rows from 0."""
        from scipy.sparse import csr_array

        rows, columns, coefficients = (
            np.concatenate([array.ravel() for array in arrays])
            for arrays in zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        )
        matrix = csr_array(
            (coefficients.astype(float), (rows.astype(int), columns.astype(int))), shape=(count, self.variable_count)
        )
        lower, upper = (np.broadcast_to(bound, count).astype(float) for bound in (lower, upper))
        self._highs.addRows(count, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def at_most(self, upper: ArrayLike, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """Require, element by element, that the sum of the terms is at most `upper`.

        A term is an array of variables and their coefficients. The arrays of all the terms broadcast together.
        """
        shape = np.broadcast_shapes(*(np.shape(variables) for variables, _ in terms))
        rows = np.arange(int(np.prod(shape))).reshape(shape)
        row_terms = ((rows, *term) for term in terms)
        self.add_constraints(-np.inf, np.broadcast_to(upper, shape).ravel(), rows.size, *row_terms)

    def add_flows(self, ends: Ints, supply: Floats, *balance_terms: Term, **options: Any) -> Ints:
        """Add a network flow for each commodity, and return its variables, with the shape (commodities, links, 2).

        `ends` has the two nodes of each link, and direction `i` leaves the end `i`. `supply` has the shape
        (commodities, nodes), and is what must flow out of each node, less what flows in. `balance_terms` are further
        terms of these equations, whose rows are numbered like the flattened `supply`. The options go to
        `add_variables`.
        """
        flows = self.add_variables(len(supply), len(ends), 2, **options)
        row_offsets = np.arange(len(supply))[:, None, None] * supply.shape[1]
        self.add_constraints(
            supply.ravel(),
            supply.ravel(),
            supply.size,
            (row_offsets + ends, flows, 1),
            (row_offsets + ends[:, ::-1], flows, -1),
            *balance_terms,
        )
        return flows

    def minimise(
        self, variables: Ints, costs: ArrayLike, seconds: float, warm_start: Sequence[tuple[Ints, ArrayLike]] = ()
    ) -> Solution:
        """Minimise the total cost of these variables within a time limit.

        `warm_start` is a known solution, as pairs of integer variables and their values.
        """
        import highspy

        if seconds <= _SETUP_PER_ENTRY * self._highs.getNumNz():
            return Solution(None, 0.0, False)
        highs, all_costs = self._highs, np.zeros(self.variable_count)
        all_costs[variables] = costs
        scale = cost_scale(all_costs)
        highs.changeColsCost(self.variable_count, np.arange(self.variable_count, dtype=np.int32), all_costs * scale)
        highs.setOptionValue("time_limit", seconds)
        if warm_start:
            indices, start_values = (
                np.concatenate([np.ravel(array) for array in arrays]) for arrays in zip(*warm_start, strict=True)
            )
            highs.setSolution(len(indices), indices.astype(np.int32), start_values.astype(float))
        self._solve()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Solution(None, np.inf, True)
        solution, info = highs.getSolution(), highs.getInfo()
        is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(solution.col_value) if is_feasible else None
        return Solution(values, max(info.mip_dual_bound / scale, 0.0), status == highspy.HighsModelStatus.kOptimal)

    def _solve(self) -> None:
        """Run the solver in a thread, so that this one can get an interrupt. It stops the solver, and goes on up."""
        try:
            self._highs.startSolve()
            while not self._highs.wait(_POLL)[0]:
                pass
        except BaseException:
            self._highs.cancelSolve()
            self._highs.wait()
            raise
