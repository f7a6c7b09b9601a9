"""The fit of an outage log: its downtime, its lifetimes and repair times, and the risk groups that it suggests."""

import math
from collections.abc import Iterator, Mapping

from netfate.diagnostics import collect_warnings, warn
from netfate.errors import plural
from netfate.faults.logs.events import Spans
from netfate.faults.logs.log import OutageLog
from netfate.faults.logs.table import LOG_LAYOUT
from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.groups import populations_by_group, rows_by_group, warn_of_unknown_survivors
from netfate.fitting.metrics import fit_metrics
from netfate.fitting.risk_groups import suggest_risk_groups
from netfate.fitting.sample import CensoredSample
from netfate.fitting.settings import FitOptions
from netfate.fitting.unused_options import refuse_unused
from netfate.progress import counted
from netfate.result import Label, Metric
from netfate.units import DAY


def fit_outage_log(table: Table, options: FitOptions) -> Iterator[Metric]:
    """Yield the metrics of the whole log, then those of each group of rows, and then the suggested risk groups."""
    log = OutageLog.of(table, options)
    refuse_unused(table, options, log.unused_options, set(LOG_LAYOUT.roles) - {"count", "censored"})
    outages = log.outages()
    population = _population(table, outages, options.total_population)
    _refuse_lives_in_service(log, outages)
    groups = rows_by_group(table, options)
    populations = populations_by_group(table, options, groups)
    yield Metric("observed_time", {}, log.span)
    yield Metric("elements", {}, population)
    yield from _outage_metrics(log, outages, population, {})

    with collect_warnings():  # Only the irregularities of the whole log are reported.
        outages_by_group = {name: log.outages({table.lines[row] for row in rows}) for name, rows in groups.items()}
    # The groups are either kinds of element, such as vendors, or kinds of failure that any element can have.
    groups_divide_elements = len(groups) > 1 and sum(map(len, outages_by_group.values())) == len(outages)
    if lacks_survivors := groups_divide_elements and population > len(outages) and not populations:
        warn_of_unknown_survivors(options, groups)
    for name, group_outages in counted(outages_by_group.items(), "groups"):
        group_population = None if lacks_survivors else len(group_outages) if groups_divide_elements else population
        if populations:
            group_population = _population(table, group_outages, populations[name])
        yield from _outage_metrics(log, group_outages, group_population, {"group": name})
        if groups_divide_elements:
            yield from (Metric("group_member", {"group": name, "element": member}, 1) for member in group_outages)

    for number, group in enumerate(suggest_risk_groups(outages, log.span, options.window), 1):
        yield Metric("strikes", {"risk_group": number}, group.strikes)
        yield Metric("hit", {"risk_group": number}, group.hit, method="approximate")
        yield Metric("strike_repair", {"risk_group": number}, group.mean_repair, method="approximate")
        yield from (Metric("group_member", {"risk_group": number, "element": member}, 1) for member in group.members)


def _refuse_lives_in_service(log: OutageLog, outages: Mapping[str, Spans]) -> None:
    """Refuse a table whose rows last for months and overlap, each of another element. They are likelier lives."""
    table, lengths = log.table, sorted((row.end or log.until) - row.time for row in log.rows)
    is_each_once = len(outages) == len(log.rows) or "" in outages
    is_open_to_doubt = (
        "end" in table.column_of and "start" in table.column_of and not {"start", "end"} & table.options.columns.keys()
    )
    if (
        is_open_to_doubt
        and is_each_once
        and len(lengths) > 2
        and lengths[len(lengths) // 2] > max(60 * DAY, log.span / 5)
    ):
        start, end = table.column("start").header, table.column("end").header
        lives = (
            {"installed": start, "failed": end} if table.column("start").has_instants else {"entry": start, "time": end}
        )
        raise table.ambiguity(
            "its rows last for months, and may be lives in service or outages",
            table.choice(lives),
            table.choice({"start": start, "end": end}),
        )


def _population(table: Table, outages: Mapping[str, Spans], stated: int | None) -> int:
    """Return the number of observed elements, after checking the number that the user stated."""
    population = stated or len(outages)
    if population < len(outages):
        raise table.file.error(f"it has {len(outages):,} elements, more than the population of {population:,}.")
    if "" in outages:
        warn(
            "No column names the element, so all rows are of one. If one does, give "
            f"{option('columns', 'column element=HEADER')}."
        )
        if population > 1:
            raise table.file.error("a population needs a column that names the element.")
    elif not stated:
        warn(
            f"Only the {plural(len(outages), 'element')} in the log count. If others never failed, "
            f"give {option('population')}."
        )
    return population


def _outage_metrics(
    log: OutageLog, outages: Mapping[str, Spans], population: int | None, labels: dict[str, Label]
) -> Iterator[Metric]:
    """Yield the downtime and the fits. Each element is taken to be new at the start, and again after each repair.

    Without a population there are no lifetimes and no availability.
    """
    span = log.span
    lifetimes = [(span, False, population - len(outages) if population else 0)]  # These never failed.
    repairs, downtimes = [], []
    for spans in outages.values():
        up_since = 0.0
        for start, end in spans:
            if start > 0 or (start == 0 and log.is_since_known):
                lifetimes.append((start - up_since, True, 1))
            up_since = min(end, span)
            if start >= 0:
                repairs.append((up_since - start, end <= span, 1))
            downtimes.append(up_since - max(start, 0))
        lifetimes.append((span - up_since, False, 1))
    downtime = math.fsum(downtimes)
    yield Metric("downtime", labels, downtime)
    yield Metric("outages", labels, len(downtimes))
    if population:
        yield Metric("availability", labels, 1 - downtime / span / population)
        yield from fit_metrics({"lifetime": CensoredSample.of(lifetimes)}, labels)
    yield from fit_metrics({"repair": CensoredSample.of(repairs)}, labels)
