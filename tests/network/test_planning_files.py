"""The designs of NetGraph, Net2Plan and SNDlib."""

import random
import re

import numpy as np
import pytest
from pytest import approx
from tool_files import TOOL_FILES
from topology_files import lines, read

from netfate import InputError
from netfate.network.readers.patterns import Budget, NameIndex

NEWER = """
blueprints:
  pod:
    nodes:
      leaf: {count: 2, template: "l{n}", attrs: {role: leaf}}
      spine: {count: 2, template: "s{n}"}
    links: [{source: /leaf, target: /spine, pattern: mesh, cost: 2}]
network:
  nodes:
    pod[1-2]: {blueprint: pod, risk_groups: [hall]}
    big: {blueprint: pod, params: {leaf.count: 4}}
  links:
  - {source: "pod${p}/spine", target: big/spine, pattern: one_to_one, count: 2, expand: {vars: {p: [1, 2]}}}
  node_rules: [{path: big/leaf/l4, disabled: true}]
  link_rules: [{source: big/spine, target: pod2, cost: 7}]
"""
OLDER = """
blueprints:
  pod:
    groups:
      leaf: {node_count: 2, name_template: "l{node_num}", attrs: {role: leaf}}
      spine: {node_count: 2, name_template: "s{node_num}"}
    adjacency: [{source: /leaf, target: /spine, pattern: mesh, link_params: {cost: 2}}]
network:
  groups:
    pod[1-2]: {use_blueprint: pod, risk_groups: [hall]}
    big: {use_blueprint: pod, parameters: {leaf.node_count: 4}}
  adjacency:
  - {source: "pod{p}/spine", target: big/spine, pattern: one_to_one, link_count: 2, expand_vars: {p: [1, 2]}}
  node_overrides: [{path: big/leaf/l4, disabled: true}]
  link_overrides: [{source: big/spine, target: pod2, link_params: {cost: 7}}]
"""


@pytest.mark.parametrize("text", [NEWER, OLDER], ids=["newer", "older"])
def test_netgraph_expands_blueprints_ranges_variables_and_rules(text, tmp_path):
    network = read(tmp_path, "a.yml", text)
    leaves = {"pod1": 2, "pod2": 2, "big": 3}
    expected = [
        (f"{pod}/leaf/l{leaf + 1}", f"{pod}/spine/s{spine}", 2)
        for pod, count in leaves.items()
        for leaf in range(count)
        for spine in (1, 2)
    ]
    expected += [(f"pod{p}/spine/s{s}", f"big/spine/s{s}", cost) for p, cost in ((1, 1), (2, 7)) for s in (1, 1, 2, 2)]
    found = [
        (network.names[a], network.names[b], cost) for (a, b), cost in zip(network.ends, network.cost, strict=True)
    ]
    assert found == expected and network.node_attributes["risk_group"].tolist() == ["hall"] * 8 + [None] * 5
    assert "1 disabled node: big/leaf/l4" in network.warnings[0] and "2 links" in network.warnings[1]


def test_netgraph_risk_groups_come_from_parents_and_rules(tmp_path):
    network = read(tmp_path, "a.yml", text := TOOL_FILES["netgraph.yml"])
    assert network.node_attributes["risk_group"].tolist() == ["site_x", "room; house", "room; house", "site_y"]
    assert network.link_attributes["risk_group"].tolist() == [None, None, None, "house", "house"]
    assert read(tmp_path, "a.yml", text.replace("name: house", "name: house, disabled: true")).names == ("Köln", "d")


def test_a_name_is_a_pattern_only_in_newer_netgraph(tmp_path):
    text = "network: {nodes: {a: {}, r1: {}, r10: {}}, links: [{source: a, target: r1%s}]}"
    newer = read(tmp_path, "a.yml", text % "")
    assert newer.link_names == ("a--r1", "a--r10") and "r1 also matches r10" in newer.warnings[0]
    assert read(tmp_path, "a.yml", text % "$").link_names == ("a--r1",)
    assert read(tmp_path, "a.yml", text % ", link_params: {cost: 2}").link_names == ("a--r1",)


def test_one_to_one_pairs_nodes_in_the_order_of_their_captures(tmp_path):
    text = """network:
      nodes: {"p[1-2][a,b]": {}, "q[1-4]": {}}
      links: [{source: "p.(a|b)", target: q, pattern: one_to_one}]"""
    assert read(tmp_path, "a.yml", text).link_names == ("p1a--q1", "p2a--q2", "p1b--q3", "p2b--q4")


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ("nodes: {a: {}}, wiring: []", "the key wiring"),
        ("nodes: {a: {blueprint: pod}}", "unknown blueprint pod"),
        ("nodes: {'a[x-z]': {}}", "not a rising range"),
        ("nodes: {a: {}}, links: [{source: a, target: b}]", "ends on b"),
        ("nodes: {a: {}}, links: [{source: a, target: '(?!a)'}]", "lookarounds"),
        ("nodes: {a: {count: 2}, b: {count: 3}}, links: [{source: a, target: b, pattern: one_to_one}]", "cannot join"),
    ],
)
def test_netgraph_refuses_by_name_what_it_cannot_expand(network, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "a.yml", f"network: {{{network}}}")


