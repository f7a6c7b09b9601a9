"""The groups of rows that `by` asks for, and their populations."""

from collections import defaultdict
from collections.abc import Mapping

from netfate.diagnostics import warn
from netfate.errors import listing
from netfate.files.table import Table
from netfate.files.text import choosing, option
from netfate.fitting.settings import FitOptions

_MAX_GROUPS = 50


def rows_by_group(table: Table, options: FitOptions) -> dict[str, list[int]]:
    """Return the rows that have each value of the column `by`, in order of the value."""
    groups: dict[str, list[int]] = defaultdict(list)
    if options.by:
        column = table.column_named(options.by)
        for row, cells in enumerate(table.rows):
            groups[cells[column] or "(empty)"].append(row)
    if len(groups) > _MAX_GROUPS:
        raise table.file.error(f"{options.by} has {len(groups):,} values, and the limit is {_MAX_GROUPS}.")
    return dict(sorted(groups.items()))


def populations_by_group(table: Table, options: FitOptions, groups: Mapping[str, list[int]]) -> Mapping[str, int]:
    """Return the population that the user gave for each group. It is empty if there is only a total, or none."""
    if not isinstance(options.population, dict):
        return {}
    if not options.by:
        raise table.file.error(f"a population for each group needs {option('by')}.")
    if missing := [name for name in groups if name not in options.population]:
        raise table.file.error(f"the population of {listing(missing)} is missing.")
    if others := [name for name in options.population if name not in groups]:
        warn(f"No row has {listing(others)} as {options.by}. Those elements count in the whole, and never failed.")
    return options.population


def warn_of_unknown_survivors(options: FitOptions, groups: Mapping[str, list[int]]) -> None:
    example = choosing("population", "population", dict.fromkeys(list(groups)[:3], "N"))
    warn(
        f"The {options.by} of the population's survivors is not known, so no {options.by} has lifetimes of its own. "
        f"Give {example}."
    )
