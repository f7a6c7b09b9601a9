"""The min-cuts of a survival study, against enumeration and closed forms."""

import math

import pytest
from hypothesis import assume, given
from pytest import approx
from survival_cases import failure_orders, survive

from helpers import exactly
from netfate.studies.survival import min_cuts
from reference.survival import DataCentre


@given(failure_orders(7))
def test_min_cuts_match_enumeration(case):
    topology, elements = case[0], case[1][:10]
    truth = DataCentre(topology)
    assume(not truth.is_cut([]))
    result = survive(topology, {"fail": elements, "fer": []})
    values = tuple(metric.value for metric in result.metrics if metric.name.startswith("min_cut"))
    assert values == (truth.min_cuts(elements) or ())


@pytest.mark.parametrize(
    "text",
    [
        *(f"three-layer, modules: {m}, edge_switches: {e}, edge_ports: {p}" for m, e, p in ((1, 1, 1), (3, 2, 4))),
        *(f"fat-tree, ports: {n}" for n in (2, 4, 8)),
        *(f"bcube, ports: {n}, levels: {levels}" for n in (2, 3, 4) for levels in (0, 1, 2, 3)),
        *(f"dcell, ports: {n}, levels: {levels}" for n in (2, 3, 4, 5) for levels in (0, 1, 2)),
    ],
)
@pytest.mark.parametrize("fail", ["links", "switches"])
def test_the_closed_forms_are_used_only_where_they_hold(text, fail):
    by_form, by_search = (survive(f"{{generate: {text}}}", f"fail: {selector}, fer: []") for selector in (fail, [fail]))
    for name in ("min_cut_size", "min_cut_count"):
        assert by_form.metric(name) == by_search.metric(name)


def test_a_search_for_cuts_that_is_too_long_says_so(monkeypatch):
    monkeypatch.setattr(min_cuts, "MAX_SEARCHES", 20)
    result = survive("{generate: bcube, ports: 4, levels: 1, gateways: 2}", "fail: links", runs=10)
    assert not [metric for metric in result.metrics if "cut" in metric.name or "approx" in metric.name]
    assert result.metric("nmttf").value > 0 and "too long" in result.warnings[0]


def test_any_two_switches_cut_a_dcell2():
    result = survive("{generate: dcell, ports: 6, levels: 1}", "fail: switches", runs=50)
    assert (result.metric("nmttf").value, result.metric("nmttf").method) == (
        exactly(math.sqrt(4 * 42 + 1) / 42),
        "exact",
    )
    assert result.metric("nmttf_approx").value == exactly(math.gamma(1 / 2) / 2 / math.sqrt(21))
    assert result.metric("approx_error").value == approx(0.375, abs=0.001) and "Burtin" in result.warnings[0]
    assert [result.metric("all_accessible", fer=fer).value for fer in (0.2, 0.3)] == [1, 0]
