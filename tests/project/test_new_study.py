"""A new study needs only its two entries in the registries to run, sweep, resume, compare and report.

The study here finds the most links that are down at once in a run.
"""

import re
from functools import partial
from typing import ClassVar, Literal

import numpy as np
import pytest
from scipy import stats

import netfate
from helpers import ROOT, assert_estimates, parse
from netfate.diagnostics import warn
from netfate.faults.streams import RandomStreams
from netfate.metric_specs import COUNT, RATIO, MetricSpec, MetricTable, Quantity
from netfate.report.base import Chart, ExtraFile, StudyReport
from netfate.report.comparison.merging import side_by_side
from netfate.report.lookup import series
from netfate.report.registry import STUDY_REPORTS
from netfate.report.summary import Row, Summary, Table, cell
from netfate.report.wording import basis, with_interval
from netfate.result import Metric
from netfate.runner.intervals import mean_of
from netfate.runner.tally import Tally
from netfate.runner.workers import StudyAccumulator
from netfate.settings import Count, Period
from netfate.studies import keys
from netfate.studies.base import Study
from netfate.studies.registry import STUDIES
from netfate.units import ticks

LINKS = Quantity("links", "links", lambda number, metric: f"{number:.1f} links")
BACKLOG_METRICS = MetricTable(
    "Backlog",
    "The links that wait for a repair.",
    [
        MetricSpec("peak_backlog", LINKS, "The most links that are down at once in a run."),
        MetricSpec("crew_load", RATIO, "The peak backlog over the number of crews.", details=("crews",)),
        MetricSpec("late_links", COUNT, "The largest peak backlog of any run."),
    ],
)


class OneRun:
    def __init__(self, model, horizon):
        self.model, self.horizon = model, horizon

    def __call__(self, run):
        trace = self.model.faults.trace(RandomStreams(self.model.seed, run), self.horizon)
        return float(np.cumsum(trace.among(self.model.elements.links).step).max(initial=0))


class BacklogAccumulator(StudyAccumulator):
    saved: ClassVar = {"peaks": "peaks", "largest": "largest"}

    def __init__(self):
        self.peaks, self.largest = Tally(1), 0.0

    def add(self, peak):
        self.peaks.add(np.array([peak]))
        self.largest = max(self.largest, peak)


class Backlog(Study):
    metrics: ClassVar = BACKLOG_METRICS
    judged_by: ClassVar = ("peak_backlog", "crew_load")

    kind: Literal["backlog"]
    horizon: Period
    teams: Count = 2

    def usual_flows(self, has_service):
        return "none"

    def keys_read(self, model):
        return keys.TRACE | keys.RUNS

    def check(self, model):
        model.faults.check(ticks(self.horizon))

    def answer(self, model, execution):
        totals = BacklogAccumulator()
        execution.gather(totals, partial(OneRun, model, ticks(self.horizon)), model.runs)
        if totals.largest > self.teams:
            warn(f"In the worst run, {totals.largest:.0f} links are down at once.")
        peak = mean_of(totals.peaks[0])
        return [
            *(peak.times(1 / crews).named("crew_load", crews=crews) for crews in (1, 2, 3)),
            peak.times(1 / self.teams).named("crew_load"),
            peak.named("peak_backlog"),
            Metric("late_links", {}, totals.largest, method="simulated"),
        ]


class BacklogReport(StudyReport):
    extra_files = (ExtraFile("crews.txt", "Crews", lambda result: cell(result.metric("late_links")).value),)

    def summarise(self, result):
        return Summary(
            title="Backlog",
            sentences=[f"The crews have a load of {with_interval(result.metric('crew_load'))}."],
            basis=basis(result, "repairs"),
            tables=[Table("Links down", ["at once"], [Row("mean peak", [cell(result.metric("peak_backlog"))])])],
            assumptions=["No repair waits for another."],
        )

    def headline(self, result):
        return {"load of the crews": {"peak": result.metric("crew_load")}}

    def charts(self, result):
        loads = series(result, "crew_load", "crews")

        def draw(figure):
            figure.subplots().bar([f"{crews} crews" for crews in loads], [load.value for load in loads.values()])

        yield Chart("Load by crews", "Fewer crews have more to do.", draw)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(STUDIES, "backlog", Backlog)
    monkeypatch.setitem(STUDY_REPORTS, "backlog", BacklogReport())


# Without repairs, the peak is the number of links that fail within the horizon, which is binomial.
SCENARIO = parse("""
topology: {generate: ring, switches: 10}
failures: [{select: links, mttf: 3d, repair: none}]
study: {kind: backlog, horizon: 1d}
runs: 200
""")
PEAK = stats.binom(10, stats.expon(scale=3).cdf(1)).mean()


