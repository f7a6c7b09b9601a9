"""Real packets through Open vSwitch and FRR. The bounds are wide, so that a busy machine does not fail them."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pytest import approx

import netfate
from helpers import TRIANGLE, netfate_command, parse
from netfate.report.emulation.text import finding
from netfate_emulation import machine

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("able_machine")]


def scenario(plane, events, horizon, topology=TRIANGLE):
    text = f"{topology.replace('1ms', '0')}events: [{events}]\nplanes: {{p: {plane}}}\nruns: 1\n"
    return text + f"study: {{kind: timeline, horizon: {horizon}}}\n"


def outage(result, incident, source="emulated"):
    return result.metric("outage", incident=incident, source=source).value


def hit_flows(result, incident, source):
    outages = (m for m in result.metrics if m.name == "outage" and "flow" in m.labels and m.value > 0.15)
    return {m.labels["flow"] for m in outages if (m.labels["incident"], m.labels["source"]) == (incident, source)}


RING = "topology: {generate: ring, switches: 5, link_delay: 0}\n"


@pytest.mark.parametrize("controller", ["os-ken", "ryu"])
def test_the_app_reroutes_the_flows_that_the_simulator_does_under_both_controllers(controller):
    if controller == "ryu" and not machine.has_ryu():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Ryu is not set up: netfate setup-ryu")
    grid = "topology: {generate: grid, rows: 2, columns: 3, link_delay: 0}\n"
    events = "{at: 0.5s, fail: s2--s5, silent: true}, {at: 2s, fail: s1--s2}"
    result = netfate.emulate(parse(scenario("{kind: sdn, bfd: 100ms}", events, "3s", grid)), controller=controller)
    assert hit_flows(result, 1, "emulated") == hit_flows(result, 1, "simulated") != set()
    assert 0.15 < outage(result, 1) < 0.6
    assert outage(result, 2) < 0.3
    assert controller in result.versions and "openvswitch" in result.versions


def test_without_its_controller_sdn_waits_and_fast_failover_does_not():
    data = parse(scenario("sdn", "{at: 0.5s, fail: c1}, {at: 1s, fail: s1--s2}, {at: 2.5s, repair: c1}", "5s", RING))
    data["planes"] = {kind: {"kind": kind, "controllers": {"c1": "s4"}} for kind in ("sdn", "fast-failover")}
    result = netfate.emulate(data)
    waited, saved = (result.metric("downtime", plane=plane, source="emulated").value for plane in data["planes"])
    assert waited == approx(result.metric("downtime", plane="sdn", source="simulated").value, rel=0.25)
    assert waited > 0.3 * 2 and saved < 0.1


def test_a_standby_takes_over_and_lldp_finds_a_silent_failure_and_a_restarted_switch_gets_its_rules():
    plane = "{kind: sdn, controllers: {c1: s2, c2: s2}, lldp: 200ms}"
    events = "{at: 0.3s, fail: c1}, {at: 2.5s, fail: s1--s3, silent: true}, {at: 4s, fail: s1}, {at: 6s, repair: s1}"
    result = netfate.emulate(parse(scenario(plane, events, "10s")))
    assert 0.3 < outage(result, 2) < 1
    assert result.metric("flows_cut_off", incident=3).value == 1
    assert 0.5 < outage(result, 4) < 3.5


def test_a_restarted_switch_connects_at_once():
    """With its old back-off, it would try at 1.3, 3.3 and 7.3 s."""
    plane, events = "{kind: sdn, controllers: {c1: s2}}", "{at: 0.3s, fail: s1}, {at: 3.8s, repair: s1}"
    assert outage(netfate.emulate(parse(scenario(plane, events, "6s"))), 2) < 1


def test_a_stock_session_outlives_a_cut_and_lacp_removes_a_silent_member():
    """With a reset at the cut, the switches would reconnect at 3.3 s. TCP retransmits their reports by 2.2 s."""
    links = "[a--b, a--c, c--b, c--b, c--far]"
    topology = f"topology: {{links: {links}, link_delay: 0, bundles: parallel}}\nflows: [[a, b]]\n"
    plane = "{kind: sdn, preset: os-ken, lacp: 1s, lldp: off, controllers: {c1: far}}"
    events = (
        "{at: 0.3s, fail: c--far}, {at: 0.5s, fail: a--b}, {at: 1.5s, repair: c--far}, "
        "{at: 3.2s, fail: 'c--b#1', silent: true}"
    )
    result = netfate.emulate(parse(scenario(plane, events, "6.6s", topology)))
    assert outage(result, 2) == approx(1, abs=0.2) and 0.1 < outage(result, 3) < 1.2
    assert 1 < outage(result, 4) < 2.6


def test_a_silent_failure_is_one_that_only_timers_find():
    result = netfate.emulate(parse(scenario("sdn", "{at: 0.5s, fail: s1--s3, silent: true}", "2.5s")))
    assert outage(result, 1) == approx(2, abs=0.1)
    assert finding(result, "p") == "agrees"


def test_stp_and_its_probes_in_a_migration_study():
    data = parse(scenario("{kind: stp, hello: 1s, max_age: 6s, forward_delay: 4s}", "{at: 1s, fail: s1--s3}", "1s"))
    result = netfate.emulate(data | {"study": {"kind": "migration", "steps": 7, "interval": "1s", "timeout": "3.5s"}})
    assert outage(result, 1) == approx(8, rel=0.15)
    for source in ("simulated", "emulated"):
        shares = [result.metric("reliability", step=step, source=source).value for step in (1, 4, 7)]
        assert shares == [0, 0, 1]


def test_rstp_with_captures_and_odd_names_from_the_command_line(tmp_path):
    odd = ["$(touch x); `y`", "<b>" + "long " * 20 + "name", "é\"'", "--help"]
    data = parse(scenario("rstp", "", "8s")) | {
        "topology": {"switches": odd[:3], "servers": odd[3:], "link_delay": 0},
        "events": [{"at": "0.5s", "fail": "cut", "silent": True}],
        "flows": [[odd[0], odd[3]]],
    }
    data["topology"]["links"] = [odd[:2], odd[1:3], {"ends": odd[0:3:2], "name": "cut"}, odd[2:]]
    (tmp_path / "odd.json").write_text(json.dumps(data))
    printed = netfate_command("emulate", "odd.json", "--capture", cwd=tmp_path).stdout
    folder = tmp_path / "results" / "odd-emulated"
    assert "noise floor" in printed and {path.name for path in tmp_path.iterdir()} == {"odd.json", "results"}
    result = netfate.Result.load(folder)
    assert 2.9 < outage(result, 1) < 6.6
    assert result.metric("outage", incident=1, source="simulated").value == approx(outage(result, 1), abs=1.1)
    assert "<b>" not in (folder / "report.html").read_text()
    packets = subprocess.check_output(["tcpdump", "-nr", folder / "captures-1/plane-1/node-1.pcap"], text=True)
    assert "STP" in packets and "UDP" in packets


def test_a_year_under_ospf_is_sampled_shortened_and_calibrated(tmp_path):
    """The scenario's routers take a second to update their tables, and FRR does not."""
    (tmp_path / "year.yaml").write_text(
        RING + "failures: [{select: links, mttf: 30d, repair: 1h}]\nstudy: {kind: timeline, horizon: 1y}\n"
        "planes: {p: {kind: ospf, hello: 1s, install_time: 500ms}}\n"
    )
    done = netfate_command("emulate", "year.yaml", "--incidents", "8", "--strict", "--out", ".", cwd=tmp_path, status=1)
    assert "disagree" in done.stderr and "quiet stretches shortened" in " ".join(done.stdout.split())
    result = netfate.Result.load(tmp_path)
    assert result.metric("incidents").value > 80 and result.metric("replay_time").value < 60
    assert result.metric("mean_outage", kind="carrier", source="emulated").value < 0.2
    assert result.metric("fitted_delay", key="install_time").value < 0.1
    assert netfate.Scenario(result.scenario | parse((tmp_path / "planes.yaml").read_text()))
    assert "frr" in result.versions


