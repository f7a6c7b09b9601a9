"""Faults at set times: scripted events and maintenance windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainSerializer, model_validator

from netfate.arrays import Ints
from netfate.diagnostics import warn
from netfate.errors import InputError, listing, under
from netfate.faults.causes import Causes
from netfate.faults.trace import BEFORE, NEVER, DownIntervals
from netfate.network.elements import Elements
from netfate.network.selection import Selector, select
from netfate.settings import Duration, Flag, Name, Period, Settings, read_by
from netfate.units import DURATION, ticks

Moment = Annotated[
    float | Literal["before"],
    read_by(lambda given: given if given == "before" else DURATION.parse(given), Duration),
    PlainSerializer(lambda at: at if at == "before" else DURATION.write(at)),
]


class Event(Settings):
    """Elements fail, or are repaired, at a set time."""

    at: Moment
    """The time, or `before` for a failure that the planes have already routed around when the run starts."""
    fail: Selector = None
    repair: Selector = None
    silent: Flag | None = None
    """The failure keeps the carrier up, so that only timers notice it."""
    cause: Name | None = None
    """What the downtime is charged to, in place of the element."""

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        self.exactly_one("fail", "repair")
        if self.repair is not None and (self.silent or self.cause or self.at == "before"):
            raise InputError("only a failure can be silent, have a cause, or happen before the run.", "repair")
        return self

    @property
    def tick(self) -> int:
        return BEFORE if self.at == "before" else ticks(self.at)


def scripted(events: Sequence[Event], elements: Elements, causes: Causes) -> DownIntervals:
    """The holds that events make. They are taken in order of time, and as listed within one instant."""
    held: dict[int, tuple[int, bool, int]] = {}
    rows: list[tuple[int, int, int, bool, int]] = []
    for place, event in sorted(enumerate(events), key=lambda entry: entry[1].tick):
        failing = event.fail is not None
        with under(place, "cause"):
            cause = None if event.cause is None else causes.find(event.cause)
        with under(place, "fail" if failing else "repair"):
            for element in _subjects(elements, event.fail if failing else event.repair):
                if element in held:
                    start, silent, earlier = held.pop(element)
                    if failing and silent == bool(event.silent):
                        raise InputError(
                            f"an earlier event has already failed {elements.names[element]}. Repair it first."
                        )
                    rows.append((element, start, event.tick, silent, earlier))
                elif not failing:
                    raise InputError(f"no earlier event has failed {elements.names[element]}, so none can repair it.")
                if failing:
                    held[element] = event.tick, bool(event.silent), element if cause is None else cause
    rows += [(element, start, NEVER, silent, cause) for element, (start, silent, cause) in held.items()]
    return DownIntervals.of(*np.array(rows, np.int64).reshape(-1, 5).T)


def _subjects(elements: Elements, selector: Any) -> list[int]:
    if not isinstance(selector, str) or selector not in elements:
        return select(elements, selector).tolist()
    found = elements.named(selector).tolist()
    if len(found) > 1:
        names = listing(elements.names[element] for element in found)
        warn(f"An event on {selector} acts on all its parallel links: {names}.")
    return found


class Maintenance(Settings):
    """Planned work that takes elements down, once or regularly."""

    select: Selector
    at: Duration
    """When the first window opens."""
    duration: Period
    every: Period | None = None
    """From the opening of one window to that of the next."""
    stagger: Duration | None = None
    """Each selected element goes down this much later than the one before it."""
    name: Name | None = None

    @model_validator(mode="after")
    def _windows_close(self) -> Self:
        if self.every and self.every <= self.duration:
            raise InputError("every must be longer than duration, or the window never closes.", "every")
        return self


@dataclass(frozen=True, eq=False)
class Windows:
    """Maintenance with its elements found."""

    plan: Maintenance
    elements: Ints
    cause: int

    def openings(self, horizon: int) -> range:
        return range(ticks(self.plan.at), horizon, ticks(self.plan.every) if self.plan.every else NEVER)

    def down_intervals(self, horizon: int) -> DownIntervals:
        stagger = ticks(self.plan.stagger or 0)
        elements = self.elements[: horizon // stagger + 1] if stagger else self.elements
        start = np.array(self.openings(horizon), np.int64)[:, None] + stagger * np.arange(len(elements))
        return DownIntervals.of(elements, start, start + ticks(self.plan.duration), False, self.cause)
