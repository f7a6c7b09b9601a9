"""What the result of a survival study says."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from netfate.errors import plural
from netfate.report.lookup import find
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.survival import rating
from netfate.report.variants import SweepVariant
from netfate.report.wording import basis, joined, spoken, with_interval
from netfate.result import Label, Metric, ResultData
from netfate.units import DURATION

CURVES = {
    "asr": "accessible servers",
    "sc": "server connectivity",
    "all_accessible": "all accessible",
    "path_length": "path length",
    "rcr": "remaining",
}
_RELIABLE = {
    "mttf": "MTTF",
    "nmttf": "MTTF in mean lifetimes",
    "critical_fer": "critical FER",
    "nmttf_approx": "Burtin-Pittel approximation",
    "approx_error": "its relative error",
    "min_cut_size": "min-cut size",
    "min_cut_count": "min-cuts",
}
_EQUIPMENT = {
    "servers": "servers",
    "switches": "switches",
    "gateways": "gateways",
    "links": "links",
    "switch_ports": "switch ports",
    "server_ports": "server ports",
    "gpd": "gateway port density",
}
_ORDERS = {
    "random": "",
    "degree": ", the best connected first",
    "central": ", the most central first",
    "listed": " in the order listed",
}
_ASSUMPTIONS = (
    "A server is accessible while some path leads from it to a gateway. Routing finds any path, and links never fill.",
    "Nothing is repaired, and the gateways' own links to the outside do not fail.",
    "Failures are independent, except through risk groups. Without lifetimes in the scenario, they are exponential.",
    "The intervals cover chance alone. They do not cover wrong lifetimes, or a disaster too rare for any run to show.",
)
_MOST_ROWS = 50


def failing(result: ResultData) -> str:
    fail = result.scenario["study"].get("fail")
    return fail if fail in ("links", "switches", "servers", "gateways", "nodes") else "elements"


def curves(result: ResultData, along: str) -> dict[str, dict[float, Metric]]:
    """By title, and then by FER or time in rising order."""
    found: dict[str, dict[float, Metric]] = {}
    for metric in result.metrics:
        if metric.name in CURVES and along in metric.labels:
            title = f"{CURVES[metric.name]} {metric.labels.get('resource', '')}".strip()
            found.setdefault(title, {})[float(metric.labels[along])] = metric
    return {title: dict(sorted(own.items())) for title, own in found.items()}


def summarise(result: ResultData) -> Summary:
    what = plural(int(result.metric("elements").value), "element")
    rows = [Row(title, [cell(metric)]) for name, title in _RELIABLE.items() if (metric := find(result, name))]
    equipment = [Row(title, [cell(find(result, name))]) for name, title in _EQUIPMENT.items()]
    return Summary(
        title=result.scenario.get("title", "Survival study"),
        sentences=[_first_cut(result), *_what_is_left(result)],
        basis=basis(result, f"{what} failing without repair"),
        decision=list(_remarks(result)),
        tables=[
            *[Table("Until a server is cut off", [""], rows)] * bool(rows),
            *_over(result, "time"),
            *_over(result, "fer"),
        ],
        winner=None,
        details=[Table("Equipment", [""], equipment)],
        assumptions=_ASSUMPTIONS,
    )


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    fer = find(result, "critical_fer")
    return {"critical FER": {failing(result): fer} if fer else {}}


def _share(fer: Label) -> str:
    return f"{100 * float(fer):g}%"


def _first_cut(result: ResultData) -> str:
    fer, mttf, normalized = (find(result, name) for name in ("critical_fer", "mttf", "nmttf"))
    start = f"As {failing(result)} fail{_ORDERS[result.scenario['study']['order']]},"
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
    for along in ("time", "fer"):
        if found := curves(result, along):
            point, asr = list(found[CURVES["asr"]].items())[-1]
            when = f"After {spoken(DURATION.write(point))}" if along == "time" else f"With {_share(point)} down"
            yield f"{when}, {with_interval(asr)} of the servers are accessible."


def _remarks(result: ResultData) -> Iterator[str]:
    size, count = find(result, "min_cut_size"), find(result, "min_cut_count")
    if size:
        sets = (
            f", and there {'is 1 such set' if count.value == 1 else f'are {count.value:,} such sets'}" if count else ""
        )
        if count and size.value == 1:
            yield f"There {'is' if count.value == 1 else 'are'} {plural(int(count.value), 'single point')} of failure."
        else:
            yield f"It takes {plural(int(size.value), 'failure')} at the least to cut a server off{sets}."
    if len(lengths := list(curves(result, "fer").get(CURVES["path_length"], {}).items())) > 1:
        (first, short), (last, long) = lengths[0], lengths[-1]
        yield (
            f"The average path between servers has {cell(short).value} links with {_share(first)} down, "
            f"and {cell(long).value} with {_share(last)}."
        )
    if rating.is_rated(result):
        rated = [f"{criterion} is {rating}" for criterion, rating in rating.ratings([result]).items()]
        yield f"By the rules of Couto et al., {joined(rated)}."


def _over(result: ResultData, along: str) -> Iterator[Table]:
    if not (found := curves(result, along)):
        return
    points = list(found[CURVES["asr"]])
    shown = points[:: (len(points) - 1) // _MOST_ROWS + 1]
    clock = "elapsed_time" if any(m.name == "elapsed_time" for m in result.metrics) else "normalized_time"
    for title, name in (("down", "failed"), ("reached after" + ", in lifetimes" * (clock != "elapsed_time"), clock)):
        if own := {point: metric for point in shown if (metric := find(result, name, **{along: point}))}:
            found[title] = own
    spell = DURATION.write if along == "time" else _share
    rows = [Row(spell(point), [cell(own.get(point)) for own in found.values()]) for point in shown]
    note = "Server connectivity is the share of the pairs of accessible servers that can reach each other."
    if sources := next((m.labels["sources"] for m in result.metrics if "sources" in m.labels), None):
        note += f" Paths are measured from {plural(int(sources), 'server')} a run, and their intervals allow for that."
    note += " Only some rows are shown; metrics.csv has them all." * (len(shown) < len(points))
    yield Table("By time" if along == "time" else "By FER", list(found), rows, note)


def compare(summary: Summary, parts: Sequence[SweepVariant]) -> Summary:
    """A sweep's summary, with the variants side by side for each thing that fails."""
    groups: dict[str, dict[str, ResultData]] = {}
    for part in parts:
        fail = str(part.labels.get("study.fail", failing(part.result)))
        groups.setdefault(fail, {})[part.without("study.fail").name or "the network"] = part.result
    tables, points = [], list[str]()
    for fail, results in groups.items():
        columns = _side_by_side(results)
        rows = [Row(name, [cell(own.get(name)) for own in columns.values()]) for name in results]
        tables.append(Table(f"As {fail} fail", list(columns), rows))
        points += _leaders(fail, columns)
    networks = {name: result for results in groups.values() for name, result in results.items()}
    rows = [Row(name, [cell(find(result, key)) for key in _EQUIPMENT]) for name, result in networks.items()]
    if all(row.cells == rows[0].cells for row in rows):
        rows = [rows[0]._replace(label="the network")]
    runs = {(part.result.scenario["runs"], part.result.scenario["seed"]) for part in parts}
    return replace(
        summary,
        decision=points,
        basis=f"For each: {basis(parts[0].result, 'failures without repair')}" if len(runs) == 1 else "",
        tables=[*rating.table(parts), *tables, Table("Equipment", list(_EQUIPMENT.values()), rows)],
        assumptions=_ASSUMPTIONS,
    )


