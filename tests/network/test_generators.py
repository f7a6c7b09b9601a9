"""The generators build the topologies that their definitions describe."""

import networkx as nx
import pytest

from helpers import network, parse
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


def nodes_by_prefix(graph, *prefixes):
    return [{node for node in graph if node.startswith(prefix)} for prefix in prefixes]


@pytest.mark.parametrize("text", SIZES)
def test_generated_sizes(text):
    built, block = network(f"{{generate: {text}}}"), parse(f"{{generate: {text}}}")
    assert (built.is_server.sum(), (~built.is_server).sum(), built.is_gateway.sum(), built.link_count) == SIZES[text]
    assert GENERATORS[block["generate"]](**block).size() == (built.node_count, built.link_count)
    assert len(set(built.names)) == built.node_count
    assert len(built.bundles) == built.link_count
    assert built.components().max() == 0
    assert built.forwards[built.is_server].any() == text.startswith(("bcube", "dcell"))


def test_a_fat_tree_has_all_its_equal_paths():
    graph = graph_of("{generate: fat-tree, ports: 6}")
    assert {degree for node, degree in graph.degree if node[0] != "h"} == {6}
    assert [len(list(nx.all_shortest_paths(graph, "h1", to))) for to in ("h2", "h4", "h10")] == [1, 3, 9]


def test_bcube_servers_are_a_hamming_graph():
    graph = graph_of("{generate: bcube, ports: 3, levels: 2}")
    line = nx.complete_graph(3)
    hamming = nx.cartesian_product(nx.cartesian_product(line, line), line)
    assert nx.is_isomorphic(nx.bipartite.projected_graph(graph, *nodes_by_prefix(graph, "h")), hamming)


def test_dcell_joins_every_two_cells_once():
    graph = graph_of("{generate: dcell, ports: 2, levels: 2}")
    (servers,) = nodes_by_prefix(graph, "h")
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
def test_shapes_match_networkx(text, truth):
    assert nx.is_isomorphic(graph_of(f"{{generate: {text}}}"), truth)


@pytest.mark.parametrize("text", ["jellyfish, switches: 30, degree: 4", "waxman, switches: 30"])
def test_random_topologies_follow_the_topology_seed(text):
    first, again, other = (network(f"{{generate: {text}, seed: {seed}}}") for seed in (1, 1, 2))
    assert first.link_names == again.link_names != other.link_names
    assert other.components().max() == 0
