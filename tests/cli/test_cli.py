"""The command, and the files that it writes."""

import csv
import json
import re
import subprocess
import sys
from html.parser import HTMLParser

import pytest

import netfate
from helpers import ROOT, netfate_command, run

RING = ROOT / "scenarios" / "ring.yaml"
FLAKY = """
topology: {links: [a--b]}
failures: [{select: links, mttf: 5h, mttr: 1h}]
study: {kind: timeline, horizon: 1d}
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "netfate", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "examples" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "networkx", "matplotlib", "pandas", "pydantic", "simpy"}


def test_json_is_the_result_alone_and_writes_nothing(tmp_path):
    done = netfate_command("run", RING, "--json", "--seed", "7", "--runs", "2", "--set", "events[2].at=1min")
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    assert list(result) == ["format", "scenario", "versions", "warnings", "metrics"]
    assert (result["scenario"]["seed"], result["scenario"]["runs"]) == (7, 2)
    assert result["metrics"][0] == {
        "name": "availability",
        "labels": {"plane": "ideal"},
        "value": 0.7,
        "low": None,
        "high": None,
        "unit": "",
        "method": "simulated",
    }
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "absent.yaml"], "absent.yaml: cannot be read"),
        (["run", RING, "--set", "study.horizon=5"], "has no unit"),
        (["run", RING, "--set", "horizon"], "KEY=VALUE"),
        (["run", RING, "--out", RING / "below"], "not a folder"),
        (["run", RING, "--workers", "0"], "--workers"),
        (["trace", RING, "--run", "2"], "no run 2"),
        (["examples", "backbon"], "Did you mean backbone?"),
    ],
)
def test_bad_input_exits_with_2(arguments, words):
    done = netfate_command(*arguments, status=2)
    assert words in done.stderr
    assert "Traceback" not in done.stderr
    assert not done.stdout


def test_an_edited_example_is_not_overwritten(tmp_path):
    assert "backbone" in netfate_command("examples").stdout
    netfate_command("examples", "ring")
    assert (tmp_path / "ring.yaml").read_text() == RING.read_text()
    (tmp_path / "ring.yaml").write_text("mine")
    netfate_command("examples", "ring", status=2)
    assert (tmp_path / "ring.yaml").read_text() == "mine"


def test_inspect_counts():
    done = netfate_command("inspect", ROOT / "scenarios" / "data-centre.yaml", "--json")
    counts = {m["name"]: m["value"] for m in json.loads(done.stdout)["metrics"]}
    assert counts == {"nodes": 208, "links": 384, "servers": 128, "switches": 80, "components": 1} | {
        "bridges": 128,
        "single_points_of_failure": 32,
    }


def test_a_trace_as_a_table():
    rows = list(csv.reader(netfate_command("trace", RING, "--csv").stdout.splitlines()))
    assert rows[:2] == [["seconds", "element", "change", "silent", "cause"], ["10.000000", "a--b", "fail", "", ""]]
    assert len(rows) == 4


def test_a_saved_result_loads_whole_and_an_earlier_one_is_kept(tmp_path):
    first, second = run(FLAKY, runs=20), run(FLAKY, runs=21)
    for result in (first, first, second):
        result.save("out")
    assert netfate.Result.load("out") == second
    assert netfate.Result.load("out/earlier-1/result.json") == first
    assert not (tmp_path / "out" / "earlier-2").exists()
    assert netfate.Result.load("out").to_html() == (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert netfate.run("out/result.json") == second
    with open("out/metrics.csv", newline="") as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == second.to_frame()["value"].tolist()


@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name)
def test_files_of_every_format_still_open(folder):
    stored = netfate.Result.load(folder)
    assert json.loads(stored.to_json())["metrics"] == json.loads((folder / "result.json").read_text())["metrics"]
    assert "<svg" in stored.to_html()
    partition = {"name": "downtime", "plane": "sdn", "cause": "partition"}
    assert netfate.run(stored.scenario).metric(**partition).value == pytest.approx(stored.metric(**partition).value)
    first_run = netfate.run(netfate.Scenario(stored.scenario, {"runs": 1})).metric(**partition)
    assert netfate.run(folder / "trace.yaml").metric(**partition).value == pytest.approx(first_run.value)


def test_a_result_from_the_future_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2, "metrics": []}')
    with pytest.raises(netfate.InputError, match="Upgrade"):
        netfate.Result.load(tmp_path)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text.append(data.strip())


def test_the_report_opens_with_the_answer_and_needs_nothing_else():
    page = Page(netfate.run(RING).to_html())
    body = [text for text in page.text[page.text.index("Two cuts in a ring, second by second") + 3 :] if text]
    assert any(
        text.startswith("In one run of 100 s, a flow loses 10.0 s less under ideal than under ospf.")
        for text in body[:3]
    )
    assert page.tags.count("svg") == 3 + 1 + 2, "the figures, the plain map, and the two incidents"
    assert {"a", "b", "c", "d"} <= set(page.text)
    assert all(address.startswith(("#", "data:")) for address in page.addresses)


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "=1+1", "$x^$", "[/bold]", "_東京", "\x1b[2Jx"])
def test_names_stay_text(name, tmp_path):
    scenario = {
        "title": name,
        "topology": {"links": [[name, "b"]]},
        "events": [{"at": "1s", "fail": name}],
        "planes": {name: "ideal"},
        "study": {"kind": "timeline", "horizon": "2s"},
    }
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    printed, shown = netfate_command("run", "s.json", "--out", ".").stdout, name.replace("\x1b", r"\x1b")
    assert printed.count(shown) >= 2
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert page.text.count(shown) >= 3
    assert not re.search(r'(^|,)"?=', (tmp_path / "metrics.csv").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "topology",
    [
        "{switches: [a]}",
        "{links: [a--b, a--b, c--d]}",
        "{switches: [{name: a, lon: 1, lat: 1}], links: [a--b]}",
        "{generate: fat-tree, ports: 16}",
        "{generate: dcell, ports: 3, levels: 1}",
        "{generate: grid, rows: 1, columns: 3}",
        "{generate: ring, switches: 400}",
    ],
)
def test_any_network_is_drawn_in_a_small_page(topology):
    page = run(f"topology: {topology}\nflows: none").to_html()
    assert Page(page).tags.count("svg") == 1
    assert len(page) < 1_000_000
