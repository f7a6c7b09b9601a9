"""The cases that the first release stored under `tests/stored/format-1`, and ways to compare with them.

Each case is a folder with its input, and with the `result.json`, `metrics.csv` and extra files that the release wrote.
Some also have a `checkpoint` folder or a trace. These files are never rewritten: users have files just like them.
"""

import gc
import io
import json
import os
import platform
import re
import runpy
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import release_extensions  # noqa: F401
from ruamel.yaml import YAML
from scipy import special

import netfate

STORED = Path(__file__).parents[1] / "stored" / "format-1"
EXTRA_FILES = ("planes.yaml", "failures.yaml", "improved.yaml", "routed.yaml")

# A result names its input files by their full paths, so the case with such files was made in this folder.
NEUTRAL_FOLDER = "/tmp/netfate-example"


class Saved(NamedTuple):
    """A stored checkpoint holds `runs` runs, which its study adds up in batches of `batch`."""

    runs: int
    batch: int = 1


CHECKPOINTS = {
    "timeline": Saved(15),
    "timeline-advice": Saved(4),
    "timeline-custom": Saved(5),
    "timeline-files": Saved(5),
    "timeline-planes": Saved(5),
    "timeline-precision": Saved(100),
    "timeline-rare": Saved(9),
    "migration": Saved(11),
    "migration-advice": Saved(4),
    "survival": Saved(512, 256),
    "survival-targeted": Saved(512, 256),
    "survival-times": Saved(512, 256),
    "workload": Saved(1000, 500),
    "workload-curves": Saved(1000, 500),
    "workload-optimal": Saved(500, 500),
    "workload-planes": Saved(40, 20),
    "workload-precision": Saved(100, 20),
}
# Each of these sweeps was interrupted after its first variant, and after so many runs of its second.
INTERRUPTED_SWEEPS = {
    "timeline-sweep": Saved(5),
    "migration-sweep": Saved(7),
    "survival-sweep": Saved(512, 256),
    "workload-sweep": Saved(1000, 500),
}
STUDIES = [
    *CHECKPOINTS,
    *INTERRUPTED_SWEEPS,
    "availability",
    "availability-estimated",
    "availability-pairs",
    "availability-sampled",
    "availability-sweep",
    "overlay",
    "overlay-addition",
    "overlay-routed",
    "overlay-sweep",
]
# These commands are run in the folder of their case.
COMMANDS = {
    "fit-lifetimes": ["fit", "lifetimes.csv", "--by", "vendor", "--select", "switches"],
    "fit-log": [
        *("fit", "outages.csv", "--since", "2024-01-01", "--until", "2025-01-01"),
        *("--population", "6", "--skip", "type=planned", "--window", "2min"),
    ],
    "comparison": ["compare", "../survival", "../survival-targeted"],
    "comparison-timelines": ["compare", "../timeline-custom", "../timeline-rare"],
}
EMULATIONS = ["emulation", "emulation-calibrated", "emulation-migration"]
RESULTS = [*STUDIES, *COMMANDS, *EMULATIONS]
# Each of these cases has the trace of this run, and the result of playing that trace.
TRACES = {"timeline": 2, "migration": 3}
# The release had some figures wrong. For each case, this has a pattern for the names of their rows, and their columns.
CORRECTED = {
    "availability": ("mttf|reliability|unreliability", {"value"}),  # It forgot that a strike recurs after a miss.
    "availability-estimated": ("(?!mttf).*", {"low", "high"}),  # The intervals from weighted samples were too narrow.
}
# A restarted SDN switch went on with its old back-off and its old BFD timers. For each case, this has the plane whose
# figures changed, and a pattern for the names of their rows. The rows of partitions were right.
CORRECTED_PLANES = {
    "timeline": ("sdn", r"(\w+_)?(availability|downtime)|nines|outages|outage_duration|downtime_difference"),
    "timeline-planes": (
        "protected",
        r"(\w+_)?(availability|downtime)|nines|outages|outage_duration|downtime_difference",
    ),
}


