"""Repairs that queue for crews."""

import numpy as np
import pytest
from fault_helpers import LINK, TRIANGLE, changes, events

from helpers import assert_estimates, run


@pytest.mark.parametrize("crews", [1, 2])
def test_crews_give_the_machine_repair_queue(crews):
    text = f"""
    topology: {{generate: leaf-spine, spines: 1, leaves: 1, servers_per_switch: 5}}
    failures: [{{select: servers, mttf: 30h, mttr: 10h}}]
    crews: {crews}
    start: steady
    warmup: 20d
    flows: none
    """
    weights = np.cumprod([1] + [(5 - down) / 3 / min(down + 1, crews) for down in range(5)])
    assert_estimates(run(text, "30d", runs=150).metric("asr"), 1 - np.average(range(6), weights=weights) / 5)


def test_a_named_crew_queues_only_the_repairs_assigned_to_it():
    text = """
    topology: {links: [a--b, b--c, a--c]}
    failures:
      - {select: [a--b, b--c], lifetime: 50s, repair: 10s, crew: fibre}
      - {select: [c], lifetime: 51s, repair: 1s}
    risk_groups: [{name: dig, members: [a--c], strikes: 55s, repair: 5s, crew: fibre}]
    crews: {fibre: 1}
    """
    repairs = [change for change in changes(text) if change[1][0] == "+"]
    assert repairs == [("52s", "+c"), ("60s", "+a--b"), ("70s", "+b--c"), ("75s", "+a--c")]


def test_enough_crews_change_nothing():
    text = TRIANGLE + "failures: [{select: links, mttf: 5s, mttr: 3s}]\nstart: steady\nwarmup: 10s"
    assert events(text, crews=3) == events(text) != events(text, crews=1)


def test_controllers_take_no_crew_so_listing_a_plane_changes_no_other_fault():
    text = LINK + "failures: [{select: [a--b, c1], mttf: 5s, mttr: 5s}]\ncrews: 1\n"
    text += "planes: {p: {kind: sdn, controllers: {c1: a}}}"
    alone = events(LINK + "failures: [{select: links, mttf: 5s, mttr: 5s}]\ncrews: 1")
    assert [event for event in events(text) if "c1" not in event.values()] == alone
