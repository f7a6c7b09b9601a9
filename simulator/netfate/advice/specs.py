"""The declarations of the metrics of advice."""

from netfate.metric_specs import POSITION, TIME, MetricSpec, MetricTable

ADVICE_METRICS = MetricTable(
    "Advice",
    "[Advice](advice.md) adds these metrics. Its downtimes are avoidable downtimes: the time for which the average "
    "flow is down in one run although a path exists. They are measured on the scenario's runs, and not on the runs of "
    "the search.",
    [
        MetricSpec(
            "controller_site",
            POSITION,
            "The row says that `controller` sits at the switch `site`. The value is the controller's position in the "
            "order of preference, from 1. With `controllers`, the row belongs to the best placement found for that "
            "number of controllers. Without it, the row belongs to the scenario's placement.",
            labels=("plane", "controllers", "controller", "site"),
        ),
        MetricSpec(
            "placement_downtime",
            TIME,
            "The avoidable downtime with the best placement found for the plane's first `controllers` controllers. "
            "Without that label, it is the avoidable downtime with the scenario's placement.",
            labels=("plane", "controllers"),
        ),
        MetricSpec(
            "placement_saving",
            TIME,
            "The avoidable downtime with the scenario's placement of all the controllers, minus `placement_downtime`, "
            "paired run by run. It is negative if the placement that was found does worse.",
            labels=("plane", "controllers"),
        ),
        MetricSpec(
            "upgrade_rank",
            POSITION,
            "The position of `switch` in the order of upgrades, from 1.",
            labels=("switch",),
        ),
        MetricSpec(
            "upgrade_downtime",
            TIME,
            "The avoidable downtime of the hybrid network in which the first `upgraded` switches of the order use SDN. "
            "With more than 16 candidates, only some values of `upgraded` have a row.",
            labels=("upgraded",),
        ),
        MetricSpec(
            "upgrade_saving",
            TIME,
            "The avoidable downtime with no switch upgraded, minus `upgrade_downtime`, paired run by run. It is "
            "negative if the upgrades do harm.",
            labels=("upgraded",),
        ),
    ],
)
