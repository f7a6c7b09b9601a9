"""What the result of an emulation says."""

from collections.abc import Iterator
from typing import Any

from netfate.errors import plural
from netfate.files.yaml import write_yaml
from netfate.formats import percent
from netfate.report.lookup import find, series
from netfate.report.planes import FLOW_ASSUMPTIONS, planes_of
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import joined
from netfate.result import Label, Metric, ResultData
from netfate.units import DURATION, readable_duration

SOURCES = ("simulated", "emulated")
KINDS = {"carrier": "carrier lost", "silent": "silent failure", "repair": "repair"}
_MOST_ROWS = 300
_RANGE = (
    "Under a simulated figure is the range of 95% of its draws, which differ in the phases of timers and in hashing."
)


def finding(result: ResultData, plane: str, **kind: Label) -> str:
    return str(next(iter(series(result, "verdict", "finding", plane=plane, **kind))))


def summarise(result: ResultData) -> Summary:
    planes = planes_of(result)
    tables = [_overview(result), _means(result), _steps(result), _fit(result)]
    details = [table for plane in planes for table in (_incidents(result, plane), _flows(result, plane))]
    return Summary(
        title=f"{result.scenario.get('title', 'The scenario')}: simulated and emulated",
        sentences=list(_answer(result)),
        basis=_basis(result),
        decision=[reason for plane in planes for reason in _reasons(result, plane)],
        tables=[table for table in tables if table.rows],
        winner=None,
        details=[table for table in details if table.rows],
        to_paste=calibrated_planes(result),
        to_paste_note="These calibrated planes describe this emulation on this machine, not hardware.",
        assumptions=FLOW_ASSUMPTIONS,
    )


def calibrated_planes(result: ResultData) -> str:
    """A `planes` block with the fitted delays of the planes for which they did better on the held-out incidents."""
    planes: dict[str, Any] = {}
    for plane in planes_of(result):
        errors = _held_out(result, plane)
        if errors and errors["fitted"].value < errors["given"].value:
            fitted = series(result, "fitted_delay", "key", plane=plane)
            planes[plane] = result.scenario["planes"][plane] | {
                key: DURATION.write(m.value) for key, m in fitted.items()
            }
    return write_yaml({"planes": {**result.scenario["planes"], **planes}}) if planes else ""


def _held_out(result: ResultData, plane: str) -> dict[Label, Metric]:
    return {
        m.labels["settings"]: m for m in result.metrics if m.name == "held_out_error" and m.labels["plane"] == plane
    }


def _answer(result: ResultData) -> Iterator[str]:
    findings = {plane: finding(result, plane) for plane in planes_of(result)}
    for wanted, words in (
        ("disagrees", "The simulator and the packets disagree under {}."),
        ("agrees", "The simulator and the packets agree under {}."),
        (
            "undecided",
            "Under {} they differ by no more than chance, but by more than the tolerance: replay more incidents.",
        ),
    ):
        if planes := [plane for plane, found in findings.items() if found == wanted]:
            yield words.format(joined(planes))
    yield (
        "To agree, they must find the same flows hit in 99% of flow-incidents, "
        "and each mean outage within 10% or 25 ms, whichever is larger."
    )


def _times(result: ResultData, plane: str, clock: str) -> list[Metric]:
    return [
        m
        for m in result.metrics
        if m.name == "incident_time" and (m.labels["plane"], m.labels["clock"]) == (plane, clock)
    ]


def _basis(result: ResultData) -> str:
    planes, total = planes_of(result), int(result.metric("incidents").value)
    run = _times(result, planes[0], "run")
    which = f"Incidents {run[0].labels['incident']} to {run[-1].labels['incident']} of the {total:,}"
    which = which if len(run) < total else f"All {total:,} incidents" if total > 1 else "The one incident"
    shortened = [m.value for m in run] != [m.value for m in _times(result, planes[0], "replay")]
    pace = "with the quiet stretches shortened on both sides" if shortened else "at the run's own pace"
    return f"{which} of run {result.scenario['first_run']}, seed {result.scenario['seed']}, replayed {pace}."


def _reasons(result: ResultData, plane: str) -> Iterator[str]:
    hits = series(result, "flow_incidents", "hit", plane=plane)
    if hits["simulated"].value or hits["emulated"].value:
        only = joined([f"{hits[source].value:,} only when {source}" for source in SOURCES if hits[source].value])
        judged = plural(int(sum(metric.value for metric in hits.values())), "flow-incident")
        yield f"{plane}: of {judged}, the flow was hit in {only}."
    for kind in series(result, "tolerance", "kind", plane=plane):
        if finding(result, plane, kind=kind) != "agrees":
            model, real = (cell(result.metric("mean_outage", plane=plane, kind=kind, source=s)).value for s in SOURCES)
            yield f"{plane}, {KINDS[str(kind)]}: the mean outage is {model} simulated and {real} emulated."


