"""Reading the rows of an outage log. A row is an outage, a period in one state, or one event."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, plural
from netfate.faults.logs.roles import has_flags
from netfate.faults.logs.states import Word, unclear, word_of, words_of
from netfate.faults.logs.table import LogOptions
from netfate.faults.logs.time_roles import OPEN_ENDS
from netfate.faults.logs.times import TimeReader
from netfate.files.columns import EMPTY_CELLS
from netfate.files.table import Table
from netfate.files.text import choosing
from netfate.network.ports import port_key, with_port
from netfate.network.readers.link_tables.host_names import without_domain
from netfate.units import DAY

_MAX_BLANK_SHARE = 0.2
"""If more of the rows than this lack a needed cell, the column is probably the wrong one, and the log is refused."""
_CLEAR_SHARE = 0.2
"""Of two flags, the one for an outage holds for less than this share of the time."""


class Row(NamedTuple):
    name: str
    """The name of the element. It is empty if no column has it."""
    line: int
    time: float
    """The start of the outage or the period, or the time of the event."""
    end: float | None
    word: Word
    """What the event says. In a log of outages and periods it is `DOWN` or `UP`."""


class Rows(NamedTuple):
    rows: list[Row]
    are_events: bool
    reader: TimeReader


def read_rows(table: Table, options: LogOptions) -> Rows:
    """Read the rows, and leave out those that lack a cell or say nothing of an outage."""
    time_role = "start" if "start" in table.column_of else "time"
    leave_out_blanks(table, (time_role, "element", "from", "to"))
    if are_events := _are_events(table):
        leave_out_blanks(table, ("event",))
    has_states = are_events or _has_periods(table)
    if has_states:
        _leave_out_neither(table)
    reader = TimeReader(table, options, [role for role in (time_role, "end") if role in table.column_of])
    times, names = [float(time or 0) for time in reader.read_column(time_role, True)], element_names(table)
    ends = [None] * len(times) if are_events else _read_ends(table, options, reader, times)
    words = _read_words(table, names, times) if has_states else [Word.DOWN] * len(times)
    rows = list(map(Row, names, table.lines, times, ends, words))
    if has_states and not are_events:
        _check_periods(table, rows)
    return Rows(rows if are_events else _without_lost_ends(table, rows), are_events, reader)


def leave_out_blanks(table: Table, roles: Sequence[str]) -> None:
    """Leave out the few rows that lack a needed cell. If they are many, refuse the table."""
    for role in (role for role in roles if role in table.column_of):
        blank = [row for row, text in enumerate(table.texts(role)) if text.lower() in EMPTY_CELLS]
        if len(blank) > _MAX_BLANK_SHARE * len(table.rows):
            header = table.column(role).header
            skipping = choosing("skip", "skip", {header: table.texts(role)[blank[0]]})
            message = (
                f"{header}: this cell is empty, in {len(blank):,} of {plural(len(table.rows), 'row')}. To leave "
                f"those out, give {skipping}."
            )
            raise table.file.error(message, table.lines[blank[0]])
        table.leave_out(blank, f"without {table.column(role).header}")


def element_names(table: Table) -> list[str]:
    """Return the name of each row's element. A link may be given by its two ends, or by a host and a port."""
    if "element" not in table.column_of and "from" in table.column_of and "to" in table.column_of:
        return ["--".join(sorted(pair)) for pair in zip(table.texts("from"), table.texts("to"), strict=True)]
    names = [str(name or "") for name in table.read("element", str)]
    known = set(names)
    short = {name: host for name in known if (host := without_domain(name)) != name and host in known}
    counts = Counter(short.values())  # A short name that may be of several domains stays apart.
    names = [short[name] if counts[short.get(name, "")] == 1 else name for name in names]
    spelling: dict[tuple[str, str], str] = {}
    ports = (port or "" for port in table.read("port", str))
    return [
        spelling.setdefault((name, port_key(port)), with_port(name, port))
        for name, port in zip(names, ports, strict=True)
    ]


