"""The declarations of the metrics of a migration study."""

from netfate import formats
from netfate.metric_specs import COUNT, NUMBER, RATIO, SHARE, MetricSpec, MetricTable

MIGRATION_METRICS = MetricTable(
    "Migration",
    "These are the metrics of a [migration study](migration.md#the-migration-study). Without `step`, a value is the "
    "mean over the steps.",
    [
        MetricSpec(
            "reliability",
            SHARE,
            "The share of probes delivered.",
            labels=("plane",),
            details=("step",),
            format=formats.percent_one_decimal,
        ),
        MetricSpec("epnd", COUNT, "The paper's three indicators.", labels=("plane",)),
        MetricSpec(
            "ppopl", SHARE, "The paper's three indicators.", labels=("plane",), format=formats.percent_one_decimal
        ),
        MetricSpec(
            "npidr", SHARE, "The paper's three indicators.", labels=("plane",), format=formats.percent_one_decimal
        ),
        MetricSpec(
            "unreachable",
            SHARE,
            "The share of probes lost for want of a path.",
            details=("step",),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "late",
            SHARE,
            "The share lost although there was one.",
            labels=("plane",),
            details=("step",),
            format=formats.percent_three_digits,
        ),
        MetricSpec("components", COUNT, "How many there are, and the nodes in the largest.", details=("step",)),
        MetricSpec("largest_component", COUNT, "How many there are, and the nodes in the largest.", details=("step",)),
        MetricSpec(
            "failed_links",
            SHARE,
            "The share of links that carry nothing.",
            details=("step",),
            format=formats.percent_one_decimal,
        ),
        MetricSpec(
            "reliability_difference",
            RATIO,
            "The reliability under `plane` less that under `versus`, with its t interval.",
            labels=("plane", "versus"),
            details=("step",),
        ),
        MetricSpec(
            "p_value",
            SHARE,
            "Of the paired t-test. They are absent if nothing is random, and the effect size if all runs agree.",
            labels=("plane", "versus"),
            details=("step",),
            format=formats.two_digits,
        ),
        MetricSpec(
            "effect_size",
            NUMBER,
            "Of the paired t-test. They are absent if nothing is random, and the effect size if all runs agree.",
            labels=("plane", "versus"),
            details=("step",),
        ),
        MetricSpec(
            "holm_p_value",
            SHARE,
            "Adjusted for testing every step.",
            labels=("plane", "versus"),
            details=("step",),
            format=formats.two_digits,
        ),
        MetricSpec(
            "reliability_within",
            SHARE,
            "The means over the steps for time-outs of 0.05, 1 and 4 s, and the study's own.",
            labels=("plane", "timeout"),
            format=formats.percent_one_decimal,
        ),
        MetricSpec(
            "late_within",
            SHARE,
            "The means over the steps for time-outs of 0.05, 1 and 4 s, and the study's own.",
            labels=("plane", "timeout"),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "reliability_difference_within",
            RATIO,
            "The means over the steps for time-outs of 0.05, 1 and 4 s, and the study's own.",
            labels=("plane", "versus", "timeout"),
        ),
    ],
)
