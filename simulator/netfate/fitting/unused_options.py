"""Refusing the options of `netfate fit` that can have no effect on the file."""

from collections.abc import Collection, Mapping

from netfate.diagnostics import warn
from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.settings import FitOptions


def refuse_unused(table: Table, options: FitOptions, reasons: Mapping[str, str], roles: Collection[str]) -> None:
    """Refuse an option for which `reasons` says why it does nothing, and a chosen column without one of `roles`."""
    for key, reason in options.unused(table.file, reasons).items():
        if key != "unit":
            raise table.file.error(f"{option(key)} has no effect, because {reason}. Leave it out.")
        warn(f"{option(key)} is not needed, because {reason}.")  # A script may give one unit for all its files.
    for role, header in options.columns.items():
        if role not in roles:
            raise table.file.error(f"{header} is chosen as {role}, but this kind of table uses no such column.")
