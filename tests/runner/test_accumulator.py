"""An accumulator saves all that it declares, and refuses state that a checkpoint would lose."""

from functools import cached_property
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netfate.runner.accumulator import UndeclaredStateError, digest_of
from netfate.runner.checkpoint import Checkpoint
from netfate.runner.tally import Tally
from netfate.runner.workers import Execution, StudyAccumulator


class Mixed(StudyAccumulator):
    saved: ClassVar = {name: name for name in ("peak", "count", "is_odd", "sums", "tally", "tallies")}
    constant: ClassVar = ("weights", "limit")

    def __init__(self):
        self.weights, self.limit = [np.ones(2)], 3
        self.peak, self.count, self.is_odd = 0.0, np.int64(0), False
        self.sums = {"b": np.zeros(2), "a": 0.0}
        self.tally, self.tallies = Tally(1), [Tally(1), Tally(1)]

    @cached_property
    def total_weight(self):
        return self.weights[0].sum()

    def add(self, value):
        self.peak, self.count, self.is_odd = max(self.peak, value), self.count + 1, not self.is_odd
        self.sums["b"] += value * self.weights[0] / self.total_weight
        self.sums["a"] += value
        for tally in (self.tally, self.tallies[self.is_odd]):
            tally.add(np.array([value]))


@given(st.lists(st.floats(0, 1e6), min_size=2, max_size=8), st.integers(1, 7))
def test_resuming_gives_the_state_of_an_uninterrupted_study(tmp_path_factory, values, stop):
    folder, whole, resumed, news = tmp_path_factory.mktemp("saved"), Mixed(), Mixed(), []
    Execution().gather(whole, lambda: values.__getitem__, range(len(values)))
    Execution(checkpoint=Checkpoint(folder)).gather(Mixed(), lambda: values.__getitem__, range(len(values))[:stop])
    Execution(checkpoint=Checkpoint(folder, news.append)).gather(
        resumed, lambda: values.__getitem__, range(len(values))
    )
    assert len(news) == 1 and digest_of(resumed.state()) == digest_of(whole.state())
    assert (resumed.peak, resumed.count, resumed.is_odd) == (max(values), len(values), len(values) % 2 == 1)
    assert resumed.sums["a"] == pytest.approx(sum(values)) == resumed.sums["b"].sum()
    assert resumed.tallies[0].runs == len(values) // 2


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda totals: setattr(totals, "lowest", 1.0), "Slipping.lowest is declared neither"),
        (lambda totals: setattr(totals.tally, "median", 1.0), "Tally.median is declared neither"),
        (lambda totals: setattr(totals, "limit", 4), "constant, but the runs change it"),
        (lambda totals: totals.weights.append(1), "constant, but the runs change it"),
        (lambda totals: totals.weights[0].fill(2), "constant, but the runs change it"),
        (lambda totals: totals.sums.update(c={1}), "holds a set"),
        (lambda totals: totals.sums.update(c=np.array(["text"])), "holds a ndarray"),
        (lambda totals: totals.tallies.append(Tally(1)), "gains or loses fields"),
    ],
)
def test_state_that_would_be_lost_is_an_error_even_without_a_checkpoint(slip, words):
    class Slipping(Mixed):
        def add(self, value):
            super().add(value)
            if value == 2:
                slip(self)

    with pytest.raises(UndeclaredStateError, match=words):
        Execution().gather(Slipping(), lambda: float, range(4))


def test_renaming_an_attribute_keeps_the_names_in_the_file():
    class Renamed(StudyAccumulator):
        saved: ClassVar = {"_losses": "lost_shares"}

        def __init__(self):
            self.lost_shares = Tally(1)

        def add(self, outcome):
            raise NotImplementedError

    assert list(Renamed().state())[:2] == ["_losses.0.runs", "_losses.0.mean"]
