"""The declarations of the metrics of a survival study."""

from netfate import formats
from netfate.metric_specs import COUNT, NUMBER, RATIO, SHARE, TIME, MetricSpec, MetricTable, Quantity

HOPS = Quantity("length", "hops", formats.two_decimals)

SURVIVAL_METRICS = MetricTable(
    "Survival",
    "These are the metrics of a [survival study](survival.md#what-is-measured). A point of a curve has the label "
    "`fer`, or `time` in seconds.",
    [
        MetricSpec("mttf", TIME, "Until the first server is cut off: in seconds, in mean lifetimes, and as a FER."),
        MetricSpec("nmttf", NUMBER, "Until the first server is cut off: in seconds, in mean lifetimes, and as a FER."),
        MetricSpec(
            "critical_fer",
            SHARE,
            "Until the first server is cut off: in seconds, in mean lifetimes, and as a FER.",
            format=formats.percent_three_digits,
        ),
        MetricSpec("min_cut_size", COUNT, "The fewest failures that can do so, and how many such sets there are."),
        MetricSpec("min_cut_count", COUNT, "The fewest failures that can do so, and how many such sets there are."),
        MetricSpec("mttf_approx", TIME, "The Burtin-Pittel approximation, and its relative error."),
        MetricSpec("nmttf_approx", NUMBER, "The Burtin-Pittel approximation, and its relative error."),
        MetricSpec("approx_error", RATIO, "The Burtin-Pittel approximation, and its relative error."),
        MetricSpec("asr", SHARE, "The accessible server ratio, and the server connectivity.", labels=("fer", "time")),
        MetricSpec("sc", SHARE, "The accessible server ratio, and the server connectivity.", labels=("fer", "time")),
        MetricSpec("all_accessible", SHARE, "The chance that no server is cut off.", labels=("fer", "time")),
        MetricSpec("rcr", SHARE, "The remaining capacity ratio.", labels=("fer", "time", "resource")),
        MetricSpec(
            "path_length",
            HOPS,
            "In links. `sources` is the size of the sample, if there is one.",
            labels=("fer", "time", "sources"),
        ),
        MetricSpec("elements", COUNT, "How many can fail, and how many of them are down."),
        MetricSpec("failed", COUNT, "How many can fail, and how many of them are down.", labels=("fer", "time")),
        MetricSpec(
            "elapsed_time", TIME, "When it is reached on average: in seconds, and in mean lifetimes.", labels=("fer",)
        ),
        MetricSpec(
            "normalized_time",
            NUMBER,
            "When it is reached on average: in seconds, and in mean lifetimes.",
            labels=("fer",),
        ),
        MetricSpec("servers", COUNT, "The equipment, and the gateway port density."),
        MetricSpec("switches", COUNT, "The equipment, and the gateway port density."),
        MetricSpec("gateways", COUNT, "The equipment, and the gateway port density."),
        MetricSpec("links", COUNT, "The equipment, and the gateway port density."),
        MetricSpec("switch_ports", COUNT, "The equipment, and the gateway port density."),
        MetricSpec("server_ports", COUNT, "The equipment, and the gateway port density."),
        MetricSpec("gpd", NUMBER, "The equipment, and the gateway port density."),
    ],
)
