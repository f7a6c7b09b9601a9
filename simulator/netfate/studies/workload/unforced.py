"""The rare incidents of a job that cannot be forced, and the room that the intervals leave for them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from netfate.diagnostics import warn
from netfate.result import Metric
from netfate.runner.intervals import FEW_RUNS, unseen_share
from netfate.studies.sampling import Sampling

_SAFETY = 3
"""The chance of an incident is only roughly known, so the intervals allow for this many times as much."""
_SUCCESSES = {"service_reliability", "tasks_served", "deadline_met"}
_GAINS = {"reliability_difference", "served_difference", "deadline_difference"}


class Unforced(NamedTuple):
    """A kind of incident that only chance brings into the runs."""

    incident: str
    """Its description, as the subject of a sentence."""
    chance: float
    """Roughly how often it happens in a run."""
    delay: float
    """Roughly how long it holds up the job, in seconds."""


@dataclass(frozen=True)
class JobSampling(Sampling):
    """How the runs of a job are sampled, and what they may not show."""

    unforced: tuple[Unforced, ...] = ()
    unsearched_delay: float = 0.0
    """How long a cut set that the search did not find can hold up a batch, in seconds."""

    def allow_for_unforced(self, metrics: Iterable[Metric], runs: int) -> Iterator[Metric]:
        """Yield the rows with room for the incidents that so many runs seldom meet, and warn of those."""
        chance = unseen_share(runs) if self.unsearched else 0.0
        delay = chance * self.unsearched_delay
        unseen = [unforced for unforced in self.unforced if unforced.chance * runs < FEW_RUNS]
        for incident in dict.fromkeys(unforced.incident for unforced in unseen):
            warn(f"{incident} cannot be forced, and is too rare for these runs to show. The intervals allow for it.")
        chance += _SAFETY * sum(unforced.chance for unforced in unseen)
        delay += _SAFETY * sum(unforced.chance * unforced.delay for unforced in unseen)
        return (_widened(row, chance, delay) if chance else row for row in metrics)


def _widened(row: Metric, chance: float, delay: float) -> Metric:
    low, high = (row.value if end is None else end for end in (row.low, row.high))
    if row.name in _SUCCESSES:
        return replace(row, low=max(low - chance, 0), high=high)
    if row.name in _GAINS:
        return replace(row, low=max(low - chance, -1), high=min(high + chance, 1))
    if row.name == "completion_time":
        return replace(row, low=low, high=high + delay)
    if row.name == "completion_difference":
        return replace(row, low=low - delay, high=high + delay)
    return row
