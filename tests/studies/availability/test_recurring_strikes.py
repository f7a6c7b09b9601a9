"""The reliability and the MTTF under risk groups that strike again after a miss."""

import numpy as np
import pytest
from availability_cases import HOUR, close, run_study, within
from pytest import approx
from scipy import stats

from netfate.reliability import strike_outcomes
from netfate.report.lookup import find

EXPONENTIAL = {"strikes": {"law": "exponential", "mean": "10h"}, "mttr": "2h"}
GAMMA = {"strikes": {"law": "gamma", "shape": 5, "scale": "2h"}, "repair": {"law": "gamma", "shape": 1, "scale": "2h"}}
COUNTS = np.arange(400)
# Each group has the probability that all its members are down after so many strikes.
GROUPS = [
    ({"members": "a", "hit": 0.1}, 1 - 0.9**COUNTS),
    ({"members": ["a", "b"], "hit": {"a": 0.2, "b": 0.5}}, (1 - 0.8**COUNTS) * (1 - 0.5**COUNTS)),
    ({"members": ["a", "b"], "hit": {"a": 0.2, "b": 1}}, 1 - 0.8**COUNTS),
    (
        {"one_of": [{"members": "a", "probability": 0.3}, {"members": "b", "hit": 0.5, "probability": 0.7}]},
        1 - 0.7**COUNTS - 0.65**COUNTS + 0.35**COUNTS,
    ),
]


def parallel(group, **keys):
    """Return a scenario whose service works until every member of the group is down."""
    names = ["a"] if group.get("members") == "a" else ["a", "b"]
    return {"components": {name: {} for name in names}, "service": {"parallel": names}, "risk_groups": [group], **keys}


def mean_hours(fatal):
    """Return the MTTF by Wald's identity: a cycle takes 12 h, and the fatal one ends before its repair."""
    return 12 * (1 - fatal).sum() - 2


@pytest.mark.parametrize(("group", "fatal"), GROUPS)
def test_exponential_strikes_are_exact(group, fatal):
    result = run_study(parallel(group | EXPONENTIAL))
    assert result.metric("mttf").value == close(mean_hours(fatal) * HOUR)
    assert result.metric("mttf").method == "exact" and not result.warnings


@pytest.mark.parametrize("is_sampled", [False, True])
@pytest.mark.parametrize(("group", "fatal"), GROUPS)
def test_other_strikes(group, fatal, is_sampled, monkeypatch):
    """The time of the n-th strike has a gamma distribution."""
    if is_sampled:
        monkeypatch.setattr(strike_outcomes, "MAX_BUNDLES", 0)
    result = run_study(parallel(group | GAMMA), times=["2h", "30h"], precision=0.1)
    truths = [(result.metric("mttf"), mean_hours(fatal) * HOUR)]
    for hours in (2, 30):
        truth = np.diff(fatal) @ stats.gamma.cdf(hours, 6 * COUNTS[1:] - 1, scale=2)
        truths.append((result.metric("unreliability", time=hours * HOUR), truth))
    for metric, truth in truths:
        assert within(metric, truth) if is_sampled else metric.value == approx(truth, rel=1e-3)
    assert result.metric("mttf").method == ("simulated" if is_sampled else "approximate")
    assert any("recur after a miss" in warning for warning in result.warnings) == is_sampled


@pytest.mark.parametrize("times", [EXPONENTIAL, GAMMA])
def test_a_strike_may_be_under_way_at_a_steady_start(times):
    scenario = parallel(GROUPS[0][0] | times, start="steady", warmup="1s")
    wait_square = 200 if times is EXPONENTIAL else 120
    from_waiting = wait_square / 2 + 10 * 0.9 * 120
    from_repairing = 2 * 0.9 * (2 + 118)
    assert run_study(scenario).metric("mttf").value == approx((from_waiting + from_repairing) / 12 * HOUR, rel=1e-3)


def test_strikes_at_set_times_are_sampled():
    group = {"members": "a", "hit": 0.5, "strikes": {"law": "fixed", "value": "10h"}, "repair": "2h"}
    result = run_study(parallel(group), times=["9h", "21.9h", "22h"], precision=0.1)
    assert result.metric("unreliability", time=9 * HOUR).value == 0
    assert within(result.metric("unreliability", time=21.9 * HOUR), 0.5)
    assert within(result.metric("unreliability", time=22 * HOUR), 0.75)


def test_a_group_without_a_repair_strikes_once():
    group = {"members": "a", "hit": 0.1, "strikes": EXPONENTIAL["strikes"], "repair": "none"}
    result = run_study(parallel(group), times=["5y"])
    assert result.metric("unreliability").value == close(0.1) and not find(result, "mttf")


def test_each_makes_groups_that_strike_apart():
    scenario = parallel({"each": "rack", "hit": 0.5} | EXPONENTIAL)
    scenario["components"] = {"a": {"rack": 1}, "b": {"rack": 2}}
    alone = run_study(parallel({"members": "a", "hit": 0.5} | EXPONENTIAL), times=["9h"]).metric("unreliability")
    assert run_study(scenario, times=["9h"]).metric("unreliability").value == close(alone.value**2)


def test_a_hit_that_is_too_rare_to_sample_is_not_guessed():
    result = run_study(parallel({"members": "a", "hit": 1e-9} | EXPONENTIAL), method="estimate", times=["1h"])
    assert not find(result, "mttf") and not find(result, "reliability") and "too seldom" in result.warnings[0]
    assert "availability, with repair" in result.to_html()
