"""The ideal control plane, whose downtime is a lower bound for every other plane."""

from typing import ClassVar, Literal

from netfate.kernels import forwarding, ledger
from netfate.planes.base import PlaneSettings, Run


class Ideal(PlaneSettings):
    """Every flow is delivered whenever there is any path for it."""

    kind: Literal["ideal"]
    losses: ClassVar[tuple[str, ...]] = ("partition",)

    def simulate(self, run: Run) -> None:
        forwarding.advance(run.routing_graph.forwarding(None, run.effective_trace, run.ledger), run.horizon)
        ledger.close(run.ledger, run.horizon)
