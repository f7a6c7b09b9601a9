"""Telling an outage log from a table of lifetimes."""

import re

from netfate.faults.log_events import starts_outage
from netfate.faults.log_table import is_log
from netfate.files.table import Table
from netfate.fitting.lifetime_table import CENSORED_WORD

_DATE = re.compile(r"\d[-/:.]\d+[-/:.]\d|[a-z]{3}\W.*\d{4}", re.IGNORECASE)


def is_outage_log(table: Table) -> bool:
    """Return whether the table is an outage log, and not a table of lifetimes.

    Both can have a time and an event. In a log, some events end an outage, and the times are often dates.
    """
    roles = table.column_of
    if not is_log(roles):
        return False
    if "start" in roles or "end" in roles or _DATE.search(table.texts("time")[0]):
        return True
    events = set(table.texts("event")) if "event" in roles else set[str]()
    words = {event.lower() for event in events}
    ending_words = [event.lower() for event in events if starts_outage(event) is False]
    if "element" in roles:
        has_repeated_elements = len(set(table.texts("element"))) < len(table.rows)
        if has_repeated_elements and "ok" not in words and ending_words:
            return True
    elif {"down", "up"} <= words:
        return True
    return any(not CENSORED_WORD.fullmatch(word) for word in ending_words)
