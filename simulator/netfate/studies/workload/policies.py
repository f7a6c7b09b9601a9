"""Reallocation policies, which say when each server sends how many tasks to which other servers."""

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

_MAX_SEARCH_SERVERS = 100
_MAX_SEARCH_SIZE = 2_000_000
"""The limit of the search's servers times its runs."""


@dataclass(frozen=True)
class View:
    """What one working server knows when it decides. netfate hands it to `Policy.moves`.

    Attributes
    ----------
    server : str
        The name of the server that decides.
    now : float
        The time since the start of the run, in seconds.
    queue : int
        The number of tasks that this server holds and can send, with the task in progress.
    loads : mapping of str to int
        For each server that this server believes to be up, itself included: the number of tasks that are there or on
        their way there. A server to which the intact network has no path is left out.
    speeds : mapping of str to float
        For the same servers: the speed in tasks per second, which is 1 / the mean task time.

    Examples
    --------
    This policy only prints its view. After 3 seconds, server `a` has completed 3 of its 10 tasks.

    >>> import netfate
    >>> class Look(netfate.Policy, kind="look"):
    ...     def moves(self, view):
    ...         print(view.server, view.now, view.queue, view.loads, view.speeds)
    ...         return {}
    >>> result = netfate.run({
    ...     "topology": {"servers": ["a", "b"], "links": ["a--b"]},
    ...     "workload": {
    ...         "tasks": {"a": 10},
    ...         "task_time": [{"select": "a", "time": "1s"}, {"select": "b", "time": "500ms"}],
    ...         "policies": {"mine": {"kind": "look", "at": "3s"}},
    ...     },
    ...     "study": "workload",
    ...     "runs": 1,
    ... })
    a 3.0 7 {'a': 7, 'b': 0} {'a': 1.0, 'b': 2.0}
    """

    server: str
    now: float
    queue: int
    loads: Mapping[str, int]
    speeds: Mapping[str, float]


class Plan(NamedTuple):
    """A policy that has been resolved for one job, and is ready to be simulated."""

    at: float
    """The time of the reallocation, in ticks."""
    matrix: Floats
    """The numbers of tasks to move if `is_listed`, and otherwise the weights. The shape is (senders, receivers)."""
    is_listed: bool
    fraction: float = 1.0
    """The share of each move that is made. If it is 0, the servers never decide."""
    again: bool = False
    """Whether a server decides again on each notice after the time `at`."""
    user_policy: "Policy | None" = None
    """A policy written in Python. It is asked for the moves, and `matrix` is then empty."""


class PolicySettings(Settings):
    """An entry of the workload's `policies`."""

    kind: str

    knows_risks: ClassVar[bool] = False
    """Whether the policy needs the failure rates, which the replay of a trace does not have."""

    @abstractmethod
    def plan(self, job: "Job", risks: "Risks") -> Plan:
        """Resolve the policy for a job, or raise `InputError` if it does not fit the job."""


class Stay(PolicySettings):
    """No task is moved."""

    kind: Literal["none"]

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        return Plan(0.0, np.zeros(job.connected.shape), is_listed=True, fraction=0.0)


class Timed(PolicySettings):
    """A policy with a set time and fraction, which a study can vary to draw curves."""

    at: Duration = default("0s")
    """The time at which the servers reallocate their tasks."""
    fraction: Share = 1.0
    """The share of each move that is made."""


class Move(Settings):
    """Tasks that one server sends to another."""

    model_config = ConfigDict(serialize_by_alias=True)

    sender: Name = Field(alias="from")
    """The server that sends the tasks."""
    to: Name
    """The server that receives the tasks."""
    tasks: Count
    """The number of tasks."""


class Moves(Timed):
    """The servers make the listed moves. If a sender has too few tasks left, all its moves shrink in proportion."""

    kind: Literal["moves"]
    moves: Annotated[list[Move], Field(min_length=1)]
    """The moves. No server may send more tasks than it starts with."""

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        matrix = np.zeros(job.connected.shape)
        for index, move in enumerate(self.moves):
            with under("moves", index):
                sender, receiver = job.index_of(move.sender), job.index_of(move.to)
                if sender == receiver:
                    raise InputError(f"both ends are {move.to}. Name two different servers.")
                if not job.connected[sender, receiver]:
                    raise InputError(f"no path joins {move.sender} and {move.to}. {job.NO_PATH_HINT}")
                matrix[sender, receiver] += move.tasks
                if matrix[sender].sum() > job.tasks[sender]:
                    raise InputError(
                        f"{move.sender} would send {matrix[sender].sum():,.0f} of its {job.tasks[sender]:,} tasks."
                    )
        return Plan(float(ticks(self.at)), matrix, is_listed=True, fraction=self.fraction)


