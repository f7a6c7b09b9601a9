"""The qualitative rating of Couto et al., by the rules of their section 6.1."""

from collections.abc import Iterator, Sequence

from netfate.report.summary import Cell, Row, Table
from netfate.report.variants import SweepVariant
from netfate.result import ResultData

FER = 0.4
_EXCELLENT, _POOR, _NEAR, _MIDDLE = 1.0, 0.6, 0.01, 0.8
"""The paper's two references are the ASRs of DCell3 and of the fat-tree with 40% of their switches down."""
_SHORT, _LONG = 6, 12
_NOTE = (
    "By the rules of Couto et al., at a FER of 40%. A column rates all the configurations of one kind together. "
    "Those whose servers have more than three ports stand apart, as the paper leaves them out."
)


def reachability(ratios: Sequence[float]) -> str:
    """The paper calls its three-layer network bad for being the worst. Here that is being clearly below poor."""
    if min(ratios) > _MIDDLE:
        return "excellent" if max(ratios) >= _EXCELLENT - _NEAR else "good"
    if max(ratios) < _POOR - _NEAR:
        return "bad"
    return "poor" if max(ratios) < _MIDDLE and min(ratios) <= _POOR + _NEAR else "fair"


def path_quality(lengths: Sequence[float]) -> str:
    return "excellent" if max(lengths) <= _SHORT else "fair" if max(lengths) > _LONG else "good"


def is_rated(result: ResultData) -> bool:
    """The rules are for one class of elements, all alike, that fail at random."""
    scenario, study = result.scenario, result.scenario["study"]
    is_plain = not (study["also"] or scenario["risk_groups"] or scenario["events"] or len(scenario["failures"]) > 1)
    is_class = study.get("fail") in ("links", "switches", "servers") and study["order"] == "random"
    if not (is_plain and is_class and FER in study["fer"]):
        return False
    return result.metric("elements").value == result.metric(study["fail"]).value


def ratings(results: Sequence[ResultData]) -> dict[str, str]:
    """Of configurations with the same class failing. Servers that fail themselves are not held against them."""
    left = 1 - FER if results[0].scenario["study"]["fail"] == "servers" else 1
    found = {"reachability": reachability([result.metric("asr", fer=FER).value / left for result in results])}
    lengths = [m.value for r in results for m in r.metrics if m.name == "path_length" and m.labels.get("fer") == FER]
    return found | ({"path quality": path_quality(lengths)} if len(lengths) == len(results) else {})


def _kind(part: SweepVariant) -> str:
    result, topology = part.result, part.result.scenario["topology"]
    if "generate" not in topology:
        return part.without("study.fail").name or "the network"
    each = result.metric("server_ports").value / result.metric("servers").value
    return topology["generate"] + f", {each:g} ports a server" * (each > 3)


def table(parts: Sequence[SweepVariant]) -> Iterator[Table]:
    groups: dict[tuple[str, str], list[ResultData]] = {}
    for part in parts:
        if is_rated(part.result):
            groups.setdefault((part.result.scenario["study"]["fail"], _kind(part)), []).append(part.result)
    cells: dict[str, dict[str, Cell]] = {}
    for (fail, kind), results in groups.items():
        for criterion, rating in ratings(results).items():
            cells.setdefault(f"{fail}: {criterion}", {})[kind] = Cell(rating)
    if columns := list(dict.fromkeys(kind for _, kind in groups)):
        rows = [Row(name, [own.get(kind, Cell("-")) for kind in columns]) for name, own in cells.items()]
        yield Table("Rating", columns, rows, _NOTE)
