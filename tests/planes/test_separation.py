"""The count of flows without a path agrees with NetworkX."""

import networkx as nx
import numpy as np
import pytest

from helpers import scenario
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import UP
from netfate.planes.routing_graph import RoutingGraph
from netfate.planes.separation import Separation
from netfate.scenario.scenario import load
from netfate.units import ticks

FAULTS = "\nfailures: [{select: links, mttf: 60s, mttr: 10s}, {select: switches, mttf: 200s, mttr: 10s}]"


def model_of(topology, flows="all"):
    return load(scenario(f"topology: {topology}{FAULTS}", flows=flows)).first.model


@pytest.mark.parametrize(
    ("topology", "flows"),
    [
        ("{generate: ring, switches: 7}", "all"),
        ("{generate: grid, rows: 2, columns: 3, servers_per_switch: 2}", {"sample": 9}),
        ("{links: [a--b, a--b, b--c, d--e]}", "all"),
    ],
)
def test_separated_flows_are_those_without_a_path(topology, flows):
    model = model_of(topology, flows)
    network, separation = model.elements.network, Separation(RoutingGraph(model.elements, model.flows))
    trace = model.faults.trace(RandomStreams(1, 1), ticks(200)).spread_to_links(network)
    times, steps = separation.steps(trace)
    assert separation.is_suitable
    assert len(trace) > 10
    for time in (0, *np.unique(trace.time)):
        state = dict(zip(trace.element[trace.time <= time], trace.state[trace.time <= time], strict=True))
        graph = nx.empty_graph(network.node_count)
        graph.add_edges_from(network.ends[[state.get(link, UP) == UP for link in model.elements.links]].tolist())
        assert steps[times <= time].sum() == sum(not nx.has_path(graph, *ends) for ends in model.flows.ends.tolist())


def test_components_do_not_suit_servers_that_have_two_links_and_forward_nothing():
    model = model_of("{generate: al-mtawa, shape: mesh}")
    assert not Separation(RoutingGraph(model.elements, model.flows)).is_suitable
