"""The report of an emulation, from made-up measurements. It needs neither root nor packets."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import netfate
from helpers import TRIANGLE, parse, scenario
from netfate.report.emulation.records import ReplayedIncident
from netfate.report.emulation.report import EmulationReport
from netfate.report.emulation.specs import EMULATION_METRICS
from netfate.result import Metric
from netfate_emulation.comparison import Comparison
from netfate_emulation.script import Incident

REPORT = EmulationReport()
FLOWS = ["a--b", "a--c"]
INCIDENTS = [Incident(9, 0, "silent", "fail x silently"), Incident(10, 0, "carrier", "fail y")]
# By draw, incident and flow. The means are 2 s for the silent failure, and 10 ms for the lost carrier.
DRAWS = np.array([[[seconds, 0], [0, 0.01]] for seconds in (1.0, 2.0, 3.0)])
PACKETS = {
    "near": [[2.1, 0], [0, 0.012]],
    "unsure": [[2.7, 0], [0, 0.012]],
    "far": [[5, 0], [0.3, 0.2]],
}
FITS = {"near": (0.002, 0.004), "far": (0.2, 0.001)}
"""The held-out errors of the calibrated planes, with the given and with the fitted settings."""


def rows_of(plane):
    for index, incident in enumerate(INCIDENTS):
        times = 10_800 * (index + 1), 5 * (index + 1)
        yield from ReplayedIncident(plane, incident.number, incident.kind, incident.text, *times).to_metrics()
    no_cut_off = np.zeros((len(INCIDENTS), len(FLOWS)), bool)
    yield from Comparison(plane, INCIDENTS, FLOWS, DRAWS, np.array(PACKETS[plane]), no_cut_off, 0.005).metrics()
    if plane in FITS:
        for key, delay in (("carrier_delay", 0.007), ("install_time", 0.19)):
            yield Metric("fitted_delay", {"plane": plane, "key": key}, delay, method="fitted")
        for settings, error in zip(("given", "fitted"), FITS[plane], strict=True):
            labels = {"plane": plane, "settings": settings, "incidents": 2}
            yield Metric("held_out_error", labels, error, method="fitted")


@pytest.fixture(scope="module", params=[None, 1, 2], ids=["in order", "shuffled", "shuffled again"])
def result(request):
    """Each test gets the rows in the order in which they are made, and in two other orders."""
    simulated = netfate.run(scenario(TRIANGLE, planes=dict.fromkeys(PACKETS, "sdn")))
    rows = [Metric("incidents", {}, 40), *(row for plane in PACKETS for row in rows_of(plane))]
    if request.param:
        Random(request.param).shuffle(rows)
    return replace(simulated, metrics=EMULATION_METRICS.with_units(rows))


def table(result, title):
    """Return the rows of a table of the summary, each as its label and its values."""
    summary = REPORT.summarise(result)
    (rows,) = (table.rows for table in (*summary.tables, *summary.details) if table.title == title)
    return [(row.label, *(cell.value for cell in row.cells)) for row in rows]


def test_the_answer_gives_each_planes_verdict(result):
    assert REPORT.recognises(result)
    assert REPORT.summarise(result).sentences[:3] == [
        "The simulator and the packets disagree under far.",
        "The simulator and the packets agree under near.",
        "Under unsure they differ by no more than chance, but by more than the tolerance: replay more incidents.",
    ]


def test_the_basis_says_which_incidents_were_replayed(result):
    assert REPORT.summarise(result).basis == (
        "Incidents 9 to 10 of the 40 of run 1, seed 1, replayed with the quiet stretches shortened on both sides."
    )


def test_the_reasons_say_where_the_two_sides_differ(result):
    assert REPORT.summarise(result).decision == [
        "unsure, silent failure: the mean outage is 2.00 s simulated and 2.70 s emulated.",
        "far: of 4 flow-incidents, the flow was hit in 1 only when emulated.",
        "far, silent failure: the mean outage is 2.00 s simulated and 5.00 s emulated.",
        "far, carrier lost: the mean outage is 5.00 ms simulated and 250 ms emulated.",
    ]


def test_incidents_are_listed_by_their_numbers(result):
    assert table(result, "Incidents under near") == [
        ("9: fail x silently", "3.00 h", "0", "2.00 s", "2.10 s"),
        ("10: fail y", "6.00 h", "0", "10.0 ms", "12.0 ms"),
    ]


def test_each_flows_two_outages_are_paired(result):
    earlier, *later = table(result, "Each flow's outage under far")
    assert earlier == ("9: a--b", "2.00 s", "5.00 s")
    assert sorted(later) == [("10: a--b", "0 s", "300 ms"), ("10: a--c", "10.0 ms", "200 ms")]


def test_the_calibration_is_set_beside_the_given_delays(result):
    assert table(result, "Calibration")[3:] == [
        ("far: error on 2 other incidents", "200 ms", "1.00 ms"),
        ("carrier_delay", "5.00 ms", "7.00 ms"),
        ("install_time", "5.00 ms", "190 ms"),
    ]


def test_the_planes_file_has_only_the_fits_that_lower_the_error(result, tmp_path):
    result.save(tmp_path)
    expected = dict(result.scenario["planes"])
    expected["far"] = expected["far"] | {"carrier_delay": "7ms", "install_time": "190ms"}
    assert parse((tmp_path / "planes.yaml").read_text()) == {"planes": expected}


def test_the_chart_has_a_mark_for_each_flow_that_is_hit(result):
    (chart,), figure = REPORT.charts(result), Figure()
    chart.draw(figure)
    marks = {line.get_label().strip(): np.array(sorted(line.get_xydata().tolist())) for line in figure.axes[0].lines}
    assert marks["near"] == approx(np.array([[0.01, 0.012], [2, 2.1]]))
    assert marks["far"] == approx(np.array([[0.001, 0.3], [0.01, 0.2], [2, 5]]))  # No outage is drawn as 1 ms.