def test_it_runs_with_its_declared_units_and_its_warning():
    result = netfate.run(SCENARIO)
    assert_estimates(result.metric("peak_backlog"), PEAK)
    assert [result.metric(name).unit for name in ("peak_backlog", "crew_load")] == ["links", ""]
    assert result.warnings == [f"In the worst run, {result.metric('late_links').value:.0f} links are down at once."]


def test_its_keys_are_checked():
    with pytest.raises(netfate.InputError, match=r"study\.team: unknown key\. Did you mean teams"):
        netfate.Scenario(SCENARIO, {"study.team": 3})


def test_it_reports_in_its_declared_formats(tmp_path):
    result = netfate.run(SCENARIO)
    result.save(tmp_path)
    page = netfate.Result.load(tmp_path).to_html()
    assert f"a load of {100 * result.metric('crew_load').value:.0f}% (95% interval:" in page
    assert f"<td>{result.metric('peak_backlog').value:.1f} links<small>" in page
    assert "<h2>The network</h2>" in page and "<h2>Load by crews</h2>" in page and ">3 crews</text>" in page
    assert (tmp_path / "crews.txt").read_text() == f"{result.metric('late_links').value:.0f}"
    assert [path.name for path in result.save_figures(tmp_path)] == ["1-the-network.svg", "2-load-by-crews.svg"]


def test_it_sweeps_with_a_chart_in_its_declared_quantity():
    result = netfate.run(SCENARIO | {"sweep": {"study.teams": [1, 2, 4]}, "runs": 20})
    loads = [result.metric("crew_load", **{"study.teams": teams}).value for teams in (1, 2, 4)]
    assert loads == pytest.approx([loads[0], loads[0] / 2, loads[0] / 4])
    page = result.to_html()
    assert "teams 4: The crews have a load of" in page and "<h2>Load of the crews</h2>" in page
    assert ">study.teams</text>" in page and ">200%</text>" in page


def test_it_resumes_with_state_that_is_a_float(tmp_path):
    news, counts = [], []
    netfate.run(SCENARIO | {"runs": 197}, checkpoint=tmp_path)
    resumed = netfate.run(SCENARIO, checkpoint=tmp_path, news=news.append, progress=lambda done, _: counts.append(done))
    assert news == ["Going on from the 197 runs that are saved."] and counts[0] == 197
    assert resumed == netfate.run(SCENARIO)
    last_runs = netfate.run(SCENARIO | {"first_run": 198, "runs": 3})
    assert last_runs.metric("late_links").value < resumed.metric("late_links").value, "the peak was restored"


def test_it_reaches_a_precision_for_a_ratio_above_one():
    result = netfate.run(SCENARIO | {"precision": "5%", "runs": 5000})
    load = result.metric("crew_load")
    assert 100 < result.metric("runs").value < 1000
    assert load.value > 1 and load.high - load.value <= 0.05 * load.value


def test_compare_lists_its_details_last():
    both = side_by_side({name: netfate.run(SCENARIO | {"seed": seed, "runs": 20}) for seed, name in enumerate("ab")})
    page = netfate.Result(both.scenario, both.versions, both.warnings, both.metrics).to_html()
    assert page.index(">late_links<") < page.index(">crew_load (crews 1)<")


@pytest.mark.parametrize("row", [Metric("backlog", {}, 1), Metric("late_links", {"link": "a--b"}, 1)])
def test_an_undeclared_metric_or_label_is_an_error(row, monkeypatch):
    monkeypatch.setattr(Backlog, "answer", lambda *arguments: [row])
    with pytest.raises(LookupError, match="does not declare"):
        netfate.run(SCENARIO)


def test_every_study_has_a_report():
    assert STUDY_REPORTS.keys() == STUDIES.keys()


def test_shared_code_names_no_study():
    """Only the registries import a study's folder or hold its kind as a string. The schema adds the studies' blocks."""
    package, kinds = ROOT / "simulator/netfate", "|".join(STUDIES)
    shared = [
        path
        for folder in ("report", "report/sweep", "runner", "scenario", "cli")
        for path in package.glob(f"{folder}/*.py")
    ]
    naming = {
        path.relative_to(package).as_posix()
        for path in [*shared, package / "api.py", package / "studies/base.py"]
        for line in path.read_text(encoding="utf-8").splitlines()
        if not line.strip().startswith((">>>", "..."))
        and re.search(rf'(studies|report)\.({kinds})\b|"({kinds})"', line)
    }
    assert naming == {"report/registry.py", "scenario/schema.py"}
