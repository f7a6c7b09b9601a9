"""Finding the sets of failures that take a subject down: its likeliest minimal cut sets.

Every single cause is tried. Larger cut sets are sampled by the permutation Monte Carlo kernel of the availability
study, which favours the likely ones, until the Good-Turing estimate of what is still missing is small.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock
from netfate.faults.rules import IndependentFailures
from netfate.faults.trace import UP, Trace
from netfate.kernels.permutation_monte_carlo import sample_cuts
from netfate.kernels.structure_function import StructureFunction
from netfate.network.service import AtLeast
from netfate.rare.impact import Subject, impacts
from netfate.rare.patterns import Condition, Window
from netfate.rare.processes import Processes
from netfate.reliability.estimator import repair_ranks
from netfate.reliability.flattening import flatten

_MAX_TRIED, _BULK_SAMPLE, _FREQUENT_FAILURES = 5000, 1000, 0.05
"""Of a source with more elements than the first number, which each fail often, only a sample is tried."""
_HIT_DRAWS = 4
_MAX_VARIABLES, _MAX_WORK, _MAX_CUTS = 20_000, 100_000_000, 20_000
"""Limits of the search. Its work is the number of samples times the number of variables, nodes and links."""
_MAX_MISSING, _NEGLIGIBLE = 0.01, 0.002
"""The shares of the expected loss that may be missing from the search, and that may be dropped as too unlikely."""


class SingleCauses(NamedTuple):
    """Processes of one source, each of which takes a share of the subject down by itself."""

    processes: Ints
    impacts: Floats


class Cut(NamedTuple):
    """Processes that take a share of the subject down while they are all down."""

    processes: tuple[int, ...]
    conditions: Mapping[int, Sequence[Condition]]
    windows: tuple[Window, ...]
    """The times at which planned work completes the cut set, or else the whole run."""
    probability: float
    """The rough share of the run for which the cut set is down."""
    impact: float


class Cuts(NamedTuple):
    singles: list[SingleCauses]
    larger: list[Cut]
    is_complete: bool
    """False if cut sets that matter may be missing."""


class _Variable(NamedTuple):
    """A basic event: an element is down by itself or as planned, a group is struck, or a strike has some property."""

    probability: float
    processes: tuple[int, ...] = ()
    condition: Condition | None = None
    """A property of the strike of the one process."""
    windows: tuple[Window, ...] = ()


class CutSearch:
    """The search for the cut sets of several subjects, under one fault model."""

    def __init__(self, processes: Processes, seed: int) -> None:
        self._processes, self._faults = processes, processes.faults
        self._whole_run: tuple[Window, ...] = ((self._faults.warmup, processes.span),)
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, 2)))

    def cuts(self, subject: Subject) -> Cuts:
        singles, larger, failing_alone = self._single_causes(subject)
        known = sum(float(self._processes.down_share[found.processes] @ found.impacts) for found in singles)
        known += sum(cut.probability * cut.impact for cut in larger)
        requirement = subject.requirement() if len(self._processes) <= _MAX_VARIABLES else None
        if requirement is None:
            # Without a search, the single causes must outweigh any few pairs of failures that take everything down.
            likeliest_pair = float(np.sort(self._processes.down_share)[-2:].prod())
            return Cuts(singles, larger, likeliest_pair <= _MAX_MISSING * known)
        if isinstance(requirement, AtLeast) and not requirement.parts:
            return Cuts(singles, larger, True)
        variables, element_cuts = self._variables
        function = flatten(self._faults.elements, element_cuts, requirement)
        down = np.array([0 if set(v.processes) & failing_alone else v.probability for v in variables]).clip(0, 0.999)
        seen: Counter[tuple[int, ...]] = Counter()
        found: dict[tuple[int, ...], Cut] = {}
        size = len(variables) + len(self._faults.elements)
        count, work = max(200, min(20 * len(variables), _MAX_WORK // 8 // size)), 0
        while down.any():
            sampled = self._sample(function, down, count)
            seen.update(sampled)
            work += count * size
            self._evaluate(subject, [cut for cut in seen if cut not in found], found, known)
            mass = {key: cut.probability * cut.impact for key, cut in found.items()}
            missing = sum(lost for key, lost in mass.items() if seen[key] == 1)
            # A cut set of one cause would draw most of the samples, so one of its variables leaves the search.
            dominant = [key[-1] for key in set(sampled) if len({variables[v].processes for v in key}) == 1]
            down[dominant] = 0
            if not dominant and missing <= _MAX_MISSING * (known + sum(mass.values())):
                break
            if work > _MAX_WORK or len(found) > _MAX_CUTS:
                return Cuts(singles, larger + [cut for cut in found.values() if cut.impact], False)
            count = count if dominant else min(2 * count, max(200, _MAX_WORK // 2 // size))
        return Cuts(singles, larger + [cut for cut in found.values() if cut.impact], True)

    def _single_causes(self, subject: Subject) -> tuple[list[SingleCauses], list[Cut], set[int]]:
        """Try each element and each strike alone. Also return the processes of the elements that are cut sets."""
        singles, others, failing_alone = list[SingleCauses](), list[Cut](), set[int]()
        trials = [self._trials(index) for index in range(len(self._processes.sources))]
        offsets = np.cumsum([0, *(count for _, _, count in trials)])
        sets = np.concatenate([numbers + offset for (numbers, _, _), offset in zip(trials, offsets, strict=False)])
        elements = np.concatenate([members for _, members, _ in trials])
        lost = impacts(subject, self._faults, sets, elements, int(offsets[-1])).clip(0)
        for index, source in enumerate(self._processes.sources):
            impact, processes = lost[offsets[index] : offsets[index + 1]], self._processes.of_source(index)
            if isinstance(source, CommonCauseShock):
                others += self._strike_cuts(source, int(processes[0]), impact.reshape(-1, _HIT_DRAWS).mean(axis=1))
                continue
            if len(impact) < len(source.elements):
                impact = np.full(len(source.elements), impact.mean())
            units = processes.reshape(len(source.elements), -1)[impact > 0]
            failing_alone.update(units.ravel().tolist())
            if units.shape[1] == 1 and len(units):
                singles.append(SingleCauses(units[:, 0], impact[impact > 0]))
            elif len(units):
                probabilities = self._processes.down_share[units].prod(axis=1).tolist()
                for row, probability, share in zip(units.tolist(), probabilities, impact[impact > 0], strict=True):
                    others.append(Cut(tuple(row), {}, self._whole_run, probability, float(share)))
        return singles, others, failing_alone

    def _trials(self, index: int) -> tuple[Ints, Ints, int]:
        """Return the sets of elements that one failure of a source can take down: set numbers, elements and a count."""
        source, first = self._processes.sources[index], self._processes.indptr[index]
        if not isinstance(source, CommonCauseShock):
            elements = source.elements
            if len(elements) > _MAX_TRIED and self._processes.failures[first] >= _FREQUENT_FAILURES:
                elements = self._rng.choice(elements, _BULK_SAMPLE, replace=False)
            return np.arange(len(elements)), elements, len(elements)
        sets, members = [], []
        for number, target in enumerate(source.targets):
            draw, member = np.nonzero(self._rng.random((_HIT_DRAWS, len(target.members))) < target.hit)
            sets.append(number * _HIT_DRAWS + draw)
            members.append(target.members[member])
        return np.concatenate(sets), np.concatenate(members), len(source.targets) * _HIT_DRAWS

    def _strike_cuts(self, shock: CommonCauseShock, process: int, by_target: Floats) -> Iterator[Cut]:
        for condition, impact in zip(_target_conditions(shock), by_target.tolist(), strict=True):
            share = condition.high - condition.low if condition else 1
            if impact and share:
                probability = share * float(self._processes.down_share[process])
                yield Cut((process,), {process: [condition] if condition else []}, self._whole_run, probability, impact)

    @cached_property
    def _variables(self) -> tuple[list[_Variable], dict[int, list[tuple[int, ...]]]]:
        """The variables, and for each element the sets of variables that take it down."""
        variables: list[_Variable] = []
        element_cuts: dict[int, list[tuple[int, ...]]] = defaultdict(list)

        def add(variable: _Variable) -> int:
            variables.append(variable)
            return len(variables) - 1

        down_share = self._processes.down_share
        for index, source in enumerate(self._processes.sources):
            processes = self._processes.of_source(index)
            if not isinstance(source, CommonCauseShock):
                units = processes.reshape(-1, source.units if isinstance(source, IndependentFailures) else 1)
                for element, row in zip(source.elements.tolist(), units.tolist(), strict=True):
                    element_cuts[element].append((add(_Variable(float(down_share[row].prod()), tuple(row))),))
                continue
            striker = (int(processes[0]),)
            strike = add(_Variable(float(down_share[striker[0]]), striker))
            for target, aim in zip(source.targets, _target_conditions(source), strict=True):
                struck = (strike, add(_Variable(aim.high - aim.low, striker, aim))) if aim else (strike,)
                for member, hit, key in zip(
                    *(a.tolist() for a in (target.members, target.hit, target.keys)), strict=True
                ):
                    is_hit = () if hit == 1 else (add(_Variable(hit, striker, Condition("hit", key, 0, hit))),)
                    element_cuts[member].append((*struck, *is_hit))
        for part, whole in self._faults.elements.whole_of.items():
            element_cuts[whole] += element_cuts.get(part, [])
        for element, windows in self._planned_windows().items():
            element_cuts[element].append((add(_Variable(self._share_of_run(windows), windows=windows)),))
        return variables, element_cuts

    def _planned_windows(self) -> dict[int, tuple[Window, ...]]:
        """Return the times at which events, the log or maintenance hold each element down."""
        warmup, span = self._whole_run[0]
        trace = Trace.of(self._faults.planned_intervals(span - warmup), span - warmup)
        trace = trace[trace.step != 0]
        windows: dict[int, list[Window]] = defaultdict(list)
        for time, element, state in zip(*(a.tolist() for a in (trace.time, trace.element, trace.state)), strict=True):
            if state == UP:
                windows[element][-1] = (windows[element][-1][0], warmup + time)
            else:
                windows[element].append((warmup + max(time, 0), span))
        return {element: tuple(of_element) for element, of_element in windows.items()}

    def _share_of_run(self, windows: Sequence[Window]) -> float:
        return sum(end - start for start, end in windows) / (self._processes.span - self._faults.warmup)

    def _sample(self, function: StructureFunction, down: Floats, count: int) -> list[tuple[int, ...]]:
        """Sample minimal cut sets, each as its variables in increasing order."""
        cuts: list[tuple[int, ...]] = []
        with np.errstate(divide="ignore"):
            rates = np.abs(np.log(down))
        for start in range(0, count, batch := max(1, 2_000_000 // len(down))):
            draws = self._rng.exponential(size=(min(batch, count - start), len(down)))
            _, samples, members, _ = sample_cuts(
                function, *repair_ranks(np.where(down > 0, draws / rates, -np.inf)), rates
            )
            by_sample: dict[int, list[int]] = defaultdict(list)
            for sample, member in zip(samples.tolist(), members.tolist(), strict=True):
                by_sample[sample].append(member)
            cuts += [tuple(sorted(cut)) for cut in by_sample.values()]
        return cuts

    def _evaluate(
        self, subject: Subject, keys: Sequence[tuple[int, ...]], found: dict[tuple[int, ...], Cut], known: float
    ) -> None:
        """Add cut sets to `found` with their impacts, the likeliest first, until all the rest is negligible."""
        waiting = sorted(((key, self._as_cut(key)) for key in keys), key=lambda item: -item[1].probability)
        found.update(waiting)
        total, chunk = known + sum(cut.probability * cut.impact for cut in found.values()), 64
        while sum(cut.probability for _, cut in waiting) > _NEGLIGIBLE * total:
            batch, waiting, chunk = waiting[:chunk], waiting[chunk:], 2 * chunk
            rows = [(number, element) for number, (key, _) in enumerate(batch) for element in self._elements_of(key)]
            sets, elements = np.array(rows).T
            for (key, cut), impact in zip(
                batch, impacts(subject, self._faults, sets, elements, len(batch)), strict=True
            ):
                found[key] = cut._replace(impact=max(float(impact), 0) if cut.probability else 0)
                total += cut.probability * found[key].impact

    def _as_cut(self, key: tuple[int, ...]) -> Cut:
        """Describe a set of variables. Its probability is 0 if it is not random, or if it cannot happen."""
        variables = [self._variables[0][index] for index in key]
        probability, windows, conditions = 1.0, self._whole_run, defaultdict[int, list[Condition]](list)
        for variable in variables:
            if variable.windows:
                windows = _intersection(windows, variable.windows)
                continue
            probability *= variable.probability
            if variable.condition:
                conditions[variable.processes[0]].append(variable.condition)
        processes = tuple(sorted({process for variable in variables for process in variable.processes}))
        has_two_targets = any(sum(c.purpose == "target" for c in of_one) > 1 for of_one in conditions.values())
        probability *= 0 if has_two_targets or not processes else self._share_of_run(windows)
        return Cut(processes, dict(conditions), windows, probability, 0.0)

    @cached_property
    def _elements_by_last_variable(self) -> dict[int, list[tuple[int, tuple[int, ...]]]]:
        index = defaultdict(list)
        for element, cuts in self._variables[1].items():
            for cut in cuts:
                index[cut[-1]].append((element, cut))
        return index

    def _elements_of(self, key: tuple[int, ...]) -> Iterator[int]:
        """Yield the elements that are down while these variables are."""
        for variable in key:
            for element, cut in self._elements_by_last_variable.get(variable, ()):
                if set(cut) <= set(key):
                    yield element

    def planned_only(self, subject: Subject) -> tuple[Window, ...]:
        """Return the times at which planned work alone takes a subject down."""
        windows = self._planned_windows()
        edges = sorted({time for of_element in windows.values() for window in of_element for time in window})
        slots = {time: number for number, time in enumerate(edges)}
        rows = [
            (slot, element)
            for element, of_element in windows.items()
            for start, end in of_element
            for slot in range(slots[start], slots[end])
        ]
        if not rows:
            return ()
        sets, elements = np.array(rows).T
        is_down = impacts(subject, self._faults, sets, elements, len(edges) - 1) > 0
        return tuple((edges[slot], edges[slot + 1]) for slot in np.flatnonzero(is_down).tolist())


def _target_conditions(shock: CommonCauseShock) -> list[Condition | None]:
    """Return the condition that a strike falls on each target. With one target there is none."""
    if len(shock.targets) == 1:
        return [None]
    bounds = (np.append(0, np.cumsum(shock.probabilities)) / np.cumsum(shock.probabilities)[-1]).tolist()
    key = int(shock.renewals.keys[0])
    return [Condition("target", key, low, high) for low, high in pairwise(bounds)]


def _intersection(first: Sequence[Window], second: Sequence[Window]) -> tuple[Window, ...]:
    """Intersect two sorted lists of disjoint windows."""
    common, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        if (start := max(first[i][0], second[j][0])) < (end := min(first[i][1], second[j][1])):
            common.append((start, end))
        i, j = (i + 1, j) if first[i][1] < second[j][1] else (i, j + 1)
    return tuple(common)
