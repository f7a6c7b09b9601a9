"""A plane that always takes the same time."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from netfate.planes.base import Change, Plane, PlaneSettings, Run
from netfate.settings import Duration
from netfate.units import ticks


class Fixed(PlaneSettings):
    """A set time after each change, silent or not, every node gets the routes for the network as it was then."""

    kind: Literal["fixed"]
    delay: Duration

    @property
    def recovery_time(self) -> float:
        return self.delay

    def simulate(self, run: Run) -> None:
        FixedPlane(run, ticks(self.delay)).play()


class FixedPlane(Plane):
    def __init__(self, run: Run, delay: int) -> None:
        super().__init__(run, run.routing_graph.intact.via)
        self.everyone = np.ones(self.routing_graph.network.node_count, bool)
        self.delay = np.full(len(self.everyone), delay, np.int64)
        self.converge(self.working_links, self.everyone)

    def react(self, changes: Sequence[Change]) -> None:
        if links := [change for change in changes if change.element in self.elements.links]:
            self.install(self.working_links, self.everyone, self.now + self.delay, links[0].cause)