def test_the_index_of_names_agrees_with_a_plain_search():
    rng = random.Random(1)
    names = list(dict.fromkeys("".join(rng.choices("ab/", k=rng.randint(1, 4))) for _ in range(200)))
    index, pieces = NameIndex(names, Budget()), ["a", "b", "/", "a*", "b?", "a{0,2}", "b+", ".", "[ab]", "(a|/)", "|b"]
    for _ in range(300):
        pattern = rng.choice(["", "^"]) + "".join(rng.choices(pieces, k=rng.randint(0, 3))) + rng.choice(["", "$"])
        assert index.matching(pattern) == [name for name in names if re.match(pattern, name)], pattern


def test_net2plan_pairs_its_links_and_keeps_their_values(tmp_path):
    network = read(tmp_path, "a.n2p", text := TOOL_FILES["a.n2p"])
    assert network.capacity.tolist() == [1e10] * 5 and network.delay == approx([1e-3] * 5)
    assert (network.demands, network.coordinates, network.warnings) == ({(1, 3): 7.5}, "degrees", ())
    assert network.link_attributes["risk_group"].tolist() == ["srg40", None, None, None, "srg40"]
    assert network.node_attributes["risk_group"].tolist() == [None, None, None, "srg40"]
    assert read(tmp_path, "a.n2p", text, directed=False).link_count == 10
    assert read(tmp_path, "a.n2p", text.replace('Km="100"', 'Km="1"')).coordinates == "drawing"
    assert read(tmp_path, "a.n2p", text.replace("Gbps", "Mb/s")).capacity[0] == 1e7
    assert read(tmp_path, "a.n2p", text.replace("Gbps", ""), units={"capacity": "kbps"}).capacity[0] == 1e4
    slots = read(tmp_path, "a.n2p", text.replace("Gbps", "Frequency slots"))
    assert np.isnan(slots.capacity).all() and slots.link_attributes["channels"][0] == 10


def test_net2plan_links_that_name_each_other_are_one(tmp_path):
    rows = [(0, 1, 3, 10), (0, 1, 2, 20), (1, 0, 1, 20), (1, 0, 0, 10)]
    links = lines(
        '<link id="{n}" originNodeId="{0}" destinationNodeId="{1}" bidirectionalPairId="{2}" lengthInKm="{3}"/>', rows
    )
    text = f'<network><node id="0"/><node id="1"/><layer>{links}</layer><srg id="7" links="2"/></network>'
    network = read(tmp_path, "a.n2p", text)
    assert network.length.tolist() == [10, 20] and network.link_attributes["risk_group"].tolist() == [None, "srg7"]


def test_net2plan_version_1_counts_its_elements_from_0(tmp_path):
    text = """<network><physicalTopology><node name="a"/><node name="b"/>
    <link originNodeId="0" destinationNodeId="1" linkCapacityInErlangs="5" linkLengthInKm="30"/>
    <link originNodeId="1" destinationNodeId="0" linkCapacityInErlangs="5" linkLengthInKm="30"/></physicalTopology>
    <demandSet><demandEntry ingressNodeId="1" egressNodeId="0" offeredTrafficInErlangs="2"/></demandSet>
    <srgInfo><srg mttf="1" mttr="1"><linkEntry id="1"/></srg></srgInfo></network>"""
    network = read(tmp_path, "a.xml", text)
    assert (network.link_names, network.length[0], network.demands) == (("a--b",), 30, {(0, 1): 2})
    assert network.link_attributes["risk_group"][0] == "srg0"


def test_net2plan_reads_the_lowest_layer_or_asks(tmp_path):
    text = """<network version="3"><node id="0"/><node id="1"/><node id="2"/>
    <layer id="0" name="IP"><link id="0" originNodeId="0" destinationNodeId="2"/></layer>
    <layer id="1" name="WDM"><link id="0" originNodeId="0" destinationNodeId="1"/>
    <link id="1" originNodeId="1" destinationNodeId="2"/></layer>
    <srg id="0"><link layerId="0" linkId="0"/><link layerId="1" linkId="1"/></srg>%s</network>"""
    with pytest.raises(InputError, match=r"IP \(1 link\), WDM \(2 links\).*sheet"):
        read(tmp_path, "a.n2p", text % "")
    assert read(tmp_path, "a.n2p", text % "", sheet="IP").link_names == ("0--2",)
    lowest = read(tmp_path, "a.n2p", text % '<layerCoupling upperLayerId="0" lowerLayerId="1"/>')
    assert lowest.link_attributes["risk_group"].tolist() == [None, "srg0"] and "layer WDM" in lowest.warnings[0]


def sndlib(links):
    nodes = lines(" {0}", sorted(set("".join(links))))
    return f"NODES (\n{nodes})\nLINKS (\n{lines(' L{n} ( {0} {1} ) 0 0 0 0 ( )', links)})"


@pytest.mark.parametrize(
    ("links", "by_default", "if_directed"),
    [("ab ba bc cb", 2, 2), ("ab ab ba ba", 2, 2), ("ab ab bc", 3, 3), ("ab ba bc", 3, 2)],
)
def test_sndlib_merges_directions_and_keeps_parallel_links(links, by_default, if_directed, tmp_path):
    counts = [
        read(tmp_path, "a.txt", sndlib(links.split()), directed=choice).link_count for choice in (None, True, False)
    ]
    assert counts == [by_default, if_directed, len(links.split())]


def test_sndlib_with_nearly_all_links_both_ways_is_refused(tmp_path):
    links = [ends for end in "bcdefg" for ends in ("a" + end, end + "a")]
    with pytest.raises(InputError, match=r"6 links: set directed: true.* 11: set directed: false"):
        read(tmp_path, "a.txt", sndlib(links[1:]))
