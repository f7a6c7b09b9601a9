"""The worst incidents of a timeline, as steps for the page: what failed, what was lost, and for how long."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netfate.errors import plural, printable
from netfate.network.model import Network
from netfate.report.drawing import colour, label
from netfate.report.layout import place
from netfate.report.page import render_template
from netfate.report.wording import joined
from netfate.result import Metric, ResultData
from netfate.units import DURATION, readable_duration

WIDTH, _MARGIN, _MOST_DRAWN, _MOST_NAMED = 900, 45, 1500, 30
_VERBS = {"fail": "fails", "silent": "fails silently", "repair": "is repaired"}


class Mark(NamedTuple):
    kind: str
    path: str


class Bar(NamedTuple):
    name: str
    percent: float
    colour: str
    text: str
    flows: str


class Step(NamedTuple):
    title: str
    story: str
    marks: list[Mark]
    names: list[tuple[str, int, int]]
    bars: list[Bar]


@dataclass
class Stepper:
    height: int
    links: str
    nodes: str
    dot: int
    steps: list[Step]


class _Map:
    def __init__(self, network: Network) -> None:
        position, to_scale = place(network)
        size = np.ptp(position, axis=0)
        scale = np.array([WIDTH - 2 * _MARGIN, 380 if to_scale else 260]) / np.where(size > 0, size, 1e-9)
        scale[:] = scale.min() if to_scale else scale
        self.height = int(size[1] * scale[1]) + 2 * 28
        centred = (position - position.min(axis=0) - size / 2) * scale * [1, -1]
        self.network, self.spots = network, np.rint(centred + np.array([WIDTH, self.height]) / 2).astype(int)
        self._links = {name: link for link, name in enumerate(network.link_names)}

    def nodes_of(self, name: str) -> list[int]:
        if name in self.network.node_numbers:
            return [self.network.node_numbers[name]]
        return self.network.ends[self._links[name]].tolist() if name in self._links else []

    def path(self, nodes: list[int], bend: float = 0) -> str:
        (x, y), (far_x, far_y) = self.spots[nodes[0]], self.spots[nodes[-1]]
        if not bend:
            return f"M{x} {y}l{far_x - x} {far_y - y}"
        return (
            f"M{x} {y}Q{(x + far_x) / 2 + bend * (far_y - y):.0f} "
            f"{(y + far_y) / 2 - bend * abs(far_x - x) - 8:.0f} {far_x} {far_y}"
        )

    def many(self, rows: np.ndarray) -> str:
        chosen = np.random.default_rng(0).permutation(len(rows))[:_MOST_DRAWN]
        return "".join(dict.fromkeys(self.path(own) for own in rows[np.sort(chosen)].tolist()))


def stepper_section(result: ResultData, network: Network) -> str:
    by_number: dict[object, list[Metric]] = {}
    for metric in (own for own in result.metrics if own.name.startswith("incident") and "incident" in own.labels):
        by_number.setdefault(metric.labels["incident"], []).append(metric)
    if not by_number:
        return ""
    drawn, horizon = _Map(network), DURATION.parse(result.scenario["study"]["horizon"])
    steps = [_step(own, drawn, horizon) for own in by_number.values()]
    nodes = drawn.many(np.arange(network.node_count)[:, None])
    stepper = Stepper(drawn.height, drawn.many(network.ends), nodes, 7 if network.node_count < 200 else 3, steps)
    return render_template("timeline/stepper.html", stepper=stepper)


def _step(metrics: list[Metric], drawn: _Map, horizon: float) -> Step:
    def named(name: str) -> list[Metric]:
        return [own for own in metrics if own.name == name]

    head, elements, flows = named("incident")[0], named("incident_element"), named("incident_flow")
    pairs = list(dict.fromkeys((str(own.labels["from"]), str(own.labels["to"])) for own in flows))
    marks = [
        Mark("flow", drawn.path([*drawn.nodes_of(a), *drawn.nodes_of(b)], 0.15))
        for a, b in pairs
        if drawn.nodes_of(a) and drawn.nodes_of(b)
    ]
    involved: list[int] = []
    for own in reversed(elements):
        if nodes := drawn.nodes_of(str(own.labels["element"])):
            marks.append(Mark(f"{own.labels['change']}{' node' * (len(nodes) == 1)}", drawn.path(nodes)))
            involved = nodes * (own.labels["change"] != "down" or drawn.network.node_count < 200) + involved
    involved += (
        range(drawn.network.node_count)
        if drawn.network.node_count <= _MOST_NAMED
        else [node for pair in pairs for name in pair for node in drawn.nodes_of(name)]
    )
    names: list[tuple[str, int, int]] = []
    for node in dict.fromkeys(involved):
        (x, y), text = drawn.spots[node].tolist(), label(drawn.network.names[node])
        if all(
            abs(y - 10 - other_y) > 13 or abs(x - other_x) > 3.6 * (len(text) + len(other))
            for other, other_x, other_y in names
        ):
            names.append((text, x, y - 10))
    title = f"Run {head.labels['run']}, after {readable_duration(head.value)}"
    story = " ".join(_story(elements, {own.labels["change"]: int(own.value) for own in named("incident_elements")}))
    return Step(
        title,
        printable(story),
        marks,
        names,
        list(_bars(named("incident_loss"), named("incident_recovery"), flows, horizon - head.value)),
    )


def _story(elements: list[Metric], counts: dict[object, int]) -> Iterator[str]:
    new = [own for own in elements if own.labels["change"] != "down"]
    if causes := list(dict.fromkeys(str(own.labels["by"]) for own in new if "by" in own.labels)):
        yield f"The cause is {joined(causes)}."
    told = [f"{own.labels['element']} {_VERBS[str(own.labels['change'])]}" for own in new[:4]]
    yield (
        joined(told + [f"{counts['new'] - 4:,} more change"] * (counts["new"] > 4)) + "."
        if told
        else "The network is in parts from the start."
    )
    if older := [str(own.labels["element"]) for own in elements if own.labels["change"] == "down"][:4]:
        more = counts["down"] - len(older)
        yield f"Down already: {joined(older + [f'{more:,} more'] * (more > 0))}."


def _bars(losses: list[Metric], recoveries: list[Metric], flows: list[Metric], left: float) -> Iterator[Bar]:
    """On a logarithmic scale from a millisecond."""
    longest = math.log1p(1000 * max(own.value for own in recoveries)) or 1
    soonest = min((own.value for own in recoveries if "plane" in own.labels), default=0)
    for number, (loss, back) in enumerate(zip(losses, recoveries, strict=True)):
        what, count, after = str(loss.labels["lost"]), int(loss.value), readable_duration(back.value)
        lost = {
            "flows": f"{plural(count, 'flow')} lost",
            "service": "down",
            "servers": f"{plural(count, 'server')} cut off",
        }[what]
        end = (
            "until the run ends"
            if back.value >= left - 1e-6
            else f"and the repair comes after {after}"
            if what == "servers"
            else f"and back after {after}"
        )
        if what == "flows" and 0 < (later := back.value - soonest) < back.value / 10:
            end += f", which is {readable_duration(later)} later than the first plane to recover"
        own = [
            f"{flow.labels['from']} to {flow.labels['to']}"
            for flow in flows
            if flow.labels.get("plane") == loss.labels.get("plane")
        ][:5]
        listed = printable(joined(own + [f"{count - len(own):,} more"] * (count > len(own)))) if own else ""
        yield Bar(
            str(loss.labels.get("plane", what)),
            round(100 * math.log1p(1000 * back.value) / longest, 1),
            colour(number),
            f"{lost}, {end}" if count else "nothing lost",
            listed,
        )
