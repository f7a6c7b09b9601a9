"""What the emulation of the user's own app says."""

from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

from netfate.errors import listing, plural, printable
from netfate.report.emulation.text import replay_basis
from netfate.report.lookup import find, named, series
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.user_app.records import FlowIncident, Side, incidents_of, log_of, sides_of
from netfate.report.wording import joined
from netfate.result import Label, ResultData
from netfate.units import readable_duration

_MAX_ROWS, _MAX_ERRORS = 300, 3
_ASSUMPTIONS = (
    "A flow is a pair of nodes, and is down while either direction is. A probe that takes over a second is lost.",
    "All figures are measured, once, on software switches on one machine. None comes from the model.",
    "Under the app the hosts use ARP. Under netfate's planes they know each other's addresses.",
)


def summarise(result: ResultData) -> Summary:
    sides, app = sides_of(result), result.metric("warm_up").labels["app"]
    tables = [_overview_table(result, sides), _incident_table(result, sides)]
    details = [_lost_flow_table(sides), _flow_table(sides), _port_table(result)]
    adjustments = (f"{row.labels['plane']}: {row.labels['text']}" for row in named(result, "adjustment"))
    return Summary(
        title=f"{result.scenario.get('title', 'The scenario')}: emulated under {app}",
        sentences=list(_answer(sides)),
        basis=replay_basis(result),
        decision=list(_points(result, sides)),
        tables=tables,
        details=[table for table in details if table.rows],
        assumptions=[*_ASSUMPTIONS, *adjustments],
    )


def has_failed(result: ResultData) -> bool:
    """Return whether the app left a flow down that had a path, or logged a traceback."""
    app = sides_of(result)[0]
    return bool(app.never_came_back or app.never_worked or named(result, "app_tracebacks"))


def log_text(result: ResultData) -> str:
    return "".join(f"== {printable(section.title)}\n{section.text}" for section in log_of(result))


def _subject(side: Side, sides: Sequence[Side]) -> str:
    return "the app" if side is sides[0] else side.name


def _answer(sides: Sequence[Side]) -> Iterator[str]:
    app = sides[0]
    for flows, fate in ((app.never_came_back, "never came back"), (app.never_worked, "never worked")):
        if flows:
            yield f"Under the app, {plural(len(flows), 'flow')} {fate}: {listing(flows, 5)}."
    if not (app.never_came_back or app.never_worked):
        yield "Under the app, every flow that has a path works at the end."
    longest = [
        f"{readable_duration(max(side.ended.values()))} under {_subject(side, sides)}" for side in sides if side.ended
    ]
    if longest:
        yield f"Of the outages that ended before the next incident, the longest took {joined(longest)}."
    if unhurt := [_subject(side, sides) for side in sides if not any(side.outages.values()) and not side.never_worked]:
        yield f"Under {joined(unhurt)}, no flow lost a probe while it had a path."


def _points(result: ResultData, sides: Sequence[Side]) -> Iterator[str]:
    """Yield the app's errors, and the incidents that left flows down."""
    if errors := named(result, "app_tracebacks"):
        count = plural(int(sum(row.value for row in errors)), "traceback")
        commonest = sorted(errors, key=lambda row: -row.value)[:_MAX_ERRORS]
        yield f"The app logged {count}, and ran on: {'; '.join(str(row.labels['error']) for row in commonest)}."
    for side in sides:
        if numbers := sorted({incident for incident, _ in side.still_down}):
            flows = plural(len({flow for _, flow in side.still_down}), "flow")
            incidents = f"incident{'s' * (len(numbers) > 1)} {listing(map(str, numbers), 8)}"
            advice = " If the app needs longer, leave it more time between incidents." if side is sides[0] else ""
            yield f"Under {_subject(side, sides)}, {flows} with a path stayed down after {incidents}.{advice}"


