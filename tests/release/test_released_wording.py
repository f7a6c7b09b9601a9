"""Reports and warnings read as they do in `snapshots`, whose first version the first release wrote.

Unlike the stored figures, wording may change on purpose. Then rewrite the snapshots, and read their diff:

    NETFATE_REWRITE_SNAPSHOTS=1 pytest tests/release/test_released_wording.py

The reports are drawn from the stored results, so they are the same on every machine. The drawings themselves depend on
Matplotlib and on the arithmetic of layouts, so their digests are compared only where those match the snapshot's.
"""

import json
import os
import re
import tempfile
from functools import cache
from hashlib import sha256
from html import unescape
from importlib.metadata import version
from pathlib import Path

import pytest
from release_cases import COMMANDS, EXTRA_FILES, RESULTS, STORED, STUDIES, command, environment, repeated

SNAPSHOTS = Path(__file__).parent / "snapshots"
REWRITE = os.environ.get("NETFATE_REWRITE_SNAPSHOTS") == "1"
DRAWING = re.compile(r"<svg.*?</svg>", re.DOTALL)


def assert_matches(name, text):
    path, text = SNAPSHOTS / name, "".join(f"{line.rstrip()}\n" for line in text.splitlines())
    if REWRITE:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    assert text == path.read_text(encoding="utf-8"), f"If {name} should change, set NETFATE_REWRITE_SNAPSHOTS=1."


@cache
def report_of(case):
    """Return what `netfate report` prints, and the text of each file that it writes."""
    with tempfile.TemporaryDirectory() as scratch:
        printed = command("report", STORED.absolute() / case, "--out", "out", folder=scratch)
        return printed, {path.name: path.read_text(encoding="utf-8") for path in Path(scratch, "out").iterdir()}


def text_of(page):
    """Reduce a page to its words, with a line for each heading, paragraph and row of a table."""
    page = re.sub(r"<(head|style)>.*?</\1>", "", DRAWING.sub("<p>[drawing]</p>", page), flags=re.DOTALL)
    for pattern, replacement in (
        (r"<(h1|h2|summary)\b[^>]*>", "\n# "),
        (r"<li\b[^>]*>", "\n- "),
        (r"</(p|tr|pre|h1|h2|summary|li)>", "\n"),
        (r"</t[dh]>", " | "),
        (r"<small>(.+?)</small>", r" (\1)"),
        (r"<[^>]*>", ""),
        (r"\n\s*\n", "\n"),
    ):
        page = re.sub(pattern, replacement, page)
    return unescape(page).strip()


@pytest.mark.parametrize("case", RESULTS)
def test_the_terminal_reads_as_before(case):
    assert_matches(f"{case}/terminal.txt", report_of(case)[0])


@pytest.mark.parametrize("case", RESULTS)
def test_the_page_and_the_extra_files_read_as_before(case):
    files = report_of(case)[1]
    extras = [f"==> {name} <==\n{files[name]}" for name in EXTRA_FILES if name in files]
    assert_matches(f"{case}/page.txt", "\n".join([text_of(files["report.html"]), *extras]))


@pytest.mark.parametrize("case", RESULTS)
def test_the_drawings_look_as_before(case):
    libraries = environment() | {name: version(name) for name in ("matplotlib", "networkx", "topohub")}
    lines, name = [json.dumps(libraries)], f"{case}/drawings.txt"
    if not REWRITE and (SNAPSHOTS / name).read_text(encoding="utf-8").splitlines()[0] != lines[0]:
        pytest.skip("The snapshot was drawn with other libraries, or on another kind of processor.")
    for drawing in DRAWING.findall(report_of(case)[1]["report.html"]):
        without_ids = re.sub(r'id="[^"]*"|url\(#[^)]*\)|href="#[^"]*"', "", drawing)
        words = dict.fromkeys(unescape(text).strip() for text in re.findall(r"<text\b[^>]*>([^<]+)</text>", drawing))
        lines.append(f"{sha256(without_ids.encode()).hexdigest()[:12]} {' | '.join(words)}")
    assert_matches(name, "\n".join(lines))


@pytest.mark.parametrize("case", [*STUDIES, *COMMANDS])
def test_a_new_run_warns_as_before(case):
    result = repeated(case)
    notes = [f"note: {note}" for note in result["scenario"].get("notes", ())]
    assert_matches(f"{case}/warnings.txt", "\n".join([*result["warnings"], *notes]) or "(none)")


def test_saved_figures_are_named_as_before(tmp_path):
    command("report", STORED / "survival", "--out", tmp_path, "--figures", "svg", "--figures", "pdf")
    assert_matches("survival/figure-files.txt", "\n".join(sorted(path.name for path in tmp_path.glob("figures/*"))))


@pytest.mark.parametrize("file", ["scenario.yaml", "network.csv"])
def test_an_inspection_reads_as_before(file):
    printed = command("inspect", file, "--all", folder=STORED / "timeline-files")
    assert_matches(f"timeline-files/inspect-{Path(file).stem}.txt", printed)
