"""This script records how the stored files were made, with the first release (commit 3228f8f) installed.

It makes only what is missing, and never replaces a file. The results of emulations come from `netfate emulate`.
"""

import json
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from release_cases import (
    CHECKPOINTS,
    COMMANDS,
    EXTRA_FILES,
    INTERRUPTED_SWEEPS,
    NEUTRAL_FOLDER,
    STORED,
    STUDIES,
    TRACES,
    command,
    environment,
)
from release_interface import interface

import netfate


def store_result(case):
    folder = STORED / case
    with tempfile.TemporaryDirectory() as scratch:
        if case == "timeline-files":
            shutil.copytree(folder, NEUTRAL_FOLDER)
            try:
                command("run", "scenario.yaml", "--workers", 1, "--out", scratch, folder=NEUTRAL_FOLDER)
            finally:
                shutil.rmtree(NEUTRAL_FOLDER)
        else:
            folder.mkdir(exist_ok=True)
            command(*COMMANDS.get(case, ["run", "scenario.yaml", "--workers", 1]), "--out", scratch, folder=folder)
        for name in ("result.json", "metrics.csv", *EXTRA_FILES):
            if Path(scratch, name).exists():
                shutil.copy(Path(scratch, name), folder)


def store_interrupted_sweep(folder, saved):
    finished = False

    def interrupt(done, total):
        nonlocal finished
        if finished and done == saved.runs - saved.batch:
            time.sleep(2.5)  # After this pause the next batch is saved.
        if finished and done == saved.runs:
            raise KeyboardInterrupt
        finished = finished or done == total

    with suppress(KeyboardInterrupt):
        netfate.run(folder / "scenario.yaml", checkpoint=folder / "checkpoint", progress=interrupt)


def store_trace(folder, run):
    for name, flags in (("trace.yaml", ()), ("trace.csv", ("--csv",))):
        (folder / name).write_bytes(command("trace", folder / "scenario.yaml", "--run", run, *flags).encode())
    (folder / "trace-result.json").write_bytes(netfate.run(folder / "trace.yaml").to_json().encode())


def main():
    for name, describe in (("environment.json", environment), ("interface.json", interface)):
        if not (STORED / name).exists():
            (STORED / name).write_text(in_lines(describe()), encoding="utf-8")
    for case in (*STUDIES, *COMMANDS):
        folder = STORED / case
        if not (folder / "result.json").exists():
            store_result(case)
        if case in CHECKPOINTS and not (folder / "checkpoint").exists():
            shorter = netfate.Scenario(folder / "scenario.yaml", {"runs": CHECKPOINTS[case].runs})
            netfate.run(shorter, checkpoint=folder / "checkpoint")
        if case in INTERRUPTED_SWEEPS and not (folder / "checkpoint").exists():
            store_interrupted_sweep(folder, INTERRUPTED_SWEEPS[case])
        if case in TRACES and not (folder / "trace.yaml").exists():
            store_trace(folder, TRACES[case])


def in_lines(data, depth=0):
    """Write JSON with one line for each entry of the two outer levels."""
    if not isinstance(data, dict) or depth == 2:
        return json.dumps(data)
    entries = [f"{' ' * (depth + 1)}{json.dumps(key)}: {in_lines(value, depth + 1)}" for key, value in data.items()]
    return "{\n" + ",\n".join(entries) + f"\n{' ' * depth}}}" + "\n" * (depth == 0)


if __name__ == "__main__":
    main()
