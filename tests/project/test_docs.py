"""The manual's examples run and print what it says, and it and the JSON Schema cover what there is."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import netfate
from helpers import ROOT, netfate_command, parse

SCHEMA = json.loads((ROOT / "simulator/netfate/scenario/schema.json").read_text())
EXAMPLES = sorted((ROOT / "scenarios").glob("*.yaml"))


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", text_of(page), re.DOTALL | re.MULTILINE)


def words(text):
    return " ".join(text.replace("─", "").split())


def type_in(session):
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", session, re.MULTILINE):
        if command == "make demo":
            command = re.search(r"\$\(BIN\)/(netfate run) (\S+)", text_of("Makefile")).expand(rf"\1 '{ROOT}/\2'")
        command, _, redirected = command.partition(" > ")
        printed = netfate_command(*shlex.split(command)[1:]).stdout
        if redirected:
            Path(redirected).write_text(printed, encoding="utf-8")
        else:
            pattern = ".*".join(re.escape(words(part)) for part in expected.split("..."))
            assert re.fullmatch(pattern, words(printed)), printed


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/tutorial.md",
        "docs/migration.md",
        "docs/advice.md",
        "docs/own-plane.md",
        "docs/survival.md",
        "docs/availability.md",
        "docs/workload.md",
        "docs/overlay.md",
        "docs/files.md",
        "docs/long-studies.md",
    ],
)
def test_following_the_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {}
    for language, text in blocks(page):
        if language in ("yaml", "csv"):
            with open(re.match(r"# ([\w.]+)", text)[1], "a") as file:
                file.write(text)
        elif language == "console":
            type_in(text)
        elif language == "python":
            exec(text, scope)
    assert scope or list(tmp_path.glob("results/*/report.html"))


@pytest.mark.parametrize("text", [text for _, text in blocks("docs/scenario.md")], ids=lambda text: text.split(":")[0])
def test_fragments_of_the_reference_run(text):
    base = {"topology": {"catalog": "sndlib/germany50"}, "study": {"kind": "timeline", "horizon": "10d"}, "runs": 2}
    scenario = base | parse(text)
    jsonschema.validate(scenario, SCHEMA)
    result = netfate.run(scenario)
    jsonschema.validate(result.scenario, SCHEMA)
    assert netfate.Scenario(result.scenario).to_dict() == result.scenario


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples_run_and_their_metrics_are_in_the_manual(path):
    jsonschema.validate(parse(path.read_text()), SCHEMA)
    shorter = {f"sweep.{key}": values[-2:] for key, values in parse(path.read_text()).get("sweep", {}).items()}
    scenario = netfate.Scenario(
        path, shorter | {"runs": 2} | ({"advice.search_runs": 1} if path.stem == "upgrade" else {})
    )
    assert not scenario.warnings
    for metric in netfate.run(scenario).metrics:
        assert f"`{metric.name}`" in text_of("docs/usage.md")
        assert metric.low is None or metric.low <= metric.value <= (metric.high or float("inf"))


def keys_in(schema):
    return {name: sorted(part.get("properties", ())) for name, part in {"": schema, **schema["$defs"]}.items()}


def test_the_shipped_schema_is_current_and_the_reference_has_all_its_keys():
    command, describing = [sys.executable, "-m", "netfate.scenario.schema"], os.environ | {"NETFATE_DESCRIBES": "1"}
    assert keys_in(SCHEMA) == keys_in(json.loads(subprocess.check_output(command, env=describing))), "run `make schema`"
    for key in {key for keys in keys_in(SCHEMA).values() for key in keys}:
        assert re.search(rf"`{key}[`:]|\b{key}:", text_of("docs/scenario.md")), key


@pytest.mark.parametrize(
    "mistake", ["failure: []", "failures: [{select: links, mttf: 5}]", "planes: {p: {kind: ospg}}"]
)
def test_the_schema_catches_mistakes(mistake):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(parse(text_of("scenarios/backbone.yaml")) | parse(mistake), SCHEMA)


def test_the_public_names_are_in_the_manual():
    for name in netfate.__all__:
        assert getattr(netfate, name)
        assert f"`netfate.{name}" in text_of("docs/usage.md")
