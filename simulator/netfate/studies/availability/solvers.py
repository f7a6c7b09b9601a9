"""The choice between the exact method and the Monte Carlo methods."""

from dataclasses import dataclass, field
from typing import Literal

from netfate.errors import InputError
from netfate.network.service import Requirement
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.estimator import Estimator
from netfate.reliability.exact import Exact
from netfate.reliability.sampler import Sampler
from netfate.reliability.solver import Solver
from netfate.reliability.structure import Structure
from netfate.runner.workers import Execution
from netfate.studies.base import Model
from netfate.units import SIZE

SolverMethod = Literal["auto", "exact", "estimate", "sample"]

_BYTES_PER_NODE, _MAX_NODES = 36, 2**30
_BDDS_AT_ONCE = 3
"""Several BDDs may be kept beside that of the service, so each of them gets only this fraction of the memory."""
_SERVICE_STREAM = 0


@dataclass
class SolverFactory:
    """Builds the solvers of one study, by the study's settings."""

    structure: Structure
    method: SolverMethod
    memory: float
    """The limit for the exact method, in bytes."""
    precision: float
    samples: int
    improves: bool
    """Whether the study searches for a design, for which the service must be solved exactly."""
    seed: int
    execution: Execution
    has_fallen_back: bool = field(default=False, init=False)
    """Whether the estimator has replaced a BDD that did not fit."""

    def solver_for(self, requirement: Requirement, stream: int = _SERVICE_STREAM) -> Solver:
        """Return a solver for the service or, with another number of a random stream, for a flow."""
        if self.method == "sample":
            seed = [self.seed, stream]
            return Sampler(self.structure, requirement, self.precision, seed, self.execution, self.samples)
        if self.method != "estimate":
            try:
                return Exact(self.structure, requirement, self._max_nodes)
            except TooLargeError:
                if self.method == "exact" or (self.improves and stream == _SERVICE_STREAM):
                    raise self._memory_error() from None
            self.has_fallen_back = True
        return self.estimator(requirement, stream)

    def estimator(self, requirement: Requirement, stream: int = _SERVICE_STREAM) -> Estimator:
        """Return the estimator, whatever the study's method."""
        return Estimator(self.structure, requirement, self.precision, [self.seed, stream], self.execution)

    def further_solver(self, structure: Structure, service: Requirement) -> Exact:
        """Return an exact solver that is kept beside the service's own. Raise `TooLargeError` if it does not fit."""
        return Exact(structure, service, self._max_nodes // _BDDS_AT_ONCE)

    def design_solver(self, model: Model) -> Exact:
        """Return the exact solver for the service of a model with further links."""
        assert model.service is not None
        try:
            return self.further_solver(Structure(model.faults), model.service)
        except TooLargeError:
            raise self._memory_error() from None

    @property
    def _max_nodes(self) -> int:
        return min(int(self.memory / _BYTES_PER_NODE), _MAX_NODES)

    def _memory_error(self) -> InputError:
        way_out = "remove improve, which needs it" if self.improves else "let it estimate with method: auto"
        return InputError(
            f"the exact method needs more than {SIZE.write(self.memory)}. Raise this, or {way_out}.", "study", "memory"
        )
