"""What any routing must keep to, and the heuristic that every search starts from."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.network.overlay import Layers, Route
from netfate.studies.overlay.program import Program
from netfate.studies.overlay.threats import Exposure, Threat

_ROOM = 1 + 1e-9


class Problem(Exposure):
    def __init__(self, layers: Layers, threats: Sequence[Threat], has_capacities: bool) -> None:
        super().__init__(layers, threats)
        physical, self.has_capacities = layers.physical, has_capacities
        self.free = [link for link in range(len(layers.ends)) if link not in layers.given]
        self.needs: Floats = np.nan_to_num(layers.logical.capacity) * has_capacities
        self.room: Floats = np.nan_to_num(physical.capacity, nan=np.inf) * _ROOM
        self.is_tight: Bools = self.room < self.needs.sum()
        self.lengths = np.maximum(physical.cost, physical.cost.max() * 1e-6 or 1)
        """A link that is sure to be down is longer than any way round it."""
        self.lengths[[link for own in threats if own.chance == 1 for link in own.links]] += self.lengths.sum()

    def loads(self, routes: Sequence[Route]) -> Floats:
        loads = np.zeros(len(self.room))
        for route, need in zip(routes, self.needs, strict=True):
            loads[list(route)] += need
        return loads

    def merit(self, routes: Sequence[Route]) -> tuple[float, float]:
        """The lower the better: the risk, and then the length."""
        return self.risk(self.critical(routes)), float(f"{sum(self.lengths[list(own)].sum() for own in routes):.12g}")

    @cached_property
    def unavoidable(self) -> list[int]:
        """The threats that are critical even if each free link could pick its route knowing the failure."""
        layers, found = self.layers, []
        routes = [layers.given.get(link, route) for link, route in enumerate(layers.shortest_routes)]
        dead = self.dead(routes)
        for threat in self.critical(routes):
            costs = self.lengths.copy()
            costs[self.links[threat]] = np.inf
            saved = sum(1 << link for link in self.free if dead[threat] >> link & 1 and layers.shortest(link, costs))
            found += [threat] * self.is_cut(dead[threat] & ~saved)
        return found

    def heuristic(self, start: Sequence[Route] = (), rounds: int = 12) -> list[Route] | None:
        """Reroute one link at a time round the threats that would cut the overlay with it.

        A threat that stays critical weighs more in each round, which shakes a routing loose. None if nothing fits.
        """
        layers, pressure, best = self.layers, self.weights.copy(), None
        routes = [layers.given.get(link, start[link] if link < len(start) else ()) for link in range(len(layers.ends))]
        order, stream = (
            sorted(self.free, key=lambda link: (bool(routes[link]), -self.needs[link])),
            np.random.default_rng(0),
        )
        slight = self.lengths / self.lengths.sum() * self.weights.min(initial=1) / 2
        for _ in range(rounds):
            for link in order:
                routes[link] = ()
                dead, costs, (a, b) = self.dead(routes), slight.copy(), layers.logical.ends[link]
                for threat, own in dead.items():
                    if (parts := self.parts_without(own | 1 << link))[a] != parts[b]:
                        costs[self.links[threat]] += pressure[threat]
                if self.is_cut(1 << link):
                    for threat in set(range(len(pressure))) - dead.keys():
                        costs[self.links[threat]] += pressure[threat]
                costs[self.loads(routes) + self.needs[link] > self.room] = np.inf
                routes[link] = layers.shortest(link, costs) or ()
            if all(routes) and (best is None or self.merit(routes) < self.merit(best)):
                best = list(routes)
            if best and self.merit(best)[0] <= self.risk(self.unavoidable):
                break
            pressure[self.critical(routes)] *= 2
            order = stream.permutation(order).tolist()
        return best

    def add_routes(self, program: Program, chosen: Ints | None = None) -> Ints:
        """Whether each logical link takes each physical one, by direction. With `chosen`, only those have a route."""
        layers, count, physical = self.layers, len(self.layers.ends), self.layers.physical
        ends, rows = np.array(layers.ends), np.arange(count)[:, None]
        is_open = np.broadcast_to(physical.forwards, (count, physical.node_count)).copy()
        is_open[rows, ends] = True
        may = (
            is_open[:, physical.ends[:, :1]]
            & is_open[:, physical.ends[:, 1:]]
            & (physical.ends[:, ::-1] != ends[:, :1, None])
            & (physical.ends != ends[:, 1:, None])
        )
        for link, route in layers.given.items():
            may[link] = self.marks(link, route)
        supply, balances = np.zeros(is_open.shape), []
        if chosen is None:
            supply[rows, ends] = 1, -1
        else:
            balances.append((rows * physical.node_count + ends, chosen[:, None], np.array([-1, 1])))
        takes = program.flows(physical.ends, supply, *balances, is_whole=True, most=may)
        if len(tight := np.flatnonzero(self.is_tight)):
            shares = self.needs[:, None, None] / self.needs.max()
            program.require(
                -np.inf,
                self.room[tight] / self.needs.max(),
                len(tight),
                (np.arange(len(tight))[:, None], takes[:, tight], shares),
            )
        return takes

    def marks(self, link: int, route: Route) -> Bools:
        marks, starts = np.zeros(self.layers.physical.ends.shape, bool), self.layers.nodes_on(link, route)[:-1]
        marks[list(route)] = self.layers.physical.ends[list(route)] == np.array(starts, int)[:, None]
        return marks

    def route_within(self, link: int, is_used: Bools) -> Route:
        """A flow may hold loops, which this leaves out."""
        return self.layers.shortest(link, np.where(is_used, self.lengths, np.inf)) or ()