class Repeatable(Timed):
    """A policy that can decide more than once."""

    again: Flag = False
    """Whether a server decides again whenever it hears of a failure or a repair after the time `at`."""


class Balance(Repeatable):
    """Each server sends the tasks above its fair share to the servers that are below their fair shares.

    Let server j have the weight w_j and the load m_j. Sender i sums over the servers that it believes to be up::

        fair share of server j    T_j  = sum(m) * w_j / sum(w)
        deficit of server j       d_j  = max(T_j - m_j, 0)
        excess of the sender      e_i  = fraction * max(m_i - T_i, 0), and at most its queue
        tasks sent from i to j    l_ij = floor(e_i * d_j / sum(d))

    This is Pezoa and Hayat's Eq. 2, with its indices corrected. The subclasses differ only in their weights.
    """

    @abstractmethod
    def weights(self, job: "Job", risks: "Risks") -> Floats:
        """Return the weights, with the shape (servers,), or (senders, servers) if they depend on the sender."""

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        matrix = np.broadcast_to(self.weights(job, risks), job.connected.shape).copy()
        return Plan(float(ticks(self.at)), matrix, is_listed=False, fraction=self.fraction, again=self.again)


class BySpeed(Balance):
    """The servers balance their queues by speed. The weight of server j is its speed s_j = 1 / its mean task time."""

    kind: Literal["speed"]

    def weights(self, job: "Job", risks: "Risks") -> Floats:
        return job.speeds


class ByReliability(Balance):
    """The servers balance their queues by speed, but give less to servers that fail often.

    The weight of server j is s_j * (1 - r_j / R). Here s_j is its speed, r_j is its failure rate, and R is the sum of
    the failure rates of all the job's servers.
    """

    knows_risks: ClassVar = True

    kind: Literal["reliability"]

    def weights(self, job: "Job", risks: "Risks") -> Floats:
        return job.speeds * risks.reliability_factors


class ByCorrelation(Balance):
    """The servers balance as under `reliability`, but also give less to servers that can fail with the sender.

    For sender i, the weight of server j is s_j * (1 - r_j / R) * product(1 - p_i * p_j). Here s_j is the server's
    speed, r_j is its failure rate, and R is the sum of all the servers' failure rates. The product is over the risk
    groups, and p_i and p_j are the probabilities that a group's strike takes down the sender, and server j. This is
    Pezoa and Hayat's Eq. 3, without a factor that is the same for all servers.
    """

    knows_risks: ClassVar = True

    kind: Literal["correlation"]

    def weights(self, job: "Job", risks: "Risks") -> Floats:
        return job.speeds * risks.reliability_factors * risks.not_both_hit


class Optimal(PolicySettings):
    """A search chooses the time and the moves under which the job finishes most often.

    The search compares plans on separate runs, so that it does not bias the reported metrics.
    """

    knows_risks: ClassVar = True

    kind: Literal["optimal"]
    at: Duration | None = None
    """The time at which the servers reallocate their tasks. By default the search chooses it."""
    search_runs: Annotated[Count, Field(le=1_000_000)] | None = None
    """The number of runs on which plans are compared. The default is 5,000, or 300 with repairs, task checkpoints, a
    failing network or a horizon."""

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        """Return the plan from which `PlanSearch` starts. It moves nothing."""
        if len(job) > _MAX_SEARCH_SERVERS or len(job) * (self.search_runs or 0) > _MAX_SEARCH_SIZE:
            raise InputError(
                f"the limits of the search are {_MAX_SEARCH_SERVERS} servers, "
                f"and {_MAX_SEARCH_SIZE:,} servers times runs."
            )
        return Plan(float(ticks(self.at or 0)), np.zeros(job.connected.shape), is_listed=True)


POLICIES: dict[str, type[PolicySettings]] = table("kind", Stay, Moves, BySpeed, ByReliability, ByCorrelation, Optimal)
"""The built-in policies, by kind."""
USER_POLICIES: dict[str, type[PolicySettings]] = {}
"""The subclasses of `Policy` that this process has defined, by kind."""


