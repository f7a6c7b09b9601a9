"""A report finds rows by their names and labels. Their order may decide only how equal things are listed."""

import re
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import netfate
from helpers import ROOT, parse
from netfate.report.result import present
from netfate.studies.timeline.records import FlowLoss, Incident, InvolvedElement, Loss

CASES = sorted(path.parent for path in ROOT.glob("tests/stored/format-1/*/result.json"))


def content(summary):
    """Return what a summary says. Tables are sets of cells, each with the heads of its row and column."""
    cells = {
        (table.title, frozenset(re.split(",? ", row.label)), column, cell)
        for table in (*summary.tables, *summary.details)
        for row in table.rows
        for column, cell in zip(table.columns, row.cells, strict=True)
    }
    variants = {name: content(variant) for name, variant in summary.variants.items()}
    return summary.answer, summary.decision, summary.basis, summary.winner, cells, variants


def extra_files(presentation):
    return {file.name: (parse(text), sorted(re.findall("#.*", text))) for file, text in presentation.extra_files()}


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.name)
def test_a_result_with_its_rows_in_another_order_says_the_same(case):
    result = netfate.Result.load(case)
    if "compare" in result.scenario:  # A comparison lists rows of all kinds as they come, and cuts the list off.
        swapped = sorted(result.metrics, key=lambda row: -result.scenario["compare"].index(row.labels["result"]))
        assert repr(replace(result, metrics=swapped)) == repr(result)
        firsts = [row.cells for row in present(replace(result, metrics=swapped)).summary.tables[-1].rows]
        assert firsts[0] in [row.cells for table in present(result).summary.tables for row in table.rows]
        return
    original = present(result)
    for rows in (result.metrics[::-1], Random(1).sample(result.metrics, len(result.metrics))):
        shuffled = present(replace(result, metrics=rows))
        assert content(shuffled.summary) == content(original.summary)
        assert extra_files(shuffled) == extra_files(original)
        assert [chart[:2] for chart in shuffled.charts()] == [chart[:2] for chart in original.charts()]


NAMES, SECONDS = st.text("abc", min_size=1), st.floats(0, 1e6)


def elements(*changes):
    element = st.builds(InvolvedElement, NAMES, st.sampled_from(changes), st.none() | NAMES, SECONDS)
    return st.lists(element, max_size=3, unique_by=lambda element: element.name).map(tuple)


@st.composite
def incidents(draw, rank):
    flows = st.lists(st.builds(FlowLoss, NAMES, NAMES, SECONDS), max_size=3, unique_by=lambda flow: flow.downtime)
    losses = [
        Loss(
            "flows",
            plane,
            draw(st.integers(0, 99)),
            draw(SECONDS),
            tuple(sorted(draw(flows), key=lambda f: -f.downtime)),
        )
        for plane in ("service", "old")
    ]
    losses += [Loss(lost, None, 1, draw(SECONDS)) for lost in ("service", "servers") if draw(st.booleans())]
    changed, down = draw(elements("fail", "silent", "repair")), draw(elements("down"))
    return Incident(rank, draw(st.integers(1, 99)), draw(SECONDS), changed, 20, down, 30, tuple(losses))


@given(st.tuples(incidents(1), incidents(2)), st.randoms())
def test_incidents_are_read_back_from_their_rows_in_any_order(written, random):
    def with_sets(incident):
        return replace(incident, changed=set(incident.changed), already_down=set(incident.already_down))

    rows = [row for incident in written for row in incident.to_metrics()]
    assert Incident.from_metrics(rows, ["service", "old"]) == list(written)
    random.shuffle(rows)
    assert list(map(with_sets, Incident.from_metrics(rows, ["service", "old"]))) == list(map(with_sets, written))
