"""Warnings for the user, and the one way in which they travel.

Code that finds something doubtful calls `warn`, at any depth, just as it would raise `InputError` for something wrong.
Code that produces a scenario, a network or a result opens `collect_warnings` around its work, and stores the list.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


def warn(*warnings: str) -> None:
    """Add warnings to the innermost open `collect_warnings`, which keeps each text once.

    Without a collector the warnings are dropped. That is the case in a worker, which only repeats the preparation that
    the main process has done. So a run must not warn: it counts what it saw, and the study warns from the totals.
    """
    if (collected := _collected.get()) is not None:
        collected.extend(warning for warning in dict.fromkeys(warnings) if warning not in collected)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Collect the warnings of a block in a list, in order. They go no further, unless the caller warns them again.

    A generator warns when it is consumed, so consume it inside the block, and do not yield from inside the block.
    """
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Put the name of a subject, such as a file, in front of each warning of a block."""
    with collect_warnings() as collected:
        yield
    warn(*(f"{subject}: {warning}" for warning in collected))
