"""Ctrl-C gets through the making of a record, and is not taken for a failure of Numba."""

import gc
import signal
import time
from dataclasses import dataclass

import numpy as np
import pytest

from netfate.kernels.compile import Record, borrows_arrays


@dataclass(eq=False)
class Counts(Record):
    values: np.ndarray


def test_an_interrupt_at_any_moment_arrives_as_one():
    values = np.zeros(3)
    Counts(values)
    borrows, previous = borrows_arrays(), signal.signal(signal.SIGALRM, signal.default_int_handler)
    # Python drops any exception that is raised in a callback of the garbage collector, and Hypothesis installs one.
    gc.disable()
    try:
        for microseconds in range(200, 500):
            deadline = time.monotonic() + 10
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, microseconds / 1e6)
                while time.monotonic() < deadline:
                    Counts(values)
    finally:
        gc.enable()
        signal.signal(signal.SIGALRM, previous)
    assert borrows_arrays() == borrows
