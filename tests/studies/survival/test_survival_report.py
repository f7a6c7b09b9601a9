"""The rating, the curves and the page of a survival study."""

import pytest
from survival_cases import FAT_TREE, survive

import netfate
from netfate.report.survival.curves import ALL_ACCESSIBLE, ASR, PATH_LENGTH, SC, Curve, curves
from netfate.report.survival.rating import path_quality, reachability
from netfate.result import ResultData


def test_the_rules_for_reachability():
    ratios = {"bad": [0.48], "poor": [0.6], "fair": [0.744, 0.89], "good": [0.84, 0.936], "excellent": [0.84, 0.999]}
    assert [reachability(values) for values in ratios.values()] == list(ratios)


def test_the_rules_for_path_quality():
    assert [path_quality(lengths) for lengths in ([4, 6], [5, 12], [7, 15])] == ["excellent", "good", "fair"]


def test_a_report_compares_topologies():
    sweep = """
sweep:
  topology: [{name: <Small>, generate: bcube, ports: 5, levels: 1}, {generate: fat-tree, ports: 8}]
  study.fail: [links, servers]"""
    result = survive(FAT_TREE, "fail: links, paths: true", sweep, runs=200)
    assert result.metric("links", **{"topology": "<Small>", "study.fail": "links"}).value == 50
    page = netfate.Result.from_json(result.to_json(), "").to_html()
    assert "<Small>" not in page and "As links fail, &lt;Small&gt; leads in the MTTF" in page
    for text in ("fat-tree, ports 8", "Equipment", "links: reachability", "Path length against the FER"):
        assert text in page


def test_a_sweep_of_a_second_fer_gets_a_heat_map():
    sweep = "sweep: {'study.also[0].fer': [0, 0.2]}"
    assert "Both kinds" in survive(FAT_TREE, "fail: links, also: [{fail: switches, fer: 0}]", sweep, runs=5).to_html()


@pytest.mark.parametrize(
    ("capacities", "resources"),
    [
        ({"mix": "google"}, ["cpu", "memory"]),
        ({"mix": [{"share": 1, "has": {"ram": 2, "cores": 1}}]}, ["ram", "cores"]),
    ],
)
def test_the_order_of_the_curves_does_not_depend_on_the_order_of_the_rows(capacities, resources):
    result = survive(FAT_TREE, {"fail": "links", "fer": [0.2, 0], "paths": True, "capacities": capacities}, runs=3)
    backwards = ResultData(result.scenario, result.versions, (), result.metrics[::-1])
    expected = [ASR, SC, ALL_ACCESSIBLE, *(Curve("rcr", resource) for resource in resources), PATH_LENGTH]
    for data in (result, backwards):
        assert list(curves(data, "fer")) == expected
        assert list(curves(data, "fer")[ASR]) == [0, 0.2]