def _are_events(table: Table) -> bool:
    """Return whether the rows are events. Beside a duration, words such as open and closed may be a ticket's status."""
    if "end" in table.column_of or "event" not in table.column_of:
        return False
    if "duration" not in table.column_of:
        return True
    words = words_of(table.texts("event"))
    is_flagged = has_flags(table.column("event")) and table.column("event").is_headed("status|state")
    if {Word.DOWN, Word.UP} <= set(words.values()) or (is_flagged and "start" not in table.column_of):
        return True
    by_name: dict[str, list[Word | None]] = defaultdict(list)
    for name, text in zip(element_names(table), table.texts("event"), strict=True):
        by_name[name].append(words[text])
    starts = sum(bool(word and word.is_down) for said in by_name.values() for word in said)
    turns = sum(
        a is not None and b is not None and a.is_down != b.is_down
        for said in by_name.values()
        for a, b in pairwise(said)
    )
    return None not in words.values() and 0.4 <= starts / len(table.rows) < 1 and turns >= 0.5 * len(table.rows)


def _has_periods(table: Table) -> bool:
    """Return whether some rows are times in which the element worked. `Up` may also mark an outage that is over."""
    if "event" not in table.column_of:
        return False
    words = words_of(texts := table.texts("event"))
    if set(words) == {"0", "1"}:
        return False
    ends = table.texts("end" if "end" in table.column_of else "duration")
    has_ended = (
        end.lower() not in (*EMPTY_CELLS, *OPEN_ENDS)
        for end, text in zip(ends, texts, strict=True)
        if words[text] == Word.DOWN
    )
    is_up = (word == Word.UP and not text.lower().startswith(("warn", "degraded")) for text, word in words.items())
    return any(is_up) and any(has_ended)


def _check_periods(table: Table, rows: Sequence[Row]) -> None:
    """Refuse rows of both states unless they follow each other, as periods do."""
    in_order = sorted(rows, key=lambda row: (row.name, row.time))
    turns = [(a, b) for a, b in pairwise(in_order) if a.name == b.name and a.word.is_down != b.word.is_down]
    gaps = [b.time - a.end for a, b in turns if a.end is not None]
    if gaps and 2 * sum(
        abs(gap) <= 600 or abs(gap) <= 0.01 * (b.time - a.time) for gap, (a, b) in zip(gaps, turns, strict=False)
    ) < len(gaps):
        header = table.column("event").header
        working = next(text for text in table.column("event").values if word_of(text) == Word.UP)
        raise table.ambiguity(
            f"the rows whose {header} is {working} may be times of service, or outages that are over",
            choosing("skip", "skip", {header: working}),
            table.choice({"event": "none"}),
        )
    table.file.notes.append(
        f"{plural(sum(not row.word.is_down for row in rows), 'row')} are times of service, and no outages."
    )


def _leave_out_neither(table: Table) -> None:
    words, header = words_of(texts := table.texts("event")), table.column("event").header
    neither = [text for text, word in words.items() if word == Word.NEITHER]
    rows = [row for row, text in enumerate(texts) if words[text] == Word.NEITHER]
    table.leave_out(rows, f"whose {header} is {listing(neither, 3)}", is_doubtful="kind" not in table.column_of)
    for text, word in words.items():
        if "unreachable" in text.lower() and word == Word.DOWN and len(text) < 30:
            warn(
                f"{text} counts as down, though another element may be the cause. If it should not, give "
                f"{choosing('skip', 'skip', {header: text})}."
            )
        elif word == Word.UP and text.lower().startswith(("warn", "degraded")):
            warn(f"{text} counts as up.")
    if not table.rows:
        raise table.file.error("no row says that something went down or came up.")


def _read_words(table: Table, names: Sequence[str], times: Sequence[float]) -> list[Word]:
    words = words_of(texts := table.texts("event"))
    if {text.lower() for text in words} in ({"0", "1"}, {"true", "false"}):
        down = _flag_of_outages(table, names, times)
        return [Word.DOWN if text.lower() == down else Word.UP for text in texts]

    def read(text: str) -> Word:
        if (word := words[text]) is None:
            raise unclear(text)
        return word

    return [word or Word.NEITHER for word in table.read("event", read, True)]