def _overview_table(result: ResultData, sides: Sequence[Side]) -> Table:
    def measured(label: str, name: str, **labels: Label) -> Row:
        return Row(label, [cell(find(result, name, plane=side.name, **labels)) for side in sides])

    def counted(label: str, count: Callable[[Side], int]) -> Row:
        return Row(label, [Cell(f"{count(side):,}") for side in sides])

    rows = [
        measured("downtime", "downtime", source="emulated"),
        counted("flows that never came back", lambda side: len(side.never_came_back)),
        counted("flows that never worked", lambda side: len(side.never_worked)),
        measured("noise floor", "noise_floor"),
        measured("probe interval", "probe_interval"),
        measured("length of the replay", "replay_time"),
    ]
    note = (
        "Downtime is that of the average flow in the replay, with the time for which it has no path. "
        "A plane's replay may skip time in which it loses nothing. "
        "An outage below the noise floor cannot be told from noise."
    )
    return Table("The replay", [side.name for side in sides], rows, note)


def _incident_table(result: ResultData, sides: Sequence[Side]) -> Table:
    def mean_outage(side: Side, number: int) -> Cell:
        if not (hit := [key for key, outage in side.outages.items() if key[0] == number and outage]):
            return Cell("-")
        mean, down = readable_duration(fmean(side.outages[key] for key in hit)), len(side.still_down.intersection(hit))
        flows = plural(len(hit), "flow")
        return Cell(f"over {mean}", f"{flows}, {down:,} still down") if down else Cell(mean, flows)

    rows, cut_off = [], series(result, "flows_cut_off", "incident", plane=sides[0].name)
    for incident in incidents_of(result)[:_MAX_ROWS]:
        count = int(cut_off[incident.number].value)
        label = f"{incident.number}: {incident.change}" + f" ({plural(count, 'flow')} without a path)" * (count > 0)
        rows.append(Row(label, [mean_outage(side, incident.number) for side in sides]))
    note = "The mean is over the flows that have a path and lose a probe. Those still down had not come back in time."
    return Table("Mean outage in each incident", [side.name for side in sides], rows, note)


def _lost_flow_table(sides: Sequence[Side]) -> Table:
    def fate(side: Side, flow: str) -> Cell:
        if flow in side.never_came_back:
            return Cell(f"down since incident {side.never_came_back[flow]}")
        return Cell("never worked" if flow in side.never_worked else "-")

    flows = dict.fromkeys(flow for side in sides for flow in (*side.never_came_back, *side.never_worked))
    rows = [Row(flow, [fate(side, flow) for side in sides]) for flow in flows]
    return Table("Flows that never came back or never worked", [side.name for side in sides], rows)


def _flow_table(sides: Sequence[Side]) -> Table:
    """Return the table of single flows' outages. If there are too many, it has the longest."""

    def outage(side: Side, key: FlowIncident) -> Cell:
        if key not in side.outages:
            return Cell("never worked")
        duration = readable_duration(side.outages[key])
        return Cell(f"over {duration}", "still down") if key in side.still_down else Cell(duration)

    hit = list(dict.fromkeys(key for side in sides for key, seconds in side.outages.items() if seconds))
    longest = sorted(hit, key=lambda key: -max(side.outages.get(key, 0) for side in sides))[:_MAX_ROWS]
    rows = [Row(f"{key[0]}: {key[1]}", [outage(side, key) for side in sides]) for key in sorted(longest)]
    note = "Each row is an incident and a flow that has a path. A flow that lost no probe on any side is left out."
    note += f" These are the {_MAX_ROWS} longest; metrics.csv has them all." if len(hit) > _MAX_ROWS else ""
    return Table("Each flow's outage", [side.name for side in sides], rows, note)


def _port_table(result: ResultData) -> Table:
    rows = [
        Row(
            str(port.labels["switch"]), [Cell(str(port.labels["datapath"])), cell(port), Cell(str(port.labels["peer"]))]
        )
        for port in sorted(named(result, "app_port"), key=lambda port: (int(port.labels["datapath"]), port.value))
    ]
    return Table("The switches as the app saw them", ["datapath id", "port", "leads to"], rows)
