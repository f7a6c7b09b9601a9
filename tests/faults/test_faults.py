"""Laws, clocks, crews and risk groups against closed forms and SciPy."""

import math

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import stats

import netfate
from helpers import assert_estimates, parse, run, scenario
from netfate.faults.distributions import AnyDistribution
from netfate.faults.streams import RandomStreams, keys_of

LINK = "topology: {links: [a--b]}\n"
TRIANGLE = "topology: {links: [a--b, b--c, a--c]}\nflows: [[a, b]]\n"
MIDPOINTS = (np.arange(200_000) + 0.5) / 200_000
DISTRIBUTIONS = {
    "{law: exponential, mean: 10s}": stats.expon(scale=10),
    "{law: weibull, shape: 2, scale: 10s}": stats.weibull_min(2, scale=10),
    "{law: weibull, shape: 0.5, mean: 10s}": stats.weibull_min(0.5, scale=5),
    "{law: gamma, shape: 4, mean: 10s}": stats.gamma(4, scale=2.5),
    "{law: gamma, shape: 0.5, scale: 10s}": stats.gamma(0.5, scale=10),
    "{law: pareto, shape: 5, mean: 10s}": stats.pareto(5, scale=8),
    "{law: pareto, shape: 4, scale: 10s}": stats.pareto(4, scale=10),
    "{law: lognormal, mean: 10s, sd: 10s}": stats.lognorm(math.sqrt(math.log(2)), scale=10 / math.sqrt(2)),
    "{law: uniform, min: 2s, max: 10s}": stats.uniform(2, 8),
    "{law: empirical, values: [9s, 1s, 2s, 2s]}": stats.rv_discrete(values=([1, 2, 9], [0.25, 0.5, 0.25])),
    "7s": stats.rv_discrete(values=([7], [1])),
}


def events(text, horizon="100s", number=None, **keys):
    return netfate.Scenario(scenario(text, horizon, **keys)).replay(number)["events"]


def changes(text, horizon="100s"):
    return [(e["at"], e.get("fail") or "+" + e["repair"], *["silent"] * ("silent" in e)) for e in events(text, horizon)]


@pytest.mark.parametrize("text", DISTRIBUTIONS)
def test_laws_match_scipy(text):
    law, truth = TypeAdapter(AnyDistribution).validate_python(parse(text)), DISTRIBUTIONS[text]
    assert law.quantile(MIDPOINTS[::1000]) == pytest.approx(truth.ppf(MIDPOINTS[::1000]))
    assert law.expectation == pytest.approx(truth.mean())
    assert law.length_biased_quantile(MIDPOINTS).mean() == pytest.approx(truth.moment(2) / truth.mean(), rel=1e-3)


def test_streams_are_uniform_and_unrelated():
    keys, n = keys_of(["h1", "h2"])[:, None], np.arange(50_000)
    streams = np.concatenate(
        [RandomStreams(seed, run).uniform(why, keys, n) for seed, run in [(1, 1), (1, 2), (2, 1)] for why in ("a", "b")]
    )
    assert len(np.unique(streams)) == streams.size
    assert stats.kstest(streams.ravel(), "uniform").pvalue > 0.001
    with_lags = np.concatenate([streams[:, 1:], streams[:, :-1]])
    assert np.abs(np.corrcoef(with_lags) - np.eye(24)).max() < 4.5 / math.sqrt(len(n))


def test_an_elements_faults_depend_on_nothing_but_its_name_its_rule_the_seed_and_the_run():
    rule = "failures: [{select: links, mttf: 5s, mttr: 1s, silent: 0.5}]"
    alone = events(LINK + rule)
    crowd = events("topology: {links: [x--y, y--a, a--b]}\n" + rule, "500s")
    assert [e for e in crowd if "a--b" in e.values()][: len(alone)] == alone
    assert events(LINK + rule, runs=9, number=1) == alone
    assert events(LINK + rule, seed=2) != events(LINK + rule, runs=2, number=2) != alone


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


@pytest.mark.parametrize("crews", [1, 2])
def test_crews_give_the_machine_repair_queue(crews):
    text = f"""
    topology: {{generate: leaf-spine, spines: 1, leaves: 1, servers_per_switch: 5}}
    failures: [{{select: servers, mttf: 30h, mttr: 10h}}]
    crews: {crews}
    start: steady
    warmup: 20d
    flows: none
    """
    weights = np.cumprod([1] + [(5 - down) / 3 / min(down + 1, crews) for down in range(5)])
    assert_estimates(run(text, "30d", runs=150).metric("asr"), 1 - np.average(range(6), weights=weights) / 5)


def test_crews_serve_in_turn_and_only_their_own_work():
    text = """
    topology: {links: [a--b, b--c, a--c]}
    failures:
      - {select: [a--b, b--c], lifetime: 50s, repair: 10s, crew: fibre}
      - {select: [c], lifetime: 51s, repair: 1s}
    risk_groups: [{name: dig, members: [a--c], strikes: 55s, repair: 5s, crew: fibre}]
    crews: {fibre: 1}
    """
    repairs = [change for change in changes(text) if change[1][0] == "+"]
    assert repairs == [("52s", "+c"), ("60s", "+a--b"), ("70s", "+b--c"), ("75s", "+a--c")]


