"""Kernels that separate processes have compiled must not share a symbol by chance."""

import os
import re
import subprocess
import sys

KERNELS = """
import sys

import numpy as np

from netfate.kernels.compile import kernel


@kernel
def values(numbers):
    return np.sort(numbers)


@kernel
def places(numbers):
    return np.argsort(numbers)


print([globals()[name](np.array([30, 10, 20])).tolist() for name in sys.argv[1:]])
"""


def test_two_processes_give_their_sorting_functions_different_symbols(tmp_path):
    (tmp_path / "sorting.py").write_text(KERNELS)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "0"}

    def call(*names):
        return subprocess.check_output([sys.executable, tmp_path / "sorting.py", *names], env=environment, text=True)

    assert (call("values"), call("places")) == ("[[10, 20, 30]]\n", "[[1, 2, 0]]\n")
    assert call("values", "places") == "[[10, 20, 30], [1, 2, 0]]\n"
    in_both = set.intersection(*map(sorting_symbols, (tmp_path / "cache").rglob("sorting.*.nbc")))
    assert not in_both


def sorting_symbols(cached):
    """Return the thousands of the numbers in the symbols of quicksort. Processes that count from 1 would share them."""
    numbers = re.findall(rb"run_quicksortB\d+v(\d+)", cached.read_bytes())
    assert numbers
    return {int(number) // 1000 for number in numbers}
