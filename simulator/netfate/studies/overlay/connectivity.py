"""The probability that an overlay is connected, under any number of failures at once."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import special

from netfate.arrays import Floats
from netfate.faults.streams import RandomStreams, keys_of
from netfate.network.overlay import Layers, Route
from netfate.network.service import overlay_connected
from netfate.reliability.connectivity import TooLargeError
from netfate.reliability.estimator import SECONDARY_PRECISION_FACTOR, Estimator
from netfate.reliability.exact import Exact
from netfate.reliability.solver import Solver
from netfate.reliability.structure import Structure
from netfate.runner.workers import Execution

MAX_BDD_NODES = 20_000_000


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
    structure: Structure, layers: Layers, routes: Sequence[Route], precision: float, seed: int, execution: Execution
) -> Solver:
    """Return the exact solver for these routes, or the estimator if the binary decision diagram is too large."""
    service = overlay_connected(layers, routes)
    with suppress(TooLargeError):
        return Exact(structure, service, MAX_BDD_NODES)
    return Estimator(structure, service, precision / SECONDARY_PRECISION_FACTOR, [seed, 0], execution)
