"""When each element fails if nothing is ever repaired. The random numbers are those of the same run's timeline."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from netfate.arrays import Bools, Floats
from netfate.faults.distributions import Distribution
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.faults.rules import IndependentFailures
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE
from netfate.units import TICKS_PER_SECOND


class _Strikes:
    """Risk groups with one law, such as those of all the racks, with a row for each member."""

    def __init__(self, shocks: Sequence[CommonCauseShock], among: Bools) -> None:
        self.law, self.keys = shocks[0].renewals.lifetime, np.concatenate([shock.renewals.keys for shock in shocks])
        rows = []
        for clock, shock in enumerate(shocks):
            bounds = np.concatenate([[0], np.cumsum(shock.probabilities)]) / shock.probabilities.sum()
            for target, low, high in zip(shock.targets, bounds, bounds[1:], strict=False):
                rows.append(np.broadcast_arrays(target.members, target.hit, target.keys, clock, low, high))
        columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
        kept = among[columns[0]] & (columns[1] > 0)
        self.members, self._hit, self._member_keys, self._clock, self._low, self._high = (c[kept] for c in columns)

    def shorten(self, times: Floats, streams: RandomStreams) -> None:
        aim = streams.uniform("target", self.keys)[..., self._clock]
        taken = (self._low < aim) & (aim <= self._high) & (streams.uniform("hit", self._member_keys) < self._hit)
        when, (*runs, rows) = self.law.quantile(streams.uniform("lifetime", self.keys)), np.nonzero(taken)
        np.minimum.at(times, (*runs, self.members[rows]), when[(*runs, self._clock[rows])])


class Lifetimes:
    """Clocks run only for the elements in `among`. Events, and chances of being down, apply to any."""

    def __init__(self, faults: FaultModel, among: Bools) -> None:
        self._chances, self._wear = faults.static_sources, []
        parts, wholes = self._parts = np.array(list(faults.elements.whole_of.items()), int).reshape(-1, 2).T
        among = among.copy()
        among[parts] = among[wholes]
        by_law: dict[int, list[CommonCauseShock]] = defaultdict(list)
        for source in faults.renewal_sources:
            if not isinstance(source, IndependentFailures):
                by_law[id(source.renewals.lifetime)].append(source)
            elif (kept := among[source.elements]).any():
                self._wear.append(
                    (
                        source.renewals.lifetime,
                        source.renewals.keys.reshape(-1, source.units)[kept],
                        source.elements[kept],
                    )
                )
        self._strikes = [own for shocks in by_law.values() if len((own := _Strikes(shocks, among)).members)]
        start, self._scripted = faults.script.start, np.full(len(among), np.inf)
        np.minimum.at(self._scripted, faults.script.element, np.where(start < 0, BEFORE, start / TICKS_PER_SECOND))
        self.fails_later = np.isfinite(self._scripted) & (self._scripted >= 0)
        self.mean_life = np.full(len(among), np.inf)
        """By each element's own rule. It is infinite for one with spares or parts too."""
        for law, keys, elements in self._wear:
            self.fails_later[elements], self.mean_life[elements] = (
                True,
                law.expectation if keys.shape[1] == 1 else np.inf,
            )
        for strikes in self._strikes:
            self.fails_later[strikes.members] = True
        self.down_at_first = self._scripted < 0
        """In some run."""
        for chance in self._chances:
            self.down_at_first[chance.elements] = True
        self.mean_life[wholes[self.fails_later[parts]]] = np.inf
        for marks in (self.fails_later, self.down_at_first):
            marks[wholes[marks[parts]]] = True

    @property
    def common_distribution(self) -> Distribution | None:
        """The law, if all that fails does so independently by the same one."""
        laws = [law for law, _, _ in self._wear]
        others = self._strikes or self._chances or np.isfinite(self._scripted).any()
        others = others or np.isinf(self.mean_life[self.fails_later]).any()
        return laws[0] if laws and not others and all(law == laws[0] for law in laws) else None

    def draw(self, streams: RandomStreams) -> Floats:
        """In seconds, for every element: below 0 if it is down from the start, and infinite if it never fails."""
        times = np.broadcast_to(self._scripted, (*streams.shape, len(self._scripted))).copy()
        with np.errstate(over="ignore"):
            for law, keys, elements in self._wear:
                units = law.quantile(streams.uniform("lifetime", keys.ravel())).reshape(*streams.shape, *keys.shape)
                times[..., elements] = np.minimum(times[..., elements], units.max(-1))
            for strikes in self._strikes:
                strikes.shorten(times, streams)
        for chance in self._chances:
            times[..., chance.elements] = np.where(chance.are_down(streams), BEFORE, times[..., chance.elements])
        np.minimum.at(times.T, self._parts[1], times.T[self._parts[0]])
        return times
