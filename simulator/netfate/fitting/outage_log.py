"""The fit of an outage log: its downtime, its lifetimes and repair times, and the risk groups that it suggests."""

import math
from collections.abc import Iterator, Mapping

from netfate.diagnostics import collect_warnings, warn
from netfate.errors import plural
from netfate.faults.log import OutageLog
from netfate.faults.log_events import Spans
from netfate.faults.log_table import ROLES
from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.metrics import fit_metrics
from netfate.fitting.risk_groups import suggest_risk_groups
from netfate.fitting.sample import CensoredSample
from netfate.fitting.settings import FitOptions
from netfate.fitting.unused_options import refuse_unused
from netfate.progress import counted
from netfate.result import Label, Metric


def fit_outage_log(table: Table, groups: Mapping[str, list[int]], options: FitOptions) -> Iterator[Metric]:
    """Yield the metrics of the whole log, then those of each group of rows, and then the suggested risk groups."""
    log = OutageLog.of(table, options)
    refuse_unused(table, options, log.unused_options, ROLES.keys() - {"count", "censored"})
    outages = log.outages()
    population = _population(table, outages, options.population)
    yield Metric("observed_time", {}, log.span)
    yield Metric("elements", {}, population)
    yield from _outage_metrics(log, outages, population, {})

    with collect_warnings():  # Only the irregularities of the whole log are reported.
        outages_by_group = {name: log.outages(rows) for name, rows in groups.items()}
    # The groups are either kinds of element, such as vendors, or kinds of failure that any element can have.
    groups_divide_elements = len(groups) > 1 and sum(map(len, outages_by_group.values())) == len(outages)
    if groups_divide_elements and population > len(outages):
        warn(
            f"The {options.by} of the elements that never failed is not known, so the groups' lifetimes are too short."
        )
    for name, group_outages in counted(outages_by_group.items(), "groups"):
        group_population = len(group_outages) if groups_divide_elements else population
        yield from _outage_metrics(log, group_outages, group_population, {"group": name})
        if groups_divide_elements:
            yield from (Metric("group_member", {"group": name, "element": member}, 1) for member in group_outages)

    for number, group in enumerate(suggest_risk_groups(outages, log.span, options.window), 1):
        yield Metric("strikes", {"risk_group": number}, group.strikes)
        yield Metric("hit", {"risk_group": number}, group.hit, method="approximate")
        yield Metric("strike_repair", {"risk_group": number}, group.mean_repair, method="approximate")
        yield from (Metric("group_member", {"risk_group": number, "element": member}, 1) for member in group.members)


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
    log: OutageLog, outages: Mapping[str, Spans], population: int, labels: dict[str, Label]
) -> Iterator[Metric]:
    """Yield the downtime and the fits. Each element is taken to be new at the start, and again after each repair."""
    span = log.span
    lifetimes = [(span, False, population - len(outages))]  # The elements that never failed are censored.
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
    yield Metric("availability", labels, 1 - downtime / span / population)
    yield from fit_metrics({"lifetime": CensoredSample.of(lifetimes), "repair": CensoredSample.of(repairs)}, labels)
