"""The structured parts of an overlay's result, as typed records.

The study writes each record as rows with `to_metrics`, and the report reads it back with `from_metrics`. Reading does
not depend on the order of the rows. Logical links are put in the order of `link_order`, which has their names as the
scenario lists them, and all else is ordered by a value or by a numeric label.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from netfate.result import Label, Metric


@dataclass(frozen=True)
class LinkPath:
    """A logical link and its path through the physical network. It is stored as the labels of a row."""

    link: str
    source: str
    """The physical node at the logical link's first end."""
    target: str
    """The physical node at the logical link's second end."""
    text: str
    """The physical nodes on the path, for people to read, as in `a > b > c`."""

    def to_labels(self) -> dict[str, Label]:
        return {"link": self.link, "from": self.source, "to": self.target, "path": self.text}

    @classmethod
    def from_labels(cls, labels: Mapping[str, Label]) -> Self:
        return cls(*(str(labels[key]) for key in ("link", "from", "to", "path")))


@dataclass(frozen=True)
class RoutedLink:
    """A logical link with its route."""

    path: LinkPath
    cost: float
    physical_links: tuple[str, ...]
    """The names of the route's physical links, in order from `path.source`."""

    def to_metrics(self) -> list[Metric]:
        steps = [
            Metric("route_step", {"link": self.path.link, "over": physical_link}, position)
            for position, physical_link in enumerate(self.physical_links, 1)
        ]
        return [Metric("route", self.path.to_labels(), self.cost), *steps]

    @classmethod
    def from_metrics(cls, metrics: Sequence[Metric], link_order: Sequence[str]) -> list[Self]:
        """Return all the routed links. The value of a step is its position on the route."""
        steps = _grouped(sorted(_named(metrics, "route_step"), key=lambda step: step.value), "link", "over")
        return [
            cls(LinkPath.from_labels(row.labels), row.value, steps[row.labels["link"]])
            for row in _in_link_order(metrics, "route", link_order)
        ]


@dataclass(frozen=True)
class CriticalFailure:
    """A failure that disconnects the overlay by itself."""

    element: str
    """The name of the element that fails, or of the risk group that strikes."""
    probability: float
    """The probability that the failure happens and disconnects the overlay."""
    links_down: tuple[str, ...]
    """The names of the logical links that the failure can take down."""

    def to_metrics(self) -> list[Metric]:
        members = [Metric("takes_down", {"element": self.element, "link": link}, 1) for link in self.links_down]
        return [Metric("critical", {"element": self.element}, self.probability), *members]

    @classmethod
    def from_metrics(cls, metrics: Sequence[Metric], link_order: Sequence[str]) -> list[Self]:
        """Return all the critical failures, with the likeliest first. Equally likely ones keep their order."""
        links_down = _grouped(_in_link_order(metrics, "takes_down", link_order), "element", "link")
        return [
            cls(str(row.labels["element"]), row.value, links_down[row.labels["element"]])
            for row in sorted(_named(metrics, "critical"), key=lambda row: -row.value)
        ]


@dataclass(frozen=True)
class SpanningTree:
    """A spanning tree of the logical network."""

    number: int
    """The tree's number in its set, from 1."""
    probability: float
    """The probability that the routes of all its links work."""
    links: tuple[str, ...]

    def to_metrics(self) -> list[Metric]:
        members = [Metric("tree_link", {"tree": self.number, "link": link}, 1) for link in self.links]
        return [Metric("tree_probability", {"tree": self.number}, self.probability), *members]

    @classmethod
    def from_metrics(cls, metrics: Sequence[Metric], link_order: Sequence[str]) -> list[Self]:
        """Return all the trees, in the order of their numbers."""
        links = _grouped(_in_link_order(metrics, "tree_link", link_order), "tree", "link")
        probabilities = {int(row.labels["tree"]): row.value for row in _named(metrics, "tree_probability")}
        return [cls(number, probabilities[number], links[number]) for number in sorted(probabilities)]


