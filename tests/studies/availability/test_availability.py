"""The exact steady state against enumeration, closed forms and published values."""

import math

import pytest
from availability_cases import BRIDGE, HOUR, close, models, run_study
from hypothesis import assume, given
from pytest import approx
from scipy import stats

import netfate
from helpers import ROOT
from netfate.reliability import exact
from netfate.report.lookup import find, series
from reference.availability import Enumeration

SMALL_GRID = "topology: {generate: grid, rows: 4, columns: 4}\nservice: {connected: all}\n"
ONE_ELEMENT = "components: {a: {}}\nservice: a\nfailures: [{select: a, mttf: 99h, mttr: 1h}]"
NAMES = [f"c{n}" for n in range(3000)]
MANY_COMPONENTS = {
    "components": {name: {} for name in NAMES},
    "failures": [{"select": "components", "probability": 1e-4}],
}


@given(models())
def test_every_metric_matches_enumeration(scenario):
    result, truth = run_study(scenario), Enumeration(scenario)
    unavailability, frequency = truth.unavailability(), 0
    assert result.metric("unavailability").value == close(unavailability)
    assert result.metric("availability").value == close(1 - unavailability)
    for name, (down, rate) in truth.causes.items():
        if_up, if_down = truth.unavailability({name: 0}), truth.unavailability({name: 1})
        expected = {"birnbaum": if_down - if_up}
        if unavailability:
            expected |= {"criticality": 1 - if_up / unavailability, "risk_achievement_worth": if_down / unavailability}
            expected |= {
                "remaining_risk": if_up / unavailability,
                "risk_reduction_worth": unavailability / if_up if if_up else math.inf,
            }
        if unavailability < 1 - 1e-12:
            expected["success_criticality"] = (1 - down) * (if_down - if_up) / (1 - unavailability)
        computed = {key: metric.value if (metric := find(result, key, element=name)) else math.inf for key in expected}
        assert computed == approx(expected, rel=1e-8, abs=1e-10)
        frequency += rate * (if_down - if_up)
    assert result.metric("failure_frequency").value * HOUR == approx(frequency, abs=1e-12)


@given(models(with_groups=False))
def test_cut_sets_match_enumeration(scenario):
    truth = Enumeration(scenario)
    assume(0 < (unavailability := truth.unavailability()) < 1 - 1e-12)
    result, cuts = run_study(scenario, cut_sets=1000), truth.minimal_cuts()
    computed = {frozenset(m.labels["members"].split(" + ")): m.value for m in result.metrics if m.name == "cut_set"}
    assert computed == close({cut: math.prod(truth.causes[name][0] for name in cut) for cut in cuts})
    assert list(computed.values()) == sorted(computed.values(), reverse=True)
    for name in truth.causes:
        failed = sum(p for p, down, _ in truth.states() if any(name in cut and cut <= down for cut in cuts))
        assert result.metric("fussell_vesely", element=name).value == close(failed / unavailability)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "MAX_CUTS", 0)
        few = run_study(scenario, cut_sets=2)
    assert [m.value for m in few.metrics if m.name == "cut_set"] == close(list(computed.values())[:2])
    for name, bound in series(few, "fussell_vesely", "element").items():
        assert bound.method == "bound" and bound.value <= result.metric("fussell_vesely", element=name).value + 1e-12


def test_a_tiny_unavailability_keeps_its_digits():
    result = run_study(SMALL_GRID + "failures: [{select: links, probability: 1.0e-12}]")
    assert result.metric("unavailability").value == approx(4e-24, rel=1e-9, abs=0)
    assert result.metric("nines").value == approx(24 - math.log10(4)) and "1 - 4.00e-24" in result.to_html()


def test_a_tiny_availability_keeps_its_digits():
    result = run_study(SMALL_GRID + "failures: [{select: links, probability: 0.999}]")
    assert result.metric("availability").value == approx(100_352e-45, rel=0.01, abs=0)  # its spanning trees


def test_a_huge_risk_reduction_worth_keeps_its_digits():
    result = run_study(
        "components: {a: {}, b: {}, c: {}}\nservice: {series: [a, {parallel: [b, c]}]}\n"
        "failures: [{select: components, probability: 1.0e-12}, {select: a, probability: 0.01}]"
    )
    assert result.metric("risk_reduction_worth", element="a").value == approx(1e22)


def test_a_single_point_of_failure_has_an_infinite_worth():
    result = run_study(ONE_ELEMENT)
    assert not find(result, "risk_reduction_worth", element="a") and result.metric("remaining_risk").value == 0
    assert "\N{INFINITY}" in result.to_html()


def test_the_mean_times_of_one_element():
    result = run_study(ONE_ELEMENT)
    assert [result.metric(name).value for name in ("mean_up_time", "mean_down_time")] == close([99 * HOUR, HOUR])


def test_a_service_that_cannot_fail_has_no_ratios():
    result = run_study(BRIDGE + "failures: [{select: a--b, mttf: 1h, mttr: 1h}]")
    assert not find(result, "nines") and not find(result, "mttf") and "always up" in result.to_html()


def test_a_long_series():
    result = run_study(MANY_COMPONENTS | {"service": {"series": NAMES}})
    assert result.metric("availability").value == close(0.9999**3000)
    assert result.metric("birnbaum", element="c1500").value == close(0.9999**2999)


def test_a_wide_vote():
    result = run_study(MANY_COMPONENTS | {"service": {"at_least": 190, "of": NAMES[:200]}})
    assert result.metric("unavailability").value == approx(stats.binom.sf(10, 200, 1e-4), rel=1e-9, abs=0)


def test_the_architectures_of_souza_et_al():
    results = [netfate.run(ROOT / f"scenarios/souza-a{number}.yaml") for number in range(1, 5)]
    table_4 = [0.9821349, 0.9821551, 0.9821349, 0.9821349]
    assert [result.metric("availability").value for result in results] == approx(table_4, abs=1e-7)
    table_3 = {"core": 0.982138, "core--agg": 0.988039, "agg": 0.982158, "tor": 0.982151, "firewall1": 0}
    assert {name: results[0].metric("birnbaum", element=name).value for name in table_3} == approx(table_3, abs=1e-6)
