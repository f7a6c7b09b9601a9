"""Sessions and bundles are simulated with the timers that an emulation has observed."""

from dataclasses import replace

import numpy as np
from emulation_cases import simulation_of
from pytest import approx

from helpers import TRIANGLE, scenario
from netfate.planes.observed import KEEPALIVE, SESSION, ObservedTimers
from netfate.units import ticks


def longest_outage(text, arrivals):
    simulation = replace(simulation_of(scenario(text, "60s")), observed_timers=ObservedTimers(arrivals))
    outages = np.concatenate([simulation.outages(simulation.model.planes["p"], draw) for draw in range(8)])
    return (outages[:, 2] - outages[:, 1]).max()


def test_a_session_ends_two_probes_after_the_last_message_that_was_observed():
    """The sessions end at 18 s. The attempts to connect that follow the repair begin 10 s later."""
    text = TRIANGLE + (
        "events: [{at: 10s, fail: c1, silent: true}, {at: 10s, fail: s1--s3}, {at: 25s, repair: c1}]\n"
        "planes: {p: {kind: sdn, controllers: {c1: s2}, inactivity_probe: 5s}}"
    )
    heard = {(SESSION, node): [ticks(8), ticks(40)] for node in range(5)}
    assert longest_outage(text, heard) == approx(18, abs=0.03)


def test_the_member_that_carries_bfd_is_the_one_on_which_it_was_observed():
    text = """
topology: {links: [a--b, b--a, a--c, c--b], link_delay: 1ms, bundles: parallel}
flows: [[a, b]]
events: [{at: 10s, fail: 'a--b#1', silent: true}]
planes: {p: {kind: ospf, bfd: 100ms, lacp: 1s}}
"""
    on_first, on_second = ({(KEEPALIVE, port): [ticks(9.95)] for port in ports} for ports in ((0, 1), (2, 3)))
    assert 0.25 < longest_outage(text, on_first) < 0.28
    assert 2 < longest_outage(text, on_second) < 3
