"""A bundle is one link to the protocols, and its members share the traffic."""

import pytest
from plane_cases import SDN

import netfate
from helpers import assert_estimates, exactly, losses, lost, noting_ports, run, scenario
from netfate.faults import trace

PAIR = "topology: {links: [a--b, b--a], link_delay: 1ms, bundles: parallel}\n"
WITH_DETOUR = PAIR.replace("b--a", "b--a, a--c, c--b") + "flows: [[a, b]]\n"
SILENT_MEMBER = "events: [{at: 100s, fail: 'a--b#1', silent: true}, {at: 300s, repair: 'a--b#1'}]\n"
# Each direction takes the dead member half the time, and each end removes it after 2 to 3 intervals. The flow waits
# for one end with probability 1/2, and for the later of the two with probability 1/4.
INTERVALS_LOST = 2.5 / 2 + (2 + 2 / 3) / 4


def mean_loss(text, plane, runs=300):
    return run(f"{text}planes: {{p: {plane}}}", "400s", runs=runs).metric("downtime", plane="p")


@pytest.mark.parametrize(
    ("plane", "interval"),
    [("stp", 30), ("{kind: ospf, lacp: 1s}", 1), ("{kind: sdn, control: out-of-band, lacp: 50ms}", 0.05)],
)
def test_a_silent_member_loses_its_share_until_lacp_removes_it(plane, interval):
    assert_estimates(mean_loss(PAIR + SILENT_MEMBER, plane), INTERVALS_LOST * interval)


def test_ospf_leaves_the_whole_bundle_if_its_hellos_take_the_silent_member():
    first_dead_timer, reaction = 40 - 10 * 2 / 3, 0.01
    # The hellos of at least one end take it three times in four, and so does the flow.
    truth = 3 / 4 * 3 / 4 * (first_dead_timer + reaction) + 1 / 4 * 30 * INTERVALS_LOST
    assert_estimates(mean_loss(WITH_DETOUR + SILENT_MEMBER, "ospf"), truth)


def test_the_share_of_a_member_follows_from_their_number():
    four = PAIR.replace("b--a", "b--a, a--b, a--b") + "events: [{at: 10s, fail: 'a--b#3'}]\n"
    assert_estimates(mean_loss(four, "{kind: ospf, carrier_delay: 1s}", 700), 1 - (3 / 4) ** 2)


@pytest.mark.parametrize("member", ["a--b#1", "a--b#2"])
@pytest.mark.parametrize("plane", ["stp", "rstp", "{kind: ospf, bfd: 3ms}", "sdn", "fast-failover"])
def test_a_member_that_loses_its_carrier_costs_only_the_carrier_delay(plane, member):
    text = f"{PAIR}events: [{{at: 10s, fail: '{member}'}}, {{at: 50s, repair: '{member}'}}]\nplanes: {{p: {plane}}}"
    with noting_ports() as (_, port_changes):
        result = run(text, runs=8)
    assert not port_changes
    assert result.metric("longest_outage", plane="p").value == exactly(0.005)
    assert losses(result, "p")[::2] == (0, 0)


def test_bfd_on_a_member_without_carrier_can_expire_before_the_member_is_removed():
    text = WITH_DETOUR + "events: [{at: 10s, fail: 'a--b#1'}]\n"
    first_timer = 0.3 - 0.0875 * 2 / 3 + 0.01
    truth = 3 / 4 * (3 / 4 * first_timer + 1 / 4 * 0.6)
    assert_estimates(mean_loss(text, "{kind: ospf, bfd: 100ms, carrier_delay: 600ms}", 600), truth)


def test_lacp_tells_a_plane_without_keepalives_that_all_members_are_silent():
    text = WITH_DETOUR + "events: [{at: 100s, fail: [a--b], silent: true}]\n"
    # The first end to have removed both members reports: the smaller of two maxima of two uniform times.
    truth = 2 + 8 / 15 + 0.014
    assert_estimates(mean_loss(text, "{kind: sdn, controllers: {c1: c}, lacp: 1s}", 100), truth)


