"""The memory that this process may use, and the refusal of work that would not fit in it."""

import gc
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from netfate.errors import InputError, Key
from netfate.units import SIZE, figures

_VARIABLE = "NETFATE_MEMORY"
"""The environment variable that gives the memory to count on, in place of what the system says."""
_PROC, _CGROUPS = Path("/proc"), Path("/sys/fs/cgroup")
_LOADED_LATER = 120e6
"""The bytes of the kernels and the libraries that are loaded after a scenario has been checked."""
_IDLE_WORKER = 200e6
_MAX_GARBAGE = 100e6

_garbage = 0.0


class Need(NamedTuple):
    """The memory for one part of some work, with the words for a refusal."""

    size: float
    """The estimate, in bytes."""
    what: str
    way_out: str
    where: tuple[Key, ...] = ()


class Room(NamedTuple):
    """The bytes that are left under a limit."""

    size: float
    limit: str


def check_memory(needs: Sequence[Need]) -> None:
    """Raise `InputError` if the needs do not fit together. The error is about the largest of them."""
    if fits(needs):
        return
    largest, left = max(needs), room()
    raise InputError(
        f"this needs about {readable_size(_total(needs) + _LOADED_LATER)} of memory, and "
        f"{readable_size(left.size)} is left {left.limit}. The largest part is {readable_size(largest.size)} for "
        f"{largest.what}. {largest.way_out} To try all the same, set {_VARIABLE} to a larger size.",
        *largest.where,
    )


def fits(needs: Sequence[Need]) -> bool:
    return _total(needs) + _LOADED_LATER <= room().size


def workers_that_fit(needs: Sequence[Need], model_size: float) -> int:
    """Return how many processes can do the work at once. Each holds a model, and this process keeps its own needs."""
    left = min(_shared_rooms()).size
    if _VARIABLE not in os.environ:
        left = min(left, _sizes_in(_PROC / "meminfo").get("MemAvailable", math.inf))
    return int(min(max((left - _total(needs)) / (_total(needs) + model_size + _IDLE_WORKER), 1), sys.maxsize))


def room() -> Room:
    """Return how much more memory this process may take, under the tightest limit."""
    return min(*_shared_rooms(), *_own_rooms(), Room(math.inf, ""))


def expect_garbage(size: float) -> None:
    """Note that so many bytes are about to be held in a cycle of references, and first free earlier such bytes.

    Python's collector counts objects and not bytes, so it would let the large arrays of many runs pile up.
    """
    global _garbage
    if _garbage > _MAX_GARBAGE:
        gc.collect()
        _garbage = 0.0
    _garbage += size


def readable_size(size: float) -> str:
    return f"{figures(size / 1e9, 2)} GB" if size >= 1e9 else f"{max(size, 0) / 1e6:.0f} MB"


def _total(needs: Sequence[Need]) -> float:
    return sum(need.size for need in needs)


def _shared_rooms() -> Iterator[Room]:
    """Yield the room under each limit that this process shares with its workers."""
    used = _sizes_in(_PROC / "self/status").get("VmRSS", 0)
    if _VARIABLE in os.environ:
        try:
            yield Room(SIZE.parse(os.environ[_VARIABLE]) - used, f"of what {_VARIABLE} allows")
        except InputError as error:
            raise InputError(error.message, origin=_VARIABLE) from None
        return
    yield Room(_physical_memory() - used, "of this machine's memory")
    yield from (Room(limit - used, "under the limit of this container or job") for limit in _cgroup_limits())


def _own_rooms() -> Iterator[Room]:
    """Yield the room under each limit that applies to every process by itself."""
    if sys.platform != "linux" or _VARIABLE in os.environ:
        return
    import resource

    used = _sizes_in(_PROC / "self/status")
    for kind, key, option in ((resource.RLIMIT_AS, "VmSize", "-v"), (resource.RLIMIT_DATA, "VmData", "-d")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield Room(limit - used.get(key, 0), f"under ulimit {option}")


def _physical_memory() -> float:
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf.
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of this process's control group and of the groups above it, in version 1 or 2 of cgroups."""
    for line in _text_of(_PROC / "self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            group, name = Path(path.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
            limits = (_text_of(_CGROUPS / controllers / folder / name).strip() for folder in (group, *group.parents))
            yield from (int(limit) for limit in limits if limit.isdecimal())


def _sizes_in(path: Path) -> dict[str, float]:
    """Return the bytes in each line such as `VmRSS: 100 kB`."""
    rows = (line.split() for line in _text_of(path).splitlines() if line.endswith(" kB"))
    return {row[0].rstrip(":"): 1024 * int(row[1]) for row in rows if len(row) == 3 and row[1].isdecimal()}


def _text_of(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
