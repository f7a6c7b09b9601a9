"""Networks to and from NetworkX graphs."""

import networkx as nx
from hypothesis import given

import netfate
from helpers import run, scenario, topologies
from netfate import Network
from netfate.diagnostics import collect_warnings


@given(topologies())
def test_networkx_and_inline_forms_describe_the_same_network(topology):
    def described(built):
        graph = built.to_networkx()
        return dict(graph.nodes(data=True)), {data["name"]: ({a, b}, data) for a, b, data in graph.edges(data=True)}

    first = netfate.Scenario(scenario("flows: none", topology=topology)).network
    assert described(Network.from_networkx(first.to_networkx())) == described(first)
    stored = netfate.Scenario(scenario("flows: none", topology=first.to_networkx())).to_dict()
    assert described(netfate.Scenario(stored).network) == described(first)


def test_overrides_reach_a_networkx_topology():
    built = netfate.Scenario(scenario("{}", topology=nx.path_graph(3)), {"topology.link_delay": "2ms"}).network
    assert built.delay.tolist() == [0.002, 0.002]


def test_any_networkx_graph_runs():
    graph = nx.grid_2d_graph(2, 2).to_directed()
    graph.add_edge((0, 0), (0, 0))
    nx.set_edge_attributes(graph, 3, "delay")
    nx.set_node_attributes(graph, {(1, 1): "west"}, "zone")
    result = run("events: [{at: 50s, fail: {zone: west}}]", topology=graph)
    assert result.metric("availability").value == 0.75
    assert len(result.scenario["topology"]["links"]) == 4
    assert result.scenario["topology"]["links"][0]["delay"] == "3ms"
    assert [any(word in warning for warning in result.warnings) for word in ("itself", "directed", "as ms")] == [
        True
    ] * 3


def test_a_converted_graph_stores_its_warnings_and_a_scenario_gives_each_once():
    graph = nx.Graph([("a", "a"), ("a", "b", {"weight": 2, "length": 3, "delay": 4})])
    with collect_warnings() as escaped:
        converted = Network.from_networkx(graph)
    assert not escaped
    starts = ("Left out 1 link", "Link delay", "Link length", "Link weight")
    assert all(warning.startswith(start) for warning, start in zip(converted.warnings, starts, strict=True))
    for topology in (graph, converted):
        warnings = run("{}", topology=topology).warnings
        assert [warnings.count(warning) for warning in converted.warnings] == [1] * 4
