"""The timeline against the exact availability study, on small random scenarios that mix their features."""

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import netfate
from helpers import nodes_of, topologies
from netfate.faults.renewals import FailureCycles
from netfate.faults.rules import IndependentFailures
from netfate.faults.streams import RandomStreams
from netfate.faults.trace import NEVER, Trace
from netfate.planes.routing_graph import RoutingGraph
from netfate.reliability.uptime import ServiceWatch
from netfate.report.lookup import find, series
from netfate.scenario.scenario import load
from netfate.units import TICKS_PER_SECOND, ticks

HOUR, HORIZON, RUNS = 3600, 12, 200
"""The horizon is in hours. It is about one lifetime, so that the start matters throughout."""
CHANCE = 1e-6
"""The probability that one comparison fails although both studies are right."""
few_examples = settings(max_examples=settings.default.max_examples // 4, phases=[Phase.generate])
"""Shrinking would take minutes, and would lead to a scenario that only just fails."""


def some(names, most=3):
    return st.lists(st.sampled_from(names), min_size=1, max_size=most, unique=True)


@st.composite
def laws(draw, means):
    mean = draw(st.sampled_from(means))
    shapes = [
        {"law": "weibull", "shape": 0.7},
        {"law": "weibull", "shape": 3},
        {"law": "gamma", "shape": 2},
        {"law": "lognormal", "sd": f"{mean}h"},
        {"law": "pareto", "shape": 4},
    ]
    with_means = [law | {"mean": f"{mean}h"} for law in [{"law": "exponential"}] * 4 + shapes]
    return draw(st.sampled_from([*with_means, {"law": "uniform", "min": "30min", "max": f"{2 * mean}h"}]))


@st.composite
def services(draw, nodes, names):
    plain = st.one_of(
        some(nodes, 4).map(lambda ends: {"connected": ends}),
        st.lists(some(["vm0", "vm1", *nodes], 2), min_size=1, max_size=2).map(lambda functions: {"chain": functions}),
        st.sampled_from(names),
    )
    parts = draw(st.lists(plain, min_size=2, max_size=3))
    return draw(st.sampled_from([parts[0], {"series": parts}, {"parallel": parts}, {"at_least": 2, "of": parts}]))


@st.composite
def scenarios(draw):
    topology, start = draw(topologies()), draw(st.sampled_from(["new", "steady"]))
    nodes, links = nodes_of(topology), [link["name"] for link in topology["links"]]
    components = {f"vm{n}": {"needs": [draw(st.sampled_from(nodes))], "rack": n} for n in range(2)}
    components["fan"] = {"part_of": (whole := draw(st.sampled_from(nodes + links))), "rack": 0}
    names = [*nodes, *links, *components]
    repairs = st.one_of(laws([1, 3]), st.sampled_from(["2h"] if start == "steady" else ["2h", "none"]))
    timed = st.fixed_dictionaries({"lifetime": laws([8, 20, 60]), "repair": repairs})
    rules = st.one_of(timed, timed, st.just({"probability": 0.1}))
    failing = draw(some(["components", "nodes", *names], 4))
    hits = st.sampled_from([0.3, 0.7, 1])
    target = st.fixed_dictionaries({"members": some(names, 4), "hit": hits})
    shapes = st.one_of(
        target,
        st.fixed_dictionaries({"each": st.just("rack"), "hit": hits}),
        st.tuples(target, target).map(
            lambda two: {"one_of": [two[0] | {"probability": 0.2}, two[1] | {"probability": 0.8}]}
        ),
    )
    groups = [
        {"name": name, "strikes": draw(laws([3, 10])), "repair": draw(repairs), **draw(shapes)}
        for name in ["storm", "flood"][: draw(st.sampled_from([1, 2, 0]))]
    ]
    return {
        "topology": topology,
        "components": components,
        "service": draw(services(nodes, names)),
        "failures": [{"select": name, **draw(rules)} for name in failing],
        "spares": {name: 1 for name in failing if name not in (whole, "nodes") and draw(st.booleans())},
        "risk_groups": groups,
        "start": start,
        "flows": "none",
    } | draw(st.sampled_from([{"warmup": "7h"}, {}, {"warmup": "50h"}]))


def availability(scenario, hours, **keys):
    study = {"kind": "availability", "times": [f"{hour}h" for hour in hours], "precision": 0.1, **keys}
    return netfate.run(scenario | {"study": study})


def margin(metric):
    """Return five standard errors of a row, with room for the error of a grid."""
    return 2e-3 * metric.value + (0 if metric.high is None else 5 * (metric.high - metric.low) / 4)


@few_examples
@given(scenarios())
def test_the_downtime_is_the_integral_of_the_point_unavailability(scenario):
    hours = np.linspace(0, HORIZON, 25)
    exact = availability(scenario, hours)
    curve = series(exact, "point_unavailability", "time") or series(exact, "unreliability", "time")
    down = [row.value for row in curve.values()] or [exact.metric("unavailability").value] * len(hours)
    study = {"kind": "timeline", "horizon": f"{HORIZON}h", "method": "plain", "incidents": 0}
    simulated = netfate.run(scenario | {"study": study, "runs": RUNS}, workers=1).metric("service_downtime")
    assert abs(simulated.value - integrate.trapezoid(down, hours * HOUR)) <= margin(simulated) + 0.005 * HORIZON * HOUR


def first_outages(scenario):
    """Return the time in seconds at which each run of the timeline loses the service, if repairs stop at time 0."""
    model = load(scenario | {"study": {"kind": "timeline", "horizon": f"{HORIZON}h"}}).first.model
    faults, routing_graph, horizon = model.faults, RoutingGraph(model.elements, model.flows), ticks(HORIZON * HOUR)
    watch, times = ServiceWatch(routing_graph), []
    for run in range(RUNS):
        streams, lasting = RandomStreams(1, run), []
        for source in faults.renewal_sources:
            cycles = source.renewals.run(streams, faults.warmup + horizon, faults.steady)
            kept = np.flatnonzero(cycles.end > faults.warmup)
            if isinstance(source, IndependentFailures):  # A unit that stays down fails only once.
                kept = kept[np.unique(cycles.process[kept], return_index=True)[1]]
            lasting.append(FailureCycles(*(column[kept] for column in cycles[:3]), np.full(len(kept), NEVER)))
        trace = Trace.of(faults.intervals_of(streams, lasting), horizon)
        down = watch.down(
            model.service, trace, routing_graph.link_changes(trace.spread_to_links(model.elements.network))
        )
        times.append(down.time[0] / TICKS_PER_SECOND if len(down.time) else np.inf)
    return np.array(times)


@few_examples
@given(scenarios())
def test_the_reliability_is_that_of_a_timeline_whose_repairs_stop(scenario):
    if scenario["start"] == "steady":  # Without a warmup the reliability is that of new equipment.
        scenario |= {"warmup": "1s"}
    exact, outages = availability(scenario, [0, 3, 11]), first_outages(scenario)
    for time, row in series(exact, "unreliability", "time").items():
        low = stats.binom.ppf(CHANCE, RUNS, max(row.value - margin(row), 0))
        high = stats.binom.isf(CHANCE, RUNS, min(row.value + margin(row), 1))
        assert low <= (outages <= time).sum() <= high, row
    sampled = availability(scenario, [0, 3, 11], method="sample", samples=20_000)
    assert bool(find(sampled, "mttf")) == bool(find(exact, "mttf"))
    for row in (row for row in sampled.metrics if row.name in ("mttf", "unreliability")):
        truth = exact.metric(row.name, **row.labels)
        assert abs(row.value - truth.value) <= margin(row) + margin(truth), (row, truth)
