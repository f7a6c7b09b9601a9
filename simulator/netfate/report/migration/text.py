"""What the result of a migration study says."""

from collections.abc import Iterator

from netfate.errors import plural
from netfate.formats import percent
from netfate.report.advice import text as advice
from netfate.report.lookup import difference, find, is_clear, series
from netfate.report.planes import (
    FLOW_ASSUMPTIONS,
    by_timeout,
    kind_of,
    planes_of,
    real_planes,
    rivals_of,
    to_compare,
    verdict,
    winner,
)
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.wording import basis, spoken, spoken_seconds, with_interval
from netfate.result import Label, Metric, ResultData

LEVEL = 0.05
_MOST_ROWS = 100


def summarise(result: ResultData) -> Summary:
    study, ranking = result.scenario["study"], _ranked(result, rivals_of(result))
    in_order = f"From most probes delivered to fewest, the planes rank: {', '.join(ranking)}."
    return Summary(
        title=result.scenario.get("title", "Migration study"),
        ranking=in_order if len(ranking) > 3 else "",
        sentences=list(_answer(result, ranking)),
        basis=basis(result, f"{plural(study['steps'], 'step')}, {spoken(study['interval'])} apart"),
        decision=[*_decision(result, ranking), *advice.decision(result), *advice.offer(result)],
        tables=[_of_planes(result), _by_timeout(result), *advice.tables(result)],
        assumptions=FLOW_ASSUMPTIONS,
        winner=winner(result, "reliability_difference", 1),
        details=[_by_step(result), *(_tests(result, ranking[0], other) for other in ranking[1:]), _damage(result)],
    )


def headline(result: ResultData) -> dict[str, dict[str, Metric]]:
    titles = {"reliability": "probes delivered", "late": "probes late"}
    return {title: {p: result.metric(name, plane=p) for p in planes_of(result)} for name, title in titles.items()}


def _ranked(result: ResultData, planes: list[str]) -> list[str]:
    """The best first. The other time-outs break a tie."""

    def losses(plane: str) -> tuple[float, float]:
        late = series(result, "late_within", "timeout", plane=plane)
        return result.metric("late", plane=plane).value, sum(metric.value for metric in late.values())

    return sorted(planes, key=losses)


def _answer(result: ResultData, ranking: list[str]) -> Iterator[str]:
    best, within = ranking[0], f"Within {spoken(result.scenario['study']['timeout'])}"
    for other in to_compare(result, ranking):
        gap = difference(result, "reliability_difference", best, other)
        assert gap
        if is_clear(gap):
            yield f"{within}, {best} is ahead of {other} by {with_interval(gap)} of all probes."
        elif gap.value:
            yield f"{within}, these runs cannot tell {best} from {other}: {best} leads by {with_interval(gap)}."
        else:
            yield f"{within}, {best} and {other} deliver the same share of the probes in these runs."
    plane = _ranked(result, real_planes(result))[-1]
    delivered = result.metric("reliability", plane=plane)
    yield f"Under {plane}, {with_interval(delivered)} of the probes are delivered."
    if (lost := result.metric("npidr", plane=plane).value) and kind_of(result, plane) != "ideal":
        share = min(result.metric("unreachable").value / lost, 1)
        yield f"Of those that are lost, {percent(share, 1)} have no path, which no control plane can mend."


def _decision(result: ResultData, ranking: list[str]) -> Iterator[str]:
    if len(ranking) < 2:
        return
    (best, *others), verdicts = ranking, {}
    for timeout in series(result, "late_within", "timeout", plane=best):
        gaps = {p: difference(result, "reliability_difference_within", best, p, timeout=timeout) for p in others}
        words = "loses a further {} of all probes", "delivers a further {} of all probes"
        verdicts[float(timeout)] = verdict(best, {plane: gap for plane, gap in gaps.items() if gap}, *words)
    yield from by_timeout(verdicts)
    other = to_compare(result, ranking)[0]
    if adjusted := _paired(result, "holm_p_value", best, other):
        raw, steps = _paired(result, "p_value", best, other), result.scenario["study"]["steps"]
        before, after = (sum(metric.value <= LEVEL for metric in found.values()) for found in (raw, adjusted))
        yield (
            f"The paired tests tell {best} from {other} at {before} of {plural(steps, 'step')}, "
            f"and at {after} after Holm's adjustment."
        )


def _paired(result: ResultData, name: str, first: str, second: str) -> dict[Label, Metric]:
    """By step, whichever way round the result has the two planes."""
    found = series(result, name, "step", plane=first, versus=second)
    return found or series(result, name, "step", plane=second, versus=first)


def _of_planes(result: ResultData) -> Table:
    planes = planes_of(result)

    def row(label: str, name: str, is_part: bool = False) -> Row:
        return Row(label, [cell(find(result, name, plane=plane) or find(result, name)) for plane in planes], is_part)

    rows = [
        row("delivered, R", "reliability"),
        row("lost, NPIDR", "npidr"),
        row("unreachable", "unreachable", True),
        row("late", "late", True),
        row("lost in a step, EPND", "epnd"),
        row("steps with loss, PPoPL", "ppopl"),
    ]
    note = "Unreachable: no path exists at any time within the time-out. Late: one does, but the routes do not take it."
    return Table("Probes, over all steps", planes, rows, note)


def _by_timeout(result: ResultData) -> Table:
    planes = real_planes(result)
    late = [series(result, "late_within", "timeout", plane=plane) for plane in planes]
    rows = [Row(spoken_seconds(timeout), [cell(own[timeout]) for own in late]) for timeout in late[0]]
    return Table("Late, by time-out", planes, rows)


def _over_steps(title: str, columns: dict[str, dict[Label, Metric]], note: str = "") -> Table:
    steps = list(next(iter(columns.values())))
    if len(steps) > _MOST_ROWS:
        note = f"{note} Only some steps are shown; metrics.csv has them all.".strip()
    shown = steps[:: (len(steps) - 1) // _MOST_ROWS + 1]
    return Table(
        title, list(columns), [Row(f"step {s}", [cell(own.get(s)) for own in columns.values()]) for s in shown], note
    )


def _by_step(result: ResultData) -> Table:
    columns = {plane: series(result, "reliability", "step", plane=plane) for plane in planes_of(result)}
    return _over_steps("Probes delivered at each step, R(t)", columns)


def _tests(result: ResultData, first: str, second: str) -> Table:
    names = {
        "difference": "reliability_difference",
        "effect size": "effect_size",
        "p": "p_value",
        "p after Holm": "holm_p_value",
    }
    columns = {title: found for title, name in names.items() if (found := _paired(result, name, first, second))}
    labels = columns["difference"][1].labels
    note = "The paired t-test over the runs. The effect size is the mean difference over its standard deviation."
    return _over_steps(f"{labels['plane']} minus {labels['versus']}", columns, note * ("p" in columns))


def _damage(result: ResultData) -> Table:
    names = {"links down": "failed_links", "components": "components", "nodes in the largest": "largest_component"}
    return _over_steps(
        "What is left of the network", {title: series(result, name, "step") for title, name in names.items()}
    )
