"""The search for the best design: greedy steps, then local search, and exhaustive search if the designs are few."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from netfate.diagnostics import warn
from netfate.progress import counted
from netfate.reliability.structure import Structure
from netfate.result import Label, Metric
from netfate.runner.intervals import mean_of
from netfate.runner.tally import Tally
from netfate.studies.availability.designs import Design, DesignEvaluator
from netfate.studies.availability.improve import Improve

_MAX_EFFORT = 500_000_000
"""The limit on the work of local search, of exhaustive search and of the random designs, as BDD nodes visited."""
_EVALUATIONS_PER_STEP = 4
"""One greedy step is taken to cost this many evaluations of a design."""
_MAX_GREEDY_STEPS = 1000
_MAX_COMPARED_COSTS, _MIN_RANDOM_RUNS = 25, 5
_TOLERANCE = 1e-12
"""A relative difference that is put down to rounding."""


def _with_option(design: Design, option: int) -> Design:
    return tuple(sorted((*design, option)))


class Planner:
    """Searches for the most available design within the budget, or for the cheapest design that meets the target."""

    def __init__(self, settings: Improve, evaluator: DesignEvaluator) -> None:
        self._evaluator, self._options, self._budget = evaluator, evaluator.options, settings.budget or math.inf
        self._max_unavailability = 0.0
        """The unavailability that meets the target, or 0 without a target."""
        if settings.target is not None:
            self._max_unavailability = float(f"{1 - settings.target:.6g}") * (1 + _TOLERANCE)
        self._costs = np.array([option.cost for option in self._options])
        self._initial_gains = np.full(len(self._costs), np.inf)
        """The gain of each option for the empty design. It is infinite until it has been measured."""

    def _objective(self, design: Design) -> tuple[float, float, float]:
        """Return a key that is lower for a better design. Once the target is met, the cost comes first."""
        unavailability = float(f"{self._evaluator.unavailability(design):.12g}")
        return max(unavailability, self._max_unavailability), self._evaluator.cost(design), unavailability

    def _meets_target(self, design: Design) -> bool:
        return self._evaluator.unavailability(design) <= self._max_unavailability

    def _greedy_steps(self, design: Design, excluded: Collection[int] = ()) -> Iterator[tuple[int, Design]]:
        """Keep adding the option that gains most for its cost, and yield each such option with the new design.

        This is lazy greedy search: a link's gain is measured again only when its old gain would make it the best.
        """
        evaluator, gains = self._evaluator, self._initial_gains.copy()
        while not self._meets_target(design) and len(design) < _MAX_GREEDY_STEPS:
            unavailability, spare_gains = evaluator.unavailability(design), evaluator.spare_gains(design)
            gains[: len(spare_gains)] = spare_gains
            measured = set(range(len(spare_gains)))
            used_up = [option for option, count in Counter(design).items() if count == self._options[option].max_count]
            is_allowed = evaluator.cost(design) + self._costs <= self._budget * (1 + _TOLERANCE)
            is_allowed[[*excluded, *used_up]] = False
            while is_allowed.any():
                best = int(np.where(is_allowed, gains / self._costs, -1).argmax())
                if best in measured:
                    break
                gains[best] = max(unavailability - evaluator.unavailability(_with_option(design, best)), 0)
                measured.add(best)
            if not design:
                self._initial_gains = gains.copy()
            if not is_allowed.any() or gains[best] <= _TOLERANCE * unavailability:
                return
            design = _with_option(design, best)
            yield best, design

    def _designs_within(self, max_cost: float) -> Iterator[Design]:
        """Yield every design that costs at most this, once each, by depth-first search."""
        stack: list[Design] = [()]
        while stack:
            design = stack.pop()
            yield design
            start = design[-1] if design else 0
            if design and design.count(start) == self._options[start].max_count:
                start += 1
            fits = self._evaluator.cost(design) + self._costs[start:] <= max_cost * (1 + _TOLERANCE)
            stack += [(*design, option) for option in (start + np.flatnonzero(fits)).tolist()]

    def _local_search(self, design: Design) -> Design:
        """Remove each option in turn and spend its cost greedily on others, for as long as that helps."""
        effort, has_improved = 0, True
        while has_improved and effort < _MAX_EFFORT:
            has_improved = False
            for option in counted(dict.fromkeys(design), "options reconsidered"):
                if option in design and effort < _MAX_EFFORT:
                    index = design.index(option)
                    reduced = design[:index] + design[index + 1 :]
                    steps = [reduced, *(step for _, step in self._greedy_steps(reduced, [option]))]
                    effort += _EVALUATIONS_PER_STEP * len(steps) * self._evaluator.effort
                    if self._objective(steps[-1]) < self._objective(design):
                        design, has_improved = steps[-1], True
        return design

    def _best_design(self, greedy: Design) -> tuple[Design, bool]:
        """Improve on the greedy design. Return the best design, and whether all that could be better were tried."""
        incumbent, max_designs = self._local_search(greedy), _MAX_EFFORT // self._evaluator.effort
        max_cost = self._evaluator.cost(incumbent) if self._meets_target(incumbent) else self._budget
        designs = list(islice(self._designs_within(max_cost), max_designs + 1))
        if len(designs) > max_designs:
            return incumbent, False
        # Designs with the same links are evaluated together, so that each BDD is built once.
        designs.sort(key=lambda design: [option for option in design if self._options[option].ends])
        return min(counted(designs, "designs"), key=self._objective), True

    def _random_designs(self, budgets: list[float], runs: range, seed: int) -> Tally:
        """Tally the unavailability at each budget, when options are taken in a random order wherever they fit."""
        evaluator, tally = self._evaluator, Tally(len(budgets))
        pool = [index for index, option in enumerate(self._options) for _ in range(option.max_count)]
        for run in counted(
            runs[: max(_MIN_RANDOM_RUNS, _MAX_EFFORT // evaluator.effort // len(budgets))], "random designs"
        ):
            order, unavailabilities = np.random.default_rng([seed, run]).permutation(pool).tolist(), []
            for budget in budgets:
                chosen, remaining = [], budget
                for option in order:
                    if self._options[option].cost <= remaining + _TOLERANCE * budgets[-1]:
                        chosen.append(option)
                        remaining -= self._options[option].cost
                unavailabilities.append(evaluator.unavailability(tuple(sorted(chosen))))
            tally.add(np.array(unavailabilities))
        return tally

    def metrics(self, structure: Structure, runs: range, seed: int) -> list[Metric]:
        """Search, and return the metrics of the best design, of the greedy steps and of random designs."""
        steps = list(counted(self._greedy_steps(()), "greedy steps towards a design"))
        best, is_proven = self._best_design(steps[-1][1] if steps else ())
        if self._max_unavailability and not self._meets_target(best):
            warn("No design was found that reaches the target. This is the best that was.")
        return [*self._design_metrics(structure, best, is_proven), *self._curve_metrics(steps, runs, seed)]

    def _design_metrics(self, structure: Structure, design: Design, is_proven: bool) -> Iterator[Metric]:
        unavailability = self._evaluator.unavailability(design)
        yield Metric("improved_availability", {}, 1 - unavailability)
        yield Metric("improved_unavailability", {}, unavailability)
        yield Metric("improvement_cost", {}, self._evaluator.cost(design))
        yield Metric("improvement_is_best", {}, int(is_proven))
        units = {variable.name: variable.units for variable in structure.variables}
        for index, count in Counter(design).items():
            if (option := self._options[index]).ends:
                yield Metric("added_link", {"from": option.ends[0], "to": option.ends[1]}, 1)
            else:
                yield Metric("spares", {"element": option.name}, units[option.name] - 1 + count)
        yield from (Metric("spares", {"element": name}, 0) for name in self._evaluator.denied_spares(design))

    def _curve_metrics(self, steps: list[tuple[int, Design]], runs: range, seed: int) -> Iterator[Metric]:
        """Yield the unavailability after each greedy step, and that of random designs at some of the steps' costs."""
        evaluator = self._evaluator
        for option, design in steps:
            labels: dict[str, Label] = {"cost": evaluator.cost(design), "add": self._options[option].name}
            yield Metric("guided_unavailability", labels, evaluator.unavailability(design))
        stride = len(steps) // _MAX_COMPARED_COSTS + 1
        compared_steps = reversed(steps[::-stride])  # Counting from the end keeps the last step.
        if budgets := [evaluator.cost(design) for _, design in compared_steps]:
            tally = self._random_designs(budgets, runs, seed)
            for index, cost in enumerate(budgets):
                yield mean_of(tally[index], evaluator.unavailability(())).named("unguided_unavailability", cost=cost)
