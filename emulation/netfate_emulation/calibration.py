"""Calibration: fitting a plane's assumed delays to the measured outages, by regularised least squares."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from netfate.arrays import Bools, Floats
from netfate.planes.base import PlaneSettings
from netfate.result import Label, Metric
from netfate_emulation.comparison import Comparison
from netfate_emulation.outages import Simulation

MIN_INCIDENTS = 4
"""A fit needs this many incidents in which flows are rerouted."""
FITTED_DELAYS = {
    "stp": ("carrier_delay",),
    "rstp": ("carrier_delay", "bpdu_time"),
    "ospf": ("carrier_delay", "install_time", "flood_time"),
    "isis": ("carrier_delay", "install_time", "flood_time"),
    "bgp": ("carrier_delay", "install_time", "compute_time"),
    "sdn": ("carrier_delay", "install_time", "rule_time"),
    "fast-failover": ("carrier_delay", "rule_time"),
}
"""The settings of each kind of plane that are assumptions about equipment. Timers are configured, and so are known."""
_DRAWS = 8
_STEP = 1e-4
"""The step of the finite differences, in seconds."""
_REGULARISATION = 0.1
"""The weight that pulls delays towards their given values, so that those which the packets cannot tell apart stay."""


def calibrate(simulation: Simulation, plane: PlaneSettings, comparison: Comparison) -> Iterator[Metric]:
    """Yield the fitted delays, and the errors before and after the fit.

    The fit uses every second incident of each kind, and the errors are those of the remaining incidents.
    """
    informative = np.flatnonzero(comparison.rerouted.any(axis=1))
    # Under the variant ovs, the smallest change of a delay decides races, so the errors have no slope to follow.
    if len(informative) < MIN_INCIDENTS or getattr(plane, "variant", None) == "ovs":
        return
    informative = np.array(sorted(informative.tolist(), key=lambda index: comparison.incidents[index].kind))
    keys, rerouted = FITTED_DELAYS[plane.kind], comparison.rerouted
    given_delays = np.array([getattr(plane, key) for key in keys])

    def mean_by_incident(lost: Floats, flows: Bools = rerouted) -> Floats:
        return (lost * flows).sum(axis=-1) / np.maximum(flows.sum(axis=-1), 1)

    def errors(delays: Floats) -> Floats:
        """Return the simulated minus the emulated mean outage of each incident, with these delays."""
        candidate = plane.model_copy(update=dict(zip(keys, delays.tolist(), strict=True)))
        lost = [simulation.lost(simulation.outages(candidate, draw))[1:] for draw in range(_DRAWS)]
        return mean_by_incident(np.mean(lost, axis=0) - comparison.packets)

    # An outage that waits for a timer says little of delays: it weighs less by its spread and its length.
    uncertainty = (
        comparison.noise_floor
        + mean_by_incident(comparison.simulation).std(axis=0)
        + mean_by_incident(comparison.packets) / 10
    )
    fitted_on, held_out = informative[0::2], informative[1::2]

    def residuals(delays: Floats) -> Floats:
        return np.append(
            (errors(delays) / uncertainty)[fitted_on],
            _REGULARISATION * (delays - given_delays) / (given_delays + 10 * _STEP),
        )

    def jacobian(delays: Floats) -> Floats:
        unshifted = residuals(delays)
        return np.transpose([(residuals(delays + step) - unshifted) / _STEP for step in _STEP * np.eye(len(keys))])

    solution = least_squares(
        residuals, given_delays + _STEP / 10, jacobian, (0, np.inf), loss="soft_l1", x_scale=1e-3, max_nfev=12
    ).x
    fitted = np.round(solution, 5)
    for key, value in zip(keys, fitted.tolist(), strict=True):
        yield Metric("fitted_delay", {"plane": comparison.plane, "key": key}, value, method="fitted")
    for settings, delays in (("given", given_delays), ("fitted", fitted)):
        labels: dict[str, Label] = {"plane": comparison.plane, "settings": settings, "incidents": len(held_out)}
        yield Metric("held_out_error", labels, float(np.median(np.abs(errors(delays)[held_out]))), method="fitted")
