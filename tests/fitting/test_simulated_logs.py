"""Logs made by the simulator: fitting them gives the scenario back, and so does replaying them."""

from fit_helpers import HOUR, fit
from pytest import approx

import netfate
from helpers import assert_estimates, parse
from netfate.report.fit.block import failures_block
from netfate.report.fit.rows import ranked

TRUTH = """
topology: {generate: ring, switches: 30}
failures: [{select: links, lifetime: {law: weibull, shape: 2, scale: 100d}, repair: {law: lognormal, mean: 5h, sd: 4h}}]
study: {kind: timeline, horizon: 10y}
flows: {sample: 20}
runs: 1
"""


def log_of(scenario):
    """Return the faults of a scenario's run as a log of events."""
    events = netfate.Scenario(scenario).replay()["events"]
    return "time,link,change\n" + "".join(
        f"{e['at']},{e.get('fail', e.get('repair'))},{'fail' if 'fail' in e else 'repair'}\n" for e in events
    )


def test_a_simulated_log_gives_its_distributions_back(tmp_path):
    scenario = parse(TRUTH)
    result = fit(tmp_path, log_of(scenario), until="10y")
    assert (ranked(result, of="lifetime")[0], ranked(result, of="repair")[0]) == ("weibull", "lognormal")
    assert_estimates(result.metric("shape", of="lifetime", law="weibull"), 2)
    assert_estimates(result.metric("mean", of="repair", law="lognormal"), 5 * HOUR)
    assert "risk_groups" not in (block := failures_block(result))
    assert netfate.run(scenario | parse(block)).metric("failures").value == approx(
        result.metric("outages").value, rel=0.1
    )


def test_a_simulated_log_replays_with_the_same_downtime(tmp_path):
    scenario = parse(TRUTH)
    (tmp_path / "log.csv").write_text(log_of(scenario))
    replayed = netfate.run(scenario | {"failures": [], "log": {"file": tmp_path / "log.csv"}})
    assert replayed.metric("downtime").value == approx(netfate.run(scenario).metric("downtime").value)


def test_a_shared_duct_is_suggested(tmp_path):
    duct = {"members": ["s1--s2", "s7--s8", "s9--s10"], "strikes": {"law": "exponential", "mean": "1y"}, "mttr": "9h"}
    block = failures_block(fit(tmp_path, log_of(parse(TRUTH) | {"risk_groups": [duct]})))
    suggested = parse(block[block.index("# risk_groups") :].replace("# ", ""))["risk_groups"]
    assert [group["members"] for group in suggested] == [duct["members"]]


def test_a_log_that_ends_before_the_run_gets_a_warning(tmp_path):
    (tmp_path / "log.csv").write_text("link,start (h),end (h)\ns1--s2,1,2")
    assert (
        "The log covers 2.00 h" in netfate.Scenario(parse(TRUTH) | {"log": {"file": tmp_path / "log.csv"}}).warnings[0]
    )
