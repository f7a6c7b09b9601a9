"""The links that a migration study removes at each step."""

from collections import Counter

import networkx as nx
from pytest import approx
from scipy import stats

import netfate
from helpers import TRIANGLE, network, parse


def removals(text, runs, **study):
    """Return the names of the elements that fail in each run, in order."""
    scenario = netfate.Scenario({**parse(text), "study": {"kind": "migration", **study}, "runs": runs})
    return [[event["fail"] for event in scenario.replay(run)["events"]] for run in range(1, runs + 1)]


def test_random_removal_takes_each_order_equally_often_and_spares_host_links():
    orders = Counter(map(tuple, removals(TRIANGLE, 600, steps=4, remove="random", spare_host_links=True)))
    assert {frozenset(order) for order in orders} == {frozenset(["s1--s2", "s2--s3", "s1--s3"])}
    assert len(orders) == 6
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


def test_host_links_are_spared_from_their_lifetimes_too():
    (order,) = removals(TRIANGLE + "failures: [{select: links, mttf: 1s}]", 1, steps=1, spare_host_links=True)
    assert sorted(order) == ["s1--s2", "s1--s3", "s2--s3"]


def test_central_removal_takes_the_link_of_greatest_betweenness_that_is_left():
    topology = "{catalog: sndlib/nobel-us}"
    graph = nx.Graph(network(topology).to_networkx())
    for order in removals(f"topology: {topology}", 3, steps=15, remove="central"):
        left = graph.copy()
        for link in order:
            centrality = {frozenset(edge): value for edge, value in nx.edge_betweenness_centrality(left).items()}
            assert centrality[frozenset(link.split("--"))] == approx(max(centrality.values()))
            left.remove_edge(*link.split("--"))
        assert len(order) == 15