@dataclass(frozen=True)
class TreeSet:
    """The scenario's spanning trees, or a base set, and the failures that they protect against."""

    trees: tuple[SpanningTree, ...]
    probability: float
    """The probability that no single failure happens which breaks every tree."""
    protected_by: Mapping[str, int]
    """For the name of a failure, the number of the first tree that it leaves unbroken."""

    def protected_against(self, tree: SpanningTree) -> list[str]:
        """Return the failures for which this tree is the first that stays unbroken."""
        return [element for element, number in self.protected_by.items() if number == tree.number]

    def to_metrics(self) -> list[Metric]:
        return [
            *(row for tree in self.trees for row in tree.to_metrics()),
            Metric("tree_set_probability", {}, self.probability),
            *(Metric("protected_by", {"element": element}, number) for element, number in self.protected_by.items()),
        ]

    @classmethod
    def from_metrics(cls, metrics: Sequence[Metric], link_order: Sequence[str]) -> Self:
        (probability,) = _named(metrics, "tree_set_probability")
        protected_by = {str(row.labels["element"]): int(row.value) for row in _named(metrics, "protected_by")}
        return cls(tuple(SpanningTree.from_metrics(metrics, link_order)), probability.value, protected_by)


@dataclass(frozen=True)
class CountedPath:
    """A logical link's path with the number of its physical links. Its row has the name that the caller gives."""

    path: LinkPath
    hops: int

    def to_metric(self, name: str) -> Metric:
        return Metric(name, self.path.to_labels(), self.hops)

    @classmethod
    def from_metrics(cls, metrics: Sequence[Metric], link_order: Sequence[str], name: str) -> tuple[Self, ...]:
        rows = _in_link_order(metrics, name, link_order)
        return tuple(cls(LinkPath.from_labels(row.labels), int(row.value)) for row in rows)


@dataclass(frozen=True)
class BestTree:
    """The spanning tree whose routes are likeliest to work, with those routes."""

    probability: float
    ratio: float | None
    """The probability divided by the survivable probability, unless that is 0."""
    paths: tuple[CountedPath, ...]

    def to_metrics(self) -> list[Metric]:
        metrics = [Metric("best_tree_probability", {}, self.probability)]
        if self.ratio is not None:
            metrics.append(Metric("best_tree_ratio", {}, self.ratio))
        return metrics + [path.to_metric("best_tree_route") for path in self.paths]

    @classmethod
    def from_metrics(cls, metrics: Sequence[Metric], link_order: Sequence[str]) -> Self:
        (probability,) = _named(metrics, "best_tree_probability")
        ratio = next((row.value for row in _named(metrics, "best_tree_ratio")), None)
        return cls(probability.value, ratio, CountedPath.from_metrics(metrics, link_order, "best_tree_route"))


@dataclass(frozen=True)
class AddedLink:
    """The new logical link that helps most."""

    path: LinkPath
    survivable_probability: float
    """The survivable probability with the new link and the new routes."""
    reroutes: tuple[CountedPath, ...]
    """The new routes of those existing links that must change their route."""

    def to_metrics(self) -> list[Metric]:
        reroutes = [reroute.to_metric("rerouted") for reroute in self.reroutes]
        return [Metric("with_added_link", self.path.to_labels(), self.survivable_probability), *reroutes]

    @classmethod
    def from_metrics(cls, metrics: Sequence[Metric], link_order: Sequence[str]) -> Self | None:
        """Return the link to add, or None if no link helps or none was searched for."""
        if not (rows := _named(metrics, "with_added_link")):
            return None
        (row,) = rows
        reroutes = CountedPath.from_metrics(metrics, link_order, "rerouted")
        return cls(LinkPath.from_labels(row.labels), row.value, reroutes)


def _named(metrics: Iterable[Metric], name: str) -> list[Metric]:
    return [metric for metric in metrics if metric.name == name]


def _in_link_order(metrics: Iterable[Metric], name: str, link_order: Sequence[str]) -> list[Metric]:
    """Return the rows of a metric, sorted by their label `link`. Links that the order lacks come last, by name."""
    positions = {link: position for position, link in enumerate(link_order)}

    def position_and_name(row: Metric) -> tuple[int, str]:
        link = str(row.labels["link"])
        return positions.get(link, len(link_order)), link

    return sorted(_named(metrics, name), key=position_and_name)


def _grouped(rows: Iterable[Metric], group_label: str, member_label: str) -> dict[Label, tuple[str, ...]]:
    """Return the members of each group, in the order of the given rows."""
    groups: dict[Label, list[str]] = defaultdict(list)
    for row in rows:
        groups[row.labels[group_label]].append(str(row.labels[member_label]))
    return {group: tuple(members) for group, members in groups.items()}
