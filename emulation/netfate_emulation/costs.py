"""The costs that the devices of a testbed give to their links."""

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.multipath import TIE_BITS
from netfate.planes.routing_graph import RoutingGraph

MAX_COST = 65_535
"""The highest cost that a port can have under STP and OSPF."""


def whole_costs(routing_graph: RoutingGraph, max_cost: int = MAX_COST) -> Ints:
    """Return the links' costs as the smallest integers in the same proportion, or as near as `max_cost` allows."""
    costs = routing_graph.weights >> TIE_BITS
    costs //= np.gcd.reduce(costs)
    if costs.max() <= max_cost:
        return costs
    return np.maximum(np.rint(costs * max_cost / costs.max()), 1).astype(np.int64)
