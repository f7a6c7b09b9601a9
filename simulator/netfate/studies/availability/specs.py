"""The declarations of the metrics of an availability study."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, FREQUENCY, NINES, NUMBER, SHARE, TIME, MetricSpec, MetricTable

AVAILABILITY_METRICS = MetricTable(
    "Availability",
    "These are the metrics of an [availability study](availability.md). `element` names an element or a risk group.",
    [
        MetricSpec("availability", SHARE, "Of the service, in the long run."),
        MetricSpec("unavailability", SHARE, "Of the service, in the long run.", format=formats.four_digits),
        MetricSpec("nines", NINES, "Of the service, in the long run."),
        MetricSpec("yearly_uptime", TIME, "Of the service, in the long run."),
        MetricSpec("yearly_downtime", TIME, "Of the service, in the long run."),
        MetricSpec("failure_frequency", FREQUENCY, "The frequency is in 1/s."),
        MetricSpec("mean_up_time", TIME, "The frequency is in 1/s."),
        MetricSpec("mean_down_time", TIME, "The frequency is in 1/s."),
        MetricSpec("mttf", TIME, "The frequency is in 1/s."),
        MetricSpec("reliability", SHARE, "R(t) and A(t), and 1 less each.", details=("time",), only_with="time"),
        MetricSpec(
            "unreliability", SHARE, "R(t) and A(t), and 1 less each.", details=("time",), format=formats.four_digits
        ),
        MetricSpec("point_availability", SHARE, "R(t) and A(t), and 1 less each.", details=("time",)),
        MetricSpec(
            "point_unavailability",
            SHARE,
            "R(t) and A(t), and 1 less each.",
            details=("time",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "birnbaum",
            SHARE,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "normalized_birnbaum",
            SHARE,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "criticality",
            SHARE,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "success_criticality",
            SHARE,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "fussell_vesely",
            SHARE,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "risk_achievement_worth",
            NUMBER,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "risk_reduction_worth",
            NUMBER,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "remaining_risk",
            SHARE,
            "Its [importance](availability.md#importance).",
            details=("element",),
            format=formats.plain,
        ),
        MetricSpec("spare_saving", TIME, "The downtime a year that one more spare would save.", details=("element",)),
        MetricSpec(
            "cut_set",
            SHARE,
            "Its probability. The members are joined by ` + `.",
            details=("rank", "members"),
            format=formats.four_digits,
        ),
        MetricSpec("samples", COUNT, "How many the estimate of the unavailability took."),
        MetricSpec("pair_reliability", SHARE, "The means over the flows, unweighted."),
        MetricSpec("pair_unreliability", SHARE, "The means over the flows, unweighted.", format=formats.four_digits),
        MetricSpec("disjoint_bound", SHARE, "The means over the flows, unweighted."),
        MetricSpec(
            "flow_unreliability",
            SHARE,
            "The chance that it has no path.",
            details=("flow",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "spares", COUNT, "What `improve` chose. The spares include those that it had.", details=("element",)
        ),
        MetricSpec(
            "added_link", FLAG, "What `improve` chose. The spares include those that it had.", labels=("from", "to")
        ),
        MetricSpec("improved_availability", SHARE, "With that choice."),
        MetricSpec("improved_unavailability", SHARE, "With that choice.", format=formats.four_digits),
        MetricSpec("improvement_cost", NUMBER, "With that choice."),
        MetricSpec("improvement_is_best", FLAG, "1 if every design that could be better was tried, and else 0."),
        MetricSpec(
            "guided_unavailability",
            SHARE,
            "After each step, and for random choices of the same cost.",
            details=("cost", "add"),
            format=formats.four_digits,
        ),
        MetricSpec(
            "unguided_unavailability",
            SHARE,
            "After each step, and for random choices of the same cost.",
            details=("cost",),
            format=formats.four_digits,
        ),
    ],
)
