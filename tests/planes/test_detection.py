"""Ports go down and come up when their timers say so.

The random tests predict the ports' events from the script and the settings alone, without netfate's timers or phases.
Their times are in microseconds.
"""

from collections import defaultdict
from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st
from plane_cases import CHAIN, SDN
from pytest import approx

import netfate
from helpers import TRIANGLE, assert_estimates, losses, lost, noting_ports, run, scripted_scenarios
from reference.link_state import World


def test_an_sdn_link_waits_for_a_slow_bfd_handshake_after_its_repair():
    events = "events: [{at: 10s, fail: a--b}, {at: 30s, repair: a--b}]\n"
    result = run(CHAIN + events + "planes: {p: {kind: sdn, bfd: 50ms, control: out-of-band}}", runs=200)
    assert_estimates(result.metric("avoidable_downtime"), 0.875 * (1 + 1 / 3) + 0.009)


@pytest.mark.parametrize("plane", ["ospf", SDN])
def test_a_flicker_shorter_than_the_carrier_delay_changes_no_route(plane):
    assert lost(TRIANGLE, "{at: 5s, fail: s1--s3}, {at: 5.003s, repair: s1--s3}", plane) == approx((0, 0.003, 0))


@pytest.mark.parametrize(
    ("plane", "timeout", "interval", "rest"),
    [
        ("ospf", 40, 10, 0.009),
        ("{kind: ospf, hello: 1s}", 4, 1, 0.011),
        ("{kind: ospf, bfd: 1s}", 3, 0.875, 0.011),
        ("{kind: sdn, controllers: {c1: s2}, bfd: 1s}", 3, 0.875, 0.009),
        ("{kind: sdn, controllers: {c1: s2}, lldp: 5s}", 15, 5, 0.009),
    ],
)
def test_a_silent_failure_is_found_by_the_first_of_two_timers(plane, timeout, interval, rest):
    """Each end last heard the other a uniform part of an interval ago; the older of two is 2/3 on average."""
    result = run(f"{TRIANGLE}events: [{{at: 5s, fail: s1--s3, silent: true}}]\nplanes: {{p: {plane}}}", runs=300)
    assert_estimates(result.metric("downtime", plane="p"), timeout - 2 / 3 * interval + rest)
    assert result.metric("longest_outage").value < timeout + 0.02


def test_ospf_misses_a_silent_failure_shorter_than_its_dead_interval():
    assert lost(CHAIN, "{at: 10s, fail: a--b, silent: true}, {at: 25s, repair: a--b}", "ospf", runs=20) == (15, 0, 0)


def test_sdn_without_probes_waits_out_a_silent_failure_and_warns():
    events = "events: [{at: 5s, fail: s1--s3, silent: true}, {at: 65s, repair: s1--s3}]"
    result = run(f"{TRIANGLE}{events}\nplanes: {{p: {SDN}}}")
    assert losses(result, "p") == (0, 60, 0)
    assert "never notices" in result.warnings[0]


CARRIER_DELAY, FLOOD_TIME, SECOND = 5_000, 1_000, 1_000_000


def port_events(scenario, plane):
    """Run a plane, and return each port's initial state and its list of (time, up). A port is (link, node)."""
    with noting_ports() as (initially_up, events):
        netfate.run(scenario | {"planes": {"p": plane}})
    by_port = defaultdict(list)
    for time, link, node, up in events:
        by_port[link, node].append((time, up))
    return initially_up, by_port


def is_stub(world, node):
    return node not in world.relays and len(world.links_of(node)) == 1


def has_carrier(world, link, now):
    """Return whether the link and its nodes have no failures but silent ones, after all events up to this time."""
    latest = {event.get("fail") or event["repair"]: event for time, event in world.events if time <= now}
    events = [latest[name] for name in (link, *world.links[link]["ends"]) if name in latest]
    return all("repair" in event or event["silent"] for event in events)


def debounced_carrier(world, link, node, delay):
    """Return a port's initial state and its events, if it follows a carrier that has been steady for `delay`."""
    up = initially_up = has_carrier(world, link, -1) and node not in world.down(-1)
    events = []
    for now in sorted({*world.instants, *(time + delay for time in world.instants)}):
        recent = [max(now - delay, -1), *(time for time in world.instants if now - delay < time <= now)]
        carriers = {has_carrier(world, link, time) for time in recent}
        was_up = up
        if node in world.down(now):
            up = False
        elif len(carriers) == 1:
            up = carriers.pop()
        if up != was_up:
            events.append((now, up))
    return initially_up, events


@given(scripted_scenarios(), st.sampled_from([("sdn", 2_500), ("stp", CARRIER_DELAY), ("ospf", 20_000)]))
def test_a_port_without_keepalives_follows_the_debounced_carrier(scenario, settings):
    """OSPF has keepalives on all links but those of stubs."""
    (kind, delay), world = settings, World(scenario)
    initially_up, events = port_events(scenario, {"kind": kind, "carrier_delay": f"{delay}us"})
    for link, node in initially_up:
        if is_stub(world, node):
            assert (initially_up[link, node], events[link, node]) == (True, [])
        elif kind != "ospf" or is_stub(world, world.across(link, node)):
            assert (initially_up[link, node], events[link, node]) == debounced_carrier(world, link, node, delay)


