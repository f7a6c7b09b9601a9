"""A valid rule that is probably a slip gets a warning."""

import pytest

import netfate
from helpers import scenario

RING = "topology: {generate: ring, switches: 4}\n"
STRIKES = "members: links, strikes: {law: exponential, mean: 1d}"


def warnings_of(text, horizon="1y"):
    return netfate.Scenario(scenario(text if "topology" in text else RING + text, horizon)).warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("failures: [{select: links, mttf: 8h, mttr: 1y}]", "In failures[0], the mean time to repair (365 d)"),
        ("failures: [{select: links, lifetime: {law: gamma, shape: 2, mean: 8h}, repair: 1y}]", "not swapped"),
        (f"risk_groups: [{{{STRIKES}, mttr: 5d}}]", "In risk_groups[0], the mean time to repair"),
        ("topology: {links: [{ends: [a, b], attributes: {mttf: 4h, mttr: 2y}}]}", "In the topology's a--b"),
        ("failures: [{select: links, probability: 99.9%}]", "not the availability"),
        ("failures: [{select: links, mttf: 2y}]", "There is no repair in failures[0]"),
        (f"risk_groups: [{{{STRIKES}}}]", "There is no repair in risk_groups[0]"),
    ],
)
def test_a_likely_slip_is_named(text, words):
    (warning,) = warnings_of(text)
    assert words in warning


@pytest.mark.parametrize(
    ("rule", "horizon"),
    [
        ("mttf: 1y, mttr: 8h", "1y"),
        ("mttf: 2y, repair: none", "1y"),
        ("mttf: 1min", "100s"),
        ("probability: 1", "1y"),
        ("probability: 1%", "1y"),
    ],
)
def test_what_is_plainly_meant_gets_no_warning(rule, horizon):
    assert warnings_of(f"failures: [{{select: links, {rule}}}]", horizon) == ()


def test_a_long_warmup_counts_as_time_without_repairs():
    scenario = {"topology": {"links": ["a--b"]}, "failures": [{"select": "links", "mttf": "1y"}], "warmup": "1y"}
    warnings = netfate.Scenario(scenario | {"study": {"kind": "timeline", "horizon": "1h"}}).warnings
    assert any("repair" in warning for warning in warnings)
