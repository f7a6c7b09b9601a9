"""The declarations of the metrics of a fit."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, NUMBER, POSITION, SHARE, TIME, MetricSpec, MetricTable

_SAMPLE, _DISTRIBUTION = ("of", "group"), ("of", "law", "group")

_OF_DISTRIBUTIONS = [
    MetricSpec(
        "shape",
        NUMBER,
        "The shape parameter of the fitted distribution. For the lognormal distribution it is sigma, the standard "
        "deviation of the duration's logarithm. For the exponential distribution it is 1.",
        labels=_DISTRIBUTION,
    ),
    MetricSpec(
        "scale",
        TIME,
        "The scale parameter of the fitted distribution. For the lognormal distribution it is the median, and for the "
        "exponential distribution it is the mean.",
        labels=_DISTRIBUTION,
    ),
    MetricSpec("mean", TIME, "The mean of the fitted distribution.", labels=_DISTRIBUTION),
    MetricSpec(
        "rank",
        POSITION,
        "The position of the distribution when the fits are sorted by `aic`. The best has rank 1.",
        labels=_DISTRIBUTION,
    ),
    MetricSpec(
        "aic",
        NUMBER,
        "Akaike's information criterion: twice the number of parameters, minus twice `log_likelihood`. Lower is "
        "better.",
        labels=_DISTRIBUTION,
    ),
    MetricSpec(
        "log_likelihood",
        NUMBER,
        "The natural logarithm of the data's likelihood under the fitted distribution, with densities in 1/s.",
        labels=_DISTRIBUTION,
    ),
]

_OF_SAMPLES = [
    MetricSpec(
        "events", COUNT, "The number of lifetimes or repairs that ended during the observation.", labels=_SAMPLE
    ),
    MetricSpec(
        "censored",
        COUNT,
        "The number of lifetimes or repairs that had begun, but had not ended, when the observation stopped.",
        labels=_SAMPLE,
    ),
    MetricSpec(
        "ended_by",
        SHARE,
        "The Kaplan-Meier estimate of the probability that a duration is at most `time` seconds, taken halfway up the "
        "estimate's step at that time. With left or interval censoring it is Turnbull's estimate. "
        "These rows are the points of the probability plot, at most 150 for each plot.",
        labels=_SAMPLE,
        details=("time",),
        format=formats.plain,
    ),
]

_OF_THE_FILE = [
    MetricSpec(
        "downtime", TIME, "The total length of a log's outages, summed over all its elements.", labels=("group",)
    ),
    MetricSpec(
        "outages",
        COUNT,
        "The number of outages in a log. Outages of one element that overlap or touch count as one.",
        labels=("group",),
    ),
    MetricSpec(
        "availability",
        SHARE,
        "The share of a log's time in which the average element worked. Elements that never failed count too, if "
        "`--population` includes them.",
        labels=("group",),
    ),
    MetricSpec(
        "elements", COUNT, "The number of observed elements: `--population`, or else the number that the file has."
    ),
    MetricSpec("observed_time", TIME, "The time that a log covers, from `--since` to `--until`."),
]

_OF_GROUPS = [
    MetricSpec(
        "strikes",
        COUNT,
        "The number of times that two or more members of a suggested risk group failed together.",
        labels=("risk_group",),
    ),
    MetricSpec(
        "hit",
        SHARE,
        "The mean share of a suggested risk group's members that failed in one of its strikes.",
        labels=("risk_group",),
        format=formats.plain,
    ),
    MetricSpec(
        "strike_repair",
        TIME,
        "The mean length of the outages that began in the strikes of a suggested risk group.",
        labels=("risk_group",),
    ),
    MetricSpec(
        "group_member",
        FLAG,
        "The value is always 1, and says that `element` belongs to `risk_group` or to `group`. A `group` has such rows "
        "only if the column `--by` divides a log's elements into separate groups.",
        labels=("risk_group", "group"),
        details=("element",),
    ),
]

FIT_METRICS = MetricTable(
    "Fit",
    "These are the metrics of a [fit](files.md#fitting). The label `of` is `lifetime` or `repair`, and `law` names a "
    "distribution. `group` is a value of the column `--by`, and a row without it describes the whole file. "
    "`risk_group` numbers the suggested risk groups from 1.",
    [*_OF_DISTRIBUTIONS, *_OF_SAMPLES, *_OF_THE_FILE, *_OF_GROUPS],
)
