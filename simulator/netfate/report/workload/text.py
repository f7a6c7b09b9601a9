"""What the result of a workload study says."""

from collections.abc import Iterator

from netfate.errors import plural
from netfate.report.lookup import difference, find, is_clear, series
from netfate.report.summary import Cell, Row, Summary, Table, cell
from netfate.report.wording import basis, joined, spoken, with_interval
from netfate.result import Label, Metric, ResultData

Labels = dict[str, Label]

_FIGURES = {
    "service_reliability": "service reliability",
    "hybrid_reliability": "by the hybrid method",
    "tasks_served": "tasks served",
    "deadline_met": "deadline met",
    "completion_time": "completion time",
    "unfinished": "still waiting at the end",
    "tasks_moved": "tasks moved",
    "tasks_returned": "tasks that came back",
}
_DIFFERENCES = {
    "reliability_difference": "reliability",
    "served_difference": "tasks served",
    "deadline_difference": "deadline met",
    "completion_difference": "completion time",
}
_TWINS = {"independent": "each server as likely to fail", "spread": "as many failures, spread over all servers"}
_ASSUMPTIONS = (
    "Tasks are independent of one another, and a server's task times are independent draws from its law.",
    "Servers know one another's loads exactly, and hear of failures only by notices.",
    "A batch survives its sender, and travels back from a dead receiver. Batches do not compete for links.",
    "The intervals cover chance alone. They do not cover wrong failure rates or task times.",
)
_MANY = 50


def cases_of(result: ResultData) -> list[Labels]:
    """Each policy under each plane, with the failures as given."""
    return [
        dict(m.labels)
        for m in result.metrics
        if m.name == "service_reliability" and m.labels.keys() <= {"policy", "plane"}
    ]


def name_of(labels: Labels) -> str:
    under = f" under {labels['plane']}" if "plane" in labels else ""
    return f"{labels['policy']}{under}" + (f", {labels['failures']}" if "failures" in labels else "")


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    def figures(name: str, **more: Label) -> dict[str, Metric]:
        return {name_of(case): metric for case in cases_of(result) if (metric := find(result, name, **case, **more))}

    found = {"service reliability": figures("service_reliability")}
    found |= {
        f"with independent failures, {meaning}": figures("service_reliability", failures=twin)
        for twin, meaning in _TWINS.items()
    }
    found["completion time"] = figures("completion_time")
    return {title: own for title, own in found.items() if own}


def _ranked(result: ResultData) -> list[Labels]:
    def merit(case: Labels) -> tuple[float, float]:
        time = find(result, "completion_time", **case)
        chance = find(result, "deadline_met", **case) or result.metric("service_reliability", **case)
        return -chance.value, time.value if time else 0

    return sorted(cases_of(result), key=merit)


def summarise(result: ResultData) -> Summary:
    ranked, starts = _ranked(result), series(result, "initial_tasks", "server")
    job = f"{plural(int(sum(m.value for m in starts.values())), 'task')} on {plural(len(starts), 'server')}"
    return Summary(
        title=result.scenario.get("title", "Workload study"),
        sentences=list(_answer(result, ranked[0])),
        basis=basis(result, job),
        decision=[*_against(result, ranked), *_correlation(result, ranked[0]), *_searched(result)],
        tables=[table for table in (_of_cases(result), _of_twins(result)) if table.rows],
        winner=None,
        details=[table for table in (_differences(result), _moves(result), _start(starts)) if table.rows],
        assumptions=_ASSUMPTIONS,
    )


def _share_of_runs(metric: Metric) -> str:
    return {0: "no run", 1: "every run"}.get(metric.value, f"{with_interval(metric)} of the runs")  # type: ignore[call-overload]


def _answer(result: ResultData, best: Labels) -> Iterator[str]:
    done, served = (result.metric(name, **best) for name in ("service_reliability", "tasks_served"))
    how = f"With {name_of(best)}, the best here, the" if len(cases_of(result)) > 1 else "The"
    if not done.value:
        yield f"The job finished in no run. {how} share of its tasks served is {with_interval(served)}."
        return
    yield (
        f"{how} job finishes in {_share_of_runs(done)}, after "
        f"{cell(result.metric('completion_time', **best)).value} on average."
    )
    if met := find(result, "deadline_met", **best):
        deadline = spoken(result.scenario["study"]["deadline"])
        yield f"It meets the deadline of {deadline} in {_share_of_runs(met)}."


