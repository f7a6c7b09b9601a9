"""Shared-risk groups against closed forms."""

import pytest
from fault_helpers import TRIANGLE, changes

import netfate
from helpers import assert_estimates, run


def test_a_strike_takes_its_members_together():
    duct = "risk_groups: [{members: [a--b, a--c], strikes: {law: exponential, mean: 100h}, hit: %s, repair: 10h}]"
    assert_estimates(run(TRIANGLE + duct % "0.5", "1y", runs=60).metric("availability"), 1 - 0.25 / 11)
    hits_by_member = duct % "{a--b: 0.9, c--a: 50%}"
    assert_estimates(run(TRIANGLE + hits_by_member, "1y", runs=60).metric("availability"), 1 - 0.45 / 11)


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
