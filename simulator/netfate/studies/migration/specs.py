"""The declarations of the metrics of a migration study."""

from netfate import formats
from netfate.metric_specs import COUNT, NUMBER, RATIO, SHARE, MetricSpec, MetricTable

_PLANE, _PAIR, _STEP = ("plane",), ("plane", "versus"), ("step",)

_OF_PROBES = [
    MetricSpec(
        "reliability",
        SHARE,
        "The share of the probes that are delivered.",
        labels=_PLANE,
        details=_STEP,
        format=formats.percent_one_decimal,
    ),
    MetricSpec(
        "epnd",
        COUNT,
        "The expected packets not delivered (EPND): the mean number of probes that are lost in one step.",
        labels=_PLANE,
    ),
    MetricSpec(
        "ppopl",
        SHARE,
        "The presence probability of packet loss (PPoPL): the share of the steps at which at least one probe is lost.",
        labels=_PLANE,
        format=formats.percent_one_decimal,
    ),
    MetricSpec(
        "npidr",
        SHARE,
        "The network packets interruption duration ratio (NPIDR): the share of the probes that are lost. It equals "
        "1 - `reliability`.",
        labels=_PLANE,
        format=formats.percent_one_decimal,
    ),
    MetricSpec(
        "unreachable",
        SHARE,
        "The share of the probes that have no path at any moment within the time-out. Every plane loses these.",
        details=_STEP,
        format=formats.percent_three_digits,
    ),
    MetricSpec(
        "late",
        SHARE,
        "The share of the probes that are lost although a path exists within the time-out.",
        labels=_PLANE,
        details=_STEP,
        format=formats.percent_three_digits,
    ),
]

_OF_NETWORK = [
    MetricSpec(
        "components",
        COUNT,
        "The mean number of connected components of the working nodes and links, after a step. Here a server connects "
        "its neighbours even if it does not forward.",
        details=_STEP,
    ),
    MetricSpec(
        "largest_component",
        COUNT,
        "The mean number of nodes in the largest connected component, after a step.",
        details=_STEP,
    ),
    MetricSpec(
        "failed_links",
        SHARE,
        "The mean share of the links that do not work after a step. The links of a failed node count too.",
        details=_STEP,
        format=formats.percent_one_decimal,
    ),
]

_OF_PAIRS = [
    MetricSpec(
        "reliability_difference",
        RATIO,
        "The reliability under `plane` minus the reliability under `versus`, paired run by run. Its interval is a t "
        "interval.",
        labels=_PAIR,
        details=_STEP,
    ),
    MetricSpec(
        "p_value",
        SHARE,
        "The two-sided p-value of the paired t-test of `reliability_difference`. If all runs give the same difference, "
        "it comes from the sign test. It is left out for a single run, and if the faults are scripted and all runs "
        "agree.",
        labels=_PAIR,
        details=_STEP,
        format=formats.two_digits,
    ),
    MetricSpec(
        "effect_size",
        NUMBER,
        "Cohen's d of `reliability_difference`: the mean of the runs' differences, divided by their standard "
        "deviation. It is left out if all runs give the same difference.",
        labels=_PAIR,
        details=_STEP,
    ),
    MetricSpec(
        "holm_p_value",
        SHARE,
        "The `p_value` of a step after Holm's adjustment, which allows for testing all the steps of this pair of "
        "planes.",
        labels=_PAIR,
        details=_STEP,
        format=formats.two_digits,
    ),
]

_BY_TIMEOUT = [
    MetricSpec(
        "reliability_within",
        SHARE,
        "The share of the probes of all steps that are delivered within `timeout` seconds. The time-outs are 0.05, 1 "
        "and 4, and the study's `timeout`.",
        labels=(*_PLANE, "timeout"),
        format=formats.percent_one_decimal,
    ),
    MetricSpec(
        "late_within",
        SHARE,
        "The share of the probes of all steps that are not delivered within `timeout` seconds, although a path exists "
        "within that time.",
        labels=(*_PLANE, "timeout"),
        format=formats.percent_three_digits,
    ),
    MetricSpec(
        "reliability_difference_within",
        RATIO,
        "`reliability_within` under `plane` minus `reliability_within` under `versus`, paired run by run.",
        labels=(*_PAIR, "timeout"),
    ),
]

MIGRATION_METRICS = MetricTable(
    "Migration",
    "These are the metrics of a [migration study](migration.md#the-migration-study). After each step, every flow sends "
    "one probe. The probe is delivered if the flow works at some moment within the time-out. The label `step` counts "
    "from 1. A row without it covers all the steps.",
    [*_OF_PROBES, *_OF_NETWORK, *_OF_PAIRS, *_BY_TIMEOUT],
)
