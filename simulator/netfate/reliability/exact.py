"""Exact figures, from a decision diagram."""

import math
from collections import defaultdict

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.diagnostics import warn
from netfate.kernels.cut_sets import TIE, cheapest_cuts, least_costs
from netfate.kernels.diagrams import DOWN, UP
from netfate.kernels.weigh import condition, weigh
from netfate.network.service import Requirement
from netfate.reliability.compose import Formulas, diagram_of
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.solver import Analysis, Chances, Importance, exactly
from netfate.reliability.structure import Structure
from netfate.runner.intervals import Estimate

MOST_CUTS = 1000
"""Fussell-Vesely needs all the cut sets, and is computed if there are no more than so many."""
_STEPS_FOR_ALL, _STEPS_FOR_SOME, _NODES_FOR_ALL = 200_000, 50_000_000, 400_000


class Exact:
    def __init__(self, structure: Structure, service: Requirement, most_nodes: int) -> None:
        """This raises `TooLargeError` if the diagram does not fit."""
        self.structure = structure
        self._nodes, self._root, levels = diagram_of(structure, service, most_nodes)
        self._levels, self._scratch = np.array(levels, int), np.empty(len(self._nodes))

    def __len__(self) -> int:
        return len(self._nodes)

    def _by_level(self, down: Floats) -> Floats:
        """An aim's level is only asked if the earlier ones were not taken."""
        if self.structure.aims:
            down = down.copy()
            for aims in self.structure.aims.values():
                down[aims] /= np.maximum(np.cumsum(down[aims][::-1])[::-1], np.finfo(float).tiny)
        return down[self._levels]

    def chance(self, down: Floats, verdict: int = DOWN) -> float:
        weigh(self._nodes, self._by_level(down), verdict, self._scratch)
        return min(float(self._scratch[self._root]), 1.0)

    def chances(self, down: Floats) -> Chances:
        lost = self.chance(down)
        return Chances(exactly(1 - lost if lost <= 0.5 else self.chance(down, UP)), exactly(lost))

    def _conditioned(self, down: Floats, verdict: int) -> tuple[float, Floats]:
        whole, found = self.chance(down, verdict), np.zeros((3, len(down)))
        found[:2] = whole
        reach = np.zeros(len(self._nodes))
        found[:, self._levels] = condition(self._nodes, self._root, self._by_level(down), self._scratch, reach)
        return whole, found

    def slopes(self, down: Floats) -> tuple[float, Floats, Floats]:
        """The unavailability, and for each variable what that is if it is up, and its Birnbaum importance."""
        lost, (if_up, _, birnbaum) = self._conditioned(down, DOWN)
        if lost > 0.5:  # differences between numbers near 1 have few digits
            birnbaum = -self._conditioned(down, UP)[1][2]
        return lost, if_up, np.maximum(birnbaum, 0) + 0

    def analyse(self, cut_count: int) -> Analysis:
        down = self.structure.in_the_long_run()
        lost, if_up, birnbaum = self.slopes(down)
        importances = {
            own: Importance(
                exactly(birnbaum[own]),
                exactly(min(down[own] * birnbaum[own] / lost, 1)) if lost else None,
                exactly(min(if_up[own] / lost, 1) if lost else 1),
            )
            for own in self.structure.causes
        }
        frequency, chances = exactly(float(birnbaum @ self.structure.frequencies())), self.chances(down)
        with np.errstate(divide="ignore"):
            costs = -np.log(down[self._levels])
        least_costs(self._nodes, costs, self._scratch)
        cuts, beyond = self._cuts(costs, np.inf, MOST_CUTS + 1, _STEPS_FOR_ALL)
        if math.isnan(beyond) or len(cuts) > MOST_CUTS:
            return Analysis(chances, frequency, importances, self._likeliest(costs, cut_count))
        return Analysis(chances, frequency, importances, cuts, self._in_failed_cuts(cuts, down, lost))

    def _cuts(self, costs: Floats, limit: float, wanted: int, steps: int) -> tuple[list[list[int]], float]:
        rows: Ints
        rows, beyond = cheapest_cuts(self._nodes, self._root, costs, self._scratch, limit, wanted, steps)
        return [self._levels[row[row >= 0]].tolist() for row in rows], beyond

    def _likeliest(self, costs: Floats, wanted: int) -> list[list[int]]:
        """Each round admits sets that are ten times less likely than any before."""
        cuts, limit = list[list[int]](), self._scratch[self._root] + TIE
        while len(cuts) < wanted and limit < np.inf:
            found, beyond = self._cuts(costs, limit, wanted, _STEPS_FOR_SOME)
            if math.isnan(beyond):
                warn(f"Listing {wanted:,} cut sets would take too long, so there are fewer.")
                break
            cuts, limit = found, beyond + math.log(10)
        return cuts

    def _in_failed_cuts(self, cuts: list[list[int]], down: Floats, lost: float) -> dict[int, float] | None:
        """For each cause, the chance that a minimal cut set with it has failed, given that the service has."""
        if not lost:
            return None
        try:
            formulas, roots = Formulas(self.structure, self._levels.tolist(), _NODES_FOR_ALL), defaultdict(list)
            for cut in cuts:
                root = formulas.none_complete([cut])
                for variable in cut:
                    roots[variable].append(root)
            diagrams = formulas.diagrams([DOWN, *map(formulas.all_of, roots.values())])
        except TooLargeError:
            return None
        weigh(diagrams[0].nodes, self._by_level(down), DOWN, chance := np.empty(len(diagrams[0].nodes)))
        return {own: min(chance[diagram.root] / lost, 1) for own, diagram in zip(roots, diagrams[1:], strict=True)}

    def mean_life(self) -> Estimate | None:
        """The integral of the reliability, over stretches that each end four times later than the last."""
        from scipy.integrate import quad

        def reliability(time: float) -> float:
            return self.chance(self.structure.at(time, repaired=False), UP)

        laws = [renewals.lifetime for renewals, _ in self.structure.renewals]
        if not (at_first := reliability(0)):
            return exactly(0)
        start, end, total = 0.0, min(float(law.quantile(np.array(0.5))) for law in laws), 0.0
        while reliability(end) < at_first / 100:
            end /= 4
        tolerance = 1e-9 if len(self) < 1_000_000 else 1e-4
        while math.isfinite(end):
            corners = sorted({corner for law in laws for corner in law.corners if start < corner < end})
            options = {"points": corners or None, "limit": 100 + 2 * len(corners), "full_output": True}
            total += quad(reliability, start, end, epsabs=tolerance * total, epsrel=tolerance, **options)[0]
            if (left := reliability(end)) < 1e-11 * at_first:
                power = math.log(reliability(end / 4) / left, 4) if left else math.inf  # of a tail like Pareto's
                return exactly(total + left * end / (power - 1)) if power > 1.2 else None
            start, end = end, 4 * end
        return None
