"""The weights of forced samples are exact, whatever is forced and whatever the fault model has.

The failure rates are middling, so that plain runs can check the weights. The patterns are not those that netfate would
choose: the estimate must be unbiased for any.
"""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter
from scipy import integrate

from helpers import parse
from netfate.faults.distributions import AnyDistribution
from netfate.faults.streams import RandomStreams
from netfate.rare.allocation import stratum_of
from netfate.rare.patterns import Condition, Pool
from netfate.rare.processes import Processes
from netfate.rare.repair_bias import RepairBias
from netfate.rare.risks import pools_of, whole_run
from netfate.rare.sampler import Sampler
from netfate.scenario.scenario import load
from netfate.units import ticks

LIFETIMES = [
    "{law: exponential, mean: 30h}",
    "{law: weibull, shape: 2.5, mean: 20h}",
    "{law: weibull, shape: 0.6, mean: 60h}",
    "{law: lognormal, mean: 30h, sd: 40h}",
    "{law: gamma, shape: 2, mean: 8h}",
    "{law: pareto, shape: 2, mean: 16h}",
    "{law: uniform, min: 2h, max: 50h}",
    "{law: empirical, values: [3h, 7h, 7h, 90h]}",
    "{law: fixed, value: 9h}",
]
REPAIRS = [
    "{law: exponential, mean: 2h}",
    "{law: pareto, shape: 1.3, mean: 3h}",
    "{law: lognormal, mean: 2h, sd: 3h}",
    "{law: empirical, values: [1h, 5h]}",
    "{law: fixed, value: 90min}",
    "{law: uniform, min: 0s, max: 4h}",
]
HORIZON = ticks(12 * 3600)


def random_scenario(number):
    """Return a mix of features. Successive numbers go through all the distributions and all the ways to start."""
    random = Random(number)
    start, has_crews = ["new", "steady", "new", "steady"][number % 4], number % 3 == 0

    def rule(select, offset):
        repair = "none" if start == "new" and offset and random.random() < 0.3 else REPAIRS[(number + offset) % 6]
        return f"{{select: {select}, lifetime: {LIFETIMES[(number + 4 * offset) % 9]}, repair: {repair}, silent: 0.3}}"

    return parse(f"""
        components: {{a: {{}}, b: {{}}, c: {{}}, d: {{}}}}
        failures: [{rule("[a, b]", 0)}, {rule("c", 1)}, {{select: d, probability: 0.15, silent: 0.5}}]
        risk_groups: [{{members: [a, c], hit: 0.6, strikes: {LIFETIMES[number % 7]}, repair: {REPAIRS[number % 5]}}}]
        spares: {{c: {random.randrange(2)}}}
        start: {start}
        study: {{kind: timeline, horizon: 12h}}
        {"crews: 1" if has_crews else ""}
        {"warmup: 3h" if number % 4 > 1 or (has_crews and start == "steady") else ""}
    """)


def arbitrary_sampler(faults):
    processes = Processes(faults, HORIZON)
    everything = np.arange(len(processes))
    pool = Pool(everything, 1.0 + everything)
    shock = faults.renewal_sources[-1]
    strike, hit = int(processes.indptr[len(faults.renewal_sources) - 1]), int(shock.targets[0].keys[0])
    cut = pools_of([0, 1, strike], {strike: [Condition("hit", hit, 0, 0.6)]}, processes, silent=[1])
    windows = tuple(
        (faults.warmup + ticks(3600 * start), faults.warmup + ticks(3600 * end)) for start, end in ((1, 2), (6, 9))
    )
    run = whole_run(processes)
    chains = [
        ((pool,), run, 1),
        ((pool, pool), run, 2),
        ((pool, pool), windows, 1),
        (cut, run, 1),
        ((pool, replace(pool, outlasts_first=True)), run, 1),
        ((pool,), windows, 1),
    ]
    chains.append((pools_of([0, len(processes) - 1], {}, processes), run, 1))
    return Sampler(processes, 1, [stratum_of("any", 3, chains, processes)])


def measures(trace):
    """Return 1, the failures, the silent ones, the time with 1, 2 and 3 elements down, and the state at the start."""
    level, time = np.cumsum(trace.step), np.append(trace.time.clip(0), HORIZON)
    down = [np.diff(time)[level >= count].sum() / HORIZON for count in (1, 2, 3)]
    return [1, (trace.step > 0).sum(), (trace.state == 1).sum(), *down, (trace.time < 0).sum()]


@pytest.mark.parametrize("number", range(18))
def test_weighted_samples_have_the_means_of_plain_runs(number):
    """The natural sample is a plain run, so the two are compared run by run."""
    faults = load(random_scenario(number)).first.model.faults
    sampler, runs = arbitrary_sampler(faults), 200
    differences, natural_mean, natural_squares = [], 0, 0
    for run in range(runs):
        samples = list(sampler.samples(run))
        values = np.array([measures(sample.history.trace()) for sample in samples])
        assert all(0 < sample.weight <= 1 for sample in samples)
        weights = np.array([sample.weight for sample in samples])
        differences.append(weights @ values - values[0])
        natural_mean += weights * (1 - weights) @ values / runs
        natural_squares += weights * (1 - weights) ** 2 @ values**2 / runs
    # Where the plain runs happen to miss a rare event, their variance is known from the weighted samples.
    error = np.sqrt(np.maximum(np.var(differences, axis=0), natural_squares - natural_mean**2) / runs)
    assert (np.abs(np.mean(differences, axis=0)) <= 4 * error + 1e-3).all()
    assert 0.005 < error[0] < 0.05, "the forced samples carry weight, and the test is sharp"


@given(st.integers(0, 10_000), st.integers(1, 1000))
def test_a_forced_chain_is_found_again_and_its_streams_give_its_trace(number, run):
    faults = load(random_scenario(number)).first.model.faults
    sampler = arbitrary_sampler(faults)
    natural, *forced = sampler.samples(run)
    assert natural.history.trace().time.tolist() == faults.trace(RandomStreams(1, run), HORIZON).time.tolist()
    for sample in forced:
        assert sample.weight < 1 and any(sampler.occurrences(sample.history))
        again = faults.trace(sampler.replay(sample.number, range(1, 1001)).streams, HORIZON)
        assert again.as_events(faults.causes.names) == sample.history.trace().as_events(faults.causes.names)


@pytest.mark.parametrize(
    "text", [*LIFETIMES, *REPAIRS, "{law: pareto, shape: 1, scale: 1h}", "{law: pareto, shape: 0.5, scale: 1h}"]
)
def test_the_limited_mean_is_the_integral_of_the_survival_function(text):
    distribution = TypeAdapter(AnyDistribution).validate_python(parse(text))
    for time in (0.0, 600.0, 20_000.0, 500_000.0):
        points = [point for point in distribution.breakpoints if 0 < point < time] or None
        area, _ = integrate.quad(lambda t: 1 - distribution.cdf(np.array(t)), 0, time, points=points, limit=200)
        assert distribution.limited_mean(np.array(time)) == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("power", [0.6, 1, 1.5])
def test_the_repair_bias_draws_from_the_density_that_it_states(power):
    bias, rng = RepairBias(lambda u: (1 - u) ** -0.8, 1e4, power), np.random.default_rng(1)
    draws = np.array([bias.draw(0.9, rng) for _ in range(20_000)])
    weights = np.array([1 / bias.density(0.9, draw) for draw in draws])
    for tail in (1, 0.1, 1e-3):
        counted = weights * (draws > 1 - tail)
        assert abs(counted.mean() - tail) < 4 * counted.std() / np.sqrt(len(draws)) < 0.25 * tail
