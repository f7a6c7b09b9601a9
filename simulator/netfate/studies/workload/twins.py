"""The strikes of the failure models without correlation, in which each server has its own, independent strikes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from netfate.arrays import Floats, Ints
from netfate.faults.groups import CommonCauseShock, StrikeTarget
from netfate.faults.renewals import FailureCycles
from netfate.faults.streams import RandomStreams, keys_of
from netfate.faults.trace import DownIntervals

ROLE = "role"
"""The purpose of the random number by which a server chooses whose risk it bears in a run."""


@dataclass(frozen=True, eq=False)
class BorrowedShock(CommonCauseShock):
    """Strikes on one server, whose probability of a hit is that of the server whose role it takes in the run.

    The target's own `hit` is the mean over the roles.
    """

    role_key: Ints
    """The key of the stream that chooses the role. All the borrowed shocks of one server share it."""
    hits: Floats
    """The probability of a hit in each role. The roles are equally likely."""

    def down_intervals(self, streams: RandomStreams, cycles: FailureCycles) -> list[DownIntervals]:
        if not len(cycles.number):
            return []
        target = replace(self.targets[0], hit=_hits_in_run(streams, self.role_key, self.hits))
        return CommonCauseShock(self.name, self.renewals, [target], self.probabilities).down_intervals(streams, cycles)

    def threatening_roles(self) -> Iterator[tuple[float, float, float]]:
        """Yield each range of the role's random number in which a strike can hit, with its largest probability."""
        for can_hit, roles in groupby(range(len(self.hits)), lambda role: self.hits[role] > 0):
            if can_hit:
                chosen = list(roles)
                yield chosen[0] / len(self.hits), (chosen[-1] + 1) / len(self.hits), float(self.hits[chosen].max())


def _hits_in_run(streams: RandomStreams, role_keys: Ints, hits: Floats) -> Floats:
    return hits[(streams.uniform(ROLE, role_keys) * len(hits)).astype(int)]


class FirstBorrowedStrikes:
    """The first strikes of borrowed shocks that have the same distribution and the same `hits`, drawn as arrays."""

    def __init__(self, shocks: Sequence[BorrowedShock]) -> None:
        self._lifetime, self._hits = shocks[0].renewals.lifetime, shocks[0].hits
        columns = zip(*((s.targets[0].members, s.renewals.keys, s.role_key) for s in shocks), strict=True)
        self._nodes, self._keys, self._role_keys = map(np.concatenate, columns)

    def shorten(self, times: Floats, streams: RandomStreams) -> None:
        """Lower the failure time of each node that is hit, in seconds, to the time of its strike."""
        is_hit = streams.uniform("hit", self._keys) < _hits_in_run(streams, self._role_keys, self._hits)
        with np.errstate(over="ignore"):
            strikes = np.where(is_hit, self._lifetime.quantile(streams.uniform("lifetime", self._keys)), np.inf)
        times[..., self._nodes] = np.minimum(times[..., self._nodes], strikes)


def separate_shock(shock: CommonCauseShock, node: int, name: str, hit: float) -> CommonCauseShock:
    """Return a copy of a shock that has its separate random stream, and that can take down only the node `name`."""
    keys = keys_of([f"{shock.name}\0{name}\0alone"])
    target = StrikeTarget(shock.name, shock.targets[0].cause, np.array([node]), np.array([hit]), keys)
    return CommonCauseShock(shock.name, replace(shock.renewals, keys=keys), [target], np.ones(1))


def spread_shocks(
    shocks: Sequence[CommonCauseShock], hits: Floats, nodes: Ints, names: Sequence[str]
) -> Iterator[CommonCauseShock]:
    """Yield independent strikes under which each server is at every time as likely to be hit as the average server.

    `hits` has the probability that a strike takes a server down, with the shape (shocks, servers). In each run, each
    server takes the role of a server that is drawn at random, and gets copies of that one's strikes. A mean `hit` for
    each group would not do, because one server could then be struck by groups that share no member.

    Shocks with the same distributions can stand in for each other. So a server needs only one copy for each layer: for
    the likeliest of a role's shocks of one sort, for the second likeliest, and so on.
    """
    sorts: dict[str, list[int]] = {}
    for index, shock in enumerate(shocks):
        renewals = shock.renewals
        sorts.setdefault(repr((renewals.lifetime, renewals.repair, renewals.silent_share, renewals.crew)), []).append(
            index
        )
    # A layer names a shock for each server. That is its own shock if it has one, so both models meet the same strikes.
    rankings = [np.array(indices)[np.argsort(-hits[indices], axis=0, kind="stable")] for indices in sorts.values()]
    layers = np.vstack(rankings)
    layer_hits = np.take_along_axis(hits, layers, axis=0)
    is_uneven = np.ptp(layer_hits, axis=1) > 0
    roles = np.lexsort(layer_hits)
    for layer, of_roles, differs in zip(layers, layer_hits[:, roles], is_uneven, strict=True):
        # A role that decides only one strike of one layer needs no draw of its own.
        needs_role = differs and (is_uneven.sum() > 1 or shocks[layer[0]].renewals.repair)
        hit = float(of_roles.mean() if differs else of_roles[0])
        for index, node, name in zip(layer.tolist(), nodes.tolist(), names, strict=True) if hit else ():
            shock = separate_shock(shocks[index], node, name, hit)
            yield BorrowedShock(**vars(shock), role_key=keys_of([name]), hits=of_roles) if needs_role else shock
