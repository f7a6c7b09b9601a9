"""Failure rules against closed forms."""

import math

import numpy as np
import pytest
from fault_helpers import LINK, TRIANGLE, changes, events

from helpers import assert_estimates, run


def test_availability_from_new_follows_the_markov_transient():
    result = run(LINK + "failures: [{select: links, mttf: 10h, mttr: 10h}]", "5h", runs=1500)
    assert_estimates(result.metric("availability"), 0.5 + 0.5 * (1 - math.exp(-1)))


@pytest.mark.parametrize(
    "lifetime", ["{law: weibull, shape: 3, mean: 30h}", "30h", "{law: pareto, shape: 3, mean: 30h}"]
)
def test_a_steady_start_is_steady_from_the_first_instant(lifetime):
    text = f"""
    topology: {{generate: leaf-spine, spines: 1, leaves: 1, servers_per_switch: 500}}
    failures: [{{select: servers, lifetime: {lifetime}, repair: {{law: lognormal, mean: 10h, sd: 3h}}}}]
    start: steady
    flows: none
    """
    result = run(text, "6h", runs=60)
    assert_estimates(result.metric("asr"), 0.75)
    assert_estimates(result.metric("failures"), 500 * 6 / 40)


def test_without_repair_an_element_stays_down():
    result = run(LINK + "failures: [{select: links, mttf: 10h}]", "10h", runs=1500)
    assert_estimates(result.metric("availability"), 1 - math.exp(-1))
    assert_estimates(result.metric("failures"), 1 - math.exp(-1))


def test_a_probability_holds_for_a_whole_run():
    result = run(TRIANGLE + "failures: [{select: links, probability: 0.5}]", runs=1200)
    assert_estimates(result.metric("availability"), 0.5 + 0.5**3)


def test_a_later_rule_replaces_an_earlier_one():
    rules = (
        "failures: [{select: links, lifetime: 10s}, {select: [b--a], lifetime: 20s}, {select: b--c, probability: 0}]"
    )
    assert changes(TRIANGLE + rules) == [("10s", "a--c"), ("20s", "a--b")]


def test_the_share_of_silent_failures():
    trace = events(LINK + "failures: [{select: links, mttf: 1s, mttr: 1s, silent: 30%}]", "2h")
    silent = [e.get("silent", False) for e in trace if "fail" in e]
    assert abs(np.mean(silent) - 0.3) < 4 * math.sqrt(0.21 / len(silent))
