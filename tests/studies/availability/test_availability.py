"""The availability study against enumeration, closed forms and the timeline."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import netfate
from helpers import ROOT, assert_estimates, nodes_of, parse, topologies
from netfate.reliability import exact
from netfate.report.lookup import find, series
from reference.availability import Enumeration

HOUR, YEAR = 3600, 365 * 86_400
BRIDGE = "topology: {links: [s--a, s--b, a--b, a--t, b--t]}\nservice: {connected: [s, t]}\n"


def study(scenario, **keys):
    scenario = parse(scenario) if isinstance(scenario, str) else scenario
    return netfate.run(scenario | {"study": {"kind": "availability", "times": [], **keys}})


def close(value):
    return approx(value, rel=1e-9, abs=1e-15)


def some(names, least=1, most=3):
    return st.lists(st.sampled_from(names), min_size=least, max_size=most, unique=True)


@st.composite
def models(draw, with_groups=True):
    """Any form of service, on hosts that it shares, with parts, spares and a risk group."""
    topology = draw(topologies())
    nodes, links = nodes_of(topology), [link["name"] for link in topology["links"]]
    components = {f"vm{n}": {"needs": [draw(st.sampled_from(nodes))]} for n in range(2)}
    components |= {
        "fw": {"needs": ["vm0", "power"]},
        "power": {},
        "fan": {"part_of": draw(st.sampled_from(nodes + links))},
    }
    names = [*links, *nodes, *components]
    plain = st.one_of(
        some(nodes, 2, 7).map(lambda own: {"connected": own}),
        st.lists(some(["vm0", "vm1", "fw", *nodes], 1, 2), min_size=1, max_size=3).map(lambda own: {"chain": own}),
        st.sampled_from(names),
    )

    def combined(parts):
        return st.lists(parts, min_size=2, max_size=3).flatmap(
            lambda own: st.sampled_from([{"series": own}, {"parallel": own}, {"at_least": 2, "of": own}])
        )

    failing = draw(some(links * 2 + names, min(3, len(names)), 7))
    scenario = {
        "topology": topology,
        "components": components,
        "service": draw(st.recursive(plain, combined, max_leaves=4)),
        "failures": [{"select": name, "mttf": f"{draw(st.integers(1, 60))}h", "mttr": "3h"} for name in failing],
        "spares": {name: 1 for name in draw(some(failing, 0, 2)) if name != components["fan"]["part_of"]},
    }
    if with_groups and draw(st.booleans()):
        targets = [{"members": draw(some(names)), "hit": draw(st.sampled_from([1, 0.4]))} for _ in range(3)]
        one_of = {"one_of": [own | {"probability": p} for own, p in zip(targets, (0.2, 0.3, 0.5), strict=True)]}
        group = {"name": "storm", "strikes": {"law": "exponential", "mean": "20h"}, "mttr": "5h"}
        scenario["risk_groups"] = [group | draw(st.sampled_from([targets[0], one_of]))]
    return scenario


@given(models())
def test_every_figure_matches_enumeration(scenario):
    result, truth = study(scenario), Enumeration(scenario)
    lost, frequency = truth.unavailability(), 0
    assert (result.metric("unavailability").value, result.metric("availability").value) == (
        close(lost),
        close(1 - lost),
    )
    for name, (down, rate) in truth.causes.items():
        if_up, if_down = truth.unavailability({name: 0}), truth.unavailability({name: 1})
        expected = {"birnbaum": if_down - if_up}
        if lost:
            expected |= {"criticality": 1 - if_up / lost, "risk_achievement_worth": if_down / lost}
            expected |= {"remaining_risk": if_up / lost, "risk_reduction_worth": lost / if_up if if_up else math.inf}
        if lost < 1 - 1e-12:
            expected["success_criticality"] = (1 - down) * (if_down - if_up) / (1 - lost)
        found = {key: metric.value if (metric := find(result, key, element=name)) else math.inf for key in expected}
        assert found == approx(expected, rel=1e-8, abs=1e-10)
        frequency += rate * (if_down - if_up)
    assert result.metric("failure_frequency").value * HOUR == approx(frequency, abs=1e-12)


@given(models(with_groups=False))
def test_cut_sets_match_enumeration(scenario):
    truth = Enumeration(scenario)
    assume(0 < (lost := truth.unavailability()) < 1 - 1e-12)
    result, cuts = study(scenario, cut_sets=1000), truth.minimal_cuts()
    found = {frozenset(m.labels["members"].split(" + ")): m.value for m in result.metrics if m.name == "cut_set"}
    assert found == close({cut: math.prod(truth.causes[name][0] for name in cut) for cut in cuts})
    assert list(found.values()) == sorted(found.values(), reverse=True)
    for name in truth.causes:
        failed = sum(p for p, down, _ in truth.states() if any(name in cut and cut <= down for cut in cuts))
        assert result.metric("fussell_vesely", element=name).value == close(failed / lost)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "MOST_CUTS", 0)
        few = study(scenario, cut_sets=2)
    assert [m.value for m in few.metrics if m.name == "cut_set"] == close(list(found.values())[:2])
    for name, bound in series(few, "fussell_vesely", "element").items():
        assert bound.method == "bound" and bound.value <= result.metric("fussell_vesely", element=name).value + 1e-12


def within(estimate, truth, errors=5):
    spread = 0 if estimate.low is None else ((estimate.high or estimate.value) - estimate.low) / 4
    return abs(estimate.value - truth) <= errors * spread + 1e-9 * truth


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_the_estimator_matches_the_diagram(scenario):
    truth, result = study(scenario, times=["9h"]), study(scenario, times=["9h"], method="estimate")
    names = ("unavailability", "failure_frequency", "mttf", "unreliability", "point_unavailability", "birnbaum")
    for metric in (metric for metric in result.metrics if metric.name in (*names, "criticality")):
        assert within(metric, truth.metric(metric.name, **metric.labels).value), metric
    assert bool(find(result, "mttf")) == bool(find(truth, "mttf"))
    cuts = {m.labels["members"] for m in study(scenario, cut_sets=1000).metrics if m.name == "cut_set"}
    assert {m.labels["members"] for m in result.metrics if m.name == "cut_set"} <= cuts


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_the_timeline_matches_the_diagram(scenario):
    truth = study(scenario)
    timeline = {"study": {"kind": "timeline", "horizon": "1y"}, "start": "steady", "flows": "none", "runs": 30}
    result = netfate.run(scenario | timeline)
    assert within(result.metric("service_downtime"), truth.metric("yearly_downtime").value)
    outages = truth.metric("failure_frequency").value * YEAR + truth.metric("unavailability").value
    assert within(result.metric("service_outages"), outages)


def test_any_laws_give_the_long_run_of_their_means():
    text = BRIDGE + (
        "failures: [{select: links, lifetime: {law: weibull, shape: 3, mean: 40h},"
        " repair: {law: lognormal, mean: 9h, sd: 5h}}]"
        "\nspares: {s--a: 2}"
    )
    timeline = {"study": {"kind": "timeline", "horizon": "1y"}, "start": "steady", "flows": "none"}
    assert_estimates(
        netfate.run(parse(text) | timeline).metric("service_availability"), study(text).metric("availability").value
    )


def test_tiny_chances_keep_their_digits():
    grid = "topology: {generate: grid, rows: 4, columns: 4}\nservice: {connected: all}\n"
    result = study(grid + "failures: [{select: links, probability: 1.0e-12}]")
    assert result.metric("unavailability").value == approx(4e-24, rel=1e-9, abs=0)
    assert result.metric("nines").value == approx(24 - math.log10(4)) and "1 - 4.00e-24" in result.to_html()
    result = study(grid + "failures: [{select: links, probability: 0.999}]")
    assert result.metric("availability").value == approx(100_352e-45, rel=0.01, abs=0)  # its spanning trees
    result = study(
        "components: {a: {}, b: {}, c: {}}\nservice: {series: [a, {parallel: [b, c]}]}\n"
        "failures: [{select: components, probability: 1.0e-12}, {select: a, probability: 0.01}]"
    )
    assert result.metric("risk_reduction_worth", element="a").value == approx(1e22)


def test_a_single_point_has_an_infinite_worth_and_what_cannot_fail_has_no_ratios():
    result = study("components: {a: {}}\nservice: a\nfailures: [{select: a, mttf: 99h, mttr: 1h}]")
    assert not find(result, "risk_reduction_worth", element="a") and result.metric("remaining_risk").value == 0
    assert "\N{INFINITY}" in result.to_html()
    assert [result.metric(name).value for name in ("mean_up_time", "mean_down_time")] == close([99 * HOUR, HOUR])
    result = study(BRIDGE + "failures: [{select: a--b, mttf: 1h, mttr: 1h}]")
    assert not find(result, "nines") and not find(result, "mttf") and "always up" in result.to_html()


def test_a_long_series_and_a_wide_vote():
    components = {f"c{n}": {} for n in range(3000)}
    scenario = {"components": components, "failures": [{"select": "components", "probability": 1e-4}]}
    result = study(scenario | {"service": {"series": list(components)}})
    assert result.metric("availability").value == close(0.9999**3000)
    assert result.metric("birnbaum", element="c1500").value == close(0.9999**2999)
    result = study(scenario | {"service": {"at_least": 190, "of": list(components)[:200]}})
    assert result.metric("unavailability").value == approx(stats.binom.sf(10, 200, 1e-4), rel=1e-9, abs=0)


def test_over_time_with_exponential_laws():
    text = "components: {a: {}, b: {}, c: {}}\nservice: {at_least: 2, of: [a, b, c]}\n"
    text += "failures: [{select: components, mttf: 90h, mttr: 10h}]\n"
    result = study(text, times=["0s", "20h"])
    lasts, is_up = math.exp(-20 / 90), 0.9 + 0.1 * math.exp(-20 / 9)
    assert result.metric("mttf").value == close(90 * HOUR * 5 / 6)
    assert result.metric("reliability", time=20 * HOUR).value == close(3 * lasts**2 - 2 * lasts**3)
    assert result.metric("point_availability", time=20 * HOUR).value == close(3 * is_up**2 - 2 * is_up**3)
    assert result.metric("point_availability", time=0).value == 1
    assert study(text + "start: steady", times=["1h"]).metric("point_availability").value == close(0.972)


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
def test_the_mttf_and_reliability_of_other_laws(law, truth):
    result = study(
        f"components: {{a: {{}}}}\nservice: a\nspares: {{a: 1}}\nfailures: [{{select: a, lifetime: {{law: {law}}}}}]",
        times=["5h"],
    )
    mean = integrate.quad(lambda u: truth.ppf(u) * 2 * u, 0, 1)[0]
    assert result.metric("mttf").value == approx(mean * HOUR, rel=1e-6)
    assert result.metric("unreliability").value == close(truth.cdf(5) ** 2)
    assert result.metric("availability").value == 0 and "down for good" in result.warnings[0]


def test_lifetimes_that_jump_and_tails_without_a_mean():
    one = "components: {a: {}}\nservice: a\nfailures: [{select: a, lifetime: {law: %s}}]"
    assert study(one % "empirical, values: [1h, 2h, 9h]").metric("mttf").value == close(4 * HOUR)
    assert study(one % "fixed, value: 7h").metric("mttf").value == close(7 * HOUR)
    result = study(one % "pareto, shape: 0.9, scale: 1h")
    assert not find(result, "mttf") and "heavy" in result.warnings[-1]


@pytest.mark.parametrize("time", [30, 2000, 500_000])
def test_the_point_availability_of_other_laws(time):
    """Sums of gamma laws with one scale are gamma laws."""
    rule = "lifetime: {law: gamma, shape: 50, scale: 1h}, repair: {law: gamma, shape: 0.5, scale: 1h}"
    result = study(f"components: {{a: {{}}}}\nservice: a\nfailures: [{{select: a, {rule}}}]", times=[f"{time}h"])
    cycles = 50.5 * np.arange(1, 20_000)
    truth = (stats.gamma.cdf(time, cycles - 0.5) - stats.gamma.cdf(time, cycles)).sum()
    assert result.metric("point_unavailability").value == approx(truth, rel=2e-3)
    assert result.metric("point_unavailability").method == "approximate"


def test_a_rare_failure_of_a_large_network_is_estimated_when_the_diagram_does_not_fit():
    text = "topology: {generate: grid, rows: 7, columns: 9}\nservice: {connected: all}\n"
    text += "failures: [{select: links, probability: 2.0e-5}]"
    truth, result = study(text).metric("unavailability"), study(text, memory="100kB", precision=0.05)
    assert (truth.method, result.metric("unavailability").method) == ("exact", "simulated")
    assert_estimates(result.metric("unavailability"), truth.value)
    assert "figures are estimated" in result.warnings[0] and "Estimated from" in result.to_html()
    scenario = parse(text) | {"study": {"kind": "availability", "method": "estimate", "precision": 0.1}}
    assert netfate.run(scenario).metrics == netfate.run(scenario, workers=2).metrics
    with pytest.raises(netfate.InputError, match=r"study.memory: the exact method needs more than 100kB"):
        study(text, memory="100kB", method="exact")


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_pairs_match_enumeration_and_their_bound_holds(scenario):
    nodes = nodes_of(scenario["topology"])
    flows = [[nodes[-1], other] for other in nodes[:-1][-2:]]
    result = study(scenario | {"flows": flows})
    truth = [1 - Enumeration(scenario | {"service": {"connected": flow}}).unavailability() for flow in flows]
    assert result.metric("pair_reliability").value == close(np.mean(truth))
    assert result.metric("disjoint_bound").value <= np.mean(truth) + 1e-12
    assert (result.metric("disjoint_bound").value > 0) == (np.mean(truth) > 1e-12)


def test_the_disjoint_bound_finds_both_paths_where_the_shortest_blocks_them():
    links = "[s--a, a--b, b--t, s--c, c--d, d--b, a--e, e--f, f--t]"
    result = study(f"topology: {{links: {links}}}\nflows: [s--t]\nfailures: [{{select: links, probability: 0.1}}]")
    assert result.metric("disjoint_bound").value == close(1 - (1 - 0.9**4) ** 2)
    ring = study("topology: {generate: ring, switches: 6}\nfailures: [{select: links, probability: 0.1}]")
    assert ring.metric("disjoint_bound").value == close(ring.metric("pair_reliability").value)


def test_the_architectures_of_souza_et_al():
    results = [netfate.run(ROOT / f"scenarios/souza-a{number}.yaml") for number in range(1, 5)]
    table_4 = [0.9821349, 0.9821551, 0.9821349, 0.9821349]
    assert [result.metric("availability").value for result in results] == approx(table_4, abs=1e-7)
    table_3 = {"core": 0.982138, "core--agg": 0.988039, "agg": 0.982158, "tor": 0.982151, "firewall1": 0}
    assert {name: results[0].metric("birnbaum", element=name).value for name in table_3} == approx(table_3, abs=1e-6)


def test_parts_and_spares_in_a_survival_study_and_a_replay():
    scenario = parse(
        "topology: {servers: [h], gateways: [g], links: [h--g]}\ncomponents: {psu: {kind: psu, part_of: nodes}}\n"
        "failures: [{select: {kind: psu}, mttf: 6h, mttr: 1h}]\nspares: {g/psu: 1}\nservice: {connected: all}"
    )
    assert study(scenario).metric("mttf").value == close(4 * HOUR)
    assert_estimates(netfate.run(scenario | {"study": {"kind": "survival"}, "runs": 2000}).metric("mttf"), 4 * HOUR)
    timeline = netfate.Scenario(scenario | {"study": {"kind": "timeline", "horizon": "30d"}, "runs": 1})
    downtimes = [netfate.run(own).metric("service_downtime").value for own in (timeline, timeline.replay())]
    assert downtimes[0] == downtimes[1] > 0


def test_components_alone_work_in_a_timeline():
    text = "components: {a: {}}\nservice: a\nfailures: [{select: a, mttf: 9h, mttr: 1h}]\n"
    text += "study: {kind: timeline, horizon: 30d}"
    result = netfate.run(parse(text))
    assert_estimates(result.metric("service_availability"), 0.9)
    assert "cannot be read" not in netfate.Result.from_json(result.to_json(), "").to_html()


def test_what_is_ignored_is_said():
    result = study(BRIDGE + "failures: [{select: links, mttf: 9h, mttr: 1h}]\ncrews: 1\nevents: [{at: 1h, fail: a}]")
    assert "ignores crews, events" in result.warnings[0]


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


def test_the_estimator_finds_an_unlikely_target():
    group = {"strikes": {"law": "exponential", "mean": "1y"}, "mttr": "1d"}
    group["one_of"] = [{"members": "t", "probability": 0.9999}, {"members": "s", "probability": 0.0001}]
    scenario = parse(BRIDGE) | {"risk_groups": [group], "service": "s"}
    assert_estimates(study(scenario, method="estimate").metric("unavailability"), 1e-4 / 366)


def test_the_mttf_of_a_heavy_tail():
    scenario = "components: {a: {}}\nservice: a\nfailures: [{select: a, lifetime: {law: pareto, shape: 1.5, mean: 1y}}]"
    assert study(scenario).metric("mttf").value == approx(YEAR, rel=1e-6)


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_plain_sampling_matches_the_diagram(scenario):
    scenario["failures"] = [
        {"select": rule["select"], "probability": int(rule["mttf"][:-1]) / 70} for rule in scenario["failures"]
    ]
    truth, found = (
        study(scenario, **keys).metric("unavailability") for keys in ({}, {"method": "sample", "samples": 50_001})
    )
    assert within(found, truth.value)
