"""How simulated and emulated outages are judged, and how delays are fitted to them."""

import numpy as np
import pytest
from emulation_cases import simulation_of
from pytest import approx

from helpers import scenario
from netfate.planes.registry import PLANES
from netfate_emulation.calibration import FITTED_DELAYS, calibrate
from netfate_emulation.comparison import Comparison
from netfate_emulation.limits import KINDS
from netfate_emulation.script import Incident


def judged(draws, packets):
    """Return the verdict on one incident, and the counts of flows by who finds them hit. Each column is a flow."""
    flows, incident = [str(n) for n in range(len(packets))], Incident(1, 0, "silent", "")
    cut_off = np.zeros((1, len(packets)), bool)
    metrics = list(
        Comparison("p", [incident], flows, np.array(draws)[:, None], np.array([packets]), cut_off, 0.02).metrics()
    )
    hits = [m.value for m in metrics if m.name == "flow_incidents" and "kind" not in m.labels]
    return next(m.labels["finding"] for m in metrics if m.name == "verdict" and "kind" not in m.labels), hits


@pytest.mark.parametrize(
    ("draws", "packets", "verdict", "hits"),
    [
        ([[1, 0]], [1.1, 0], "agrees", [1, 1, 0, 0]),
        ([[1, 0]], [1.12, 0], "disagrees", [1, 1, 0, 0]),
        ([[0.005, 0]], [0.029, 0.01], "agrees", [1, 0, 0, 0]),
        ([[0.005]], [0.031], "disagrees", [1, 0, 0, 0]),
        ([[4], [5], [6]], [4.2], "undecided", [1, 0, 0, 0]),
        ([[1, 0.03]], [1, 0], "disagrees", [1, 0, 1, 0]),
        ([[1] * 99 + [0]], [1] * 99 + [0.03], "agrees", [99, 0, 0, 1]),
        ([[1] * 98 + [0]], [1] * 98 + [0.03], "disagrees", [98, 0, 0, 1]),
    ],
)
def test_the_verdict(draws, packets, verdict, hits):
    assert judged(draws, packets) == (verdict, hits)


@pytest.fixture(scope="module")
def ring():
    """Six links of a ring fail and are repaired, one after another."""
    events = [
        {"at": f"{10 * n + 1}s", "repair" if n % 2 else "fail": f"s{n // 2 + 1}--s{n // 2 + 2}"} for n in range(12)
    ]
    return simulation_of(scenario("topology: {generate: ring, switches: 7}\nplanes: {p: sdn}", "200s", events=events))


def lost_with(simulation, **settings):
    """Return each flow's outage in each incident, if the plane has these settings."""
    return simulation.lost(simulation.outages(simulation.model.planes["p"].model_copy(update=settings), 0))[1:]


def fit(simulation, packets):
    """Return the fitted delays by their keys, and the held-out errors under `given` and `fitted`."""
    outages = lost_with(simulation)[None], packets, simulation.cut_off()[1:]
    comparison = Comparison("p", simulation.script.incidents, [], *outages, 0.002)
    metrics = list(calibrate(simulation, simulation.model.planes["p"], comparison))
    delays = {metric.labels["key"]: metric.value for metric in metrics if metric.name == "fitted_delay"}
    return delays, {metric.labels["settings"]: metric.value for metric in metrics if metric.name == "held_out_error"}


def test_every_kind_that_can_be_emulated_has_delays_to_fit():
    assert all(set(FITTED_DELAYS[kind]) <= PLANES[kind].model_fields.keys() for kind in KINDS)


def test_calibration_recovers_the_delays_that_made_the_outages(ring):
    delays, errors = fit(ring, lost_with(ring, install_time=0.04))
    assert delays["carrier_delay"] + delays["install_time"] == approx(0.045, abs=0.002)
    assert errors["fitted"] < 0.002 < errors["given"]


def test_the_held_out_incidents_do_not_change_the_fit(ring):
    packets = lost_with(ring, install_time=0.04)
    delays, _ = fit(ring, packets)
    packets[2::4] *= 3  # the second, fourth and sixth failure
    assert fit(ring, packets)[0] == delays
