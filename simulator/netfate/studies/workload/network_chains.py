"""The chains of failures that can hold up a job's batches: cut sets, and failures that a plane must route around."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netfate.arrays import Bools, Floats
from netfate.faults.groups import CommonCauseShock
from netfate.network.flows import Flows
from netfate.network.service import Connected, Requirement, all_of, any_of
from netfate.planes.routing_graph import RoutingGraph
from netfate.rare.allocation import Risk
from netfate.rare.cut_sets import CutSearch
from netfate.rare.design import risks_of
from netfate.rare.impact import exposure_of, flows_subject, service_subject
from netfate.rare.patterns import Pool, Window
from netfate.studies.workload.chains import RARE, Chain, ChainMaker
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.exposure import Route, Windows
from netfate.studies.workload.risks import Risks
from netfate.studies.workload.threats import strikes_on

_MAX_CUTS, _MAX_GAPS, _MAX_PATH_POOLS = 200, 20, 10
"""The most cut sets of a route, cut sets of a plane's controllers, and pools of failures that follow each of those."""


def _within(windows: Windows, times: Sequence[Window]) -> Windows:
    """Return the parts of the windows that lie in some times, such as those of planned work."""
    parts = (((max(start, first), min(end, last)), share) for (start, end), share in windows for first, last in times)
    return [(window, share) for window, share in parts if window[0] < window[1]]


