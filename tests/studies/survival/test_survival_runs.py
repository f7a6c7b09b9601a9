"""The runs of a survival study are uniformly random, repeatable and independent of their batches."""

import numpy as np
from pytest import approx
from scipy import stats
from survival_cases import FAT_TREE, survive

import netfate
from helpers import exactly, parse
from netfate.runner.tally import Tally
from netfate.studies.survival.failure_process import random_orders


def test_all_orders_are_equally_likely():
    orders = random_orders(1, "fail", range(1, 24_001), np.arange(4))
    counts = np.unique(orders, axis=0, return_counts=True)[1]
    assert len(counts) == 24 and stats.chisquare(counts).pvalue > 1e-3


def test_a_run_does_not_depend_on_the_workers_the_points_or_the_first_run():
    topology = "{generate: bcube, ports: 6, levels: 1}"
    one, two = (survive(topology, "fail: links, paths: {sample: 3}", runs=600, workers=n) for n in (1, 2))
    assert one.metrics == two.metrics
    assert survive(topology, "fail: links, fer: [0.3]", runs=600).metric("asr").value == exactly(
        one.metric("asr", fer=0.3).value
    )
    halves = [
        survive(topology, "fail: links", f"first_run: {first}", runs=300).metric("nmttf").value for first in (1, 301)
    ]
    assert np.mean(halves) == exactly(one.metric("nmttf").value)


def test_a_tally_takes_many_runs_as_it_takes_one():
    rows, singly, together = np.random.default_rng(1).integers(0, 9, (50, 3)), Tally(3), Tally(3)
    for row in rows:
        singly.add(row)
    for batch in np.split(rows, [1, 1, 20]):
        together.add_many(batch)
    for column in range(3):
        assert vars(together[column]) == approx(vars(singly[column]))


def test_a_trace_repeats_its_run():
    study = {"kind": "survival", "fail": "links", "times": ["1y"], "also": [{"fail": "switches", "fer": 0.1}]}
    scenario = {"topology": parse(FAT_TREE), "failures": [{"select": "links", "mttf": "5y"}], "study": study}
    first, again = (
        netfate.run(scenario | {"runs": 1, "first_run": 7}),
        netfate.run(netfate.Scenario(scenario).replay(7)),
    )
    for metric in again.metrics:
        assert metric.value == approx(first.metric(metric.name, **metric.labels).value)
