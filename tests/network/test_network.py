"""Generators, readers and names."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import netfate
from helpers import network, parse, run, scenario, topologies
from netfate import InputError, Network
from netfate.network.generators.registry import GENERATORS

SIZES = {  # servers, switches, gateways, links; the first 20 are Couto et al.'s Table 1
    "three-layer, modules: 1": (576, 16, 2, 606),
    "three-layer, modules: 6": (3456, 86, 2, 3631),
    "three-layer, modules: 14": (8064, 198, 2, 8471),
    "fat-tree, ports: 12": (432, 180, 36, 1296),
    "fat-tree, ports: 24": (3456, 720, 144, 10368),
    "fat-tree, ports: 32": (8192, 1280, 256, 24576),
    "bcube, ports: 22, levels: 1": (484, 44, 22, 968),
    "bcube, ports: 58, levels: 1": (3364, 116, 58, 6728),
    "bcube, ports: 90, levels: 1": (8100, 180, 90, 16200),
    "bcube, ports: 8, levels: 2": (512, 192, 64, 1536),
    "bcube, ports: 15, levels: 2": (3375, 675, 225, 10125),
    "bcube, ports: 20, levels: 2": (8000, 1200, 400, 24000),
    "bcube, ports: 5, levels: 4": (3125, 3125, 625, 15625),
    "bcube, ports: 6, levels: 4": (7776, 6480, 1296, 38880),
    "dcell, ports: 22, levels: 1": (506, 23, 23, 759),
    "dcell, ports: 58, levels: 1": (3422, 59, 59, 5133),
    "dcell, ports: 90, levels: 1": (8190, 91, 91, 12285),
    "dcell, ports: 4, levels: 2": (420, 105, 105, 840),
    "dcell, ports: 7, levels: 2": (3192, 456, 456, 6384),
    "dcell, ports: 9, levels: 2": (8190, 910, 910, 16380),
    "leaf-spine, spines: 2, leaves: 3, servers_per_switch: 4": (12, 5, 2, 18),
    "jellyfish, switches: 20, degree: 3": (20, 20, 1, 50),
    "tree, depth: 3, fanout: 2": (8, 7, 1, 14),
    "ring, switches: 5, servers_per_switch: 2": (10, 5, 1, 15),
    "grid, rows: 3, columns: 4": (0, 12, 0, 17),
    "full-mesh, switches: 6": (0, 6, 0, 15),
}


def graph_of(text):
    return nx.Graph(network(text).to_networkx())


def sets(graph, *prefixes):
    return [{node for node in graph if node.startswith(prefix)} for prefix in prefixes]


@pytest.mark.parametrize("text", SIZES)
def test_generated_sizes(text):
    made, block = network(f"{{generate: {text}}}"), parse(f"{{generate: {text}}}")
    assert (made.is_server.sum(), (~made.is_server).sum(), made.is_gateway.sum(), made.link_count) == SIZES[text]
    assert GENERATORS[block["generate"]](**block).size() == (made.node_count, made.link_count)
    assert len(set(made.names)) == made.node_count
    assert len(made.bundles) == made.link_count
    assert made.components().max() == 0
    assert made.forwards[made.is_server].any() == text.startswith(("bcube", "dcell"))


def test_a_fat_tree_has_all_its_equal_paths():
    graph = graph_of("{generate: fat-tree, ports: 6}")
    assert {degree for node, degree in graph.degree if node[0] != "h"} == {6}
    assert [len(list(nx.all_shortest_paths(graph, "h1", to))) for to in ("h2", "h4", "h10")] == [1, 3, 9]


def test_bcube_servers_are_a_hamming_graph():
    graph = graph_of("{generate: bcube, ports: 3, levels: 2}")
    line = nx.complete_graph(3)
    hamming = nx.cartesian_product(nx.cartesian_product(line, line), line)
    assert nx.is_isomorphic(nx.bipartite.projected_graph(graph, *sets(graph, "h")), hamming)


def test_dcell_joins_every_two_cells_once():
    graph = graph_of("{generate: dcell, ports: 2, levels: 2}")
    (servers,) = sets(graph, "h")
    assert {graph.degree[server] for server in servers} == {3}
    cells = [[(int(end[1:]) - 1) // 6 for end in ends] for *ends, tier in graph.edges(data="tier") if tier[-1] == "2"]
    assert nx.is_isomorphic(nx.MultiGraph(cells), nx.MultiGraph(nx.complete_graph(7)))
    assert graph.has_edge("h3", "h19")  # server 2 of cell 0, and server 0 of cell 3


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("ring, switches: 6", nx.cycle_graph(6)),
        ("grid, rows: 3, columns: 5", nx.grid_2d_graph(3, 5)),
        ("tree, depth: 2, fanout: 3", nx.balanced_tree(3, 2)),
    ],
)
def test_shapes(text, truth):
    assert nx.is_isomorphic(graph_of(f"{{generate: {text}}}"), truth)


@pytest.mark.parametrize("text", ["jellyfish, switches: 30, degree: 4", "waxman, switches: 30"])
def test_random_topologies_follow_their_own_seed(text):
    first, again, other = (network(f"{{generate: {text}, seed: {seed}}}") for seed in (1, 1, 2))
    assert first.link_names == again.link_names != other.link_names
    assert other.components().max() == 0


def test_delay_comes_from_length_or_coordinates():
    made = network("""{
      switches: [{name: a, lon: 0, lat: 0}, {name: b, lon: 90, lat: 0}],
      links: [a--b, {ends: a--b, length: 200km}, {ends: b--a, length: 200km, delay: 7ms}, b--c]}""")
    assert made.delay[:3] == pytest.approx([np.pi / 2 * 6371 * 5e-6, 0.001, 0.007])
    assert np.isnan(made.delay[3])
    assert made.link_names == ("a--b#1", "a--b#2", "a--b#3", "b--c")


def test_a_network_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        network("{links: [a--b]}").cost[0] = 2


def test_parallel_links_fail_apart_or_by_their_common_name_together():
    text = "topology: {links: [a--b, b--a]}\nevents: [{at: 50s, fail: %s}]"
    assert run(text % "b--a#2").metric("availability").value == 1
    both = run(text % "a--b")
    assert both.metric("availability").value == 0.5
    assert "all its parallel links" in both.warnings[0]


def test_a_name_with_dashes_is_told_from_a_link():
    text = "topology: {links: [a--b, [a--b, b]]}\nflows: [[a, b]]\nevents: [{at: 50s, fail: %s}]"
    assert run(text % "a--b").metric("availability").value == 1
    assert run(text % "a--b#1").metric("availability").value == 0.5


def test_servers_forward_only_where_told():
    text = "topology: {servers: [a, b, c], links: [a--b, b--c]%s}\nflows: [[a, c]]"
    assert run(text % "").metric("element_downtime", element="(never connected)").value == 100
    assert run(text % ", servers_forward: true").metric("availability").value == 1


def test_catalog():
    germany = network("{catalog: sndlib/germany50, servers: [Kiel], gateways: [Berlin]}")
    assert (germany.node_count, germany.link_count, len(germany.demands)) == (50, 88, 662)
    assert germany.delay[germany.link_names.index("Aachen--Koeln")] == pytest.approx(61.63 * 5e-6)
    assert (germany.is_server.sum(), germany.is_gateway.sum(), germany.forwards.sum()) == (1, 1, 49)
    assert "without coordinates" in network("{catalog: topozoo/Abilene}").warnings[0]
    assert np.isnan(network("{catalog: sndlib/atlanta}").length).all()


@given(topologies())
def test_networkx_and_inline_forms_describe_the_same_network(topology):
    def described(made):
        graph = made.to_networkx()
        return dict(graph.nodes(data=True)), {d["name"]: ({a, b}, d) for a, b, d in graph.edges(data=True)}

    first = netfate.Scenario(scenario("flows: none", topology=topology)).network
    assert described(Network.from_networkx(first.to_networkx())) == described(first)
    stored = netfate.Scenario(scenario("flows: none", topology=first.to_networkx())).to_dict()
    assert described(netfate.Scenario(stored).network) == described(first)


def test_overrides_reach_a_networkx_topology():
    made = netfate.Scenario(scenario("{}", topology=nx.path_graph(3)), {"topology.link_delay": "2ms"}).network
    assert made.delay.tolist() == [0.002, 0.002]


def test_any_networkx_graph_runs():
    graph = nx.grid_2d_graph(2, 2).to_directed()
    graph.add_edge((0, 0), (0, 0))
    nx.set_edge_attributes(graph, 3, "delay")
    nx.set_node_attributes(graph, {(1, 1): "west"}, "zone")
    result = run("events: [{at: 50s, fail: {zone: west}}]", topology=graph)
    assert result.metric("availability").value == 0.75
    assert len(result.scenario["topology"]["links"]) == 4
    assert result.scenario["topology"]["links"][0]["delay"] == "3ms"
    assert [any(word in w for w in result.warnings) for word in ("itself", "directed", "as ms")] == [True] * 3


GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="l" for="node" attr.name="label" attr.type="string"/>
  <key id="x" for="node" attr.name="Longitude" attr.type="double"/>
  <key id="y" for="node" attr.name="Latitude" attr.type="double"/>
  <key id="c" for="edge" attr.name="cost" attr.type="int"><default>10</default></key>
  <graph edgedefault="undirected">
    <node id="0"><data key="l">Köln</data><data key="x">0</data><data key="y">0</data></node>
    <node id="1"><data key="l">Hub</data><data key="x">0</data><data key="y">1</data></node>
    <node id="2"><data key="l">Hub</data></node>
    <edge id="e" source="0" target="1"/>
    <edge id="e" source="1" target="0"><data key="c">20</data></edge>
    <edge source="1" target="2"/>
  </graph>
</graphml>"""


def test_graphml_is_found_beside_the_scenario_and_read_whole(tmp_path):
    (tmp_path / "net.graphml").write_text(GRAPHML, encoding="utf-8")
    (tmp_path / "s.yaml").write_text("topology: {file: net.graphml}\nstudy: {kind: timeline, horizon: 1h}")
    made = netfate.Scenario(tmp_path / "s.yaml").network
    assert made.names == ("Köln", "Hub#1", "Hub#2")
    assert made.cost.tolist() == [10, 20, 10]
    assert made.length[:2] == pytest.approx([111.195] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('target="2"', 'target="9"', "no node has that id"),
        ('id="2"', 'id="1"', "two nodes"),
        ("</graph>", "", ":15: this is not valid XML"),
        (">20<", ">x<", "not valid GraphML"),
        (">20<", ">0<", "more than 0"),
        ('"y">1<', '"y">300<', "not on the globe"),
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a "b">]><graphml ', "DOCTYPE"),
    ],
)
def test_bad_graphml(tmp_path, old, new, complaint):
    (tmp_path / "net.graphml").write_text(GRAPHML.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"net.graphml.*{complaint}"):
        run("{}", topology={"file": tmp_path / "net.graphml"})
