"""What the result of an emulation says."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from netfate.errors import plural
from netfate.files.yaml import write_yaml
from netfate.formats import percent
from netfate.report.emulation.records import FlowOutage, ReplayedIncident
from netfate.report.lookup import find, named, series
from netfate.report.planes import FLOW_ASSUMPTIONS, planes_of
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import joined
from netfate.result import Label, Metric, ResultData
from netfate.units import DURATION, readable_duration

SOURCES = ("simulated", "emulated")
KINDS = {"carrier": "carrier lost", "silent": "silent failure", "repair": "repair", "drain": "drain or its end"}
_MAX_ROWS = 300
_DELAY_ROWS = (("mean error of a link's delay", "delay_error"), ("its jitter", "delay_jitter"))
_RANGE_NOTE = (
    "Under a simulated figure is the range of 95% of its draws, which differ in the phases of timers and in hashing."
)


def finding(result: ResultData, plane: str, **kind: Label) -> str:
    """Return `agrees`, `undecided` or `disagrees`: for a plane as a whole, or for one `kind` of incident."""
    (label,) = series(result, "verdict", "finding", plane=plane, **kind)
    return str(label)


def summarise(result: ResultData) -> Summary:
    """Return the verdict in sentences, and the two sides of each metric in tables."""
    planes = planes_of(result)
    tables = [_overview_table(result), _mean_outage_table(result), _step_table(result), _calibration_table(result)]
    details = [table for plane in planes for table in (_incident_table(result, plane), _flow_table(result, plane))]
    return Summary(
        title=f"{result.scenario.get('title', 'The scenario')}: simulated and emulated",
        sentences=list(_answer(result)),
        basis=replay_basis(result),
        decision=[reason for plane in planes for reason in _reasons(result, plane)],
        tables=[table for table in tables if table.rows],
        details=[table for table in details if table.rows],
        to_paste=calibrated_planes(result),
        to_paste_note="These calibrated planes describe this emulation on this machine, not hardware.",
        assumptions=[*_adjustments(result), *FLOW_ASSUMPTIONS],
    )


def calibrated_planes(result: ResultData) -> str:
    """Return a `planes` block with the fitted delays, where they lowered the error on the held-out incidents.

    Return an empty string if they did so for no plane.
    """
    planes: dict[str, Any] = {}
    for plane in planes_of(result):
        errors = _held_out_errors(result, plane)
        if errors and errors["fitted"].value < errors["given"].value:
            delays = {key: DURATION.write(delay.value) for key, delay in _fitted_delays(result, plane).items()}
            planes[plane] = result.scenario["planes"][plane] | delays
    return write_yaml({"planes": {**result.scenario["planes"], **planes}}) if planes else ""


def _held_out_errors(result: ResultData, plane: str) -> dict[Label, Metric]:
    """Return the errors with the `given` and the `fitted` settings, or nothing if the plane was not calibrated."""
    return {row.labels["settings"]: row for row in named(result, "held_out_error") if row.labels["plane"] == plane}


def _fitted_delays(result: ResultData, plane: str) -> dict[str, Metric]:
    """Return a plane's fitted delays by their keys, in the order of the scenario."""
    delays = series(result, "fitted_delay", "key", plane=plane)
    return {key: delays[key] for key in result.scenario["planes"][plane] if key in delays}


def _tolerances(result: ResultData, plane: str) -> dict[str, Metric]:
    """Return the tolerance of each kind of incident that was judged, in the order in which the kinds first occur."""
    tolerances = series(result, "tolerance", "kind", plane=plane)
    kinds = (incident.kind for incident in ReplayedIncident.from_metrics(result.metrics, plane))
    return {kind: tolerances[kind] for kind in kinds if kind in tolerances}


def _answer(result: ResultData) -> Iterator[str]:
    """Yield which planes have which verdict, and what it takes to agree."""
    findings = {plane: finding(result, plane) for plane in planes_of(result)}
    for wanted, sentence in (
        ("disagrees", "The simulator and the packets disagree under {}."),
        ("agrees", "The simulator and the packets agree under {}."),
        (
            "undecided",
            "Under {} they differ by no more than chance, but by more than the tolerance: replay more incidents.",
        ),
    ):
        if planes := [plane for plane in findings if findings[plane] == wanted]:
            yield sentence.format(joined(planes))
    yield (
        "To agree, they must find the same flows hit in 99% of flow-incidents, "
        "and each mean outage within 10% or 25 ms, whichever is larger."
    )


def replay_basis(result: ResultData) -> str:
    """Say which incidents were replayed, and at what pace."""
    total = int(result.metric("incidents").value)
    incidents = ReplayedIncident.from_metrics(result.metrics, planes_of(result)[0])
    if len(incidents) < total:
        which = f"Incidents {incidents[0].number} to {incidents[-1].number} of the {total:,}"
    else:
        which = f"All {total:,} incidents" if total > 1 else "The one incident"
    is_shortened = any(incident.run_time != incident.replay_time for incident in incidents)
    pace = "with the quiet stretches shortened on both sides" if is_shortened else "at the run's own pace"
    return f"{which} of run {result.scenario['first_run']}, seed {result.scenario['seed']}, replayed {pace}."


