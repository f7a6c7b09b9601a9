"""The parts of emulation that need no packets: what is refused, what is replayed, and how it is judged."""

import os
import subprocess
import sys
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import TRIANGLE, parse, scenario, scripted_scenarios
from netfate.faults.streams import RandomStreams
from netfate.planes.routing_graph import RoutingGraph
from netfate.scenario.scenario import load
from netfate_emulation import machine
from netfate_emulation.calibration import calibrate
from netfate_emulation.comparison import Comparison
from netfate_emulation.job import Measurement
from netfate_emulation.outages import Packets, Simulation
from netfate_emulation.script import Incident, Script

CUT = "events: [{at: 1s, fail: s1--s3}]\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("planes: {p: {kind: hybrid, upgraded: s1}}", "planes.p.kind: a plane of kind hybrid cannot be emulated"),
        ("planes: {p: {kind: fixed, delay: 1s}, q: sdn}", "kind fixed cannot be emulated.*--plane"),
        ("planes: {p: ideal}", "an ideal plane cannot be emulated"),
        ("planes: {p: {kind: ospf, lfa: true}}", "planes.p.lfa: loop-free alternates cannot"),
        (
            "planes: {p: {kind: ospf, hello: 250ms}}",
            "planes.p.hello: 250ms cannot be emulated: FRR takes whole seconds",
        ),
        ("planes: {p: {kind: rstp, hello: 1s}}", "planes.p.hello: 1s cannot be emulated: Open vSwitch takes only 2s"),
        ("planes: {p: {kind: stp, forward_delay: 4s}}", "forward_delay: 4s cannot .* from 11s to 30s"),
        ("planes: {p: {kind: sdn, bfd: 3ms}}", "planes.p.bfd: 3ms cannot"),
        ("flows: none", "flows: emulation measures flows"),
        ("events: []", "nothing fails in run 1"),
        ("topology: {generate: fat-tree, ports: 12}\nevents: []", "topology: emulation takes .* at most 200 nodes"),
        ("topology: {catalog: sndlib/germany50}\nevents: []", r"1,225 flows can be probed only every .*sample"),
        ("sweep: {seed: [1, 2]}", "Choose one"),
    ],
)
def test_what_cannot_be_emulated_is_refused_by_name(keys, message):
    with pytest.raises(netfate.InputError, match=message):
        netfate.emulate(scenario(TRIANGLE + CUT + "planes: {p: sdn}") | parse(keys))


def test_a_machine_that_lacks_something_is_told_what_to_do():
    with (
        patch.object(machine, "find_spec", return_value=None),
        pytest.raises(netfate.EmulationError, match=r"\[emulation\]"),
    ):
        machine.check(["sdn"], False)
    with patch.object(machine, "find_spec"), patch.object(sys, "platform", "linux"):
        with patch.object(os, "geteuid", return_value=1000), pytest.raises(netfate.EmulationError, match="needs root"):
            machine.check(["sdn"], False)
        with patch.object(os, "geteuid", return_value=0), patch.dict(os.environ, PATH=""):
            message = "apt-get install --no-install-recommends iproute2 mininet .* openvswitch-switch"
            with pytest.raises(netfate.EmulationError, match=message):
                machine.check(["sdn"], False)


def test_the_rest_works_without_the_extra():
    script = (
        "import sys; sys.modules.update(mininet=None, os_ken=None); import netfate; "
        f"netfate.run({scenario(TRIANGLE + CUT)!r}).to_html(); assert 'netfate_emulation' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def simulation_of(given, count=10**6, start=0):
    with load(given).single_run(None) as (model, study, _):
        routing_graph = RoutingGraph(model.elements, model.flows)
        trace = study.trace(model, routing_graph, RandomStreams(1, 1))
        return Simulation(model, routing_graph, Script.of(model.elements, trace, study.span, []).stretch(count, start))


@given(scripted_scenarios(), st.integers(1, 6), st.floats(0, 0.999))
def test_a_shortened_stretch_goes_through_the_states_of_the_run_and_keeps_its_bursts(scenario, count, start):
    whole, part = simulation_of(scenario).script, simulation_of(scenario, count, start).script
    short = part.shortened([1_000_000] * len(part.incidents), 0, RandomStreams(1, 1), 0)
    first = part.incidents[0].number - 1 if part.incidents else 0
    assert len(short.incidents) == min(count, whole.in_the_run)
    assert short.incidents == whole.incidents[first : first + count]
    assert np.array_equal(list(short.states()), list(whole.states())[first : first + count + 1])
    assert np.array_equal(np.diff(short.times), np.minimum(np.diff(whole.times[first : first + count]), 1_000_000))


@given(scripted_scenarios())
def test_the_outages_of_the_incidents_add_up_to_the_downtime(scenario):
    scenario["planes"] = {"p": "ospf"}
    simulation = simulation_of(scenario)
    lost = simulation.lost(simulation.outages(simulation.model.planes["p"], 0))
    assert lost.sum(axis=0).mean() == approx(netfate.run(scenario).metric("downtime", plane="p").value)


def test_lost_probes_become_outages_and_a_noise_floor():
    sent = np.arange(-100, 300)[:, None] / 100 + [0, 0.005]
    delivered = ~(((sent >= 1) & (sent < 1.25)) * [True, False] | (sent >= 2.5) | (sent == -0.5))
    packets = Packets(Measurement(sent, delivered, np.array([[1, 1.004], [2, 2.001]]), {}), 0.01, 3, 0)
    assert packets.lost() == approx(np.array([[0, 0], [0.25, 0], [0.5, 0.5]]))
    assert packets.noise_floor == approx(0.01 + 0.01 + 0.004)
    assert packets.reliability(np.array([1.0, 2.6]), 0.1).tolist() == [0.5, 0]


def judged(draws, packets):
    """One incident, with a flow in each column."""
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


def test_calibration_recovers_the_delays_that_made_the_outages_and_is_judged_on_other_incidents():
    events = [
        {"at": f"{10 * n + 1}s", "repair" if n % 2 else "fail": f"s{n // 2 + 1}--s{n // 2 + 2}"} for n in range(12)
    ]
    simulation = simulation_of(
        scenario("topology: {generate: ring, switches: 7}\nplanes: {p: sdn}", "200s", events=events)
    )
    plane = simulation.model.planes["p"]

    def lost(settings):
        return simulation.lost(simulation.outages(plane.model_copy(update=settings), 0))[1:]

    def fit(packets):
        parts = lost({})[None], packets, simulation.cut_off()[1:], 0.002
        metrics = calibrate(simulation, plane, Comparison("p", simulation.script.incidents, [], *parts))
        return {m.labels.get("key") or m.labels["settings"]: m.value for m in metrics}

    found = fit(truth := lost({"install_time": 0.04}))
    assert found["carrier_delay"] + found["install_time"] == approx(0.045, abs=0.002)
    assert found["fitted"] < 0.002 < found["given"]
    truth[2::4] *= 3  # the second, fourth and sixth failure
    assert {key: value for key, value in fit(truth).items() if "_" in key} == {
        k: v for k, v in found.items() if "_" in k
    }
