"""The sentences on how little it takes to cut a server off."""

from collections.abc import Iterator

from netfate.errors import plural
from netfate.report.lookup import find, named
from netfate.report.wording import spoken
from netfate.result import Metric, ResultData


def describe_cuts(result: ResultData, failing: str) -> Iterator[str]:
    """Describe the min-cuts and the single points of failure. `failing` is the noun for the elements that fail."""
    size, count = find(result, "min_cut_size"), find(result, "min_cut_count")
    single_points = {str(row.labels["of"]): row for row in named(result, "single_points")}
    if size and not single_points and _fail_one_by_one(result):
        yield _as_failures(size, count)
        return
    yield from _single_points(single_points)
    elements = single_points.get("elements")
    if size and not (size.value == 1 and count and elements and count.value == elements.value):
        yield _as_losses(size, count, failing)


def _fail_one_by_one(result: ResultData) -> bool:
    """Return whether each failure is the loss of one element. A result of the first release has no `single_points`."""
    scenario = result.scenario
    has_others = any(scenario.get(key) for key in ("spares", "risk_groups", "events", "log"))
    return scenario["study"]["order"] != "random" or not has_others


def _as_failures(size: Metric, count: Metric | None) -> str:
    if size.value == 1 and count:
        return f"{_there_are(count)}."
    return f"It takes {plural(int(size.value), 'failure')} at the least to cut a server off{_such_sets(count)}."


def _as_losses(size: Metric, count: Metric | None, failing: str) -> str:
    members = plural(int(size.value), "member")
    return f"The smallest set of {failing} whose loss cuts a server off has {members}{_such_sets(count)}."


def _there_are(count: Metric) -> str:
    return f"There {'is' if count.value == 1 else 'are'} {plural(int(count.value), 'single point')} of failure"


def _such_sets(count: Metric | None) -> str:
    if not count:
        return ""
    return ", and there is 1 such set" if count.value == 1 else f", and there are {count.value:,} such sets"


def _single_points(rows: dict[str, Metric]) -> Iterator[str]:
    found = {sort: row for sort, row in rows.items() if row.value}
    if rows.keys() == {"elements", "strikes", "events"} and not found:
        yield "No single failure cuts a server off."
    if elements := found.get("elements"):
        yield f"{_there_are(elements)}{', not counting strikes or events' if len(found) > 1 else ''}."
    if strikes := found.get("strikes"):
        others = f", or of {plural(int(strikes.value) - 1, 'other group')}," if strikes.value > 1 else ""
        yield f"One strike of {strikes.labels['such_as']}{others} can cut a server off."
    if events := found.get("events"):
        others = f" So do those at {plural(int(events.value) - 1, 'later instant')}." if events.value > 1 else ""
        yield f"The events at {spoken(str(events.labels['such_as']))} cut a server off by themselves.{others}"
