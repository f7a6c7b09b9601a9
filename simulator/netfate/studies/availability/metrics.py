"""The steady-state metrics of a service, from the results of any solver."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from netfate.reliability.solver import Analysis, within
from netfate.reliability.structure import Structure
from netfate.result import Metric
from netfate.runner.intervals import Estimate
from netfate.units import YEAR


def _transformed(estimate: Estimate, function: Callable[[float], float]) -> Estimate:
    """Apply a monotone function to an estimate and its interval. An end that becomes infinite is left out."""
    with np.errstate(divide="ignore", over="ignore"):
        numbers = (estimate.value, estimate.low, estimate.high)
        value, *ends = (float(function(np.float64(number))) for number in numbers if number is not None)
    low, high = (end if math.isfinite(end) else None for end in sorted(ends)) if len(ends) == 2 else (None, None)
    return Estimate(value, low, high, estimate.method)


def _ratio(numerator: Estimate, denominator: Estimate) -> Estimate:
    """Divide two estimates. The interval takes the worst ends of both, and so is conservative."""
    if not (numerator.low and numerator.high and denominator.low and denominator.high):
        return _transformed(denominator, lambda divisor: numerator.value / divisor)
    low, high = numerator.low / denominator.high, numerator.high / denominator.low
    return Estimate(numerator.value / denominator.value, low, high)


def _finite(metrics: Iterator[Metric]) -> Iterator[Metric]:
    return (metric for metric in metrics if math.isfinite(metric.value))


def steady_state_metrics(structure: Structure, analysis: Analysis, cut_count: int) -> Iterator[Metric]:
    """Yield the totals, the importance measures and the likeliest cut sets. Infinite values are left out."""
    yield from _finite(_totals(structure, analysis))
    yield from _finite(_importances(structure, analysis))
    yield from _cut_sets(structure, analysis, cut_count)


def _totals(structure: Structure, analysis: Analysis) -> Iterator[Metric]:
    (up, down), frequency = analysis.probabilities, analysis.frequency
    yield up.named("availability")
    yield down.named("unavailability")
    yield _transformed(down, lambda unavailability: 0 - np.log10(unavailability)).named("nines")  # This is never -0.0.
    yield up.times(YEAR).named("yearly_uptime")
    yield down.times(YEAR).named("yearly_downtime")
    if frequency is None:
        return
    if structure.renewals:
        yield frequency.named("failure_frequency")
    all_are_repaired = all(renewals.repair for renewals, _ in structure.renewals)
    if frequency.value and all_are_repaired and not structure.has_static_causes:
        yield _ratio(up, frequency).named("mean_up_time")
        yield _ratio(down, frequency).named("mean_down_time")


def _importances(structure: Structure, analysis: Analysis) -> Iterator[Metric]:
    (availability, unavailability), unit_unavailabilities = analysis.probabilities, structure.unit_unavailabilities()
    max_birnbaum = max((importance.birnbaum.value for importance in analysis.importances.values()), default=0)
    with_parts = {structure.elements.names[whole] for whole in structure.elements.whole_of.values()}
    for cause, (birnbaum, criticality, remaining_risk) in analysis.importances.items():
        variable = structure.variables[cause]
        down, measures = float(unit_unavailabilities[cause] ** variable.units), {"birnbaum": birnbaum}
        if max_birnbaum:
            measures["normalized_birnbaum"] = within(birnbaum.times(1 / max_birnbaum), 0, 1)
        if availability.value:
            measures["success_criticality"] = birnbaum.times(1 - down).over(availability.value)
        if criticality:
            measures["criticality"] = criticality
            if analysis.fussell_vesely is not None:
                measures["fussell_vesely"] = Estimate(float(analysis.fussell_vesely.get(cause, 0)), method="exact")
            else:
                lower_bound = criticality.value if criticality.low is None else criticality.low
                measures["fussell_vesely"] = Estimate(criticality.value, lower_bound, None, "bound")
            relative_rise = birnbaum.times((1 - down) / unavailability.value)
            if criticality.method != "exact":  # Its interval also allows for the error of the unavailability.
                relative_rise = criticality.times((1 - down) / down)
            measures["risk_achievement_worth"] = _transformed(relative_rise, lambda rise: 1 + rise)
            measures["risk_reduction_worth"] = _transformed(remaining_risk, lambda risk: 1 / risk)
            measures["remaining_risk"] = remaining_risk
        yield from (estimate.named(name, element=variable.name) for name, estimate in measures.items())
        if variable.kind == "failure" and variable.name not in with_parts:
            saving = birnbaum.times(down * (1 - float(unit_unavailabilities[cause])) * YEAR)
            if unavailability.high is not None:  # The saving is a part of the downtime.
                saving = within(saving, 0, unavailability.high * YEAR)
            yield saving.named("spare_saving", element=variable.name)


def _cut_sets(structure: Structure, analysis: Analysis, cut_count: int) -> Iterator[Metric]:
    """Yield the likeliest cut sets. Equally likely sets are ranked by the names of their members."""
    down, variables = structure.steady_state_probabilities(), structure.variables
    cuts = [
        (float(down[list(cut)].prod()), [variables[member].name for member in sorted(cut)])
        for cut in analysis.cuts
        if cut
    ]
    cuts.sort(key=lambda cut: (-cut[0], cut[1]))
    for rank, (probability, names) in enumerate(cuts[:cut_count], 1):
        yield Metric("cut_set", {"rank": rank, "members": " + ".join(names)}, probability)
