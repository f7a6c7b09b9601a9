"""What the equipment does below the protocols: switches take time to start, and links are aggregated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from netfate.planes.aggregation import Aggregation, leading_ports
from netfate.planes.base import Run
from netfate.planes.lacp import LacpTimers
from netfate.planes.startup import Startups
from netfate.units import ticks

if TYPE_CHECKING:
    from netfate.planes.detection import DetectionSettings

_MISSED_LACP_PACKETS = 3


def as_protocols_meet(
    run: Run, settings: Sequence["DetectionSettings"], settings_of_link: ArrayLike, settings_of_node: ArrayLike
) -> Run:
    """Return the run with its control trace. Each link and node follows the entry of `settings` with its index."""
    network = run.routing_graph.network
    if any(watcher.startup_time for watcher in settings):
        durations = np.array([ticks(watcher.startup_time) for watcher in settings])[np.asarray(settings_of_node)]
        startups = Startups(network, run.effective_trace, durations * ~network.is_server)
        run = replace(run, control_trace=startups.trace(run.horizon), drains=startups.prolong(run.drains))
    if network.aggregates:
        timers, of_link = list(map(_lacp_timers, settings)), np.broadcast_to(settings_of_link, network.link_count)
        observed = run.observed_timers
        aggregation = Aggregation(
            run.routing_graph,
            run.trace,
            run.drains,
            run.streams,
            run.horizon,
            lambda link: timers[of_link[link]],
            observed,
        )
        if observed:
            run = replace(run, observed_timers=observed.at_leaders(leading_ports(run.routing_graph).tolist()))
        run = replace(run, control_trace=aggregation.trace, drains=aggregation.drains, aggregation=aggregation)
    return run


def _lacp_timers(settings: "DetectionSettings") -> LacpTimers:
    interval, carrier_delay, keepalive = ticks(settings.lacp), ticks(settings.carrier_delay), settings.keepalive
    outlast = keepalive is None or carrier_delay + keepalive.interval <= keepalive.timeout
    return LacpTimers(interval, _MISSED_LACP_PACKETS * interval, carrier_delay, outlast)
