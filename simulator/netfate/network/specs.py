"""The declarations of the metrics that describe a network."""

from netfate.metric_specs import COUNT, MetricSpec, MetricTable

_DEFINITIONS = {
    "nodes": "The number of nodes.",
    "links": "The number of links. Each parallel link counts.",
    "servers": "The number of servers.",
    "switches": "The number of nodes that are not servers.",
    "components": "The number of connected components.",
    "bridges": "The number of cut edges: links whose failure alone splits a connected component.",
    "single_points_of_failure": "The number of nodes whose failure alone separates other nodes from each other.",
}

NETWORK_METRICS = MetricTable(
    "Inspect",
    "`netfate inspect --json` gives these metrics for each file. For a very large network it leaves out the last two.",
    [MetricSpec(name, COUNT, definition, labels=("file",)) for name, definition in _DEFINITIONS.items()],
)
