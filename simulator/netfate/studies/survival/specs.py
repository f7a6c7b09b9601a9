"""The declarations of the metrics of a survival study."""

from netfate import formats
from netfate.metric_specs import COUNT, NUMBER, RATIO, SHARE, TIME, MetricSpec, MetricTable, Quantity

HOPS = Quantity("length", "hops", formats.two_decimals)

_POINT = ("fer", "time")

_OF_RELIABLE_PHASE = [
    MetricSpec(
        "mttf",
        TIME,
        "The mean time until the first server is cut off. It needs faults in the scenario and a random order. It is "
        "left out if some run never cuts a server off.",
    ),
    MetricSpec(
        "nmttf",
        NUMBER,
        "The normalized MTTF: the mean time until the first server is cut off, divided by the mean lifetime of the "
        "elements. If the scenario has no faults, the lifetimes are exponential. It is left out for a targeted order, "
        "if an element has no mean lifetime from a failure rule, or if some run never cuts a server off.",
    ),
    MetricSpec(
        "critical_fer",
        SHARE,
        "The mean FER at the moment when the first server is cut off. It is left out if some run never cuts a server "
        "off.",
        format=formats.percent_three_digits,
    ),
    MetricSpec(
        "min_cut_size",
        COUNT,
        "The smallest number of elements whose failure cuts a server off. An element counts once with all its spares. "
        "It is left out if no set of the elements does so, if anything can be down or cut off from the start, or if "
        "finding it would take too long.",
    ),
    MetricSpec(
        "min_cut_count",
        COUNT,
        "The number of min-cuts: the sets of `min_cut_size` elements whose failure cuts a server off. It is left out "
        "if counting them would take too long.",
    ),
    MetricSpec(
        "single_points",
        COUNT,
        "The number of single failures that can cut a server off. `of` is `elements` for nodes and links that one "
        "failure of a unit or part takes down, `strikes` for risk groups, or `events` for the instants of events and "
        "of a log. `such_as` names the first such group or instant. The rows exist only with spares, risk groups or "
        "events. They are left out if anything can be down or cut off from the start, or if counting would take too "
        "long.",
        labels=("of", "such_as"),
    ),
    MetricSpec(
        "mttf_approx",
        TIME,
        "The [Burtin-Pittel approximation](survival.md#min-cuts-and-the-approximation) of `mttf`, from the size and "
        "the number of the min-cuts. All the elements must fail independently, with the same exponential or Weibull "
        "distribution.",
    ),
    MetricSpec(
        "nmttf_approx",
        NUMBER,
        "The Burtin-Pittel approximation of `nmttf`: the approximate MTTF divided by the mean lifetime.",
    ),
    MetricSpec(
        "approx_error",
        RATIO,
        "The relative error of the Burtin-Pittel approximation: the absolute value of 1 - `nmttf_approx` / `nmttf`.",
    ),
]

_OF_CURVES = [
    MetricSpec(
        "asr",
        SHARE,
        "The accessible server ratio: the mean share of all servers that work and have a path to a gateway.",
        labels=_POINT,
    ),
    MetricSpec(
        "sc",
        SHARE,
        "The server connectivity: the mean share of the pairs of accessible servers that have a path between them. A "
        "run with fewer than two accessible servers counts as 0.",
        labels=_POINT,
    ),
    MetricSpec("all_accessible", SHARE, "The probability that no server is cut off.", labels=_POINT),
    MetricSpec(
        "rcr",
        SHARE,
        "The remaining capacity ratio: the mean share of a `resource`, such as `cpu`, that is on accessible servers. "
        "It needs `capacities`.",
        labels=(*_POINT, "resource"),
    ),
    MetricSpec(
        "path_length",
        HOPS,
        "The number of links on a shortest path between two accessible servers. It is averaged over the pairs that "
        "have a path, and then over the runs that have such a pair. It needs `paths`. If the paths are measured from "
        "a sample of the servers, `sources` is the size of the sample.",
        labels=(*_POINT, "sources"),
    ),
    MetricSpec("elements", COUNT, "The number of elements that can fail, and of which the FER is a share."),
    MetricSpec(
        "failed",
        COUNT,
        "The mean number of these elements that are down. It can be above FER * `elements` if several elements fail "
        "at once, and below it if some never fail.",
        labels=_POINT,
    ),
    MetricSpec(
        "elapsed_time",
        TIME,
        "The mean time at which a FER is reached. It needs faults in the scenario and a random order. It is left out "
        "for a FER that some run never reaches.",
        labels=("fer",),
    ),
    MetricSpec(
        "normalized_time",
        NUMBER,
        "The mean time at which a FER is reached, divided by the mean lifetime of the elements. If the scenario has "
        "no faults, it is the exact value for exponential lifetimes. It is left out for a targeted order, if an "
        "element has no mean lifetime from a failure rule, or for a FER that some run never reaches.",
        labels=("fer",),
    ),
]

_OF_EQUIPMENT = [
    MetricSpec("servers", COUNT, "The number of servers in the network."),
    MetricSpec("switches", COUNT, "The number of switches in the network, including the gateways."),
    MetricSpec("gateways", COUNT, "The number of gateways in the network."),
    MetricSpec("links", COUNT, "The number of links in the network."),
    MetricSpec("switch_ports", COUNT, "The number of link ends that are at switches."),
    MetricSpec("server_ports", COUNT, "The number of link ends that are at servers."),
    MetricSpec(
        "gpd",
        NUMBER,
        "The gateway port density: the number of links between a gateway and a node that is not a gateway, divided by "
        "the number of servers.",
    ),
]

SURVIVAL_METRICS = MetricTable(
    "Survival",
    "These are the metrics of a [survival study](survival.md#what-is-measured). The elements are the nodes and links "
    "that the study lets fail, and the FER is the share of them that are down. A server is cut off if it is down or "
    "has no path to a gateway. A point of a curve has the label `fer`, or `time` in seconds.",
    [*_OF_RELIABLE_PHASE, *_OF_CURVES, *_OF_EQUIPMENT],
)
