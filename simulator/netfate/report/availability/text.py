"""The sentences and the tables of an availability study."""

import math
from collections.abc import Iterator
from dataclasses import replace

from netfate.errors import plural
from netfate.report.availability.design import chosen_design
from netfate.report.base import Headline
from netfate.report.lookup import find, named, series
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
_SHORT_LIST, _LONG_LIST = 10, 50
_MIN_AS_PERCENT = 1e-10
"""With a smaller unavailability, the availability is written as a difference from 1."""


def ranking(result: ResultData) -> dict[Label, Metric]:
    """Return the criticalities above 0 by element, the largest first. Values that differ only by rounding are equal."""
    criticalities = series(result, "criticality", "element")
    ranked = sorted(criticalities.items(), key=lambda item: -float(f"{item[1].value:.9g}"))
    return {name: metric for name, metric in ranked if metric.value}


def _availability_cell(up: Metric, down: Metric) -> Cell:
    if 0 < down.value < _MIN_AS_PERCENT:
        return Cell(f"1 - {figures(down.value)}")
    return cell(up)


def _per_year(per_second: Metric) -> Metric:
    low, high = (None if end is None else end * YEAR for end in (per_second.low, per_second.high))
    return replace(per_second, value=per_second.value * YEAR, low=low, high=high)


def summarise(result: ResultData) -> Summary:
    """Return the result in sentences and tables."""
    tables = [_service_table(result), _priority_table(result), _cut_set_table(result), _flow_table(result)]
    details = [_importance_table(result), _time_table(result)]
    return Summary(
        title=result.scenario.get("title", "Availability study"),
        sentences=list(_answer(result)),
        basis=_basis(result),
        decision=[*_weak_points(result), *_design_sentences(result)],
        tables=[table for table in tables if table.rows],
        details=[table for table in details if table.rows],
        winner=None,
        assumptions=_ASSUMPTIONS,
    )


def headline(result: ResultData) -> Headline:
    """Return the unavailability of the service and of the average flow, as far as the result has them."""
    columns = {"the service": find(result, "unavailability"), "the average flow": find(result, "pair_unreliability")}
    return {"unavailability": {name: metric for name, metric in columns.items() if metric}}


def _basis(result: ResultData) -> str:
    """Say which values are exact. The random designs that `improve` compares with do not count."""
    metrics = [metric for metric in result.metrics if metric.name not in ("unguided_unavailability", "fussell_vesely")]
    estimated = {metric.name for metric in metrics if metric.method in ("simulated", "bound")}
    on_grid = " Figures over time are approximate." * any(metric.method == "approximate" for metric in metrics)
    if not estimated:
        return f"Computed exactly, for the long run.{on_grid}"
    source, others = "Partly estimated", ""
    if "unavailability" in estimated and (samples := find(result, "samples")):
        source = f"Estimated from {plural(int(samples.value), 'sample')}"
        if estimated & {"mttf", "unreliability", "pair_unreliability"}:
            others = " Figures over time and of flows have samples of their own."
    return f"{source}, seed {result.scenario['seed']}.{others}{on_grid} Intervals are for 95% confidence."


def _answer(result: ResultData) -> Iterator[str]:
    if (up := find(result, "availability")) and (down := find(result, "unavailability")):
        if down.method == "bound":
            yield f"No sample found the service {'down' if up.value else 'up'}, so they are too few to say more."
        elif down.method != "exact" and not up.value:
            yield "The service is so seldom up that the samples cannot say how often."
        elif not (up.value and down.value):
            yield f"In the long run the service is {'always' if up.value else 'never'} up."
        else:
            yield (
                f"The service is available {_availability_cell(up, down).value} of the time, which is "
                f"{cell(find(result, 'nines')).value} nines, and down for "
                f"{with_interval(result.metric('yearly_downtime'))} a year."
            )
        if (up_time := find(result, "mean_up_time")) and (down_time := find(result, "mean_down_time")):
            yield f"On average it is up for {cell(up_time).value}, and then down for {cell(down_time).value}."
    if (up := find(result, "pair_reliability")) and (down := find(result, "pair_unreliability")):
        if down.method == "bound":
            yield f"No sample found a flow {'without' if up.value else 'with'} a path, so they are too few to say more."
        else:
            yield f"The average flow has a path {_availability_cell(up, down).value} of the time."


def _weak_points(result: ResultData) -> Iterator[str]:
    """Name the elements that share the highest criticality, and say what a spare of the first of them would save."""
    if not (ranked := ranking(result)):
        return
    highest = next(iter(ranked.values()))
    tied = [str(name) for name, metric in ranked.items() if math.isclose(metric.value, highest.value, rel_tol=1e-9)]
    least = math.inf if highest.low is None else highest.low
    rivals = [str(name) for name, metric in ranked.items() if metric.value + _room(metric) >= least]
    if len(rivals) > 1:
        yield (
            f"{rivals[0]} is critical in {with_interval(highest)} of the downtime. The samples cannot tell whether "
            f"{_some_of(rivals[1:], 'or')} matters more."
        )
    else:
        verb = "matters most: it is" if len(tied) == 1 else "matter most: each is"
        yield f"{_some_of(tied, 'and')} {verb} critical in {cell(highest).value} of the downtime."
    if (saving := find(result, "spare_saving", element=tied[0])) and saving.value:
        spare = "One more spare" if result.scenario.get("spares") else "A spare"
        yield f"{spare} of {tied[0]} would save {cell(saving).value} a year."


