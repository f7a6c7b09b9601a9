"""What the runs have shown so far, kept so that a study can go on from there."""

import io
import json
import os
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

import numpy as np

from netfate.result import Metric, ResultData
from netfate.runner.tally import RatioTally, Tally

FORMAT = 1

State = dict[str, Any]


def write_whole(path: Path, content: bytes) -> None:
    """Or not at all."""
    unfinished = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        unfinished.unlink(missing_ok=True)


def _places(evidence: Any, path: str = "") -> Iterator[tuple[str, Any, str]]:
    """Each count and array that is its own, or a tally's within it: a name, the owner and the attribute."""
    for name, value in vars(evidence).items():
        if isinstance(value, int | np.ndarray):
            yield f"{path}{name}", evidence, name
        inner = (
            value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else [("", value)]
        )
        for place, (_, own) in enumerate(inner):
            if isinstance(own, Tally | RatioTally):
                yield from _places(own, f"{name}.{place}.")


def state_of(evidence: Any) -> State:
    return {name: np.array(getattr(owner, key)) for name, owner, key in _places(evidence)}


def restore(evidence: Any, state: State) -> None:
    for name, owner, key in _places(evidence):
        setattr(owner, key, state[name].copy() if state[name].ndim else state[name].item())


def digest_of(state: State) -> str:
    return sha256(b"".join(name.encode() + own.tobytes() for name, own in state.items())).hexdigest()


@dataclass(frozen=True)
class Checkpoint:
    """Of one variant of a scenario, whose digest is the key. Without a folder, it is kept in memory."""

    folder: Path | None = None
    say: Callable[[str], None] = lambda news: None
    key: str = ""
    _latest: dict[str, tuple[int, State]] = field(default_factory=dict)

    def of(self, key: str) -> Self:
        return replace(self, key=key, _latest={})

    def _saved(self) -> dict[int, Path]:
        paths = self.folder.glob(f"{self.key}-*.npz") if self.folder else ()
        return {int(count): path for path in paths if (count := path.stem.partition("-")[2]).isdecimal()}

    def has_any(self) -> bool:
        return bool(self._latest or self._saved())

    def load(self, most: int, first: str) -> tuple[int, State] | None:
        """The state after as many runs as there is one for. `first` is the digest after the first batch."""
        known = self._latest.get(first)
        for count, path in sorted(self._saved().items(), reverse=True):
            if (known[0] if known else 0) < count <= most:
                try:
                    with np.load(path, allow_pickle=False) as saved:
                        if json.loads(str(saved["about"])) == {"format": FORMAT, "first": first}:
                            self.say(f"Going on from the {count:,} runs that are saved.")
                            return count, dict(saved)
                    self.say(f"{path} is not used: its first run came out differently, or its format is a later one.")
                except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                    self.say(f"{path} is damaged, and is not used.")
        return known if known and known[0] <= most else None

    def save(self, count: int, first: str, state: State, instead_of: int | None) -> None:
        self._latest[first] = count, state
        if self.folder:
            np.savez_compressed(out := io.BytesIO(), about=json.dumps({"format": FORMAT, "first": first}), **state)
            self.folder.mkdir(parents=True, exist_ok=True)
            write_whole(self.folder / f"{self.key}-{count}.npz", out.getvalue())
            if instead_of not in (None, count):
                (self.folder / f"{self.key}-{instead_of}.npz").unlink(missing_ok=True)

    def _answer_file(self, asked: str) -> Path | None:
        return self.folder and self.folder / f"{self.key}-{asked}.json"

    def answer(self, asked: str, work: Callable[[], tuple[list[Metric], list[str]]]) -> tuple[list[Metric], list[str]]:
        """A finished variant of a sweep is kept until the whole sweep is."""
        if (path := self._answer_file(asked)) and path.exists():
            saved = ResultData.from_json(path.read_text(encoding="utf-8"), str(path))
            return list(saved.metrics), list(saved.warnings)
        metrics, warnings = work()
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, ResultData({}, {}, warnings, metrics).to_json().encode())
        return metrics, warnings

    def forget_answer(self, asked: str) -> None:
        if path := self._answer_file(asked):
            path.unlink(missing_ok=True)

    def note_changes(self, keys: list[str]) -> None:
        saved = {path.name.partition("-")[0] for path in self.folder.glob("[0-9a-f]*-*")} if self.folder else set()
        if saved and saved.isdisjoint(keys):
            self.say("The scenario or one of its files has changed since the saved runs, so the study starts afresh.")
