"""Who sends how many tasks to whom, and when."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import ConfigDict, Field

from netfate.arrays import Floats
from netfate.errors import InputError, under
from netfate.settings import AS_WRITTEN, Count, Duration, Flag, Name, Settings, Share, choose, default, read_by, table
from netfate.units import ticks

if TYPE_CHECKING:
    from netfate.studies.workload.job import Job
    from netfate.studies.workload.risks import Risks

MOST_SEARCHED = 100


@dataclass(frozen=True)
class View:
    """What one working server knows when it decides. Times are in seconds."""

    server: str
    now: float
    queue: int
    """The tasks that it holds, and can send."""
    loads: Mapping[str, int]
    """For itself and each server that it takes to be up: the tasks there or on their way there."""
    speeds: Mapping[str, float]
    """For the same servers: tasks a second."""


class Plan(NamedTuple):
    """A policy, ready to play."""

    at: float
    """In ticks."""
    rules: Floats
    """A row for each sender: tasks for each receiver if `is_listed`, and else their weights."""
    is_listed: bool
    fraction: float = 1.0
    again: bool = False
    own: "Policy | None" = None


class PolicySettings(Settings):
    kind: str

    knows_risks: ClassVar[bool] = False

    @abstractmethod
    def plan(self, job: "Job", risks: "Risks") -> Plan: ...


class Stay(PolicySettings):
    """No task is moved."""

    kind: Literal["none"]

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        return Plan(0.0, np.zeros(job.joined.shape), True, 0.0)


class Timed(PolicySettings):
    at: Duration = default("0s")
    """When the servers reallocate."""
    fraction: Share = 1.0
    """The share of each move that is made."""


class Move(Settings):
    """Tasks that one server sends to another."""

    model_config = ConfigDict(serialize_by_alias=True)

    sender: Name = Field(alias="from")
    to: Name
    tasks: Count


class Moves(Timed):
    """The listed moves."""

    kind: Literal["moves"]
    moves: Annotated[list[Move], Field(min_length=1)]

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        rules = np.zeros(job.joined.shape)
        for place, move in enumerate(self.moves):
            with under("moves", place):
                sender, receiver = job.server(move.sender), job.server(move.to)
                if sender == receiver:
                    raise InputError(f"both ends are {move.to}. Name two different servers.")
                if not job.joined[sender, receiver]:
                    raise InputError(f"no path joins {move.sender} and {move.to}. {job.WHY_APART}")
                rules[sender, receiver] += move.tasks
                if rules[sender].sum() > job.tasks[sender]:
                    raise InputError(
                        f"{move.sender} would send {rules[sender].sum():,.0f} of its {job.tasks[sender]:,} tasks."
                    )
        return Plan(float(ticks(self.at)), rules, True, self.fraction)


class Repeatable(Timed):
    again: Flag = False
    """From then on, a server decides again whenever it hears of a failure or a repair."""


class Balance(Repeatable):
    """Each server sends what it has above its share to those below theirs, by Eq. 2."""

    @abstractmethod
    def weights(self, job: "Job", risks: "Risks") -> Floats:
        """One row for all senders, or one for each."""

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        rules = np.broadcast_to(self.weights(job, risks), job.joined.shape).copy()
        return Plan(float(ticks(self.at)), rules, False, self.fraction, self.again)


class BySpeed(Balance):
    """Shares in proportion to speed."""

    kind: Literal["speed"]

    def weights(self, job: "Job", risks: "Risks") -> Floats:
        return job.speeds


class ByReliability(Balance):
    """Shares by speed, each less the server's part in all the failure rates."""

    knows_risks: ClassVar = True

    kind: Literal["reliability"]

    def weights(self, job: "Job", risks: "Risks") -> Floats:
        return job.speeds * risks.soundness


class ByCorrelation(Balance):
    """The same, less the chance that one strike takes both sender and receiver: Eq. 3."""

    knows_risks: ClassVar = True

    kind: Literal["correlation"]

    def weights(self, job: "Job", risks: "Risks") -> Floats:
        return job.speeds * risks.soundness * risks.not_both


class Optimal(PolicySettings):
    """The instant and the moves that did best on other runs than those reported."""

    knows_risks: ClassVar = True

    kind: Literal["optimal"]
    at: Duration | None = None
    """By default it is searched for."""
    search_runs: Annotated[Count, Field(le=1_000_000)] | None = None
    """By default 5,000, or 300 with repairs, checkpoints, a failing network or a horizon."""

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        """Where the search starts."""
        if len(job) > MOST_SEARCHED or len(job) * (self.search_runs or 0) > 2_000_000:
            raise InputError(f"the limits of the search are {MOST_SEARCHED} servers, and 2,000,000 servers times runs.")
        return Plan(float(ticks(self.at or 0)), np.zeros(job.joined.shape), True)


POLICIES: dict[str, type[PolicySettings]] = table("kind", Stay, Moves, BySpeed, ByReliability, ByCorrelation, Optimal)
USERS_POLICIES: dict[str, type[PolicySettings]] = {}


class Policy(Repeatable):
    """Subclass it with `kind="name"`, and scenarios run from this process can use that kind.

    The fields of the subclass are further keys of its block, and `moves` is its behaviour.
    """

    model_config = ConfigDict(validate_default=True)

    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if kind in POLICIES:
            raise InputError(f"netfate has a policy of kind {kind} already. Choose another name.")
        if kind is not None:
            USERS_POLICIES[kind] = cls

    def moves(self, view: View) -> Mapping[str, int]:
        """How many of its tasks the server sends to each of the others."""
        raise NotImplementedError

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        if type(self).moves is Policy.moves:
            raise InputError(f"the class {type(self).__name__} needs a method moves(self, view).")
        return Plan(float(ticks(self.at)), np.zeros((0, 0)), True, self.fraction, self.again, self)


AnyPolicy = Annotated[
    PolicySettings,
    read_by(lambda given: choose("kind", POLICIES | USERS_POLICIES, given), str, *POLICIES.values()),
    AS_WRITTEN,
]
