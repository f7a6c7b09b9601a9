"""Checkpoints: the accumulated runs of a study, saved so that the study can resume from them."""

import io
import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from netfate.diagnostics import collect_warnings, warn
from netfate.files.writing import write_atomically
from netfate.result import Metric, ResultData
from netfate.runner.accumulator import State
from netfate.version import __version__

FORMAT = 1
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)


class SavedRuns(NamedTuple):
    runs: int
    state: State


@dataclass(frozen=True)
class Checkpoint:
    """The saved runs of one variant of a scenario. Without a folder they are kept in memory, for `precision`.

    The file `KEY-RUNS.npz` holds an accumulator's state after that many runs, and the digest of its state after the
    first batch. A study that resumes does the first batch again, and so notices if the model has changed. The file
    `KEY-REQUEST.json` holds the answer of a finished variant, until the whole sweep is finished.
    """

    folder: Path | None = None
    say: Callable[[str], None] = lambda news: None
    key: str = ""
    """A digest of all that the variant's runs depend on."""
    _in_memory: dict[str, SavedRuns] = field(default_factory=dict)
    """The latest state, by the digest of the first batch."""

    def of(self, key: str) -> Self:
        """Return the checkpoint of the variant with this key, in the same folder."""
        return replace(self, key=key, _in_memory={})

    def _files(self) -> dict[int, Path]:
        paths = self.folder.glob(f"{self.key}-*.npz") if self.folder else ()
        return {int(runs): path for path in paths if (runs := path.stem.partition("-")[2]).isdecimal()}

    def has_any(self) -> bool:
        return bool(self._in_memory or self._files())

    def is_of_first_release(self) -> bool:
        """Return whether the first release saved any of these runs. It did not write its version into the files."""
        for path in self._files().values():
            with suppress(*_DAMAGE), np.load(path, allow_pickle=False) as file:
                if "netfate" not in json.loads(str(file["about"])):
                    return True
        return False

    def load(self, max_runs: int, first_digest: str) -> SavedRuns | None:
        """Return the saved state with the most runs, up to `max_runs`, whose first batch had this digest."""
        latest = self._in_memory.get(first_digest)
        for runs, path in sorted(self._files().items(), reverse=True):
            if (latest.runs if latest else 0) < runs <= max_runs:
                try:
                    with np.load(path, allow_pickle=False) as file:
                        state = dict(file)
                    about = json.loads(str(state.pop("about")))
                    if (about["format"], about["first"]) == (FORMAT, first_digest):
                        self.say(f"Going on from the {runs:,} runs that are saved.")
                        return SavedRuns(runs, state)
                    self.say(f"{path} is not used: its first run came out differently, or its format is a later one.")
                except _DAMAGE:
                    self.say(f"{path} is damaged, and is not used.")
        return latest if latest and latest.runs <= max_runs else None

    def save(self, runs: int, first_digest: str, state: State, replaced_runs: int | None) -> None:
        """Save the state after this many runs, and delete the file of `replaced_runs`."""
        self._in_memory[first_digest] = SavedRuns(runs, state)
        if self.folder:
            about = json.dumps({"format": FORMAT, "first": first_digest, "netfate": __version__})
            np.savez_compressed(content := io.BytesIO(), about=about, **state)
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self.folder / f"{self.key}-{runs}.npz", content.getvalue())
            if replaced_runs not in (None, runs):
                (self.folder / f"{self.key}-{replaced_runs}.npz").unlink(missing_ok=True)

    def _answer_file(self, request: str) -> Path | None:
        return self.folder and self.folder / f"{self.key}-{request}.json"

    def answer(self, request: str, work: Callable[[], list[Metric]]) -> list[Metric]:
        """Return the saved metrics of a variant and give its warnings again, or else do the work and save both.

        `request` is a digest of the keys that change the answer but not the runs, such as their number.
        """
        if (path := self._answer_file(request)) and path.exists():
            answer = ResultData.from_json(path.read_text(encoding="utf-8"), str(path))
        else:
            with collect_warnings() as warnings:
                metrics = work()
            answer = ResultData({}, {"netfate": __version__}, warnings, metrics)
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, answer.to_json().encode())
        warn(*answer.warnings)
        return list(answer.metrics)

    def forget_answer(self, request: str) -> None:
        if path := self._answer_file(request):
            path.unlink(missing_ok=True)

    def note_changes(self, keys: list[str]) -> None:
        """Tell the user if the folder has saved runs, but none for any of these keys."""
        saved = {path.name.partition("-")[0] for path in self.folder.glob("[0-9a-f]*-*")} if self.folder else set()
        if saved and saved.isdisjoint(keys):
            self.say("The scenario or one of its files has changed since the saved runs, so the study starts afresh.")
