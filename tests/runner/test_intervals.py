"""95% intervals cover known answers about 95% of the time, and say so when they cannot."""

import math
from functools import partial
from textwrap import dedent

import numpy as np
import pytest

import helpers
from netfate.runner.intervals import difference_of, mean_of, ratio_of
from netfate.runner.tally import RatioTally, Tally

TRIALS = 2000
run = partial(helpers.run, method="plain")  # The intervals of forced samples are tested in tests/rare.


def assert_coverage(covered, most=1.0):
    assert 0.95 - 3 * math.sqrt(0.95 * 0.05 / len(covered)) <= np.mean(covered) <= most


def samples(draws):
    """From an array of runs by trials, one sample for each trial."""
    tally = Tally(draws.shape[1])
    for row in draws:
        tally.add(row)
    return [tally[trial] for trial in range(draws.shape[1])]


def outages(rng, rate, runs):
    """Each run's total of a Poisson number of outages, with exponential lengths of mean 1."""
    return rng.gamma(rng.poisson(rate, (runs, TRIALS)))


def test_tally_matches_numpy():
    draws = outages(np.random.default_rng(1), 0.5, 30)[:, :20]
    for sample, column in zip(samples(draws), draws.T, strict=True):
        assert (sample.mean, sample.variance) == pytest.approx((column.mean(), column.var(ddof=1)))
        assert (sample.minimum, sample.maximum, sample.eventful) == (
            column.min(),
            column.max(),
            np.count_nonzero(column),
        )


@pytest.mark.parametrize(
    ("rate", "runs", "baseline", "most"),
    [
        (100, 100, 0, 0.965),
        (100, 5, 0, 0.965),
        (1, 100, 0, 0.97),
        (0.1, 100, 0, 0.985),
        (0.03, 100, 0, 1),
        (0.1, 100, 500, 0.985),
    ],
)
def test_coverage_from_frequent_outages_to_rare_ones(rate, runs, baseline, most):
    draws = baseline + outages(np.random.default_rng(2), rate, runs)
    estimates = [mean_of(sample, 1e4) for sample in samples(draws)]
    assert_coverage([e.low <= baseline + rate <= e.high for e in estimates], most)


@pytest.mark.parametrize("chance", [0.01, 0.3, 0.98])
def test_coverage_of_a_chance(chance):
    draws = (np.random.default_rng(3).random((100, TRIALS)) < chance).astype(float)
    estimates = [mean_of(sample, 1) for sample in samples(draws)]
    assert_coverage([e.low <= chance <= e.high for e in estimates])
    assert all(0 <= e.low < e.high <= 1 for e in estimates)


@pytest.mark.parametrize(("more", "less", "most"), [(50, 50, 0.97), (50, 5, 0.97), (0.1, 0.1, 0.995), (0.2, 0, 0.995)])
def test_coverage_of_a_paired_difference(more, less, most):
    rng = np.random.default_rng(4)
    gap = outages(rng, more, 100) - outages(rng, less, 100)
    estimates = map(difference_of, samples(gap.clip(0)), samples((-gap).clip(0)))
    assert_coverage([e.low <= more - less <= e.high for e in estimates], most)


def test_coverage_of_the_mean_outage():
    rng, covered = np.random.default_rng(5), []
    for _ in range(400):
        tally = RatioTally()
        for count in rng.poisson(1, 50):
            tally.add(rng.gamma(count), count)
        covered.append(ratio_of(tally).low <= 1 <= ratio_of(tally).high)
    assert_coverage(covered, 0.985)


@pytest.mark.parametrize(("mttf", "most"), [(100, 0.99), (2500, 1)])
def test_coverage_of_whole_simulations(mttf, most):
    """With the longer lifetime, about four of the twenty runs see an outage."""
    text = f"topology: {{links: [a--b]}}\nfailures: [{{select: links, mttf: {mttf}h, mttr: 10h}}]\nstart: steady"
    metrics = [run(text, "500h", runs=20, seed=seed).metric("availability") for seed in range(150)]
    assert_coverage([m.low <= mttf / (mttf + 10) <= m.high for m in metrics], most)


RARELY_CUT = """
topology: {links: [a--b, b--c, a--c], link_delay: 1ms}
failures: [{select: links, mttf: 1y, mttr: 10min}]
flows: [[a, b]]
service: {connected: all}
planes: {ideal: ideal, ospf: ospf}
"""


def test_no_outage_gives_a_bound_and_a_warning():
    result = run(RARELY_CUT, "1y", runs=50)
    for metric in (result.metric("availability", plane="ideal"), result.metric("service_availability")):
        assert (metric.method, metric.value, metric.high) == ("bound", 1, 1)
        assert 0.9999 < metric.low < 1 - 3 * (1 / 52561) ** 2
    assert result.metric("nines", plane="ideal").high is None
    assert sum("too few" in warning for warning in result.warnings) == 2
    assert "at least 99.99" in result.to_html()


