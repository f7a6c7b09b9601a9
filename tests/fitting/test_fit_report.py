"""The command `netfate fit`, and its report."""

import pytest
from fit_helpers import fit

import netfate
from helpers import netfate_command, parse
from netfate.report.fit.charts import charts
from netfate.report.fit.text import summarise
from netfate.result import ResultData


def test_the_command_groups_skips_and_writes_its_files(tmp_path):
    rows = [
        f"{name}{n % 3},{100 * n},{100 * n + took + n % 4},{name},{'planned' if n == 5 else 'fault'}"
        for name, took in (("x", 1), ("y", 20))
        for n in range(1, 30)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["device,start,end,vendor,kind", *rows]))
    done = netfate_command("fit", "log.csv", "--unit", "h", "--by", "vendor", "--skip", "kind=planned", cwd=tmp_path)
    result = netfate.Result.load(tmp_path / "results/log-fit")
    assert result.metric("outages", group="x").value == 28 and "failures:" in done.stdout
    rules = parse((tmp_path / "results/log-fit/failures.yaml").read_text())["failures"]
    assert [rule["select"] for rule in rules] == ["nodes", ["x0", "x1", "x2"], ["y0", "y1", "y2"]]


@pytest.mark.parametrize("is_log", [True, False])
def test_the_report_does_not_depend_on_the_order_of_the_rows(is_log, tmp_path):
    if is_log:
        rows = [f"{v}{k},{100 * n},{100 * n + 1 + n % 4 + k},{v}" for v in "xy" for k in (0, 1) for n in range(1, 9)]
    else:
        rows = [f"{n * n},{'failed' if n % 3 else 'censored'},{1 + n % 5},{v}" for v in "xy" for n in range(1, 12)]
    header = "device,start,end,vendor" if is_log else "lifetime,status,repair,vendor"
    result = fit(tmp_path, "\n".join([header, *rows]), unit="h", by="vendor")
    backwards = ResultData(result.scenario, result.versions, result.warnings, result.metrics[::-1])
    assert summarise(backwards) == summarise(result)
    assert [chart.title for chart in charts(backwards)] == [chart.title for chart in charts(result)]
