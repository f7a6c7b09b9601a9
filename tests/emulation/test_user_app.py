"""The user's own apps under real packets. The bounds are wide, so that a busy machine does not fail them."""

import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import netfate
from helpers import parse
from netfate_emulation import machine, sandbox
from netfate_emulation.user_app import emulator

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("able_machine")]

TRIANGLE = """
topology: {switches: [a, b, c], links: [a--b, b--c, a--c], link_delay: 0}
planes: {p: {kind: sdn, controllers: {c1: a}}}
events: [{at: 0.1s, fail: a--b}, {at: 1s, fail: c1}, {at: 1.1s, repair: a--b}, {at: 1.2s, fail: b--c}]
study: {kind: timeline, horizon: 2s}
"""
NOISY = """
from os_ken.base.app_manager import OSKenApp
from os_ken.controller.handler import set_ev_cls
from os_ken.lib import hub
from os_ken.topology import event

class Noisy(OSKenApp):
    @set_ev_cls(event.EventSwitchEnter)
    def greet(self, ev):
        import beside
        hub.Event().wait(timeout=0.01)
        print(self.CONF.greeting, beside.NAME, ev.switch.dp.id, sorted(port.name for port in ev.switch.ports))
        raise KeyError("oops")
"""


def test_apps_under_a_hidden_folder_get_their_arguments_and_reroute_until_their_controller_fails(monkeypatch):
    measure, measurements = sandbox.measure, []

    def measure_only_the_app(job, progress):
        """Save the time of the plane's replay, which other tests cover."""
        measurements.append(measure(job, progress) if job.app else replace(measurements[0], app=None))
        return measurements[-1]

    monkeypatch.setattr(sandbox, "measure", measure_only_the_app)
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        monkeypatch.chdir(folder)
        shutil.copy(Path(__file__).parent / "apps" / "shortest_paths.py", folder)
        files = {
            "noisy.py": NOISY,
            "beside.py": "NAME = 'switch'",
            "flags.py": "from os_ken import cfg\ncfg.CONF.register_cli_opt(cfg.StrOpt('greeting'))",
            "app.conf": "[DEFAULT]\ngreeting = hello",
        }
        for name, text in files.items():
            Path(name).write_text(text)
        arguments = ["--user-flags", "flags.py", "--config-file", "app.conf"]
        result = netfate.emulate(parse(TRIANGLE), app=["shortest_paths.py", "noisy"], app_args=arguments)
        assert set(os.listdir()) == {*files, "shortest_paths.py"}
    assert result.metric("outage", plane="app", incident=1, flow="a--b").value < 0.6
    for flow in ("a--b", "b--c"):  # Without a controller, a--b is never moved back from its way over c.
        assert result.metric("never_came_back", plane="app", flow=flow).value == 4
    assert "hello switch 2 [b'p1', b'p2', b'p8']" in result.metric("app_log", incident=0).labels["text"]
    assert "EventLinkDelete" in result.metric("app_log", incident=1).labels["text"]
    assert result.metric("app_port", switch="b", datapath=2, peer="c").value == 2
    errors = result.metric("app_tracebacks")
    assert errors.value == 3 and errors.labels["error"].endswith("noisy.py:13: KeyError: 'oops'")


BROKEN = """
import os, time
from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event
from ryu.controller.handler import set_ev_cls

class Broken(RyuApp):
    @set_ev_cls(ofp_event.EventOFPSwitchFeatures)
    def handler(self, ev):
        """


def test_broken_apps_get_a_clear_message(tmp_path, monkeypatch):
    if not machine.has_ryu():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Ryu is not set up: netfate setup-ryu")
    monkeypatch.setattr(emulator, "PATIENCE", 8)
    messages = {"ryu.app.simple_switch": "before any fault, the app floods a loop: .* a--b"}
    for name, code, message in (
        ("exits", "os._exit(3)", "the app stopped with status 3"),
        ("hangs", "time.sleep(1000)", "its handler Broken.handler has not returned"),
    ):
        (tmp_path / f"{name}.py").write_text(BROKEN + code)
        messages[tmp_path / f"{name}.py"] = message
    with ThreadPoolExecutor() as pool:
        runs = {app: pool.submit(netfate.emulate, parse(TRIANGLE), app=app) for app in messages}
    for app, message in messages.items():
        with pytest.raises(netfate.EmulationError, match=message):
            runs[app].result()
