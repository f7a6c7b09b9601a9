"""Which incidents a replay has, and how their outages are counted."""

import numpy as np
from emulation_cases import simulation_of
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import TRIANGLE, scenario, scripted_scenarios
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import BEFORE
from netfate_emulation.job import BACKWARD, BOTH_WAYS, FORWARD, Measurement
from netfate_emulation.outages import Packets


@given(scripted_scenarios(), st.integers(1, 6), st.floats(0, 0.999))
def test_a_shortened_stretch_goes_through_the_states_of_the_run_and_keeps_its_bursts(scenario, count, start):
    whole, stretch = simulation_of(scenario).script, simulation_of(scenario, count, start).script
    short = stretch.shortened([1_000_000] * len(stretch.incidents), 0, RandomStreams(1, 1), 0)
    start_index = stretch.incidents[0].number - 1 if stretch.incidents else 0
    assert len(short.incidents) == min(count, whole.incidents_in_run)
    assert short.incidents == whole.incidents[start_index : start_index + count]
    assert np.array_equal(list(short.states()), list(whole.states())[start_index : start_index + count + 1])
    assert np.array_equal(
        np.diff(short.times), np.minimum(np.diff(whole.times[start_index : start_index + count]), 1_000_000)
    )


@given(scripted_scenarios())
def test_the_outages_of_the_incidents_add_up_to_the_downtime(scenario):
    scenario["planes"] = {"p": "ospf"}
    simulation = simulation_of(scenario)
    lost = simulation.lost(simulation.outages(simulation.model.planes["p"], 0))
    assert lost.sum(axis=0).mean() == approx(netfate.run(scenario).metric("downtime", plane="p").value)


def test_lost_probes_become_outages_and_a_noise_floor():
    sent = np.arange(-100, 300)[:, None] / 100 + [0, 0.005]
    delivered = ~(((sent >= 1) & (sent < 1.25)) * [True, False] | (sent >= 2.5) | (sent == -0.5))
    packets = Packets(Measurement(sent, BOTH_WAYS * delivered, np.array([[1, 1.004], [2, 2.001]]), {}), 0.01, 3, 0)
    assert packets.lost() == approx(np.array([[0, 0], [0.25, 0], [0.5, 0.5]]))
    assert packets.noise_floor == approx(0.01 + 0.01 + 0.004)
    assert packets.reliability(np.array([1.0, 2.6]), 0.1).tolist() == [0.5, 0]


def test_the_delay_between_a_flows_ends_is_no_part_of_its_outage():
    """A link is down from 1 to 1.1 s, and from 2 to 2.5 s. The ends are 40 ms and 10 ms from it."""
    sent, travel = np.arange(-100, 3000)[:, None] / 1000 + 1e-4, np.array([0.04, 0.01])
    passes = sent[..., None] + travel
    arrived = (~(((passes >= 1) & (passes < 1.1)) | ((passes >= 2) & (passes < 2.53))) * [FORWARD, BACKWARD]).sum(
        axis=2
    )
    applied = np.array([[1, 1], [2, 2], [2.5, 2.5]])
    packets = Packets(Measurement(sent, arrived, applied, {}), 0.001, 3, 0.05, np.tile(travel, (3, 1, 1)))
    assert packets.lost()[:, 0] == approx([0, 0.1, 0.5, 0.03])


def test_a_flap_that_is_shorter_than_a_path_is_booked_to_its_failure():
    sent = np.arange(-100, 2000)[:, None] / 1000 + 1e-4
    measured = Measurement(sent, BOTH_WAYS * ~((sent >= 1) & (sent < 1.05)), np.array([[1, 1], [1.05, 1.05]]), {})
    assert Packets(measured, 0.001, 2, 0.06).lost()[:, 0] == approx([0, 0.05, 0])


def test_a_stretch_begins_with_the_drain_that_is_in_force_and_moves_it_with_the_faults():
    work = "maintenance: [{select: s2, at: 30s, duration: 10s, drain: 20s}]\nplanes: {p: ospf}"
    script = simulation_of(scenario(TRIANGLE + work), 2, 0.7).script
    assert [(incident.number, incident.kind, incident.text) for incident in script.incidents] == [
        (1, "drain", "drain s2"),
        (3, "repair", "repair s2"),
        (4, "drain", "undrain s2"),
    ]
    short = script.shortened([2_000_000] * 3, 0, RandomStreams(1, 1), 0).at_times(np.array([5, 26, 47]) * 100_000)
    assert [int(drained.sum()) for drained in short.drained()] == [1, 1, 0]
    assert (short.drains.intervals.start.tolist(), short.drains.intervals.end.tolist()) == ([500_000], [4_700_000])
    assert short.trace.time.tolist() == [BEFORE, 2_600_000]
