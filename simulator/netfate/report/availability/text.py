"""What the result of an availability study says."""

import math
from collections.abc import Iterator

from netfate.errors import plural
from netfate.files.yaml import plain, write_yaml
from netfate.report.lookup import find, series
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import joined, with_interval
from netfate.result import Label, Metric, ResultData
from netfate.units import DURATION, YEAR, figures, readable_duration

_TOTALS = {
    "unavailability": "unavailability",
    "nines": "nines",
    "yearly_downtime": "downtime a year",
    "failure_frequency": "outages a year",
    "mean_up_time": "mean up time",
    "mean_down_time": "mean down time",
    "mttf": "MTTF without repair",
}
_MEASURES = {
    "birnbaum": "Birnbaum",
    "normalized_birnbaum": "normalized",
    "criticality": "criticality for failure",
    "success_criticality": "for success",
    "fussell_vesely": "Fussell-Vesely",
    "risk_achievement_worth": "risk achievement worth",
    "risk_reduction_worth": "risk reduction worth",
}
_ASSUMPTIONS = (
    "Failures are independent, except through risk groups, and no repair waits for another.",
    "Whatever has a path gets through: routing is immediate, and links never fill. A timeline adds control planes.",
    "A spare runs beside its element, takes over at once, and shares its risk groups.",
    "A figure that is exact for the scenario is only as good as the failure rates in it.",
)
_FEW, _MANY = 10, 50


def ranking(result: ResultData) -> dict[Label, Metric]:
    """The criticalities above 0, the largest first. Those that differ by rounding alone stay in their order."""
    found = series(result, "criticality", "element")
    return {name: m for name, m in sorted(found.items(), key=lambda own: -float(f"{own[1].value:.9g}")) if m.value}


def _availability(up: Metric, down: Metric) -> Cell:
    if 0 < down.value < 1e-10:
        return Cell(f"1 - {figures(down.value)}")
    return cell(up)


def _yearly(metric: Metric) -> Metric:
    low, high = (None if end is None else end * YEAR for end in (metric.low, metric.high))
    return Metric(metric.name, metric.labels, metric.value * YEAR, low, high, metric.unit, metric.method)


def summarise(result: ResultData) -> Summary:
    is_estimated = any(metric.method == "simulated" for metric in result.metrics if "cost" not in metric.labels)
    is_estimated |= any(
        metric.method == "bound" for metric in result.metrics if metric.name.endswith("ability") and not metric.labels
    )
    samples = find(result, "samples")
    basis = f"Estimated from {plural(int(samples.value), 'sample')}" if samples else "Partly estimated"
    return Summary(
        title=result.scenario.get("title", "Availability study"),
        sentences=list(_answer(result)),
        basis=f"{basis}, seed {result.scenario['seed']}. Under each estimate is its 95% interval."
        if is_estimated
        else "Computed exactly, for the long run.",
        decision=[*_weak_points(result), *_plan(result)],
        tables=[table for table in _tables(result) if table.rows],
        details=[table for table in _details(result) if table.rows],
        winner=None,
        assumptions=_ASSUMPTIONS,
    )


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    found = {"the service": find(result, "unavailability"), "the average flow": find(result, "pair_unreliability")}
    return {"unavailability": {name: metric for name, metric in found.items() if metric}}


def _answer(result: ResultData) -> Iterator[str]:
    if (up := find(result, "availability")) and (down := find(result, "unavailability")):
        if down.method == "bound":
            yield f"No sample found the service {'down' if up.value else 'up'}, so they are too few to say more."
        elif not (up.value and down.value):
            yield f"In the long run the service is {'always' if up.value else 'never'} up."
        else:
            yield (
                f"The service is available {_availability(up, down).value} of the time, which is "
                f"{cell(find(result, 'nines')).value} nines, and down for "
                f"{with_interval(result.metric('yearly_downtime'))} a year."
            )
        if (up_time := find(result, "mean_up_time")) and (down_time := find(result, "mean_down_time")):
            yield f"On average it is up for {cell(up_time).value}, and then down for {cell(down_time).value}."
    if (up := find(result, "pair_reliability")) and (down := find(result, "pair_unreliability")):
        yield f"The average flow has a path {_availability(up, down).value} of the time."


def _weak_points(result: ResultData) -> Iterator[str]:
    if not (ranked := ranking(result)):
        return
    first = next(iter(ranked.values()))
    alike = [str(name) for name, metric in ranked.items() if math.isclose(metric.value, first.value, rel_tol=1e-9)]
    who = joined(alike) if len(alike) <= 4 else f"{', '.join(alike[:3])} and {len(alike) - 3:,} more"
    verb = "matters most: it is" if len(alike) == 1 else "matter most: each is"
    yield f"{who} {verb} critical in {cell(first).value} of the downtime."
    if (saving := find(result, "spare_saving", element=alike[0])) and saving.value:
        yield f"A spare of {alike[0]} would save {cell(saving).value} a year."


