"""The exact method, which computes a service's metrics from its BDD."""

import math
from collections import defaultdict

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.diagnostics import warn
from netfate.kernels.bdd import FALSE, TRUE
from netfate.kernels.bdd_probability import (
    CONDITIONAL_ROWS,
    DIFFERENCE,
    GIVEN_DOWN,
    GIVEN_UP,
    conditional_probabilities,
    node_probabilities,
)
from netfate.kernels.cut_sets import COST_TOLERANCE, NO_MEMBER, cheapest_cuts, fill_min_costs
from netfate.network.service import Requirement
from netfate.progress import Stage, activity
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.service_bdd import BddBuilder, service_bdd
from netfate.reliability.solver import Analysis, Importance, StateProbabilities, exactly
from netfate.reliability.structure import Structure
from netfate.runner.intervals import Estimate

MAX_CUTS = 1000
"""The Fussell-Vesely importance needs all the minimal cut sets, and is computed only if there are at most this many."""
_MAX_STEPS_FOR_ALL_CUTS, _MAX_STEPS_FOR_LIKELIEST_CUTS = 200_000, 50_000_000
_MAX_FUSSELL_VESELY_NODES = 400_000

_INTERVAL_RATIO = 4
"""Each interval of the MTTF's integral ends this many times later than the one before."""
_FINE_TOLERANCE, _COARSE_TOLERANCE, _MIN_NODES_FOR_COARSE = 1e-9, 1e-4, 1_000_000
_NEGLIGIBLE_RELIABILITY = 1e-11
"""The integration ends when the reliability has fallen to this share of its value at time 0."""
_GRID_TOLERANCE, _NEGLIGIBLE_ON_GRID = 1e-5, 1e-7
"""These replace the two limits above for probabilities that come from a grid of times, which have fewer digits."""
_MIN_TAIL_EXPONENT = 1.2
"""There is no MTTF unless the reliability falls faster than the time to the power of minus this."""


