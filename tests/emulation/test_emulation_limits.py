"""What emulation refuses, and what it needs of the machine."""

import os
import subprocess
import sys
from unittest.mock import patch

import pytest

import netfate
from helpers import TRIANGLE, network, parse, scenario
from netfate.diagnostics import collect_warnings
from netfate.planes.ospf import Ospf
from netfate.planes.sdn import Sdn
from netfate_emulation import limits, machine

BUNDLED = "topology: {links: [s1--s3, s1--s2, s1--s2], bundles: parallel}\n"
CUT = "events: [{at: 1s, fail: s1--s3}]\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("planes: {p: {kind: hybrid, upgraded: s1}}", "planes.p.kind: a plane of kind hybrid cannot be emulated"),
        ("planes: {p: {kind: fixed, delay: 1s}, q: sdn}", "kind fixed cannot be emulated.*--plane"),
        ("planes: {p: ideal}", "an ideal plane cannot be emulated"),
        ("planes: {p: {kind: ospf, lfa: true}}", "planes.p.lfa: loop-free alternates cannot"),
        (
            "planes: {p: {kind: ospf, hello: 250ms}}",
            "planes.p.hello: 250ms cannot be emulated: FRR takes whole seconds",
        ),
        ("planes: {p: {kind: rstp, hello: 1s}}", "planes.p.hello: 1s cannot be emulated: Open vSwitch takes only 2s"),
        ("planes: {p: {kind: stp, forward_delay: 4s}}", "forward_delay: 4s cannot .* from 11s to 30s"),
        ("planes: {p: {kind: sdn, bfd: 3ms}}", "planes.p.bfd: 3ms cannot"),
        ("planes: {p: {kind: sdn, inactivity_probe: 2s}}", "planes.p.inactivity_probe: 2s cannot .* from 5s"),
        ("planes: {p: {kind: fast-failover, control_recovery: 1s}}", "planes.p.control_recovery: this setting cannot"),
        ("maintenance: [{select: s2, at: 9s, duration: 1s, drain: 1s}]", "maintenance: a drain cannot be emulated"),
        ("planes: {p: {kind: sdn, preset: onos, controllers: 2}}", "inactivity_probe: .* with standby controllers"),
        ("planes: {p: {kind: ospf, ti_lfa: true}}", "planes.p.ti_lfa: .*cannot be emulated"),
        ("planes: {p: {kind: rstp, startup_time: 1s}}", "planes.p.startup_time: this setting cannot"),
        ("planes: {p: {kind: isis, lsp_delay: 5ms}}", "planes.p.lsp_delay: 5ms cannot .* FRR takes only 100ms"),
        ("planes: {p: {kind: isis, hold: 10s}}", "planes.p.hold: 10s cannot .* multiples of 3s from 6s"),
        ("planes: {p: {kind: isis, ecmp: false}}", "planes.p.ecmp: FRR's isisd always uses all"),
        ("planes: {p: {kind: bgp, keepalive: 2s, hold: 5s}}", "planes.p.hold: 5s cannot .* from 6s"),
        ("planes: {p: {kind: ospf, preset: cisco}}", "immediate_hello: this setting cannot .* preset cisco"),
        (BUNDLED + "planes: {p: {kind: ospf, lacp: 50ms}}", "planes.p.lacp: 50ms cannot .* 1s or 30s"),
        (BUNDLED + "maintenance: [{select: s2, at: 9s, duration: 1s, drain: 1s}]", "topology.bundles: .* drains"),
        ("flows: none", "flows: emulation measures flows"),
        ("events: []", "nothing fails in run 1"),
        ("topology: {generate: fat-tree, ports: 12}\nevents: []", "topology: emulation takes .* at most 200 nodes"),
        ("topology: {catalog: sndlib/germany50}\nevents: []", r"1,225 flows can be probed only every .*sample"),
        ("sweep: {seed: [1, 2]}", "Choose one"),
    ],
)
@pytest.mark.usefixtures("any_machine")
def test_what_cannot_be_emulated_is_refused_by_name(keys, message):
    with pytest.raises(netfate.InputError, match=message):
        netfate.emulate(scenario(TRIANGLE + CUT + "planes: {p: sdn}") | parse(keys))


def test_more_bfd_than_frr_can_keep_up_gets_a_warning():
    ring = network("{generate: ring, switches: 9}")
    with collect_warnings() as warnings:
        limits.check_plane(Ospf(kind="ospf", bfd="18ms"), ring)
        limits.check_plane(Ospf(kind="ospf", bfd="17ms"), ring)
    assert len(warnings) == 1 and "less than 18ms" in warnings[0]


def test_a_key_that_the_testbed_has_never_heard_of_is_refused_unless_it_has_its_default():
    class Later(Sdn):
        novelty: int = 0

    link = network("{links: [a--b]}")
    limits.check_plane(Later(kind="sdn", novelty=0, inactivity_probe="off", lldp="1s", lldp_timeout="5s"), link)
    with pytest.raises(netfate.InputError, match="novelty: this setting cannot be emulated"):
        limits.check_plane(Later(kind="sdn", novelty=1), link)


def test_a_machine_that_lacks_something_is_told_what_to_do():
    with (
        patch.object(machine, "find_spec", return_value=None),
        pytest.raises(netfate.EmulationError, match=r"\[emulation\]"),
    ):
        machine.check(["sdn"], False)
    with patch.object(machine, "find_spec"), patch.object(sys, "platform", "linux"):
        message = "apt-get install --no-install-recommends iproute2 mininet .* openvswitch-switch"
        with (
            patch.object(machine, "search_path", return_value=""),
            pytest.raises(netfate.EmulationError, match=message),
        ):
            machine.check(["sdn"], False)


@pytest.mark.parametrize(
    ("refusal", "setting", "remedy"),
    [
        ("denied", "kernel/apparmor_restrict_unprivileged_userns=1", "sysctl kernel.apparmor_restrict_.*=0"),
        ("denied", "user/max_user_namespaces=0", "sysctl user.max_user_namespaces=10000"),
        ("denied", "kernel/unprivileged_userns_clone=1", r"refuses \(denied\).*\n.*sudo .* emulate \.\.\.$"),
        ("", "user/max_user_namespaces=9", "chmod 666 "),
    ],
)
def test_a_user_without_root_is_told_what_to_do_before_the_scenario_is_read(refusal, setting, remedy, tmp_path):
    name, value = setting.split("=")
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_text(value)
    with (
        patch.multiple(machine, _SETTINGS=tmp_path, _TUN=tmp_path, _in_sandbox=lambda *_: refusal),
        patch.object(machine, "missing_packages", return_value=[]),
        patch.multiple(os, geteuid=lambda: 1000, access=lambda *_: False),
        patch.object(sys, "platform", "linux"),
        pytest.raises(netfate.EmulationError, match=remedy),
    ):
        netfate.emulate(tmp_path / "missing.yaml")


def test_the_rest_works_without_the_extra():
    script = (
        "import sys; sys.modules.update(mininet=None, os_ken=None); import netfate; "
        f"netfate.run({scenario(TRIANGLE + CUT)!r}).to_html(); assert 'netfate_emulation' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
