"""What a study is given, and what it gives back."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from netfate.faults.draws import Draws
from netfate.faults.model import FaultModel
from netfate.faults.trace import Trace
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.network.service import Requirement
from netfate.planes.base import PlaneSettings
from netfate.result import Metric
from netfate.runner.workers import Execution
from netfate.settings import Settings


@dataclass(frozen=True)
class Model:
    """A scenario with its network built and every name resolved."""

    elements: Elements
    faults: FaultModel
    flows: Flows
    service: Requirement | None
    planes: Mapping[str, PlaneSettings]
    runs: range
    seed: int


class Study(Settings):
    """A study's block in a scenario."""

    @property
    @abstractmethod
    def span(self) -> int:
        """The ticks for which one run needs faults."""

    @abstractmethod
    def check(self, model: Model) -> list[str]:
        """Refuse what cannot be studied, before any work is done, and return what a user should know."""

    @abstractmethod
    def answer(self, model: Model, execution: Execution) -> tuple[list[Metric], list[str]]:
        """The metrics, and warnings about them."""

    def trace(self, model: Model, run: int) -> Trace:
        return model.faults.trace(Draws(model.seed, run), self.span)
