"""The reliability, the MTTF and the point availability against closed forms."""

import math

import numpy as np
import pytest
from availability_cases import HOUR, YEAR, close, run_study, within
from pytest import approx
from scipy import integrate, stats

from netfate.report.lookup import find

WITH_LIFETIME = "components: {a: {}}\nservice: a\nfailures: [{select: a, lifetime: {law: %s}}]"


def test_over_time_with_exponential_distributions():
    text = "components: {a: {}, b: {}, c: {}}\nservice: {at_least: 2, of: [a, b, c]}\n"
    text += "failures: [{select: components, mttf: 90h, mttr: 10h}]\n"
    result = run_study(text, times=["0s", "20h"])
    lasts, is_up = math.exp(-20 / 90), 0.9 + 0.1 * math.exp(-20 / 9)
    assert result.metric("mttf").value == close(90 * HOUR * 5 / 6)
    assert result.metric("reliability", time=20 * HOUR).value == close(3 * lasts**2 - 2 * lasts**3)
    assert result.metric("point_availability", time=20 * HOUR).value == close(3 * is_up**2 - 2 * is_up**3)
    assert result.metric("point_availability", time=0).value == 1
    assert run_study(text + "start: steady", times=["1h"]).metric("point_availability").value == close(0.972)


@pytest.mark.parametrize(
    ("law", "truth"),
    [
        ("weibull, shape: 0.5, scale: 3h", stats.weibull_min(0.5, scale=3)),
        ("gamma, shape: 3, scale: 3h", stats.gamma(3, scale=3)),
        ("pareto, shape: 3, scale: 3h", stats.pareto(3, scale=3)),
        ("lognormal, mean: 3h, sd: 3h", stats.lognorm(math.log(2) ** 0.5, scale=3 / 2**0.5)),
        ("uniform, min: 1h, max: 8h", stats.uniform(1, 7)),
    ],
)
def test_the_mttf_and_reliability_of_other_distributions(law, truth):
    result = run_study(
        f"components: {{a: {{}}}}\nservice: a\nspares: {{a: 1}}\nfailures: [{{select: a, lifetime: {{law: {law}}}}}]",
        times=["5h"],
    )
    mean = integrate.quad(lambda u: truth.ppf(u) * 2 * u, 0, 1)[0]
    assert result.metric("mttf").value == approx(mean * HOUR, rel=1e-6)
    assert result.metric("unreliability").value == close(truth.cdf(5) ** 2)
    assert result.metric("availability").value == 0 and "down for good" in result.warnings[0]


def test_the_mttf_of_lifetimes_that_jump():
    assert run_study(WITH_LIFETIME % "empirical, values: [1h, 2h, 9h]").metric("mttf").value == close(4 * HOUR)
    assert run_study(WITH_LIFETIME % "fixed, value: 7h").metric("mttf").value == close(7 * HOUR)


def test_a_tail_without_a_mean_gives_no_mttf():
    result = run_study(WITH_LIFETIME % "pareto, shape: 0.9, scale: 1h")
    assert not find(result, "mttf") and "heavy" in result.warnings[-1]


@pytest.mark.parametrize("time", [30, 2000, 500_000])
def test_the_point_availability_of_other_distributions(time):
    """A sum of gamma variables with one scale has a gamma distribution."""
    rule = "lifetime: {law: gamma, shape: 50, scale: 1h}, repair: {law: gamma, shape: 0.5, scale: 1h}"
    result = run_study(f"components: {{a: {{}}}}\nservice: a\nfailures: [{{select: a, {rule}}}]", times=[f"{time}h"])
    cycles = 50.5 * np.arange(1, 20_000)
    truth = (stats.gamma.cdf(time, cycles - 0.5) - stats.gamma.cdf(time, cycles)).sum()
    assert result.metric("point_unavailability").value == approx(truth, rel=2e-3)
    assert result.metric("point_unavailability").method == "approximate"


def test_the_mttf_of_a_heavy_tail():
    scenario = "components: {a: {}}\nservice: a\nfailures: [{select: a, lifetime: {law: pareto, shape: 1.5, mean: 1y}}]"
    assert run_study(scenario).metric("mttf").value == approx(YEAR, rel=1e-6)


ONE_UNIT = "components: {a: {}}\nservice: a\nfailures: [{select: a, %s}]\n"


@pytest.mark.parametrize(
    ("start", "down"), [("warmup: 5h", 0.1 * -math.expm1(-5 / 9)), ("start: steady\nwarmup: 1s", 0.1)]
)
def test_exponential_units_may_be_down_at_time_0(start, down):
    result = run_study(ONE_UNIT % "mttf: 90h, mttr: 10h" + f"spares: {{a: 1}}\n{start}", times=["0s", "20h"])
    assert result.metric("point_unavailability", time=0).value == close(down**2)
    assert result.metric("unreliability", time=20 * HOUR).value == close((1 - (1 - down) * math.exp(-2 / 9)) ** 2)
    assert result.metric("mttf").value == close(90 * HOUR * (2 * (1 - down) - (1 - down) ** 2 / 2))
    assert not result.warnings


@pytest.mark.parametrize("method", ["exact", "estimate"])
@pytest.mark.parametrize(
    ("rule", "start", "hours"),
    [
        ("lifetime: {law: uniform, min: 0s, max: 10h}, repair: none", "warmup: 4h", 0.6 * 3),
        ("lifetime: {law: fixed, value: 10h}, repair: 2h", "warmup: 27h", 7),
        # In the long run the mean residual life is E[L^2] / 2 over the mean cycle.
        ("lifetime: {law: gamma, shape: 3, scale: 3h}, repair: 1h", "start: steady\nwarmup: 1s", 108 / 2 / 10),
        ("lifetime: {law: gamma, shape: 3, scale: 3h}, repair: 1h", "start: steady", 9),
        ("lifetime: {law: gamma, shape: 3, scale: 3h}, repair: 1h", "warmup: 100h", 108 / 2 / 10),
    ],
)
def test_a_unit_has_aged_by_time_0(rule, start, hours, method):
    mttf = run_study(ONE_UNIT % rule + start, method=method).metric("mttf")
    assert within(mttf, hours * HOUR) if method == "estimate" else mttf.value == approx(hours * HOUR, rel=1e-4)


def test_the_reliability_after_a_short_warmup_of_other_distributions():
    """The last repair ends after a gamma-distributed time, and the lifetime from then on must last until 13 h."""
    rule = "lifetime: {law: gamma, shape: 5, scale: 1h}, repair: {law: gamma, shape: 2, scale: 1h}"
    result = run_study(ONE_UNIT % rule + "warmup: 10h", times=["3h"])
    repaired = integrate.quad(lambda s: stats.gamma.pdf(s, [7, 14, 21, 28]).sum() * stats.gamma.sf(13 - s, 5), 0, 10)
    assert result.metric("reliability").value == approx(stats.gamma.sf(13, 5) + repaired[0], rel=1e-5)
    assert result.metric("reliability").method == "approximate"


def test_a_warmup_without_a_service_is_said_to_be_ignored():
    result = run_study("topology: {links: [a--b]}\nfailures: [{select: links, mttf: 9h, mttr: 1h}]\nwarmup: 1d")
    assert result.warnings == ["This availability study ignores warmup."]
