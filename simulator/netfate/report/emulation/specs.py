"""The declarations of the metrics of an emulation."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, SHARE, TIME, MetricSpec, MetricTable

EMULATION_METRICS = MetricTable(
    "Emulation",
    "These are the metrics of an [emulation](emulation.md#the-verdict). `source` is `simulated` or `emulated`, and "
    "`kind` is `carrier`, `silent` or `repair`. Here `low` and `high` are the range of 95% of the simulator's draws.",
    [
        MetricSpec("incidents", COUNT, "How many the whole run has.", comparable=False),
        MetricSpec("downtime", TIME, "Of the average flow in the replay.", labels=("plane", "source")),
        MetricSpec(
            "reliability",
            SHARE,
            "In a migration study.",
            labels=("plane", "source"),
            details=("step",),
            format=formats.percent_one_decimal,
        ),
        MetricSpec(
            "outage",
            TIME,
            "Of each flow that either side finds hit; without `flow`, their mean.",
            labels=("plane", "source"),
            details=("incident", "flow"),
        ),
        MetricSpec(
            "flows_cut_off", COUNT, "The flows that have no path after it.", labels=("plane",), details=("incident",)
        ),
        MetricSpec(
            "incident_time",
            TIME,
            "Its time in the `run`, and in the `replay`.",
            labels=("plane", "kind", "change", "clock"),
            details=("incident",),
            comparable=False,
        ),
        MetricSpec(
            "mean_outage",
            TIME,
            "The means that are judged, and by how much they may differ.",
            labels=("plane", "source", "kind"),
        ),
        MetricSpec(
            "tolerance", TIME, "The means that are judged, and by how much they may differ.", labels=("plane", "kind")
        ),
        MetricSpec(
            "flow_incidents",
            COUNT,
            "How many are hit in `both`, in `neither`, or only when `simulated` or `emulated`.",
            labels=("plane", "kind", "hit"),
        ),
        MetricSpec(
            "hit_agreement", SHARE, "The share of the first two.", labels=("plane", "kind"), format=formats.plain
        ),
        MetricSpec(
            "verdict",
            FLAG,
            "The finding is `agrees`, `undecided` or `disagrees`; the value is 0 for the last, and else 1.",
            labels=("plane", "kind", "finding"),
        ),
        MetricSpec("noise_floor", TIME, "In seconds.", labels=("plane",)),
        MetricSpec("probe_interval", TIME, "In seconds.", labels=("plane",)),
        MetricSpec("replay_time", TIME, "In seconds.", labels=("plane",)),
        MetricSpec("fitted_delay", TIME, "A calibrated setting.", labels=("plane", "key")),
        MetricSpec(
            "held_out_error",
            TIME,
            "The median error on so many incidents not fitted to, with the `given` and the `fitted` settings.",
            labels=("plane", "settings", "incidents"),
        ),
    ],
)
