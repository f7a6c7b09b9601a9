"""The phases of the real timers: how they are read from frames, and what the simulation makes of them."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from emulation_cases import simulation_of
from pytest import approx

from helpers import scenario
from netfate.planes.observed import HELLO as HELLO_TIMER
from netfate.planes.observed import ObservedTimers
from netfate_emulation.job import Frame, Measurement
from netfate_emulation.timers import kind_of, observed_timers


def ipv4(protocol, payload):
    return bytes(12) + struct.pack("!HBxH5xB10x", 0x0800, 0x45, 20 + len(payload), protocol) + payload


def tcp(port, data):
    return ipv4(6, struct.pack("!HH8xB7x", 40_000, port, 5 << 4) + data)


def isis(pdu):
    return bytes(12) + struct.pack("!H", 100) + bytes([0xFE, 0xFE, 3, 0x83, 20, 1, 0, pdu])


HELLO, BFD = ipv4(89, bytes([2, 1])), ipv4(17, struct.pack("!HH", 49_152, 3784))


@pytest.mark.parametrize(
    ("frame", "kind"),
    [
        *((HELLO, "hello"), (ipv4(89, bytes([2, 4])), ""), (BFD, "bfd"), (ipv4(17, struct.pack("!HH", 3784, 53)), "")),
        *((tcp(179, bytes(19)), "bgp"), (tcp(179, b""), ""), (tcp(80, bytes(19)), "")),
        *((isis(17), "hello"), (isis(25), "csnp"), (isis(20), ""), (b"", "")),
    ],
)
def test_periodic_packets_are_told_from_the_rest(frame, kind):
    assert kind_of(frame) == kind


@pytest.mark.parametrize(
    ("plane", "packet", "outage"),
    [
        ("ospf, hello: 1s, spf_jitter: 0", HELLO, 4 - 0.07 + 0.004 + 0.007),
        ("ospf, bfd: 100ms, spf_jitter: 0", BFD, 0.3 - 0.07 + 0.004 + 0.007),
        ("bgp, hold: 3s", tcp(179, bytes(19)), 3 - 0.02 + 0.057),
    ],
)
def test_a_silent_failure_is_timed_by_the_last_packets_before_it_and_by_no_later_one(plane, packet, outage):
    """The last packets arrive 70 and 20 ms before the failure. OSPF needs the first end to give up, and BGP both."""
    network = "topology: {links: [a--b, b--c, c--a], link_delay: 1ms}\nflows: [[a, b]]\n"
    text = f"{network}events: [{{at: 5s, fail: a--b, silent: true}}]\nplanes: {{p: {{kind: {plane}, rule_time: 0}}}}"
    simulation = simulation_of(scenario(text, "20s"))
    frames = [Frame(4.929, 0, packet), Frame(4.979, 1, packet), Frame(4.9995, 0, packet), Frame(5.03, 1, packet)]
    settings, nothing = simulation.model.planes["p"], np.empty((0, 1))
    measured = Measurement(nothing, nothing, nothing, {}, frames)
    observed = replace(simulation, observed_timers=observed_timers(measured, settings, simulation.routing_graph.delays))
    assert [observed.lost(observed.outages(settings, draw))[1, 0] for draw in range(3)] == approx([outage] * 3)


def test_what_came_after_the_latest_incident_is_hidden():
    observed = ObservedTimers({(HELLO_TIMER, 0): [10, 20, 30, 40]}, incidents=[25, 45])
    assert [observed.last_before(HELLO_TIMER, 0, now) for now in (5, 15, 25, 44, 45)] == [None, 10, 20, 20, 40]
