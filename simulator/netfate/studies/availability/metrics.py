"""The metrics of a service, whichever way it was solved."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from netfate.reliability.renewal import has_closed_form
from netfate.reliability.solver import Analysis, Chances, Solver
from netfate.reliability.structure import Structure
from netfate.result import Label, Metric
from netfate.runner.intervals import Estimate
from netfate.units import YEAR


def _mapped(estimate: Estimate, function: Callable[[float], float]) -> Estimate:
    """By a monotone function. An end that it takes to infinity becomes None."""
    with np.errstate(divide="ignore", over="ignore"):
        value, *ends = (float(function(np.float64(own))) for own in estimate[:3] if own is not None)
    low, high = (end if math.isfinite(end) else None for end in sorted(ends)) if len(ends) == 2 else (None, None)
    return Estimate(value, low, high, estimate.method)


def _ratio(above: Estimate, below: Estimate) -> Estimate:
    """Its interval takes the worst ends of both, and so is on the safe side."""
    if not (above.low and above.high and below.low and below.high):
        return _mapped(below, lambda own: above.value / own)
    return Estimate(above.value / below.value, above.low / below.high, above.high / below.low)


def _finite(metrics: Iterator[Metric]) -> Iterator[Metric]:
    return (metric for metric in metrics if math.isfinite(metric.value))


def long_run(structure: Structure, analysis: Analysis, cut_count: int) -> Iterator[Metric]:
    """What is infinite is left out."""
    yield from _finite(_totals(structure, analysis))
    yield from _finite(_importances(structure, analysis))
    down, variables = structure.in_the_long_run(), structure.variables
    cuts = [
        (float(down[list(cut)].prod()), [variables[own].name for own in sorted(cut)]) for cut in analysis.cuts if cut
    ]
    for rank, (chance, names) in enumerate(sorted(cuts, key=lambda cut: (-cut[0], cut[1]))[:cut_count], 1):
        yield Metric("cut_set", {"rank": rank, "members": " + ".join(names)}, chance)


def _totals(structure: Structure, analysis: Analysis) -> Iterator[Metric]:
    (up, down), frequency = analysis.chances, analysis.frequency
    yield up.named("availability")
    yield down.named("unavailability")
    yield _mapped(down, lambda lost: 0 - np.log10(lost)).named("nines")
    yield up.times(YEAR).named("yearly_uptime")
    yield down.times(YEAR).named("yearly_downtime")
    if frequency is None:
        return
    if structure.renewals:
        yield frequency.named("failure_frequency")
    if frequency.value and not structure.has_chances and all(renewals.repair for renewals, _ in structure.renewals):
        yield _ratio(up, frequency).named("mean_up_time")
        yield _ratio(down, frequency).named("mean_down_time")


def _importances(structure: Structure, analysis: Analysis) -> Iterator[Metric]:
    (up, lost), unit_chances = analysis.chances, structure.unit_chances()
    largest = max((own.birnbaum.value for own in analysis.importances.values()), default=0)
    wholes = {structure.elements.names[whole] for whole in structure.elements.whole_of.values()}
    for number, (birnbaum, criticality, if_up) in analysis.importances.items():
        variable = structure.variables[number]
        down, measures = float(unit_chances[number] ** variable.units), {"birnbaum": birnbaum}
        if largest:
            measures["normalized_birnbaum"] = birnbaum.times(1 / largest)
        if up.value:
            measures["success_criticality"] = birnbaum.times(1 - down).over(up.value)
        if criticality:
            measures["criticality"] = criticality
            if analysis.fussell_vesely is not None:
                measures["fussell_vesely"] = Estimate(float(analysis.fussell_vesely.get(number, 0)), method="exact")
            else:
                least = criticality.value if criticality.low is None else criticality.low
                measures["fussell_vesely"] = Estimate(criticality.value, least, None, "bound")
            gain = birnbaum.times((1 - down) / lost.value)
            measures["risk_achievement_worth"] = _mapped(gain, lambda own: 1 + own)
            measures["risk_reduction_worth"] = _mapped(if_up, lambda own: 1 / own)
            measures["remaining_risk"] = if_up
        yield from (estimate.named(name, element=variable.name) for name, estimate in measures.items())
        if variable.kind == "own" and variable.name not in wholes:
            saving = birnbaum.times(down * (1 - float(unit_chances[number])) * YEAR)
            yield saving.named("spare_saving", element=variable.name)


def over_time(structure: Structure, solver: Solver, times: Sequence[float], steady: Chances | None) -> Iterator[Metric]:
    """With `steady`, the repairs have long been going on at time 0."""
    is_exact = all(has_closed_form(renewals.lifetime, renewals.repair) for renewals, _ in structure.renewals)
    for time in times:
        where: dict[str, Label] = {"time": time}
        up, down = solver.chances(structure.at(time, repaired=False))
        yield from (up.named("reliability", **where), down.named("unreliability", **where))
        if any(renewals.repair for renewals, _ in structure.renewals):
            found = steady or solver.chances(structure.at(time, repaired=True))
            for name, estimate in zip(("point_availability", "point_unavailability"), found, strict=True):
                is_rough = estimate.method == "exact" and not (is_exact or steady)
                yield (estimate._replace(method="approximate") if is_rough else estimate).named(name, **where)
