"""The pair reliability of flows, and its bound from disjoint paths."""

import numpy as np
from availability_cases import close, models, run_study
from hypothesis import given, settings

from helpers import nodes_of
from reference.availability import Enumeration


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_pairs_match_enumeration_and_their_bound_holds(scenario):
    nodes = nodes_of(scenario["topology"])
    flows = [[nodes[-1], other] for other in nodes[:-1][-2:]]
    result = run_study(scenario | {"flows": flows})
    truth = [1 - Enumeration(scenario | {"service": {"connected": flow}}).unavailability() for flow in flows]
    assert result.metric("pair_reliability").value == close(np.mean(truth))
    assert result.metric("disjoint_bound").value <= np.mean(truth) + 1e-12
    assert (result.metric("disjoint_bound").value > 0) == (np.mean(truth) > 1e-12)


def test_the_disjoint_bound_finds_both_paths_where_the_shortest_blocks_them():
    links = "[s--a, a--b, b--t, s--c, c--d, d--b, a--e, e--f, f--t]"
    result = run_study(f"topology: {{links: {links}}}\nflows: [s--t]\nfailures: [{{select: links, probability: 0.1}}]")
    assert result.metric("disjoint_bound").value == close(1 - (1 - 0.9**4) ** 2)


def test_the_disjoint_bound_of_a_ring_is_exact():
    ring = run_study("topology: {generate: ring, switches: 6}\nfailures: [{select: links, probability: 0.1}]")
    assert ring.metric("disjoint_bound").value == close(ring.metric("pair_reliability").value)
