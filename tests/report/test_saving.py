"""A result's folder has one writer at a time, one result, and all the files of its user."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import netfate
from helpers import ROOT, command_here, parse
from netfate.cli.stopping import what_is_saved
from netfate.files.locking import locked

STORED = ROOT / "tests/stored/format-1"
RING = "topology: {generate: ring, switches: 4}\nfailures: [{select: links, probability: 0.1}]\nstudy: availability\n"
IMPROVE = {"service": {"connected": "all"}, "study": {"kind": "availability", "improve": {"links": "all", "budget": 1}}}
USUAL = ["metrics.csv", "report.html", "result.json"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("netfate.report.result._PATIENCE", 0)
    Path("s.yaml").write_text(RING)


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "s.yaml"],
        ["emulate", "s.yaml"],
        ["report", STORED / "survival"],
        ["compare", STORED / "survival", STORED / "survival"],
        ["fit", STORED / "fit-lifetimes/lifetimes.csv"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_folder_in_use_is_refused_before_any_work(arguments):
    with locked(Path("out")):
        done = command_here(*arguments, "--out", "out", status=2)
    assert "another netfate is writing" in done.stderr and not done.stdout and not Path("out").exists()


def test_a_dead_process_releases_its_folder():
    hold = "from netfate.files.locking import *\nwith locked(Path('out')): print(flush=True); input()"
    result = netfate.run("s.yaml")
    with subprocess.Popen([sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(netfate.InputError, match="another netfate"):
            result.save("out")
        holder.kill()
    result.save("out")
    assert files_in("out") == USUAL


def test_saves_at_the_same_time_keep_every_result_whole(monkeypatch):
    monkeypatch.setattr("netfate.report.result._PATIENCE", 60)
    monkeypatch.setattr(netfate.Result, "to_html", lambda result: result.warnings[0])
    result = netfate.run("s.yaml")
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda name: replace(result, warnings=[name]).save("out"), "abcdef"))
    pages = {page.read_text(): netfate.Result.load(page.parent).warnings for page in Path("out").rglob("report.html")}
    assert pages == {name: [name] for name in "abcdef"} and len(files_in("out")) == 6 * len(USUAL)


def test_an_earlier_result_takes_its_own_files_along_and_no_others():
    Path("out/captures-1").mkdir(parents=True)
    Path("out/captures-1/node-1.pcap").write_text("old")
    first = netfate.run(parse(RING) | IMPROVE)
    first.save("out")
    figures = [f"figures/{path.name}" for path in first.save_figures("out/figures")]
    mine = ["failures.yaml", "figures/sketch.svg", "planes.yaml"]
    for name in mine:
        Path("out", name).write_text("mine")
    netfate.run("s.yaml").save("out")
    earlier = [f"earlier-1/{name}" for name in (*USUAL, *figures, "improved.yaml", "captures-1/node-1.pcap")]
    assert files_in("out") == sorted([*USUAL, *mine, *earlier])


@pytest.mark.parametrize("has_the_result", [False, True])
def test_a_users_files_with_the_names_of_a_result_are_moved_with_a_warning(has_the_result):
    for name in USUAL:
        Path(name).write_text("mine")
    if has_the_result:
        Path("result.json").write_text(netfate.run("s.yaml").to_json())
    moved = USUAL[:2] if has_the_result else USUAL
    assert command_here("run", "s.yaml", "--out", ".").stderr.count("was in the way") == len(moved)
    assert {path.name: path.read_text() for path in Path("earlier-1").iterdir()} == dict.fromkeys(moved, "mine")


def test_saving_a_page_of_ones_own_twice_moves_nothing(monkeypatch):
    monkeypatch.setattr(netfate.Result, "to_html", lambda _: "our page")
    for _ in range(2):
        netfate.run("s.yaml").save("out")
    assert files_in("out") == USUAL


def test_report_keeps_an_edited_scenario():
    netfate.run(parse(RING) | IMPROVE).save("out")
    assert "is kept" not in command_here("report", "out").stderr
    Path("out/improved.yaml").write_text("mine")
    assert "is kept" in command_here("report", "out").stderr and Path("out/improved.yaml").read_text() == "mine"


def test_an_input_is_never_displaced():
    Path("metrics.csv").write_text("from,to\na,b\n")
    Path("s.yaml").write_text(RING.replace("generate: ring, switches: 4", "file: metrics.csv"))
    assert "take the place of this input" in command_here("run", "s.yaml", "--out", ".", status=2).stderr
    with pytest.raises(netfate.InputError, match="take the place of this input"):
        netfate.run("s.yaml").save(".")
    assert files_in(".") == ["metrics.csv", "s.yaml"]


def test_links_in_a_folder_do_not_lead_netfate_out_of_it():
    Path("out").mkdir()
    Path("elsewhere").mkdir()
    Path("out/result.json").write_text(netfate.run("s.yaml").to_json())
    for name in ("figures", "checkpoint"):
        Path("out", name).symlink_to("../elsewhere")
    for name in ("report.html", "metrics.csv", "earlier-1"):
        Path("out", name).symlink_to(f"../elsewhere/{name}")
    assert "is a link" in command_here("report", "out", "--figures", "svg", status=2).stderr
    assert "is a link" in command_here("run", "out", "--out", "out", status=2).stderr
    command_here("report", "out")
    assert not list(Path("elsewhere").iterdir())


@pytest.mark.parametrize(
    ("old", "new"),
    [('"warnings": []', '"warnings": null'), ('"labels": {}', '"labels": 1'), ('"low": null', '"low": "x"')],
)
def test_a_damaged_result_is_refused(old, new):
    Path("result.json").write_text(netfate.run("s.yaml").to_json().replace(old, new))
    assert "not a netfate result" in command_here("report", ".", status=2).stderr


def test_ctrl_c_during_the_answer_leaves_the_result(monkeypatch):
    def interrupt(*_):
        assert netfate.Result.load("out").metrics
        raise netfate.InputError(what_is_saved(Path("out")))

    Path("s.yaml").write_text(RING)
    monkeypatch.setattr("netfate.cli.commands.show", interrupt)
    assert "`netfate report out` writes" in command_here("run", "s.yaml", "--out", "out", status=2).stderr
