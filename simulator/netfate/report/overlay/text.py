"""What the result of an overlay study says."""

from collections.abc import Iterator

from netfate.errors import plural
from netfate.files.yaml import plain, write_yaml
from netfate.report.lookup import find, is_clear, negated, series
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import joined, spoken, with_interval
from netfate.result import Label, Metric, ResultData

_FIGURES = {
    "connected_probability": "stays connected",
    "disconnected_probability": "is disconnected",
    "survivable_probability": "survivable probability",
    "tree_set_probability": "the set of trees",
    "best_tree_probability": "the best single tree",
    "overlay_downtime": "downtime in a run",
    "route_cost": "cost of all routes",
}
_DIFFERENCE = (
    "The survivable probability is the chance that no critical failure happens: none that disconnects the overlay by "
    "itself. It leaves out failures that do so together, and so is an upper bound on the chance of staying connected. "
    "A tree's probability is the chance that all its routes work."
)
_ASSUMPTIONS = (
    "A logical link has one fixed route, and is down while any link or node on it is. Nothing is rerouted.",
    "Failures are independent, except through risk groups. An element with an MTTF is down for MTTR / "
    "(MTTF + MTTR) of the time.",
    "A figure that is exact for the scenario is only as good as the failure probabilities in it.",
)
_MANY = 60


def named(result: ResultData, name: str) -> list[Metric]:
    return [metric for metric in result.metrics if metric.name == name]


def grouped(result: ResultData, name: str, key: str, member: str) -> dict[Label, list[str]]:
    groups: dict[Label, list[str]] = {}
    for metric in named(result, name):
        groups.setdefault(metric.labels[key], []).append(str(metric.labels[member]))
    return groups


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    names = ("survivable_probability", "connected_probability", "best_tree_probability")
    found = {"probabilities": {_FIGURES[name]: result.metric(name) for name in names}}
    ratio = find(result, "best_tree_ratio")
    return found | ({"the best tree over the survivable probability": {"ratio": ratio}} if ratio else {})


def summarise(result: ResultData) -> Summary:
    is_estimated = result.metric("connected_probability").method != "exact"
    runs = (
        f" Downtime is from {plural(result.scenario['runs'], 'run')} of {spoken(horizon)}."
        if (horizon := result.scenario["study"].get("horizon"))
        else ""
    )
    return Summary(
        title=result.scenario.get("title", "Overlay study"),
        sentences=list(_answer(result)),
        basis=(
            "The chance of staying connected is estimated, with its 95% interval."
            if is_estimated
            else "Probabilities are exact."
        )
        + runs,
        decision=list(_decision(result)),
        tables=[table for table in _tables(result) if table.rows],
        winner=None,
        details=[table for table in _details(result) if table.rows],
        assumptions=_ASSUMPTIONS,
    )


def _answer(result: ResultData) -> Iterator[str]:
    critical = [str(name) for name, metric in series(result, "critical", "element").items() if metric.value]
    routes = "the designed routes" if find(result, "routes_are_best") else "its routes"
    yield (
        f"With {routes}, the overlay is connected with a probability of "
        f"{with_interval(result.metric('connected_probability'))}."
    )
    if not critical:
        yield "No single failure disconnects it, so its survivable probability is 100%."
        return
    who = joined(critical if len(critical) <= 5 else [*critical[:4], f"{len(critical) - 4} more"], "or")
    yield (
        f"A failure of {who} alone disconnects it, which leaves a survivable probability of "
        f"{cell(result.metric('survivable_probability')).value}."
    )


def _decision(result: ResultData) -> Iterator[str]:
    best, bound = find(result, "routes_are_best"), find(result, "survivable_bound")
    if best and best.value and result.metric("survivable_probability").value < 1:
        yield "No routing has a higher survivable probability."
    elif bound:
        yield f"Better routes may exist, with a survivable probability of at most {cell(bound).value}."
    own, shortest = (result.metric("disconnected_probability", **labels) for labels in ({}, {"routing": "shortest"}))
    if cell(own).value != cell(shortest).value:
        yield (
            f"It is disconnected with a probability of {cell(own).value}, against {cell(shortest).value} on "
            "shortest paths."
        )
    if (saved := find(result, "downtime_saved")) and (is_clear(saved) or is_clear(negated(saved))):
        amount = f"save {with_interval(saved)}" if saved.value > 0 else f"cost {with_interval(negated(saved))} more"
        yield (
            f"In {spoken(result.scenario['study']['horizon'])}, these routes {amount} of downtime against "
            "shortest paths."
        )
    if proven := find(result, "addition_is_best"):
        doubt = "" if proven.value else " Not every choice was tried in full."
        if moved := named(result, "rerouted"):
            doubt = f" That takes new routes for {joined([str(m.labels['link']) for m in moved])}.{doubt}"
        for added in named(result, "with_added_link"):
            yield (
                f"Adding the logical link {added.labels['link']} helps most: the survivable probability "
                f"becomes {cell(added).value}.{doubt}"
            )
            return
        yield f"No further logical link raises the survivable probability.{doubt}"


def _tables(result: ResultData) -> Iterator[Table]:
    rows = [
        Row(title, [cell(find(result, name)), cell(find(result, name, routing="shortest"))])
        for name, title in _FIGURES.items()
        if find(result, name)
    ]
    yield Table("The overlay", ["these routes", "shortest paths"], rows, _DIFFERENCE)
    riders = grouped(result, "takes_down", "element", "link")
    rows = [
        Row(f"{name}: {', '.join(riders[name])}", [cell(m)])
        for name, m in series(result, "critical", "element").items()
    ]
    yield Table("Critical failures, and the logical links they take", ["probability"], rows[:_MANY])


def _details(result: ResultData) -> Iterator[Table]:
    for name, title, column in (
        ("route", "Routes", "cost"),
        ("best_tree_route", "The best single tree", "physical links"),
        ("with_added_link", "The link to add", "survivable probability"),
        ("rerouted", "New routes beside the link to add", "physical links"),
    ):
        rows = [Row(f"{m.labels['link']}: {m.labels['path']}", [cell(m)]) for m in named(result, name)]
        yield Table(
            title, [column], rows[:_MANY], f"Up to {_MANY} are shown; metrics.csv has them all." * (len(rows) > _MANY)
        )
    rows, protected = [], series(result, "protected_by", "element")
    for tree, links in grouped(result, "tree_link", "tree", "link").items():
        rows.append(Row(f"Tree {tree}: {', '.join(links)}", [cell(find(result, "tree_probability", tree=tree))]))
        if own := [str(name) for name, metric in protected.items() if metric.value == tree]:
            rows.append(Row(f"protects against {', '.join(own)}", [Cell("")], is_part=True))
    note = (
        "A tree protects against the failures that none of its routes meets. Each is listed under the first that does."
    )
    yield Table("Protecting spanning trees", ["probability"], rows[:_MANY], note)


def routed_scenario(result: ResultData) -> str:
    """As YAML: a timeline whose service is the overlay with its routes."""
    if not (routes := grouped(result, "route_step", "link", "over")):
        return ""
    scenario, study = plain(result.scenario), result.scenario["study"]
    overlay = {key: study[key] for key in ("links", "file", "nodes") if key in study} | {"routes": routes}
    return write_yaml(
        scenario
        | {"service": {"overlay": overlay}, "study": {"kind": "timeline", "horizon": study.get("horizon", "1y")}}
    )