def _overview(result: ResultData) -> Table:
    planes = planes_of(result)

    def row(label: str, name: str, **labels: Label) -> Row:
        return Row(
            label, [cell(find(result, name, plane=plane, **labels)) for plane in planes], name == "flow_incidents"
        )

    agreement = [find(result, "hit_agreement", plane=plane) for plane in planes]
    rows = [
        *(row(f"downtime, {source}", "downtime", source=source) for source in SOURCES),
        Row("same flows hit", [Cell(percent(m.value, 1) if m else "-") for m in agreement]),
        row("hit in both", "flow_incidents", hit="both"),
        row("in neither", "flow_incidents", hit="neither"),
        *(row(f"only {source}", "flow_incidents", hit=source) for source in SOURCES),
        row("noise floor", "noise_floor"),
        row("probe interval", "probe_interval"),
        row("length of the replay", "replay_time"),
    ]
    note = "Downtime is that of the average flow in the replay. An outage below the noise floor is not judged."
    return Table("The replay", planes, rows, f"{note} {_RANGE}")


def _pair(result: ResultData, name: str, **labels: Label) -> list[Cell]:
    return [cell(find(result, name, **labels, source=source)) for source in SOURCES]


def _means(result: ResultData) -> Table:
    rows = [
        Row(
            f"{plane}, {KINDS[str(kind)]}",
            [
                *_pair(result, "mean_outage", plane=plane, kind=kind),
                Cell(finding(result, plane, kind=kind), f"within {cell(tolerance).value}?"),
            ],
        )
        for plane in planes_of(result)
        for kind, tolerance in series(result, "tolerance", "kind", plane=plane).items()
    ]
    note = "Of the flows that have a path and that either side finds hit. Those without a path are down until a repair."
    return Table("Mean outage", [*SOURCES, "verdict"], rows, note)


def _steps(result: ResultData) -> Table:
    rows = [
        Row(f"{plane}, step {step}", _pair(result, "reliability", plane=plane, step=step))
        for plane in planes_of(result)
        for step in series(result, "reliability", "step", plane=plane, source="emulated")
    ]
    return Table("Probes delivered, R(t)", list(SOURCES), rows)


def _fit(result: ResultData) -> Table:
    rows = []
    for plane in planes_of(result):
        if errors := _held_out(result, plane):
            held_out = plural(int(errors["given"].labels["incidents"]), "other incident")
            rows.append(Row(f"{plane}: error on {held_out}", [cell(errors["given"]), cell(errors["fitted"])]))
            for key, fitted in series(result, "fitted_delay", "key", plane=plane).items():
                given = readable_duration(DURATION.parse(result.scenario["planes"][plane][key]))
                rows.append(Row(str(key), [Cell(given), cell(fitted)], is_part=True))
    note = "The delays are fitted to half of the incidents. The error is the median over the other half."
    return Table("Calibration", ["given", "fitted"], rows, note)


def _incidents(result: ResultData, plane: str) -> Table:
    cut_off, rows = series(result, "flows_cut_off", "incident", plane=plane), []
    model, real = (series(result, "outage", "incident", plane=plane, source=source) for source in SOURCES)
    for metric in _times(result, plane, "run")[:_MOST_ROWS]:
        number = metric.labels["incident"]
        cells = [cell(metric), cell(cut_off[number]), cell(model.get(number)), cell(real.get(number))]
        rows.append(Row(f"{number}: {metric.labels['change']}", cells))
    return Table(f"Incidents under {plane}", ["time in the run", "flows without a path", *SOURCES], rows)


def by_flow(result: ResultData, plane: str) -> list[tuple[Metric, Metric]]:
    """Each flow's outage in each incident, simulated and emulated."""
    found = [m for m in result.metrics if m.name == "outage" and "flow" in m.labels and m.labels["plane"] == plane]
    return list(zip(found[0::2], found[1::2], strict=True))


def _flows(result: ResultData, plane: str) -> Table:
    pairs = by_flow(result, plane)
    worst = sorted(range(len(pairs)), key=lambda place: -abs(pairs[place][0].value - pairs[place][1].value))[
        :_MOST_ROWS
    ]
    shown = [pairs[place] for place in sorted(worst)]
    rows = [
        Row(f"{model.labels['incident']}: {model.labels['flow']}", [cell(model), cell(real)]) for model, real in shown
    ]
    note = f"The {_MOST_ROWS} that differ most; metrics.csv has them all." * (len(pairs) > _MOST_ROWS)
    return Table(f"Each flow's outage under {plane}", list(SOURCES), rows, note)
