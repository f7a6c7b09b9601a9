"""How many paths lead from a node to the gateways without sharing an element: by Menger, the size of a smallest cut.

Each node has an entrance, 2 * node, and an exit, 2 * node + 1. A passage leads from a node's entrance to its exit, and
has the node's number, or from an exit over a link, and has the number of nodes plus that of the port.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record, kernel, wide
from netfate.network.model import Network

UNCUTTABLE = 2**30


@dataclass
class Maze(Record):
    owner: Ints
    first: Ints
    ports: Ints
    forwards: Bools
    room: Ints
    """For each element: how many paths may use it. It is 0, 1 or `UNCUTTABLE`."""
    is_goal: Bools
    """For each entrance and exit."""
    used: Ints
    visited: Ints
    came_from: Ints
    came_by: Ints
    """A passage, or its complement if a path through it was pushed back."""
    queue: Ints
    work: Ints
    """The searches made so far, and the ports that they looked at."""

    @classmethod
    def of(cls, network: Network, cuttable: Ints) -> Self:
        nodes, (first, ports) = network.node_count, network.adjacency
        room, is_goal = np.full(nodes + network.link_count, UNCUTTABLE, np.int32), np.zeros(2 * nodes, bool)
        room[cuttable], is_goal[1::2] = 1, network.is_gateway
        return cls(
            np.array(network.ends.ravel(), np.int32),
            first.astype(np.int32),
            ports.astype(np.int32),
            network.forwards.copy(),
            room,
            is_goal,
            np.zeros(nodes + len(ports), np.int32),
            np.zeros(2 * nodes, np.int32),
            np.zeros(2 * nodes, np.int32),
            np.zeros(2 * nodes, np.int32),
            np.zeros(2 * nodes, np.int32),
            np.zeros(2, np.int64),
        )


@kernel
def disjoint_paths(maze: Maze, node: int, enough: int, most_work: int) -> int:
    """Counting stops at `enough`, and when the maze's work has passed its limit."""
    found, taken = 0, [0]
    while found < enough and maze.work[1] <= most_work:
        place, is_limited = _search(maze, node), False
        if place < 0:
            break
        while place != 2 * node:
            passage = wide(maze.came_by[place])
            is_limited |= passage < 0 or maze.room[_element(maze, passage)] == 1
            taken.append(max(passage, ~passage))
            maze.used[taken[-1]] += 1 if passage >= 0 else -1
            place = maze.came_from[place]
        found = found + 1 if is_limited else enough
    for passage in taken:
        maze.used[passage] = 0
    return found


@kernel
def cuttable_on_a_path(maze: Maze, node: int) -> Ints:
    found, place = [], _search(maze, node)
    while place >= 0 and place != 2 * node:
        element = _element(maze, maze.came_by[place])
        if maze.room[element] == 1:
            found.append(element)
        place = maze.came_from[place]
    return np.array(found)


@kernel
def _element(maze: Maze, passage: int) -> int:
    nodes = len(maze.forwards)
    return passage if passage < nodes else nodes + (passage - nodes) // 2


@kernel
def _search(maze: Maze, start: int) -> int:
    """The nearest goal to which one more path fits, or -1."""
    owner, first, ports, forwards, room, used = maze.owner, maze.first, maze.ports, maze.forwards, maze.room, maze.used
    visited, came_from, came_by, queue, work = maze.visited, maze.came_from, maze.came_by, maze.queue, maze.work
    is_goal, nodes = maze.is_goal, len(forwards)
    work[0] += 1
    queue[0], visited[2 * start], head, size = 2 * start, work[0], 0, 1
    while head < size:
        place = queue[head]
        node, is_exit, head = place // 2, place % 2 == 1, head + 1
        work[1] += first[node + 1] - first[node] + 1
        for slot in range(first[node] - 1, first[node + 1]):
            if slot < first[node]:
                to, by = place ^ 1, ~node if is_exit else node
                fits = used[node] > 0 if is_exit else used[node] < room[node]
            elif is_exit:
                port = ports[slot]
                to, by = 2 * owner[port ^ 1], nodes + port
                fits = forwards[owner[port ^ 1]] and used[by] < room[nodes + port // 2]
            else:
                port = ports[slot] ^ 1
                to, by, fits = 2 * owner[port] + 1, ~(nodes + port), used[nodes + port] > 0
            if fits and visited[to] != work[0]:
                visited[to], came_from[to], came_by[to], queue[size] = work[0], place, by, to
                size += 1
                if is_goal[to]:
                    return to
    return -1