def processes():
    """Return the parent and the PID namespace of each living process, by its id."""
    by_id = {}
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            state, parent = (folder / "stat").read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                by_id[int(folder.name)] = int(parent), os.readlink(folder / "ns/pid")
        except OSError:
            pass
    return by_id


def sandbox_of(pid):
    """Return the PID namespace of the sandbox that a command has started."""
    now = processes()
    (working,) = (child for child, (parent, _) in now.items() if parent == pid)
    children = {child for child, (parent, _) in now.items() if parent == working}
    (namespace,) = {namespace for parent, namespace in now.values() if parent in children}
    return namespace


def machine_state():
    """Return the files, settings and mounts that an emulation could leave changed."""
    folders = ("/sys/class/net", "/run", "/var/tmp", "/run/frr", "/run/openvswitch", "/etc/openvswitch")
    settings = ("net/core/rmem_max", "kernel/pty/max", "fs/file-max", "net/ipv4/ip_forward")
    files = [sorted(os.listdir(folder)) for folder in folders if os.path.isdir(folder)]
    return files, [Path("/proc/sys", name).read_text() for name in settings], Path("/proc/mounts").read_text()


def test_runs_side_by_side_leave_nothing_behind_however_they_end(tmp_path):
    before, runs = machine_state(), {}
    for ending, plane, horizon in (
        ("success", "sdn", "6s"),
        ("interrupt", "{kind: ospf, hello: 1s}", "100s"),
        ("kill", "sdn", "100s"),
        ("error", "sdn", "6s"),
    ):
        (tmp_path / ending).write_text(scenario(plane, "{at: 1s, fail: s1--s3}", horizon))
        command = [sys.executable, "-m", "netfate", "emulate", ending, "--json", "--probe-interval", "20ms"]
        runs[ending] = subprocess.Popen(
            command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
    try:
        sandboxes = {}
        for ending, run in runs.items():
            assert any(("incident 1" if ending == "error" else "converge") in line for line in run.stderr), ending
            sandboxes[ending] = sandbox_of(run.pid)
        assert len({*sandboxes.values(), os.readlink("/proc/self/ns/pid")}) == 5
        inside = [pid for pid, (_, namespace) in processes().items() if namespace == sandboxes["error"]]
        os.kill(
            next(pid for pid in inside if Path(f"/proc/{pid}/comm").read_text() == "ovs-vswitchd\n"), signal.SIGKILL
        )
        runs["interrupt"].send_signal(signal.SIGINT)
        runs["kill"].kill()
        outputs = {ending: run.communicate(timeout=120) for ending, run in runs.items()}
    finally:
        for run in runs.values():
            run.kill()
    assert [run.returncode for run in runs.values()] == [0, 130, -signal.SIGKILL, 1]
    assert json.loads(outputs["success"][0])["metrics"]
    assert "Interrupted" in outputs["interrupt"][1]
    assert "ovs-vs" in outputs["error"][1] and "Traceback" not in outputs["error"][1]
    deadline = time.monotonic() + 20
    while {namespace for _, namespace in processes().values()} & {*sandboxes.values()}:
        assert time.monotonic() < deadline
        time.sleep(0.1)
    assert machine_state() == before
