"""Warnings reach the scenario or the result that they are about, once, and no other."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

import netfate
from helpers import parse
from netfate.diagnostics import collect_warnings, warn, warnings_about

QUIET = parse("topology: {links: [a--b]}\nstudy: {kind: timeline, horizon: 1h}\nruns: 2")
NOTHING_FAILS = "Nothing fails in this scenario. Add failures, risk_groups, events or maintenance."


def test_the_innermost_collector_gets_each_warning_once_and_in_order():
    with collect_warnings() as outer:
        warn("b", "a", "b")
        with collect_warnings() as inner:
            warn("tried")
        with warnings_about("links.csv"):
            warn("a")
        warn("a")
    warn("nobody listens")
    assert (outer, inner) == (["b", "a", "links.csv: a"], ["tried"])


def test_an_error_closes_the_collector():
    with collect_warnings() as outer:
        with pytest.raises(netfate.InputError), collect_warnings():
            raise netfate.InputError("bad")
        warn("after")
    assert outer == ["after"]


def test_threads_keep_their_warnings_apart():
    both_collecting = Barrier(2)

    def collect(text):
        with collect_warnings() as warnings:
            both_collecting.wait()
            warn(text)
            both_collecting.wait()
        return warnings

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(collect, "ab")) == [["a"], ["b"]]


def test_a_scenario_that_runs_twice_warns_once_each_time():
    scenario = netfate.Scenario(QUIET | {"sweep": {"seed": [1, 2]}})
    assert scenario.warnings == (NOTHING_FAILS,)
    assert [netfate.run(scenario).warnings for _ in range(2)] == [[NOTHING_FAILS]] * 2


def test_a_study_inside_a_callback_does_not_warn_the_outer_study():
    busy = QUIET | {"events": [{"at": "1s", "fail": "a--b"}]}
    assert netfate.run(busy, progress=lambda done, total: repr(netfate.run(QUIET))).warnings == []


def test_a_precision_gives_only_the_warnings_of_its_last_step():
    rare = QUIET | parse("failures: [{select: links, mttf: 30h, mttr: 1min}]")
    rare["study"] = rare["study"] | {"method": "plain"}
    assert any("Only" in warning for warning in netfate.run(rare | {"runs": 100}).warnings)
    assert netfate.run(rare | {"runs": 5000, "precision": "70%"}).warnings == []
