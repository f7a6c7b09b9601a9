"""Discrete-event simulation of network and data-centre reliability.

A scenario is a network, the ways in which it fails, and a question. `run` answers the question, `emulate` checks the
answer with real packets, and `fit` estimates failure rates from a user's records. Each returns a `Result`, whose
numbers are `Metric` rows. `Plane` and `Policy` are the base classes of a user's control planes and task policies.

The names in `__all__` are the whole public interface. They load on first use, so that importing netfate is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netfate.errors import EmulationError, InputError
from netfate.version import __version__

if TYPE_CHECKING:
    from netfate.api import emulate, fit, run
    from netfate.network.model import Network
    from netfate.planes.custom import Live, Plane
    from netfate.report.result import Result
    from netfate.result import Metric
    from netfate.scenario.scenario import Scenario
    from netfate.settings import Duration
    from netfate.studies.workload.policies import Policy

__all__ = [
    "Duration",
    "EmulationError",
    "InputError",
    "Live",
    "Metric",
    "Network",
    "Plane",
    "Policy",
    "Result",
    "Scenario",
    "__version__",
    "emulate",
    "fit",
    "run",
]

_HOMES = {
    "run": "api",
    "emulate": "api",
    "fit": "api",
    "Result": "report.result",
    "Metric": "result",
    "Network": "network.model",
    "Scenario": "scenario.scenario",
    "Plane": "planes.custom",
    "Live": "planes.custom",
    "Policy": "studies.workload.policies",
    "Duration": "settings",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netfate' has no attribute {name!r}")
    return getattr(import_module(f"netfate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
