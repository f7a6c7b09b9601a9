"""Tables of links in CSV and xlsx, with their units and their ambiguities."""

import openpyxl
import pytest
from pytest import approx
from topology_files import BOTH_WAYS, TABLE, lines, read

import netfate
from helpers import assert_estimates, parse
from netfate.network.readers.file import File


def test_a_workbook_reads_like_its_csv_and_may_have_a_sheet_of_nodes(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Links, 2025"], [], ["Source", "Target", "Length (km)", "MTTF [days]", "mttr", "SRLG"]]
    for row in (
        *rows,
        ["a", "b", 1234.5, 90, "4:30", "duct 1|duct 2"],
        ["b", "c", 0.5, None, None, "duct 1"],
        ["c", "a", 1250, 30.5, "2 h"],
    ):
        book.active.append(row)
    nodes = book.create_sheet("Nodes")
    for row in (["Name", "Role", "Rack"], ["c", "Server", 7], ["a"], ["b"]):
        nodes.append(row)
    book.save(tmp_path / "a.xlsx")
    workbook, plain = File(file=str(tmp_path / "a.xlsx")).read(), read(tmp_path, "a.csv", TABLE)
    for network in (workbook, plain):
        assert network.length.tolist() == [1234.5, 0.5, 1250]
        assert [network.link_attributes[key].tolist() for key in ("mttf", "mttr")] == [
            ["90d", None, "732h"],
            ["270min", None, "2h"],
        ]
    assert workbook.is_server.tolist() == [1, 0, 0]


def test_the_rates_and_risk_groups_of_a_table_reach_the_studies(tmp_path):
    (tmp_path / "a.csv").write_text(TABLE, encoding="utf-8")
    scenario = parse("""
failures: [{select: links, mttf: 99h, mttr: 1h}]
risk_groups: [{each: risk_group, strikes: {law: exponential, mean: 999h}, mttr: 1h}]
service: {series: [a--b, b--c, c--a]}
study: {kind: availability}
""") | {"topology": {"file": tmp_path / "a.csv"}}
    truth = 2160 / 2164.5 * 0.99 * 732 / 734 * 0.999**2
    assert netfate.run(scenario).metric("availability").value == approx(truth)
    assert any("go before failures[0]" in warning for warning in netfate.Scenario(scenario).warnings)
    assert netfate.run(scenario | {"own_failures": False}).metric("availability").value == approx(0.99**3 * 0.999**2)
    timeline = netfate.Scenario(scenario | {"study": {"kind": "timeline", "horizon": "3y"}, "runs": 20})
    assert_estimates(netfate.run(timeline).metric("service_availability"), truth)
    once = netfate.run(timeline.to_dict() | {"runs": 1}).metric("service_downtime")
    assert netfate.run(timeline.replay()).metric("service_downtime").value == once.value


@pytest.mark.parametrize(
    ("text", "message", "options", "length"),
    [
        ("from,to,length\na,b,12", r"a.csv:2: length: 12 has no unit.*give units", {"units": {"length": "m"}}, 0.012),
        ('from,to,length_km\na,b,"1,234"', "thousands or decimals.*Give decimal", {"decimal": "comma"}, 1.234),
        ("from;to;length_km\na;b;1.234", "thousands or decimals", {"decimal": "comma"}, 1234),
        ("x,y,dist km\na,b,3", "no header.*x, y.*with columns", {"columns": {"from": "X", "to": "y"}}, 3),
        (
            "from,to,length_km,length (m)\na,b,3,4",
            "may each be the length",
            {"columns": {"length": "length (m)"}},
            0.004,
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_resolves_it(text, message, options, length, tmp_path):
    with pytest.raises(netfate.InputError, match=message):
        read(tmp_path, "a.csv", text)
    assert read(tmp_path, "a.csv", text, **options).length[0] == length


def test_a_table_that_lists_both_directions(tmp_path):
    text = "from,to\n" + lines("{0},{1}", BOTH_WAYS)
    assert "directed: false" in read(tmp_path, "a.csv", text).warnings[0]
    assert [read(tmp_path, "a.csv", text, directed=word).link_count for word in (None, True, False)] == [5, 5, 10]


def test_percentages_and_miles_in_a_header(tmp_path):
    network = read(tmp_path, "a.csv", "from,to,Failure probability (%),Length (mi)\na,b,0.5,10")
    assert (network.link_attributes["probability"][0], network.length[0]) == (0.005, 16.09344)
