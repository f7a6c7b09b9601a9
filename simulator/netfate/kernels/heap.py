"""A priority queue of rows of five integers, taken in order of the first and then the second."""

from dataclasses import dataclass, field

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.compile import Record, kernel

INFINITY = 2**62


@dataclass(eq=False)
class Heap(Record):
    rows: Ints = field(default_factory=lambda: np.empty((2048, 5), np.int64))
    size: int = 0


@kernel
def first_key(heap: Heap) -> int:
    return heap.rows[0, 0] if heap.size else INFINITY


@kernel
def _grow(heap: Heap) -> None:
    rows = np.empty((2 * heap.size, 5), np.int64)
    for row in range(heap.size):
        for column in range(5):
            rows[row, column] = heap.rows[row, column]
    heap.rows = rows


@kernel
def push(heap: Heap, key: int, tie: int, a: int, b: int, c: int) -> None:
    if heap.size == len(heap.rows):
        _grow(heap)
    rows, hole = heap.rows, heap.size
    heap.size += 1
    while hole:
        parent = (hole - 1) >> 1
        if rows[parent, 0] < key or (rows[parent, 0] == key and rows[parent, 1] <= tie):
            break
        for column in range(5):
            rows[hole, column] = rows[parent, column]
        hole = parent
    rows[hole, 0], rows[hole, 1], rows[hole, 2], rows[hole, 3], rows[hole, 4] = key, tie, a, b, c


@kernel
def pop(heap: Heap) -> tuple[int, int, int, int, int]:
    rows, last = heap.rows, heap.size - 1
    heap.size = last
    first = rows[0, 0], rows[0, 1], rows[0, 2], rows[0, 3], rows[0, 4]
    key, tie, hole, child = rows[last, 0], rows[last, 1], 0, 1
    while child < last:
        if child + 1 < last and (rows[child + 1, 0], rows[child + 1, 1]) < (rows[child, 0], rows[child, 1]):
            child += 1
        if key < rows[child, 0] or (key == rows[child, 0] and tie <= rows[child, 1]):
            break
        for column in range(5):
            rows[hole, column] = rows[child, column]
        hole, child = child, 2 * child + 1
    for column in range(5):
        rows[hole, column] = rows[last, column]
    return first
