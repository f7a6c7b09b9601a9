"""The declarations of the metrics of advice."""

from netfate.metric_specs import POSITION, TIME, MetricSpec, MetricTable

ADVICE_METRICS = MetricTable(
    "Advice",
    "[Advice](advice.md) adds these metrics. Its downtimes are the avoidable downtime of the average flow in one run.",
    [
        MetricSpec(
            "controller_site",
            POSITION,
            "Where each of so many controllers should sit; the value is its place in the order of preference. Without "
            "`controllers`: as given.",
            labels=("plane", "controllers", "controller", "site"),
        ),
        MetricSpec(
            "placement_downtime",
            TIME,
            "With them there. Without `controllers`: as given.",
            labels=("plane", "controllers"),
        ),
        MetricSpec("placement_saving", TIME, "How much less that is than as given.", labels=("plane", "controllers")),
        MetricSpec("upgrade_rank", POSITION, "Its place in the order of upgrades, from 1.", labels=("switch",)),
        MetricSpec(
            "upgrade_downtime",
            TIME,
            "With so many upgraded, and how much less that is than with none.",
            labels=("upgraded",),
        ),
        MetricSpec(
            "upgrade_saving",
            TIME,
            "With so many upgraded, and how much less that is than with none.",
            labels=("upgraded",),
        ),
    ],
)