def command(*arguments, folder="."):
    """Run the `netfate` command in this process, and return what it prints to standard output."""
    output, errors = io.TextIOWrapper(io.BytesIO(), "utf-8", newline=""), io.StringIO()
    with (
        chdir(folder),
        patch.object(sys, "argv", ["netfate", *map(str, arguments)]),
        patch.dict(os.environ, COLUMNS="80", TERM="xterm"),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        try:
            runpy.run_module("netfate", run_name="__main__")
        except SystemExit as stop:
            assert not stop.code, (stop.code, errors.getvalue())
        finally:
            gc.enable()  # The command turns the collector off while it starts.
    output.flush()
    return output.buffer.getvalue().decode()


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def parse_yaml(text):
    return YAML(typ="safe", pure=True).load(text)


def as_data(result):
    """Return the content of a result's `result.json`, with the paths that the stored results have."""
    here = json.dumps(str(STORED.absolute() / "timeline-files"))[1:-1]
    return json.loads(result.to_json().replace(here, NEUTRAL_FOLDER))


def with_plain_runs(case, overrides=None):
    """Return the scenario of a stored case with the release's method, where another has become the default."""
    scenario = parse_yaml((STORED / case / "scenario.yaml").read_text(encoding="utf-8"))
    study = {"kind": scenario["study"]} if isinstance(scenario["study"], str) else scenario["study"]
    keys = {"method": "plain"} if study["kind"] in ("timeline", "workload") else {}
    keys |= {"sensitivity": False} if study["kind"] in ("timeline", "migration") else {}
    method = {"study": study | keys} if keys else {}
    return netfate.Scenario(STORED / case / "scenario.yaml", method | (overrides or {}))


@cache
def repeated(case):
    """Return the data of the result that today's code gives for the input of a stored case."""
    if case in COMMANDS:
        return json.loads(command(*COMMANDS[case], "--json", folder=STORED / case))
    return as_data(netfate.run(with_plain_runs(case)))


@cache
def environment():
    """Describe what decides the last bits of a figure, apart from netfate.

    NumPy picks its routines by the processor, so the description includes a digest of some that netfate uses.
    """
    shares = np.arange(1, 20_000) / 20_000
    probes = [np.log(shares), np.log1p(-shares), np.exp(shares), np.expm1(shares), shares**0.37, np.sin(shares)]
    probes += [special.ndtri(shares), special.gammaincinv(2, shares), shares.sum(), shares[:99] @ probes[0][:99]]
    return {
        "machine": platform.machine(),
        "arithmetic": sha256(b"".join(probe.tobytes() for probe in probes)).hexdigest()[:20],
        **{name: version(name) for name in ("numpy", "scipy", "numba")},
    }


def computes_as_the_release_did():
    """Tell whether this machine and its libraries should give the very bits that the stored files hold."""
    return environment() == read_json(STORED / "environment.json")


def tolerance_of(row):
    """Return the relative error that a row may have. An optimiser magnifies differences in the last bit."""
    if computes_as_the_release_did():
        return 1e-12
    return 1e-4 if row["method"] == "fitted" else 1e-7


def is_close(found, released, tolerance):
    """Compare two figures. A share near 1 is judged by its distance from 1, so that its nines count."""
    if found is None or released is None:
        return found is released
    size = min(abs(released), abs(1 - released)) if 0 < released <= 1 else abs(released)
    return abs(found - released) <= tolerance * size + 1e-14 * min(abs(released), 1) + 1e-24


def is_cut_off_at_its_whole(row, released, found):
    """Tell whether a row is a corrected part. In the release, the interval of a part could exceed that of its whole."""
    parts = ("avoidable_downtime", "element_downtime", "late", "late_within")
    is_part = row["name"] in parts or (
        row["name"] in ("downtime", "outages") and {"cause", "longer_than"} & {*row["labels"]}
    )
    if not is_part or row["high"] is None or row["high"] >= (released["high"] or float("inf")):
        return False
    ends = (
        1 - whole["low"] if whole["name"].startswith("reliability") else whole["high"]
        for whole in found
        if whole is not row and whole["high"] is not None and whole["low"] is not None
    )
    return any(is_close(end, row["high"], 1e-9) for end in ends)


def is_of_corrected_plane(row, case):
    plane, names = CORRECTED_PLANES.get(case, (None, ""))
    labels = row["labels"]
    return bool(re.fullmatch(names, row["name"])) and (
        plane in (labels.get("plane"), labels.get("versus")) and labels.get("cause") != "partition"
    )


def assert_keeps_rows(found, released, case=None):
    """Assert that each released row is there, with its figures, in the released order. New rows may lie between."""

    def identity(row):
        return row["name"], list(row["labels"].items())

    assert released
    remaining, (corrected_rows, corrected_figures) = iter(found), CORRECTED.get(case, ("", set()))
    for row in released:
        match = next((other for other in remaining if identity(other) == identity(row)), None)
        assert match, f"This row is missing or out of order: {row}"
        same_kind = (match["unit"], match["method"]) == (row["unit"], row["method"])
        kept = {"value", "low", "high"} - (corrected_figures if re.fullmatch(corrected_rows, row["name"]) else set())
        kept -= {"high"} if is_cut_off_at_its_whole(match, row, found) else set()
        kept = set() if is_of_corrected_plane(row, case) else kept
        same_figures = all(is_close(match[key], row[key], tolerance_of(row)) for key in kept)
        assert same_kind and same_figures, f"The release gave {row}, and now it is {match}"


def assert_keeps_keys(found, released, path=""):
    """Assert that nested data has each released key with its value. Mappings may have gained keys."""
    if isinstance(released, dict):
        assert isinstance(found, dict), path
        for key, value in released.items():
            assert key in found, f"{path}.{key} is missing"
            assert_keeps_keys(found[key], value, f"{path}.{key}")
    elif isinstance(released, list):
        assert isinstance(found, list) and len(found) == len(released), f"{path} was {released}, and is {found}"
        for place, value in enumerate(released):
            assert_keeps_keys(found[place], value, f"{path}[{place}]")
    else:
        assert found == released, f"{path} was {released!r}, and is {found!r}"
