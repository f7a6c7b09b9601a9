"""The moment at which a search must stop, and give the best that it has."""

import time
from typing import NamedTuple

from netfate.progress import Stage


class OutOfTimeError(Exception):
    """The deadline has passed in the middle of a step that has no partial result."""


class Deadline(NamedTuple):
    at: float
    """A time of `time.monotonic`."""

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(self.at - time.monotonic(), 0.0)

    @property
    def has_passed(self) -> bool:
        return time.monotonic() >= self.at

    def check(self) -> None:
        if self.has_passed:
            raise OutOfTimeError

    def share(self, share: float) -> "Deadline":
        """Return the earlier deadline that allows this share of the time that is left."""
        return self.after(share * self.seconds_left)

    def stage(self, what: str) -> Stage:
        return Stage(what, deadline=self.at)
