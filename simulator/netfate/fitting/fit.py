"""`netfate fit`: the distributions of lifetimes and repair times, from a table of lifetimes or an outage log."""

from collections import defaultdict
from typing import Any

from netfate.faults.log_table import is_log
from netfate.files.table import Table
from netfate.files.text import naming_flags
from netfate.fitting.block_guesses import choose_selector
from netfate.fitting.guesses import is_outage_log
from netfate.fitting.lifetime_table import fit_lifetime_table
from netfate.fitting.outage_log import fit_outage_log
from netfate.fitting.settings import FitOptions
from netfate.result import Metric
from netfate.settings import written

_MAX_GROUPS = 50


class Fitting(FitOptions):
    """A request to fit distributions to one file."""

    @naming_flags()
    def answer(self) -> tuple[list[Metric], dict[str, Any]]:
        """Return the metrics, and what takes a scenario's place in the result: the options, the notes and guesses."""
        table = self.table(
            lambda roles: is_log(roles) or "time" in roles or "duration" in roles,
            "a lifetime, a start and an end, or a time and an event",
        )
        groups = self._rows_by_group(table)
        has_outages = is_outage_log(table)
        metrics = list((fit_outage_log if has_outages else fit_lifetime_table)(table, groups, self))
        select, guesses = choose_selector(table, self, has_outages)
        return metrics, {"fit": written(self) | {"select": select}, "notes": table.file.notes, "guesses": guesses}

    def _rows_by_group(self, table: Table) -> dict[str, list[int]]:
        """Return the rows that have each value of the column `by`, in order of the value."""
        groups: dict[str, list[int]] = defaultdict(list)
        if self.by:
            column = table.column_named(self.by)
            for row, cells in enumerate(table.rows):
                groups[cells[column] or "(empty)"].append(row)
        if len(groups) > _MAX_GROUPS:
            raise table.file.error(f"{self.by} has {len(groups):,} values, and the limit is {_MAX_GROUPS}.")
        return dict(sorted(groups.items()))
