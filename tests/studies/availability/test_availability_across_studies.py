"""The availability study against the timeline and the survival study."""

from availability_cases import BRIDGE, HOUR, YEAR, close, models, run_study, within
from hypothesis import given, settings

import netfate
from helpers import assert_estimates, parse

WITH_PARTS = """
topology: {servers: [h], gateways: [g], links: [h--g]}
components: {psu: {kind: psu, part_of: nodes}}
failures: [{select: {kind: psu}, mttf: 6h, mttr: 1h}]
spares: {g/psu: 1}
service: {connected: all}
"""


@settings(max_examples=settings.default.max_examples // 2)
@given(models())
def test_the_timeline_matches_the_bdd(scenario):
    truth = run_study(scenario)
    timeline = {"study": {"kind": "timeline", "horizon": "1y"}, "start": "steady", "flows": "none", "runs": 30}
    result = netfate.run(scenario | timeline)
    assert within(result.metric("service_downtime"), truth.metric("yearly_downtime").value)
    outages = truth.metric("failure_frequency").value * YEAR + truth.metric("unavailability").value
    assert within(result.metric("service_outages"), outages)


def test_any_distributions_give_the_steady_state_of_their_means():
    text = BRIDGE + (
        "failures: [{select: links, lifetime: {law: weibull, shape: 3, mean: 40h},"
        " repair: {law: lognormal, mean: 9h, sd: 5h}}]"
        "\nspares: {s--a: 2}"
    )
    timeline = {"study": {"kind": "timeline", "horizon": "1y"}, "start": "steady", "flows": "none"}
    assert_estimates(
        netfate.run(parse(text) | timeline).metric("service_availability"), run_study(text).metric("availability").value
    )


def test_parts_and_spares_in_a_survival_study():
    scenario = parse(WITH_PARTS)
    assert run_study(scenario).metric("mttf").value == close(4 * HOUR)
    assert_estimates(netfate.run(scenario | {"study": {"kind": "survival"}, "runs": 2000}).metric("mttf"), 4 * HOUR)


def test_a_replay_keeps_parts_with_spares():
    scenario = parse(WITH_PARTS)
    timeline = netfate.Scenario(scenario | {"study": {"kind": "timeline", "horizon": "30d"}, "runs": 1})
    downtimes = [netfate.run(source).metric("service_downtime").value for source in (timeline, timeline.replay())]
    assert downtimes[0] == downtimes[1] > 0


def test_components_alone_work_in_a_timeline():
    text = "components: {a: {}}\nservice: a\nfailures: [{select: a, mttf: 9h, mttr: 1h}]\n"
    text += "study: {kind: timeline, horizon: 30d}"
    result = netfate.run(parse(text))
    assert_estimates(result.metric("service_availability"), 0.9)
    assert "is not drawn" not in netfate.Result.from_json(result.to_json(), "").to_html()
