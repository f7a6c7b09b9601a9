"""The reading of outage logs in many notations, and the refusal of unclear tables."""

import json

import numpy as np
import pytest
from fit_helpers import HOUR, fit
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import damaged

# a is down from 10 to 14 h in two overlapping faults, and from 50 to 51 h; b from 20 to 22 h. Both run until 100 h.
SPANS = [("a", 10, 13), ("a", 12, 14), ("b", 20, 22), ("a", 50, 51)]
SINCE = np.datetime64("2025-03-12T00")


def dated(form, header="link,start,end", shift=0):
    """Return the log of `SPANS` with dates in a `strftime` format, shifted by some hours."""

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
            any(words in warning for words in ("without an end", "outnumber", "without a start"))
            for warning in result.warnings
        )
        == 3
    )


def test_minutes_after_a_dot_and_the_words_of_a_syslog(tmp_path):
    rows = "14.01.2025 08.10,a,Endpoint down|14.01.2025 08.55,a,changed from down to up"
    assert fit(tmp_path, "time,node,event\n" + rows.replace("|", "\n")).metric("downtime").value == 45 * 60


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
def test_an_unclear_table_is_refused_with_the_reason(text, message, tmp_path):
    with pytest.raises(netfate.InputError, match=message):
        fit(tmp_path, text)


@given(
    damaged({name: text for name, (text, _) in LOGS.items()} | {"lives": "hours,event,count\n5,F,1\n9,C,2\n7,F,3"}),
    st.booleans(),
)
def test_a_damaged_log_gives_a_result_or_a_clear_error(tmp_path_factory, file, has_unit):
    try:
        assert json.loads(fit(tmp_path_factory.getbasetemp(), file[1], **({"unit": "h"} if has_unit else {})).to_json())
    except netfate.InputError as error:
        assert "log.csv" in str(error)