def _side_by_side(results: dict[str, ResultData]) -> dict[str, dict[str, Metric]]:
    """The reliable phase, and the last time and FER of the survival phase."""
    columns: dict[str, dict[str, Metric]] = {}
    for name, result in results.items():
        for key in ("mttf" if find(result, "mttf") else "nmttf", "critical_fer", "min_cut_size"):
            if metric := find(result, key):
                columns.setdefault(_RELIABLE[key], {})[name] = metric
        for along, spell in (("time", DURATION.write), ("fer", _share)):
            for title, own in curves(result, along).items():
                if own[point := max(own)].name in ("asr", "path_length", "rcr"):
                    columns.setdefault(f"{title} at {spell(point)}", {})[name] = own[point]
    return columns


def _leaders(fail: str, columns: dict[str, dict[str, Metric]]) -> Iterator[str]:
    said = []
    for title, own in columns.items():
        name = next(iter(own.values())).name
        if len(own) < 2 or name not in ("mttf", "nmttf", "asr"):
            continue
        best, worst = max(own.values(), key=lambda m: m.value), min(own.values(), key=lambda m: m.value)
        ahead = [variant for variant, m in own.items() if (m.high or m.value) >= (best.low or best.value)]
        if len(ahead) == len(own):
            said.append(f"the runs show no clear difference in the {title}")
        else:
            who = joined(ahead) if len(ahead) <= 3 else f"{len(ahead)} variants"
            verb = "leads" if len(ahead) == 1 else "lead"
            said.append(f"{who} {verb} in the {title}, with {cell(best).value} against the last's {cell(worst).value}")
    if said:
        yield f"As {fail} fail, {'; '.join(said)}."
