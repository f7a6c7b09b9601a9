"""The guesses on which the `failures` block of a fit rests. The block states each of them in a comment."""

import re
from collections.abc import Iterator, Sequence

from netfate.diagnostics import warn
from netfate.faults.logs.rows import element_names
from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.settings import FitOptions
from netfate.network.ports import is_port

_WORDS_OF_CLASSES = {
    "links": r"link|circuit|\bckt|\blnk|\bcct",
    "servers": r"server|host|machine|\bsrv",
    "switches": r"switch|router|\bsw\d|\brtr",
    "nodes": "node",
}


def choose_selector(table: Table, options: FitOptions, is_log: bool) -> tuple[str | None, list[str]]:
    """Return what the block selects, and its guesses as sentences. None means that there can be no block."""
    names = list(filter(None, dict.fromkeys(element_names(table))))
    guesses = list(_guesses_of_log(options, bool(names))) if is_log else []
    if options.select:
        return options.select, guesses
    if is_log and not names and _may_name_elements(table):
        warn(
            "No block to paste is given, because the rows may be of several elements. If they are of one, name it "
            f"with {option('select')}."
        )
        return None, []
    selector, is_evident = _guess_class(table, names)
    guess = f"That these rates are those of all {selector} is a guess. If they are not, change select."
    if names and not is_evident:
        warn(
            f"The block to paste guesses that names such as {names[0]} are {selector}. If not, give {option('select')}."
        )
    if (
        not is_evident
        and (others := [name for name in names if not re.search(_WORDS_OF_CLASSES[selector], name, re.IGNORECASE)])
        != names
        and others
    ):
        guesses.append(f"Some of the elements in the log do not look like {selector}, and count all the same.")
        warn(f"Names such as {others[0]} do not look like {selector}. Fit each kind by itself, with {option('skip')}.")
    if "port" in table.column_of and selector == "links":
        guesses.append("Each port counts as one element. If both ends of a link are in the log, each counts.")
    return selector, [guess, *guesses]


def _may_name_elements(table: Table) -> bool:
    """Return whether a column without a role has different values in different rows."""
    others = set(range(len(table.header))) - set(table.column_of.values())
    return any(len({row[column] for row in table.rows}) > 1 for column in others)


def _guess_class(table: Table, names: Sequence[str]) -> tuple[str, bool]:
    """Return the class of elements that the table seems to be about, and whether its header or `a--b` says so."""
    if all("--" in name for name in names) or ("port" in table.column_of and table.column("port").mostly(is_port)):
        return "links", True
    header = table.header[table.column_of["element"]]
    for texts, is_evident in (([header], True), (names, False)):
        for selector, words in _WORDS_OF_CLASSES.items():
            if 2 * sum(bool(re.search(words, text, re.IGNORECASE)) for text in texts) > len(texts):
                return selector, is_evident
    return "nodes", False


def _guesses_of_log(options: FitOptions, has_names: bool) -> Iterator[str]:
    if not has_names:
        yield "All rows of the log are taken to be of one element."
    elif not options.population:
        yield "Only the elements in the log count. If others never failed, these lifetimes are too short."
    if options.since is None or options.until is None:
        yield "The log is taken to cover no more time than its rows show. If it does, these lifetimes are too short."
