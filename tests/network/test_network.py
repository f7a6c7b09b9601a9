"""The network's properties, and the names of its nodes and links."""

import numpy as np
import pytest

import netfate
from helpers import network, run, scenario


def test_delay_comes_from_length_or_coordinates():
    built = network("""{
      switches: [{name: a, lon: 0, lat: 0}, {name: b, lon: 90, lat: 0}],
      links: [a--b, {ends: a--b, length: 200km}, {ends: b--a, length: 200km, delay: 7ms}, b--c]}""")
    assert built.delay[:3] == pytest.approx([np.pi / 2 * 6371 * 5e-6, 0.001, 0.007])
    assert np.isnan(built.delay[3])
    assert built.link_names == ("a--b#1", "a--b#2", "a--b#3", "b--c")


def test_a_network_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        network("{links: [a--b]}").cost[0] = 2


def test_parallel_links_fail_apart_or_by_their_common_name_together():
    text = "topology: {links: [a--b, b--a]}\nevents: [{at: 50s, fail: %s}]"
    assert run(text % "b--a#2").metric("availability").value == 1
    both = run(text % "a--b")
    assert both.metric("availability").value == 0.5
    assert "all its parallel links" in both.warnings[0]


def test_a_node_with_dashes_in_its_name_is_not_a_link():
    text = "topology: {links: [a--b, [a--b, b]]}\nflows: [[a, b]]\nevents: [{at: 50s, fail: %s}]"
    assert run(text % "a--b").metric("availability").value == 1
    assert run(text % "a--b#1").metric("availability").value == 0.5


def test_servers_forward_only_if_the_topology_says_so():
    text = "topology: {servers: [a, b, c], links: [a--b, b--c]%s}\nflows: [[a, c]]"
    assert run(text % "").metric("element_downtime", element="(never connected)").value == 100
    assert run(text % ", servers_forward: true").metric("availability").value == 1


def test_a_probable_typing_mistake_in_a_link_gives_one_warning():
    text = "topology: {links: [core1--edge1, edge1--edge2, edge2--core1, edge2--coree1]}"
    (warning,) = netfate.Scenario(scenario(text)).network.warnings
    assert warning.startswith("coree1 is named in one link only") and "meant core1" in warning
    assert run(text).warnings.count(warning) == 1
