"""The choice of spares and links, against trying every choice by enumeration."""

from dataclasses import replace
from itertools import product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import ROOT, assert_estimates, netfate_command, parse, topologies
from netfate.report.availability.design import chosen_design, improved_scenario
from netfate.report.lookup import series
from netfate.studies.availability import planning
from reference.availability import Enumeration

SERIES = """
components: {a: {}, b: {}, c: {}}
service: {series: [a, b, c]}
failures: [{select: components, probability: 0.01}, {select: a, probability: 0.012}]
"""


def improve(text, **keys):
    scenario = parse(text) if isinstance(text, str) else text
    return netfate.run(scenario | {"study": {"kind": "availability", "times": [], "improve": keys}})


def chosen(result):
    return {name: metric.value for name, metric in series(result, "spares", "element").items()}


@settings(max_examples=settings.default.max_examples // 2)
@given(topologies(), st.lists(st.integers(1, 4), min_size=4, max_size=4), st.integers(1, 9), st.booleans())
def test_the_choice_is_the_best_of_all(topology, costs, budget, by_target):
    links, nodes = [link["name"] for link in topology["links"]], topology["switches"]
    linked = [set(link["ends"]) for link in topology["links"]]
    new = [[a, b] for a in nodes for b in nodes if a < b and {a, b} not in linked][:2]
    assume(2 <= len(links) <= 5 and len(new) == 2)
    rule, service = {"mttf": "9h", "mttr": "1h"}, {"connected": nodes}

    def truth(counts):
        added = [{"name": f"new{n}", "ends": ends} for n, ends in enumerate(new) if counts[2 + n]]
        all_links = topology["links"] + added
        scenario = {
            "topology": topology | {"links": all_links},
            "service": service,
            "spares": dict(zip(links, counts[:2], strict=False)),
        }
        return Enumeration(
            scenario | {"failures": [{"select": link["name"], **rule} for link in all_links]}
        ).unavailability()

    designs = [
        (truth(counts), sum(map(int.__mul__, counts, costs)))
        for counts in product(range(3), range(3), range(2), range(2))
    ]
    best = min(unavailability for unavailability, cost in designs if cost <= budget)
    assume(best < 0.99)
    result = improve(
        {"topology": topology, "service": service, "failures": [{"select": "links", **rule}], "runs": 2},
        duplicate=links[:2],
        costs=[{"select": name, "cost": cost} for name, cost in zip(links, costs[:2], strict=False)],
        links=[{"ends": ends, "cost": cost} for ends, cost in zip(new, costs[2:], strict=True)],
        **({"target": 1 - best * 1.00001} if by_target else {"budget": budget}),
    )
    assert result.metric("improved_unavailability").value == approx(best, rel=2e-5)
    costs_of_best = [cost for unavailability, cost in designs if unavailability <= best * 1.000001]
    assert result.metric("improvement_cost").value == min(costs_of_best)
    assert result.metric("improvement_is_best").value == 1


@pytest.mark.parametrize("is_small", [True, False])
def test_what_saves_most_for_its_cost_need_not_be_chosen(is_small, monkeypatch):
    if not is_small:
        monkeypatch.setattr(planning, "_MAX_EFFORT", 20_000)
    result = improve(SERIES, budget=4, costs=[{"select": "components", "cost": 2}, {"select": "a", "cost": 2.1}])
    assert result.metric("guided_unavailability").labels == {"cost": 2.1, "add": "a"}
    assert chosen(result) == {"b": 1, "c": 1} and result.metric("improvement_is_best").value == is_small


def test_unguided_is_the_mean_over_random_choices():
    result = improve(SERIES + "runs: 400", budget=1, most_spares=1)
    mean = 1 - ((1 - 0.012**2) * 0.99**2 + 2 * 0.988 * 0.99 * 0.9999) / 3
    assert_estimates(result.metric("unguided_unavailability", cost=1), mean)


def test_a_target_that_is_out_of_reach():
    result = improve(SERIES, target="99.9999%", most_spares=1)
    assert "reaches the target" in result.warnings[0] and chosen(result) == dict.fromkeys("abc", 1)


def test_a_target_that_is_met_already():
    result = improve(SERIES, target="90%")
    assert not chosen(result) and not result.warnings and "Nothing is added" in result.to_html()


@pytest.mark.parametrize(
    "arguments",
    [
        ["nfv", "--set", "spares={fw1: 1}"],
        ["weak-links", "--set", "study.improve.duplicate=links", "--set", "study.improve.budget=2"],
    ],
)
def test_the_improved_scenario_gives_what_was_promised(arguments, tmp_path):
    printed = netfate_command("run", ROOT / f"scenarios/{arguments[0]}.yaml", *arguments[1:], "--out", tmp_path).stdout
    assert "improved.yaml" in "".join(printed.split())
    promised = netfate.Result.load(tmp_path).metric("improved_unavailability").value
    assert netfate.run(tmp_path / "improved.yaml").metric("unavailability").value == approx(promised, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("keys", "spares", "links"),
    [
        ({"duplicate": "links", "links": "all"}, ["s--t", "t--b", "b--a", "a--s"], [("s", "b"), ("t", "a")]),
        ({"duplicate": ["t--b", "a--s", "s--t"]}, ["t--b", "a--s", "s--t"], []),
        ({"links": ["t--a", "b--s"]}, [], [("t", "a"), ("b", "s")]),
    ],
)
def test_the_report_lists_a_design_in_the_order_of_the_scenario(keys, spares, links):
    ring = "topology: {links: [s--t, t--b, b--a, a--s]}\nservice: {connected: all}\nruns: 2\n"
    result = improve(ring + "failures: [{select: links, probability: 0.1}]", budget=6, most_spares=1, **keys)
    backwards = replace(result, metrics=result.metrics[::-1])
    design = chosen_design(backwards)
    assert list(design.spares) == list(chosen(result)) == spares and design.links == links
    assert improved_scenario(backwards) == improved_scenario(result)


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ("failures: [{select: links, probability: 0.2}]\nspares: {links: 1}", "s1--s3"),
        (
            "components: {laser: {part_of: links}}\nfailures: [{select: components, probability: 0.2}]\n"
            "spares: {components: 1}",
            "s1--s3/laser",
        ),
    ],
)
def test_a_new_link_gets_no_unpaid_spares(keys, name):
    text = "topology: {links: [s1--s2, s2--s3]}\nservice: {connected: [s1, s3]}\nruns: 2\n" + keys
    result = improve(text, budget=1, links="all")
    truth = approx((1 - 0.96**2) * 0.2)
    assert result.metric("improved_unavailability").value == truth and chosen(result) == {name: 0}
    assert netfate.run(parse(improved_scenario(result))).metric("unavailability").value == truth
    assert "add a link s1--s3. A new link gets no spares." in result.to_html()


def test_a_new_link_without_the_parts_of_the_others_is_refused():
    text = "topology: {links: [a--b, b--c]}\nservice: {connected: all}\ncomponents: {laser: {part_of: [a--b, b--c]}}\n"
    with pytest.raises(netfate.InputError, match="no rule selects the new link a--c"):
        improve(text + "failures: [{select: components, probability: 0.2}]", budget=1, links="all")
