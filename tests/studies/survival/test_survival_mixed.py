"""Survival against brute force, on random scenarios that mix laws, spares, parts, groups, events and `also`."""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from survival_cases import data_centres

import netfate
from netfate.report.lookup import find, named
from netfate.report.survival.text import summarise
from random_faults import a_share_of_examples, assert_is_part, laws, victims
from reference.survival import DataCentre
from reference.survival_chances import Chances

RUNS, TIME, EVENT_TIME, FERS = 1200, 70, 45, [0, 0.3, 0.7]


class Case(NamedTuple):
    scenario: dict
    chances: Chances
    left_out: list
    """A name for each rule and risk group that `fail` keeps from some element."""
    single_failures: dict
    """The sets of elements that one failure can take down, by its sort."""


@st.composite
def cases(draw):
    topology = draw(data_centres(6))
    assume(topology["links"])
    names = [*topology["switches"], *(entry["name"] for key in ("links", "servers") for entry in topology[key])]
    some = st.lists(st.sampled_from(names), min_size=1, max_size=2, unique=True)
    wholes = {name: name for name in names} | {"psu": draw(st.sampled_from(names))}
    selected = set(names) - set(draw(some)) if (has_fail := draw(st.booleans())) else set(names)
    scenario = {"topology": topology, "components": {"psu": {"part_of": wholes["psu"]}}, "spares": {}}
    scenario |= {"failures": [], "risk_groups": [], "events": [], "runs": RUNS}
    start, clocks, left_out, single = [], [], [], {"elements": [], "strikes": [], "events": []}

    ruled = draw(st.lists(st.sampled_from([*names, "psu", "psu", "psu"]), min_size=1, max_size=4, unique=True))
    for name in ruled:
        whole, units = wholes[name], 1 if name == wholes["psu"] else draw(st.sampled_from([1, 1, 2, 3]))
        scenario["spares"] |= {name: units - 1} if units > 1 else {}
        if draw(st.sampled_from([False] * 6 + [True])):
            scenario["failures"].append({"select": name, "probability": 0.4})
            start.append([(0.4**units, {whole}), (1 - 0.4**units, set())])
            continue
        keys, law = draw(laws(draw(st.sampled_from([60, 150]))))
        scenario["failures"].append({"select": name, "lifetime": keys})
        if whole not in selected:
            left_out.append(name)
            continue
        last_unit = (lambda t, law=law, n=units: law.cdf(t) ** n, lambda u, law=law, n=units: law.ppf(u ** (1 / n)))
        clocks.append((*last_unit, [(1, {whole})]))
        single["elements"] += [{whole}] if units == 1 and {whole} not in single["elements"] else []
    for number in range(draw(st.integers(0, 2))):
        (keys, law), (members, choice) = draw(laws(100)), draw(victims(list(wholes)))
        scenario["risk_groups"].append({"name": f"group{number}", "strikes": keys, **members})
        clocks.append((law.cdf, law.ppf, [(p, {wholes[name] for name in taken} & selected) for p, taken in choice]))
        threatened = [{wholes[name] for name in group["members"]} for group in members.get("one_of", [members])]
        left_out += [f"group{number}"] if set().union(*threatened) - selected else []
        single["strikes"] += [group & selected for group in threatened]
    if draw(st.booleans()):
        failing = draw(some)
        scenario["events"].append({"at": f"{EVENT_TIME}s", "fail": failing})
        clocks.append((lambda t: 1.0 * (t >= EVENT_TIME), lambda u: np.full_like(u, EVENT_TIME), [(1, set(failing))]))
        single["events"].append(set(failing))

    counted = frozenset(selected & {name for _, _, choice in clocks for _, taken in choice for name in taken})
    assume(counted)
    study = {"kind": "survival", "fer": FERS, "times": [f"{TIME}s"]} | ({"fail": sorted(selected)} if has_fail else {})
    if len(pool := sorted(set(names) - counted)[:3]) == 3 and draw(st.sampled_from([False, False, True])):
        study["also"] = [{"fail": pool, "fer": 0.6}]
        start.append([(1 / 3, set(pair)) for pair in combinations(pool, 2)])
    chances = Chances(DataCentre(topology), counted, start, clocks)
    return Case(scenario | {"study": study}, chances, left_out, {} if start else single)


def assert_share(found, truth):
    """Bernstein's bound for a mean of values from 0 to 1, with room for the error of the quadrature."""
    assert found == approx(truth, abs=4.5 * (abs(truth * (1 - truth)) / RUNS) ** 0.5 + 7 / RUNS)


def assert_time(metric, truth):
    if truth["never"] and metric is None:
        return
    error = (max(truth["time squared"] - truth["time"] ** 2, 0) / RUNS) ** 0.5
    assert truth["never"] < 14 / RUNS
    assert metric.value == approx(truth["time"], abs=4.5 * error, rel=0.02 if error < 0.002 * truth["time"] else None)


@a_share_of_examples(0.3)
@given(cases())
def test_a_mixed_scenario_matches_enumeration(case):
    result, chances, elements = netfate.run(case.scenario, workers=1), case.chances, len(case.chances.counted)
    assert result.metric("elements").value == elements
    points = {("time", TIME): chances.at_time(TIME)}
    for fer in FERS:
        points["fer", fer] = chances.when_first(lambda metrics, fer=fer: metrics["failed"] >= round(fer * elements))
        assert_time(find(result, "elapsed_time", fer=fer), points["fer", fer])
    for (along, point), truth in points.items():
        rows = {name: result.metric(name, **{along: point}) for name in ("asr", "sc", "all_accessible", "failed")}
        for name, row in rows.items():
            most = elements if name == "failed" else 1
            assert_share(row.value / most, truth[name] / most)
            assert row.method != "exact" or row.value == approx(truth[name], abs=2e-3)
        assert_is_part(rows["all_accessible"], rows["asr"])
    first_cut = chances.when_first(lambda metrics: not metrics["all_accessible"])
    assert_time(find(result, "mttf"), first_cut)
    if critical := find(result, "critical_fer"):
        assert_share(critical.value, first_cut["failed"] / elements)

    assert all(any(name in warning for warning in result.warnings) for name in case.left_out)
    summary, centre = summarise(result), DataCentre(case.scenario["topology"])
    said = float(re.search(r"With ([\d.]+)% down", summary.answer)[1]) / 100
    assert said == approx(result.metric("failed", fer=FERS[-1]).value / elements, rel=0.006)
    assert ("cut off from the start" in summary.answer) == bool(critical and not result.metric("mttf").value)
    if case.single_failures and not centre.is_cut([]):
        counts = {sort: sum(map(centre.is_cut, failures)) for sort, failures in case.single_failures.items()}
        assert all(row.value == counts[row.labels["of"]] for row in named(result, "single_points"))
        remarks = " ".join(summary.decision)
        assert int((re.search(r"(\d+) single points? of", remarks) or "00")[1]) == counts["elements"]
        assert ("One strike" in remarks, "The events" in remarks) == (bool(counts["strikes"]), bool(counts["events"]))
        assert not (any(counts.values()) and re.search("No single failure|failures at the least", remarks))