def _flag_of_outages(table: Table, names: Sequence[str], times: Sequence[float]) -> str:
    """Return which of two flags, such as 0 and 1, means down. Monitors differ, so the time in each state decides."""
    seconds, header = dict.fromkeys((text.lower() for text in table.texts("event")), 0.0), table.column("event").header
    for (name, time, flag), (other, later, _) in pairwise(sorted(zip(names, times, table.texts("event"), strict=True))):
        seconds[flag.lower()] += (later - time) * (name == other)
    down, up = sorted(seconds, key=seconds.__getitem__)
    if not 0 < seconds[down] < _CLEAR_SHARE * sum(seconds.values()):
        raise table.file.error(f"in {header}, {down} or {up} may mean down. Write down and up.", table.lines[0])
    warn(f"In {header}, {down} is taken to mean down, because otherwise the elements would be down most of the time.")
    return down


def _read_ends(table: Table, options: LogOptions, reader: TimeReader, starts: list[float]) -> list[float | None]:
    """Return the end of each row's outage, from the column of ends or from the column of durations."""
    try:
        lengths = options.durations(table, "duration") if "duration" in table.column_of else [None] * len(starts)
    except InputError:
        if "end" not in table.column_of:
            raise
        lengths = [None] * len(starts)  # The ends are enough.
    ends = by_length = [
        None if length is None else start + length for start, length in zip(starts, lengths, strict=True)
    ]
    if "end" in table.column_of:
        ends = reader.read_column("end")
        if table.column_of.get("end date", -1) == table.column_of.get("date"):
            ends = [end and end + DAY * (end < start) for start, end in zip(starts, ends, strict=True)]
        ends = _checked_by_durations(table, starts, ends, by_length)
    for line, start, end in zip(table.lines, starts, ends, strict=True):
        if end is not None and end < start:
            raise table.file.error("this outage ends before it starts.", line)
    return ends


def _checked_by_durations(
    table: Table, starts: list[float], ends: list[float | None], by_length: list[float | None]
) -> list[float | None]:
    """Compare the ends with the durations. A duration stands in for a missing end, unless the outage is still open."""
    both = [
        (line, start, end, other)
        for line, start, end, other in zip(table.lines, starts, ends, by_length, strict=True)
        if end is not None and other is not None
    ]
    differing = [line for line, start, end, other in both if abs(end - other) > max(120, 0.1 * (end - start))]
    if differing and 2 * len(differing) > len(both) and _is_end_of_ticket(table):
        end, duration = table.column("end").header, table.column("duration").header
        warn(f"{end} disagrees with {duration}, which counts. For the other, give {table.choice({'end': end})}.")
        return by_length
    if differing:
        warn(
            f"{table.column('duration').header} disagrees with the start and the end, which count, in "
            f"{plural(len(differing), 'row')}: line {listing(map(str, differing), 5)}."
        )
    return [
        other if end is None and not is_open else end
        for end, other, is_open in zip(ends, by_length, _are_open(table), strict=True)
    ]


def _is_end_of_ticket(table: Table) -> bool:
    """Return whether the end may be that of the paperwork, so that the duration is the likelier to be the outage's."""
    is_weak = table.column_of["end"] in table.inferred or table.column("end").is_headed(r"clos\w*")
    is_weak |= table.column("end").is_headed("resolved") and table.column("duration").is_headed(
        "outage|impact|down|downtime"
    )
    return is_weak and "end" not in table.options.columns


def _are_open(table: Table) -> Iterator[bool | None]:
    """Yield whether each row says that its outage goes on, or None if it does not say."""
    ends = table.texts("end" if "end" in table.column_of else "duration")
    for end, word in zip(ends, table.read("event", word_of), strict=True):
        yield True if end.lower() in OPEN_ENDS else None if word in (None, Word.NEITHER) else word.is_down


def _without_lost_ends(table: Table, rows: list[Row]) -> list[Row]:
    """Leave out the outages that lack an end although they are over: they are closed, or the element failed again."""
    last_start: dict[str, float] = {}
    for row in rows:
        if row.end is not None:
            last_start[row.name] = max(row.time, last_start.get(row.name, row.time))
    lost = {
        number
        for number, (row, is_open) in enumerate(zip(rows, _are_open(table), strict=True))
        if row.end is None
        and row.word.is_down
        and (is_open is False or (not is_open and last_start.get(row.name, row.time) > row.time))
    }
    if len(lost) == len(rows):
        raise table.file.error("no row has an end.")
    table.leave_out(lost, "whose outage is over and has no end")
    return [row for number, row in enumerate(rows) if number not in lost]
