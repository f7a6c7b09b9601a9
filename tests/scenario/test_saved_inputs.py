"""A saved result stands alone, and says when an input has changed."""

import base64
import gzip
import json
import os
import shutil
import tempfile
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import networkx
import openpyxl
import pytest

import netfate
from helpers import ROOT, command_here, parse
from netfate.scenario import copies

LINKS = "from,to,delay\na,b,1ms\nb,c,1ms\nc,d,1ms\nd,a,1ms\n"
FILES = {
    "data/links.csv": LINKS,
    "other/links.csv": LINKS + "a,c,1ms\n",
    "data/nodes.csv": "name,lon,lat\na,0,0\nb,0,1\nc,1,1\nd,1,0\n",
    "data/log.csv": "link,start,end\na--b,2024-01-01 01:00,2024-01-01 02:00\nc--d,2024-01-01 01:30,2024-01-01 03:00\n",
    "data/logical.csv": "from,to\nb,c\na,b\nc,a\n",
}
FAILURES = "failures: [{select: links, mttf: 2d, mttr: 3h}]\n"
TIMELINE = "study: {kind: timeline, horizon: 5d, method: plain, incidents: 0}\nruns: 3\n"
PLAIN = "topology: {file: data/links.csv}\n" + FAILURES
SCENARIOS = {
    "nodes and log": "topology: {file: data/links.csv, node_file: data/nodes.csv}\n"
    "log: {file: data/log.csv, since: '2024-01-01 00:00'}\nstudy: {kind: timeline, horizon: 1d}\nruns: 1",
    "workbook": "topology: {file: data/book.xlsx, sheet: Links}\n" + FAILURES + TIMELINE,
    "swept files of one name": "sweep: {topology.file: [data/links.csv, other/links.csv]}\n" + FAILURES + TIMELINE,
    "swept blocks": "sweep: {topology: [{FILE: data/links.csv}, {generate: ring, switches: 3}]}\n"
    + FAILURES
    + TIMELINE,
    "improved": PLAIN + "service: {connected: all}\nstudy: {kind: availability, improve: {links: all, budget: 2}}",
    "routed": PLAIN + "study: {kind: overlay, file: data/logical.csv}\nruns: 2",
}
OLD = ROOT / "tests/stored/format-1/timeline-files"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (path := tmp_path / "project" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.chdir(tmp_path / "project")
    Path("s.yaml").write_text(PLAIN + TIMELINE)
    return tmp_path / "project"


def send(project, *names):
    """Move to a colleague, who has only these files of `results/s`."""
    os.chdir(project.parent)
    Path("sent").mkdir()
    for name in names:
        (project / "results/s" / name).rename(Path("sent", name))
    shutil.rmtree(project)


def rename_node(path):
    Path(path).write_text(Path(path).read_text().replace("\na,", "\nz,").replace(",a,", ",z,"))


@pytest.mark.parametrize("name", SCENARIOS)
def test_result_json_alone_gives_the_same_report_and_the_same_result(name, project):
    book = openpyxl.Workbook()
    for sheet, file in (("Links", "data/links.csv"), ("Nodes", "data/nodes.csv")):
        rows = book.create_sheet(sheet)
        for line in FILES[file].splitlines():
            rows.append(line.split(","))
    book.save("data/book.xlsx")
    Path("s.yaml").write_text(SCENARIOS[name])
    result = netfate.run("s.yaml")
    page = result.save("results/s").read_text(encoding="utf-8")
    send(project, "result.json")
    loaded = netfate.Result.load("sent")
    assert "<svg" in page and ("The worst incidents" in page) == (name == "nodes and log")
    assert "is not drawn" not in page and loaded.to_html() == page
    assert loaded == result == netfate.run("sent") == netfate.run(json.loads(result.to_json())["scenario"])
    assert netfate.run(netfate.Scenario("sent").to_dict()) == result


@pytest.mark.parametrize("name", ["improved", "routed"])
def test_a_written_scenario_stands_alone(name, project):
    Path("s.yaml").write_text(SCENARIOS[name])
    netfate.run("s.yaml").save("results/s")
    before = netfate.run(f"results/s/{name}.yaml")
    send(project, f"{name}.yaml")
    assert netfate.run(f"sent/{name}.yaml") == before


def test_a_trace_stands_alone_and_a_sent_result_gives_the_same_trace(project):
    netfate.run("s.yaml").save("results/s")
    trace = command_here("trace", "s.yaml", "--run", "2").stdout
    before = netfate.run(parse(trace))
    send(project, "result.json")
    assert command_here("trace", "sent", "--run", "2").stdout == trace
    assert netfate.run(parse(trace)) == before


def test_a_graph_from_python_is_saved_whole():
    result = netfate.run(parse(FAILURES + TIMELINE) | {"topology": networkx.petersen_graph()})
    page = result.save("out").read_text(encoding="utf-8")
    assert netfate.Result.load("out").to_html() == page and netfate.run("out").metrics == result.metrics


def test_a_sent_fit_is_fitted_again(project):
    Path("fans.csv").write_text("lifetime\n100\n200\n300\n600\n")
    (result := netfate.fit("fans.csv", unit="h")).save("results/s")
    Path("fans.csv").write_text("lifetime\n1\n2\n3\n6\n")
    again = netfate.run("results/s")
    assert again.metrics == result.metrics and "fans.csv has changed" in again.warnings[0]
    send(project, "result.json")
    assert command_here("run", "sent", "--json").stdout == result.to_json()
    assert "result of a fit" in command_here("trace", "sent", status=2).stderr


def test_a_sent_folder_resumes_its_checkpoint(project):
    command_here("run", "s.yaml", "--json", "--out", "results/s")
    whole = netfate.run(netfate.Scenario("s.yaml", {"runs": 5}))
    send(project, "result.json", "checkpoint")
    done = command_here("run", "sent", "--runs", "5", "--json", "--out", "sent")
    assert "Going on from the 3 runs" in done.stderr and "changed" not in done.stderr
    assert done.stdout == whole.to_json()


def test_an_unfinished_study_resumes_from_its_folder_alone(project, monkeypatch):
    whole = netfate.run("s.yaml")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("netfate.cli.commands._deliver", lambda *_: 1 / 0)
        command_here("run", "s.yaml")
    send(project, "unfinished-study.json", "checkpoint")
    assert "not finished" in command_here("report", "sent", status=2).stderr
    assert "Going on from the 3 runs" in command_here("run", "sent", "--out", "sent").stderr
    assert netfate.Result.load("sent") == whole and not Path("sent/unfinished-study.json").exists()


@pytest.mark.parametrize("is_moved", [False, True])
def test_a_changed_file_is_told_and_not_used(is_moved, project):
    result = netfate.run("s.yaml")
    page = result.save("results/s").read_bytes()
    if is_moved:
        os.chdir(project.rename(project.with_name("moved")))
    rename_node("data/links.csv")
    Path("results/s/report.html").unlink()
    for arguments in (["report"], ["trace"], ["compare", "results/s"]):
        assert "links.csv has changed" in command_here(*arguments, "results/s").stderr
    assert Path("results/s/report.html").read_bytes() == page
    again = netfate.run("results/s")
    assert again.metrics == result.metrics and "links.csv has changed" in again.warnings[0]
    changed = netfate.Scenario("results/s", {"topology.file": Path("data/links.csv").absolute()})
    assert "z" in changed.network.names and not changed.warnings


def test_a_file_that_changes_during_a_sweep_changes_no_variant():
    Path("s.yaml").write_text(PLAIN + TIMELINE + "sweep: {seed: [1, 2]}")
    undisturbed = netfate.run("s.yaml")
    assert netfate.run("s.yaml", progress=lambda *_: rename_node("data/links.csv")) == undisturbed


def test_a_comparison_names_a_changed_file_by_its_digest_alone():
    netfate.run("s.yaml").save("old")
    rename_node("data/links.csv")
    netfate.run("s.yaml").save("new")
    changes = json.loads(command_here("compare", "old", "new", "--json").stdout)["scenario"]["changes"]
    assert list(changes) == ["version of.file links.csv"]


def test_a_changed_catalog_is_told_and_not_drawn():
    result = netfate.run({"topology": {"catalog": "sndlib/polska"}, "study": "availability"})
    result.save("same")
    assert netfate.run("same") == result and "is not drawn" not in netfate.Result.load("same").to_html()
    Path("other.json").write_text(result.to_json().replace(result.versions["catalog sndlib/polska"], "0" * 12))
    assert "is not drawn" in netfate.Result.load("other.json").to_html()
    assert "does not repeat" in netfate.Scenario("other.json").warnings[0]


def test_a_result_with_a_users_plane_says_what_it_needs():
    result = netfate.run("s.yaml")
    replace(result, scenario=result.scenario | {"planes": {"ideal": {"kind": "theirs"}}}).save("out")
    assert "is not drawn" not in netfate.Result.load("out").to_html()
    assert "holds no code" in command_here("run", "out", status=2).stderr


def test_a_file_too_large_to_copy_is_found_by_its_digest(project, monkeypatch):
    monkeypatch.setattr(copies, "_MAX_COMPRESSED_BYTES", 10)
    (result := netfate.run("s.yaml")).save("results/s")
    assert "too large" in result.warnings[-1]
    send(project, "result.json")
    with pytest.raises(netfate.InputError, match=r"links\.csv is gone"):
        netfate.run("sent")
    Path("sent/links.csv").write_text(LINKS)
    assert netfate.run("sent") == result


def with_copy(path, content, packed=None):
    packed = base64.b64encode(gzip.compress(content)).decode() if packed is None else packed
    copy = {"sha256": sha256(content).hexdigest(), "gzip": packed}
    return parse(FAILURES + TIMELINE) | {"topology": {"file": path}, "inputs": {path: copy}}


@pytest.mark.parametrize("path", ["../up.csv", "{}/new/links.csv", "C:\\Users\\me\\links.csv", "..", "a/..\\.."])
def test_a_copy_is_never_written_to_its_path(path, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = set(tmp_path.rglob("*"))
    scenario = netfate.Scenario(with_copy(path := path.format(tmp_path), LINKS.encode()))
    assert scenario.network.link_count == 4 and scenario.to_dict()["topology"]["file"] == path
    assert [file.parent.parent for file in scratch.rglob("*") if file.is_file()] == [scratch]
    del scenario
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (with_copy("/gone/links.csv", b"from,to\na,b\n", "AAAA"), "copy is damaged"),
        (with_copy("/gone/links.csv", b"from,to\na,b\n", base64.b64encode(gzip.compress(b"x")).decode()), "damaged"),
        (with_copy("/gone/links.csv", b"from,to\na,b\n", 7), "inputs: netfate writes this key"),
        (with_copy("/gone/links.csv", b"from,to,delay\na,b,soon\n"), "/gone/links.csv:2"),
    ],
)
def test_a_bad_copy_is_refused_by_the_name_of_its_file(scenario, words):
    with pytest.raises(netfate.InputError, match=words):
        netfate.Scenario(scenario)


