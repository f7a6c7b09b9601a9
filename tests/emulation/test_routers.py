"""Real packets through FRR's isisd and bgpd, over delayed links. The bounds leave room for a busy machine."""

import re
import subprocess

import numpy as np
import pytest
from pytest import approx

import netfate
from helpers import parse

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("able_machine")]

SCENARIO = """
topology: {links: [a--b, b--d, a--c, c--e, e--d], link_delay: 8ms}
flows: [[a, d]]
events:
  - {at: 0.3s, drain: b}
  - {at: 1.8s, fail: a--b, silent: true}
  - {at: 3s, fail: c--e}
  - {at: 3.6s, repair: c--e}
study: {kind: timeline, horizon: 7s}
runs: 1
"""
PLANES = {
    "isis": {"kind": "isis", "preset": "frr", "hello": "1s", "lsp_hold": "1s", "spf_hold": 0, "bfd": "200ms"},
    "bgp": {"kind": "bgp", "preset": "frr-datacenter", "bfd": "200ms"},
}


def probe_times(capture, source):
    """Return when each probe from an address passed a node, by the port that numbers its round."""
    lines = subprocess.check_output(
        ["tcpdump", "-tt", "-nr", capture, f"udp src port 5001 and src {source}"], text=True
    )
    return {port: float(time) for time, port in re.findall(r"^(\S+) .* > \S+\.(\d+):", lines, re.MULTILINE)}


@pytest.mark.parametrize("kind", PLANES)
def test_a_drain_spares_the_flow_a_silent_failure_and_the_links_have_their_delay(kind, tmp_path):
    result = netfate.emulate(parse(SCENARIO) | {"planes": {"p": PLANES[kind]}}, probe_interval=0.01, captures=tmp_path)
    outages = {
        (row.labels["incident"], row.labels["source"]): row.value
        for row in result.metrics
        if row.name == "outage" and "flow" not in row.labels
    }
    # Without the drain, BFD would take 0.4 s or more to end the second incident.
    assert outages.get((2, "emulated"), 0) < 0.2 and outages.get((2, "simulated"), 0) == 0
    assert outages[4, "emulated"] == approx(outages[4, "simulated"], abs=1.1)
    assert outages[4, "emulated"] > 0.1

    sent, received = (probe_times(tmp_path / "plane-1" / f"node-{node}.pcap", "10.128.0.0") for node in (1, 3))
    delays = [received[port] - sent[port] for port in received.keys() & sent.keys()]
    assert np.median(delays) == approx(3 * 0.008, abs=0.002)
    assert "Up" in (tmp_path / "plane-1" / f"{kind}d-1.log").read_text()
    assert "Adjusted in the testbed" in result.to_html()
