"""Samples of the time at which each variable is first down, from time 0 of a timeline on."""

import math

import numpy as np

from netfate.arrays import Bools, Floats
from netfate.faults.distributions import Distribution, Exponential, Pareto
from netfate.faults.renewals import RenewalProcesses
from netfate.reliability.first_failure import Start
from netfate.reliability.structure import RecurringStrike, Structure

_MAX_STRIKES_AT_ONCE = 250_000


def draw_targets(
    structure: Structure, rng: np.random.Generator, count: int, min_share: float = 0
) -> tuple[Bools, Floats]:
    """Choose one target of each strike for each sample. Return the choices and each sample's likelihood ratio.

    A target's probability is raised to `min_share` of a uniform choice, so that unlikely targets are seen too.
    """
    is_chosen, likelihood_ratios = np.zeros((count, len(structure.variables)), bool), np.ones(count)
    for targets in structure.targets_of.values():
        shares = np.array([structure.variables[target].probability for target in targets])
        proposal = np.maximum(shares, np.where(shares > 0, min_share / len(targets), 0))
        chosen = rng.choice(len(targets), count, p=proposal / proposal.sum())
        is_chosen[np.arange(count), np.array(targets)[chosen]] = True
        likelihood_ratios *= shares[chosen] / proposal[chosen] * proposal.sum()
    return is_chosen, likelihood_ratios


def have_finite_means(structure: Structure) -> bool:
    """Return whether every time to a first failure has a finite mean. The steady state needs a finite variance."""
    return not any(
        math.isinf(lifetime.expectation)
        or (structure.start.steady and isinstance(lifetime, Pareto) and lifetime.shape <= 2)
        for lifetime in (renewals.lifetime for renewals, _ in structure.renewals)
    )


def cycles_per_sample(structure: Structure) -> float:
    """Return roughly how many cycles of failure and repair one sample goes through, before and after time 0."""
    cycles = sum(strike.strikes_needed for strike in structure.recurring.values())
    for renewals, variables in structure.renewals:
        is_played = not isinstance(renewals.lifetime, Exponential) or structure.recurring.keys() & set(variables)
        if renewals.repair and is_played and not structure.start.steady:
            cycle = renewals.lifetime.expectation + renewals.repair.expectation
            cycles += structure.units[variables].sum() * structure.start.warmup / cycle
    return cycles


def failure_times(structure: Structure, rng: np.random.Generator, count: int) -> Floats:
    """Return times in seconds, of shape (samples, variables). A variable that is down at time 0 has a time up to 0."""
    down_at_start = [
        0 if variable.kind == "target" else variable.probability**variable.units for variable in structure.variables
    ]
    uniform = rng.random((count, len(down_at_start)))
    is_chosen_target, _ = draw_targets(structure, rng, count)
    times = np.where((uniform < down_at_start) | is_chosen_target, -np.inf, np.inf)
    for renewals, variables in structure.renewals:  # A variable fails with the last of its units.
        units, lifetime = structure.units[variables], renewals.lifetime
        last_unit = uniform[:, variables] ** (1 / units)
        if structure.start.is_new:
            times[:, variables] = lifetime.quantile(last_unit)
        elif isinstance(lifetime, Exponential):  # A unit that is up is as good as new.
            down = structure.first_failure_of[variables[0]].down_at_start
            times[:, variables] = lifetime.quantile(np.maximum(last_unit - down, 0) / (1 - down or 1))
        else:
            failures, _ = _first_outages(renewals, structure.start, rng, count * units.sum())
            times[:, variables] = np.maximum.reduceat(failures.reshape(count, -1), np.cumsum(units) - units, axis=1)
    for variable, strike in structure.recurring.items():
        times[:, variable], times[:, strike.variables] = _strike_times(strike, structure.start, rng, count)
    return times


def _draw(distribution: Distribution, rng: np.random.Generator, *shape: int) -> Floats:
    return distribution.quantile(rng.random(shape))


def _first_outages(
    renewals: RenewalProcesses, start: Start, rng: np.random.Generator, count: int
) -> tuple[Floats, Floats]:
    """Draw the start and the end of the first outage that ends after time 0."""
    lifetime, repair = renewals.lifetime, renewals.repair
    if repair is None:
        return _draw(lifetime, rng, count) - start.warmup, np.full(count, np.inf)
    if start.steady:
        state, length, rest = rng.random((3, count))
        is_down = state < repair.expectation / (lifetime.expectation + repair.expectation)
        failed = np.where(is_down, 0, rest * lifetime.length_biased_quantile(length))
        return failed, failed + np.where(
            is_down, rest * repair.length_biased_quantile(length), _draw(repair, rng, count)
        )
    failed, repaired, early = np.empty(count), np.full(count, -start.warmup, float), np.arange(count)
    while len(early):
        failed[early] = repaired[early] + _draw(lifetime, rng, len(early))
        repaired[early] = failed[early] + _draw(repair, rng, len(early))
        early = early[repaired[early] <= 0]
    return failed, repaired


def _strike_times(strike: RecurringStrike, start: Start, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """Draw the time of the first strike, and the time at which each target is first struck and each member first hit.

    The number of strikes on its target that a hit takes is geometric. Blocks of strikes are drawn until all have hit.
    """
    lifetime, repair, target_count = strike.renewals.lifetime, strike.renewals.repair, len(strike.shares)
    assert repair is not None
    first, repaired = _first_outages(strike.renewals, start, rng, count)
    missing = rng.geometric(strike.chances, (count, len(strike.chances)))
    times, active, block = np.full(missing.shape, np.inf), np.arange(count), first[:, None]
    while True:
        rows = np.arange(len(active))[:, None]
        cells = (rows * target_count + rng.choice(target_count, block.shape, p=strike.shares)).ravel()
        by_cell, counts = (
            block.ravel()[np.argsort(cells, kind="stable")],
            np.bincount(cells, None, rows.size * target_count),
        )
        own_cells, still_missing = rows * target_count + strike.targets, missing[active]
        row, column = np.nonzero((still_missing > 0) & (still_missing <= counts[own_cells]))
        positions = (np.cumsum(counts) - counts)[own_cells] + still_missing - 1
        times[active[row], column] = by_cell[positions[row, column]]
        missing[active] -= counts[own_cells]
        active = active[(missing[active] > 0).any(axis=1)]
        if not len(active):
            return first, times
        shape = len(active), min(math.ceil(strike.strikes_needed / 2), _MAX_STRIKES_AT_ONCE // len(active) + 1)
        repairs = _draw(repair, rng, *shape)
        ends = repaired[active, None] + np.cumsum(_draw(lifetime, rng, *shape) + repairs, axis=1)
        block, repaired[active] = ends - repairs, ends[:, -1]
