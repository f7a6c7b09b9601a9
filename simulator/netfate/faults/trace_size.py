"""How many faults a run is expected to have, and the memory that they take. The bytes per row are measured."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netfate.arrays import Floats
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel, expected_hits, reached_elements
from netfate.faults.rules import IndependentFailures
from netfate.faults.trace import PIECE_ROWS
from netfate.memory import Need

_PER_CYCLE, _PER_QUEUED_CYCLE, _PER_CYCLE_WITH_SPARES, _PER_TRIED_HIT = 46, 70, 108, 24
_PER_INTERVAL, _PER_SHOCK_INTERVAL = 29, 52
_PER_CHANGE, _PER_CHANGE_OF_SHORT_TRACE, _PER_CHANGE_OF_PIECE = 18, 40, 200


@dataclass(frozen=True, eq=False)
class TraceSize:
    """The expected size of the faults of one run."""

    faults: FaultModel
    failures: Floats
    """How often each element fails after the warmup. Failures that overlap are counted separately."""
    sampling_bytes: float
    """The peak while the failures are sampled."""
    interval_bytes: float
    """What stays of that while the trace is made."""

    @classmethod
    def of(cls, faults: FaultModel, horizon: int) -> "TraceSize":
        count, span = len(faults.elements), horizon + faults.warmup
        failures, sampling, intervals = np.bincount(faults.script.element, minlength=count).astype(float), 0.0, 0.0
        for windows in faults.windows:
            failures[reached_elements(windows, horizon)] += len(windows.openings(horizon))
        for static in faults.static_sources:
            failures[static.elements] += static.probability**static.units
        for source in faults.renewal_sources:
            renewals = source.renewals
            sampled, in_run = renewals.expected_failures(span), renewals.expected_failures(horizon)
            per_cycle = _PER_CYCLE if renewals.crew is None else _PER_QUEUED_CYCLE
            if isinstance(source, CommonCauseShock):
                sampling += sampled * per_cycle + in_run * source.size * _PER_TRIED_HIT
                intervals += in_run * expected_hits(source) * (_PER_SHOCK_INTERVAL - _PER_INTERVAL)
                shares = source.probabilities / source.probabilities.sum()
                for target, share in zip(source.targets, shares, strict=True):
                    failures[target.members] += in_run * share * target.hit
            else:
                sampling += source.size * max(sampled * per_cycle, in_run * _PER_CYCLE_WITH_SPARES * (source.units > 1))
                failures[source.elements] += in_run * _failures_per_cycle(source)
        parts = list(faults.elements.whole_of)
        np.add.at(failures, list(faults.elements.whole_of.values()), failures[parts])
        return cls(faults, failures, sampling, intervals + float(failures.sum()) * _PER_INTERVAL)

    def in_steps(self, steps: int) -> "TraceSize":
        """Return the size if the faults are delayed to so many instants. The delayed times are a copy."""
        sampling = max(self.sampling_bytes, self.interval_bytes + float(self.failures.sum()) * _PER_INTERVAL)
        return replace(self, failures=np.minimum(self.failures, steps), sampling_bytes=sampling)

    @cached_property
    def changes(self) -> float:
        return 2 * float(self.failures.sum())

    @cached_property
    def spread_changes(self) -> float:
        """The changes that links get from their nodes, in `Trace.spread_to_links`."""
        network = self.faults.elements.network
        return 2 * float((self.failures[: network.node_count] * np.diff(network.adjacency[0])).sum())

    @property
    def effective_changes(self) -> float:
        return self.changes + self.spread_changes

    @property
    def trace_bytes(self) -> float:
        return _bytes_of(self.changes)

    def need(self, further_bytes: float = 0, key: str = "horizon") -> Need:
        """Return the peak for the faults of a run, if the study takes further bytes while it holds both traces.

        `key` is the study's key that sets the length of a run.
        """
        both_traces = self.trace_bytes + (_bytes_of(self.effective_changes) if self.spread_changes else 0)
        peak = max(self.sampling_bytes, self.interval_bytes + self.trace_bytes, both_traces + further_bytes)
        size = peak + _PER_CHANGE_OF_PIECE * min(self.effective_changes, PIECE_ROWS)
        if peak == self.sampling_bytes and self.faults.warmup and peak > 4 * both_traces:
            return Need(size, "the failures of one run and its warmup", "Take a shorter warmup.", ("warmup",))
        what = f"the {self.effective_changes:,.0f} failures and repairs of one run"
        return Need(size, what, "Take shorter runs and more of them.", ("study", key))


def _bytes_of(changes: float) -> float:
    return changes * (_PER_CHANGE if changes > PIECE_ROWS else _PER_CHANGE_OF_SHORT_TRACE)


def _failures_per_cycle(source: IndependentFailures) -> float:
    """Return how often an element fails for each cycle of a unit: any unit fails while all the others are down."""
    lifetime, repair = source.renewals.lifetime, source.renewals.repair
    if repair is None or np.isinf(repair.expectation):
        return 1.0
    unavailability = repair.expectation / (lifetime.expectation + repair.expectation)
    return float(source.units * unavailability ** (source.units - 1))
