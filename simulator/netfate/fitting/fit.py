"""`netfate fit`: the laws of lifetimes and repairs, from a table of lifetimes or an outage log."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.faults.log import Log, LogOptions, Spans, event_words, is_log
from netfate.files.table import Table
from netfate.files.text import option
from netfate.fitting.likelihood import Durations, fits
from netfate.fitting.together import groups_in
from netfate.result import Label, Metric
from netfate.settings import Count, Duration, Name, default
from netfate.units import DURATION, readable_duration

_FAILED = re.compile(r"f|fail.*|1|true|yes|y|dead|died|death|event|observed|exact|broken|down")
_CENSORED = re.compile(
    r"[cs]|(right\W?)?cens.*|susp.*|0|false|no|n|alive|running|surviv.*|ok|up|working|right|in service"
)
_MOST_POINTS, _MOST_GROUPS = 150, 50


class Fitting(LogOptions):
    population: Count | None = None
    """How many elements were watched, with those that never failed."""
    by: Name | None = None
    """A column for each of whose values there is a fit too."""
    select: Name | None = None
    """What the block to paste selects; by default a guess."""
    window: Duration = default("1min")
    """Failures that start within so long are together."""

    def answer(self) -> tuple[list[Metric], list[str], str]:
        """Return the metrics, the notes on how the file was read, and the class of elements that it is about."""
        table = self.table(
            lambda roles: is_log(roles) or "time" in roles or "duration" in roles,
            "a lifetime, a start and an end, or a time and an event",
        )
        groups: dict[str, list[int]] = defaultdict(list)
        if self.by:
            column = table.named(self.by)
            for row, cells in enumerate(table.rows):
                groups[cells[column] or "(empty)"].append(row)
        if len(groups) > _MOST_GROUPS:
            raise table.file.error(f"{self.by} has {len(groups):,} values, and the limit is {_MOST_GROUPS}.")
        metrics = list(
            (self._of_log if _is_of_outages(table) else self._of_lifetimes)(table, dict(sorted(groups.items())))
        )
        return (
            metrics,
            table.file.notes,
            self.select or _class_in(table),
        )

    def _of_lifetimes(self, table: Table, groups: Mapping[str, list[int]]) -> Iterator[Metric]:
        def count(text: str) -> float:
            if (number := table.number(text)) < 0:
                raise InputError(f"{text} is negative.")
            return number

        role = "time" if "time" in table.place else "duration"
        of = (
            "repair" if role == "duration" and "duration" not in table.header[table.place[role]].lower() else "lifetime"
        )
        times, ended = self.durations(table, role, True), _ended(table, "event" in self.columns)
        counts = [1 if own is None else own for own in table.read("count", count, True)]
        rows = np.array([times, ended, counts], float).T
        never = (self.population or 0) - rows[:, 2].sum()
        if self.population and never:
            if never < 0 or self.until is None:
                problem = (
                    "is smaller than the table"
                    if never < 0
                    else f"needs {option('until')}, the age of those that never failed"
                )
                raise table.file.error(f"the population of {self.population:,} {problem}.")
            with table.file.placing():
                rows = np.vstack(
                    [
                        rows,
                        [
                            table.quantity(self.until, DURATION, table.unit_of(role) or self.unit, option("unit")),
                            0,
                            never,
                        ],
                    ]
                )
        repairs = self.durations(table, "duration") if role == "time" else []
        yield Metric("elements", {}, float(rows[:, 2].sum()))
        for labels, own in (({}, range(len(rows))), *(({"group": name}, own) for name, own in groups.items())):
            mended = [
                (repairs[row], 1, counts[row])
                for row in own
                if row < len(repairs) and repairs[row] is not None and ended[row]
            ]
            yield from _fitted(
                {of: Durations.of(rows[own])} | ({"repair": Durations.of(mended)} if mended else {}), labels, table
            )

    def _of_log(self, table: Table, groups: Mapping[str, list[int]]) -> Iterator[Metric]:
        log, file = Log.of(table, self), table.file
        outages, span = log.outages(), log.until - log.since
        population = self.population or len(outages)
        if population < len(outages):
            raise file.error(f"it has {len(outages):,} elements, more than the population of {population:,}.")
        if "" in outages:
            warn(
                "No column names the element, so all rows are of one. If one does, give "
                f"{option('columns', 'column element=HEADER')}."
            )
            if population > 1:
                raise file.error("a population needs a column that names the element.")
        elif not self.population:
            warn(
                f"Only the {plural(len(outages), 'element')} in the log count. If others never failed, "
                f"give {option('population')}."
            )
        yield Metric("observed_time", {}, span)
        yield Metric("elements", {}, population)
        yield from _of_outages(log, outages, population, {})
        parts = {name: log.outages(rows) for name, rows in groups.items()}
        is_of_elements = len(parts) > 1 and sum(map(len, parts.values())) == len(outages)
        if is_of_elements and population > len(outages):
            warn(
                f"The {self.by} of the elements that never failed is not known, so the groups' lifetimes are too short."
            )
        for name, own in parts.items():
            yield from _of_outages(log, own, len(own) if is_of_elements else population, {"group": name})
            yield from (
                Metric("group_member", {"group": name, "element": member}, 1) for member in own if is_of_elements
            )
        for number, group in enumerate(groups_in(outages, span, self.window), 1):
            yield Metric("strikes", {"risk_group": number}, group.strikes)
            yield Metric("hit", {"risk_group": number}, group.hit, method="approximate")
            yield Metric("strike_repair", {"risk_group": number}, group.repair, method="approximate")
            yield from (
                Metric("group_member", {"risk_group": number, "element": member}, 1) for member in group.members
            )


def _class_in(table: Table) -> str:
    header = table.header[table.place["element"]].lower() if "element" in table.place else "link"
    if "element" in table.place and all("--" in name for name in table.texts("element")):
        return "links"
    guesses = {"links": "link|circuit", "servers": "server|host|machine", "switches": "switch|router"}
    return next((name for name, words in guesses.items() if re.search(words, header)), "nodes")


def _is_of_outages(table: Table) -> bool:
    """A time and an event may be a lifetime too. In a log, some events are ends, and times are often dates."""
    roles = table.place
    if not is_log(roles) or "start" in roles or "end" in roles:
        return is_log(roles)
    if re.search(r"\d[-/:.]\d+[-/:.]\d|[a-z]{3}\W.*\d{4}", table.texts("time")[0], re.IGNORECASE):
        return True
    words = set(table.texts("event")) if "event" in roles else set[str]()
    repeats = "element" in roles and len(set(table.texts("element"))) < len(table.rows)
    if repeats and "ok" not in map(str.lower, words) and False in map(event_words, words):
        return True
    if "element" not in roles and {"down", "up"} <= set(map(str.lower, words)):
        return True
    return any(event_words(own) is False and not _CENSORED.fullmatch(own.lower()) for own in words)


def _ended(table: Table, is_event_chosen: bool) -> list[bool]:
    def is_failure(text: str) -> bool:
        word = re.sub(r"[.,]0+$", "", text.lower())
        if not (_FAILED.fullmatch(word) or _CENSORED.fullmatch(word)):
            raise InputError(f"{text!r} says neither failed nor censored.")
        return bool(_FAILED.fullmatch(word))

    def is_not_censored(text: str) -> bool:
        return is_failure(text) != bool(re.fullmatch(r"[01]([.,]0+)?|true|false|yes|no|y|n", text.lower()))

    if "event" in table.place and (is_event_chosen or "censored" not in table.place):
        return list(map(bool, table.read("event", is_failure, True)))
    if "censored" in table.place:
        return [own is None or own for own in table.read("censored", is_not_censored)]
    warn(
        "No column says which rows are censored, so all count as failures. If one does, give "
        f"{option('columns', 'column event=HEADER')}."
    )
    return [True] * len(table.rows)


def _of_outages(log: Log, outages: Mapping[str, Spans], population: int, labels: dict[str, Label]) -> Iterator[Metric]:
    """Each element is taken to be new at the start, and as good as new after each repair."""
    span, lives, repairs, downtime = log.until - log.since, list[tuple[float, bool, int]](), [], []
    lives.append((span, False, population - len(outages)))
    for spans in outages.values():
        since = 0.0
        for start, end in spans:
            if start > 0 or (start == 0 and log.is_since_known):
                lives.append((start - since, True, 1))
            if start >= 0:
                repairs.append((min(end, span) - start, end <= span, 1))
            downtime.append((since := min(end, span)) - max(start, 0))
        lives.append((span - since, False, 1))
    yield Metric("downtime", labels, math.fsum(downtime))
    yield Metric("outages", labels, len(downtime))
    yield Metric("availability", labels, 1 - math.fsum(downtime) / span / population)
    yield from _fitted({"lifetime": Durations.of(lives), "repair": Durations.of(repairs)}, labels, log.table)


def _fitted(samples: Mapping[str, Durations], group: Mapping[str, Label], table: Table) -> Iterator[Metric]:
    for of, sample in samples.items():
        labels, found, whose = (
            {**group, "of": of},
            fits(sample),
            f"{of}s" + "".join(f" of {own}" for own in group.values()),
        )
        yield Metric("events", labels, sample.events)
        yield Metric("censored", labels, float(sample.unended.counts.sum()))
        if not found:
            warn(f"None of the {whose} ended after some time, so no law is fitted to them.")
            continue
        if sample.events < 10:
            warn(f"Only {sample.events:g} of the {whose} ended, so the ranking and the intervals are rough.")
        if found[0].mean.value > 3 * sample.longest:
            longest = readable_duration(sample.longest)
            warn(f"The mean of the {whose} lies far beyond the longest seen, of {longest}, and so rests on the law.")
        for rank, fit in enumerate(found, 1):
            own = labels | {"law": fit.law}
            yield from (
                fit.shape.named("shape", **own),
                fit.scale.named("scale", **own),
                fit.mean.named("mean", **own),
            )
            for name, value in (("rank", rank), ("aic", fit.aic), ("log_likelihood", fit.log_likelihood)):
                yield Metric(name, own, value, method="fitted")
        times, shares = sample.observed()
        for place in np.unique(
            np.geomspace(1, len(times), _MOST_POINTS // 2).astype(int).tolist()
            + np.linspace(1, len(times), _MOST_POINTS // 2).astype(int).tolist()
        ):
            yield Metric(
                "ended_by", labels | {"time": float(times[place - 1])}, float(shares[place - 1]), method="fitted"
            )