def test_short_outages_that_were_seen_do_not_hide_partitions_that_were_not():
    result = run(RARELY_CUT, "1y", runs=50)
    seen, unseen = (result.metric("downtime", plane="ospf", cause=cause) for cause in ("reconvergence", "partition"))
    assert (seen.method, unseen.method) == ("simulated", "bound")
    assert result.metric("downtime", plane="ospf").high == pytest.approx(seen.high + unseen.high)


def test_an_unseen_failure_that_is_never_repaired_may_cost_a_whole_run():
    result = run("topology: {links: [a--b]}\nfailures: [{select: links, mttf: 900y}]", runs=100)
    assert result.metric("availability").low == pytest.approx(0.05 ** (1 / 100))


def test_an_outage_that_cannot_happen_is_exactly_none():
    result = run(RARELY_CUT.replace("select: links", "select: a--b"), "1y", runs=50)
    assert result.metric("availability", plane="ideal").method == "exact"
    assert result.metric("service_availability").method == "exact"
    assert result.metric("downtime", plane="ospf").high < 0.1
    assert not result.warnings


def test_one_run_has_no_interval():
    result = run("topology: {links: [a--b]}\nfailures: [{select: links, mttf: 5s, mttr: 1s}]")
    assert result.metric("availability").low is None
    assert "too few" in result.warnings[0]


TRIANGLE = "topology: {links: [a--b, b--c, c--a], link_delay: 1ms}\nflows: [[a, b]]\n"
RIVALS = "planes: {ospf: {kind: ospf, spf_delay: 200ms, spf_jitter: 0}, sdn: {kind: sdn, controllers: {c1: c}}}\n"


def test_a_controller_outage_that_was_not_seen_still_counts_against_its_plane():
    """Twelve cuts a year, 1 in 4,381 of them while the controller is down, each then lasting 1 / (1/10 + 1/4) hours."""
    failures = "failures: [{select: a--b, mttf: 30d, mttr: 10h}, {select: controllers, mttf: 2y, mttr: 4h}]"
    result = run(TRIANGLE + RIVALS + failures, "1y", runs=100)
    control = result.metric("downtime", plane="sdn", cause="control")
    assert (control.value, control.method) == (0, "bound")
    for metric in (control, result.metric("downtime", plane="sdn"), result.metric("downtime_difference")):
        assert metric.high > 12 / 4381 * 3600 / 0.35
    assert "waiting for a controller" in result.warnings[0]
    assert "cannot tell" in repr(result)


def test_planned_downtime_does_not_hide_partitions_that_were_not_seen():
    text = """
    failures: [{select: links, mttf: 1y, mttr: 10h}]
    maintenance: [{select: [a], at: 100d, duration: 1min}]
    planes: {p: {kind: fixed, delay: 50ms}}
    """
    result = run(TRIANGLE + dedent(text), "1y", runs=100, seed=2)
    assert result.metric("downtime", plane="p", cause="partition").value == 60
    assert result.metric("downtime", plane="p").high > 60 + 2 * (10 / 8770) ** 2 * 365 * 86400
    assert "beyond what every run has" in result.warnings[0]


def test_a_difference_that_happened_to_be_the_same_in_all_runs_is_not_certain():
    faults = (
        "failures: [{select: controllers, mttf: 100d, mttr: 8h}]\nmaintenance: [{select: a--b, at: 100d, duration: 4h}]"
    )
    difference = run(TRIANGLE + RIVALS + faults, "1y", runs=100, seed=2).metric("downtime_difference")
    assert difference.method == "bound"
    assert difference.low < difference.value < 0 < 37.4 < difference.high


def test_unseen_partitions_may_reverse_a_small_difference():
    """OSPF is 1 ms quicker after a cut, but 6 s slower after a partition, which one run in a hundred has."""
    ring = "topology: {generate: ring, switches: 4, link_delay: 1ms}\n"
    ring += "planes: {ospf: {kind: ospf, spf_jitter: 0}, sdn: sdn}\n"
    result = run(ring + "failures: [{select: links, mttf: 1y, mttr: 4h}]", "1y", runs=50, seed=1)
    difference = result.metric("downtime_difference", plane="sdn")
    assert result.metric("downtime", plane="sdn", cause="partition").value == 0
    assert difference.low < -0.02 < 0 < difference.value


def test_one_run_of_random_timers_gets_a_warning():
    assert "too few" in run(TRIANGLE + "planes: {p: ospf}\nevents: [{at: 1s, fail: a--b, silent: true}]").warnings[0]


@pytest.mark.parametrize("runs", [3, 5, 20])
def test_coverage_of_counts_that_tie_by_chance(runs):
    counts = np.random.default_rng(6).poisson(2, (runs, TRIALS)).astype(float)
    assert_coverage([e.low <= 2 <= (e.high or math.inf) for e in map(mean_of, samples(counts))])
