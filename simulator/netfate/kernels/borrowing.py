"""Borrowed arrays, which keep no count of their references. This module depends on Numba's internals.

Compiled code counts the references to an array through its member `meminfo`, with an atomic operation each time it
reads the array from a record. That takes half the time of a short kernel. Numba does not count if `meminfo` is null.

The module is imported only while `compile.py` compiles the code that fills a record, so a warm start never loads it.
Any exception from here, also during the import, makes `compile.py` fall back to ordinary arrays.
"""

import sys
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.datamodel import default_manager
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def borrow(typing_context: Any, array_type: Any) -> Any:
    """Return a view of a whole array that does not keep the array alive. Only compiled code can call this."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder, arguments[0])
        array.meminfo = array.meminfo.type(None)
        view = array._getvalue()
        # The caller releases the result. This does nothing today, but it balances whatever else Numba may count.
        context.nrt.incref(builder, array_type, view)
        return view

    return array_type(array_type), generate


@cache
def check_borrowing() -> None:
    """Raise an exception unless `borrow` works with the installed Numba."""
    _check_array_model()
    _check_behaviour()


def _check_array_model() -> None:
    model = default_manager.lookup(types.Array(types.int64, 1, "C"))
    if not isinstance(model.get_type("meminfo"), types.MemInfoPointer):
        raise TypeError("the member meminfo of Numba's arrays is not a MemInfoPointer")


def _check_behaviour() -> None:
    """Check that a borrowed array has the shape, the strides and the memory of the original, and leaks no reference."""

    def negate_last(array: Any) -> Any:
        view = borrow(array)
        view[-1, -1] = -view[-1, -1]
        return view.shape, view.strides

    compiled = numba.njit(negate_last)
    array = np.arange(12).reshape(3, 4)[:, ::2]
    layout = compiled(array)
    if layout != (array.shape, array.strides) or array.tolist() != [[0, 2], [4, 6], [8, -10]]:
        raise ValueError("a borrowed array is not a view of the original")
    fresh = array[:]  # The compiler's garbage may still refer to the first array.
    references = sys.getrefcount(fresh)
    compiled(fresh)
    if sys.getrefcount(fresh) != references:
        raise ValueError("borrowing an array changes its reference count")
