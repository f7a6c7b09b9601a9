"""The sentences and tables of a survival study."""

from collections.abc import Iterator

from netfate.errors import plural
from netfate.report.lookup import find, named
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.survival import rating
from netfate.report.survival.curves import ASR, PATH_LENGTH, Along, curves
from netfate.report.wording import basis, joined, spoken, with_interval
from netfate.result import Metric, ResultData
from netfate.units import DURATION

RELIABLE_PHASE_TITLES = {
    "mttf": "MTTF",
    "nmttf": "MTTF in mean lifetimes",
    "critical_fer": "critical FER",
    "nmttf_approx": "Burtin-Pittel approximation",
    "approx_error": "its relative error",
    "min_cut_size": "min-cut size",
    "min_cut_count": "min-cuts",
}
EQUIPMENT_TITLES = {
    "servers": "servers",
    "switches": "switches",
    "gateways": "gateways",
    "links": "links",
    "switch_ports": "switch ports",
    "server_ports": "server ports",
    "gpd": "gateway port density",
}
_ORDER_PHRASES = {
    "random": "",
    "degree": ", the best connected first",
    "central": ", the most central first",
    "listed": " in the order listed",
}
ASSUMPTIONS = (
    "A server is accessible while some path leads from it to a gateway. Routing finds any path, and links never fill.",
    "Nothing is repaired, and the gateways' own links to the outside do not fail.",
    "Failures are independent, except through risk groups. Without lifetimes in the scenario, they are exponential.",
    "The intervals cover chance alone. They do not cover wrong lifetimes, or a disaster too rare for any run to show.",
)
_MAX_ROWS = 50


def failing(result: ResultData) -> str:
    """Return a plural noun for the elements that fail."""
    fail = result.scenario["study"].get("fail")
    return fail if fail in ("links", "switches", "servers", "gateways", "nodes") else "elements"


def summarise(result: ResultData) -> Summary:
    elements = plural(int(result.metric("elements").value), "element")
    rows = [
        Row(title, [cell(metric)]) for name, title in RELIABLE_PHASE_TITLES.items() if (metric := find(result, name))
    ]
    tables = [Table("Until a server is cut off", [""], rows)] if rows else []
    equipment = [Row(title, [cell(find(result, name))]) for name, title in EQUIPMENT_TITLES.items()]
    return Summary(
        title=result.scenario.get("title", "Survival study"),
        sentences=[_first_cut(result), *_what_is_left(result)],
        basis=basis(result, f"{elements} failing without repair"),
        decision=list(_remarks(result)),
        tables=[*tables, *_curve_tables(result, "time"), *_curve_tables(result, "fer")],
        winner=None,
        details=[Table("Equipment", [""], equipment)],
        assumptions=ASSUMPTIONS,
    )


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    fer = find(result, "critical_fer")
    return {"critical FER": {failing(result): fer} if fer else {}}


def point_name(along: Along, point: float) -> str:
    """Write a time as a duration, or a FER as a percentage."""
    return DURATION.write(point) if along == "time" else _percent(point)


def _percent(fer: float) -> str:
    return f"{100 * fer:g}%"


def _first_cut(result: ResultData) -> str:
    """Say when the first server is cut off."""
    fer, mttf, normalized = (find(result, name) for name in ("critical_fer", "mttf", "nmttf"))
    start = f"As {failing(result)} fail{_ORDER_PHRASES[result.scenario['study']['order']]},"
    if not fer:
        return f"{start} there are runs in which no server is ever cut off."
    if not fer.value:
        return "Some server is cut off from the start."
    if mttf:
        when = f"after {with_interval(mttf)} on average, when {cell(fer).value}"
    elif normalized:
        when = f"after {with_interval(normalized)} of their mean lifetime on average, when {cell(fer).value}"
    else:
        when = f"when on average {with_interval(fer)}"
    return f"{start} the first server is cut off {when} of them are down."


def _what_is_left(result: ResultData) -> Iterator[str]:
    """Say how many servers are accessible at the latest time, and at the highest FER."""
    for along in ("time", "fer"):
        if by_curve := curves(result, along):
            point, asr = list(by_curve[ASR].items())[-1]
            when = f"After {spoken(DURATION.write(point))}" if along == "time" else f"With {_percent(point)} down"
            yield f"{when}, {with_interval(asr)} of the servers are accessible."


def _remarks(result: ResultData) -> Iterator[str]:
    """Yield a sentence each on the min-cuts, the path lengths and the rating, as far as the result has them."""
    if size := find(result, "min_cut_size"):
        yield _min_cuts(size, find(result, "min_cut_count"))
    if len(lengths := list(curves(result, "fer").get(PATH_LENGTH, {}).items())) > 1:
        (lowest_fer, before), (highest_fer, after) = lengths[0], lengths[-1]
        yield (
            f"The average path between servers has {cell(before).value} links with {_percent(lowest_fer)} down, "
            f"and {cell(after).value} with {_percent(highest_fer)}."
        )
    if rating.is_rated(result):
        rated = [f"{criterion} is {grade}" for criterion, grade in rating.ratings([result]).items()]
        yield f"By the rules of Couto et al., {joined(rated)}."


def _min_cuts(size: Metric, count: Metric | None) -> str:
    start = f"It takes {plural(int(size.value), 'failure')} at the least to cut a server off"
    if not count:
        return f"{start}."
    if size.value == 1:
        return f"There {'is' if count.value == 1 else 'are'} {plural(int(count.value), 'single point')} of failure."
    if count.value == 1:
        return f"{start}, and there is 1 such set."
    return f"{start}, and there are {count.value:,} such sets."


def _curve_tables(result: ResultData, along: Along) -> Iterator[Table]:
    """Yield a table with a row for each FER or time, if the result has such points."""
    if not (by_curve := curves(result, along)):
        return
    points = list(by_curve[ASR])
    shown = points[:: (len(points) - 1) // _MAX_ROWS + 1]
    columns = {curve.title: by_point for curve, by_point in by_curve.items()}
    titles = {"failed": "down"}
    if named(result, "elapsed_time"):
        titles["elapsed_time"] = "reached after"
    else:
        titles["normalized_time"] = "reached after, in lifetimes"
    for name, title in titles.items():
        if column := {point: metric for point in shown if (metric := find(result, name, **{along: point}))}:
            columns[title] = column
    rows = [Row(point_name(along, point), [cell(column.get(point)) for column in columns.values()]) for point in shown]
    note = "Server connectivity is the share of the pairs of accessible servers that can reach each other."
    if sources := next((metric.labels.get("sources") for metric in named(result, "path_length")), None):
        note += f" Paths are measured from {plural(int(sources), 'server')} a run, and their intervals allow for that."
    if len(shown) < len(points):
        note += " Only some rows are shown; metrics.csv has them all."
    yield Table("By time" if along == "time" else "By FER", list(columns), rows, note)
