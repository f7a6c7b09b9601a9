"""The declarations of the metrics of an availability study."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, FREQUENCY, NINES, NUMBER, SHARE, TIME, MetricSpec, MetricTable

AVAILABILITY_METRICS = MetricTable(
    "Availability",
    "These are the metrics of an [availability study](availability.md). A is the service's availability, and "
    "U its unavailability. A cause is an element's failure or a risk group's strike, and the label `element` "
    "names it.",
    [
        MetricSpec("availability", SHARE, "The steady-state probability A that the service works."),
        MetricSpec(
            "unavailability",
            SHARE,
            "The steady-state probability U = 1 - A that the service is down. It keeps its digits when it is tiny.",
            format=formats.four_digits,
        ),
        MetricSpec(
            "nines", NINES, "-log10 U, so that an availability of 99.99% is four nines. The row is left out if U is 0."
        ),
        MetricSpec("yearly_uptime", TIME, "The expected time for which the service works in 365 days."),
        MetricSpec("yearly_downtime", TIME, "The expected time for which the service is down in 365 days."),
        MetricSpec(
            "failure_frequency",
            FREQUENCY,
            "The mean number of times per second that the service goes down, in the steady state. Only causes with a "
            "lifetime and a repair add to it. `method: sample` does not give it.",
        ),
        MetricSpec(
            "mean_up_time",
            TIME,
            "The mean length of a period in which the service works: A divided by the failure frequency. It needs a "
            "lifetime and a repair time for every cause.",
        ),
        MetricSpec(
            "mean_down_time",
            TIME,
            "The mean length of an outage of the service: U divided by the failure frequency. It needs a lifetime and "
            "a repair time for every cause.",
        ),
        MetricSpec(
            "mttf",
            TIME,
            "The mean time from time 0 until the service is first down, if nothing is repaired after time 0. Without "
            "a `warmup`, everything is new at time 0. The row is left out if the service may never fail, or if a "
            "lifetime has too heavy a tail.",
        ),
        MetricSpec(
            "reliability",
            SHARE,
            "The probability that the service still works after `time` seconds, if nothing is repaired after time 0. "
            "Without a `warmup`, everything is new at time 0.",
            details=("time",),
            only_with="time",
        ),
        MetricSpec(
            "unreliability",
            SHARE,
            "1 - reliability: the probability that the service has failed within `time` seconds, if nothing is "
            "repaired after time 0.",
            details=("time",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "point_availability",
            SHARE,
            "The probability that the service works `time` seconds after any `warmup`, with repairs. With "
            "`start: steady` it equals A.",
            details=("time",),
        ),
        MetricSpec(
            "point_unavailability",
            SHARE,
            "The probability that the service is down after `time` seconds, with repairs.",
            details=("time",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "birnbaum",
            SHARE,
            "The Birnbaum [importance](availability.md#importance): the unavailability while this cause is down, "
            "minus the unavailability while it is up. It is the probability that the cause decides whether the "
            "service works.",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "normalized_birnbaum",
            SHARE,
            "The cause's Birnbaum importance, divided by the largest Birnbaum importance of any cause.",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "criticality",
            SHARE,
            "The criticality for failure: the share of the downtime that would disappear if this cause never occurred.",
            details=("element",),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "success_criticality",
            SHARE,
            "The criticality for success: the share of the uptime in which this cause alone would take the service "
            "down.",
            details=("element",),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "fussell_vesely",
            SHARE,
            "The share of the downtime in which some minimal cut set with this cause is wholly down. If that cannot "
            "be computed, the value is the criticality, which is a lower bound, and the method is `bound`.",
            details=("element",),
            format=formats.percent_three_digits,
        ),
        MetricSpec(
            "risk_achievement_worth",
            NUMBER,
            "The factor by which the unavailability rises while this cause is down.",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "risk_reduction_worth",
            NUMBER,
            "The factor by which the unavailability would fall if this cause never occurred. The row is left out if "
            "the service could then not fail.",
            details=("element",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "remaining_risk",
            SHARE,
            "The share of the unavailability that would remain if this cause never occurred. It is the inverse of the "
            "risk reduction worth.",
            details=("element",),
            format=formats.plain,
        ),
        MetricSpec(
            "spare_saving",
            TIME,
            "The downtime in 365 days that one more spare of this element would save. A risk group has no such row, "
            "and neither has an element with parts.",
            details=("element",),
        ),
        MetricSpec(
            "cut_set",
            SHARE,
            "The probability that all the members of a minimal cut set are down. Together they take the service down, "
            "and no smaller part of the set does. `members` joins their names with ` + `, and `rank` is 1 for the "
            "likeliest set. The estimator ranks only the sets that its samples found.",
            details=("rank", "members"),
            format=formats.four_digits,
        ),
        MetricSpec(
            "samples",
            COUNT,
            "The number of samples from which the service's unavailability was estimated. The exact method has no "
            "such row.",
        ),
        MetricSpec(
            "pair_reliability",
            SHARE,
            "The steady-state probability that a flow has a path, averaged over the flows with equal weights.",
        ),
        MetricSpec(
            "pair_unreliability",
            SHARE,
            "The steady-state probability that a flow has no path, averaged over the flows with equal weights.",
            format=formats.four_digits,
        ),
        MetricSpec(
            "disjoint_bound",
            SHARE,
            "A lower bound on the pair reliability: the probability that at least one path works, in a largest set of "
            "link-disjoint paths. It is averaged over the flows with equal weights.",
        ),
        MetricSpec(
            "flow_unreliability",
            SHARE,
            "The steady-state probability that this flow has no path.",
            details=("flow",),
            format=formats.four_digits,
        ),
        MetricSpec(
            "spares",
            COUNT,
            "The number of spares that an element has in the design that `improve` chose, including those that it had "
            "before. Only the elements that get a new spare have a row. A new link gets no spare, and has a row with 0 "
            "if the scenario's `spares` select it. So have its parts.",
            details=("element",),
        ),
        MetricSpec(
            "added_link",
            FLAG,
            "The design that `improve` chose adds a link between the nodes `from` and `to`. The value is always 1.",
            labels=("from", "to"),
        ),
        MetricSpec("improved_availability", SHARE, "The service's availability with the design that `improve` chose."),
        MetricSpec(
            "improved_unavailability",
            SHARE,
            "The service's unavailability with the design that `improve` chose.",
            format=formats.four_digits,
        ),
        MetricSpec("improvement_cost", NUMBER, "The total cost of the spares and links that the chosen design adds."),
        MetricSpec(
            "improvement_is_best",
            FLAG,
            "The value is 1 if every design that could be better than the chosen one was tried, and 0 otherwise.",
        ),
        MetricSpec(
            "guided_unavailability",
            SHARE,
            "The unavailability after one greedy step, which adds the spare or link that saves most downtime for its "
            "cost. `add` names that spare or link, and `cost` is the total cost so far.",
            details=("cost", "add"),
            format=formats.four_digits,
        ),
        MetricSpec(
            "unguided_unavailability",
            SHARE,
            "The mean unavailability of random designs with the budget `cost`. Each takes the possible spares and "
            "links in a random order, and skips those that it can no longer afford.",
            details=("cost",),
            format=formats.four_digits,
        ),
    ],
)
