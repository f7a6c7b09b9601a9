"""A mixed-integer linear program on HiGHS, whose variables lie between 0 and 1 and are all given as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from netfate.arrays import Floats, Ints


class Solution(NamedTuple):
    values: Floats | None
    bound: float
    """No solution costs less. It is infinite if there is none."""
    is_proven: bool


def scale_of(costs: Floats) -> float:
    """What brings costs well above the solver's tolerances."""
    positive = costs[costs > 0]
    return float(min(1 / positive.min(), 1e7 / positive.max())) if len(positive) else 1.0


class Program:
    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.HandleKeyboardInterrupt = True
        for option, value in (("output_flag", False), ("mip_rel_gap", 0.0)):
            self._highs.setOptionValue(option, value)
        self.size = 0

    def variables(self, *shape: int, is_whole: bool = False, most: ArrayLike = 1) -> Ints:
        count = int(np.prod(shape))
        numbers, self.size = np.arange(self.size, self.size + count, dtype=np.int32), self.size + count
        self._highs.addVars(count, np.zeros(count), np.broadcast_to(most, shape).ravel().astype(float))
        if is_whole:
            self._highs.changeColsIntegrality(count, numbers, np.ones(count, np.uint8))
        return numbers.reshape(shape)

    def require(
        self, low: ArrayLike, high: ArrayLike, count: int, *terms: tuple[ArrayLike, ArrayLike, ArrayLike]
    ) -> None:
        """So many rows. A term has rows, variables and factors, which broadcast together."""
        from scipy.sparse import csr_array

        rows, columns, factors = (
            np.concatenate([own.ravel() for own in part])
            for part in zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        )
        matrix = csr_array((factors.astype(float), (rows.astype(int), columns.astype(int))), shape=(count, self.size))
        low, high = (np.broadcast_to(own, count).astype(float) for own in (low, high))
        self._highs.addRows(count, low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def at_most(self, high: ArrayLike, *terms: tuple[ArrayLike, ArrayLike]) -> None:
        """A row for each place in these arrays of variables and their factors."""
        shape = np.broadcast_shapes(*(np.shape(variables) for variables, _ in terms))
        rows = np.arange(int(np.prod(shape))).reshape(shape)
        self.require(-np.inf, np.broadcast_to(high, shape).ravel(), rows.size, *((rows, *term) for term in terms))

    def flows(self, ends: Ints, supply: Floats, *more: tuple[ArrayLike, ArrayLike, ArrayLike], **options: Any) -> Ints:
        """For each row of supplies by node, a flow by link and direction. `more` are further terms of the balances."""
        flows = self.variables(len(supply), len(ends), 2, **options)
        first = np.arange(len(supply))[:, None, None] * supply.shape[1]
        self.require(
            supply.ravel(),
            supply.ravel(),
            supply.size,
            (first + ends, flows, 1),
            (first + ends[:, ::-1], flows, -1),
            *more,
        )
        return flows

    def minimise(
        self, variables: Ints, costs: ArrayLike, seconds: float, start: Sequence[tuple[Ints, ArrayLike]] = ()
    ) -> Solution:
        """`start` has values for the whole-numbered variables."""
        import highspy

        highs, prices, status = self._highs, np.zeros(self.size), highspy.HighsModelStatus
        if seconds <= 0:
            return Solution(None, 0.0, False)
        prices[variables] = costs
        scale = scale_of(prices)
        highs.changeColsCost(self.size, np.arange(self.size, dtype=np.int32), prices * scale)
        highs.setOptionValue("time_limit", seconds)
        if start:
            numbers, first = (np.concatenate([np.ravel(own) for own in part]) for part in zip(*start, strict=True))
            highs.setSolution(len(numbers), numbers.astype(np.int32), first.astype(float))
        highs.solve()
        if highs.getModelStatus() == status.kInfeasible:
            return Solution(None, np.inf, True)
        solution, info = highs.getSolution(), highs.getInfo()
        values = (
            np.array(solution.col_value) if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
        )
        return Solution(values, max(info.mip_dual_bound / scale, 0.0), highs.getModelStatus() == status.kOptimal)
