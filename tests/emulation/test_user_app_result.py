"""The user's own app without packets: its files, its log, and the result of made-up measurements."""

import io
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from pytest import approx

import netfate
from helpers import command_here, parse
from netfate.report.user_app.report import UserAppReport
from netfate.report.user_app.specs import APP_METRICS
from netfate_emulation import sandbox
from netfate_emulation.job import BOTH_WAYS, AppPort, AppRecord, DelayError, Measurement
from netfate_emulation.testbed.app_log import AppLog
from netfate_emulation.user_app.program import Program

SCENARIO = """
topology: {switches: [a, b, c, d], links: [a--b, b--c, a--c, c--d]}
flows: [[a, b], [a, c], [b, c], [a, d]]
events: [{at: 1h, fail: a--b}, {at: 2h, fail: d}, {at: 3h, repair: d}]
study: {kind: timeline, horizon: 1d}
"""
LOG = [(1, "  0.100  <script>alert(1)</script>\n"), (0, ""), (9, "  1.000  =1+1\n"), (0, "")]


@pytest.fixture
def jobs(any_machine, monkeypatch):
    """Stand in for the sandbox, and collect the jobs.

    Under the app, a--b loses 2 s in the first incident, a--c is down from the second on, and b--c never works.
    """

    def measure(job, progress):
        collected.append(job)
        sent = np.arange(-1, job.duration + 0.1, job.probe_interval)[:, None].repeat(4, axis=1)
        (first, second, third), clock = (change.time for change in job.state_changes), sent[:, 0]
        lost = np.zeros(sent.shape, bool)
        lost[:, 0] = (clock >= first) & (clock < first + (2 if job.app else 0.1))
        lost[:, 3] = (clock >= second) & (clock < third)
        if job.app:
            lost[:, 1], lost[:, 2] = clock >= second, True
        record = job.app and AppRecord(3.0, LOG, {"app.py:7: KeyError: 1": 2}, [AppPort("a", 1, 1, "b")], True)
        applied = np.array([[time, time + 0.001] for time in (first, second, third)])
        measured = Measurement(sent, ~lost * BOTH_WAYS, applied, {}, adjustments=["Adjusted."], app=record)
        return replace(measured, delay_error=DelayError(0, 0))

    collected = []
    monkeypatch.setattr(sandbox, "measure", measure)
    return collected


def test_the_result_has_each_outage_and_the_flows_that_stayed_down(jobs, tmp_path):
    result = netfate.emulate(parse(SCENARIO), app="ryu.app.simple_switch_13", app_args=["--verbose"], quiet_time=20)

    def rows(name, label="flow"):
        found = (metric for metric in result.metrics if metric.name == name)
        return {(metric.labels["plane"], metric.labels[label], metric.value) for metric in found}

    for plane, seconds in (("app", 2), ("sdn", 0.1)):
        assert result.metric("outage", plane=plane, incident=1, flow="a--b").value == approx(seconds, abs=0.03)
    assert rows("never_came_back") == {("app", "a--c", 2)}
    assert rows("never_worked") == {("app", "b--c", 1)}
    assert rows("still_down", "incident") == {("app", 2, 1), ("app", 3, 1)}
    with pytest.raises(KeyError):
        result.metric("outage", plane="app", incident=2, flow="a--d")
    assert {metric.name for metric in result.metrics} == {spec.name for spec in APP_METRICS}
    assert "sdn is added" in result.warnings[0] and "forwards LLDP" in result.warnings[-1]

    app_gaps, plane_gaps = (np.diff([change.time for change in job.state_changes]) for job in jobs)
    assert all(20 <= gap <= 21 for gap in app_gaps)
    assert plane_gaps[0] < 5 and plane_gaps[1] == approx(app_gaps[1]), "only idle time may be skipped"

    summary = UserAppReport().summarise(result)
    assert summary.sentences[:2] == [
        "Under the app, 1 flow never came back: a--c.",
        "Under the app, 1 flow never worked: b--c.",
    ]
    assert "2 tracebacks" in summary.decision[0] and "agree" not in summary.answer
    shuffled = replace(result, metrics=Random(1).sample(result.metrics, len(result.metrics)))
    assert UserAppReport().summarise(shuffled).tables == summary.tables

    page = result.save(tmp_path).read_text()
    assert "<script>" not in page and "&lt;script&gt;alert(1)" in page
    assert '<th scope="row">a</th><td>1</td><td>1</td><td>b</td>' in page
    assert "--controller ryu --quiet-time 20s --plane sdn -- --verbose</code>" in page
    assert netfate.Result.load(tmp_path).to_html() == page
    assert (tmp_path / "app.log").read_text() == f"== the start\n{LOG[0][1]}== incident 2 (fail d)\n{LOG[2][1]}"


