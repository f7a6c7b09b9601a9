"""The search for the best design."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from netfate.reliability.structure import Structure
from netfate.result import Label, Metric
from netfate.runner.intervals import mean_of
from netfate.runner.tally import Tally
from netfate.studies.availability.designs import Design, Designs, Improve

_EFFORT, _MOST_STEPS, _MOST_COMPARED = 500_000_000, 1000, 25
_NOISE = 1e-12


def _with(design: Design, option: int) -> Design:
    return tuple(sorted((*design, option)))


class Planner:
    def __init__(self, wishes: Improve, designs: Designs) -> None:
        self._designs, self._budget = designs, wishes.budget or math.inf
        self._allowed = 0 if wishes.target is None else float(f"{1 - wishes.target:.6g}") * (1 + _NOISE)
        self._costs = np.array([option.cost for option in designs.options])
        self._first_gains = np.full(len(self._costs), np.inf)
        self.warnings: list[str] = []

    def _merit(self, design: Design) -> tuple[float, float, float]:
        """The lower the better. Once the target is met, only the cost counts."""
        lost = float(f"{self._designs.unavailability(design):.12g}")
        return max(lost, self._allowed), self._designs.cost(design), lost

    def _is_enough(self, design: Design) -> bool:
        return self._designs.unavailability(design) <= self._allowed

    def _guided(self, design: Design, barred: Collection[int] = ()) -> Iterator[tuple[int, Design]]:
        """Step by step, what saves most for its cost. A link's saving is only measured again when it seems to lead."""
        designs, gains = self._designs, self._first_gains.copy()
        while not self._is_enough(design) and len(design) < _MOST_STEPS:
            lost, taken, spare_gains = designs.unavailability(design), Counter(design), designs.spare_gains(design)
            gains[: len(spare_gains)], measured = spare_gains, set(range(len(spare_gains)))
            is_open = designs.cost(design) + self._costs <= self._budget * (1 + _NOISE)
            is_open[[*barred, *(own for own, count in taken.items() if count == designs.options[own].most)]] = False
            while is_open.any() and (best := int(np.where(is_open, gains / self._costs, -1).argmax())) not in measured:
                gains[best] = max(lost - designs.unavailability(_with(design, best)), 0)
                measured.add(best)
            if not design:
                self._first_gains = gains.copy()
            if not is_open.any() or gains[best] <= _NOISE * lost:
                return
            design = _with(design, best)
            yield best, design

    def _all_within(self, ceiling: float) -> Iterator[Design]:
        options, waiting = self._designs.options, list[Design]([()])
        while waiting:
            yield (design := waiting.pop())
            first = design[-1] + (design.count(design[-1]) == options[design[-1]].most) if design else 0
            fits = self._designs.cost(design) + self._costs[first:] <= ceiling * (1 + _NOISE)
            waiting += [(*design, own) for own in (first + np.flatnonzero(fits)).tolist()]

    def _exchanged(self, design: Design) -> Design:
        """Give up one choice and spend its cost otherwise, for as long as that helps."""
        effort, is_better = 0, True
        while is_better and effort < _EFFORT:
            is_better = False
            for option in dict.fromkeys(design):
                if option in design and effort < _EFFORT:
                    place = design.index(option)
                    fewer = design[:place] + design[place + 1 :]
                    steps = [fewer, *(own for _, own in self._guided(fewer, [option]))]
                    effort += 4 * len(steps) * self._designs.effort
                    if self._merit(steps[-1]) < self._merit(design):
                        design, is_better = steps[-1], True
        return design

    def _best(self, guess: Design) -> tuple[Design, bool]:
        """With whether every design that could be better was tried."""
        guess, most = self._exchanged(guess), _EFFORT // self._designs.effort
        every = list(
            islice(self._all_within(self._designs.cost(guess) if self._is_enough(guess) else self._budget), most + 1)
        )
        if len(every) > most:
            return guess, False
        by_links = sorted(every, key=lambda design: [own for own in design if self._designs.options[own].ends])
        return min(by_links, key=self._merit), True

    def _unguided(self, costs: list[float], runs: range, seed: int) -> Tally:
        """At each cost, what a random order of the options gives, skipping those that do not fit."""
        designs, tally = self._designs, Tally(len(costs))
        pool = [own for own, option in enumerate(designs.options) for _ in range(option.most)]
        for run in runs[: max(5, _EFFORT // designs.effort // len(costs))]:
            order, found = np.random.default_rng([seed, run]).permutation(pool).tolist(), []
            for left in costs:
                taken = []
                for option in order:
                    if designs.options[option].cost <= left + _NOISE * costs[-1]:
                        taken.append(option)
                        left -= designs.options[option].cost
                found.append(designs.unavailability(tuple(sorted(taken))))
            tally.add(np.array(found))
        return tally

    def metrics(self, structure: Structure, runs: range, seed: int) -> Iterator[Metric]:
        designs, steps = self._designs, list(self._guided(()))
        best, is_proven = self._best(steps[-1][1] if steps else ())
        if self._allowed and not self._is_enough(best):
            self.warnings.append("No design was found that reaches the target. This is the best that was.")
        yield Metric("improved_availability", {}, 1 - designs.unavailability(best))
        yield Metric("improved_unavailability", {}, designs.unavailability(best))
        yield Metric("improvement_cost", {}, designs.cost(best))
        yield Metric("improvement_is_best", {}, int(is_proven))
        units = {variable.name: variable.units for variable in structure.variables}
        for own, count in Counter(best).items():
            if (option := designs.options[own]).ends:
                yield Metric("added_link", {"from": option.ends[0], "to": option.ends[1]}, 1)
            else:
                yield Metric("spares", {"element": option.name}, units[option.name] - 1 + count)
        for own, design in steps:
            labels: dict[str, Label] = {"cost": designs.cost(design), "add": designs.options[own].name}
            yield Metric("guided_unavailability", labels, designs.unavailability(design))
        if costs := [designs.cost(design) for _, design in steps[:: -(len(steps) // _MOST_COMPARED + 1)]][::-1]:
            tally = self._unguided(costs, runs, seed)
            for place, cost in enumerate(costs):
                yield mean_of(tally[place], designs.unavailability(())).named("unguided_unavailability", cost=cost)
