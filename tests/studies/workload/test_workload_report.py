"""The order of the cases and the servers in a workload study's report."""

from dataclasses import replace

import pytest
from workload_scenarios import run_job

from netfate.report.workload.text import headline, summarise

NETWORK = """
topology: {servers: [z, m, b], links: [z--s, m--s, b--s]}
failures: [{select: z, mttf: 20s}]
risk_groups: [{members: [z, m], strikes: {law: exponential, mean: 100s}, hit: 0.5}]
"""
TWO_PLANES = """
events: [{at: 0s, fail: m--s}, {at: 1s, repair: m--s}]
planes: {slow: {kind: fixed, delay: 1s}, ideal: ideal}
"""
WORKLOAD = """
tasks: {z: 6, m: 1}
policies: {stay: none, 7: {kind: speed, at: 1s}, best: {kind: optimal, at: 0s, search_runs: %d}, again: speed}
"""


@pytest.fixture(scope="module", params=[(NETWORK, 200), (NETWORK + TWO_PLANES, 2)], ids=["no planes", "two planes"])
def result(request):
    network, search_runs = request.param
    return run_job(network, WORKLOAD % search_runs, 10, uncorrelated=True)


def test_the_order_of_the_rows_does_not_matter(result):
    reversed_result = replace(result, metrics=result.metrics[::-1])
    assert summarise(reversed_result) == summarise(result)
    assert repr(headline(reversed_result)) == repr(headline(result))


def test_servers_are_listed_like_the_nodes_of_the_network(result):
    (table,) = (table for table in summarise(result).details if table.title == "Where the tasks start")
    assert [row[0] for row in table.rows] == ["z", "m"]


def test_every_paired_difference_is_tabulated(result):
    (table,) = (table for table in summarise(result).details if table.title == "Paired differences")
    assert len(table.rows) == sum(metric.name == "reliability_difference" for metric in result.metrics)
    assert all(row.cells[0].value != "-" for row in table.rows)
