"""Lifetimes from dates, with late entry, and in brackets, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from fit_helpers import HOUR, fit
from hypothesis import given
from pytest import approx
from scipy import optimize, stats

import netfate
from helpers import assert_estimates, damaged
from netfate.report.lookup import series

DAY = 24 * HOUR


def mean(result, **labels):
    return result.metric("mean", of="lifetime", law="exponential", **labels).value


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def test_left_and_interval_censoring_match_scipy(tmp_path):
    lives = 100 * np.random.default_rng(3).weibull(1.6, 300)
    low, high = np.floor(lives / 40) * 40, np.ceil(lives / 40) * 40
    low[::5] = high[::5] = lives[::5].round(1)
    low, high = np.minimum(low, 160), np.where(high > 160, np.inf, high)
    result = fit(tmp_path, table("lower (h),upper (h)", [age or "" for age in low], high))
    data = stats.CensoredData.interval_censored(np.where(low > 0, low, -np.inf), high)
    for name, family in (("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("gamma", stats.gamma)):
        shape, _, scale = family.fit(data, 1, scale=90, floc=0)
        found = [result.metric(key, law=name).value for key in ("shape", "scale")]
        assert found == approx([shape, scale * HOUR], rel=1e-3)
    assert mean(result) == approx(stats.expon.fit(data, floc=0)[1] * HOUR, rel=1e-3)
    assert_estimates(result.metric("scale", law="weibull"), 100 * HOUR)
    points = series(result, "ended_by", "time", of="lifetime")
    assert max(row.value for time, row in points.items() if time <= 80 * HOUR) == approx((lives <= 80).mean(), abs=1e-3)
    assert "Probability plot" in result.to_html()


def test_one_inspection_has_a_closed_form(tmp_path):
    result = fit(tmp_path, "hours,status,count\n100,left censored,30\n100,running,70")
    assert mean(result) == approx(-100 / math.log(0.7) * HOUR, rel=1e-6)
    assert not any(row.name == "mean" for row in fit(tmp_path, "hours,status\n100,left").metrics)


def test_late_entry_recovers_the_true_law(tmp_path):
    stream = np.random.default_rng(4)
    lives, entry = 100 * stream.weibull(2.5, 3000), stream.uniform(0, 100, 3000)
    lives, entry = lives[lives > entry], entry[lives > entry]
    end, failed = np.minimum(lives, entry + 50), lives <= entry + 50
    result = fit(tmp_path, table("Age at entry (h),Age (h),Failed", entry, end, failed.astype(int)))

    def score(shape):
        """The derivative of the Weibull profile likelihood under left truncation."""
        weighted = (end**shape * np.log(end) - entry**shape * np.log(entry)).sum() / (end**shape - entry**shape).sum()
        return 1 / shape + np.log(end[failed]).mean() - weighted

    assert result.metric("shape", law="weibull").value == approx(optimize.brentq(score, 1, 5), rel=1e-5)
    assert_estimates(result.metric("shape", law="weibull"), 2.5)
    assert mean(result) == approx((end - entry).sum() / failed.sum() * HOUR)
    points = series(result, "ended_by", "time", of="lifetime")
    assert (
        max(abs(row.value - stats.weibull_min.cdf(time / HOUR, 2.5, scale=100)) for time, row in points.items()) < 0.05
    )


DATED = {
    "two dates": "Serial,Installed,Failed\nu1,2020-01-01,2020-01-11\nu2,2020-01-01,2020-01-31\nu3,2020-01-21,",
    "a status": "Serial,Start,End,Status\nu1,2020-01-01,2020-01-11,Failed\nu2,2020-01-01,2020-01-31,Failed\n"
    "u3,2020-01-21,2020-02-10,In service",
    "a removal": "Serial,Install date,Failure date,Removal date\nu1,01.01.2020,11.01.2020,12.01.2020\n"
    "u2,01.01.2020,31.01.2020,\nu3,21.01.2020,,10.02.2020",
}


@pytest.mark.parametrize("name", DATED)
def test_lives_from_dates(name, tmp_path):
    assert mean(fit(tmp_path, DATED[name], until="2020-02-10")) == (10 + 30 + 20) / 2 * DAY
    assert mean(fit(tmp_path, DATED[name], since="2020-01-16", until="2020-01-31")) == (15 + 10) * DAY


def test_rows_that_last_for_years_may_be_lives(tmp_path):
    text = "unit,start,end\nu1,2020-01-01,2021-01-01\nu2,2020-02-01,2022-01-01\nu3,2020-03-01,2023-01-01"
    with pytest.raises(netfate.InputError, match=r"lives in service or outages.*installed=start"):
        fit(tmp_path, text)
    assert mean(fit(tmp_path, text, columns={"installed": "start", "failed": "end"})) == approx(
        (366 + 700 + 1036) / 3 * DAY
    )


def test_a_count_that_numbers_the_rows(tmp_path):
    rows = "\n1,100,F\n2,200,F\n3,300,S"
    assert mean(fit(tmp_path, "Number,Hours,State" + rows)) == 300 * HOUR
    assert mean(fit(tmp_path, "Quantity,Hours,State" + rows)) == approx(1400 / 3 * HOUR)


@pytest.mark.parametrize(
    "text",
    [
        "Number in State,State F or S,State End Time (hr)\n1,F,100\n2,S,200",
        "hours,event,L,R,installed,last seen\n100,1,2,9,2020-01-01,2021-01-01\n400,0,2,9,2020-01-01,2022-01-01",
        "delayed_entry,hours,event\n50,150,1\n100,500,0",
    ],
)
def test_the_columns_that_count(text, tmp_path):
    assert mean(fit(tmp_path, text)) == 500 * HOUR


def test_a_flag_that_marks_a_bracket_as_not_exact(tmp_path):
    result = fit(tmp_path, "left,right,event\n100,100,1\n200,inf,0\n250,300,0", unit="h")
    assert result.metric("events", of="lifetime").value == 2


def test_a_population_for_each_group(tmp_path):
    lives = fit(tmp_path, "hours,event,vendor\n10,F,a\n20,F,b", by="vendor", population={"a": 2, "b": 5}, until="100h")
    log = fit(
        tmp_path,
        "host,start,end,vendor\nx,10h,10h,a\ny,20h,20h,b",
        by="vendor",
        population={"a": 2, "b": 5},
        until="100h",
    )
    assert [mean(lives, **group) / HOUR for group in ({}, {"group": "a"}, {"group": "b"})] == [265, 110, 420]
    assert [mean(log, **group) / HOUR for group in ({}, {"group": "a"}, {"group": "b"})] == [350, 200, 500]


@given(damaged(DATED | {"brackets": "entry,lower,upper (h),count\n0,,5,2\n1,5,9,1\n0,7,,3\n2,4,4,1"}))
def test_a_damaged_table_gives_a_result_or_a_clear_error(tmp_path_factory, file):
    try:
        assert fit(tmp_path_factory.getbasetemp(), file[1]).to_json()
    except netfate.InputError as error:
        assert "log.csv" in str(error)
