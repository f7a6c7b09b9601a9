"""Finding things in a result, and saying them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from string import ascii_lowercase

from netfate.errors import plural
from netfate.report.summary import cell
from netfate.result import Label, Metric, ResultData
from netfate.units import DURATION


def find(result: ResultData, name: str, **labels: Label) -> Metric | None:
    """The metric with exactly these labels."""
    return next((m for m in result.metrics if m.name == name and m.labels == labels), None)


def series(result: ResultData, name: str, along: str, **labels: Label) -> dict[Label, Metric]:
    """The metrics that have these labels and one more, by that one."""
    found = (m for m in result.metrics if m.name == name and along in m.labels)
    return {m.labels[along]: m for m in found if m.labels == {**labels, along: m.labels[along]}}


def has_study(result: ResultData) -> bool:
    """A fit and a comparison have none."""
    return "fit" not in result.scenario and "compare" not in result.scenario


def planes_of(result: ResultData) -> list[str]:
    """Those whose flows were measured."""
    found = (m.labels for m in result.metrics if "plane" in m.labels and "policy" not in m.labels)
    return list(dict.fromkeys(str(labels["plane"]) for labels in found))


def kind_of(result: ResultData, plane: str) -> str:
    return result.scenario["planes"][plane]["kind"]


def real_planes(result: ResultData) -> list[str]:
    """The planes that are not ideal, if there are any."""
    planes = planes_of(result)
    return [plane for plane in planes if kind_of(result, plane) != "ideal"] or planes


def rivals_of(result: ResultData) -> list[str]:
    """The planes to compare: ideal ones count only if there is nothing else to compare with."""
    real = real_planes(result)
    return real if len(real) > 1 else planes_of(result)


def to_compare(result: ResultData, ranking: Sequence[str]) -> list[str]:
    """Those to set the best against in words: the first listed, as the present one, the next best, and the worst."""
    return [plane for plane in dict.fromkeys([rivals_of(result)[0], *ranking[1:2], ranking[-1]]) if plane != ranking[0]]


def has_intervals(result: ResultData) -> bool:
    return result.scenario.get("runs") != 1 and any(m.low is not None for m in result.metrics)


def basis(result: ResultData, of_what: str) -> str:
    intervals = " Under each figure is its 95% interval." if has_intervals(result) else ""
    runs = int(done.value) if (done := find(result, "runs")) else result.scenario["runs"]
    return f"{plural(runs, 'run')} of {of_what}, seed {result.scenario['seed']}.{intervals}"


def negated(metric: Metric) -> Metric:
    low, high = (None if end is None else 0 - end for end in (metric.high, metric.low))
    return replace(metric, value=0 - metric.value, low=low, high=high)


def difference(
    result: ResultData, name: str, plane: str, versus: str, of: str = "plane", /, **labels: Label
) -> Metric | None:
    """One plane's figure less the other's, whichever way round the result has it. `of` may name another label."""
    other_way = find(result, name, **{of: versus}, versus=plane, **labels)
    return negated(other_way) if other_way else find(result, name, **{of: plane}, versus=versus, **labels)


def is_clear(gap: Metric) -> bool:
    """Whether it is above 0, and its interval too."""
    return gap.value > 0 and (gap.low is None or gap.low > 0)


def winner(result: ResultData, name: str, sign: int) -> str | None:
    """The plane whose differences from all its rivals clearly have this sign."""

    def beats(plane: str, other: str) -> bool:
        gap = difference(result, name, *(plane, other)[::sign])
        return gap is not None and is_clear(gap)

    rivals = rivals_of(result)
    found = [plane for plane in rivals if all(beats(plane, other) for other in rivals if other != plane)]
    return found[0] if found and len(rivals) > 1 and result.scenario["runs"] > 1 else None


def with_interval(metric: Metric) -> str:
    value, interval = cell(metric)
    return f"{value} (95% interval: {interval})" if " to " in interval else value


def spoken(duration: str) -> str:
    """`1y` as `1 year`."""
    number = duration.rstrip(ascii_lowercase)
    unit = duration.removeprefix(number)
    word = {"y": "year", "d": "day", "h": "hour"}.get(unit)
    return plural(int(number), word) if word else f"{number} {unit}"


def seconds(timeout: Label) -> str:
    return spoken(DURATION.write(float(timeout)))


def joined(words: Sequence[str], last: str = "and") -> str:
    """`a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def verdict(best: str, excess: Mapping[str, Metric], more: str, fewer: str) -> str:
    """Whether the choice of plane matters, from what each other plane loses beyond the one that is best in all.

    `more` and `fewer` are what to say of a plane, with a gap for the amount.
    """
    clear = [f"{plane} {more.format(cell(gap).value)}" for plane, gap in excess.items() if is_clear(gap)]
    clear += [f"{p} {fewer.format(cell(negated(gap)).value)}" for p, gap in excess.items() if is_clear(negated(gap))]
    if not clear:
        some = any(gap.value for gap in excess.values())
        return f"the planes {'do not clearly differ' if some else 'are the same in these runs'}."
    alike = [plane for plane, gap in excess.items() if not (is_clear(gap) or is_clear(negated(gap)))]
    return (
        f"it matters. Against {best}, {'; '.join(clear)}."
        + f" These runs do not tell {joined(alike)} from {best}." * bool(alike)
    )


def by_timeout(verdicts: Mapping[float, str]) -> Iterator[str]:
    for text, alike in groupby(verdicts, verdicts.__getitem__):
        yield f"To a service that times out after {joined([seconds(timeout) for timeout in alike], 'or')}, {text}"
