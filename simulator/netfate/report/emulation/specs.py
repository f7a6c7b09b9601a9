"""The declarations of the metrics of an emulation."""

from netfate import formats
from netfate.metric_specs import COUNT, FLAG, SHARE, TIME, MetricSpec, MetricTable

_PLANE, _BY_SOURCE = ("plane",), ("plane", "source")

_OF_THE_REPLAY = [
    MetricSpec(
        "incidents",
        COUNT,
        "The number of incidents in the whole run, of which only some may be replayed.",
        comparable=False,
    ),
    MetricSpec("downtime", TIME, "The time for which the average flow is down in the replay.", labels=_BY_SOURCE),
    MetricSpec(
        "reliability",
        SHARE,
        "The share of the flows that deliver a probe within the `timeout`, at one `step` of a migration study.",
        labels=_BY_SOURCE,
        details=("step",),
        format=formats.percent_one_decimal,
    ),
    MetricSpec(
        "outage",
        TIME,
        "The time that a `flow` loses from one `incident` until the next. A flow has rows if it has a path and either "
        "side finds it hit, or if only the simulation finds it hit. Without `flow`, the value is the mean over the "
        "flows that have a path and are hit.",
        labels=_BY_SOURCE,
        details=("incident", "flow"),
    ),
    MetricSpec(
        "flows_cut_off",
        COUNT,
        "The number of flows that have no path after the `incident`.",
        labels=_PLANE,
        details=("incident",),
    ),
    MetricSpec(
        "incident_time",
        TIME,
        "The time of an `incident`: in the original run with `clock: run`, and in the replay with `clock: replay`. "
        "`change` says what fails and what is repaired.",
        labels=("plane", "kind", "change", "clock"),
        details=("incident",),
        comparable=False,
    ),
]

_OF_THE_VERDICT = [
    MetricSpec(
        "mean_outage",
        TIME,
        "The mean outage in the incidents of one `kind`, over the flows that have a path and that either side finds "
        "hit.",
        labels=(*_BY_SOURCE, "kind"),
    ),
    MetricSpec(
        "tolerance",
        TIME,
        "The largest difference at which the two mean outages agree: 10% of the emulated mean or 25 ms, whichever is "
        "larger.",
        labels=("plane", "kind"),
    ),
    MetricSpec(
        "flow_incidents",
        COUNT,
        "The number of flow-incidents by the side that finds the flow `hit`: `both`, `neither`, only `simulated` or "
        "only `emulated`. An outage that neither side puts above the noise floor is not counted.",
        labels=("plane", "kind", "hit"),
    ),
    MetricSpec(
        "hit_agreement",
        SHARE,
        "The share of the counted flow-incidents in which the flow is hit on both sides or on neither.",
        labels=("plane", "kind"),
        format=formats.plain,
    ),
    MetricSpec(
        "verdict",
        FLAG,
        "The value is 0 if the `finding` is `disagrees`, and 1 if it is `agrees` or `undecided`. With `kind`, the row "
        "judges one mean outage. Without it, the row has the worst of these findings, or `disagrees` if "
        "`hit_agreement` is below 99%.",
        labels=("plane", "kind", "finding"),
    ),
    MetricSpec(
        "noise_floor", TIME, "The shortest outage that the emulation can tell from measurement noise.", labels=_PLANE
    ),
    MetricSpec("probe_interval", TIME, "The time between two probes of one flow.", labels=_PLANE),
    MetricSpec(
        "delay_error",
        TIME,
        "The mean time by which a frame crossed a link later than its delay says. It is negative if frames were early.",
        labels=_PLANE,
    ),
    MetricSpec(
        "delay_jitter",
        TIME,
        "The largest error in a link's delay, but for one frame in a thousand. It is a part of the noise floor.",
        labels=_PLANE,
    ),
    MetricSpec(
        "adjustment",
        COUNT,
        "One thing that the testbed set up unlike the stock programs, as a `text`. The value is its place in the list.",
        labels=("plane", "text"),
        comparable=False,
    ),
    MetricSpec(
        "replay_time",
        TIME,
        "The length of the replay, without the time that the network takes to start.",
        labels=_PLANE,
    ),
]

_OF_THE_CALIBRATION = [
    MetricSpec(
        "fitted_delay",
        TIME,
        "The value of the plane's setting `key` that [fits the measured outages](emulation.md#calibration) best.",
        labels=("plane", "key"),
    ),
    MetricSpec(
        "held_out_error",
        TIME,
        "The median absolute difference between an incident's simulated and emulated mean outage, over the incidents "
        "that the fit did not use. `incidents` is their number, and `settings` is `given` or `fitted`.",
        labels=("plane", "settings", "incidents"),
    ),
]

EMULATION_METRICS = MetricTable(
    "Emulation",
    "These are the metrics of an [emulation](emulation.md#the-verdict). `source` is `simulated` or `emulated`. `kind` "
    "is the kind of incident: `carrier`, `silent`, `repair` or `drain`. A flow-incident is one flow in one incident, "
    "and a flow is hit if it has an outage. A simulated value is the mean of many draws, and its `low` and `high` are "
    "the range of 95% of these draws.",
    [*_OF_THE_REPLAY, *_OF_THE_VERDICT, *_OF_THE_CALIBRATION],
)
