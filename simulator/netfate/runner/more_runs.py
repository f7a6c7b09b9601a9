"""Warnings that say how many more runs are needed."""

import math
from typing import Self

from netfate.diagnostics import warn
from netfate.errors import plural


class MoreRunsWarning(str):
    """The text of a warning, with the number of further runs that it asks for.

    The time that those runs take depends on the machine, so it is no part of a result. The command line adds it.
    """

    more_runs: int = 0

    @classmethod
    def of(cls, text: str, more_runs: int) -> Self:
        warning = cls(text)
        warning.more_runs = more_runs
        return warning


def about(count: float) -> int:
    """Round a number of runs up to two significant digits."""
    step = 10 ** max(math.floor(math.log10(max(count, 1))) - 1, 0)
    return max(math.ceil(count / step - 1e-9) * step, 1)


def warn_of_more_runs(text: str, more_runs: float, goal: str = "be enough") -> None:
    """Warn, and add the sentence "About N more runs would" with a goal."""
    count = about(more_runs)
    warn(MoreRunsWarning.of(f"{text} About {plural(count, 'more run')} would {goal}.", count))