class NetworkChains:
    """The chains of the strata `network` and `control`. Each route is judged alone, so that none hides another."""

    def __init__(self, context: RunContext, risks: Risks, maker: ChainMaker) -> None:
        self._context, self._maker, self._processes = context, maker, maker.processes
        self._search = CutSearch(self._processes, context.model.seed)
        forwards = np.append(context.model.elements.network.forwards[context.job.nodes], True)
        self._is_network: Bools = forwards[risks.server_of]
        """For each element, whether it is anything but a server of the job that forwards nothing."""
        self._in_network = self._of_processes(self._is_network.astype(float)) > 0
        self.network: list[Chain] = []
        self.control: list[Chain] = []
        self.is_searched = True
        """Whether every search for cut sets was completed."""
        for index, route in enumerate(maker.exposure.routes()):
            self._add(route, index)

    @property
    def longest_repair(self) -> float:
        """The longest mean time for which a failure in the network goes on, in seconds."""
        return float(self._processes.residual[self._in_network].max(initial=0))

    def _of_processes(self, of_elements: Floats) -> Floats:
        """Return for each process the largest value of the elements that it can take down."""
        processes = self._processes
        rows = [
            of_elements[source.elements].max(keepdims=True, initial=0)
            if isinstance(source, CommonCauseShock)
            else of_elements[source.elements].repeat(size // len(source.elements))
            for source, size in zip(processes.sources, np.diff(processes.indptr), strict=True)
        ]
        return np.concatenate([np.zeros(0), *rows])

    def _add(self, route: Route, index: int) -> None:
        model, maker = self._context.model, self._maker
        graph = RoutingGraph(model.elements, Flows(self._context.job.nodes[route.pairs]))
        windows = maker.exposure.transfer_windows(route)
        chains = list(self._partitions(graph, route, windows, index))
        if not all(plane.is_ideal for plane in model.planes.values()):
            on_path = list(self._path_pools(graph))
            for group, pool in on_path:
                chains += self._both_starts((pool,), windows, (index, "reroute", group), route)
            # A failure that is off the paths can matter too, as when a spanning tree is built again.
            for group, pool in self._single_pools(self._is_network & (exposure_of(graph) == 0)):
                off_path = self._both_starts((pool,), windows, (index, "elsewhere", group), route)
                chains += [chain._replace(loss=0, ends_with=None) for chain in off_path if chains]
            gaps = self._control_gaps(graph, windows, on_path[:_MAX_PATH_POOLS], route, index)
            self.control += maker.rare(gaps)
        self.network += maker.rare(chains)

    def _both_starts(self, pools: tuple[Pool, ...], windows: Windows, group: object, route: Route) -> list[Chain]:
        """Return the chains of some failures. If a route is not known, any one of its pairs may be all that it uses."""
        chains = self._maker.both_starts(pools, windows, group, self._maker.exposure.length) if windows else ()
        return [chain._replace(expected=chain.expected * route.used_share) for chain in chains]

    def _cut_sets(self, risks: Iterator[Risk]) -> list[Risk]:
        """Return the risks that lie in the network, the largest first."""
        chosen = (r for r in risks if r.pools and all(self._in_network[pool.processes].any() for pool in r.pools))
        return sorted(chosen, key=lambda risk: -risk.mean)

    def _group_of(self, risk: Risk) -> object:
        """Return what cut sets have in common if they are about as likely and last as long."""
        first = risk.pools[0]
        sources = sorted(
            int(self._processes.source_of[p.processes[place % len(p.processes)]]) for place, p in enumerate(risk.pools)
        )
        return *sources, sum(map(len, first.conditions.values())), risk.windows

    def _partitions(self, graph: RoutingGraph, route: Route, windows: Windows, index: int) -> Iterator[Chain]:
        """Yield the chains of the route's cut sets, also behind busy crews."""
        cuts = self._search.cuts(flows_subject(graph))
        self.is_searched &= cuts.is_complete
        risks, chains = self._cut_sets(risks_of(cuts, self._processes)), []
        for risk in risks[:_MAX_CUTS]:
            if times := _within(windows, risk.windows):
                group = index, self._group_of(risk)
                chains += self._both_starts(risk.pools, times, group, route)
                yield from self._maker.behind_crews(risk.pools, times, group)
        yield from chains
        if (count := sum(chain.expected for chain in chains)) and risks[_MAX_CUTS:]:
            rest = sum(risk.mean for risk in risks[_MAX_CUTS:]) / sum(risk.mean for risk in risks[:_MAX_CUTS])
            delay = sum(chain.expected * chain.loss / len(chain.pools) for chain in chains) / count
            if count < RARE:
                self._maker.leave_out(f"A cut set beyond the {_MAX_CUTS} likeliest", count * rest, delay)

    def _single_pools(self, matters: Bools) -> Iterator[tuple[object, Pool]]:
        """Yield the pools of the failures and strikes that take down any of some elements, each with its group."""
        processes, takes = self._processes, self._of_processes(matters.astype(float)) > 0
        for index, source in enumerate(processes.sources):
            members = processes.of_source(index)
            if not len(members := members[takes[members]]):
                continue
            if isinstance(source, CommonCauseShock):
                for conditions in strikes_on(source, matters):
                    yield index, Pool(members, np.ones(1), 0.3, conditions={int(members[0]): conditions})
            else:
                yield index, Pool(members, np.ones(len(members)), 0.3)

    def _path_pools(self, graph: RoutingGraph) -> Iterator[tuple[object, Pool]]:
        """Yield the pools of the failures on the route's usual paths, and those of the silent ones among them."""
        for group, pool in self._single_pools(self._is_network & (exposure_of(graph) > 0)):
            yield group, pool
            if 0 < self._processes.silent_share(int(pool.processes[0])) < 1:
                yield (group, "silent"), replace(pool, silent=set(pool.processes.tolist()), long_repair_share=0.5)

    def _control_gaps(
        self, graph: RoutingGraph, windows: Windows, on_path: Sequence[tuple[object, Pool]], route: Route, index: int
    ) -> Iterator[Chain]:
        """Yield the chains in which something fails on the paths while a plane has no controller."""
        planes = self._context.model.planes.values()
        needs = (plane.needs_to_reroute() or [[name] for name in plane.sites()] for plane in planes)
        following = [(group, replace(pool, long_repair_share=0.8)) for group, pool in on_path]
        for options in dict.fromkeys(tuple(map(tuple, options)) for options in needs if options and on_path):
            requirement = any_of(*(all_of(*(self._works(name, graph) for name in names)) for names in options))
            control = service_subject("control", graph, requirement)
            gaps = self._cut_sets(risks_of(self._search.cuts(control), self._processes))[:_MAX_GAPS]
            outages = [(gap.pools, gap.windows, self._group_of(gap)) for gap in gaps]
            outages.append(((), self._search.planned_only(control), None))
            for pools, times, kind in outages:
                for group, pool in following:
                    if not self._processes.is_static[pool.processes[0]]:
                        key = index, options, kind, group
                        yield from self._both_starts((*pools, pool), _within(windows, times), key, route)

    def _works(self, name: str, graph: RoutingGraph) -> Requirement:
        """Return the requirement that an element works. A node must also reach the route, as an in-band site must."""
        element = self._context.model.elements.one(name)
        ends = graph.flows.ends[0].tolist()
        if element >= graph.network.node_count or element in ends:
            return element
        return any_of(*(Connected((element, end)) for end in ends))
