"""The fit of a table in which each row is a lifetime or a repair time, which may be censored."""

from collections.abc import Iterator, Sequence

import numpy as np

from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.groups import populations_by_group, rows_by_group, warn_of_unknown_survivors
from netfate.fitting.lifetime_roles import LIFETIME_ROLES
from netfate.fitting.metrics import fit_metrics
from netfate.fitting.observations import Observations, read_observations, time_role
from netfate.fitting.sample import CensoredSample
from netfate.fitting.settings import FitOptions
from netfate.fitting.unused_options import refuse_unused
from netfate.progress import counted
from netfate.result import Metric


def fit_lifetime_table(table: Table, options: FitOptions) -> Iterator[Metric]:
    """Yield the metrics of the whole table, and then those of each group of rows."""
    role = time_role(table)
    _refuse_unused(table, options, has_dates=role == "installed")
    observations, groups = read_observations(table, options), rows_by_group(table, options)
    is_of_repairs = role == "duration" and "duration" not in table.column(role).header.lower()
    repair_times = options.durations(table, "duration") if role != "duration" else [None] * len(table.rows)
    _describe(table, observations)

    def samples(rows: Sequence[int], population: int | None) -> dict[str, CensoredSample]:
        survivors = population - observations.counts[list(rows)].sum() if population else 0
        sample = observations.sample(rows, survivors, _age_of_survivors(table, options, role, survivors))
        by_kind = {"repair" if is_of_repairs else "lifetime": sample}
        repaired = (row for row in rows if repair_times[row] is not None and np.isfinite(observations.high[row]))
        if repairs := [(repair_times[row], True, observations.counts[row]) for row in repaired]:
            by_kind["repair"] = CensoredSample.of(repairs)
        return by_kind

    populations, in_table = populations_by_group(table, options, groups), float(observations.counts.sum())
    yield Metric("elements", {}, float(options.total_population or in_table))
    yield from fit_metrics(samples(range(len(table.rows)), options.total_population), {})
    if lacks_survivors := groups and not populations and (options.total_population or 0) > in_table:
        warn_of_unknown_survivors(options, groups)
    for name, rows in counted(groups.items(), "groups"):
        by_kind = samples(rows, populations.get(name))
        if lacks_survivors:
            by_kind.pop("lifetime", None)
        yield from fit_metrics(by_kind, {"group": name})


def _refuse_unused(table: Table, options: FitOptions, has_dates: bool) -> None:
    unused = {"window": "this is a table of lifetimes, and no outage log"}
    if has_dates:
        unused["population"] = "the elements that the table lacks have no dates of installation"
    else:
        unused |= dict.fromkeys(("since", "dates", "timezone"), "this table of lifetimes has no dates")
        if not options.population:
            unused["until"] = f"it is the age of those that never failed, and {option('population')} is not given"
    refuse_unused(
        table, options, unused, ("time", "duration", "event", "censored", "count", "element", *LIFETIME_ROLES)
    )


def _describe(table: Table, observations: Observations) -> None:
    """Say how many lives are bracketed or enter late."""
    low, high, entry, counts = observations
    kinds = {
        "left-censored": (low == 0) & (high > 0) & np.isfinite(high),
        "interval-censored": (low > 0) & (low < high) & np.isfinite(high),
        "observed from an age above 0 (left-truncated)": entry > 0,
    }
    table.file.notes += [f"{counts @ rows:,.0f} are {kind}." for kind, rows in kinds.items() if rows.any()]


def _age_of_survivors(table: Table, options: FitOptions, role: str, survivors: float) -> float:
    """Return the age at which the elements of the population that the table lacks are censored."""
    if survivors < 0:
        raise table.file.error(
            f"the population of {options.total_population:,} is smaller than the table, in all or in a group."
        )
    if not survivors:
        return 0
    if options.until is None:
        raise table.file.error(
            f"the population of {options.total_population:,} needs {option('until')}, the age of those that "
            "never failed."
        )
    return options.duration(table, role, options.until)
