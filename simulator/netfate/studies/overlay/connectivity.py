"""The probability that an overlay is connected, under any number of failures at once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from scipy import special

from netfate.arrays import Floats
from netfate.diagnostics import warn
from netfate.faults.streams import RandomStreams, keys_of
from netfate.network.overlay import Layers, Route
from netfate.network.service import overlay_connected
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.estimator import SECONDARY_PRECISION_FACTOR, Estimator
from netfate.reliability.exact import Exact
from netfate.reliability.solver import Solver
from netfate.reliability.structure import Structure
from netfate.runner.tally import Tally
from netfate.runner.workers import Execution
from netfate.studies.overlay.deadline import Deadline

T = TypeVar("T")

MAX_BDD_NODES = 20_000_000
_NODES_PER_SECOND, _LATE_BDD_NODES = 5_000_000, 2_000_000
"""Roughly how fast a diagram grows, and the size that it may have however late it is."""
_MIN_SAMPLES = 2000
"""An estimate has at least this many samples, however late it is."""


def failure_probabilities(structure: Structure, scatter: float, seed: int) -> Floats:
    """Return the long-run probability that each variable of the structure is down.

    With `scatter`, each link's probability is drawn from a normal distribution with this standard deviation, truncated
    at 0 and 1, by inverse transform sampling. A probability of exactly 0 or 1 stays as it is.
    """
    probabilities = structure.steady_state_probabilities()
    if scatter:
        link_names = set(structure.elements.network.link_names)
        scattered = [
            index
            for index, variable in enumerate(structure.variables)
            if variable.name in link_names and 0 < probabilities[index] < 1
        ]
        keys = keys_of(structure.variables[index].name for index in scattered)
        uniform = RandomStreams(seed, 0).uniform("scatter", keys)
        cdf_at_0, cdf_at_1 = special.ndtr((np.array([[0], [1]]) - probabilities[scattered]) / scatter)
        probabilities[scattered] += scatter * special.ndtri(cdf_at_0 + uniform * (cdf_at_1 - cdf_at_0))
    return probabilities


def connectivity_solver(
    structure: Structure,
    layers: Layers,
    routes: Sequence[Route],
    precision: float,
    seed: int,
    execution: Execution,
    deadline: Deadline,
    share: float,
) -> Solver:
    """Return the exact solver for these routes, or the estimator if the binary decision diagram is too large.

    The estimator may use this share of the time that is left. If little is left, the diagram must be smaller.
    """
    service = overlay_connected(layers, routes)
    max_nodes = min(max(int(deadline.seconds_left * _NODES_PER_SECOND), _LATE_BDD_NODES), MAX_BDD_NODES)
    with suppress(TooLargeError):
        return Exact(structure, service, max_nodes)
    if max_nodes < MAX_BDD_NODES:
        warn("The time_limit left too little time to compute the chance of staying connected, so it is estimated.")
    estimator = _TimedEstimator(structure, service, precision / SECONDARY_PRECISION_FACTOR, [seed, 0], execution)
    estimator.deadline = deadline.share(share)
    return estimator


class _TimedEstimator(Estimator):
    """An estimator that also stops at a deadline, with the wider interval that it has by then."""

    deadline: Deadline

    def _sample_until_precise(
        self, draw: Callable[[np.random.Generator, int], T], values_of: Any, tally: Tally, *more: Any, **named: Any
    ) -> Iterator[T]:
        for batch in super()._sample_until_precise(draw, values_of, tally, *more, **named):
            yield batch
            if self.deadline.has_passed and tally[0].runs > _MIN_SAMPLES:
                warn(
                    "Estimating the chance of staying connected reached the time_limit, so its interval may be wider "
                    "than the precision asks for."
                )
                return
