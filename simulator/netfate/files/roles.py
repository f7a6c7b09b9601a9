"""Giving the columns of a table their roles, from their headers and their values together.

A role is a meaning that a column can have, such as `from` or `length`. A clue is a header that suggests a role, with a
test that the values must pass. Clues are tried in order, and each role and each column is given away once.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from netfate.files.columns import Column
from netfate.files.table import Table, column_named

ValueTest = Callable[[Column], bool]


def any_values(column: Column) -> bool:
    return True


class Clue(NamedTuple):
    role: str
    header: str
    """A whole normalised header if the clue is usual, and otherwise a pattern for some words of a header."""
    fits: ValueTest = any_values
    is_usual: bool = False

    def matches(self, column: Column) -> bool:
        return self.header in column.spellings if self.is_usual else column.is_headed(self.header)


def usual(fits: ValueTest = any_values, /, **headers: str) -> list[Clue]:
    """Return the clues for each role's usual headers, which are normalised, and listed with the likeliest first."""
    return [Clue(role, word, fits, True) for role, words in headers.items() for word in words.split()]


_NAMING_ROLES = ("element", "node", "port")
"""The roles for which two columns are equally good if they are different names for the same things."""


def assign(table: Table, clues: Iterable[Clue], tests_values: bool = True) -> None:
    """Give roles to the free columns. Refuse the table if a clue fits two columns that differ."""
    free = table.free_columns()
    for clue in clues:
        if not table.lacks(clue.role):
            continue
        fitting = [column for column in free if clue.matches(column) and (not tests_values or clue.fits(column))]
        if not fitting:
            continue
        first, *others = sorted(fitting, key=lambda column: (not column.values, not column.is_headed("name")))
        for other in others:
            is_alike = first.groups_rows_like(other) if clue.role in _NAMING_ROLES else first.cells == other.cells
            if other.values and not is_alike:
                raise table.ambiguity(
                    f"{first.header} and {other.header} may each be the {clue.role}",
                    table.choice({clue.role: first.header}),
                )
        table.give(clue.role, first, is_inferred=not clue.is_usual)
        free.remove(first)


@dataclass(frozen=True)
class Layout:
    """A kind of table, such as a list of links."""

    clues: Sequence[Clue]
    """The usual clues. The first row in which they find enough roles is the header."""
    is_enough: Callable[[Collection[str]], bool]
    wanted: str
    """The columns that `is_enough` asks for, for an error message."""
    assign: Callable[[Table], None]
    """The function that gives all the roles. It may use further clues, and the values alone."""
    other_roles: Collection[str] = ()
    """The roles that have no usual header."""
    title: str = ""
    """A pattern for the title of such a table, to tell it from the others in one file."""

    @property
    def roles(self) -> list[str]:
        return list(dict.fromkeys([*(clue.role for clue in self.clues), *self.other_roles]))

    def is_usual_header(self, header: Sequence[str], chosen: Mapping[str, str]) -> bool:
        """Return whether a row has enough headers that are usual, or that the user chose."""
        taken = {role: index for role, name in chosen.items() if (index := column_named(header, name)) is not None}
        spellings = {index: Column(index, title).spellings for index, title in enumerate(header) if title}
        found = set[str]().union(*spellings.values())
        for clue in self.clues:
            if clue.header in found and clue.role not in taken and clue.role not in chosen:
                free = (index for index in spellings if clue.header in spellings[index] and index not in taken.values())
                if (index := next(free, None)) is not None:
                    taken[clue.role] = index
        return self.is_enough(taken)
