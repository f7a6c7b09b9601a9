"""The log of the user's app, of which a bounded part is kept."""

import math
import re
import threading
import time
from collections import Counter, deque
from itertools import islice
from typing import IO

from netfate.errors import printable

_MAX_LINE, _MAX_KEPT, _MAX_PER_SECTION = 400, 300_000, 30_000
"""The characters kept of one line, of the whole log, and of one section. A section fits a spreadsheet's cell."""
_FREE_LINES, _MAX_LINE_RATE = 100_000, 10_000
"""An app may write this many lines, and so many more in each second."""
_LAST_LINES, _MAX_ERRORS, _REPEAT_SECONDS, _MAX_REMEMBERED = 12, 20, 2, 10_000
_CHAINED = ("During handling of the above exception", "The above exception was the direct cause")
_TELLS_NOTHING = re.compile(r'\s*(File "<frozen |[~^]*$)')
_PLACE = re.compile(r'\s+File "(.*)", line (\d+)')


class _Section:
    """The first and the last lines of a stretch of the log, each with its time.

    Among the last, a line that keeps coming is kept once. So an app that logs each packet does not drown its own news.
    """

    def __init__(self, size: int) -> None:
        self.count, self._began, self._size = 0, time.monotonic(), size
        self._first: list[str] = []
        self._last: deque[str] = deque()
        self._first_size = self._last_size = 0
        self._last_seen: dict[str, float] = {}

    def add(self, line: str) -> None:
        now = time.monotonic() - self._began
        self.count += 1
        is_repeat = now - self._last_seen.get(line, -math.inf) < _REPEAT_SECONDS
        if len(self._last_seen) > _MAX_REMEMBERED:
            self._last_seen.clear()
        self._last_seen[line] = now
        self._first_size += len(line := f"{now:7.3f}  {line}\n")
        if self._first_size <= self._size // 4:
            self._first.append(line)
        elif not is_repeat:
            self._last.append(line)
            self._last_size += len(line)
            while self._last_size > self._size * 3 // 4:
                self._last_size -= len(self._last.popleft())

    def text(self) -> str:
        left_out = self.count - len(self._first) - len(self._last)
        note = f"[lines left out from here on, repeats first: {left_out:,}]\n" if left_out else ""
        return "".join([*self._first, note, *self._last])


class AppLog:
    """What all the app's processes have written. It has a section for the start, and one for each incident."""

    def __init__(self, sections: int) -> None:
        self._size, self._began = min(_MAX_KEPT // sections, _MAX_PER_SECTION), time.monotonic()
        self._sections, self._count = [_Section(self._size)], 0
        self._last_lines: deque[str] = deque(maxlen=_LAST_LINES)
        self._lock = threading.Lock()
        self._tracebacks: Counter[str] = Counter()
        self._place: str | None = None
        """The last place in the traceback that is being read, or None outside of one."""
        self._latest_error = ""

    def read(self, output: IO[bytes]) -> None:
        """Take in the output of a process until it ends. A very long line counts as several."""
        while data := output.readline(_MAX_LINE):
            line = printable(data.decode(errors="replace").rstrip().expandtabs())[:_MAX_LINE]
            with self._lock:
                self._count += 1
                self._sections[-1].add(line)
                if not _TELLS_NOTHING.match(line) and line not in islice(reversed(self._last_lines), 1):
                    self._last_lines.append(line)
                self._note_traceback(line)

    def begin_section(self) -> None:
        with self._lock:
            self._sections.append(_Section(self._size))

    @property
    def is_endless(self) -> bool:
        return self._count > _FREE_LINES + _MAX_LINE_RATE * (time.monotonic() - self._began)

    def sections(self) -> list[tuple[int, str]]:
        """Return for each section how many lines were written, and the text that is kept."""
        with self._lock:
            return [(section.count, section.text()) for section in self._sections]

    def last_lines(self) -> list[str]:
        """Return the last few lines, without immediate repeats."""
        with self._lock:
            return list(self._last_lines)

    def tracebacks(self) -> dict[str, int]:
        """Return how often each error ended a traceback, in the order in which they first came."""
        with self._lock:
            return dict(+self._tracebacks)

    def _note_traceback(self, line: str) -> None:
        if line.endswith("Traceback (most recent call last):"):
            self._place = ""
        elif line.startswith(_CHAINED):
            self._tracebacks[self._latest_error] -= 1
        elif self._place is not None and (place := _PLACE.match(line)):
            if not self._place or "site-packages" not in place[1] or "site-packages" in self._place:
                self._place = f"{place[1]}:{place[2]}: "
        elif self._place is not None and line[:1].strip():
            error, self._place = self._place + line, None
            is_listed = error in self._tracebacks or len(self._tracebacks) < _MAX_ERRORS
            self._latest_error = error if is_listed else "other errors"
            self._tracebacks[self._latest_error] += 1
