"""The ranking of the cases, and the differences between the leading case and its rivals."""

from collections.abc import Callable, Mapping, Sequence

from netfate.result import Label, Metric
from netfate.runner.precision import difference_error, is_immaterial


def between(cases: Sequence[Mapping[str, Label]], key: str) -> dict[str, Label]:
    """Return the further label of a difference in `key`, if `versus` could name both a policy and a plane."""
    sort = {"policy": "policies", "plane": "planes"}.get(key)
    is_unclear = {case["policy"] for case in cases} & {case.get("plane") for case in cases}
    return {"between": sort} if sort and is_unclear else {}


def rank(find: Callable[[str], Metric | None]) -> tuple[float, ...]:
    """Return the key by which the best case sorts first. `find` returns the case's row of a metric.

    A case is better if it meets the deadline more often, or else finishes more often, or else sooner. If no run
    finishes, it is better if it serves more tasks.
    """
    names = ("deadline_met", "service_reliability", "completion_time", "tasks_served")
    met, finished, time, served = (row.value if (row := find(name)) else 0.0 for name in names)
    return -met, -finished, time, -served


def difference_errors(metrics: Sequence[Metric], precision: float) -> list[tuple[float, str]]:
    """Return the relative error of each difference that decides between the leading case and another.

    That is the difference in how often they succeed. If it is too small to matter, the difference in time counts too.
    """
    rows = {(row.name, frozenset(row.labels.items())): row for row in metrics}

    def find(name: str, labels: dict[str, Label]) -> Metric | None:
        return rows.get((name, frozenset(labels.items())))

    def time_of(case: dict[str, Label]) -> float:
        return time.value if (time := find("completion_time", case)) else 0.0

    has_deadline = any(row.name == "deadline_met" for row in metrics)
    success, gain = (
        ("deadline_met", "deadline_difference") if has_deadline else ("service_reliability", "reliability_difference")
    )
    cases = [row for row in metrics if row.name == success and row.labels.keys() <= {"policy", "plane"}]
    leader = min(cases, key=lambda row: rank(lambda name: find(name, dict(row.labels))))
    best, errors = dict(leader.labels), []
    for other in (dict(row.labels) for row in cases):
        if len(differing := [key for key in best if best[key] != other[key]]) != 1:
            continue
        key, sort = differing[0], between([row.labels for row in cases], differing[0])
        pairs = (best | {"versus": other[key]} | sort, other | {"versus": best[key]} | sort)
        gap, delay = (find(name, pairs[0]) or find(name, pairs[1]) for name in (gain, "completion_difference"))
        if gap and gap.method != "bound" and not is_immaterial(gap, 1 - leader.value, precision):
            errors.append((difference_error(gap, 1 - leader.value, precision), gap.name))
        elif delay:
            errors.append((difference_error(delay, time_of(best), precision), delay.name))
    return errors