class Policy(Repeatable):
    """The base class of a reallocation policy that you write in Python.

    Subclass it with `kind="name"`, and define `moves`. Scenarios that this process runs can then use that kind under
    `workload.policies`. The annotated fields of the subclass become further keys of its block.

    Parameters
    ----------
    kind : str, optional
        A keyword of the `class` statement: the name by which scenarios choose the policy. A subclass without it can
        only serve as a base class.

    Attributes
    ----------
    kind : str
        The name by which the scenario chose the policy.
    at : float, default 0
        The time at which the servers decide, in seconds. A scenario writes it with a unit, as in `5s`.
    fraction : float, default 1
        The share of each move that is made, from 0 to 1. If it is 0, `moves` is never called.
    again : bool, default False
        Whether a server decides again whenever it hears of a failure or a repair after the time `at`.

    Raises
    ------
    InputError
        If `kind` is the name of a built-in policy.

    Examples
    --------
    Server `a` starts with all 100 tasks, and sends half of them to `b`. The transfer takes 2 seconds.

    >>> import netfate
    >>> class Halve(netfate.Policy, kind="halve"):
    ...     min_gap: int = 10
    ...
    ...     def moves(self, view):
    ...         idlest = min(view.loads, key=view.loads.get)
    ...         gap = view.queue - view.loads[idlest]
    ...         return {idlest: gap // 2} if gap >= self.min_gap else {}
    >>> result = netfate.run({
    ...     "topology": {"servers": ["a", "b"], "links": ["a--b"]},
    ...     "workload": {
    ...         "tasks": {"a": 100},
    ...         "task_time": [{"select": "servers", "time": "1s"}],
    ...         "transfer": {"base": "2s"},
    ...         "policies": {"stay": "none", "mine": {"kind": "halve", "min_gap": 20}},
    ...     },
    ...     "study": "workload",
    ... })
    >>> [result.metric("completion_time", policy=name).value for name in ("stay", "mine")]
    [100.0, 52.0]
    """

    model_config = ConfigDict(validate_default=True)

    def __init_subclass__(cls, kind: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        if kind in POLICIES:
            raise InputError(f"netfate has a policy of kind {kind} already. Choose another name.")
        if kind is not None:
            USER_POLICIES[kind] = cls

    def moves(self, view: View) -> Mapping[str, int]:
        """Return how many tasks one server sends to each other server. Every subclass must define this method.

        netfate calls it at the time `at` for each working server that has tasks. With `again`, it also calls it for
        such a server whenever that server gets a notice.

        Parameters
        ----------
        view : View
            What the deciding server knows: `server`, `now` in seconds, `queue`, `loads`, and `speeds` in tasks per
            second.

        Returns
        -------
        mapping of str to int
            The number of tasks to send, by the name of the receiver. An empty dict sends nothing.

        Raises
        ------
        InputError
            The run raises it if the method returns anything but whole numbers from 0 up, sends tasks to the deciding
            server or to a server that is not in `view.loads`, or sends more tasks than `view.queue`.

        Examples
        --------
        Each server sends its whole queue to the fastest server.

        >>> import netfate
        >>> class ToFastest(netfate.Policy, kind="to-fastest"):
        ...     def moves(self, view):
        ...         fastest = max(view.speeds, key=view.speeds.get)
        ...         return {} if fastest == view.server else {fastest: view.queue}
        >>> result = netfate.run({
        ...     "topology": {"servers": ["a", "b"], "links": ["a--b"]},
        ...     "workload": {
        ...         "tasks": {"a": 30, "b": 10},
        ...         "task_time": [{"select": "a", "time": "1s"}, {"select": "b", "time": "100ms"}],
        ...         "policies": {"mine": "to-fastest"},
        ...     },
        ...     "study": "workload",
        ... })
        >>> result.metric("tasks_moved").value
        30.0
        """
        raise NotImplementedError

    def plan(self, job: "Job", risks: "Risks") -> Plan:
        """Prepare the policy for a job. netfate calls this when it loads a scenario, and a subclass leaves it alone.

        Parameters
        ----------
        job : Job
            The servers and their tasks.
        risks : Risks
            The failures of these servers.

        Returns
        -------
        Plan
            A plan that asks `moves` for each decision.

        Raises
        ------
        InputError
            If the subclass does not define `moves`.

        Examples
        --------
        >>> import netfate
        >>> class Unfinished(netfate.Policy, kind="unfinished"):
        ...     pass
        >>> workload = {"tasks": 1, "task_time": [{"select": "nodes", "time": "1s"}], "policies": {"p": "unfinished"}}
        >>> try:
        ...     netfate.run({"topology": {"links": ["a--b"]}, "workload": workload, "study": "workload"})
        ... except netfate.InputError as error:
        ...     print(error.message)
        the class Unfinished needs a method moves(self, view).
        """
        if type(self).moves is Policy.moves:
            raise InputError(f"the class {type(self).__name__} needs a method moves(self, view).")
        at, matrix = float(ticks(self.at)), np.zeros((0, 0))
        return Plan(at, matrix, is_listed=True, fraction=self.fraction, again=self.again, user_policy=self)


AnyPolicy = Annotated[
    PolicySettings,
    read_by(lambda value: choose("kind", POLICIES | USER_POLICIES, value), str, *POLICIES.values()),
    AS_WRITTEN,
]
