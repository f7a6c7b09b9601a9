"""The options of `netfate fit`."""

from netfate.faults.logs.table import LogOptions
from netfate.settings import Count, Duration, Name, default


class FitOptions(LogOptions):
    """The file to fit, and the options for reading and fitting it."""

    population: Count | dict[Name, Count] | None = None
    """The number of elements that were observed, including those that never failed. With `by`, it may be by group."""
    by: Name | None = None
    """The header of a column. Each of its values gets a separate fit too."""
    select: Name | None = None
    """The selector in the block to paste. By default it is guessed from the table."""
    window: Duration = default("1min")
    """Failures that start within this time of each other count as failing together."""

    @property
    def total_population(self) -> int | None:
        return sum(self.population.values()) if isinstance(self.population, dict) else self.population
