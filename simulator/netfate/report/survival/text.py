"""The sentences and tables of a survival study."""

from collections.abc import Iterator

from netfate.errors import plural
from netfate.report.lookup import find, named
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.survival import rating
from netfate.report.survival.curves import ASR, PATH_LENGTH, Along, curves
from netfate.report.survival.cuts_text import describe_cuts
from netfate.report.survival.shares import is_as_asked, percent, real_percent, with_down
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
_CLASSES = {name: (name,) for name in ("links", "switches", "servers", "gateways")} | {"nodes": ("switches", "servers")}
"""The classes of elements that `fail` can name, each with the metrics that count its members."""
_MAX_ROWS = 50


def failing(result: ResultData) -> str:
    """Return a plural noun for the elements that fail. It names a class only if the FER is a share of all of it."""
    fail = result.scenario["study"].get("fail")
    counts = _CLASSES.get(fail, ()) if isinstance(fail, str) else ()
    return fail if result.metric("elements").value == sum(result.metric(name).value for name in counts) else "elements"


def _assumptions(result: ResultData) -> tuple[str, ...]:
    is_targeted = result.scenario["study"]["order"] != "random"
    return (
        "A server is accessible while some path leads from it to a gateway. Routing finds any path, and links never "
        "fill.",
        "Nothing is repaired, and the gateways' own links to the outside do not fail.",
        "A targeted order is fixed in the intact network, and its ties are broken at random."
        if is_targeted
        else "Failures are independent, except through risk groups. Without lifetimes in the scenario, they are "
        "exponential.",
        "The intervals cover chance alone. They do not cover wrong lifetimes, or a disaster too rare for any run to "
        "show.",
    )


def summarise(result: ResultData) -> Summary:
    elements = plural(int(result.metric("elements").value), "element")
    rows = [
        Row(title, [cell(metric)]) for name, title in RELIABLE_PHASE_TITLES.items() if (metric := find(result, name))
    ]
    tables = [Table("Until a server is cut off", [""], rows)] if rows else []
    equipment = [Row(title, [cell(find(result, name))]) for name, title in EQUIPMENT_TITLES.items()]
    return Summary(
        title=result.scenario.get("title", "Survival study"),
        sentences=[_first_cut(result), *_what_is_left(result), *_besides(result)],
        basis=basis(result, f"{elements} failing without repair"),
        decision=list(_remarks(result)),
        tables=[*tables, *_curve_tables(result, "time"), *_curve_tables(result, "fer")],
        winner=None,
        details=[Table("Equipment", [""], equipment)],
        assumptions=_assumptions(result),
    )


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    fer = find(result, "critical_fer")
    return {"critical FER": {failing(result): fer} if fer else {}}


def point_name(along: Along, point: float) -> str:
    """Write a time as a duration, or a FER as a percentage."""
    return DURATION.write(point) if along == "time" else percent(point)


def _first_cut(result: ResultData) -> str:
    """Say when the first server is cut off."""
    fer, mttf, normalized = (find(result, name) for name in ("critical_fer", "mttf", "nmttf"))
    start = f"As {failing(result)} fail{_ORDER_PHRASES[result.scenario['study']['order']]},"
    if not fer:
        return f"{start} there are runs in which no server is ever cut off."
    if not (mttf or fer).value:
        return "Some server is cut off from the start."
    down = f"{cell(fer).value} of them are" if fer.value else "none of them is"
    if mttf:
        when = f"after {with_interval(mttf)} on average, when {down}"
    elif normalized:
        when = f"after {with_interval(normalized)} of their mean lifetime on average, when {down}"
    else:
        when = f"when on average {with_interval(fer)} of them are"
    return f"{start} the first server is cut off {when} down."


def _what_is_left(result: ResultData) -> Iterator[str]:
    """Say how many servers are accessible at the latest time, and at the highest FER."""
    for along in ("time", "fer"):
        if by_curve := curves(result, along):
            point, asr = list(by_curve[ASR].items())[-1]
            when = f"After {spoken(DURATION.write(point))}" if along == "time" else f"With {with_down(result, point)}"
            if asr.value:
                yield f"{when}, {with_interval(asr)} of the servers are accessible."
            else:
                yield f"{when}, no server is accessible{'' if asr.method == 'exact' else ' in any run'}."


def _besides(result: ResultData) -> Iterator[str]:
    """Say that more is down than the shares tell, if the study has `also`."""
    pools = [
        f"{percent(also['fer'])} for {also['fail'] if isinstance(also['fail'], str) else 'a selection'}"
        for also in result.scenario["study"]["also"]
        if also["fer"]
    ]
    if pools:
        yield f"Besides these, other elements are down from the start, at a FER of {joined(pools)}."


def _remarks(result: ResultData) -> Iterator[str]:
    """Yield the sentences on the min-cuts, the path lengths and the rating, as far as the result has them."""
    yield from describe_cuts(result, failing(result))
    if len(lengths := list(curves(result, "fer").get(PATH_LENGTH, {}).items())) > 1:
        (lowest_fer, before), (highest_fer, after) = lengths[0], lengths[-1]
        yield (
            f"The average path between servers has {cell(before).value} links with {with_down(result, lowest_fer)}, "
            f"and {cell(after).value} with {with_down(result, highest_fer)}."
        )
    if rating.is_rated(result):
        rated = [f"{criterion} is {grade}" for criterion, grade in rating.ratings([result]).items()]
        yield f"By the rules of Couto et al., {joined(rated)}."


def _row_name(result: ResultData, along: Along, point: float) -> str:
    is_off = along == "fer" and not is_as_asked(result, point)
    return point_name(along, point) + (f", really {real_percent(result, point)}" if is_off else "")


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
    rows = [Row(_row_name(result, along, at), [cell(column.get(at)) for column in columns.values()]) for at in shown]
    note = "Server connectivity is the share of the pairs of accessible servers that can reach each other."
    if sources := next((metric.labels.get("sources") for metric in named(result, "path_length")), None):
        note += f" Paths are measured from {plural(int(sources), 'server')} a run, and their intervals allow for that."
    if len(shown) < len(points):
        note += " Only some rows are shown; metrics.csv has them all."
    yield Table("By time" if along == "time" else "By FER", list(columns), rows, note)
