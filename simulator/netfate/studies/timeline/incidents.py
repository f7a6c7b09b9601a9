"""The worst incidents, from runs that are played again. An incident is all that changes in one instant."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import DOWN, SILENT, UP, Trace
from netfate.kernels.ledger import take_log
from netfate.planes.base import Run
from netfate.result import Label, Metric
from netfate.studies.timeline.one_run import OneRun
from netfate.units import TICKS_PER_SECOND

MOST_OUTAGES, _MOST_LISTED = 5_000_000, 12
_WORDS = {UP: "repair", SILENT: "silent", DOWN: "fail"}


class _Outages(NamedTuple):
    """Of the flows under one plane, of the service, or of the servers."""

    labels: dict[str, Label]
    instant: Ints
    """The place, among the trace's instants, of the last one before each began."""
    size: Ints
    start: Ints
    end: Ints
    flow: Ints


class _Replayed:
    def __init__(self, job: OneRun, run: int) -> None:
        self._job, self.run, streams = job, run, RandomStreams(job.model.seed, run)
        self._trace = job.model.faults.trace(streams, job.frame.horizon)
        self._instants = np.unique(np.append(self._trace.time.clip(0), 0))
        order, self._until = (
            np.argsort(self._trace.element, kind="stable"),
            np.full(len(self._trace), job.frame.horizon),
        )
        is_same = np.diff(self._trace.element[order]) == 0
        self._until[order[:-1][is_same]] = self._trace.time[order[1:][is_same]]
        self._outages = list(self._find(self._trace.spread_to_links(job.routing_graph.network), streams))
        of_flows = [own for own in self._outages if "plane" in own.labels] or self._outages[:1]
        losses = (
            np.bincount(own.instant, own.size * (own.end - own.start).astype(float), len(self._instants))
            for own in of_flows
        )
        self.losses: Floats = np.max([np.zeros(len(self._instants)), *losses], axis=0)

    def _of(
        self, labels: dict[str, Label], start: Ints, end: Ints, count: Ints | int = 1, flow: Ints | int = -1
    ) -> _Outages:
        instant = np.searchsorted(self._instants, start, "right") - 1
        return _Outages(
            labels, instant, np.broadcast_to(count, len(start)), start, end, np.broadcast_to(flow, len(start))
        )

    def _find(self, effective_trace: Trace, streams: RandomStreams) -> Iterator[_Outages]:
        job, model, horizon = self._job, self._job.model, self._job.frame.horizon
        for name, plane in model.planes.items() if len(model.flows) else ():
            ledger = model.open_ledger(keeps_log=True)
            plane.simulate(Run(job.routing_graph, effective_trace, streams, horizon, ledger))
            flow, start, end = take_log(ledger).T
            yield self._of({"lost": "flows", "plane": name}, start, end, flow=flow)
        link_changes = job.routing_graph.link_changes(effective_trace)
        if model.service is not None:
            edges = job.service.down(model.service, self._trace, link_changes).time
            yield self._of({"lost": "service"}, edges[::2], np.append(edges, horizon)[1::2])
        if job.access and not len(model.flows):
            time, level = job.access.cut_off(link_changes).levels()
            more, mended = np.diff(level, prepend=0), np.full(len(self._instants), horizon)
            failed = self._trace.state != UP
            np.minimum.at(mended, np.searchsorted(self._instants, self._trace.time[failed]), self._until[failed])
            yield self._of(
                {"lost": "servers"},
                time[more > 0],
                mended[np.searchsorted(self._instants, time[more > 0])],
                more[more > 0],
            )

    def metrics(self, instant: int, number: int) -> Iterator[Metric]:
        time, trace, model = int(self._instants[instant]), self._trace, self._job.model
        names, own = model.elements.names, {"incident": number}
        yield Metric("incident", own | {"run": self.run}, time / TICKS_PER_SECOND, method="simulated")
        now = np.flatnonzero(trace.time.clip(0) == time)
        older = np.flatnonzero((trace.time.clip(0) < time) & (self._until > time) & (trace.state != UP))
        near = {node for element in trace.element[now[:100]].tolist() for node in self._nodes(element)}
        is_far = [near.isdisjoint(self._nodes(element)) for element in trace.element[older].tolist()]
        older = older[np.argsort(is_far, kind="stable")]
        for rows, word in ((now, None), (older, "down")):
            for row in rows[:_MOST_LISTED].tolist():
                labels = {"element": names[trace.element[row]], "change": word or _WORDS[trace.state[row]]}
                if trace.cause[row] != trace.element[row]:
                    labels["by"] = model.faults.causes.names[trace.cause[row]]
                yield Metric(
                    "incident_element",
                    own | labels,
                    int(self._until[row] - time) / TICKS_PER_SECOND,
                    method="simulated",
                )
            yield Metric("incident_elements", own | {"change": word or "new"}, len(rows), method="simulated")
        for outages in self._outages:
            rows, labels = np.flatnonzero(outages.instant == instant), own | outages.labels
            lost = len(set(outages.flow[rows].tolist())) if "plane" in labels else int(outages.size[rows].sum())
            yield Metric("incident_loss", labels, lost, method="simulated")
            yield Metric(
                "incident_recovery",
                labels,
                int(outages.end[rows].max(initial=time) - time) / TICKS_PER_SECOND,
                method="simulated",
            )
            lengths = np.bincount(outages.flow[rows].clip(0), (outages.end - outages.start)[rows].astype(float))
            for flow in np.argsort(-lengths, kind="stable")[: min(lost, _MOST_LISTED) * ("plane" in labels)].tolist():
                ends = dict(zip(("from", "to"), (names[end] for end in model.flows.ends[flow]), strict=True))
                yield Metric(
                    "incident_flow",
                    labels | ends,
                    float(lengths[flow]) / TICKS_PER_SECOND,
                    method="simulated",
                )

    def _nodes(self, element: int) -> list[int]:
        elements = self._job.model.elements
        return (
            elements.network.ends[element - elements.links.start].tolist() if element in elements.links else [element]
        )


def worst_incidents(job: OneRun, runs: Sequence[int], count: int) -> Iterator[Metric]:
    """By the time that the flows lose under the worst plane; without flows, the service or the servers."""
    replays = [_Replayed(job, run) for run in runs]
    found = [
        (own.losses[place], own, place)
        for own in replays
        for place in np.argsort(-own.losses, kind="stable")[:count].tolist()
    ]
    for number, (loss, own, place) in enumerate(sorted(found, key=lambda entry: -entry[0])[:count], 1):
        if loss:
            yield from own.metrics(place, number)
