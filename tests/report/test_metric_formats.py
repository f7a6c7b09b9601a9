"""A metric is shown as it is declared, whatever its name looks like."""

import pytest

from netfate import formats
from netfate.metric_specs import COUNT, RATIO, SHARE, TIME, MetricSpec, MetricTable
from netfate.report import metric_catalog
from netfate.report.metric_catalog import metric_tables, spec_of
from netfate.report.summary import cell
from netfate.report.wording import with_interval
from netfate.result import Metric
from netfate.runner.precision import relative_error


def declare(monkeypatch, *specs):
    tables = (*metric_tables(), MetricTable("New", "", specs))
    monkeypatch.setattr(metric_catalog, "metric_tables", lambda: tables)


@pytest.mark.parametrize(
    ("write", "number", "text"),
    [
        (formats.plain, 1200, "1,200"),
        (formats.plain, 0.12345, "0.123"),
        (formats.duration, 16_920, "4.70 h"),
        (formats.two_decimals, 3.267, "3.27"),
        (formats.two_digits, 0.04449, "0.044"),
        (formats.four_digits, 1.23456e-7, "1.235e-07"),
        (formats.four_digits, 1.23456e9, "1.235e+09"),
        (formats.percent_three_digits, -0.001234, "-0.123%"),
        (formats.percent_one_decimal, 0.99996, "99.996%"),
        (formats.percent_near_one, 0.999946, "99.99460%"),
    ],
)
def test_formats(write, number, text):
    assert write(number, Metric("any", {}, number)) == text


def test_names_that_look_like_other_metrics_get_their_declared_format(monkeypatch):
    specs = [
        MetricSpec("late_packets", COUNT, ""),
        MetricSpec("carried_share", SHARE, ""),
        MetricSpec("load", RATIO, ""),
    ]
    declare(monkeypatch, *specs)
    shown = [cell(Metric(spec.name, {}, value)).value for spec, value in zip(specs, (1200, 0.99996, 1.3), strict=True)]
    assert shown == ["1,200", "99.99600%", "130%"]


@pytest.mark.parametrize(
    ("quantity", "value", "error"), [(RATIO, 1.3, 0.001 / 1.3), (SHARE, 0.99, 0.1), (TIME, 0.99, 0.001 / 0.99)]
)
def test_only_the_precision_of_a_share_is_relative_to_its_distance_from_one(quantity, value, error):
    metric = Metric("any", {}, value, value - 0.001, value + 0.001)
    assert relative_error(metric, MetricSpec("any", quantity, "")) == pytest.approx(error)


def test_two_studies_cannot_show_one_name_differently(monkeypatch):
    declare(monkeypatch, MetricSpec("downtime", COUNT, ""))
    with pytest.raises(ValueError, match="'New' shows the metric downtime differently"):
        cell(Metric("nines", {}, 1))


def test_a_label_tells_two_metrics_of_one_name_apart():
    assert cell(Metric("reliability", {"plane": "sdn"}, 0.91234)).value == "91.2%"
    assert cell(Metric("reliability", {"time": 60}, 0.91234)).value == "91.23%"


def test_a_row_of_a_later_release_is_a_plain_number_or_a_time():
    assert cell(Metric("late_arrivals", {}, 1200)).value == "1,200"
    assert cell(Metric("late_arrivals", {}, 1200, unit="s")).value == "20.0 min"


@pytest.mark.parametrize(
    ("metric", "text"),
    [
        (Metric("downtime", {}, 2, 1, 3), "2.00 s (95% interval: 1.00 s to 3.00 s)"),
        (Metric("downtime", {}, 0, 0, 3, method="bound"), "none seen"),
        (Metric("availability", {}, 1, 0.99, 1, method="bound"), "at least 99.00%"),
        (Metric("nines", {}, 2, 2, None, method="bound"), "at least 2.00"),
    ],
)
def test_a_sentence_gives_an_interval_only_if_it_has_two_ends(metric, text):
    assert with_interval(metric) == text


@pytest.mark.parametrize("table", metric_tables(), ids=lambda table: table.title)
def test_each_declaration_is_whole_and_is_the_one_that_reports_use(table):
    for spec in table:
        assert spec.definition.endswith(".") and len(spec.definition.split()) >= 3, spec.name
        assert set(spec.labels).isdisjoint(spec.details), spec.name
        row = Metric(spec.name, dict.fromkeys([*spec.labels, *spec.details], 1), 0.123456)
        assert spec_of(row).write(row.value, row) == spec.write(row.value, row), spec.name
