"""Fits to tables of lifetimes, against SciPy and known distributions."""

import numpy as np
import pytest
from fit_helpers import HOUR, fit
from pytest import approx
from scipy import stats

from helpers import assert_estimates
from netfate.report.fit.rows import ranked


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
    for name, family in (("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("gamma", stats.gamma)):
        shape, _, scale = family.fit(data, floc=0)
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


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours,Status\nA,100,Failed\nB,200,Failed\nC,300,Up\nD,300,Up",
        "Hours,Status,Censored,Units\n100,1,0,1\n200,1,0,1\n300,1,1,2",
    ],
)
def test_tables_of_lifetimes_that_look_like_something_else(text, tmp_path):
    assert fit(tmp_path, text).metric("mean", law="exponential").value == 450 * HOUR