@pytest.mark.parametrize(
    ("planes", "chosen", "compared", "controller"),
    [
        ("{x: rstp, y: {kind: sdn, controllers: {c1: b, c2: c}, bfd: 1s}, z: sdn}", [], ["y"], {"c1": "b"}),
        ("{sdn: rstp, y: {kind: fast-failover, controllers: {c1: b}}}", [], ["sdn-2"], {"c1": "b"}),
        ("{app: sdn, y: {kind: sdn, controllers: {c1: a}}}", ["y", "app"], ["y", "app"], {"c1": "a"}),
    ],
)
def test_the_app_takes_only_its_place_from_a_plane(planes, chosen, compared, controller, jobs):
    result = netfate.emulate(parse(f"{SCENARIO}planes: {planes}"), app="os_ken.x", planes=chosen, quiet_time=1)
    name, *others = (metric.labels["plane"] for metric in result.metrics if metric.name == "noise_floor")
    assert others == compared and name not in result.scenario["planes"]
    assert jobs[0].plane.sites() == controller and jobs[0].plane.bfd is None


@pytest.mark.parametrize(("options", "framework"), [([], "ryu"), (["--controller", "os-ken"], "os_ken")])
def test_the_command_passes_the_arguments_on(options, framework, jobs, tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    options = [*options, "--app", "ryu.a", "--app", "ryu.b", "--warm-up", "1min", "--quiet-time", "1s", "--json"]
    status = "The app left a flow down, or logged a traceback."
    command_here("emulate", tmp_path / "s.yaml", *options, "--strict", "--", "--seed", "x", status=status)
    app = jobs[0].app
    assert (app.framework, app.apps, app.arguments, app.warm_up) == (framework, ["ryu.a", "ryu.b"], ["--seed", "x"], 60)


@pytest.mark.parametrize(
    ("app", "files", "framework"),
    [
        ("a.py", {"a.py": "from ryu.base import app_manager\nraise SystemExit"}, "ryu"),
        ("x/a.py", {"x/a.py": "import b, c", "x/b.py": "import a, os_ken.lib", "x/c.py": "print 1"}, "os-ken"),
        ("x.a", {"x/a.py": "from . import b", "x/b.py": "import ryu"}, "ryu"),
        ("a.py", {"a.py": "try:\n import os_ken\nexcept ImportError:\n import ryu"}, "the default"),
        ("a.py", {"a.py": "# import ryu"}, "the default"),
    ],
)
def test_the_imports_tell_the_framework(app, files, framework, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert Program([app], []).framework("the default") == framework


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"app": "broken.py"}, "^broken.py:2: .*print"),
        ({"app": "missing.py"}, "^missing.py: there is no such file"),
        ({"app": "a.py,b.py"}, "its own --app"),
        ({"app": "ryu.a", "quiet_time": 0}, "must be above 0"),
        ({"app": "ryu.a", "app_args": "--verbose"}, "as a list"),
        ({"app_args": ["other.yaml"]}, "^other.yaml: only an app takes"),
        ({"warm_up": 5}, "only for an app"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.py").write_text("import ryu\nprint 'up'\n")
    with pytest.raises(netfate.InputError, match=message):
        netfate.emulate(parse(SCENARIO), **arguments)


def test_the_log_is_bounded_and_keeps_news_and_errors():
    trace = b'Traceback (most recent call last):\n  File "a.py", line 7, in f\n  File "/site-packages/b.py", line 1\n'
    chained = trace + b"KeyError: 1\n\nDuring handling of the above exception, another exception occurred:\n\n"
    log = AppLog(2)
    log.read(io.BytesIO(b"packet\n" * 5000 + b"news \x1b[0m \xff\n" + b"packet\n" * 5000))
    log.begin_section()
    log.read(io.BytesIO((chained + trace + b"ValueError: x\n") * 2 + b"".join(b"%d\n" % n for n in range(20_000))))
    (count, start), (_, later) = log.sections()
    assert count == 10_001 and start.endswith("news \\x1b[0m \ufffd\n") and not log.is_endless
    assert len(later) < 31_000 and "KeyError" in later and later.endswith(" 19999\n")
    assert log.tracebacks() == {"a.py:7: ValueError: x": 2}