def test_enough_crews_change_nothing():
    text = TRIANGLE + "failures: [{select: links, mttf: 5s, mttr: 3s}]\nstart: steady\nwarmup: 10s"
    assert events(text, crews=3) == events(text) != events(text, crews=1)


def test_an_element_is_up_only_when_nothing_holds_it_down():
    text = """
    topology: {links: [a--b]}
    events:
      - {at: 10s, fail: a--b, silent: true}
      - {at: 40s, repair: a--b}
      - {at: 55s, fail: a--b}
      - {at: 70s, repair: a--b}
    maintenance: [{select: links, at: 20s, duration: 5s, every: 30s}]
    """
    assert changes(text, "75s") == [
        ("10s", "a--b", "silent"),
        ("20s", "a--b"),
        ("25s", "a--b", "silent"),
        ("40s", "+a--b"),
        ("50s", "a--b"),
        ("70s", "+a--b"),
    ]
    assert run(text, "75s").metric("failures").value == 2


def test_staggered_maintenance_keeps_a_path_open():
    work = TRIANGLE + "maintenance: [{name: upgrade, select: [a--b, a--c], at: 10s, duration: 5s, every: 40s%s}]"
    assert run(work % ", stagger: 5s").metric("downtime").value == 0
    assert run(work % "").metric("element_downtime", element="upgrade").value == 15


def test_a_strike_takes_its_members_together():
    duct = "risk_groups: [{members: [a--b, a--c], strikes: {law: exponential, mean: 100h}, hit: %s, repair: 10h}]"
    assert_estimates(run(TRIANGLE + duct % "0.5", "1y", runs=60).metric("availability"), 1 - 0.25 / 11)
    own_chances = duct % "{a--b: 0.9, c--a: 50%}"
    assert_estimates(run(TRIANGLE + own_chances, "1y", runs=60).metric("availability"), 1 - 0.45 / 11)


def test_exclusive_groups_share_the_strikes_and_never_overlap():
    text = """
    topology: {links: [a--b, b--c, a--c]}
    flows: [[a, b]]
    service: a--b
    risk_groups:
      - strikes: {law: exponential, mean: 10h}
        repair: 10h
        one_of: [{members: [a--b], probability: 0.25, hit: 0.8}, {members: [a--c], probability: 0.75}]
    """
    result = run(text, "60d", runs=60)
    assert result.metric("downtime").value == 0
    assert_estimates(result.metric("service_availability"), 1 - 0.5 * 0.25 * 0.8)


def test_each_makes_an_independent_group_of_every_rack():
    text = """
    topology: {generate: fat-tree, ports: 4}
    risk_groups: [{name: power, each: rack, members: servers, strikes: {law: exponential, mean: 30h}, repair: 10h}]
    flows: [[h1, h2]]
    service: {series: [h1, h3]}
    """
    result = run(text, "60d", runs=60)
    assert_estimates(result.metric("availability"), 0.75)
    assert_estimates(result.metric("service_availability"), 0.75**2)
    assert result.metric("element_downtime").labels["element"] == "power 1"


def test_a_disc_takes_the_nodes_in_it_and_the_links_across_it():
    text = """
    topology:
      switches: [{name: w, %s}, {name: e, %s}, {name: n, %s}]
      links: [w--e, w--n, e--n]
    risk_groups: [{members: {disc: {centre: %s, radius: %s}}, strikes: 1s}]
    """
    plane = ("x: -100, y: 0", "x: 100, y: 0", "x: 0, y: 500")
    assert changes(text % (*plane, "{x: 0, y: 20}", "21km")) == [("1s", "w--e")]
    assert changes(text % (*plane, "n", "1km")) == [("1s", "n"), ("1s", "w--n"), ("1s", "e--n")]
    # A degree of latitude is 111.2 km. The link crosses the date line.
    globe = ("lon: 170, lat: 0", "lon: -170, lat: 0", "lon: 180, lat: 40")
    assert changes(text % (*globe, "{lon: 180, lat: 1}", "112km")) == [("1s", "w--e")]
    with pytest.raises(netfate.InputError, match="matches nothing"):
        changes(text % (*globe, "{lon: 180, lat: 1}", "110km"))


def test_controllers_take_no_crew_so_listing_a_plane_changes_no_other_fault():
    text = LINK + "failures: [{select: [a--b, c1], mttf: 5s, mttr: 5s}]\ncrews: 1\n"
    text += "planes: {p: {kind: sdn, controllers: {c1: a}}}"
    alone = events(LINK + "failures: [{select: links, mttf: 5s, mttr: 5s}]\ncrews: 1")
    assert [event for event in events(text) if "c1" not in event.values()] == alone
