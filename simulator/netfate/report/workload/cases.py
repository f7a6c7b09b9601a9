"""The cases and the servers of a workload result, in the order of its scenario."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, product

from netfate.diagnostics import collect_warnings
from netfate.report.lookup import named
from netfate.result import Label, ResultData
from netfate.scenario.saved import network_of
from netfate.settings import lower_keys, read_name
from netfate.studies.workload.differences import between

Labels = dict[str, Label]
SortKey = Callable[[Label], int]

CORRELATED = "correlated"
"""The name of the scenario's failure model. Its rows have no label `failures`."""
UNCORRELATED = {"independent": "each server as likely to fail", "spread": "as many failures, spread over all servers"}
"""The failure models without correlation, each with the words that describe it."""


def cases_of(result: ResultData) -> list[Labels]:
    """Return the labels of each policy under each plane, with the scenario's failure model."""
    # In a variant of a sweep, these blocks are as the user wrote them: without defaults, and in any letter case.
    policies = lower_keys(result.scenario.get("workload", {})).get("policies", ())
    policy_key, plane_key = (
        _position_in(map(read_name, policies)),
        _position_in(map(read_name, result.scenario["planes"])),
    )
    rows = named(result, "service_reliability")
    cases = [dict(row.labels) for row in rows if row.labels.keys() <= {"policy", "plane"}]
    return sorted(cases, key=lambda case: (policy_key(case["policy"]), plane_key(case.get("plane", ""))))


def failure_models(result: ResultData) -> dict[str, Labels]:
    """Return the failure models that were simulated, each with the labels that it adds to a case."""
    simulated = {metric.labels.get("failures") for metric in result.metrics}
    return {CORRELATED: {}} | {name: {"failures": name} for name in UNCORRELATED if name in simulated}


def pairs_of(result: ResultData) -> Iterator[Labels]:
    """Yield the labels of each paired difference. Its two cases differ in the policy, the plane or the failures."""
    cases = [case | {"failures": name} for case, name in product(cases_of(result), failure_models(result))]
    for baseline, case in combinations(cases, 2):
        differing = [key for key in baseline if baseline[key] != case[key]]
        if len(differing) == 1 and baseline["failures"] == CORRELATED:
            labels = case | {"versus": baseline[differing[0]]} | between(cases, differing[0])
            if labels["failures"] == CORRELATED:
                del labels["failures"]
            yield labels


def name_of(case: Labels) -> str:
    """Return the name of a case for people to read, such as `balance under ospf, spread`."""
    plane = f" under {case['plane']}" if "plane" in case else ""
    failures = f", {case['failures']}" if "failures" in case else ""
    return f"{case['policy']}{plane}{failures}"


def server_order(result: ResultData) -> SortKey:
    """Return the key that sorts servers like the network's nodes. If the network's file is gone, all are equal."""
    with collect_warnings():
        network = network_of(result.scenario)
    return _position_in(network.names if network else ())


def _position_in(names: Iterable[Label]) -> SortKey:
    """Return a sort key that keeps the order of these names, and puts any other name last."""
    positions = {name: position for position, name in enumerate(names)}
    return lambda name: positions.get(name, len(positions))
