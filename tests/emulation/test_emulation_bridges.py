"""A replay of bridges is simulated from what their BPDUs showed before each incident."""

import struct
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from pytest import approx

import netfate
from helpers import TRIANGLE, scenario
from netfate_emulation import bpdus, emulator, machine, sandbox
from netfate_emulation.job import BOTH_WAYS, Frame, Measurement

S1_TO_S2, S2_TO_S3, S1_TO_S3, S1_TO_H1, S3_TO_H2 = 0, 2, 4, 7, 9
HELLO, CHANGE, ROOT_PORT = 0x3C, 0x3D, 0x38
"""The flags of a forwarding designated port, without and with a topology change, and those of a root port."""


def frame(time, port, sender, cost=0, flags=HELLO, kind=2):
    def bridge(rank):
        return b"\x80\x00" + bytes.fromhex(bpdus.bridge_address(rank).replace(":", ""))

    header = bytes.fromhex("0180c2000000 020000000000 0027 424203 0000")
    bpdu = struct.pack("!BBB8sI8sHH", kind, kind, flags, bridge(0), cost, bridge(sender), 1, 256 * cost)
    return Frame(time, port, header + bpdu + bytes(7))


def hellos(port, sender, last, **fields):
    return [frame(last - 2 * number, port, sender, **fields) for number in range(9)]


def simulated_outage(plane, frames):
    """Return the simulated outage when s1--s3 fails silently at 5 s, in a replay that showed these frames."""
    sent = np.arange(-1.5, 60, 0.1)[:, None]
    measured = Measurement(sent, np.full(sent.shape, BOTH_WAYS), np.array([[5.0, 5.0]]), {}, sorted(frames))
    text = f"{TRIANGLE}events: [{{at: 5s, fail: s1--s3, silent: true}}]\nplanes: {{p: {plane}}}"
    with (
        patch.object(machine, "check"),
        patch.object(sandbox, "measure", return_value=replace(measured, port_order=[*range(6), 7, 9])),
        patch.object(emulator, "DRAWS", 3),
    ):
        result = netfate.emulate(scenario(text, "60s"))
    return result.metric("outage", incident=1, source="simulated").value


@pytest.mark.parametrize("plane", ["rstp", "{kind: rstp, preset: ovs}"])
def test_rstp_times_out_at_the_sixth_tick_after_the_last_hello_that_was_seen(plane):
    """s3 counts its seconds at x.7. What comes after the incident must make no difference."""
    frames = [*hellos(S1_TO_S3, 0, 4.2), *hellos(S1_TO_S2, 0, 4.2), *hellos(S2_TO_S3, 1, 3.4, cost=1)]
    frames += hellos(S3_TO_H2, 2, 4.7, cost=1)
    frames += [frame(-13, port ^ 1, 2, cost=1, flags=ROOT_PORT) for port in (S1_TO_S3, S2_TO_S3)]
    later = [frame(6.1, S3_TO_H2, 2, cost=1), frame(5.9, S1_TO_S3, 0)]
    assert simulated_outage(plane, frames + later) == approx(9.7 - 5 + 0.01, abs=0.02)


def test_stp_times_out_at_max_age_after_the_last_hello_that_was_seen():
    frames = [*hellos(S1_TO_S3, 0, 3.3, kind=0), *hellos(S1_TO_S2, 0, 3.3, kind=0)]
    assert simulated_outage("{kind: stp, preset: ovs}", frames) == approx(3.3 + 20 + 30 - 5 + 0.007)


def test_a_hello_comes_after_a_silence_and_has_no_news():
    times_and_flags = [(0, HELLO), (2, HELLO), (3.5, CHANGE), (3.6, CHANGE), (5, CHANGE), (7, HELLO)]
    frames = [frame(time, S1_TO_H1, 0, flags=flags) for time, flags in times_and_flags]
    assert [sent.time / 1e6 for sent in bpdus.read([Frame(0, 0, b"short"), *frames]) if sent.is_hello] == [2, 5, 7]
