"""In which order to turn OSPF routers into SDN switches."""

from collections.abc import Callable, Iterator, Sequence

from netfate.advice.trials import Trials, candidates, plane_named
from netfate.network.selection import Selector
from netfate.planes.base import PlaneSettings
from netfate.planes.hybrid import Hybrid
from netfate.result import Metric
from netfate.settings import Name, Settings
from netfate.studies.base import Model

MOST_SINGLY = 16
"""With more switches than this, each round of the search upgrades half as many again as there are already."""
Switches = tuple[int, ...]


class Upgrade(Settings):
    """Find an order of upgrades, and the downtime of the hybrid network on the way from one plane to the other."""

    old: Name
    """An ospf plane."""
    new: Name
    """An sdn or fast-failover plane."""
    among: Selector = "switches"
    """The switches that may be upgraded."""

    def check(self, model: Model) -> None:
        plane_named(model, self.old, "old", ("ospf",))
        plane_named(model, self.new, "new", ("sdn", "fast-failover"))
        candidates(model, self.among)

    def answer(self, trials: Trials) -> Iterator[Metric]:
        model, network = trials.model, trials.model.elements.network
        parts = {"kind": "hybrid", "ospf": model.planes[self.old], "sdn": model.planes[self.new]}

        def design(upgraded: Switches) -> PlaneSettings:
            return Hybrid.model_construct(None, upgraded=[network.names[node] for node in upgraded], **parts)

        neighbours = list(dict.fromkeys((min(ends), max(ends)) for ends in network.ends.tolist()))
        switches = candidates(model, self.among)
        stages = list(_stages(trials, switches, neighbours, design))
        for rank, node in enumerate(stages[-1], 1):
            yield Metric("upgrade_rank", {"switch": network.names[node]}, rank, method="simulated")
        if len(switches) <= MOST_SINGLY:
            stages = [stages[-1][:count] for count in range(len(switches) + 1)]
        for upgraded, (downtime, saving) in zip(stages, trials.measure(list(map(design, stages))), strict=True):
            yield downtime.named("upgrade_downtime", upgraded=len(upgraded))
            yield saving.named("upgrade_saving", upgraded=len(upgraded))


def _stages(
    trials: Trials, switches: Sequence[int], neighbours: Sequence[Switches], design: Callable[[Switches], PlaneSettings]
) -> Iterator[Switches]:
    """The switches upgraded after each round, which takes what saves most for each switch.

    Two neighbours are tried together as well, since a link changes its detection only once both its ends are SDN.
    """
    upgraded: Switches = ()
    yield upgraded
    while left := [node for node in switches if node not in upgraded]:
        moves = [*((node,) for node in left), *(pair for pair in neighbours if set(pair) <= set(left))]
        scores = trials.score([design(upgraded + move) for move in [(), *moves]])
        changes = (scores[1:] - scores[0]) / [[len(move)] for move in moves]
        if not upgraded:
            trials.doubt("Which switch to upgrade first", changes)
        change = dict(zip(moves, changes.sum(axis=1).tolist(), strict=True))
        goal = len(upgraded) + (max(len(upgraded) // 2, 1) if len(switches) > MOST_SINGLY else 1)
        for move in sorted(moves, key=change.__getitem__):
            if len(upgraded) < goal and not set(move) & set(upgraded):
                upgraded += tuple(sorted(move, key=lambda node: change[node,]))
        yield upgraded
