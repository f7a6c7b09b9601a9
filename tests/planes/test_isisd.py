"""The peculiarities of FRR's isisd, in cases that are worked by hand and against directed shortest paths."""

from dataclasses import replace
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plane_cases import CHAIN
from pytest import approx

from helpers import assert_estimates, lost, run
from netfate.kernels import isisd
from netfate.planes import routers
from netfate.planes.link_state import LinkState
from netfate.planes.observed import CSNP, KEEPALIVE, ObservedTimers

TRIANGLE = "topology: {links: [a--b, b--c, c--a], link_delay: 1ms}\nflows: [[a, b]]\n"
FRR = "kind: isis, preset: frr, spf_jitter: 0, rule_time: 0, install_time: 5ms"
TO_TABLE = 0.007


def with_timers(arrivals, second=0):
    """The planes run with these times of periodic packets, and with clocks that count a second at this time."""
    ticks = {key: [round(1e6 * time) for time in times] for key, times in arrivals.items()}
    observed, simulate = ObservedTimers(ticks, (round(1e6 * second),) * 2), LinkState.simulate
    return patch.object(LinkState, "simulate", lambda self, run: simulate(self, replace(run, observed_timers=observed)))


@pytest.mark.parametrize(
    ("keys", "second", "back_at"),
    [
        ("variant: standard", 0, 12.1 + 0.004),  # b has a's LSP after two hops, and that is enough.
        ("variant: frr", 0, 12.4 + 1),  # b needs its own LSP, and has run an SPF in the same second.
        ("variant: frr", 0.2, 12.4),
    ],
)
def test_each_direction_waits_for_its_own_end_and_for_the_next_second(keys, second, back_at):
    """a gives up at 12 s, and b at 12.3 s."""
    with with_timers({(KEEPALIVE, 0): [9], (KEEPALIVE, 1): [9.3]}, second):
        outage = lost(TRIANGLE, "{at: 9.5s, fail: a--b, silent: true}", f"{{{FRR}, hello: 1s, hold: 3s, {keys}}}")[1]
    assert outage == approx(back_at + TO_TABLE - 9.5)


def test_bfd_skips_the_delay_of_the_lsp_and_the_hold_time():
    with with_timers({(KEEPALIVE, 0): [9.42], (KEEPALIVE, 1): [9.47]}):
        outage = lost(TRIANGLE, "{at: 9.5s, fail: a--b, silent: true}", f"{{{FRR}, bfd: 100ms}}")[1]
    assert outage == approx(9.47 + 0.3 + TO_TABLE - 9.5)


@pytest.mark.parametrize(("delay", "back_after"), [(0.001, 0.005 + 0.097 + 0.1), (0.01, 0.005 + 0.115 + 30)])
def test_on_a_long_link_the_subnet_is_announced_first_and_the_adjacency_is_held_back(delay, back_after):
    chain, events = CHAIN.replace("1ms", f"{delay}s"), "{at: 10s, fail: a--b}, {at: 50s, repair: a--b}"
    with with_timers({}):
        assert lost(chain, events, f"{{{FRR}, spf_hold: 0}}")[1] == approx(back_after + TO_TABLE)


def test_after_a_silent_restart_the_database_comes_with_the_next_csnp():
    line = "topology: {links: [a--b, b--c], link_delay: 1ms}\nflows: [[a, c]]\n"
    events, plane = "{at: 1s, fail: a, silent: true}, {at: 50s, repair: a}", f"{{{FRR}, lsp_hold: 1s, spf_hold: 0}}"
    with with_timers({(CSNP, 0): [45.4]}):
        assert lost(line, events, plane)[1] == approx(55 - 50 + TO_TABLE)
    # The CSNP comes evenly within 9 s of the adjacency at 0.097 s, and the router asks at the next whole second.
    result = run(f"{line}events: [{events}]\nplanes: {{p: {plane}}}", runs=300)
    assert_estimates(result.metric("downtime", plane="p", cause="reconvergence"), 5 + 0.097 + TO_TABLE)


@given(st.integers(0, 1000), st.data())
def test_a_routers_view_has_the_shortest_paths_of_the_directed_graph(seed, data):
    graph, rng = nx.connected_watts_strogatz_graph(7, 4, 0.5, seed=seed), np.random.default_rng(seed)
    links = ", ".join(f"{{ends: n{a}--n{b}, cost: {rng.integers(1, 4)}}}" for a, b in graph.edges)
    made, make = [], routers.Routers
    with patch.object(routers, "Routers", lambda *arguments: made.append(make(*arguments)) or made[-1]):
        lost(f"topology: {{links: [{links}], link_delay: 1ms}}\n", "{at: 99.999s, fail: n0}", f"{{{FRR}}}")
    area, network = made[0].area, made[0].plane.routing_graph.network
    area.isisd.withdrawn[1] = data.draw(st.lists(st.integers(0, 3), min_size=14, max_size=14))
    isisd.settle_view(area, 1)
    directed, seen = nx.DiGraph(), nx.Graph()
    directed.add_node(1), seen.add_node(1)
    for link, (a, b) in enumerate(network.ends.tolist()):
        arcs = [arc for end, arc in enumerate([(a, b), (b, a)]) if not area.isisd.withdrawn[1, link] >> end & 1]
        directed.add_edges_from(arcs, weight=network.cost[link])
        seen.add_edges_from([(a, b)] * (not area.views[1, link] & 3), weight=network.cost[link])

    def paths(graph):
        return {node: sorted(before) for node, before in nx.dijkstra_predecessor_and_distance(graph, 1)[0].items()}

    assert paths(seen) == paths(directed)


def test_the_late_database_of_a_restarted_sdn_switch_leaves_its_controllers_rules_alone():
    line = "topology: {links: [a--b, b--c], link_delay: 1ms}\nflows: [[a, c]]\n"
    plane = "{kind: hybrid, upgraded: [b, c], isis: {preset: frr}, sdn: {bfd: 100ms, controllers: {c1: b}}}"
    assert 0 < lost(line, "{at: 10s, fail: c, silent: true}, {at: 50s, repair: c}", plane)[1] < 2
