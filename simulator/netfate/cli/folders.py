"""The folder that a command writes to. It is checked and locked before the work, so that none is done in vain."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from netfate.api import unfinished_study
from netfate.cli.stopping import CHECKPOINT_FOLDER
from netfate.errors import InputError
from netfate.files.locking import locked
from netfate.files.writing import write_atomically
from netfate.report.saving import refuse_inputs_in_the_way
from netfate.result import RESULT_FILE, UNFINISHED_FILE
from netfate.scenario.scenario import Scenario


@contextmanager
def claimed(folder: Path | None, inputs: Iterable[str] = (), subfolder: str | None = None) -> Iterator[None]:
    """Hold a folder for one command, which reads the files `inputs`, and may also write to a subfolder."""
    if folder is None:
        yield
        return
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that can be written to. Choose another with --out.")
    if subfolder and (folder / subfolder).is_symlink():
        message = "this is a link, and netfate writes only inside the result's folder. Remove it, or use --out."
        raise InputError(message, origin=str(folder / subfolder))
    refuse_inputs_in_the_way(inputs, folder)
    with locked(folder):
        yield


@contextmanager
def keeping_scenario(scenario: Scenario, folder: Path | None) -> Iterator[None]:
    """Keep a study's scenario in its folder while that has saved runs but no result, so that it can resume anywhere."""
    if folder and not (folder / RESULT_FILE).exists():
        write_atomically(folder / UNFINISHED_FILE, unfinished_study(scenario).to_json().encode())
    try:
        yield
    finally:
        if folder and ((folder / RESULT_FILE).exists() or not (folder / CHECKPOINT_FOLDER).exists()):
            with suppress(FileNotFoundError):
                (folder / UNFINISHED_FILE).unlink()
