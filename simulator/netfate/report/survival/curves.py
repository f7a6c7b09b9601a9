"""The curves of a survival study: its metrics as functions of the FER or of time."""

from typing import Literal, NamedTuple

from netfate.result import Metric, ResultData

_TITLES = {
    "asr": "accessible servers",
    "sc": "server connectivity",
    "all_accessible": "all accessible",
    "rcr": "remaining",
    "path_length": "path length",
}
"""The title of each metric that forms a curve, in the order in which the report shows them."""

Along = Literal["fer", "time"]
"""The label that gives the points of a curve."""
Points = dict[float, Metric]
"""The rows of one curve by their FER or time, in rising order."""


class Curve(NamedTuple):
    """The key of a curve: the name of its metric, and for `rcr` also its resource."""

    metric: str
    resource: str = ""

    @property
    def title(self) -> str:
        return f"{_TITLES[self.metric]} {self.resource}".strip()


ASR, SC, ALL_ACCESSIBLE, PATH_LENGTH = Curve("asr"), Curve("sc"), Curve("all_accessible"), Curve("path_length")


def curves(result: ResultData, along: Along) -> dict[Curve, Points]:
    """Return the result's curves in the order of `_TITLES`, with the resources in the order of the scenario."""
    points: dict[Curve, Points] = {}
    for metric in result.metrics:
        if metric.name in _TITLES and along in metric.labels:
            curve = Curve(metric.name, str(metric.labels.get("resource", "")))
            points.setdefault(curve, {})[float(metric.labels[along])] = metric
    resources = _listed_resources(result)

    def position(curve: Curve) -> tuple[int, int, str]:
        among_resources = resources.index(curve.resource) if curve.resource in resources else len(resources)
        return list(_TITLES).index(curve.metric), among_resources, curve.resource

    return {curve: dict(sorted(points[curve].items())) for curve in sorted(points, key=position)}


def _listed_resources(result: ResultData) -> list[str]:
    """Return the resources that the scenario lists. A named mix lists none, so its resources are sorted by name."""
    capacities = result.scenario["study"].get("capacities") or {}
    mix = capacities.get("mix")
    return list(map(str, mix[0]["has"] if isinstance(mix, list) else capacities.get("attributes") or ()))
