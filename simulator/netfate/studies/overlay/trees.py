"""Protecting spanning trees: the likeliest one, and a set that protects all that can be."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Ints
from netfate.network.overlay import Layers, Route
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.program import Program

Tree = list[int]


class BestTree(NamedTuple):
    routes: list[Route]
    """For each logical link; empty for those that are not in the tree."""
    least_risk: float
    is_proven: bool


def grown(layers: Layers, links: Sequence[int], price: Callable[[int, Tree], float]) -> Tree:
    """Of these logical links, each time the cheapest that joins two parts."""
    tree: Tree = []
    while len(set(parts := layers.parts(tree))) > 1:
        joining = (link for link in links if len({parts[end] for end in layers.logical.ends[link]}) == 2)
        tree.append(min(joining, key=lambda link: price(link, tree)))
    return sorted(tree)


def base_set(layers: Layers, shocks: Sequence[int]) -> Iterator[Tree]:
    """Trees such that each of these sets of logical links, none of which is a cut, misses one of them."""
    left, count = list(dict.fromkeys([*sorted(shocks, key=int.bit_count, reverse=True), 0])), len(layers.ends)

    def price(link: int, tree: Tree) -> float:
        taken = bits(tree)
        return sum(dead >> link & 1 for dead in left if not dead & taken)

    while left:
        yield (tree := grown(layers, [link for link in range(count) if not left[0] >> link & 1], price))
        left = [dead for dead in left if dead & bits(tree)]


def bits(links: Sequence[int]) -> int:
    return sum(1 << link for link in links)


def best_tree(problem: Problem, routes: Sequence[Route], seconds: float) -> BestTree:
    """The given routes stay as they are. A free link may take another route than in `routes`, which are a start."""
    layers, end, links = problem.layers, time.monotonic() + seconds, range(len(routes))

    def risk(own: Sequence[Route]) -> float:
        return problem.risk(set[int]().union(*map(problem.met_by, own)))

    tree = grown(layers, links, lambda link, tree: risk([routes[own] for own in (link, *tree)]))
    best, program = [routes[link] if link in tree else () for link in links], Program()
    used, exposed = (
        program.variables(layers.physical.link_count, is_whole=True),
        program.variables(len(problem.threats)),
    )
    pairs = np.array([(threat, link) for threat, own in enumerate(problem.links) for link in own], int).reshape(-1, 2)
    program.at_most(0, (used[pairs[:, 1]], 1), (exposed[pairs[:, 0]], -1))
    physical, hosts = layers.physical, list(layers.hosts)
    if problem.free:
        is_open = physical.forwards | np.isin(np.arange(physical.node_count), hosts)
        _join(program, physical.ends, physical.node_count, hosts, used, is_open[physical.ends].min(axis=1))
    # If nothing binds the routes, any links that join the hosts can carry any logical tree: it is Steiner's problem.
    is_steiner = not (layers.given or problem.is_tight.any()) and (physical.forwards | physical.is_stub)[hosts].all()
    if not is_steiner:
        chosen = program.variables(len(links), is_whole=True)
        _join(program, layers.logical.ends, len(hosts), range(len(hosts)), chosen, np.ones(len(links), bool))
        takes = problem.add_routes(program, chosen)
        program.at_most(0, (takes[..., 0], 1), (takes[..., 1], 1), (used, -1))
    values, bound, is_proven = program.minimise(exposed, problem.weights, end - time.monotonic())
    if values is not None:
        within = [values[used] > 0.5] * len(links) if is_steiner else values[takes].sum(axis=2) > 0.5
        found = [problem.route_within(link, own) for link, own in enumerate(within)]
        allowed = [link for link in links if found[link] and (is_steiner or values[chosen[link]] > 0.5)]
        tree = grown(layers, allowed, lambda link, _: len(found[link]))
        best = min(best, [found[link] if link in tree else () for link in links], key=risk)
    return BestTree(best, risk(best) if is_proven else bound, is_proven)


def _join(program: Program, ends: Ints, nodes: int, terminals: Sequence[int], used: Ints, is_open: np.ndarray) -> None:
    """The used links join the terminals. Each link points away from the first, which makes the bound nearly exact."""
    supply = np.zeros((len(terminals) - 1, nodes))
    supply[:, terminals[0]], supply[np.arange(len(supply)), list(terminals[1:])] = 1, -1
    flows, points = program.flows(ends, supply), program.variables(len(ends), 2, most=is_open[:, None])
    program.at_most(0, (flows, 1), (points, -1))
    program.at_most(0, (points[:, 0], 1), (points[:, 1], 1), (used, -1))
