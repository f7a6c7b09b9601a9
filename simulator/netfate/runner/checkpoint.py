"""Checkpoints: the accumulated runs of a study, saved so that the study can resume from them."""

import io
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from netfate.diagnostics import collect_warnings, warn
from netfate.files.writing import write_atomically
from netfate.result import Metric, ResultData
from netfate.runner.accumulator import State
from netfate.version import __version__

FORMAT = 1
_DAMAGE = Exception
"""What reading a damaged file may raise. zipfile, zlib and NumPy have a dozen kinds of error for it."""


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
    _aliases: Mapping[str, str] = field(default_factory=dict)
    """For a key, the key of the same variant with its defaults filled in."""
    _stored_keys: Mapping[str, str] = field(default_factory=dict)
    """For a key, the one that the variant's files have."""

    def with_aliases(self, aliases: Mapping[str, str]) -> Self:
        """Return a checkpoint in which a variant also finds the runs that were saved with the same alias."""
        files = {path.name.partition("-")[0]: path for path in self.folder.glob("*-*.npz")} if self.folder else {}
        by_alias = {str(_about(path).get("alias")): key for key, path in files.items() if key not in aliases}
        stored = {key: key if key in files else by_alias.get(alias, key) for key, alias in aliases.items()}
        return replace(self, _aliases={stored[key]: alias for key, alias in aliases.items()}, _stored_keys=stored)

    def of(self, key: str) -> Self:
        """Return the checkpoint of the variant with this key, in the same folder."""
        return replace(self, key=self._stored_keys.get(key, key), _in_memory={})

    def _files(self) -> dict[int, Path]:
        paths = self.folder.glob(f"{self.key}-*.npz") if self.folder else ()
        return {int(runs): path for path in paths if (runs := path.stem.partition("-")[2]).isdecimal()}

    def has_any(self) -> bool:
        return bool(self._in_memory or self._files())

    def is_of_first_release(self) -> bool:
        """Return whether the first release saved any of these runs. It did not write its version into the files."""
        return any(about and "netfate" not in about for about in map(_about, self._files().values()))

    def load(self, max_runs: int, first_digest: str) -> SavedRuns | None:
        """Return the saved state with the most runs, up to `max_runs`, whose first batch had this digest."""
        latest = self._in_memory.get(first_digest)
        for runs, path in sorted(self._files().items(), reverse=True):
            if (latest.runs if latest else 0) < runs <= max_runs:
                try:
                    state, about = _read_state(path, runs)
                    is_usable = (about["format"], about["first"]) == (FORMAT, first_digest)
                except _DAMAGE:
                    self._tell_of_damage(path)
                    continue
                if is_usable:
                    self.say(f"Going on from the {runs:,} runs that are saved.")
                    return SavedRuns(runs, state)
                self.say(f"{path} is not used: its first run came out differently, or its format is a later one.")
        return latest if latest and latest.runs <= max_runs else None

    def _tell_of_damage(self, path: Path) -> None:
        self.say(f"warning: {path} is damaged, and is not used. Only the work that it held is done again.")

    def save(self, runs: int, first_digest: str, state: State, replaced_runs: int | None) -> None:
        """Save the state after this many runs, and delete the file of `replaced_runs`."""
        self._in_memory[first_digest] = SavedRuns(runs, state)
        if self.folder:
            about = {"format": FORMAT, "first": first_digest, "netfate": __version__}
            about |= {"runs": runs, "fields": len(state), "alias": self._aliases.get(self.key)}
            np.savez_compressed(content := io.BytesIO(), about=json.dumps(about), **state)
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
        answer = None
        if (path := self._answer_file(request)) and path.exists():
            try:
                answer = _read_answer(path)
            except _DAMAGE:
                self._tell_of_damage(path)
        if answer is None:
            with collect_warnings() as warnings:
                metrics = work()
            answer = ResultData({}, {"netfate": __version__}, warnings, metrics)
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
                checked = replace(answer, versions={**answer.versions, "checksum": _checksum(answer)})
                write_atomically(path, checked.to_json().encode())
        warn(*answer.warnings)
        return list(answer.metrics)

    def forget_answer(self, request: str) -> None:
        if path := self._answer_file(request):
            path.unlink(missing_ok=True)

    def note_changes(self, keys: list[str]) -> None:
        """Tell the user if the folder has saved runs, but none for any of these keys."""
        saved = {path.name.partition("-")[0] for path in self.folder.glob("[0-9a-f]*-*")} if self.folder else set()
        if saved and saved.isdisjoint(self.of(key).key for key in keys):
            self.say("The scenario or one of its files has changed since the saved runs, so the study starts afresh.")


def _about(path: Path) -> dict[str, Any]:
    """Return what a file of runs says of itself, or nothing if it is damaged."""
    with suppress(_DAMAGE), path.open("rb") as file:
        return dict(json.loads(str(np.load(file, allow_pickle=False)["about"])))
    return {}


def _read_state(path: Path, runs: int) -> tuple[State, dict[str, Any]]:
    """Return the state in a file, and what the file says of itself. The archive has a checksum for each array."""
    with path.open("rb") as file:
        state = dict(np.load(file, allow_pickle=False))
    about = json.loads(str(state.pop("about")))
    if not state or (about.get("runs", runs), about.get("fields", len(state))) != (runs, len(state)):
        raise ValueError("arrays are missing, or the file was renamed")
    return state, about


def _read_answer(path: Path) -> ResultData:
    """Return the answer of a finished variant. The first release wrote no checksum."""
    answer = ResultData.from_json(path.read_text(encoding="utf-8"), str(path))
    if not answer.metrics or answer.versions.get("checksum") not in (None, _checksum(answer)):
        raise ValueError("the checksum is wrong")
    return answer


def _checksum(answer: ResultData) -> str:
    return sha256(replace(answer, versions={}).to_json().encode()).hexdigest()[:20]
