"""The reliable phase, which lasts until the first server is cut off."""

import math
from collections.abc import Iterator

from netfate.faults.distributions import Distribution, Exponential, Weibull
from netfate.result import Metric
from netfate.runner.intervals import Estimate
from netfate.studies.survival.cuts import MinCuts, burtin_pittel
from netfate.studies.survival.decay import normalized_time

POOR = 0.1


class ReliablePhase:
    """Metrics and warnings, from the runs and the min-cuts."""

    def __init__(self, elements: int, cuts: MinCuts | None) -> None:
        self.metrics, self.warnings = list[Metric](), list[str]()
        self._elements, self._cuts = elements, cuts
        for name, value in zip(("min_cut_size", "min_cut_count"), cuts or (), strict=False):
            if value is not None:
                self.metrics.append(Metric(name, {}, value))
        if cuts and cuts.number is None:
            self.warnings.append("Counting the min-cuts would take too long, so the MTTF is not approximated.")

    def without_times(self, fer: Estimate) -> None:
        self.metrics.append(fer.named("critical_fer"))

    def with_times(self, time: Estimate, fer: Estimate, mean_life: float, unit: str, law: Distribution | None) -> None:
        """`law` is that of all the elements, if they are independent and have but one."""
        size, count = self._cuts or (None, None)
        if isinstance(law, Exponential) and size and count == math.comb(self._elements, size):
            # Any so many failures are a cut, as are any two switches of a DCell2: the paper's Eq. 11.
            time = Estimate(mean_life * float(normalized_time(size, self._elements)), method="exact")
            fer = Estimate(size / self._elements, method="exact")
        if unit:
            self.metrics.append(time.named("mttf"))
        if math.isfinite(mean_life):
            self.metrics.append(time.times(1 / mean_life).named("nmttf"))
        self.without_times(fer)
        if size and count and isinstance(law, Exponential | Weibull):
            normalized = burtin_pittel(size, count)
            if isinstance(law, Weibull):
                normalized = burtin_pittel(size, count, law.shape) / law.mean_per_scale
            self.metrics += self._approximation(normalized, time.times(1 / mean_life), mean_life, unit)

    def _approximation(self, value: float, truth: Estimate, mean_life: float, unit: str) -> Iterator[Metric]:
        if unit:
            yield Metric("mttf_approx", {}, value * mean_life, method="approximate")
        yield Metric("nmttf_approx", {}, value, method="approximate")
        error = Estimate(abs(1 - value / truth.value), method="exact" if truth.method == "exact" else "simulated")
        if truth.low and truth.high:
            ends = [abs(1 - value / end) for end in (truth.low, truth.high)]
            error = error._replace(low=0.0 if truth.low <= value <= truth.high else min(ends), high=max(ends))
        yield error.named("approx_error")
        if (error.value if error.low is None else error.low) > POOR:
            self.warnings.append(
                f"The Burtin-Pittel approximation of the MTTF is more than {POOR:.0%} off. Do not use it."
            )
