"""Accumulators, which sum up the runs of a study, and the state of theirs that a checkpoint saves."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from hashlib import sha256
from typing import Any, ClassVar

import numpy as np

State = dict[str, Any]
"""The saved fields of an accumulator as arrays, by the names that they have in a checkpoint file."""

_SAVABLE = (int, float, np.bool_, np.number, np.ndarray)


class UndeclaredStateError(TypeError):
    """An accumulator has state that a checkpoint would lose. This is a mistake in the study's code."""


class Accumulator:
    """Running totals that can be saved and restored. Every attribute is declared either in `saved` or in `constant`.

    A saved attribute is a number, a numeric array, another accumulator, or a list or dict of these. The entries of a
    list or dict are saved by position, and all of them must exist after the first batch of runs.

    The names and the order in `saved` are part of the checkpoint format: changing them needs a migration. The
    attributes themselves can be renamed freely.
    """

    saved: ClassVar[Mapping[str, str]] = {}
    """For each name in the checkpoint file, the attribute that it is saved from."""
    constant: ClassVar[tuple[str, ...]] = ()
    """The attributes that the constructor sets and that no run changes. They are not saved."""

    def state(self) -> State:
        """Return a copy of all the saved fields."""
        return {name: np.array(value) for name, value, _ in self._fields("")}

    def restore(self, state: State) -> None:
        """Take over a saved state. The accumulator must already have its shape, from the first batch of runs."""
        self.check_fields(state)
        for name, value, assign in self._fields(""):
            assign(state[name].copy() if isinstance(value, np.ndarray) else state[name].item())

    def check_fields(self, state: State) -> None:
        """Raise an error unless a state, from another number of runs, has the same fields as this accumulator."""
        if different := state.keys() ^ {name for name, _, _ in self._fields("")}:
            raise UndeclaredStateError(f"{type(self).__name__} gains or loses fields between runs: {sorted(different)}")

    @contextmanager
    def guard_constants(self) -> Iterator[None]:
        """Raise an error after the block if it has made an undeclared attribute, or changed a constant one."""
        before = {name: _fingerprint(getattr(self, name)) for name in self.constant}
        yield
        self._check_declared()
        if changed := [name for name in self.constant if _fingerprint(getattr(self, name)) != before[name]]:
            raise UndeclaredStateError(f"{type(self).__name__} declares {changed} as constant, but the runs change it")

    def _check_declared(self) -> None:
        for name in vars(self).keys() - {*self.saved.values(), *self.constant}:
            if not isinstance(getattr(type(self), name, None), cached_property):
                raise UndeclaredStateError(f"{type(self).__name__}.{name} is declared neither as saved nor as constant")

    def _fields(self, prefix: str) -> Iterator[tuple[str, Any, Callable[[Any], None]]]:
        """Yield the name, the value and the setter of each saved number or array, those of inner accumulators too."""
        self._check_declared()
        for stored_name, attribute in self.saved.items():
            name, value = prefix + stored_name, getattr(self, attribute)
            if isinstance(value, list | dict):
                keys = range(len(value)) if isinstance(value, list) else value
                entries = [(f"{name}.{n}", value[key], partial(value.__setitem__, key)) for n, key in enumerate(keys)]
            else:  # In the file, a single inner accumulator is named like the first of a list.
                suffix = ".0" if isinstance(value, Accumulator) else ""
                entries = [(name + suffix, value, partial(setattr, self, attribute))]
            for entry_name, entry, assign in entries:
                if isinstance(entry, Accumulator):
                    yield from entry._fields(f"{entry_name}.")
                elif isinstance(entry, _SAVABLE) and np.asarray(entry).dtype.kind in "biuf":
                    yield entry_name, entry, assign
                else:
                    kind = type(entry).__name__
                    raise UndeclaredStateError(f"{type(self).__name__}.{attribute} holds a {kind} that cannot be saved")


def _fingerprint(value: Any) -> Any:
    """Return something that changes when a number, an array, an accumulator or a container of them does.

    Any other object, such as the model, is known by its identity.
    """
    if isinstance(value, Accumulator):
        return digest_of(value.state())
    if isinstance(value, _SAVABLE):
        return sha256(np.asarray(value).tobytes()).digest()
    if isinstance(value, dict):
        return [(key, _fingerprint(entry)) for key, entry in value.items()]
    if isinstance(value, list | tuple | set):
        return [_fingerprint(entry) for entry in value]
    return value if isinstance(value, str) else id(value)


def digest_of(state: State) -> str:
    """Return a digest of a state. It is part of the checkpoint format."""
    return sha256(b"".join(name.encode() + array.tobytes() for name, array in state.items())).hexdigest()
