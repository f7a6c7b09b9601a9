"""Control planes that users write in Python."""

from collections.abc import Callable, Generator, Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import simpy
from pydantic import ConfigDict

from netfate.errors import InputError
from netfate.faults.streams import keys_of
from netfate.faults.trace import DOWN, SILENT, UP
from netfate.kernels.tables import set_route
from netfate.kernels.trees import NO_LINK
from netfate.network.model import Network
from netfate.planes import base
from netfate.planes.registry import PLANES, USERS_PLANES
from netfate.planes.routing_graph import RoutingGraph
from netfate.units import TICKS_PER_SECOND, ticks

Process = Generator[simpy.Event, Any, None]


class Plane(base.PlaneSettings):
    """Subclass it with `kind="name"`, and scenarios run from this process can use that kind.

    The fields of the subclass are the keys of its block, and `control` is its behaviour.
    """

    model_config = ConfigDict(validate_default=True)

    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if kind in PLANES:
            raise InputError(f"netfate has a plane of kind {kind} already. Choose another name.")
        if kind is not None:
            USERS_PLANES[kind] = cls

    def control(self, live: "Live") -> Process:
        """A SimPy process that keeps the routes of one run."""
        raise NotImplementedError

    def check(self, routing_graph: RoutingGraph, silent_faults: bool) -> None:
        if type(self).control is Plane.control:
            raise InputError(f"the class {type(self).__name__} needs a method control(self, live).")

    def simulate(self, run: base.Run) -> None:
        plane = _Steered(run)
        live = Live(plane, self.kind)
        live.start(self.control(live))
        plane.play()


class Change(NamedTuple):
    element: str
    state: str
    """`up`, `down`, or `silent` for a failure that keeps the carrier."""


class _Steered(base.Plane):
    def __init__(self, run: base.Run) -> None:
        super().__init__(run, run.routing_graph.intact.via)
        self.news, self.cause = simpy.Store(self.env), self.first_cause
        self.converge(self.working_links, np.ones(self.routing_graph.network.node_count, bool))

    def react(self, changes: Sequence[base.Change]) -> None:
        words, names = {UP: "up", SILENT: "silent", DOWN: "down"}, self.elements.names
        if own := [change for change in changes if change.element < self.elements.links.stop]:
            self.cause = own[0].cause
            self.news.put([Change(names[change.element], words[change.state]) for change in own])


class Live:
    """One run, as a user's plane sees it. Times are in seconds, and elements go by their names."""

    def __init__(self, plane: _Steered, kind: str) -> None:
        self._plane, self._kind = plane, kind
        self._next_changes: simpy.Event | None = None
        self.network: Network = plane.routing_graph.network

    @property
    def now(self) -> float:
        return self._plane.now / TICKS_PER_SECOND

    @property
    def failed_links(self) -> frozenset[str]:
        """The links that carry no traffic now, through their own failure or that of an end."""
        return frozenset(self.network.link_names[link] for link in np.flatnonzero(~self._plane.working_links))

    @cached_property
    def random(self) -> np.random.Generator:
        """It depends only on the seed, the run and the plane's kind."""
        return np.random.default_rng(int(self._plane.run.streams.uniform("plane", keys_of([self._kind]))[0] * 2**53))

    def changes(self) -> simpy.Event:
        """Yield it to get the next list of changes that happened together. None is missed: they queue up."""
        if self._next_changes is None or self._next_changes.processed:
            self._next_changes = self._plane.news.get()
        return self._next_changes

    def wait(self, seconds: float) -> simpy.Event:
        if not isinstance(seconds, Real) or not seconds >= 0:
            raise InputError(f"live.wait takes a number of seconds from 0 up, not {seconds!r}.")
        env = self._plane.env
        timeout = env.timeout(ticks(float(seconds)))

        def check(_: simpy.Event) -> None:
            if timeout.callbacks == []:
                raise InputError("live.wait lets time pass only if it is yielded: write yield live.wait(...).")

        env.timeout(0).callbacks.append(check)
        return timeout

    def start(self, process: Process) -> simpy.Event:
        """Run another process beside this one."""
        if not isinstance(process, Generator):
            raise TypeError("a plane's process is a generator: it yields live.changes() or live.wait(seconds)")
        return self._plane.env.process(process)

    def route_around(self, links: Iterable[str], nodes: Iterable[str] | None = None) -> None:
        """Give the nodes, by default all, the shortest paths that use none of these links."""
        plane, count = self._plane, self.network.node_count
        view, chosen = np.ones(self.network.link_count, bool), np.full(count, nodes is None)
        view[self._numbers(links, self._link)] = False
        chosen[self._numbers(nodes or (), self.network.node)] = True
        plane.install(view, chosen, np.full(count, plane.now), plane.cause)

    def set_route(self, node: str, destination: str, link: str | None) -> None:
        """Make a node send by one of its links what is bound for the destination, or drop it."""
        plane, at, goal = self._plane, self.network.node(node), self.network.node(destination)
        number = NO_LINK if link is None else self._link(link)
        if link is not None and at not in self.network.ends[number]:
            raise InputError(f"{node} cannot send by {link}, which is not one of its links.")
        for column in np.flatnonzero((plane.routing_graph.destinations == goal) & (goal != at)).tolist():
            set_route(plane.tables, at, column, number, plane.now, plane.cause)

    @staticmethod
    def _numbers(names: Iterable[str], number: Callable[[str], int]) -> list[int]:
        listed = [names] if isinstance(names, str) else list(names)
        if others := [name for name in listed if not isinstance(name, str)]:
            raise InputError(f"links and nodes go by their names, as in live.failed_links, and not as {others[0]!r}.")
        return list(map(number, listed))

    def _link(self, name: str) -> int:
        elements = self._plane.elements
        if (element := elements.one(name)) not in elements.links:
            raise InputError(f"{name} is a {elements.kinds[element]}, not a link.")
        return element - elements.links.start
