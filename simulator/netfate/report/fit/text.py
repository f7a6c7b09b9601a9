"""What a fit says, and the block to paste."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netfate.errors import plural
from netfate.files.yaml import write_yaml
from netfate.report.lookup import find, series
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import joined, with_interval
from netfate.result import Label, ResultData
from netfate.units import DAY

_ASSUMPTIONS = (
    "All elements of a fit follow one law, independently. Censoring says nothing of how long an element "
    "would have lasted.",
    "In a log, each element is new at the start and as good as new after a repair. Outages that overlap are one.",
    "The intervals assume that the law is the right one. The probability plot shows whether it is.",
)


def groups_of(result: ResultData) -> list[dict[str, Label]]:
    """All rows together come first."""
    return [
        {},
        *({"group": name} for name in dict.fromkeys(m.labels["group"] for m in result.metrics if "group" in m.labels)),
    ]


def ranked(result: ResultData, **labels: Label) -> list[str]:
    return list(map(str, series(result, "rank", "law", **labels)))


def _best(result: ResultData, of: str, group: dict[str, Label]) -> Iterator[str]:
    if laws := ranked(result, of=of, **group):
        own, aic = {"of": of, "law": laws[0], **group}, series(result, "aic", "law", of=of, **group)
        shape = (
            f", with a shape of {with_interval(result.metric('shape', **own))} and"
            if laws[0] != "exponential"
            else ", with"
        )
        yield (
            f"{of.capitalize()}s fit the {laws[0]} law best{shape} a mean of "
            f"{with_interval(result.metric('mean', **own))}."
        )
        if close := [law for law in laws[1:] if aic[law].value < aic[laws[0]].value + 2]:
            yield f"The data hardly tell it from {joined(close, 'or')}."


def summarise(result: ResultData) -> Summary:
    said, elements = result.scenario["fit"], plural(int(result.metric("elements").value), "element")
    basis = f"{elements}, of which {next(m for m in result.metrics if m.name == 'censored').value:,.0f} are censored."
    if span := find(result, "observed_time"):
        outages, down = plural(int(result.metric("outages").value), "outage"), cell(result.metric("downtime")).value
        basis = f"{elements} over {cell(span).value}, with {outages} and {down} of downtime in all."
    decision = [
        f"{group['group']}: {' '.join(own)}"
        for group in groups_of(result)[1:]
        if (own := [*_best(result, "lifetime", group), *_best(result, "repair", group)])
    ]
    decision += [
        f"{joined(group['members'][:8])}{' and more' * (len(group['members']) > 8)} failed together {count:,.0f} times."
        for group, count in _risk_groups(result)
    ][:10]
    tables = [
        table
        for group in groups_of(result)
        for of in ("lifetime", "repair")
        if (table := _table(result, of, group)).rows
    ]
    return Summary(
        title=f"Laws fitted to {Path(said['file']).name}",
        sentences=[*_best(result, "lifetime", {}), *_best(result, "repair", {})] or ["No law can be fitted."],
        basis=" ".join([basis, *result.scenario.get("notes", ())]),
        decision=decision,
        tables=tables[:2],
        details=tables[2:],
        winner=None,
        to_paste=failures_block(result),
        assumptions=_ASSUMPTIONS,
    )


def _table(result: ResultData, of: str, group: dict[str, Label]) -> Table:
    aic, rows = series(result, "aic", "law", of=of, **group), []
    for law, own in aic.items():
        cells = [cell(find(result, name, of=of, law=law, **group)) for name in ("shape", "scale", "mean")]
        rows.append(Row(str(law), [*cells, Cell(f"{own.value - min(m.value for m in aic.values()):,.1f}")]))
    note = "Within 2 of the best in Akaike's criterion, a law is about as good. A lognormal's shape is its sigma."
    return Table(
        f"{of.capitalize()}s" + "".join(f" of {name}" for name in group.values()),
        ["shape", "scale", "mean", "AIC above best"],
        rows,
        note,
    )


def _duration(seconds: float) -> str:
    symbol, size = next(
        ((own, size) for own, size in (("d", DAY), ("h", 3600), ("min", 60)) if seconds >= 3 * size), ("s", 1)
    )
    return f"{max(seconds / size, 1e-6):.5g}{symbol}"


def _law(result: ResultData, of: str, group: dict[str, Label]) -> dict[str, Any] | None:
    """The best that a scenario can hold."""
    for law in ranked(result, of=of, **group):
        shape, scale, mean = (result.metric(name, of=of, law=law, **group).value for name in ("shape", "scale", "mean"))
        if law == "exponential":
            return {"law": law, "mean": _duration(mean)}
        if law == "lognormal" and shape < 5:
            return {"law": law, "mean": _duration(mean), "sd": _duration(mean * math.sqrt(math.expm1(shape**2)))}
        if law != "lognormal" and shape >= 0.01 and scale < 1e29:
            return {"law": law, "shape": float(f"{shape:.5g}"), "scale": _duration(scale)}
    return None


def _members(result: ResultData, **labels: Label) -> list[str]:
    return list(map(str, series(result, "group_member", "element", **labels)))


def _risk_groups(result: ResultData) -> Iterator[tuple[dict[str, Any], float]]:
    for number, strikes in series(result, "strikes", "risk_group").items():
        hit, repair = (result.metric(name, risk_group=number).value for name in ("hit", "strike_repair"))
        wait = {"law": "exponential", "mean": _duration(result.metric("observed_time").value / strikes.value)}
        yield (
            {
                "members": _members(result, risk_group=number),
                "strikes": wait,
                "hit": round(hit, 2),
                "mttr": _duration(repair),
            },
            strikes.value,
        )


def failures_block(result: ResultData) -> str:
    """A group gets a rule if it is one of elements, and not one of kinds of failure."""
    said, rules = result.scenario["fit"], []
    for group in groups_of(result):
        of_table = {said.get("by"): group.get("group")} if not find(result, "observed_time") else None
        select = (_members(result, **group) or of_table) if group else said["select"]
        if select and (lifetime := _law(result, "lifetime", group)):
            repair = _law(result, "repair", group)
            rules.append({"select": select, "lifetime": lifetime} | ({"repair": repair} if repair else {}))
    text = write_yaml({"failures": rules}) if rules else ""
    if text and (groups := [group for group, _ in _risk_groups(result)]):
        text += "# These failed together. The laws above include those failures, so with both they count twice.\n"
        text += "".join(f"# {line}\n" for line in write_yaml({"risk_groups": groups}).splitlines())
    return text
