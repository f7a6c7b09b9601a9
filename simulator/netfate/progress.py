"""What netfate is working on, and how far it has got.

Code that may take long opens a `Stage`, at any depth. It prints nothing and estimates nothing. The command opens
`watch_stages`, and looks at the open stages from another thread. Without a watcher, as in a worker or in a call from
Python, a stage has no effect.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Self, TypeVar

T = TypeVar("T")

_FIRST_SLICE, _SLICE_GROWTH, _QUICK_SLICE = 1 / 1024, 4, 0.02
"""A slice of simulated time starts as this share of the run, and grows while it takes less than so many seconds."""
_CLOCK_STEPS = 10_000

_watched: ContextVar[list["Stage"] | None] = ContextVar("open_stages", default=None)


@dataclass(eq=False)
class Stage:
    """A piece of work, as a context manager. It has a `total` or a `gauge` if its amount is known."""

    what: str
    """The things that are counted, such as "runs", or else the activity, such as "building the network"."""
    total: int | None = None
    done: int = 0
    step: int = 1
    """The amount by which `done` will rise next."""
    gauge: Callable[[], float] | None = None
    """Returns the share that is done. It is called from another thread, so the work itself pays nothing for it."""
    is_part: bool = False
    """Whether this is all the work of one step of the enclosing stage. A gauge directly inside a part is one too."""
    may_end_early: bool = False
    """Whether the amount is only an upper limit."""
    is_rough: bool = False
    """Whether the total is an estimate, or has no unit that a user knows. It is then shown as a percentage."""
    deadline: float | None = None
    """The time of `time.monotonic` at which the work is cut short."""
    started: float = field(default_factory=time.monotonic)

    def __enter__(self) -> Self:
        self._stages = _watched.get()
        if self._stages is not None:
            self._stages.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        if self._stages is not None:
            self._stages.remove(self)


@contextmanager
def activity(what: str) -> Iterator[None]:
    """Decorate a function whose amount of work is not known, so that each call is a stage."""
    with Stage(what):
        yield


def counted(items: Iterable[T], what: str, is_part: bool = False, total: int | None = None) -> Iterator[T]:
    """Yield the items, inside a stage that counts them. Items without a length need a `total` for an estimate."""
    with Stage(what, len(items) if isinstance(items, Sized) else total, is_part=is_part) as stage:
        for item in items:
            yield item
            stage.done += 1


def simulated_time(now: Callable[[], float], horizon: int) -> Stage:
    """Return the stage of a simulation, given its clock.

    The clock is read in coarse steps. It creeps while a fault is handled, and that says nothing about the whole run.
    """
    return Stage("simulated time", gauge=lambda: now() * _CLOCK_STEPS // horizon / _CLOCK_STEPS)


def time_slices(horizon: int) -> Iterator[int]:
    """Yield rising ticks up to the horizon, inside a stage.

    A kernel that advances to each in turn returns often enough to show its progress, and to let an interrupt in.
    """
    now, length = 0, max(int(horizon * _FIRST_SLICE), 1)
    with simulated_time(lambda: now, horizon):
        while now < horizon:
            started, until = time.monotonic(), min(now + length, horizon)
            yield until
            now = until
            if time.monotonic() - started < _QUICK_SLICE:
                length *= _SLICE_GROWTH


@contextmanager
def watch_stages() -> Iterator[list[Stage]]:
    """Yield a list that always has the open stages of this thread, the outermost first."""
    stages: list[Stage] = []
    token = _watched.set(stages)
    try:
        yield stages
    finally:
        _watched.reset(token)
