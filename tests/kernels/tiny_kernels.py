"""Tiny kernels on records, and a `main` that exercises them and prints what it observed as JSON.

The tests call it in a new process, because Numba reads its settings once and keeps what it has compiled.
"""

import gc
import json
import weakref
from dataclasses import dataclass

import numba
import numpy as np
from numba.core import event
from numba.core.runtime import rtsys

from netfate.kernels.compile import Record, borrows_arrays, kernel


@dataclass(eq=False)
class Stack(Record):
    items: np.ndarray
    size: int = 0


@dataclass(eq=False)
class Holder(Record):
    stack: Stack


@kernel
def push(stack, item):
    if stack.size == len(stack.items):
        larger = np.empty(2 * stack.size, np.int64)
        for index in range(stack.size):
            larger[index] = stack.items[index]
        stack.items = larger
    stack.items[stack.size] = item
    stack.size += 1


@kernel
def total(holder):
    result = 0
    for index in range(holder.stack.size):
        result += holder.stack.items[index]
    return result


def live_allocations():
    """Return how many blocks of memory, and how many reference counters, Numba's runtime has not yet freed."""
    gc.collect()
    if numba.config.DISABLE_JIT:
        return np.zeros(2, int)
    stats = rtsys.get_allocation_stats()
    return np.array([stats.alloc - stats.free, stats.mi_alloc - stats.mi_free])


def observe_sharing():
    items = np.zeros(4, np.int64)
    stack = Stack(items)
    push(stack, 7)
    written_by_kernel = int(items[0])
    items[0] = 9
    return {"seen_by_python": written_by_kernel, "seen_by_kernel": int(total(Holder(stack))), "size": stack.size}


def observe_lifetime():
    stack = Stack(np.arange(4), 4)
    array, holder = weakref.ref(stack.items), Holder(stack)
    stack.items = holder.stack = None
    del stack
    gc.collect()
    observed = {"alive_with_record": array() is not None, "total": int(total(holder))}
    del holder
    gc.collect()
    return observed | {"alive_after_record": array() is not None}


def observe_growth():
    before, items = live_allocations(), np.zeros(2, np.int64)
    holder = Holder(Stack(items))
    when_new = live_allocations() - before
    for item in range(1, 101):
        push(holder.stack, item)
    when_grown, result = live_allocations() - before, int(total(holder))
    del holder
    return {
        "total": result,
        "first_array": items.tolist(),
        "counters_when_new": int(when_new[1]),
        "counters_when_grown": int(when_grown[1]),
        "left_over": (live_allocations() - before).tolist(),
    }


def main():
    with event.install_recorder("numba:compile") as compilations:
        sharing = observe_sharing()
    has_compiled = bool(compilations.buffer)
    del compilations
    lifetime = None if numba.config.DISABLE_JIT else observe_lifetime()  # It clears fields that Python kernels need.
    observed = {"sharing": sharing, "lifetime": lifetime, "growth": observe_growth()}
    print(json.dumps(observed | {"borrows": borrows_arrays(), "has_compiled": has_compiled}))
