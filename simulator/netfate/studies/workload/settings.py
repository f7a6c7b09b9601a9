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


def _require_finite_mean(distribution: Distribution) -> Distribution:
    if math.isinf(distribution.expectation):
        raise InputError("this law has no finite mean. Give it a shape above 1.")
    return distribution


def _with_default_scale(value: Any) -> Any:
    """Give a scale to a distribution that is written without one. Only its shape matters, as it is scaled later."""
    value = {"law": value} if isinstance(value, str) else value
    if isinstance(value, Mapping) and value.keys() <= {"law", "shape"}:
        scale_key = {"fixed": "value", "exponential": "mean"}.get(str(value.get("law")), "scale")
        if "shape" in value or scale_key != "scale":
            return {**value, scale_key: "1s"}
    return value


def _none_if_zero(value: Any) -> Any:
    """Read a duration of zero as no distribution, because a fixed distribution must be above zero."""
    is_zero = isinstance(value, int | str) and str(value).startswith("0") and not DURATION.parse(value)
    return None if is_zero else value


def _read_tasks(value: Any) -> Any:
    return TypeAdapter(dict[Name, Whole] if isinstance(value, Mapping) else Count).validate_python(value)


class Allocation(Settings):
    """How the tasks are spread over the servers at the start, if `tasks` is one number."""

    select: Selector = None
    """The servers that start with tasks. The default is all the servers that have a task time."""
    by: Literal["uniform", "speed"] = "uniform"
    """Whether these servers get equal shares, or shares in proportion to their speeds."""


class TaskTime(Settings):
    """The time that one task takes on each selected server. A later entry replaces an earlier one."""

    select: Selector
    """The nodes that get this task time, and so become servers of the job."""
    time: Annotated[AnyDistribution, AfterValidator(_require_finite_mean)]
    """The distribution of the time of one task, or a fixed duration. Its mean must be finite."""


class PairTimes(Settings):
    """The transfer times between two selections of servers, in both directions. A later entry has precedence."""

    between: Annotated[list[Selector], Field(min_length=2, max_length=2)]
    """The two selections of servers."""
    base: Duration | None = None
    """The `base` of the transfers between these servers. By default it is not changed."""
    per_task: Duration | None = None
    """The `per_task` of the transfers between these servers. By default it is not changed."""


class Transfer(Settings):
    """The time to move tasks between two servers. A batch of n tasks takes `base` + n * `per_task` on average."""

    misplaced: ClassVar = dict.fromkeys(("shape", "sd"), "It belongs in the law, as in law: {law: gamma, shape: 2}.")

    base: Duration = default("0s")
    """The part of the mean time that does not depend on the number of tasks."""
    per_task: Duration = default("0s")
    """The mean time that each task adds."""
    law: Annotated[AnyDistribution, BeforeValidator(_with_default_scale), AfterValidator(_require_finite_mean)] = (
        default("fixed")
    )
    """The distribution of a transfer's time. It is scaled to the mean time of each batch."""
    pairs: list[PairTimes] = []  # noqa: RUF012
    """Other values of `base` and `per_task` for some pairs of servers."""
    task_size: Size | None = None
    """The size of one task. With it, the path's delay is added to `base` and to notices, and the time to send a task
    over the path's slowest link is added to `per_task`."""


class TaskCheckpoint(Settings):
    """Task checkpoints: a server keeps its queue through a failure, and repeats the tasks that it had not saved."""

    every: Count
    """The number of tasks between two saves. A server also saves when its queue is empty."""
    cost: Duration = default("0s")
    """The time that one save takes."""
    restart: Duration = default("0s")
    """The time from a server's repair until it works again."""
    takeover: Flag = False
    """Whether the working servers take over the queue of a failed server, instead of waiting for its repair."""


class Workload(Settings):
    """A job of independent tasks."""

    misplaced: ClassVar = {"deadline": "It belongs under study."}

    tasks: Annotated[int | dict[str, int], read_by(_read_tasks, Count, dict[str, Whole])]
    """The number of tasks, or the number that each server starts with."""
    allocation: Allocation | None = None
    """Where the tasks start, if `tasks` is one number. By default they are spread evenly over all the servers."""
    task_time: Annotated[list[TaskTime], Field(min_length=1)]
    """The task times of the servers. The job's servers are the nodes that have a task time."""
    transfer: Transfer = Field(default={}, validate_default=True)
    """The time to move tasks between servers. By default it takes no time."""
    notice: Annotated[AnyDistribution | None, BeforeValidator(_none_if_zero)] = None
    """The distribution of the time until another server hears of a failure or a repair. The default is no time."""
    checkpoint: TaskCheckpoint | None = None
    """The task checkpoints. Without them, a server that fails loses its queue."""
    policies: Annotated[dict[Name, AnyPolicy], Field(min_length=1, validate_default=True)] = {"none": "none"}  # type: ignore[dict-item]  # noqa: RUF012
    """The reallocation policies to compare, by name."""

    @model_validator(mode="after")
    def _check_allocation(self) -> Self:
        if self.allocation and isinstance(self.tasks, dict):
            raise InputError(
                "tasks says where each task starts already. Give it as one number, or remove this.", "allocation"
            )
        return self