class Exact:
    """The exact solver of one service. Its length is the number of nodes in its BDD."""

    def __init__(self, structure: Structure, service: Requirement, max_nodes: int) -> None:
        """Build the BDD, or raise `TooLargeError` if it does not fit."""
        self.structure = structure
        with Stage("building the decision diagram"):
            self._nodes, self._root, levels = service_bdd(structure, service, max_nodes)
        self._variable_at: Ints = np.array(levels, int)
        """The variable of each level."""
        self._node_values = np.empty(len(self._nodes))
        """A probability or a cost for each node. Each computation overwrites it."""

    def __len__(self) -> int:
        return len(self._nodes)

    def _by_level(self, down: Floats) -> Floats:
        """Turn the variables' probabilities into the levels'. A target's is conditional: see `BddBuilder`."""
        if self.structure.targets_of:
            down = down.copy()
            for targets in self.structure.targets_of.values():
                this_or_later = np.cumsum(down[targets][::-1])[::-1]
                down[targets] /= np.maximum(this_or_later, np.finfo(float).tiny)
        return down[self._variable_at]

    def probability(self, down: Floats, terminal: int = FALSE) -> float:
        """Return the probability that the service is down or, with the terminal `TRUE`, that it is up."""
        node_probabilities(self._nodes, self._by_level(down), terminal, self._node_values)
        return min(float(self._node_values[self._root]), 1.0)

    def state_probabilities(self, down: Floats) -> StateProbabilities:
        """Return the probabilities of the service's states, given the probability that each variable is down."""
        unavailability = self.probability(down)
        availability = 1 - unavailability if unavailability <= 0.5 else self.probability(down, TRUE)
        return StateProbabilities(exactly(availability), exactly(unavailability))

    def _conditioned(self, down: Floats, terminal: int) -> tuple[float, Floats]:
        """Return the terminal's probability, and its conditional probabilities, of shape (3, variables)."""
        total, conditional = self.probability(down, terminal), np.zeros((CONDITIONAL_ROWS, len(down)))
        conditional[GIVEN_UP] = conditional[GIVEN_DOWN] = total  # A variable without a level changes nothing.
        reach = np.zeros(len(self._nodes))
        conditional[:, self._variable_at] = conditional_probabilities(
            self._nodes, self._root, self._by_level(down), self._node_values, reach
        )
        return total, conditional

    def sensitivities(self, down: Floats) -> tuple[float, Floats, Floats]:
        """Return the unavailability, its value given that each variable is up, and each Birnbaum importance."""
        unavailability, conditional = self._conditioned(down, FALSE)
        birnbaum = conditional[DIFFERENCE]
        if unavailability > 0.5:  # A difference between numbers near 1 has few digits.
            birnbaum = -self._conditioned(down, TRUE)[1][DIFFERENCE]
        return unavailability, conditional[GIVEN_UP], np.maximum(birnbaum, 0) + 0  # Adding 0 turns -0.0 into 0.0.

    @activity("finding the importances and the cut sets")
    def analyse(self, cut_count: int) -> Analysis:
        """Analyse the steady state. List all minimal cut sets if they are few, and else the `cut_count` likeliest."""
        down = self.structure.steady_state_probabilities()
        unavailability, given_up, birnbaum = self.sensitivities(down)
        importances = {
            cause: Importance(
                exactly(birnbaum[cause]),
                exactly(min(down[cause] * birnbaum[cause] / unavailability, 1)) if unavailability else None,
                exactly(min(given_up[cause] / unavailability, 1) if unavailability else 1),
            )
            for cause in self.structure.causes
        }
        frequency, probabilities = (
            exactly(float(birnbaum @ self.structure.frequencies())),
            self.state_probabilities(down),
        )
        with np.errstate(divide="ignore"):
            costs = -np.log(down[self._variable_at])
        fill_min_costs(self._nodes, costs, self._node_values)
        cuts, min_excluded_cost = self._cuts(costs, np.inf, MAX_CUTS + 1, _MAX_STEPS_FOR_ALL_CUTS)
        if math.isnan(min_excluded_cost) or len(cuts) > MAX_CUTS:
            return Analysis(probabilities, frequency, importances, self._likeliest_cuts(costs, cut_count))
        return Analysis(probabilities, frequency, importances, cuts, self._fussell_vesely(cuts, down, unavailability))

    def _cuts(self, costs: Floats, max_cost: float, max_cuts: int, max_steps: int) -> tuple[list[list[int]], float]:
        """Call `cheapest_cuts`, and turn its levels into variables. `_node_values` must have the minimum costs."""
        rows: Ints
        rows, min_excluded_cost = cheapest_cuts(
            self._nodes, self._root, costs, self._node_values, max_cost, max_cuts, max_steps
        )
        return [self._variable_at[row[row != NO_MEMBER]].tolist() for row in rows], min_excluded_cost

    def _likeliest_cuts(self, costs: Floats, count: int) -> list[list[int]]:
        """Find the likeliest cut sets by iterative deepening. Each round admits sets at least ten times less likely."""
        cuts, max_cost = list[list[int]](), self._node_values[self._root] + COST_TOLERANCE
        while len(cuts) < count and max_cost < np.inf:
            new_cuts, min_excluded_cost = self._cuts(costs, max_cost, count, _MAX_STEPS_FOR_LIKELIEST_CUTS)
            if math.isnan(min_excluded_cost):
                warn(f"Listing {count:,} cut sets would take too long, so there are fewer.")
                break
            cuts, max_cost = new_cuts, min_excluded_cost + math.log(10)
        return cuts

    def _fussell_vesely(self, cuts: list[list[int]], down: Floats, unavailability: float) -> dict[int, float] | None:
        """Return for each variable the probability that one of its cut sets is down, given that the service is down.

        Return None if the service is never down, or if the BDDs of the cut sets do not fit.
        """
        if not unavailability:
            return None
        try:
            builder = BddBuilder(self.structure, self._variable_at.tolist(), _MAX_FUSSELL_VESELY_NODES)
            roots_by_variable = defaultdict(list)
            for cut in cuts:
                root = builder.no_cut_down([cut])
                for variable in cut:
                    roots_by_variable[variable].append(root)
            # `FALSE` is extracted too, so that there is an array of nodes even without a cut set.
            shared, *bdds = builder.extract([FALSE, *map(builder.all_of, roots_by_variable.values())])
        except TooLargeError:
            return None
        probability = np.empty(len(shared.nodes))
        node_probabilities(shared.nodes, self._by_level(down), FALSE, probability)
        return {
            variable: min(probability[bdd.root] / unavailability, 1)
            for variable, bdd in zip(roots_by_variable, bdds, strict=True)
        }

    @activity("integrating the MTTF")
    def mttf(self) -> Estimate | None:
        """Integrate the reliability over growing intervals, and extrapolate its tail as a power of the time.

        Return the result in seconds, or None if the tail is too heavy.
        """
        from scipy.integrate import quad

        def reliability(time: float) -> float:
            return self.probability(self.structure.failed_by(time), TRUE)

        lifetimes = [renewals.lifetime for renewals, _ in self.structure.renewals]
        if not (initial := reliability(0)):
            return exactly(0)
        start, total = 0.0, 0.0
        end = min(float(lifetime.quantile(np.array(0.5))) for lifetime in lifetimes)
        while reliability(end) < initial / 100:  # The quadrature could miss a steep fall at the start of an interval.
            end /= _INTERVAL_RATIO
        tolerance = _FINE_TOLERANCE if len(self) < _MIN_NODES_FOR_COARSE else _COARSE_TOLERANCE
        negligible = _NEGLIGIBLE_RELIABILITY
        if not self.structure.failures_are_exact:
            tolerance, negligible = max(tolerance, _GRID_TOLERANCE), _NEGLIGIBLE_ON_GRID
        corners = {corner for first in self.structure.first_failures for corner in first.breakpoints}
        while math.isfinite(end):
            breakpoints = sorted(corner for corner in corners if start < corner < end)
            options = {"points": breakpoints or None, "limit": 100 + 2 * len(breakpoints), "full_output": True}
            total += quad(reliability, start, end, epsabs=tolerance * total, epsrel=tolerance, **options)[0]
            if (final := reliability(end)) < negligible * initial:
                exponent = math.log(reliability(end / _INTERVAL_RATIO) / final, _INTERVAL_RATIO) if final else math.inf
                return exactly(total + final * end / (exponent - 1)) if exponent > _MIN_TAIL_EXPONENT else None
            start, end = end, _INTERVAL_RATIO * end
        return None