def _against(result: ResultData, ranked: list[Labels]) -> Iterator[str]:
    """The best, against each case that differs from it in the policy alone or in the plane alone."""
    best, alike = ranked[0], []
    judged, verb = (
        ("deadline", "meets the deadline") if find(result, "deadline_met", **best) else ("reliability", "finishes")
    )
    for other in ranked[1:]:
        if len(keys := [key for key in best if best[key] != other[key]]) > 1:
            continue
        same = {key: label for key, label in best.items() if key != keys[0]}
        gain, later = (
            difference(result, name, str(first[keys[0]]), str(second[keys[0]]), keys[0], **same)
            for name, first, second in ((f"{judged}_difference", best, other), ("completion_difference", other, best))
        )
        if gain and is_clear(gain):
            yield f"With {name_of(other)} it {verb} in {with_interval(gain)} fewer of the runs."
        elif later and is_clear(later):
            yield f"With {name_of(other)} it {verb} about as often, but takes {with_interval(later)} longer."
        else:
            alike.append(name_of(other))
    if alike:
        yield f"These runs do not show it to be better than {joined(alike)}."


def _correlation(result: ResultData, best: Labels) -> Iterator[str]:
    for twin, meaning in _TWINS.items():
        if gap := find(result, "reliability_difference", **best, failures=twin, versus="correlated"):
            is_unclear = not gap.value or (gap.low is not None and gap.high is not None and gap.low <= 0 <= gap.high)
            effect = "does not clearly change" if is_unclear else "lowers" if gap.value > 0 else "raises"
            other = cell(result.metric("service_reliability", **best, failures=twin)).value
            yield f"Correlation {effect} its reliability, against the {other} of independent failures with {meaning}."


def _searched(result: ResultData) -> Iterator[str]:
    for case in cases_of(result):
        if instant := find(result, "optimal_instant", **case):
            moves = [f"{m.value:,} from {m.labels['from']} to {m.labels['to']}" for m in _moves_of(result, case)]
            what = joined(moves) if len(moves) <= 3 else f"tasks between {len(moves):,} pairs of servers"
            yield (
                f"{name_of(case)} moves {what} at {cell(instant).value}."
                if moves
                else f"{name_of(case)} moves nothing."
            )


def _moves_of(result: ResultData, case: Labels) -> list[Metric]:
    found = (m for m in result.metrics if m.name == "optimal_move")
    return [m for m in found if m.labels == case | {"from": m.labels["from"], "to": m.labels["to"]}]


def _of_cases(result: ResultData) -> Table:
    cases, rows = cases_of(result), []
    for name, title in _FIGURES.items():
        if any(found := [find(result, name, **case) for case in cases]):
            rows.append(Row(title, list(map(cell, found)), is_part=name == "hybrid_reliability"))
    reasons: dict[Label, list[str]] = {}
    for metric in (m for m in result.metrics if m.name == "hybrid_applies"):
        reasons.setdefault(metric.labels["reason"], []).append(str(metric.labels["policy"]))
    note = "The job is reliable if every task is served. The completion time is that of the runs in which it is."
    note += "".join(f" The hybrid method does not apply to {joined(own)}: {why}." for why, own in reasons.items())
    return Table("The job", list(map(name_of, cases)), rows, note)


def _of_twins(result: ResultData) -> Table:
    cases, rows = cases_of(result), []
    for twin in _TWINS:
        if any(found := [find(result, "service_reliability", **case, failures=twin) for case in cases]):
            rows.append(Row(twin, list(map(cell, found))))
    note = " ".join(f"{twin.capitalize()}: {meaning}." for twin, meaning in _TWINS.items())
    return Table("Reliability without correlation", list(map(name_of, cases)), rows, note)


def _differences(result: ResultData) -> Table:
    names = [name for name in _DIFFERENCES if any(m.name == name for m in result.metrics)]
    rows = [
        Row(
            f"{name_of(dict(m.labels))} minus {m.labels['versus']}",
            [cell(find(result, name, **m.labels)) for name in names],
        )
        for m in result.metrics
        if m.name == "reliability_difference"
    ]
    note = "All meet the same faults and tasks, so their differences are known far better than their totals."
    return Table("Paired differences", [_DIFFERENCES[name] for name in names], rows[: 2 * _MANY], note)


def _moves(result: ResultData) -> Table:
    rows = [
        Row(f"{name_of(case)}: {m.labels['from']} to {m.labels['to']}", [cell(m)])
        for case in cases_of(result)
        for m in _moves_of(result, case)
    ]
    return Table(
        "The moves that the search found",
        ["tasks"],
        rows[:_MANY],
        f"Up to {_MANY} are shown; metrics.csv has them all.",
    )


def _start(starts: dict[Label, Metric]) -> Table:
    rows = [Row(str(server), [Cell(f"{metric.value:,}")]) for server, metric in starts.items() if metric.value]
    return Table("Where the tasks start", ["tasks"], rows if len(rows) <= _MANY else [])
