"""What the probes show of each flow's recovery, without a model to compare with. All times are in seconds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from netfate.arrays import Bools
from netfate.result import Label, Metric
from netfate_emulation.comparison import emulated
from netfate_emulation.outages import Packets

_LAST_PROBES, _LAST_SECONDS = 3, 0.25
"""A flow is down at the end of a window if it loses its last probes: so many, and all those of so many seconds."""


@dataclass(frozen=True)
class Recovery:
    """The flows of one replay. Window 0 comes before the first incident, and each incident begins a further window."""

    plane: str
    packets: Packets
    incidents: Sequence[int]
    """The number of each incident."""
    flows: Sequence[str]
    cut_off: Bools
    """Whether the flow has no path, with the shape (windows, flows)."""

    @cached_property
    def never_worked(self) -> Bools:
        """Whether each flow had a path at some time, and yet delivered no probe."""
        return (self.packets.measured.delivered.sum(axis=0) == 0) & ~self.cut_off.all(axis=0)

    @cached_property
    def down_at_end(self) -> Bools:
        """Whether the flow is down at the end of the window, with the shape (windows, flows)."""
        measured = self.packets.measured
        sent, delivered = measured.sent, measured.delivered
        span = max(_LAST_PROBES * self.packets.interval, _LAST_SECONDS)
        down = [np.zeros(len(self.flows), bool)]
        for start, end in pairwise([-np.inf, *measured.applied[:, 0], self.packets.duration]):
            # A probe that is still on its way at the end may get through only because of the next incident.
            last_counted = max(end - self.packets.on_its_way, (start + end) / 2)
            is_last = (sent >= max(start, last_counted - span)) & (sent < last_counted)
            down.append(np.where(is_last.any(axis=0), ~(is_last & delivered).any(axis=0), down[-1]))
        return np.array(down[1:])

    @property
    def late_starters(self) -> list[str]:
        """The flows that had a path, and began to work only after the first incident."""
        return list(compress(self.flows, self.down_at_end[0] & ~self.cut_off[0] & ~self.never_worked))

    def metrics(self) -> Iterator[Metric]:
        """Yield each outage of a flow that has a path, and the flows that did not come back or never worked."""
        lost, plane = self.packets.lost(), self.plane
        yield emulated("downtime", lost.sum(axis=0).mean(), plane=plane)
        is_judged = ~self.cut_off & ~self.never_worked
        for window, incident in enumerate(self.incidents, 1):
            labels: dict[str, Label] = {"plane": plane, "incident": incident}
            yield Metric("flows_cut_off", labels, int(self.cut_off[window].sum()))
            for flow in np.flatnonzero(is_judged[window]).tolist():
                yield emulated("outage", lost[window, flow], **labels, flow=self.flows[flow])
                if self.down_at_end[window, flow]:
                    yield Metric("still_down", labels | {"flow": self.flows[flow]}, 1, method="emulated")
        for flow in np.flatnonzero(is_judged[-1] & self.down_at_end[-1]).tolist():
            last_working = np.flatnonzero(~self.down_at_end[:-1, flow]).max(initial=0)
            labels = {"plane": plane, "flow": self.flows[flow]}
            yield Metric("never_came_back", labels, self.incidents[last_working], method="emulated")
        for flow in np.flatnonzero(self.never_worked).tolist():
            yield Metric("never_worked", {"plane": plane, "flow": self.flows[flow]}, 1, method="emulated")