def _reasons(result: ResultData, plane: str) -> Iterator[str]:
    """Yield where the two sides differ under a plane."""
    hits = series(result, "flow_incidents", "hit", plane=plane)
    if hits["simulated"].value or hits["emulated"].value:
        only = joined([f"{hits[source].value:,} only when {source}" for source in SOURCES if hits[source].value])
        judged = plural(int(sum(metric.value for metric in hits.values())), "flow-incident")
        yield f"{plane}: of {judged}, the flow was hit in {only}."
    for kind in _tolerances(result, plane):
        if finding(result, plane, kind=kind) != "agrees":
            simulated, emulated = (mean.value for mean in _both_sources(result, "mean_outage", plane=plane, kind=kind))
            yield f"{plane}, {KINDS[kind]}: the mean outage is {simulated} simulated and {emulated} emulated."


def _adjustments(result: ResultData) -> Iterator[str]:
    """Yield each thing that the testbed set up unlike the stock programs, with the planes that it concerns."""
    planes_by_text = defaultdict(list)
    for plane in planes_of(result):
        for text, _ in sorted(series(result, "adjustment", "text", plane=plane).items(), key=lambda row: row[1].value):
            planes_by_text[text].append(plane)
    for text, planes in planes_by_text.items():
        yield f"Adjusted in the testbed, under {joined(planes)}: {text}"


def _overview_table(result: ResultData) -> Table:
    planes = planes_of(result)

    def row(label: str, name: str, **labels: Label) -> Row:
        cells = [cell(find(result, name, plane=plane, **labels)) for plane in planes]
        return Row(label, cells, is_part=name == "flow_incidents")

    agreement = [find(result, "hit_agreement", plane=plane) for plane in planes]
    rows = [
        *(row(f"downtime, {source}", "downtime", source=source) for source in SOURCES),
        Row("same flows hit", [Cell(percent(share.value, 1) if share else "-") for share in agreement]),
        row("hit in both", "flow_incidents", hit="both"),
        row("in neither", "flow_incidents", hit="neither"),
        *(row(f"only {source}", "flow_incidents", hit=source) for source in SOURCES),
        row("noise floor", "noise_floor"),
        *([row(label, name) for label, name in _DELAY_ROWS] if any(named(result, "delay_jitter")) else []),
        row("probe interval", "probe_interval"),
        row("length of the replay", "replay_time"),
    ]
    note = "Downtime is that of the average flow in the replay. An outage below the noise floor is not judged."
    return Table("The replay", planes, rows, f"{note} {_RANGE_NOTE}")


def _both_sources(result: ResultData, name: str, **labels: Label) -> list[Cell]:
    """Return the simulated and the emulated cell of a metric."""
    return [cell(find(result, name, **labels, source=source)) for source in SOURCES]


def _mean_outage_table(result: ResultData) -> Table:
    rows = [
        Row(
            f"{plane}, {KINDS[kind]}",
            [
                *_both_sources(result, "mean_outage", plane=plane, kind=kind),
                Cell(finding(result, plane, kind=kind), f"within {cell(tolerance).value}?"),
            ],
        )
        for plane in planes_of(result)
        for kind, tolerance in _tolerances(result, plane).items()
    ]
    note = "Of the flows that have a path and that either side finds hit. Those without a path are down until a repair."
    return Table("Mean outage", [*SOURCES, "verdict"], rows, note)


def _step_table(result: ResultData) -> Table:
    rows = [
        Row(f"{plane}, step {step}", _both_sources(result, "reliability", plane=plane, step=step))
        for plane in planes_of(result)
        for step in series(result, "reliability", "step", plane=plane, source="emulated")
    ]
    return Table("Probes delivered, R(t)", list(SOURCES), rows)


def _calibration_table(result: ResultData) -> Table:
    rows = []
    for plane in planes_of(result):
        if errors := _held_out_errors(result, plane):
            held_out = plural(int(errors["given"].labels["incidents"]), "other incident")
            rows.append(Row(f"{plane}: error on {held_out}", [cell(errors["given"]), cell(errors["fitted"])]))
            for key, fitted in _fitted_delays(result, plane).items():
                given = readable_duration(DURATION.parse(result.scenario["planes"][plane][key]))
                rows.append(Row(key, [Cell(given), cell(fitted)], is_part=True))
    note = "The delays are fitted to half of the incidents. The error is the median over the other half."
    return Table("Calibration", ["given", "fitted"], rows, note)


def _incident_table(result: ResultData, plane: str) -> Table:
    cut_off, rows = series(result, "flows_cut_off", "incident", plane=plane), []
    outages = [series(result, "outage", "incident", plane=plane, source=source) for source in SOURCES]
    for incident in ReplayedIncident.from_metrics(result.metrics, plane)[:_MAX_ROWS]:
        cells = [Cell(readable_duration(incident.run_time)), cell(cut_off[incident.number])]
        cells += [cell(by_incident.get(incident.number)) for by_incident in outages]
        rows.append(Row(f"{incident.number}: {incident.change}", cells))
    return Table(f"Incidents under {plane}", ["time in the run", "flows without a path", *SOURCES], rows)


def _flow_table(result: ResultData, plane: str) -> Table:
    """Return the table of single flows' outages. If there are too many, it has those with the largest errors."""
    outages = FlowOutage.from_metrics(result.metrics, plane)
    by_error = sorted(range(len(outages)), key=lambda index: -outages[index].error)
    shown = [outages[index] for index in sorted(by_error[:_MAX_ROWS])]
    rows = [
        Row(f"{outage.incident}: {outage.flow}", [cell(outage.simulated), cell(outage.emulated)]) for outage in shown
    ]
    note = f"The {_MAX_ROWS} that differ most; metrics.csv has them all." if len(outages) > _MAX_ROWS else ""
    return Table(f"Each flow's outage under {plane}", list(SOURCES), rows, note)
