"""The declarations of the metrics of a fit."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, NUMBER, POSITION, SHARE, TIME, MetricSpec, MetricTable

FIT_METRICS = MetricTable(
    "Fit",
    "These are the metrics of a [fit](files.md#fitting). `of` is `lifetime` or `repair`, and `group` is a value of "
    "the column `--by`.",
    [
        MetricSpec(
            "shape",
            NUMBER,
            "A lognormal's shape is its sigma, and its scale the median.",
            labels=("of", "law", "group"),
        ),
        MetricSpec(
            "scale", TIME, "A lognormal's shape is its sigma, and its scale the median.", labels=("of", "law", "group")
        ),
        MetricSpec(
            "mean", TIME, "A lognormal's shape is its sigma, and its scale the median.", labels=("of", "law", "group")
        ),
        MetricSpec("rank", POSITION, "With densities in 1/s.", labels=("of", "law", "group")),
        MetricSpec("aic", NUMBER, "With densities in 1/s.", labels=("of", "law", "group")),
        MetricSpec("log_likelihood", NUMBER, "With densities in 1/s.", labels=("of", "law", "group")),
        MetricSpec("events", COUNT, "How many durations ended, and how many had not.", labels=("of", "group")),
        MetricSpec("censored", COUNT, "How many durations ended, and how many had not.", labels=("of", "group")),
        MetricSpec(
            "ended_by",
            SHARE,
            "The points of the probability plot.",
            labels=("of", "group"),
            details=("time",),
            format=formats.plain,
        ),
        MetricSpec("downtime", TIME, "Of a log; the first two are summed over its elements.", labels=("group",)),
        MetricSpec("outages", COUNT, "Of a log; the first two are summed over its elements.", labels=("group",)),
        MetricSpec("availability", SHARE, "Of a log; the first two are summed over its elements.", labels=("group",)),
        MetricSpec("elements", COUNT, "How many were watched, and for how long."),
        MetricSpec("observed_time", TIME, "How many were watched, and for how long."),
        MetricSpec("strikes", COUNT, "Of a suggested group.", labels=("risk_group",)),
        MetricSpec("hit", SHARE, "Of a suggested group.", labels=("risk_group",), format=formats.plain),
        MetricSpec("strike_repair", TIME, "Of a suggested group.", labels=("risk_group",)),
        MetricSpec("group_member", FLAG, "1.", labels=("risk_group", "group"), details=("element",)),
    ],
)
