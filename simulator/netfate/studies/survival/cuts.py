"""The smallest sets of elements whose loss cuts a server off, and the lifetime that they predict."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netfate.arrays import Ints
from netfate.kernels.menger import UNCUTTABLE, Maze, cuttable_on_a_path, disjoint_paths
from netfate.network.generators.hierarchies import FatTree, ThreeLayer
from netfate.network.generators.server_centric import BCube, DCell
from netfate.network.model import Network
from netfate.network.source import Source

MOST_WORK, MOST_SEARCHES, LARGEST_COUNTED = 1_000_000_000, 2_000_000, 200
"""Some seconds' worth. Work is counted in ports looked at, so that the result is the same on every machine."""


class MinCuts(NamedTuple):
    """Either is None if it would take too long to find."""

    size: int | None
    number: int | None


def burtin_pittel(size: int, count: int, shape: float = 1) -> float:
    """The MTTF, in scales of the elements' Weibull law. With shape 1 this is the paper's Eq. 6."""
    return count ** (-1 / (size * shape)) * math.gamma(1 + 1 / (size * shape))


def closed_form(topology: Source, network: Network, fail: object) -> MinCuts | None:
    """The paper's Tables 2 and 3, where they hold: the smallest networks of each kind have further cuts."""
    if not isinstance(topology, ThreeLayer | FatTree | BCube | DCell) or fail not in ("links", "switches"):
        return None
    if topology.gateways is not None or topology.servers_forward is not None or topology.add_links:
        return None
    servers = int(network.is_server.sum())
    match topology:
        case ThreeLayer(edge_ports=each):
            return MinCuts(1, servers if fail == "links" else servers // each)
        case FatTree(ports=n) if n > 2:
            return MinCuts(1, servers if fail == "links" else n * n // 2)
        case BCube(ports=n, levels=levels) if n > 2 and levels:
            return MinCuts(levels + 1, servers)
        case DCell(levels=levels) if fail == "links":
            return MinCuts(levels + 1, servers * 3 // 2 if levels == 1 else servers)
        case DCell(ports=n, levels=1 | 2 as levels):
            return MinCuts(2 * levels**2, math.comb(n + levels, 2 * levels))
    return None


class _TooLongError(Exception):
    pass


def search(network: Network, cuttable: Ints) -> MinCuts | None:
    """By maximum flows, in a network whose servers are all accessible. None if these elements cannot cut one off.

    A server that has been dealt with becomes a goal for the others: a cut that leaves it accessible must part them
    from it too. That keeps the searches local. A stub fares as its switch does, but for itself and its link.
    """
    maze = Maze.of(network, cuttable)
    first, ports = network.adjacency
    stubs = np.flatnonzero(network.is_stub)
    own_ports = ports[first[stubs]]
    singles = int((maze.room[stubs] == 1).sum() + (maze.room[network.node_count + own_ports // 2] == 1).sum())
    starts = np.union1d(np.flatnonzero(network.is_server & ~network.is_stub), network.ends.ravel()[own_ports ^ 1])
    size, weakest, gateways = 1 if singles else len(cuttable) + 1, {}, maze.is_goal.copy()
    try:
        for node in starts.tolist():
            weakest[node] = _paths(maze, node, size + 1)
            size, maze.is_goal[2 * node] = min(size, weakest[node]), True
    except _TooLongError:
        return MinCuts(1 if size == 1 else None, None)
    if size > len(cuttable):
        return None
    if size > LARGEST_COUNTED:
        return MinCuts(size, None)
    maze.is_goal[:], found = gateways, set[frozenset[int]]()
    try:
        for node, paths in weakest.items():
            if paths == size:
                found.update(map(frozenset, _cuts(maze, node, size)))
            maze.is_goal[2 * node] = True
    except _TooLongError:
        return MinCuts(size, None)
    return MinCuts(size, singles + len(found))


def _paths(maze: Maze, node: int, enough: int) -> int:
    found = disjoint_paths(maze, node, enough, MOST_WORK)
    if maze.work[0] > MOST_SEARCHES or maze.work[1] > MOST_WORK:
        raise _TooLongError
    return found


def _cuts(maze: Maze, node: int, size: int) -> Iterator[tuple[int, ...]]:
    """Any path has an element of each cut. Try each as the first, and cut what is left."""
    if not size:
        yield ()
        return
    path = cuttable_on_a_path(maze, node)
    for element in path.tolist():
        maze.room[element] = 0
        if _paths(maze, node, size) < size:
            yield from ((element, *rest) for rest in _cuts(maze, node, size - 1))
        maze.room[element] = UNCUTTABLE
    maze.room[path] = 1
