"""Fitting a plane's delays to the packets."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from netfate.arrays import Bools, Floats
from netfate.planes.base import PlaneSettings
from netfate.result import Label, Metric
from netfate_emulation.comparison import Comparison
from netfate_emulation.outages import Simulation

FEWEST_INCIDENTS = 4
DELAYS = {
    "stp": ("carrier_delay",),
    "rstp": ("carrier_delay", "bpdu_time"),
    "ospf": ("carrier_delay", "install_time", "flood_time"),
    "sdn": ("carrier_delay", "install_time", "rule_time"),
    "fast-failover": ("carrier_delay", "rule_time"),
}
"""The settings that are assumptions about equipment. Timers are configured, and so are known."""
_DRAWS = 8
_STEP = 1e-4
_PULL = 0.1
"""Towards the given values, so that what the packets cannot tell apart stays as it was."""


def calibrate(simulation: Simulation, plane: PlaneSettings, comparison: Comparison) -> Iterator[Metric]:
    """Fit to every other incident of each kind, and judge on the rest."""
    telling = np.flatnonzero(comparison.rerouted.any(axis=1))
    if len(telling) < FEWEST_INCIDENTS:
        return
    telling = np.array(sorted(telling.tolist(), key=lambda place: comparison.incidents[place].kind))
    keys, chosen = DELAYS[plane.kind], comparison.rerouted
    given = np.array([getattr(plane, key) for key in keys])

    def by_incident(lost: Floats, flows: Bools = chosen) -> Floats:
        return (lost * flows).sum(axis=-1) / np.maximum(flows.sum(axis=-1), 1)

    def errors(delays: Floats) -> Floats:
        tried = plane.model_copy(update=dict(zip(keys, delays.tolist(), strict=True)))
        lost = [simulation.lost(simulation.outages(tried, draw))[1:] for draw in range(_DRAWS)]
        return by_incident(np.mean(lost, axis=0) - comparison.packets)

    # An outage that waits for a timer says little of delays: it weighs less by its spread and its length.
    doubt = (
        comparison.noise_floor + by_incident(comparison.simulation).std(axis=0) + by_incident(comparison.packets) / 10
    )
    fitted_on, held_out = telling[0::2], telling[1::2]

    def residuals(delays: Floats) -> Floats:
        return np.append((errors(delays) / doubt)[fitted_on], _PULL * (delays - given) / (given + 10 * _STEP))

    def slopes(delays: Floats) -> Floats:
        here = residuals(delays)
        return np.transpose([(residuals(delays + step) - here) / _STEP for step in _STEP * np.eye(len(keys))])

    found = least_squares(
        residuals, given + _STEP / 10, slopes, (0, np.inf), loss="soft_l1", x_scale=1e-3, max_nfev=12
    ).x
    fitted = np.round(found, 5)
    for key, value in zip(keys, fitted.tolist(), strict=True):
        yield Metric("fitted_delay", {"plane": comparison.plane, "key": key}, value, method="fitted")
    for settings, delays in (("given", given), ("fitted", fitted)):
        labels: dict[str, Label] = {"plane": comparison.plane, "settings": settings, "incidents": len(held_out)}
        yield Metric("held_out_error", labels, float(np.median(np.abs(errors(delays)[held_out]))), method="fitted")
