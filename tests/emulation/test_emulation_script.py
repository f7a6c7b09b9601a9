"""Which incidents a replay has, and how their outages are counted."""

import numpy as np
from emulation_cases import simulation_of
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import scripted_scenarios
from netfate.faults.streams import RandomStreams
from netfate_emulation.job import BOTH_WAYS, Measurement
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
