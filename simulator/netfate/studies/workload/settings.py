"""The `workload` block of a scenario."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from netfate.errors import InputError
from netfate.faults.distributions import AnyDistribution, Distribution
from netfate.network.selection import Selector
from netfate.settings import Count, Duration, Flag, Name, Settings, Size, Whole, default, read_by
from netfate.studies.workload.policies import AnyPolicy
from netfate.units import DURATION


def _has_mean(law: Distribution) -> Distribution:
    if math.isinf(law.expectation):
        raise InputError("this law has no finite mean. Give it a shape above 1.")
    return law


def _of_any_size(given: Any) -> Any:
    """Only the shape counts, so the mean may be left out."""
    given = {"law": given} if isinstance(given, str) else given
    if isinstance(given, Mapping) and given.keys() <= {"law", "shape"}:
        size = {"fixed": "value", "exponential": "mean"}.get(str(given.get("law")), "scale")
        if "shape" in given or size != "scale":
            return {**given, size: "1s"}
    return given


def _unless_zero(given: Any) -> Any:
    return None if isinstance(given, int | str) and str(given)[:1] == "0" and not DURATION.parse(given) else given


def _read_tasks(given: Any) -> Any:
    return TypeAdapter(dict[Name, Whole] if isinstance(given, Mapping) else Count).validate_python(given)


class Allocation(Settings):
    """How a number of tasks is spread at first."""

    select: Selector = None
    """By default all the servers that have a task time."""
    by: Literal["uniform", "speed"] = "uniform"


class TaskTime(Settings):
    """What one task takes on each selected server. A later entry replaces an earlier one."""

    select: Selector
    time: Annotated[AnyDistribution, AfterValidator(_has_mean)]


class PairTimes(Settings):
    """The transfer times between two selections of servers, both ways. A later entry replaces an earlier one."""

    between: Annotated[list[Selector], Field(min_length=2, max_length=2)]
    base: Duration | None = None
    per_task: Duration | None = None


class Transfer(Settings):
    """A batch of l tasks takes `base` + l * `per_task` on average."""

    misplaced: ClassVar = dict.fromkeys(("shape", "sd"), "It belongs in the law, as in law: {law: gamma, shape: 2}.")

    base: Duration = default("0s")
    per_task: Duration = default("0s")
    law: Annotated[AnyDistribution, BeforeValidator(_of_any_size), AfterValidator(_has_mean)] = default("fixed")
    """It is scaled to that mean."""
    pairs: list[PairTimes] = []  # noqa: RUF012
    task_size: Size | None = None
    """With it, the path's delay is added to `base`, and a task's time on its slowest link to `per_task`."""


class Checkpoint(Settings):
    """Servers keep their queues through a failure, and do again what they had not saved."""

    every: Count
    """The tasks between two saves."""
    cost: Duration = default("0s")
    """What a save takes."""
    restart: Duration = default("0s")
    """From a repair until work goes on."""
    takeover: Flag = False
    """The working servers take over a failed one's queue, and do not wait for its repair."""


class Workload(Settings):
    """A job of independent tasks."""

    misplaced: ClassVar = {"deadline": "It belongs under study."}

    tasks: Annotated[int | dict[str, int], read_by(_read_tasks, Count, dict[str, Whole])]
    """How many there are, or how many each server starts with."""
    allocation: Allocation | None = None
    task_time: Annotated[list[TaskTime], Field(min_length=1)]
    transfer: Transfer = Field(default={}, validate_default=True)
    notice: Annotated[AnyDistribution | None, BeforeValidator(_unless_zero)] = None
    """How long the news of a failure or a repair takes; by default no time."""
    checkpoint: Checkpoint | None = None
    policies: Annotated[dict[Name, AnyPolicy], Field(min_length=1, validate_default=True)] = {"none": "none"}  # type: ignore[dict-item]  # noqa: RUF012

    @model_validator(mode="after")
    def _one_allocation(self) -> Self:
        if self.allocation and isinstance(self.tasks, dict):
            raise InputError(
                "tasks says where each task starts already. Give it as one number, or remove this.", "allocation"
            )
        return self
