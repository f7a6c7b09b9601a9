"""The rows of a whole emulation, with a stand-in for the sandbox. It needs neither root nor packets."""

import numpy as np
import pytest

import netfate
from helpers import parse
from netfate.report.emulation.records import ReplayedIncident
from netfate.report.emulation.specs import EMULATION_METRICS
from netfate_emulation import machine, sandbox
from netfate_emulation.job import BOTH_WAYS, DelayError, Measurement

# A migration study with enough incidents to calibrate reaches every branch that makes rows.
SCENARIO = """
topology: {generate: ring, switches: 5}
planes: {p: {kind: sdn, bfd: 100ms}}
events:
  - {at: 1s, fail: s1--s2}
  - {at: 2s, repair: s1--s2}
  - {at: 3s, fail: s2--s3, silent: true}
  - {at: 4s, repair: s2--s3}
  - {at: 5s, fail: s3--s4}
study: {kind: migration, steps: 6, interval: 1s}
"""


def made_up_measurement(job, progress):
    """Return probes of which all are lost for 50 ms after each incident."""
    sent = np.arange(-1, job.duration + 1, job.probe_interval)[:, None].repeat(len(job.flows), axis=1)
    times = np.array([change.time for change in job.state_changes])
    is_lost = ((sent[..., None] >= times) & (sent[..., None] < times + 0.05)).any(axis=2)
    applied = np.column_stack([times, times + 0.001])
    return Measurement(sent, BOTH_WAYS * ~is_lost, applied, {}, [], ["It is made up."], DelayError(0, 0.001))


@pytest.fixture(scope="module")
def result():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(machine, "check_rights", lambda: None)
        patch.setattr(machine, "check", lambda kinds, capture: None)
        patch.setattr(machine, "controller_command", lambda controller: [])
        patch.setattr(sandbox, "measure", made_up_measurement)
        return netfate.emulate(parse(SCENARIO))


def test_every_row_is_declared_with_its_unit(result):
    assert EMULATION_METRICS.with_units(result.metrics) == list(result.metrics)


def test_every_declared_metric_and_label_occurs(result):
    emitted = {spec.name: set() for spec in EMULATION_METRICS}
    for metric in result.metrics:
        emitted[metric.name] |= metric.labels.keys()
    assert {metric.name for metric in result.metrics} == emitted.keys()
    assert emitted == {spec.name: {*spec.labels, *spec.details} for spec in EMULATION_METRICS}


def test_the_incidents_come_back_from_their_rows(result):
    incidents = ReplayedIncident.from_metrics(result.metrics[::-1], "p")
    assert [incident.kind for incident in incidents] == ["carrier", "repair", "silent", "repair", "carrier"]
    assert incidents[2] == ReplayedIncident("p", 3, "silent", "fail s2--s3 silently", 3, 3)