def test_a_silent_member_returns_with_the_first_lacp_packet_in_either_direction():
    text = PAIR + "events: [{at: before, fail: [a--b], silent: true}, {at: 100s, repair: 'a--b#2'}]\n"
    plane = "{kind: sdn, control: out-of-band}"
    result = run(f"{text}planes: {{p: {plane}}}", "200s", runs=300)
    assert losses(result, "p")[0] == 100
    assert_estimates(result.metric("downtime", plane="p", cause="reconvergence"), 30 / 3 + 0.012)


@pytest.mark.parametrize(("repair", "least", "most"), [(14, 0, 1), (17, 28, 29.1), (50, 25, 26.1)])
def test_an_end_that_has_forgotten_its_partner_sends_only_every_30_s(repair, least, most):
    """The members are removed from 12 to 13 s, and their partners are forgotten 3 s later."""
    events = f"{{at: 10s, fail: [a--b], silent: true}}, {{at: {repair}s, repair: [a--b]}}"
    assert least < sum(lost(PAIR, events, "{kind: sdn, control: out-of-band, lacp: 1s}")[1:]) < most


def test_after_a_short_loss_of_carrier_slow_lacp_takes_up_to_3_s():
    def wait(repair):
        text = f"{PAIR}events: [{{at: 10s, fail: [a--b]}}, {{at: {repair}s, repair: [a--b]}}]\n"
        return mean_loss(text, "{kind: sdn, control: out-of-band}", 20).value - (repair - 10)

    assert 1.5 < wait(11) < 3.1 and wait(14) < 0.1


def test_a_detour_is_hashed_onto_the_members_too():
    text = """
topology: {links: [a--b, a--c, c--b, c--b], link_delay: 1ms, bundles: parallel}
flows: [[a, b]]
events: [{at: 1s, fail: controller}, {at: 10s, fail: a--b}, {at: 100s, fail: 'c--b#2', silent: true}]
"""
    assert_estimates(mean_loss(text, "{kind: fast-failover, lacp: 1s}"), 0.005 + INTERVALS_LOST)


def test_a_drained_member_is_taken_out_without_loss():
    text = PAIR + "maintenance: [{select: [a--b], at: 10s, duration: 10s, stagger: 200s, drain: 1s, silent: true}]\n"
    result = run(text + "planes: {ospf: ospf, stp: stp}", "400s", runs=10)
    assert losses(result, "ospf") == losses(result, "stp") == (0, 0, 0)


def test_a_server_with_one_bundle_takes_no_part_in_routing():
    text = "topology: {servers: [h1, h2], links: [h1--s, h1--s, h2--s], link_delay: 1ms, bundles: parallel}\n"
    events = "{at: 10s, fail: [h1--s]}, {at: 20s, repair: 'h1--s#2'}"
    as_one_link = lost(text.replace("h1--s, ", "", 1), events.replace("#2", ""), "ospf")
    assert lost(text, events, "ospf") == as_one_link
    assert as_one_link[1] < 0.1


def test_planes_without_detection_take_the_members_for_separate_links():
    text = SILENT_MEMBER + "planes: {fixed: {kind: fixed, delay: 1s}, ideal: ideal}"
    separate = run(PAIR.replace(", bundles: parallel", "") + text, "400s")
    assert run(PAIR + text, "400s").metrics == separate.metrics


def test_one_run_with_bundles_is_known_to_be_a_matter_of_chance():
    text = WITH_DETOUR + "events: [{at: 10s, fail: 'a--b#1'}]\n"
    (warning,) = run(text + f"planes: {{sdn: {SDN.replace('s2', 'c')}, fixed: {{kind: fixed, delay: 1s}}}}").warnings
    assert warning.startswith("Under sdn, the phases")


def test_a_long_trace_in_pieces_gives_the_same_figures(monkeypatch):
    text = """
failures: [{select: links, mttf: 30s, mttr: 9s, silent: 0.3}, {select: switches, mttf: 2min, mttr: 9s, silent: 0.3}]
planes: {ospf: {kind: ospf, lacp: 1s, startup_time: 7s}}
"""
    given = scenario(WITH_DETOUR + text, "10min", "plain", runs=2)
    whole = netfate.run(given)
    monkeypatch.setattr(trace, "PIECE_ROWS", 16)
    assert netfate.run(given).metrics == whole.metrics
