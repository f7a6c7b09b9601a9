"""The declarations of the metrics of a workload study."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, RATIO, SHARE, TIME, MetricSpec, MetricTable

WORKLOAD_METRICS = MetricTable(
    "Workload",
    "These are the metrics of a [workload study](workload.md). A row has a `plane` if planes are simulated. "
    "`failures` is `independent` or `spread`. `fraction` and `at` are the points of the curves.",
    [
        MetricSpec(
            "service_reliability",
            SHARE,
            "The chance that every task is served, and that it is by the deadline.",
            labels=("policy", "plane", "failures"),
            details=("fraction", "at"),
        ),
        MetricSpec(
            "deadline_met",
            SHARE,
            "The chance that every task is served, and that it is by the deadline.",
            labels=("policy", "plane", "failures"),
            details=("fraction", "at"),
        ),
        MetricSpec(
            "tasks_served",
            SHARE,
            "Their mean share.",
            labels=("policy", "plane", "failures"),
            details=("fraction", "at"),
        ),
        MetricSpec(
            "completion_time",
            TIME,
            "Its mean over the runs in which the job finishes.",
            labels=("policy", "plane", "failures"),
            details=("fraction", "at"),
        ),
        MetricSpec(
            "tasks_moved",
            COUNT,
            "In one run; the second are those that came back from a dead server.",
            labels=("policy", "plane", "failures"),
            details=("fraction", "at"),
        ),
        MetricSpec(
            "tasks_returned",
            COUNT,
            "In one run; the second are those that came back from a dead server.",
            labels=("policy", "plane", "failures"),
            details=("fraction", "at"),
        ),
        MetricSpec(
            "unfinished",
            SHARE,
            "The share of runs that failed without losing a task.",
            labels=("policy", "plane", "failures"),
            details=("fraction", "at"),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "reliability_difference",
            RATIO,
            "Run by run, less that with `versus` as the policy, the plane or the failures. The last is over the runs "
            "that both finish.",
            labels=("policy", "plane", "failures", "versus"),
        ),
        MetricSpec(
            "served_difference",
            RATIO,
            "Run by run, less that with `versus` as the policy, the plane or the failures. The last is over the runs "
            "that both finish.",
            labels=("policy", "plane", "failures", "versus"),
        ),
        MetricSpec(
            "deadline_difference",
            RATIO,
            "Run by run, less that with `versus` as the policy, the plane or the failures. The last is over the runs "
            "that both finish.",
            labels=("policy", "plane", "failures", "versus"),
        ),
        MetricSpec(
            "completion_difference",
            TIME,
            "Run by run, less that with `versus` as the policy, the plane or the failures. The last is over the runs "
            "that both finish.",
            labels=("policy", "plane", "failures", "versus"),
        ),
        MetricSpec(
            "hybrid_reliability",
            SHARE,
            "By the [hybrid method](workload.md#the-hybrid-method).",
            labels=("policy", "plane"),
        ),
        MetricSpec("hybrid_applies", FLAG, "0, where it does not.", labels=("policy", "plane", "reason")),
        MetricSpec(
            "optimal_instant",
            TIME,
            "What `optimal` chose, and 1 if it tried all moves.",
            labels=("policy", "plane", "failures"),
        ),
        MetricSpec(
            "optimal_move",
            COUNT,
            "What `optimal` chose, and 1 if it tried all moves.",
            labels=("policy", "plane", "failures", "from", "to"),
        ),
        MetricSpec(
            "search_is_exhaustive",
            FLAG,
            "What `optimal` chose, and 1 if it tried all moves.",
            labels=("policy", "plane", "failures"),
        ),
        MetricSpec("initial_tasks", COUNT, "How many it starts with.", details=("server",)),
    ],
)
