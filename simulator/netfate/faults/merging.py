"""The sweep line that turns the starts and ends of overlapping down intervals into changes of state."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netfate.arrays import Bools, Ints

_CARRIED = -2
"""The time of a row that stands for the intervals which earlier pieces left open. It precedes all real times."""
_COMPACT_TYPES = (np.int64, np.int32, np.int8, np.int8, np.int32)


class Edges(NamedTuple):
    """The starts and ends of down intervals, as columns of equal length."""

    time: Ints
    element: Ints
    down_step: Ints
    """The change in the number of the element's open intervals."""
    carrier_step: Ints
    """The change in the number of its open intervals that are not silent."""
    cause: Ints


def merge(edges: Edges) -> list[Ints]:
    """Return the columns of a `Trace`, by a sweep over each element's edges."""
    if not len(edges.time):
        return [edges.time, edges.element, edges.down_step, edges.down_step, edges.cause]
    order = np.lexsort((edges.down_step, edges.time, edges.element))
    time, element, down_step, carrier_step, cause = (column[order] for column in edges)
    is_first_of_element = np.concatenate([[True], element[1:] != element[:-1]])
    first_row = np.flatnonzero(is_first_of_element)[np.cumsum(is_first_of_element) - 1]

    def is_count_positive(steps: Ints) -> Bools:
        """Return whether the running sum of the steps of each row's element is above 0 after that row."""
        total = np.cumsum(steps)
        return total > (total - steps)[first_row]

    last_of_instant = np.flatnonzero(np.append(is_first_of_element[1:] | (time[1:] != time[:-1]), True))
    # UP, SILENT and DOWN are 0, 1 and 2, so the state is the number of counts that are positive.
    state = (is_count_positive(down_step).astype(np.int64) + is_count_positive(carrier_step))[last_of_instant]
    time, element, cause = time[last_of_instant], element[last_of_instant], cause[last_of_instant]
    previous = np.concatenate([[0], np.where(element[1:] == element[:-1], state[:-1], 0)])
    changes = np.flatnonzero(state != previous)
    repairs = np.flatnonzero(state[changes] == 0)
    cause[changes[repairs]] = cause[changes[repairs - 1]]
    changes = changes[np.argsort(time[changes], kind="stable")]
    return [column[changes] for column in (time, element, state, previous, cause)]


def merge_pieces(pieces: Iterable[Edges], edge_count: int, element_count: int) -> list[Ints]:
    """Return the same as `merge` for edges that come in pieces, but in narrow types and with little working memory.

    Each piece has all the edges of a stretch of time, and the pieces are in order. The counts are upper bounds.
    """
    columns: list[Ints] = [np.empty(edge_count, dtype) for dtype in _COMPACT_TYPES]
    down, carrier, last_cause = np.zeros((3, element_count), np.int64)
    size = 0
    for piece in pieces:
        elements = np.flatnonzero((down > 0) & (np.bincount(piece.element, minlength=element_count) > 0))
        carried = np.full(len(elements), _CARRIED), elements, down[elements], carrier[elements], last_cause[elements]
        merged = merge(Edges._make(map(np.concatenate, zip(carried, piece, strict=True))))
        np.add.at(down, piece.element, piece.down_step.astype(np.int64))
        np.add.at(carrier, piece.element, piece.carrier_step.astype(np.int64))
        _, element, _, _, cause = merged
        last_cause[element] = cause
        count = len(element) - len(elements)
        for column, values in zip(columns, merged, strict=True):
            column[size : size + count] = values[len(elements) :]
        size += count
    return [column[:size] for column in columns]
