"""Fitting laws to lifetimes and logs, against SciPy, closed forms and the simulator's own traces."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import netfate
from helpers import assert_estimates, damaged, netfate_command, parse
from netfate.report.fit.text import failures_block, ranked

HOUR = 3600


def fit(folder, text, name="log.csv", **options):
    (folder / name).write_text(text, encoding="utf-8")
    return netfate.fit(folder / name, **options)


def test_censored_and_counted_lifetimes_match_scipy(tmp_path):
    stream = np.random.default_rng(1)
    lives, ends = np.ceil(100 * stream.weibull(1.7, 400)), stream.integers(20, 200, 400)
    rows, counts = np.unique(np.column_stack([np.minimum(lives, ends), lives <= ends]), axis=0, return_counts=True)
    table = "".join(
        f"{time},{'Failed' if ended else 'Censored'},{count}\n"
        for (time, ended), count in zip(rows, counts, strict=True)
    )
    result = fit(tmp_path, "Hours,Event,Count\n" + table)
    data = stats.CensoredData.right_censored(np.minimum(lives, ends), lives > ends)
    for name, law in (("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("gamma", stats.gamma)):
        shape, _, scale = law.fit(data, floc=0)
        assert [result.metric(key, law=name).value for key in ("shape", "scale")] == approx(
            [shape, scale * HOUR], rel=1e-4
        )
    assert result.metric("mean", law="exponential").value == approx(
        np.minimum(lives, ends).sum() / (lives <= ends).sum() * HOUR
    )
    assert ranked(result, of="lifetime")[-1] == "exponential"
    assert_estimates(result.metric("scale", law="weibull"), 100.5 * HOUR)
    assert "Probability plot" in result.to_html()


def test_intervals_cover_the_truth(tmp_path):
    stream, covered = np.random.default_rng(2), []
    for _ in range(25):
        result = fit(tmp_path, "lifetime (s)\n" + "\n".join(map(str, 50 * stream.weibull(0.8, 60))))
        for name, truth in (("shape", 0.8), ("scale", 50)):
            covered.append(result.metric(name, law="weibull").low < truth < result.metric(name, law="weibull").high)
    assert np.mean(covered) > 0.95 - 3 * (0.95 * 0.05 / 50) ** 0.5


# a is down from 10 to 14 h in two overlapping faults, and from 50 to 51 h; b from 20 to 22 h. Both run until 100 h.
SPANS = [("a", 10, 13), ("a", 12, 14), ("b", 20, 22), ("a", 50, 51)]
SINCE = np.datetime64("2025-03-12T00")


def dated(form, header="link,start,end", shift=0):
    def at(hours):
        return (SINCE + hours + shift).astype(object).strftime(form)

    return "\n".join([header, *(f'{name},"{at(start)}","{at(end)}"' for name, start, end in SPANS)])


WINDOW = {"since": "2025-03-12", "until": "2025-03-16 04:00"}
EVENTS = sorted(
    (time, name, word) for name, *times in SPANS for time, word in zip(times, ("fault_start", "fault_end"), strict=True)
)
LOGS = {
    "iso": (dated("%Y-%m-%dT%H:%M:%SZ"), WINDOW),
    "zone": (dated("%Y-%m-%d %H:%M UTC+2", shift=2), WINDOW),
    "named zone": (dated("%a %d %b %Y %H:%M CET", "Circuit,Down at,Restored", 1), WINDOW),
    "german": (dated("%d.%m.%Y %H:%M"), WINDOW),
    "dotted clock": (dated("%d.%m.%Y %H.%M"), WINDOW),
    "compact": (dated("%Y%m%d%H%M"), WINDOW),
    "apart": (dated('%Y-%m-%d","%H:%M', "link,Start date,Start time,End date,End time"), WINDOW),
    "american": (dated("%m/%d/%y %I:%M %p"), WINDOW),
    "words": (dated("%B %d, %Y %H:%M"), WINDOW),
    "durations": (
        "host;start (h);duration (min)\n" + "\n".join(f"{n};{a};{60 * (b - a)},0" for n, a, b in SPANS),
        {"until": "100h"},
    ),
    "events": ("time,node,state\n" + "\n".join(f"{t},{n},{w}" for t, n, w in EVENTS), {"unit": "h", "until": 100}),
    "json": (
        json.dumps([{"event_time": t, "node_id": n, "event_type": w, "x": {"y": 1}} for t, n, w in EVENTS]),
        {"unit": "h", "until": 100},
    ),
}


@pytest.mark.parametrize("name", LOGS)
def test_a_log_however_it_is_written(name, tmp_path):
    result = fit(tmp_path, LOGS[name][0], **LOGS[name][1], population=5)
    assert [result.metric(key).value for key in ("downtime", "outages", "observed_time")] == [7 * HOUR, 3, 100 * HOUR]
    means = [result.metric("mean", law="exponential", of=of).value / HOUR for of in ("lifetime", "repair")]
    assert means == approx([493 / 3, 7 / 3])


def test_a_change_of_the_clocks(tmp_path):
    text = "start,end\n2025-03-30 01:00,2025-03-30 04:00"
    assert fit(tmp_path, text, timezone="Europe/Berlin").metric("downtime").value == 2 * HOUR


def test_open_ends_reminders_and_outages_without_length(tmp_path):
    events = "0,a,up|5,a,up|10,a,down|10,a,up|20,b,down|21,b,down|22,b,down|23,b,up|30,c,down|40,a,down|42,a,up"
    result = fit(tmp_path, "hours,node,event\n" + events.replace("|", "\n"))
    assert result.metric("downtime").value == (3 + 12 + 2) * HOUR
    assert (result.metric("events", of="repair").value, result.metric("censored", of="repair").value) == (3, 1)
    assert (
        sum(
            any(words in own for words in ("without an end", "outnumber", "without a start")) for own in result.warnings
        )
        == 3
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,end\n03/04/2025,05/04/2025", "log.csv:2: start: in 03/04/2025, the day or the month.*--dates"),
        ("start,end\n13/04/2025,04/14/2025", "some dates have the day first"),
        ("start,end\n25/01/03,25/02/14", "the year may be first or last"),
        ("start,end\n3,4", "3 has no unit.*--unit"),
        ("start,end\n2025-01-02,2025-01-01", "ends before it starts"),
        ("start,end\n2025-01-01 10:00 IST,2025-01-02", "IST does not say.*--timezone"),
        ("start,end\n2025-01-01T10:00Z,2025-01-02", "some times have a zone"),
        ("start,end\n10:00,11:00", "not a date and time"),
        ("hours,status\n5,perhaps", "neither failed nor censored"),
        ("x,y\n1,2", "no header was found"),
    ],
)
def test_doubts_are_refused_with_their_cause(text, message, tmp_path):
    with pytest.raises(netfate.InputError, match=message):
        fit(tmp_path, text)


TRUTH = """
topology: {generate: ring, switches: 30}
failures: [{select: links, lifetime: {law: weibull, shape: 2, scale: 100d}, repair: {law: lognormal, mean: 5h, sd: 4h}}]
study: {kind: timeline, horizon: 10y}
flows: {sample: 20}
runs: 1
"""


def log_of(scenario):
    events = netfate.Scenario(scenario).replay()["events"]
    return "time,link,change\n" + "".join(
        f"{e['at']},{e.get('fail', e.get('repair'))},{'fail' if 'fail' in e else 'repair'}\n" for e in events
    )


def test_the_simulators_own_log_gives_its_laws_back_and_replays(tmp_path):
    scenario = parse(TRUTH)
    result = fit(tmp_path, log_of(scenario), until="10y")
    assert (ranked(result, of="lifetime")[0], ranked(result, of="repair")[0]) == ("weibull", "lognormal")
    assert_estimates(result.metric("shape", of="lifetime", law="weibull"), 2)
    assert_estimates(result.metric("mean", of="repair", law="lognormal"), 5 * HOUR)
    assert "risk_groups" not in (block := failures_block(result))
    assert netfate.run(scenario | parse(block)).metric("failures").value == approx(
        result.metric("outages").value, rel=0.1
    )
    replayed = netfate.run(scenario | {"failures": [], "log": {"file": tmp_path / "log.csv"}})
    assert replayed.metric("downtime").value == approx(netfate.run(scenario).metric("downtime").value)


def test_a_shared_duct_is_suggested(tmp_path):
    duct = {"members": ["s1--s2", "s7--s8", "s9--s10"], "strikes": {"law": "exponential", "mean": "1y"}, "mttr": "9h"}
    block = failures_block(fit(tmp_path, log_of(parse(TRUTH) | {"risk_groups": [duct]})))
    suggested = parse(block[block.index("# risk_groups") :].replace("# ", ""))["risk_groups"]
    assert [group["members"] for group in suggested] == [duct["members"]]


def test_the_command_groups_skips_and_writes_its_files(tmp_path):
    rows = [
        f"{name}{n % 3},{100 * n},{100 * n + took + n % 4},{name},{'planned' if n == 5 else 'fault'}"
        for name, took in (("x", 1), ("y", 20))
        for n in range(1, 30)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["device,start,end,vendor,kind", *rows]))
    said = netfate_command("fit", "log.csv", "--unit", "h", "--by", "vendor", "--skip", "kind=planned", cwd=tmp_path)
    result = netfate.Result.load(tmp_path / "results/log-fit")
    assert result.metric("outages", group="x").value == 28 and "failures:" in said.stdout
    rules = parse((tmp_path / "results/log-fit/failures.yaml").read_text())["failures"]
    assert [rule["select"] for rule in rules] == ["nodes", ["x0", "x1", "x2"], ["y0", "y1", "y2"]]


@given(
    damaged({name: text for name, (text, _) in LOGS.items()} | {"lives": "hours,event,count\n5,F,1\n9,C,2\n7,F,3"}),
    st.booleans(),
)
def test_a_damaged_log_gives_a_result_or_a_clear_error(tmp_path_factory, file, has_unit):
    try:
        assert json.loads(fit(tmp_path_factory.getbasetemp(), file[1], **({"unit": "h"} if has_unit else {})).to_json())
    except netfate.InputError as error:
        assert "log.csv" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours,Status\nA,100,Failed\nB,200,Failed\nC,300,Up\nD,300,Up",
        "Hours,Status,Censored,Units\n100,1,0,1\n200,1,0,1\n300,1,1,2",
    ],
)
def test_tables_of_lifetimes_that_look_like_something_else(text, tmp_path):
    assert fit(tmp_path, text).metric("mean", law="exponential").value == 450 * HOUR


def test_minutes_after_a_dot_and_the_words_of_a_syslog(tmp_path):
    rows = "14.01.2025 08.10,a,Endpoint down|14.01.2025 08.55,a,changed from down to up"
    assert fit(tmp_path, "time,node,event\n" + rows.replace("|", "\n")).metric("downtime").value == 45 * 60


def test_a_log_that_ends_before_the_run_gets_a_warning(tmp_path):
    (tmp_path / "log.csv").write_text("link,start (h),end (h)\ns1--s2,1,2")
    assert (
        "The log covers 2.00 h" in netfate.Scenario(parse(TRUTH) | {"log": {"file": tmp_path / "log.csv"}}).warnings[0]
    )
