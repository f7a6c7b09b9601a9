"""The sentences and the tables of a fit."""

from collections.abc import Iterator
from pathlib import Path

from netfate.errors import plural
from netfate.report.fit.block import failures_block
from netfate.report.fit.rows import KINDS, Group, groups_of, members_of, ranked
from netfate.report.lookup import find, series
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import joined, with_interval
from netfate.result import ResultData

_ASSUMPTIONS = (
    "All elements of a fit follow one law, independently. Censoring says nothing of how long an element "
    "would have lasted.",
    "In a log, each element is new at the start and as good as new after a repair. Outages that overlap are one.",
    "The intervals assume that the law is the right one. The probability plot shows whether it is.",
)
_CLOSE_AIC = 2
"""A distribution whose AIC exceeds the best by less than this fits about as well."""
_MAX_NAMED_MEMBERS, _MAX_RISK_GROUPS = 8, 10


def summarise(result: ResultData) -> Summary:
    """Return the summary of a fit."""
    groups = groups_of(result)
    decision = [
        f"{group['group']}: {' '.join(sentences)}"
        for group in groups[1:]
        if (sentences := list(_best_fits(result, group)))
    ]
    decision += list(_risk_group_sentences(result))[:_MAX_RISK_GROUPS]
    tables = [table for group in groups for kind in KINDS if (table := _table(result, kind, group)).rows]
    return Summary(
        title=f"Laws fitted to {Path(result.scenario['fit']['file']).name}",
        sentences=list(_best_fits(result, {})) or ["No law can be fitted."],
        basis=" ".join([_basis(result), *result.scenario.get("notes", ())]),
        decision=decision,
        tables=tables[:2],
        details=tables[2:],
        winner=None,
        to_paste=failures_block(result),
        assumptions=_ASSUMPTIONS,
    )


def _basis(result: ResultData) -> str:
    """Return the sentence that says how much data there is."""
    elements = plural(int(result.metric("elements").value), "element")
    if span := find(result, "observed_time"):
        outages, downtime = plural(int(result.metric("outages").value), "outage"), cell(result.metric("downtime")).value
        return f"{elements} over {cell(span).value}, with {outages} and {downtime} of downtime in all."
    censored = find(result, "censored", of="lifetime") or result.metric("censored", of="repair")
    return f"{elements}, of which {censored.value:,.0f} are censored."


def _best_fits(result: ResultData, group: Group) -> Iterator[str]:
    """Yield sentences on the distributions that fit a group's lifetimes and repairs best, and on their close rivals."""
    for kind in KINDS:
        if not (names := ranked(result, of=kind, **group)):
            continue
        best, *others = names
        parameters = f"a mean of {with_interval(result.metric('mean', of=kind, law=best, **group))}"
        if best != "exponential":
            shape = with_interval(result.metric("shape", of=kind, law=best, **group))
            parameters = f"a shape of {shape} and {parameters}"
        yield f"{kind.capitalize()}s fit the {best} law best, with {parameters}."
        aic = series(result, "aic", "law", of=kind, **group)
        if close := [name for name in others if aic[name].value < aic[best].value + _CLOSE_AIC]:
            yield f"The data hardly tell it from {joined(close, 'or')}."


def _risk_group_sentences(result: ResultData) -> Iterator[str]:
    for number, strikes in series(result, "strikes", "risk_group").items():
        members = members_of(result, risk_group=number)
        more = " and more" if len(members) > _MAX_NAMED_MEMBERS else ""
        yield f"{joined(members[:_MAX_NAMED_MEMBERS])}{more} failed together {strikes.value:,.0f} times."


def _table(result: ResultData, kind: str, group: Group) -> Table:
    """Return the table of the distributions that were fitted to one sample, with the best first."""
    names, aic = ranked(result, of=kind, **group), series(result, "aic", "law", of=kind, **group)
    rows = []
    for name in names:
        cells = [cell(find(result, key, of=kind, law=name, **group)) for key in ("shape", "scale", "mean")]
        rows.append(Row(name, [*cells, Cell(f"{aic[name].value - aic[names[0]].value:,.1f}")]))
    title = f"{kind.capitalize()}s of {group['group']}" if group else f"{kind.capitalize()}s"
    note = "Within 2 of the best in Akaike's criterion, a law is about as good. A lognormal's shape is its sigma."
    return Table(title, ["shape", "scale", "mean", "AIC above best"], rows, note)
