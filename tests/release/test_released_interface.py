"""The public interface still has all that `interface.json` lists, which was taken from the first release.

New names, optional parameters, flags, keys and values are allowed.
"""

import json

import openpyxl
import pytest
from release_cases import STORED, assert_keeps_rows, read_json
from release_interface import bases_of, commands, examples, parameters_of, scenario_keys

import netfate

RELEASED = read_json(STORED / "interface.json")
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
GATHERING = ("VAR_POSITIONAL", "VAR_KEYWORD")


def test_every_released_name_is_exported():
    assert set(RELEASED["names"]) <= set(netfate.__all__)
    assert [name for name in RELEASED["names"] if not hasattr(netfate, name)] == []


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_is_still_valid(name):
    released, found = RELEASED["signatures"][name], parameters_of(name)
    by_position = [parameter for parameter in released if parameter["kind"] in BY_POSITION]
    assert found[: len(by_position)] == by_position
    by_name = {parameter["name"]: parameter for parameter in found[len(by_position) :]}
    for parameter in released[len(by_position) :]:
        if parameter["kind"] not in GATHERING:
            assert by_name.pop(parameter["name"], None) == parameter
        elif name != "fit":  # Its options may be spelled out, and have a test below.
            assert parameter["kind"] in [other["kind"] for other in found]
    assert [new for new in by_name.values() if "default" not in new and new["kind"] not in GATHERING] == []


def test_fit_takes_every_released_option(tmp_path):
    log = STORED / "fit-log" / "outages.csv"
    options = {
        "since": "2024-01-01",
        "until": "2025-01-01",
        "population": 6,
        "skip": {"type": "planned"},
        "window": "2min",
        "unit": "h",
        "select": "links",
        "dates": "ymd",
        "timezone": "UTC",
        "columns": {"start": "start"},
        "decimal": "point",
    }
    workbook = openpyxl.Workbook()
    workbook.active.title = "Outages"
    for line in log.read_text(encoding="utf-8").splitlines():
        workbook.active.append(line.split(","))
    workbook.save(tmp_path / "outages.xlsx")
    calls = [
        (log, options | {"encoding": "utf-8", "by": "type"}),
        (tmp_path / "outages.xlsx", options | {"sheet": "Outages"}),
    ]
    assert {key for _, given in calls for key in given} == set(RELEASED["fit options"])
    for file, given in calls:
        result = netfate.fit(file, **given)
        assert given.keys() <= result.scenario["fit"].keys()
        released = read_json(STORED / "fit-log" / "result.json")["metrics"]
        assert_keeps_rows(json.loads(result.to_json())["metrics"], released)


@pytest.fixture(scope="module")
def instances():
    """Collect an object of each public class, and those that a user's plane and policy are handed."""
    found = {}

    class NotingPlane(netfate.Plane, kind="released-noting"):
        def control(self, live):
            found.update(Plane=self, Live=live)
            found["change"], *_ = yield live.changes()

    class NotingPolicy(netfate.Policy, kind="released-noting"):
        def moves(self, view):
            found.update(Policy=self, view=view)
            return {}

    network = {"topology": {"servers": ["a", "b"], "links": ["a--b"], "link_delay": "1ms"}, "runs": 1}
    timeline = {
        "events": [{"at": "1s", "fail": "a--b", "silent": True}],
        "planes": {"mine": {"kind": "released-noting"}},
        "study": {"kind": "timeline", "horizon": "2s"},
    }
    workload = {
        "tasks": {"a": 3},
        "task_time": [{"select": "servers", "time": "2s"}],
        "policies": {"mine": {"kind": "released-noting", "at": "1s"}},
    }
    scenario = netfate.Scenario(network | timeline)
    result = netfate.run(scenario)
    netfate.run(network | {"workload": workload, "study": {"kind": "workload"}})
    with pytest.raises(netfate.InputError) as refusal:
        netfate.Scenario(STORED / "migration" / "scenario.yaml", {"failures[0].mttf": "soon"})
    found.update(Scenario=scenario, Network=scenario.network, Result=result, Metric=result.metrics[0])
    return found | {"InputError": refusal.value}


@pytest.mark.parametrize("owner", RELEASED["members"])
def test_an_object_has_its_released_members(owner, instances):
    assert [name for name in RELEASED["members"][owner] if not hasattr(instances[owner], name)] == []
    if owner in RELEASED["names"]:
        assert isinstance(instances[owner], getattr(netfate, owner))


def test_a_plane_is_told_of_a_change_as_released(instances):
    element, state = change = instances["change"]
    assert (element, state) == (change.element, change.state) == ("a--b", "silent")


def test_a_policy_sees_what_it_saw_in_the_release(instances):
    view = instances["view"]
    assert (view.server, view.now, view.queue) == ("a", 1, 3)
    assert (dict(view.loads), dict(view.speeds)) == ({"a": 3, "b": 0}, {"a": 0.5, "b": 0.5})


@pytest.mark.parametrize("name", RELEASED["exceptions"])
def test_an_exception_is_caught_by_its_released_bases(name):
    assert set(RELEASED["exceptions"][name]) <= set(bases_of(name))


def test_an_input_error_says_where_it_is(instances):
    error = instances["InputError"]
    assert error.where == ("failures", 0, "mttf")
    assert str(error).endswith(f"failures[0].mttf: {error.message}")


def test_every_released_command_line_is_still_valid():
    released, found = RELEASED["commands"], commands()
    # An option may become repeatable, and a switch may gain an opposite, so that leaving it out is no longer "no".
    widened = {"fit --population": {"many": True}, "inspect --directed": {"default": None}}
    assert {key: found.get(key) for key in released} == {
        key: form | widened.get(key, {}) for key, form in released.items()
    }
    added = [key for key in found if key not in released and key.split()[0] in released]
    assert [key for key in added if found[key]["required"]] == []


def test_every_released_example_is_still_bundled():
    assert set(RELEASED["examples"]) <= set(examples())


def covers(form, released):
    """Tell whether a form of value allows all that a released form allowed."""
    if form["type"] not in (released["type"], "any") and (form["type"], released["type"]) != ("number", "integer"):
        return False
    for key, limit in form.items():
        if key == "type":
            continue
        if key not in released:
            return False
        if key == "value":
            if limit != released[key]:
                return False
        elif limit < released[key] if key.startswith("max") else limit > released[key]:
            return False
    return True


def test_every_released_scenario_key_takes_what_it_took():
    found, broken = scenario_keys(), []
    for path, released in RELEASED["scenario keys"].items():
        if path not in found:
            broken.append(f"{path} is gone")
            continue
        key = found[path]
        if "default" in released and key.get("default", "no default") != released["default"]:
            broken.append(f"{path} had the default {released['default']!r}")
        if key.get("required") and not released.get("required"):
            broken.append(f"{path} has become required")
        for form in released["accepts"]:
            if not any(covers(other, form) for other in key["accepts"]):
                broken.append(f"{path} no longer takes {form}")
    assert broken == []


def test_no_released_block_has_gained_a_required_key():
    released = RELEASED["scenario keys"]
    blocks = {path.rpartition(".")[0] for path in released}
    added = [path for path, key in scenario_keys().items() if key.get("required") and path not in released]
    assert [path for path in added if path.rpartition(".")[0] in blocks] == []
