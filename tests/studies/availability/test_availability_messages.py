"""The errors and the warnings of the availability study."""

import pytest
from availability_cases import BRIDGE, run_study

import netfate
from helpers import parse
from netfate.reliability import estimator, exact

UNREACHABLE_TARGET = "No design was found that reaches the target. This is the best that was."
NO_MTTF = "The service can outlast all that has a lifetime, so it has no MTTF."
FEWER_CUTS = "Listing 10 cut sets would take too long, so there are fewer."
IMPRECISE = "Some estimates are not as precise as asked for after 2,000 samples."
ESTIMATED = "The exact method would pass its 1kB, so figures are estimated."
MESH = "topology: {generate: grid, rows: 4, columns: 4}\nfailures: [{select: links, mttf: 9h, mttr: 1h}]\n"


def test_ignored_keys_get_a_warning():
    result = run_study(
        BRIDGE + "failures: [{select: links, mttf: 9h, mttr: 1h}]\ncrews: 1\nevents: [{at: 1h, fail: a}]"
    )
    assert "This availability study ignores events, crews." in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("service: {chain: [a]}", "service.chain: a chain needs a gateway"),
        ("service: {chain: [a, x], gateways: s}\ncomponents: {x: {}}", r"chain\[1\]: x runs on no node"),
        ("service: {chain: [x], gateways: s}\ncomponents: {x: {needs: [a, b]}}", "x needs a, b"),
        ("service: {series: [a], gateways: s}", "gateways belongs to a chain"),
        ("spares: {a: 1}", "spares.a: no rule"),
        ("spares: {a--b: 1}\ncomponents: {x: {part_of: a--b}}", "a--b has parts"),
        ("components: {x: {part_of: a, needs: [b]}}", "a part needs nothing"),
        ("components: {x: {part_of: servers}}", "components.x.part_of: servers matches nothing"),
        ("topology: {links: [s--t], add_links: [s--u]}", r"add_links\[0\]: no node is named u"),
        ("failures: [{select: a, mttf: 1h, repair: {law: pareto, shape: 1, scale: 1h}}]", "without a finite mean"),
        ("study: {kind: availability, memory: 4}", "Write 4GB"),
        ("study: {kind: availability, horizon: 1y}", "give times"),
        ("study: {kind: availability, improve: {}}", "give a budget"),
        ("study: {kind: availability, improve: {budget: 1, duplicate: a}}", "improve.duplicate: nothing here"),
        ("study: {kind: availability, improve: {budget: 1, links: [b--a]}}", r"links\[0\]: these two are linked"),
        (
            "study: {kind: availability, improve: {budget: 1, links: all}}\n"
            "failures: [{select: a--b, probability: 0.1}]",
            "no rule selects the new link s--t",
        ),
    ],
)
def test_bad_input(text, message):
    base = parse(BRIDGE + "failures: [{select: links, probability: 0.1}]\nstudy: availability")
    with pytest.raises(netfate.InputError, match=message):
        netfate.Scenario(base | parse(text))


def test_the_warning_of_the_exact_method_follows_those_about_the_service(monkeypatch):
    monkeypatch.setattr(exact, "_MAX_STEPS_FOR_ALL_CUTS", 0)
    monkeypatch.setattr(exact, "_MAX_STEPS_FOR_LIKELIEST_CUTS", 0)
    scenario = (
        "components: {a: {}, b: {}}\nservice: {parallel: [a, b]}\n"
        "failures: [{select: a, mttf: 9h, mttr: 1h}, {select: b, probability: 0.1}]"
    )
    result = run_study(scenario, improve={"target": 0.999999, "most_spares": 1})
    assert result.warnings[1:] == [NO_MTTF, UNREACHABLE_TARGET, FEWER_CUTS]


@pytest.mark.parametrize(
    ("question", "warnings"),
    [
        ("service: {connected: all}", [IMPRECISE, ESTIMATED]),
        ("flows: {sample: 2}", [ESTIMATED, IMPRECISE]),
        ("flows: {sample: 2}\nservice: {connected: all}", [IMPRECISE, ESTIMATED]),
    ],
)
def test_imprecise_estimates_get_one_warning(question, warnings, monkeypatch):
    monkeypatch.setattr(estimator, "_MAX_SAMPLES", 2000)
    assert run_study(MESH + question, memory="1kB", precision=1e-6).warnings == warnings


@pytest.mark.parametrize(
    ("text", "keys", "sentence"),
    [
        (MESH + "service: {connected: all}", {"method": "estimate", "precision": 0.2}, "samples cannot tell whether"),
        (MESH + "service: {connected: all}", {"method": "sample", "samples": 999}, "from 999 samples, seed 0. Figures"),
        (MESH + "service: {connected: all}\nspares: {links: 1}", {}, "stands for itself and all its spares"),
        (MESH + "service: {connected: all}\nspares: {links: 1}", {}, "One more spare of"),
        (
            BRIDGE + "failures: [{select: links, mttf: 9h, repair: 1h}]",
            {"times": ["1d"]},
            "Figures over time are approximate",
        ),
        (
            "topology: {links: [a--b]}\nfailures: [{select: links, probability: 1.0e-9}]",
            {"method": "sample", "samples": 999},
            "No sample found a flow without a path",
        ),
    ],
)
def test_a_sentence_claims_no_more_than_its_figures(text, keys, sentence):
    assert sentence in run_study(text + "\nseed: 0", **keys).to_html()
