"""The lookup of groups, rankings and members in the result of a fit."""

from netfate.report.lookup import series
from netfate.result import Label, ResultData

Group = dict[str, Label]
"""The labels of a group: `{"group": name}`, or no label for the whole file."""

KINDS = ("lifetime", "repair")
"""The values of the label `of`."""


def groups_of(result: ResultData) -> list[Group]:
    """Return the whole file, and then the groups in order of name."""
    names = {metric.labels["group"] for metric in result.metrics if "group" in metric.labels}
    return [{}, *({"group": name} for name in sorted(names, key=str))]


def ranked(result: ResultData, **labels: Label) -> list[str]:
    """Return the names of the distributions that were fitted to one sample, with the best first."""
    ranks = series(result, "rank", "law", **labels)
    return [str(name) for name in sorted(ranks, key=lambda name: ranks[name].value)]


def members_of(result: ResultData, **labels: Label) -> list[str]:
    """Return the elements of a group or of a suggested risk group, in order of name."""
    return sorted(map(str, series(result, "group_member", "element", **labels)))