def _choices(result: ResultData) -> tuple[dict[str, int], list[list[str]]]:
    spares = {str(name): int(metric.value) for name, metric in series(result, "spares", "element").items()}
    return spares, [[str(m.labels["from"]), str(m.labels["to"])] for m in result.metrics if m.name == "added_link"]


def _plan(result: ResultData) -> Iterator[str]:
    if not (down := find(result, "improved_unavailability")):
        return
    spares, links = _choices(result)
    choices = [f"{plural(count, 'spare')} of {name}" for name, count in spares.items()]
    choices += [f"a link {a}--{b}" for a, b in links]
    if not choices:
        doubt = (
            "" if result.metric("improvement_is_best").value else " Choices that help only together were not all tried."
        )
        yield f"Nothing is added: the target is met already, or no choice within the budget helps.{doubt}"
        return
    listed = joined(choices if len(choices) <= _FEW else [*choices[: _FEW - 1], f"{len(choices) - _FEW + 1} more"])
    yield (
        f"For a cost of {result.metric('improvement_cost').value:,.10g}, have in all {listed}. The service "
        "is then available "
        f"{_availability(result.metric('improved_availability'), down).value} of the time, and down for "
        f"{readable_duration(down.value * YEAR)} a year. "
        + (
            "No other choice is better."
            if result.metric("improvement_is_best").value
            else "Not every choice was tried."
        )
    )


def improved_scenario(result: ResultData) -> str:
    """As YAML, if the study chose anything."""
    spares, links = _choices(result)
    if not (spares or links):
        return ""
    scenario = plain(result.scenario)
    del scenario["study"]["improve"]
    if spares:
        given = scenario.get("spares", {})
        scenario["spares"] = {name: count for name, count in given.items() if name not in spares} | spares
    if links:
        scenario["topology"]["add_links"] = [*scenario["topology"].get("add_links", ()), *links]
    return write_yaml(scenario)


def _tables(result: ResultData) -> Iterator[Table]:
    totals = {title: metric for name, title in _TOTALS.items() if (metric := find(result, name))}
    rows = [Row(title, [cell(_yearly(m) if m.unit == "1/s" else m)]) for title, m in totals.items()]
    yield Table("The service", [""], rows)
    savings = series(result, "spare_saving", "element")
    rows = [Row(str(name), [cell(m), cell(savings.get(name))]) for name, m in list(ranking(result).items())[:_FEW]]
    note = (
        "The share of the downtime that would go if this never failed. The shares overlap where several fail together."
    )
    yield Table("What to fix first", ["criticality", "a spare saves, a year"], rows, note)
    rows = [Row(str(m.labels["members"]), [cell(m)]) for m in result.metrics if m.name == "cut_set"]
    note = "The service is down while all of one set are down."
    note += " These are the likeliest that the samples met." * bool(find(result, "samples"))
    yield Table("Likeliest minimal cut sets", ["probability"], rows[:_MANY], note)
    if (up := find(result, "pair_reliability")) and (down := find(result, "pair_unreliability")):
        worst = sorted(series(result, "flow_unreliability", "flow").items(), key=lambda own: -own[1].value)[:_FEW]
        rows = [
            Row("mean pair reliability", [_availability(up, down)]),
            Row("its bound from disjoint paths", [cell(find(result, "disjoint_bound"))]),
            Row("chance of no path", [cell(down)]),
            *(Row(str(name), [cell(metric)], is_part=True) for name, metric in worst),
        ]
        yield Table("Flows", [""], rows, "The worst flows are listed under the mean.")


def _details(result: ResultData) -> Iterator[Table]:
    columns = {name: series(result, name, "element") for name in _MEASURES}

    def shown(name: str, element: Label) -> Cell:
        metric = columns[name].get(element)
        if metric is None and name == "risk_reduction_worth":
            return Cell("\N{INFINITY}")
        return Cell(f"at least {cell(metric).value}") if metric and metric.method == "bound" else cell(metric)

    rows = [Row(str(own), [shown(name, own) for name in _MEASURES]) for own in list(ranking(result))[:_MANY]]
    yield Table("Importance", list(_MEASURES.values()), rows, f"Up to {_MANY} are shown; metrics.csv has them all.")
    curves = {
        title: (series(result, up, "time"), series(result, down, "time"))
        for title, up, down in (
            ("reliability, without repair", "reliability", "unreliability"),
            ("availability, with repair", "point_availability", "point_unavailability"),
        )
        if series(result, up, "time")
    }
    times = sorted(series(result, "reliability", "time"), key=float)
    rows = [
        Row(DURATION.write(float(time)), [_availability(up[time], down[time]) for up, down in curves.values()])
        for time in times[:: len(times) // _MANY + 1]
    ]
    yield Table("Over time", list(curves), rows)
