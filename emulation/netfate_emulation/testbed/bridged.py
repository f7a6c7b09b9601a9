"""STP and RSTP, on bridges that stand alone."""

import re
import time
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy.sparse.csgraph import shortest_path

from netfate.errors import EmulationError
from netfate.planes.bridges import SpanningTree
from netfate_emulation.job import Job
from netfate_emulation.testbed.base import interface
from netfate_emulation.testbed.linux import run
from netfate_emulation.testbed.switched import BRIDGE, Switched

_RSTP_SETTLES, _STAGGER, _TOO_SHORT_TO_AVERAGE = 7, 0.1, 30


class Bridged(Switched):
    def __init__(self, job: Job) -> None:
        assert isinstance(job.plane, SpanningTree)
        self.plane, self.kind = job.plane, job.plane.kind
        if self.kind == "stp":
            # Open vSwitch rounds STP's clock up whenever a packet wakes it, by 30% under a steady stream of them.
            self.pause = job.probe_interval / 2
        super().__init__(job, job.plane.ranking(job.elements.network))

    def start(self) -> None:
        """The bridges forward nothing until the protocol is on, or they would loop."""
        self.for_each_box(lambda box: self.configure(box, self._settings(box)))
        starts = zip(self.boxes, self._starts(), strict=True)
        for started in [self.later(wait, partial(self.power, box, True)) for box, wait in starts]:
            started.result()
        self.for_each_box(lambda box: self.configure(box, [("set-fail-mode", BRIDGE, "standalone")]))
        if self.kind == "stp":
            self._check_timers(self.boxes[0])
        self.change_to(self.job.initial)
        time.sleep(2 * self.plane.forward_delay + 2 * self.plane.hello if self.kind == "stp" else _RSTP_SETTLES)

    def power(self, box: int, on: bool) -> None:
        self.configure(box, [self._switch(on)])

    def _check_timers(self, box: int) -> None:
        """Open vSwitch clamps them without a word."""
        shown = run("ovs-appctl", "-t", next(self.folder(box).glob("ovs-vswitchd.*.ctl")), "stp/show")
        plane = self.plane
        for key, value in (("hello-time", plane.hello), ("max-age", plane.max_age), ("fwd-delay", plane.forward_delay)):
            if not re.search(rf"stp-{key}\s+{int(value)}s", shown):
                raise EmulationError(f"Open vSwitch did not take {value:g} s as its stp-{key}. It says:\n{shown}")

    def _starts(self) -> list[float]:
        """When each bridge is switched on. RSTP counts whole seconds from then, which cuts a time-out by up to one.

        A long replay averages over random starts. A short one cannot, and gets the worst case: each bridge counts a
        second just before the hello from nearer the root comes.
        """
        if self.job.duration > _TOO_SHORT_TO_AVERAGE:
            return np.random.default_rng().random(len(self.boxes)).tolist()
        depth = shortest_path(self.network.matrix(), directed=False, unweighted=True, indices=self.boxes[0])[self.boxes]
        return (-np.nan_to_num(depth, posinf=0) * _STAGGER % 1).tolist()

    def _switch(self, on: bool) -> Sequence[object]:
        return "set", "Bridge", BRIDGE, f"{self.kind}_enable={str(on).lower()}"

    def _settings(self, box: int) -> Iterator[Sequence[object]]:
        """Bridges rank by their addresses, and ports by their numbers."""
        kind, plane, costs = self.kind, self.plane, self.whole_costs()
        options: dict[str, object] = {"max-age": int(plane.max_age), "forward-delay": int(plane.forward_delay)}
        options["system-id" if kind == "stp" else "address"] = (
            '"02:01:' + (self.boxes.index(box) + 1).to_bytes(4).hex(":") + '"'
        )
        if kind == "stp":
            options["hello-time"] = int(1000 * plane.hello)  # its manual says seconds, and it reads milliseconds
        yield "set", "Bridge", BRIDGE, *(f"other_config:{kind}-{key}={value}" for key, value in options.items())
        if kind == "rstp":  # a cached flow can teach a bridge an address again just after it has been flushed
            yield "set", "Open_vSwitch", ".", "other_config:flow-limit=0"
        for number, port in enumerate(self.all_ports(box), 1):
            if port < len(self.owner) and self.owner[port ^ 1] in self.boxes:
                options = {"port-num": number, "path-cost": costs[port // 2]}
            else:
                options = {"enable": "false"}
            yield (
                "set",
                "Port",
                interface(port),
                *(f"other_config:{kind}-{key}={value}" for key, value in options.items()),
            )
