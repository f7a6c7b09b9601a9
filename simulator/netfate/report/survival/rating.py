"""The qualitative rating of topologies, by the rules in section 6.1 of Couto et al."""

from collections.abc import Iterator, Sequence

from netfate.report.lookup import named
from netfate.report.summary import Cell, Row, Table
from netfate.report.survival.shares import share_down
from netfate.report.variants import SweepVariant
from netfate.result import ResultData

FER = 0.4
"""The FER at which a network is rated."""
_MAX_ROUNDING = 0.05
"""A network is too small to rate if the share that is really down is this far from `FER`."""
_EXCELLENT, _POOR = 1.0, 0.6
"""The paper's two references: the ASRs of DCell3 and of the fat-tree with 40% of their switches down."""
_MIDDLE, _NEAR = 0.8, 0.01
"""The ASR halfway between the references, and the distance within which an ASR counts as equal to a reference."""
_SHORT, _LONG = 6, 12
"""The path lengths, in links, up to which the path quality is excellent and good."""
_MAX_SERVER_PORTS = 3
"""The paper does not rate configurations whose servers have more ports than this."""
_NOTE = (
    "By the rules of Couto et al., at a FER of 40%, in whole elements. A column rates all the configurations of one "
    "kind together. Those whose servers have more than three ports stand apart, as the paper leaves them out."
)


def reachability(ratios: Sequence[float]) -> str:
    """Rate the ASRs of the configurations of one kind of topology.

    The paper calls its worst network bad, without a rule. Here bad means clearly below the reference for poor.
    """
    if min(ratios) > _MIDDLE:
        return "excellent" if max(ratios) >= _EXCELLENT - _NEAR else "good"
    if max(ratios) < _POOR - _NEAR:
        return "bad"
    return "poor" if max(ratios) < _MIDDLE and min(ratios) <= _POOR + _NEAR else "fair"


def path_quality(lengths: Sequence[float]) -> str:
    """Rate the mean path lengths of the configurations of one kind of topology."""
    if max(lengths) <= _SHORT:
        return "excellent"
    return "fair" if max(lengths) > _LONG else "good"


def is_rated(result: ResultData) -> bool:
    """Return whether the rules apply. They need one whole class of equal elements that fail in a random order."""
    scenario, study = result.scenario, result.scenario["study"]
    is_plain = not (study["also"] or any(map(scenario.get, ("risk_groups", "events", "log"))))
    is_class = study.get("fail") in ("links", "switches", "servers") and study["order"] == "random"
    if not (is_plain and is_class and len(scenario["failures"]) <= 1 and FER in study["fer"]):
        return False
    if result.metric("failed", fer=FER).method != "exact" or abs(share_down(result, FER) - FER) >= _MAX_ROUNDING:
        return False
    return result.metric("elements").value == result.metric(study["fail"]).value


def ratings(results: Sequence[ResultData]) -> dict[str, str]:
    """Rate configurations in which the same class of elements fails, and return the rating by criterion.

    If servers fail, the ASR is taken among the servers that still work. Path quality needs every path length.
    """
    servers_fail = results[0].scenario["study"]["fail"] == "servers"
    ratios = [
        result.metric("asr", fer=FER).value / (1 - share_down(result, FER) if servers_fail else 1) for result in results
    ]
    by_criterion = {"reachability": reachability(ratios)}
    lengths = [row.value for result in results for row in named(result, "path_length") if row.labels.get("fer") == FER]
    if len(lengths) == len(results):
        by_criterion["path quality"] = path_quality(lengths)
    return by_criterion


def _kind_of_topology(variant: SweepVariant) -> str:
    """Return the heading of the column in which a variant is rated."""
    result, topology = variant.result, variant.result.scenario["topology"]
    if "generate" not in topology:
        return variant.without("study.fail").name or "the network"
    ports_per_server = result.metric("server_ports").value / result.metric("servers").value
    if ports_per_server > _MAX_SERVER_PORTS:
        return f"{topology['generate']}, {ports_per_server:g} ports a server"
    return topology["generate"]


def table(variants: Sequence[SweepVariant]) -> Iterator[Table]:
    """Yield the table of ratings, if the rules apply to any variant."""
    groups: dict[tuple[str, str], list[ResultData]] = {}
    for variant in variants:
        if is_rated(variant.result):
            fail, kind = variant.result.scenario["study"]["fail"], _kind_of_topology(variant)
            groups.setdefault((fail, kind), []).append(variant.result)
    cells: dict[str, dict[str, Cell]] = {}
    for (fail, kind), results in groups.items():
        for criterion, rating in ratings(results).items():
            cells.setdefault(f"{fail}: {criterion}", {})[kind] = Cell(rating)
    if columns := list(dict.fromkeys(kind for _, kind in groups)):
        rows = [Row(name, [by_kind.get(kind, Cell("-")) for kind in columns]) for name, by_kind in cells.items()]
        yield Table("Rating", columns, rows, _NOTE)
