"""What the result of an overlay study says."""

from collections.abc import Iterator, Sequence

from netfate.errors import plural
from netfate.report.base import Headline
from netfate.report.lookup import find, is_clear, negated
from netfate.report.overlay.link_order import link_order
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import joined, spoken, with_interval
from netfate.result import Metric, ResultData
from netfate.studies.overlay.records import AddedLink, BestTree, CriticalFailure, LinkPath, RoutedLink, TreeSet
from netfate.studies.overlay.specs import SHORTEST

_METRIC_TITLES = {
    "connected_probability": "stays connected",
    "disconnected_probability": "is disconnected",
    "survivable_probability": "survivable probability",
    "tree_set_probability": "the set of trees",
    "best_tree_probability": "the best single tree",
    "overlay_downtime": "downtime in a run",
    "route_cost": "cost of all routes",
}
_PROBABILITIES_NOTE = (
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
_MAX_ROWS = 60
_MAX_NAMED_FAILURES = 5
"""The answer names this many critical failures. If there are more, it names one fewer and counts the rest."""


def headline(result: ResultData) -> Headline:
    """Return the probabilities by which the variants of a sweep are compared."""
    names = ("survivable_probability", "connected_probability", "best_tree_probability")
    tables = {"probabilities": {_METRIC_TITLES[name]: result.metric(name) for name in names}}
    if ratio := find(result, "best_tree_ratio"):
        tables["the best tree over the survivable probability"] = {"ratio": ratio}
    return tables


def summarise(result: ResultData) -> Summary:
    """Return the result in sentences and tables."""
    order = link_order(result)
    critical = CriticalFailure.from_metrics(result.metrics, order)
    added = AddedLink.from_metrics(result.metrics, order)
    tables = [_overview_table(result), _critical_table(critical)]
    details = [*_route_tables(result, order, added), _tree_table(TreeSet.from_metrics(result.metrics, order))]
    return Summary(
        title=result.scenario.get("title", "Overlay study"),
        sentences=list(_answer(result, critical)),
        basis=_basis(result),
        decision=[*_routing_advice(result), *_addition_advice(result, added)],
        tables=[table for table in tables if table.rows],
        details=[table for table in details if table.rows],
        assumptions=_ASSUMPTIONS,
    )


def _basis(result: ResultData) -> str:
    if result.metric("connected_probability").method == "exact":
        basis = "Probabilities are exact."
    else:
        basis = "The chance of staying connected is estimated, with its 95% interval."
    if horizon := result.scenario["study"].get("horizon"):
        basis += f" Downtime is from {plural(result.scenario['runs'], 'run')} of {spoken(horizon)}."
    return basis


def _answer(result: ResultData, critical: Sequence[CriticalFailure]) -> Iterator[str]:
    """Yield how likely the overlay is to be connected, and which single failures can disconnect it."""
    names = [failure.element for failure in critical if failure.probability]
    routes = "the designed routes" if find(result, "routes_are_best") else "its routes"
    yield (
        f"With {routes}, the overlay is connected with a probability of "
        f"{with_interval(result.metric('connected_probability'))}."
    )
    if not names:
        yield "No single failure disconnects it, so its survivable probability is 100%."
        return
    if len(names) > _MAX_NAMED_FAILURES:
        shown = names[: _MAX_NAMED_FAILURES - 1]
        names = [*shown, f"{len(names) - len(shown)} more"]
    yield (
        f"A failure of {joined(names, 'or')} alone disconnects it, which leaves a survivable probability of "
        f"{cell(result.metric('survivable_probability')).value}."
    )


def _routing_advice(result: ResultData) -> Iterator[str]:
    """Yield whether better routes exist, and how the routes compare with shortest paths."""
    best, bound = find(result, "routes_are_best"), find(result, "survivable_bound")
    if best and best.value and result.metric("survivable_probability").value < 1:
        yield "No routing has a higher survivable probability."
    elif bound:
        yield f"Better routes may exist, with a survivable probability of at most {cell(bound).value}."
    on_routes = cell(result.metric("disconnected_probability")).value
    on_shortest = cell(result.metric("disconnected_probability", **SHORTEST)).value
    if on_routes != on_shortest:
        yield f"It is disconnected with a probability of {on_routes}, against {on_shortest} on shortest paths."
    if (saved := find(result, "downtime_saved")) and (is_clear(saved) or is_clear(negated(saved))):
        amount = f"save {with_interval(saved)}" if saved.value > 0 else f"cost {with_interval(negated(saved))} more"
        yield (
            f"In {spoken(result.scenario['study']['horizon'])}, these routes {amount} of downtime against "
            "shortest paths."
        )


def _addition_advice(result: ResultData, added: AddedLink | None) -> Iterator[str]:
    """Yield which logical link to add, if the study searched for one."""
    if not (is_best := find(result, "addition_is_best")):
        return
    if added:
        probability = _cell_of("with_added_link", added.survivable_probability).value
        verdict = "helps most" if is_best.value else "is the best choice found"
        advice = (
            f"Adding the logical link {added.path.link} {verdict}: the survivable probability becomes {probability}."
        )
        if added.reroutes:
            advice += f" That takes new routes for {joined([reroute.path.link for reroute in added.reroutes])}."
    elif is_best.value:
        advice = "No further logical link raises the survivable probability."
    else:
        advice = "No logical link was found that raises the survivable probability."
    yield advice if is_best.value else f"{advice} Not every choice was tried in full."


def _cell_of(metric_name: str, value: float) -> Cell:
    """Write an exact value of a record in the format of its metric."""
    return cell(Metric(metric_name, {}, value))


def _overview_table(result: ResultData) -> Table:
    rows = [
        Row(title, [cell(find(result, name)), cell(find(result, name, **SHORTEST))])
        for name, title in _METRIC_TITLES.items()
        if find(result, name)
    ]
    return Table("The overlay", ["these routes", "shortest paths"], rows, _PROBABILITIES_NOTE)


def _critical_table(critical: Sequence[CriticalFailure]) -> Table:
    rows = [
        Row(f"{failure.element}: {', '.join(failure.links_down)}", [_cell_of("critical", failure.probability)])
        for failure in critical[:_MAX_ROWS]
    ]
    return Table("Critical failures, and the logical links they take", ["probability"], rows)


def _route_tables(result: ResultData, order: Sequence[str], added: AddedLink | None) -> Iterator[Table]:
    """Yield the tables of the overlay's routes, of the best tree's routes, and of the routes with the added link."""
    costs = [(routed.path, routed.cost) for routed in RoutedLink.from_metrics(result.metrics, order)]
    yield _path_table("Routes", "cost", "route", costs)
    hops = [(counted.path, counted.hops) for counted in BestTree.from_metrics(result.metrics, order).paths]
    yield _path_table("The best single tree", "physical links", "best_tree_route", hops)
    if added:
        probability = [(added.path, added.survivable_probability)]
        yield _path_table("The link to add", "survivable probability", "with_added_link", probability)
        hops = [(reroute.path, reroute.hops) for reroute in added.reroutes]
        yield _path_table("New routes beside the link to add", "physical links", "rerouted", hops)


def _path_table(title: str, column: str, metric_name: str, values: Sequence[tuple[LinkPath, float]]) -> Table:
    rows = [Row(f"{path.link}: {path.text}", [_cell_of(metric_name, value)]) for path, value in values[:_MAX_ROWS]]
    note = f"Up to {_MAX_ROWS} are shown; metrics.csv has them all." if len(values) > _MAX_ROWS else ""
    return Table(title, [column], rows, note)


def _tree_table(tree_set: TreeSet) -> Table:
    rows = []
    for tree in tree_set.trees:
        rows.append(
            Row(f"Tree {tree.number}: {', '.join(tree.links)}", [_cell_of("tree_probability", tree.probability)])
        )
        if failures := tree_set.protected_against(tree):
            rows.append(Row(f"protects against {', '.join(failures)}", [Cell("")], is_part=True))
    note = (
        "A tree protects against the failures that none of its routes meets. Each is listed under the first that does."
    )
    return Table("Protecting spanning trees", ["probability"], rows[:_MAX_ROWS], note)
