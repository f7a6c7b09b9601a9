"""The declarations of the metrics of an emulation of the user's own app."""

from netfate.metric_specs import COUNT, FLAG, POSITION, TIME, MetricSpec, MetricTable
from netfate.report.emulation.specs import EMULATION_METRICS

_SHARED = (
    *("incidents", "incident_time", "downtime", "flows_cut_off", "noise_floor", "probe_interval", "replay_time"),
    *("delay_error", "delay_jitter", "adjustment"),
)

_OF_THE_FLOWS = [
    MetricSpec(
        "outage",
        TIME,
        "The time that a `flow` loses from one `incident` until the next. A flow has no row while it has no path, and "
        "none at all if it never worked.",
        labels=("plane", "source"),
        details=("incident", "flow"),
    ),
    MetricSpec(
        "still_down",
        FLAG,
        "There is a row for each `flow` that has a path after the `incident`, and is still down at the next incident "
        "or at the end of the replay. Its `outage` is then only a lower bound.",
        labels=("plane",),
        details=("incident", "flow"),
    ),
    MetricSpec(
        "never_came_back",
        POSITION,
        "There is a row for each `flow` that has a path at the end of the replay, and is down. The value is the number "
        "of the incident since which it has been down.",
        labels=("plane",),
        details=("flow",),
    ),
    MetricSpec(
        "never_worked",
        FLAG,
        "There is a row for each `flow` that had a path, and delivered no probe before the replay or in it.",
        labels=("plane",),
        details=("flow",),
    ),
]

_OF_THE_APP = [
    MetricSpec(
        "warm_up",
        TIME,
        "The time that the `app` had from the first probe until the wait for the first incident began. `plane` is the "
        "name that the app has in the other rows, and `options` repeat the emulation.",
        labels=("plane", "app", "options"),
        comparable=False,
    ),
    MetricSpec(
        "app_port",
        POSITION,
        "The OpenFlow number of the port that leads from a `switch` to a `peer`. `datapath` is the switch's id.",
        details=("switch", "datapath", "peer"),
        comparable=False,
    ),
    MetricSpec(
        "app_tracebacks",
        COUNT,
        "The number of tracebacks in the app's log that end in this `error`.",
        details=("error",),
    ),
    MetricSpec(
        "app_log",
        COUNT,
        "The number of lines that the app wrote from one `incident` until the next. Incident 0 is the start. `text` "
        "has the first and the last of these lines.",
        details=("incident", "text"),
        comparable=False,
    ),
]

APP_METRICS = MetricTable(
    "Your own controller",
    "These are the metrics of an emulation of [your own app](own-controller.md). `plane` is `app`, or a plane that the "
    "app is compared with. `source` is always `emulated`.",
    [*_OF_THE_FLOWS, *_OF_THE_APP, *(EMULATION_METRICS[name] for name in _SHARED)],
)
