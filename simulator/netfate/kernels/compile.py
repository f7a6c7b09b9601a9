"""How kernels are compiled, and how they keep state from one call to the next."""

from collections.abc import Callable
from dataclasses import fields
from hashlib import sha256
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numba
import numpy as np
from numba import types
from numba.experimental import structref
from numba.extending import intrinsic, overload

F = TypeVar("F", bound=Callable[..., Any])

wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Makes a constant or a narrow integer a 64-bit one, so that the kernel it is passed to is compiled only once."""

_HERE = Path(__file__).parent
_DIGEST = sha256(b"".join(path.read_bytes() for path in sorted(_HERE.glob("*.py")))).hexdigest()[:16]


def kernel(function: F) -> F:
    """Compile on first use and keep the machine code on disk.

    Numba does not notice when a function that a kernel calls changes in another file, and would run the old code.
    So the cache is a folder named after the text of all the kernels.
    """
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(usual or _HERE / "__pycache__") / f"netfate-{_DIGEST}")
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = usual


class _RecordType(types.StructRef):  # type: ignore[misc]
    pass


structref.register(_RecordType)
structref.define_boxing(_RecordType, structref.StructRefProxy)


class Record:
    """Base of the dataclasses that kernels take as one argument, however many arrays they hold.

    Python and the kernels share the arrays' contents. A field that a kernel assigns to changes for kernels only.
    The arrays are only lent to the kernels: a view that one returns is good while the record lives.
    With NUMBA_DISABLE_JIT=1 a record is an ordinary object, and kernels can be debugged as Python.
    """

    _numba_type_: ClassVar[Any]
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __post_init__(self) -> None:
        if numba.config.DISABLE_JIT:
            return
        cls, values = type(self), {field.name: getattr(self, field.name) for field in fields(self)}
        if "_numba_type_" not in vars(cls):
            cls._numba_type_ = _RecordType([(name, numba.typeof(value)) for name, value in values.items()])
        self._lent = tuple(values.values())
        self._meminfo = _pack(cls._numba_type_, self._lent)._meminfo


@intrinsic  # type: ignore[untyped-decorator]
def _lent(_: Any, kind: Any) -> Any:
    """An array that keeps no count of its references. Counting them takes half the time of a short kernel."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder, arguments[0])
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()

    return kind(kind), generate


def _fill(record: Any, values: tuple[Any, ...]) -> None:
    """Set a record's fields, in order. Only kernels can call it."""
    raise NotImplementedError


@overload(_fill, strict=False)  # type: ignore[untyped-decorator]
def _compile_fill(record: Any, values: tuple[Any, ...]) -> Any:
    kinds = enumerate(record.field_dict.items())
    lines = [f"    record.{name} = {'lent' * isinstance(kind, types.Array)}(values[{n}])" for n, (name, kind) in kinds]
    scope: dict[str, Any] = {"lent": _lent}
    exec("\n".join(["def fill(record, values):", *lines]), scope)
    return scope["fill"]


@kernel
def _pack(record_type: Any, values: tuple[Any, ...]) -> Any:
    record = structref.new(record_type)
    _fill(record, values)
    return record
