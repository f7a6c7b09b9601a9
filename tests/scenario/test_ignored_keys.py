"""Every key that a scenario gives changes the answer of a study, or else is named in a warning or an error."""

from functools import cache

import pytest

import netfate
from helpers import parse
from netfate.faults.groups import RiskGroup
from netfate.faults.rules import Rule
from netfate.scenario.schema import ScenarioSettings
from netfate.studies import keys
from netfate.studies.registry import STUDIES

BASE = """
topology:
  switches: [s1, s2, s3]
  gateways: [s3]
  servers: [a, b]
  links: [a--s1, b--s2, s1--s2, s2--s3, {ends: [s1, s3], attributes: {mttf: 30min}}]
failures: [{select: links, mttf: 2h, mttr: 20min}, {select: nodes, mttf: 9h, mttr: 10min}]
runs: 12
"""
STUDY_KEYS = {
    "timeline": "study: {kind: timeline, horizon: 5h, incidents: 0, method: plain}\nplanes: {p: ospf}",
    "migration": "study: {kind: migration, steps: 30, interval: 10min, timeout: 10s}\nplanes: {p: ospf}",
    "survival": "study: {kind: survival, fer: [0.3], times: [1h]}",
    "availability": "study: {kind: availability, times: [10min]}\nservice: {connected: [a, b]}\nruns: 100",
    "overlay": "study: {kind: overlay, links: [s1--s2, s2--s3, s1--s3, a--s1], add_link: false}\nruns: 100",
    "workload": """
        study: {kind: workload, method: plain}
        planes: {p: ospf}
        workload:
          tasks: {a: 40}
          task_time: [{select: servers, time: 3min}]
          transfer: {base: 30min}
          checkpoint: {every: 1}
          policies: {share: {kind: moves, moves: [{from: a, to: b, tasks: 30}]}}
    """,
}
GROUP = {"members": ["s1", "s2"], "strikes": {"law": "exponential", "mean": "1h"}, "mttr": "9min"}
CHANGES = {
    "components": {"components": {"psu": {"part_of": "switches"}}, "failures[1].select": "components"},
    "failures": {"failures[0].mttf": "1h"},
    "own_failures": {"own_failures": False},
    "spares": {"spares": {"links": 1}},
    "risk_groups": {"risk_groups": [GROUP]},
    "events": {"events": [{"at": "1min", "fail": "a--s1"}]},
    "log": {"log": {"file": "log.csv"}},
    "maintenance": {"maintenance": [{"select": "a--s1", "at": "5min", "duration": "2h"}]},
    "crews": {"crews": 1},
    "start": {"start": "steady"},
    "warmup": {"warmup": "3h"},
    "flows": {"flows": [["s1", "s3"]]},
    "service": {"service": {"connected": ["s1", "s3"]}},
    "planes": {"planes": {"q": {"kind": "fixed", "delay": "5min"}}},
    "workload": {"workload": {"tasks": 3, "task_time": [{"select": "servers", "time": "1min"}]}},
    "advice": {"planes": {"p": "ospf", "new": "sdn"}, "advice": {"place": {"plane": "new"}}},
    "runs": {"runs": 13},
    "precision": {"precision": "90%", "runs": 200},
    "first_run": {"first_run": 50},
    "mttr": {"failures[0].mttr": "1h"},
    "repair": {"failures[0].mttr": None, "failures[0].repair": "1h"},
    "crew": {"crews": {"field": 1}, "failures[0].crew": "field"},
    "silent": {"failures[0].silent": 1},
}
HARMLESS = {("overlay", "start")}
"""An overlay's probabilities are those of the steady state in any case."""


def base_of(kind):
    return parse(BASE) | parse(STUDY_KEYS[kind])


@cache
def base_result(kind):
    return netfate.run(base_of(kind))


def test_every_study_and_every_key_is_tried():
    assert set(STUDY_KEYS) == set(STUDIES)
    every_key = {*ScenarioSettings.model_fields, *Rule.model_fields, *RiskGroup.model_fields}
    assert every_key - set(CHANGES) <= keys.EVERY_STUDY | keys.LIFETIMES


@pytest.mark.parametrize("key", CHANGES)
@pytest.mark.parametrize("kind", STUDY_KEYS)
def test_a_key_changes_the_answer_or_is_named(kind, key, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("element,start,end\na--s1,2024-01-01 00:00,2024-01-01 09:00\n")
    try:
        result = netfate.run(netfate.Scenario(base_of(kind), CHANGES[key]))
    except netfate.InputError as error:
        assert key in str(error)
        return
    ignoring = " ".join(warning for warning in result.warnings if " ignores " in warning)
    is_named = key in ignoring or (key == "mttr" and "repairs" in ignoring)
    is_same = result.metrics == base_result(kind).metrics
    assert is_named == is_same or (kind, key) in HARMLESS, result.warnings


@pytest.mark.parametrize("kind", STUDY_KEYS)
def test_the_defaults_of_a_saved_scenario_are_not_taken_for_given_keys(kind):
    scenario = netfate.Scenario(base_of(kind))
    assert netfate.Scenario(scenario.to_dict()).warnings == scenario.warnings
    assert not any("This" in warning and " ignores " in warning for warning in scenario.warnings)


def test_a_study_that_declares_nothing_is_said_to_ignore_everything(monkeypatch):
    monkeypatch.delattr(STUDIES["timeline"], "keys_read")
    assert (
        "This timeline study ignores failures, flows, planes, runs." in netfate.Scenario(base_of("timeline")).warnings
    )


def test_a_setting_of_another_method_is_named():
    scenario = netfate.Scenario(base_of("availability"), {"study.samples": 10})
    assert "This availability study ignores study.samples." in scenario.warnings


def test_components_that_nothing_depends_on_are_named():
    changes = {"components": {"disk": {}}, "failures[1].select": "disk"}
    assert any("failures of disk take nothing" in w for w in netfate.Scenario(base_of("survival"), changes).warnings)
    assert not any("disk" in w for w in netfate.Scenario(base_of("timeline"), changes | {"service": "disk"}).warnings)
