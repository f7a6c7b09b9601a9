"""The declarations of the metrics of a workload study."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, RATIO, SHARE, TIME, MetricSpec, MetricTable
from netfate.studies.sampling import FORCED_SAMPLES

_CASE = ("policy", "plane", "failures")
_PAIR = (*_CASE, "versus", "between")
_CURVES = ("fraction", "at")

_OF_CASES = [
    MetricSpec(
        "service_reliability",
        SHARE,
        "The probability that the job finishes, which means that every task is completed.",
        labels=_CASE,
        details=_CURVES,
    ),
    MetricSpec(
        "deadline_met",
        SHARE,
        "The probability that every task is completed by the study's `deadline`. It needs a `deadline`.",
        labels=_CASE,
        details=_CURVES,
    ),
    MetricSpec(
        "tasks_served",
        SHARE,
        "The mean share of the tasks that are completed. With task checkpoints, a task counts once it is saved.",
        labels=_CASE,
        details=_CURVES,
    ),
    MetricSpec(
        "completion_time",
        TIME,
        "The mean time until the last task is completed, over the runs in which the job finishes. The row is left out "
        "if no run finishes.",
        labels=_CASE,
        details=_CURVES,
    ),
    MetricSpec(
        "tasks_moved",
        COUNT,
        "The mean number of tasks that are sent to another server in one run, by the policy or in a takeover. A task "
        "that is sent twice counts twice.",
        labels=_CASE,
        details=_CURVES,
    ),
    MetricSpec(
        "tasks_returned",
        COUNT,
        "The mean number of tasks in one run that find their receiver down and travel back. The row is left out if "
        "this never happened.",
        labels=_CASE,
        details=_CURVES,
    ),
    MetricSpec(
        "unfinished",
        SHARE,
        "The share of the runs that lose no task, but end with tasks still waiting. These runs count as failed. The "
        "row is left out if there are none.",
        labels=_CASE,
        details=_CURVES,
        format=formats.percent_three_digits,
    ),
]

_OF_PAIRS = [
    MetricSpec(
        "reliability_difference",
        RATIO,
        "The `service_reliability` of this case minus that of the case `versus`, paired run by run.",
        labels=_PAIR,
    ),
    MetricSpec(
        "served_difference",
        RATIO,
        "The `tasks_served` of this case minus that of the case `versus`, paired run by run.",
        labels=_PAIR,
    ),
    MetricSpec(
        "deadline_difference",
        RATIO,
        "The `deadline_met` of this case minus that of the case `versus`, paired run by run. It needs a `deadline`.",
        labels=_PAIR,
    ),
    MetricSpec(
        "completion_difference",
        TIME,
        "The completion time of this case minus that of the case `versus`, averaged over the runs in which both "
        "finish. The row is left out if there are no such runs.",
        labels=_PAIR,
    ),
]

_OF_HYBRID_METHOD = [
    MetricSpec(
        "hybrid_reliability",
        SHARE,
        "A second estimate of the service reliability, by the [hybrid method](workload.md#the-hybrid-method): a "
        "numerical integral that the runs correct. It has no interval if no task is moved.",
        labels=("policy",),
    ),
    MetricSpec(
        "hybrid_applies",
        FLAG,
        "The value is always 0. The row exists only for a policy to which the hybrid method does not apply, and "
        "`reason` says why.",
        labels=("policy", "reason"),
    ),
]

_OF_SEARCH = [
    MetricSpec(
        "optimal_instant",
        TIME,
        "The time at which an [`optimal` policy](workload.md#the-optimal-policy) moves tasks. The search chooses it, "
        "unless the policy has an `at`.",
        labels=_CASE,
    ),
    MetricSpec(
        "optimal_move",
        COUNT,
        "The number of tasks that an `optimal` policy plans to send from the server `from` to the server `to`. Pairs "
        "of servers without a move have no row.",
        labels=(*_CASE, "from", "to"),
    ),
    MetricSpec(
        "search_is_exhaustive",
        FLAG,
        "The value is 1 if the search of an `optimal` policy tried all possible moves at each of its candidate times. "
        "It is 0 if the search improved a plan step by step.",
        labels=_CASE,
    ),
]

WORKLOAD_METRICS = MetricTable(
    "Workload",
    "These are the metrics of a [workload study](workload.md). A case is one `policy` under one plane and one failure "
    "model. Rows have a `plane` if the network can fail, unless the only plane is ideal. The label `failures` is "
    "`independent` or `spread` for the [models without correlation](workload.md#correlation), and is absent for the "
    "scenario's failures. `fraction`, and `at` in seconds, mark the points that `fractions` and `instants` ask for. "
    "A difference compares two cases that differ in one thing. Its label `versus` names the other policy or the other "
    "plane, or is `correlated` for the scenario's failures. If a policy and a plane have the same name, the label "
    "`between` says whether `policies` or `planes` are compared.",
    [
        *_OF_CASES,
        *_OF_PAIRS,
        *_OF_HYBRID_METHOD,
        *_OF_SEARCH,
        FORCED_SAMPLES,
        MetricSpec(
            "ranking_is_open",
            FLAG,
            "The value is always 1. The row exists only if rare failures that were not forced could change which case "
            "is best, and `reason` says why. The report then names no best case.",
            labels=(*_CASE, "reason"),
        ),
        MetricSpec("initial_tasks", COUNT, "The number of tasks that `server` starts with.", details=("server",)),
    ],
)
