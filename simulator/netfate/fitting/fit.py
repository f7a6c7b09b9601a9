"""`netfate fit`: the distributions of lifetimes and repair times, from a table of lifetimes or an outage log."""

from typing import Any

from netfate.files.text import naming_flags
from netfate.fitting.block_guesses import choose_selector
from netfate.fitting.lifetime_roles import FIT_LAYOUT, is_outage_log
from netfate.fitting.lifetime_table import fit_lifetime_table
from netfate.fitting.outage_log import fit_outage_log
from netfate.fitting.settings import FitOptions
from netfate.result import Metric
from netfate.settings import written


class Fitting(FitOptions):
    """A request to fit distributions to one file."""

    @naming_flags()
    def answer(self) -> tuple[list[Metric], dict[str, Any]]:
        """Return the metrics, and what takes a scenario's place in the result: the options, the notes and guesses."""
        table = self.table(FIT_LAYOUT)
        has_outages = is_outage_log(table)
        metrics = list((fit_outage_log if has_outages else fit_lifetime_table)(table, self))
        select, guesses = choose_selector(table, self, has_outages)
        return metrics, {"fit": written(self) | {"select": select}, "notes": table.file.notes, "guesses": guesses}