def _room(metric: Metric) -> float:
    return 0 if metric.high is None else metric.high - metric.value


def _some_of(names: list[str], last: str) -> str:
    """Join up to four names, or else three and the number of the others."""
    others = f"{len(names) - 3:,} more" if last == "and" else f"one of {len(names) - 3:,} more"
    return joined(names if len(names) <= 4 else [*names[:3], others], last)


def _design_sentences(result: ResultData) -> Iterator[str]:
    """Say what `improve` chose, and what that achieves."""
    if not (down := find(result, "improved_unavailability")):
        return
    (spares, links, denied), is_proven = chosen_design(result), result.metric("improvement_is_best").value
    if not (spares or links):
        caveat = "" if is_proven else " Choices that help only together were not all tried."
        yield f"Nothing is added: the target is met already, or no choice within the budget helps.{caveat}"
        return
    choices = {
        "add": [f"a link {a}--{b}" for a, b in links],
        "have in all": [f"{plural(count, 'spare')} of {name}" for name, count in spares.items()],
    }
    advice = ", and ".join(f"{verb} {_shortened(items)}" for verb, items in choices.items() if items)
    if denied:
        advice += ". A new link gets no spares"
    availability = _availability_cell(result.metric("improved_availability"), down).value
    verdict = "No other choice is better." if is_proven else "Not every choice was tried."
    yield (
        f"For a cost of {result.metric('improvement_cost').value:,.10g}, {advice}. The service is "
        f"then available {availability} of the time, and down for {readable_duration(down.value * YEAR)} a year. "
        f"{verdict}"
    )


def _shortened(items: list[str]) -> str:
    return joined(
        items if len(items) <= _SHORT_LIST else [*items[: _SHORT_LIST - 1], f"{len(items) - _SHORT_LIST + 1} more"]
    )


def _service_table(result: ResultData) -> Table:
    rows = [
        Row(title, [cell(_per_year(metric) if name == "failure_frequency" else metric)])
        for name, title in _TOTALS.items()
        if (metric := find(result, name))
    ]
    return Table("The service", [""], rows)


def _priority_table(result: ResultData) -> Table:
    savings, most_critical = series(result, "spare_saving", "element"), list(ranking(result).items())[:_SHORT_LIST]
    rows = [Row(str(name), [cell(criticality), cell(savings.get(name))]) for name, criticality in most_critical]
    note = (
        "The share of the downtime that would go if this never failed. The shares overlap where several fail together."
    )
    return Table("What to fix first", ["criticality", "a spare saves, a year"], rows, note)


def _cut_set_table(result: ResultData) -> Table:
    cuts = sorted(named(result, "cut_set"), key=lambda cut: int(cut.labels["rank"]))
    rows = [Row(str(cut.labels["members"]), [cell(cut)]) for cut in cuts[:_LONG_LIST]]
    note = "The service is down while all of one set are down."
    if result.scenario.get("spares"):
        note += " An element stands for itself and all its spares."
    if find(result, "samples"):
        note += " These are the likeliest that the samples met."
    return Table("Likeliest minimal cut sets", ["probability"], rows, note)


def _flow_table(result: ResultData) -> Table:
    rows = []
    if (up := find(result, "pair_reliability")) and (down := find(result, "pair_unreliability")):
        worst_first = sorted(series(result, "flow_unreliability", "flow").items(), key=lambda item: -item[1].value)
        rows = [
            Row("mean pair reliability", [_availability_cell(up, down)]),
            Row("its bound from disjoint paths", [cell(find(result, "disjoint_bound"))]),
            Row("chance of no path", [cell(down)]),
            *(Row(str(name), [cell(metric)], is_part=True) for name, metric in worst_first[:_SHORT_LIST]),
        ]
    return Table("Flows", [""], rows, "The worst flows are listed under the mean.")


def _importance_table(result: ResultData) -> Table:
    columns = {name: series(result, name, "element") for name in _MEASURES}

    def measure_cell(name: str, element: Label) -> Cell:
        metric = columns[name].get(element)
        if metric is None and name == "risk_reduction_worth":
            remaining = find(result, "remaining_risk", element=element)
            return Cell(f"at least {figures(1 / remaining.high)}" if remaining and remaining.high else "\N{INFINITY}")
        if metric and metric.method == "bound":
            return Cell(f"at least {cell(replace(metric, value=metric.low or 0, low=None, method='exact')).value}")
        return cell(metric)

    elements = list(ranking(result))[:_LONG_LIST]
    rows = [Row(str(element), [measure_cell(name, element) for name in _MEASURES]) for element in elements]
    note = f"Up to {_LONG_LIST} are shown; metrics.csv has them all."
    return Table("Importance", list(_MEASURES.values()), rows, note)


def _time_table(result: ResultData) -> Table:
    curves = {
        title: (series(result, up, "time"), series(result, down, "time"))
        for title, up, down in (
            ("reliability, without repair", "reliability", "unreliability"),
            ("availability, with repair", "point_availability", "point_unavailability"),
        )
        if series(result, up, "time")
    }
    times = sorted({time for up, _ in curves.values() for time in up}, key=float)
    rows = [
        Row(DURATION.write(float(time)), [_availability_cell(up[time], down[time]) for up, down in curves.values()])
        for time in times[:: len(times) // _LONG_LIST + 1]
    ]
    return Table("Over time", list(curves), rows)
