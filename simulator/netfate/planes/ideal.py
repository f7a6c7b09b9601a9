"""The ideal control plane, whose downtime is a lower bound for every other plane."""

from typing import ClassVar, Literal

from netfate.kernels import ledger
from netfate.planes.base import PlaneSettings, Run
from netfate.planes.data_plane import DataPlane
from netfate.progress import time_slices


class Ideal(PlaneSettings):
    """Every flow is delivered whenever there is any path for it."""

    kind: Literal["ideal"]
    losses: ClassVar[tuple[str, ...]] = ("partition",)

    def simulate(self, run: Run) -> None:
        data_plane = DataPlane(run.routing_graph, None, run.effective_trace, run.ledger)
        for until in time_slices(run.horizon):
            data_plane.advance(until)
        ledger.close(run.ledger, run.horizon)