class Keepalives(NamedTuple):
    """A plane, with the time between its packets and the silence that it takes for a failure."""

    plane: dict
    interval: int
    timeout: int

    def recovery(self, silent, restarted, link_delay):
        """Return the shortest and the longest time from a repair until the ports come up."""
        if self.plane["kind"] == "ospf":
            hello, exchange = 2 * SECOND, 4 * (link_delay + FLOOD_TIME)
            return (exchange, hello + exchange) if silent else (CARRIER_DELAY + hello + exchange,) * 2
        if "bfd" in self.plane:
            return (750_000, CARRIER_DELAY + link_delay + 1_100_000) if restarted else (875_000, 2 * 875_000)
        return (0, self.interval) if silent and not restarted else (CARRIER_DELAY + 2 * link_delay,) * 2


# Jitter shortens the interval of BFD by an eighth.
KEEPALIVES = {
    "ospf": Keepalives({"kind": "ospf", "hello": "2s"}, 2 * SECOND, 8 * SECOND),
    "ospf with dead": Keepalives({"kind": "ospf", "hello": "2s", "dead": "5s"}, 2 * SECOND, 5 * SECOND),
    "ospf with bfd": Keepalives({"kind": "ospf", "hello": "2s", "bfd": "40ms"}, 35_000, 120_000),
    "bfd faster than the carrier": Keepalives({"kind": "sdn", "bfd": "800us"}, 700, 2_400),
    "sdn with bfd": Keepalives({"kind": "fast-failover", "bfd": "400ms"}, 350_000, 1_200_000),
    "sdn with lldp": Keepalives({"kind": "sdn", "lldp": "1s"}, SECOND, 3 * SECOND),
}
SPACING = 60 * SECOND


class Failure(NamedTuple):
    element: str
    start: int
    end: int
    silent: bool


@st.composite
def separate_failures(draw, world, keepalives):
    """Draw failures that last about as long as some timer, and are far enough apart for the ports to recover."""
    failures = []
    for number in range(1, 13):
        timer = draw(st.sampled_from([CARRIER_DELAY, keepalives.timeout, keepalives.timeout]))
        start = number * SPACING + draw(st.integers(0, 10 * SECOND))
        end = start + timer * draw(st.sampled_from([1, 3, 5, 7, 9, 11, 20, 30])) // 10 + 1
        element = draw(st.sampled_from([*world.links, *world.links, *world.nodes]))
        failures.append(Failure(element, start, end, draw(st.booleans())))
    return failures


def assert_detected(failure, events, keepalives, link_delay):
    """Check the events at the two ends of a link, by node, against bounds that hold for any phase of its packets."""
    element, start, end, silent = failure
    # The last packet arrived within one interval before the failure.
    earliest, latest = start + keepalives.timeout - keepalives.interval, start + keepalives.timeout
    may_expire = end + keepalives.interval > earliest
    if not silent:
        earliest, latest = min(earliest, start + CARRIER_DELAY), min(latest, start + CARRIER_DELAY)
    node_failed = element in events
    if not any(events.values()):
        assert not node_failed and end <= latest, "the failure was missed"
        return
    assert node_failed or may_expire or end >= earliest, "the failure was too short to be detected"

    if end <= latest:  # a port may go down only when the first packet after the repair tells it of the other port
        latest = min(end + keepalives.interval, start + keepalives.timeout)
    if node_failed:
        earliest = min(earliest, end)
    assert [[up for _, up in port] for port in events.values()] == [[False, True], [False, True]]
    down_times = {node: port[0][0] for node, port in events.items()}
    for node, time in down_times.items():
        assert time == start if node == element else earliest <= time <= latest

    first_up, up_time = sorted(port[1][0] for port in events.values())
    is_handshake_apart = node_failed and keepalives.plane["kind"] != "ospf" and "bfd" in keepalives.plane
    assert first_up == up_time or (is_handshake_apart and end <= first_up)
    shortest, longest = keepalives.recovery(silent, node_failed, link_delay)
    assert end + shortest <= up_time <= max(end + longest, *down_times.values())


@pytest.mark.parametrize("keepalives", KEEPALIVES.values(), ids=KEEPALIVES)
@given(scenario=scripted_scenarios(), data=st.data())
def test_keepalives_detect_failures_and_repairs_within_the_bounds_of_their_timers(keepalives, scenario, data):
    world, script = World(scenario), []
    failures = data.draw(separate_failures(world, keepalives))
    for element, start, end, silent in failures:
        script += [{"at": f"{start}us", "fail": element, "silent": silent}, {"at": f"{end}us", "repair": element}]
    _, events = port_events(scenario | {"events": script}, keepalives.plane)
    for name, link in world.links.items():
        if any(is_stub(world, node) for node in link["ends"]):
            continue
        unexplained = {node: events[name, node] for node in link["ends"]}
        for failure in failures:
            if failure.element in (name, *link["ends"]):
                window = range(failure.start, failure.end + SPACING // 4)
                caused = {node: [event for event in port if event[0] in window] for node, port in unexplained.items()}
                assert_detected(failure, caused, keepalives, int(link["delay"].removesuffix("us")))
                unexplained = {node: port[len(caused[node]) :] for node, port in unexplained.items()}
        assert not any(unexplained.values())
