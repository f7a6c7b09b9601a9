"""A workload with its names resolved: the servers, their tasks, and the transfer times between them."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from netfate.arrays import Bools, Floats, Ints
from netfate.errors import InputError, listing, suggestion, under
from netfate.faults.distributions import Distribution, Empirical, Fixed
from netfate.faults.streams import RandomStreams, keys_of
from netfate.kernels.heap import INFINITY
from netfate.kernels.tasks import MAX_PREFIX_SUMS, NOTICE, TASKS, TRANSFER, Timings, tabulate_quantiles
from netfate.kernels.trees import Trees
from netfate.network.elements import Elements
from netfate.network.flows import Flows
from netfate.network.selection import Selector, select
from netfate.planes.routing_graph import RoutingGraph, check_cells
from netfate.studies.workload.settings import Allocation, Workload
from netfate.units import TICKS_PER_SECOND

_MAX_SERVERS, _MAX_TASKS = 1000, 10**12
_MAX_RANDOM_TASKS = 10**9
"""The limit if any task time is random, because the time of each task must then be drawn."""
_BITS_PER_BYTE = 8


class Job:
    """The servers of a workload, with their queues and their times.

    The servers are the nodes that have a task time. They are numbered from 0, in the order of the network's nodes.
    """

    NO_PATH_HINT = "Servers forward traffic only with servers_forward: true in the topology."

    nodes: Ints
    """The node of each server."""
    task_times: list[Distribution]
    """The distribution of each server's task time, in seconds."""
    speeds: Floats
    """The speed of each server, in tasks per second."""
    tasks: Ints
    """The number of tasks that each server starts with."""
    connected: Bools
    """Whether the intact network has a path between two servers. The shape is (senders, receivers)."""
    base: Floats
    """The mean time of a transfer apart from its tasks, with `delay`, in ticks. The shape is (senders, receivers)."""
    per_task: Floats
    """The mean time that each task adds to a transfer, in ticks. The shape is (senders, receivers)."""
    delay: Floats
    """The delay of each path in ticks, or 0 without a `task_size`. The shape is (senders, receivers)."""

    def __init__(self, workload: Workload, elements: Elements) -> None:
        self.workload, self._elements = workload, elements
        time_of_node: dict[int, Distribution] = {}
        for index, entry in enumerate(workload.task_time):
            with under("task_time", index, "select"):
                time_of_node |= dict.fromkeys(self._select_nodes(entry.select), entry.time)
        if len(time_of_node) > _MAX_SERVERS:
            raise InputError(f"{len(time_of_node):,} servers are more than the limit of {_MAX_SERVERS:,}.", "task_time")
        self.nodes = np.array(sorted(time_of_node))
        self.names = [elements.network.names[node] for node in self.nodes]
        self.task_times = [time_of_node[node] for node in self.nodes]
        self.speeds = np.array([1 / task_time.expectation for task_time in self.task_times])
        self.tasks = self._initial_tasks()
        with under("transfer"):
            self._set_transfer_times()

    def __len__(self) -> int:
        return len(self.names)

    def index_of(self, name: str) -> int:
        """Return the index of the server with this name, or raise `InputError`."""
        if name in self.names:
            return self.names.index(name)
        if name in self._elements.network.node_numbers:
            raise InputError(f"{name} has no task_time. Add one.")
        raise InputError(f"no server is named {name}. {suggestion(name, self.names)}")

    @property
    def is_random(self) -> bool:
        """Whether any task time, transfer time or notice time is random."""
        distributions = (*self.task_times, self.workload.transfer.law, self.workload.notice)
        return any(distribution and distribution.is_random for distribution in distributions)

    @property
    def longest_queue_time(self) -> float:
        """The longest of the mean times that the servers need for their initial queues, in ticks."""
        return float((self.tasks / self.speeds).max()) * TICKS_PER_SECOND

    def timings(self, streams: RandomStreams) -> Timings:
        """Return what the kernels need to draw the job's durations in the runs of these streams."""
        seeds = np.atleast_2d(streams.bits("tasks", keys_of(self.names)))
        prefix_sums = np.zeros((*seeds.shape, MAX_PREFIX_SUMS + 1))
        stride, last_sum = np.ones(seeds.shape, np.int64), np.zeros(seeds.shape, np.int64)
        return Timings(*self._tables, self.base, self.per_task, self.delay, seeds, prefix_sums, stride, last_sum)

    def _select_nodes(self, selector: Selector) -> list[int]:
        """Return the selected nodes. Other elements are an error, unless attributes match them besides some nodes."""
        selected = select(self._elements, selector).tolist()
        others = [element for element in selected if element not in self._elements.nodes]
        if others and (not isinstance(selector, dict) or len(others) == len(selected)):
            name, kind = self._elements.names[others[0]], self._elements.kinds[others[0]]
            raise InputError(f"{name} is a {kind}. Tasks run on nodes.")
        return [element for element in selected if element in self._elements.nodes]

    def _select_servers(self, selector: Selector) -> list[int]:
        """Return the selected servers. Other nodes are an error, unless attributes match them besides some servers."""
        nodes = self._select_nodes(selector)
        if isinstance(selector, dict):
            nodes = [node for node in nodes if node in self.nodes] or nodes
        return [self.index_of(self._elements.network.names[node]) for node in nodes]

    def _initial_tasks(self) -> Ints:
        """Return each server's initial queue, as it is listed or as the `allocation` spreads the tasks."""
        requested = self.workload.tasks
        total = sum(requested.values()) if isinstance(requested, dict) else requested
        limit = _MAX_RANDOM_TASKS if any(task_time.is_random for task_time in self.task_times) else _MAX_TASKS
        if not 0 < total <= limit:
            raise InputError(f"there are {total:,} tasks. A job needs one, and the limit is {limit:,}.", "tasks")
        if not isinstance(requested, dict):
            return self._apportion(total, self.workload.allocation or Allocation())
        tasks = np.zeros(len(self), np.int64)
        for name, count in requested.items():
            with under("tasks", name):
                tasks[self.index_of(name)] = count
        return tasks

    def _apportion(self, total: int, allocation: Allocation) -> Ints:
        """Spread the tasks over the selected servers by the largest remainder method."""
        with under("allocation", "select"):
            servers = list(range(len(self))) if allocation.select is None else self._select_servers(allocation.select)
        weights = [Fraction(self.speeds[server]) if allocation.by == "speed" else Fraction(1) for server in servers]
        total_weight = sum(weights)
        quotas = [total * weight / total_weight for weight in weights]
        tasks = np.zeros(len(self), np.int64)
        tasks[servers] = [int(quota) for quota in quotas]
        by_remainder = np.array(servers)[np.argsort([-float(quota % 1) for quota in quotas], kind="stable")]
        tasks[by_remainder[: total - tasks.sum()]] += 1
        return tasks

    def _set_transfer_times(self) -> None:
        """Set `connected`, `base`, `per_task` and `delay`."""
        transfer, shape, network = self.workload.transfer, (len(self), len(self)), self._elements.network
        check_cells(network.node_count, len(self), "Give fewer servers a task_time.")
        routing_graph = RoutingGraph(self._elements, Flows(np.empty((0, 2), int)))
        routes = routing_graph.trees([[node] for node in self.nodes.tolist()])
        self.connected = np.ascontiguousarray(routes.distance[self.nodes] < INFINITY)
        base, per_task = np.full(shape, transfer.base), np.full(shape, transfer.per_task)
        for index, pair in enumerate(transfer.pairs):
            with under("pairs", index, "between"):
                one, other = map(self._select_servers, pair.between)
            for times, value in ((base, pair.base), (per_task, pair.per_task)):
                if value is not None:
                    times[np.ix_(one, other)] = times[np.ix_(other, one)] = value
        self.delay = np.zeros(shape)
        if transfer.task_size:
            routing_graph.warn_of_unknown_delays()
            self.delay, bottleneck = self._measure_paths(routes, routing_graph.delays)
            per_task += _BITS_PER_BYTE * transfer.task_size / bottleneck
        self.base, self.per_task = _in_ticks(base) + self.delay, _in_ticks(per_task)

    def _measure_paths(self, routes: Trees, link_delays: Ints) -> tuple[Floats, Floats]:
        """Return each path's delay in ticks and its bottleneck capacity in bit/s, by sender and receiver.

        All the paths are followed together, one hop at a time.
        """
        network = self._elements.network
        delay, bottleneck = np.zeros(self.connected.shape), np.full(self.connected.shape, np.inf)
        senders, receivers = np.nonzero(self.connected)
        reached = self.nodes[senders]
        while (under_way := reached != self.nodes[receivers]).any():
            senders, receivers, reached = senders[under_way], receivers[under_way], reached[under_way]
            links = routes.via[reached, receivers]
            if len(unknown := np.unique(links[~(network.capacity[links] > 0)])):
                names = listing((network.link_names[link] for link in unknown), 3)
                raise InputError(f"this needs the capacity of {names}. Set topology.link_capacity.", "task_size")
            delay[senders, receivers] += link_delays[links]
            bottleneck[senders, receivers] = np.minimum(bottleneck[senders, receivers], network.capacity[links])
            reached = network.ends[links].sum(axis=1) - reached  # This is the other end of each link.
        return delay, bottleneck

    @cached_property
    def _tables(self) -> tuple[Floats, Ints, Ints]:
        """The `table`, `table_start` and `value_count` of `Timings`. Servers with one distribution share its table."""
        transfer, notice = self.workload.transfer.law, self.workload.notice
        transfer_times, transfer_count = _tabulate(transfer)
        distinct = {id(task_time): task_time for task_time in self.task_times}
        tables = [
            (transfer_times / _in_ticks(np.array(transfer.expectation)), transfer_count),
            _tabulate(notice) if notice else (np.zeros(1), 1),
            *map(_tabulate, distinct.values()),
        ]
        index_of_table = {key: index for index, key in enumerate(distinct, TASKS)}
        indices = [TRANSFER, NOTICE, *(index_of_table[id(task_time)] for task_time in self.task_times)]
        starts = np.cumsum([0, *(len(values) for values, _ in tables)])
        value_counts = np.array([count for _, count in tables])
        return np.concatenate([values for values, _ in tables]), starts[indices], value_counts[indices]


def _in_ticks(seconds: Floats) -> Floats:
    """Convert to ticks, rounded to a thousandth of a tick so that rounding errors do not break ties."""
    return np.round(np.asarray(seconds, float) * TICKS_PER_SECOND, 3)


def _tabulate(distribution: Distribution) -> tuple[Floats, int]:
    """Return a discrete distribution's values in ticks and their number, or else a table of quantiles and 0."""
    if isinstance(distribution, Fixed | Empirical):
        return _in_ticks(np.array(distribution.breakpoints)), len(distribution.breakpoints)
    return tabulate_quantiles(distribution.quantile) * TICKS_PER_SECOND, 0
