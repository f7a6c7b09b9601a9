"""`netfate fit`: the distributions of lifetimes and repair times, from a table of lifetimes or an outage log."""

from collections import defaultdict

from netfate.faults.log_table import is_log
from netfate.files.table import Table
from netfate.fitting.guesses import guess_selector, is_outage_log
from netfate.fitting.lifetime_table import fit_lifetime_table
from netfate.fitting.outage_log import fit_outage_log
from netfate.fitting.settings import FitOptions
from netfate.result import Metric

_MAX_GROUPS = 50


class Fitting(FitOptions):
    """A request to fit distributions to one file."""

    def answer(self) -> tuple[list[Metric], list[str], str]:
        """Return the metrics, the notes on how the file was read, and the selector of the elements that it is about."""
        table = self.table(
            lambda roles: is_log(roles) or "time" in roles or "duration" in roles,
            "a lifetime, a start and an end, or a time and an event",
        )
        groups = self._rows_by_group(table)
        fit_table = fit_outage_log if is_outage_log(table) else fit_lifetime_table
        metrics = list(fit_table(table, groups, self))
        return metrics, table.file.notes, self.select or guess_selector(table)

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