@pytest.fixture
def old_project():
    """A project of the first release that has moved, with the report that it had."""
    Path("results/s").mkdir(parents=True)
    shutil.copy(OLD / "result.json", "results/s")
    for name in ("network.csv", "outages.csv"):
        shutil.copyfile(OLD / name, name)
    assert not command_here("report", "results/s").stderr.count("network.csv")
    return Path("results/s/report.html").read_bytes()


def test_an_old_result_finds_its_moved_files(old_project):
    old = netfate.Result.load("results/s")
    assert b"is not drawn" not in old_project
    assert netfate.run("results/s").metric("failures") == old.metric("failures")
    Path("results/s/improved.yaml").write_text(json.dumps(old.scenario))
    assert netfate.Scenario("results/s/improved.yaml").network.link_count == 4


@pytest.mark.parametrize(("spoil", "words"), [(os.unlink, "is gone"), (rename_node, "has changed")])
def test_an_old_result_keeps_its_report(spoil, words, old_project):
    spoil("network.csv")
    done = command_here("report", "results/s", "--figures", "svg")
    assert f"network.csv {words}" in done.stderr and "is kept" in done.stderr
    netfate.Result.load("results/s").save("results/s")
    assert Path("results/s/report.html").read_bytes() == old_project
    assert not list(Path("results/s/figures").glob("1-*")) and not Path("results/s/earlier-1").exists()
    assert words in command_here("run", "results/s", status=2).stderr


def test_an_old_result_with_a_changed_file_is_not_called_a_repeat(project):
    Path("result.json").write_text((OLD / "result.json").read_text().replace("/tmp/netfate-example", str(project)))
    shutil.copyfile(OLD / "outages.csv", "outages.csv")
    Path("network.csv").write_text((OLD / "network.csv").read_text() + "\n")
    assert "network.csv has changed" in (warning := netfate.run("result.json").warnings[0])
    assert "does not repeat" in warning and "is not drawn" in netfate.Result.load(".").to_html()
