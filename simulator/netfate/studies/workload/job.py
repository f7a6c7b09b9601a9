"""A workload with its names resolved: the servers, their tasks, and the times between them."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.errors import InputError, listing, suggestion, under
from netfate.faults.distributions import Distribution, Empirical, Fixed
from netfate.faults.streams import RandomStreams, keys_of
from netfate.kernels.heap import INFINITY
from netfate.kernels.tasks import MARKS, Timings, tabulated
from netfate.kernels.trees import Trees
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.network.selection import Selector, select
from netfate.planes.routing_graph import RoutingGraph, check_cells
from netfate.studies.workload.settings import Allocation, Workload
from netfate.units import TICKS_PER_SECOND

MOST_SERVERS, MOST_TASKS, MOST_RANDOM_TASKS = 1000, 10**12, 10**9


def in_ticks(seconds: Floats) -> Floats:
    """What is a whole number of ticks but for rounding becomes one, so that ties are exact."""
    return np.round(np.asarray(seconds, float) * TICKS_PER_SECOND, 3)


class Job:
    """Its servers are the nodes that have a task time, numbered from 0 in the network's order. Times are ticks."""

    WHY_APART = "Servers forward traffic only with servers_forward: true in the topology."

    def __init__(self, workload: Workload, elements: Elements) -> None:
        self.workload, self._elements = workload, elements
        laws: dict[int, Distribution] = {}
        for place, entry in enumerate(workload.task_time):
            with under("task_time", place, "select"):
                laws |= dict.fromkeys(self._nodes(entry.select), entry.time)
        if len(laws) > MOST_SERVERS:
            raise InputError(f"{len(laws):,} servers are more than the limit of {MOST_SERVERS:,}.", "task_time")
        self.nodes: Ints = np.array(sorted(laws))
        self.names = [elements.network.names[node] for node in self.nodes]
        self.laws = [laws[node] for node in self.nodes]
        self.speeds: Floats = np.array([1 / law.expectation for law in self.laws])
        self.tasks = self._allocate(workload)
        with under("transfer"):
            self._find_times()

    def __len__(self) -> int:
        return len(self.names)

    def server(self, name: str) -> int:
        if name not in self.names:
            known = name in self._elements.network.node_numbers
            raise InputError(
                f"{name} has no task_time. Add one."
                if known
                else f"no server is named {name}. {suggestion(name, self.names)}"
            )
        return self.names.index(name)

    def _nodes(self, selector: Selector) -> list[int]:
        """Attributes may match links too, but a name must be a node's."""
        chosen = select(self._elements, selector).tolist()
        others = [own for own in chosen if own not in self._elements.nodes]
        if others and (not isinstance(selector, dict) or len(others) == len(chosen)):
            name, kind = self._elements.names[others[0]], self._elements.kinds[others[0]]
            raise InputError(f"{name} is a {kind}. Tasks run on nodes.")
        return [own for own in chosen if own in self._elements.nodes]

    def _servers(self, selector: Selector) -> list[int]:
        """Attributes may match other nodes too."""
        nodes = self._nodes(selector)
        own = [node for node in nodes if node in self.nodes] if isinstance(selector, dict) else []
        return [self.server(self._elements.network.names[node]) for node in own or nodes]

    def _allocate(self, workload: Workload) -> Ints:
        given, tasks = workload.tasks, np.zeros(len(self), np.int64)
        total = sum(given.values()) if isinstance(given, dict) else given
        most = MOST_RANDOM_TASKS if any(law.random for law in self.laws) else MOST_TASKS
        if not 0 < total <= most:
            raise InputError(f"there are {total:,} tasks. A job needs one, and the limit is {most:,}.", "tasks")
        if isinstance(given, dict):
            for name, count in given.items():
                with under("tasks", name):
                    tasks[self.server(name)] = count
            return tasks
        allocation = workload.allocation or Allocation()
        with under("allocation", "select"):
            chosen = list(range(len(self))) if allocation.select is None else self._servers(allocation.select)
        weights = [Fraction(self.speeds[server]) if allocation.by == "speed" else Fraction(1) for server in chosen]
        whole = sum(weights)
        shares = [total * weight / whole for weight in weights]
        tasks[chosen] = [int(share) for share in shares]
        by_remainder = np.array(chosen)[np.argsort([-float(share % 1) for share in shares], kind="stable")]
        tasks[by_remainder[: total - tasks.sum()]] += 1
        return tasks

    def _find_times(self) -> None:
        transfer, shape, network = self.workload.transfer, (len(self), len(self)), self._elements.network
        check_cells(network.node_count, len(self), "Give fewer servers a task_time.")
        routing_graph = RoutingGraph(self._elements, Flows(np.empty((0, 2), int)))
        routes = routing_graph.trees([[node] for node in self.nodes.tolist()])
        self.joined = np.ascontiguousarray(routes.distance[self.nodes] < INFINITY)
        base, per_task = np.full(shape, transfer.base), np.full(shape, transfer.per_task)
        for place, pair in enumerate(transfer.pairs):
            with under("pairs", place, "between"):
                one, other = map(self._servers, pair.between)
            for times, value in ((base, pair.base), (per_task, pair.per_task)):
                if value is not None:
                    times[np.ix_(one, other)] = times[np.ix_(other, one)] = value
        self.delay: Floats = np.zeros(shape)
        if transfer.task_size:
            routing_graph.warn_of_unknown_delays()
            per_task += 8 * transfer.task_size / self._follow(routes, routing_graph.delays)
        self.base, self.per_task = in_ticks(base) + self.delay, in_ticks(per_task)

    def _follow(self, routes: Trees, delays: Ints) -> Floats:
        """Add up each path's delay, and return its least capacity."""
        network, capacity = self._elements.network, np.full(self.joined.shape, np.inf)
        senders, receivers = np.nonzero(self.joined)
        at = self.nodes[senders]
        while (going := at != self.nodes[receivers]).any():
            senders, receivers, at = senders[going], receivers[going], at[going]
            links = routes.via[at, receivers]
            if len(unknown := np.unique(links[~(network.capacity[links] > 0)])):
                names = listing((network.link_names[link] for link in unknown), 3)
                raise InputError(f"this needs the capacity of {names}. Set topology.link_capacity.", "task_size")
            self.delay[senders, receivers] += delays[links]
            capacity[senders, receivers] = np.minimum(capacity[senders, receivers], network.capacity[links])
            at = network.ends[links].sum(axis=1) - at
        return capacity

    @property
    def is_random(self) -> bool:
        return any(law and law.random for law in (*self.laws, self.workload.transfer.law, self.workload.notice))

    @property
    def usual_time(self) -> float:
        """What the longest queue takes on average."""
        return float((self.tasks / self.speeds).max()) * TICKS_PER_SECOND

    @cached_property
    def _tables(self) -> tuple[Floats, Ints, Ints]:
        varies, notice = self.workload.transfer.law, self.workload.notice
        own = [_table(varies), _table(notice) if notice else (np.zeros(1), 1)]
        own[0] = own[0][0] / in_ticks(np.array(varies.expectation)), own[0][1]
        distinct = {id(law): law for law in self.laws}
        own += map(_table, distinct.values())
        places = [0, 1, *(2 + list(distinct).index(id(law)) for law in self.laws)]
        first = np.cumsum([0, *(len(values) for values, _ in own)])
        return (
            np.concatenate([values for values, _ in own]),
            first[places],
            np.array([count for _, count in own])[places],
        )

    def timings(self, streams: RandomStreams) -> Timings:
        task_keys = np.atleast_2d(streams.bits("tasks", keys_of(self.names)))
        marks, filled = np.zeros((*task_keys.shape, MARKS + 1)), np.zeros(task_keys.shape, np.int64)
        return Timings(*self._tables, self.base, self.per_task, self.delay, task_keys, marks, filled + 1, filled)


def _table(law: Distribution) -> tuple[Floats, int]:
    if isinstance(law, Fixed | Empirical):
        return in_ticks(np.array(law.corners)), len(law.corners)
    return tabulated(law.quantile) * TICKS_PER_SECOND, 0
