"""A fit states its guesses, and refuses options that would do nothing."""

import networkx
import pytest
from fit_helpers import fit

import netfate
from helpers import parse
from netfate.report.fit.block import failures_block

LIFETIMES = "lifetime (h),status,vendor\n100,failed,a\n250,failed,b\n400,censored,a\n"


def log(header, *names):
    rows = (f"{name},2025-01-{day:02} 10:00,2025-01-{day:02} 1{day}:00" for day, name in enumerate(names, 1))
    return "\n".join([f"{header},start,end", *rows])


@pytest.mark.parametrize(
    ("header", "names", "selector", "warns"),
    [
        ("asset", ("CKT-1", "CKT-2", "CKT-1"), "links", True),
        ("asset", ("Bonn", "Jena", "Bonn"), "nodes", True),
        ("asset", ("srv1", "srv2", "srv1"), "servers", True),
        ("asset", ("a--b", "b--c", "a--b"), "links", False),
        ("router", ("Bonn", "Jena", "Bonn"), "switches", False),
    ],
)
def test_a_guessed_selector_is_spoken(tmp_path, header, names, selector, warns):
    result = fit(tmp_path, log(header, *names))
    assert parse(failures_block(result))["failures"][0]["select"] == selector
    assert f"all {selector} is a guess" in failures_block(result)
    assert any(f"are {selector}" in warning and "--select" in warning for warning in result.warnings) == warns


def test_a_block_without_guesses_has_no_comments(tmp_path):
    text, stated = log("link", "x", "y", "x"), {"since": "2025-01-01", "until": "2025-02-01"}
    assert "#" not in failures_block(fit(tmp_path, text, select="links", population=9, **stated))
    assert "never failed" in failures_block(fit(tmp_path, text, select="links", **stated))
    assert "no more time" in failures_block(fit(tmp_path, text, select="links", population=9))


def test_rows_that_may_be_of_several_unnamed_elements_give_no_block(tmp_path):
    text = log("thing", "x", "y", "x")
    for options in ({}, {"by": "thing"}):
        result = fit(tmp_path, text, **options)
        assert not failures_block(result) and any("No block" in warning for warning in result.warnings)
    assert "of one element" in failures_block(fit(tmp_path, text, select="Bonn"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LIFETIMES, {"since": "50h"}),
        (LIFETIMES, {"until": "900h"}),
        (LIFETIMES, {"window": "5min"}),
        (LIFETIMES, {"timezone": "UTC"}),
        (LIFETIMES, {"dates": "dmy"}),
        (LIFETIMES, {"sheet": "Data"}),
        ("link,start (h),end (h)\nx,1,2\n", {"timezone": "UTC"}),
    ],
)
def test_an_option_without_effect_is_refused(tmp_path, text, options):
    with pytest.raises(netfate.InputError, match=f"--{next(iter(options))} on the command line. has no effect"):
        fit(tmp_path, text, **options)


def test_a_unit_that_is_not_needed_gets_a_warning(tmp_path):
    assert any("not needed" in warning for warning in fit(tmp_path, log("link", "x", "y"), unit="h").warnings)


def test_a_column_for_a_role_that_is_not_used_is_refused(tmp_path):
    with pytest.raises(netfate.InputError, match="thing is chosen as count"):
        fit(tmp_path, log("thing", 1, 2), columns={"count": "thing"})


def test_the_saved_options_repeat_a_fit(tmp_path):
    first = fit(tmp_path, LIFETIMES)
    assert netfate.fit(**first.scenario["fit"]).metrics == first.metrics


def test_survivors_of_no_known_group_leave_no_fits_by_group(tmp_path):
    result = fit(tmp_path, LIFETIMES, by="vendor", population=100, until="400h")
    assert not any("group" in row.labels for row in result.metrics)
    assert any("population's survivors" in warning for warning in result.warnings)


def test_serial_dates_ask_for_days(tmp_path):
    text = "link,start,end\nx,45658.25,45658.5\nx,45700,45700.125\n"
    with pytest.raises(netfate.InputError, match=r"serial dates, which count days.*--unit"):
        fit(tmp_path, text)
    assert fit(tmp_path, text, unit="d").metric("downtime").value == 9 * 3600


def warnings_of(**keys):
    return " ".join(netfate.Scenario({"study": {"kind": "timeline", "horizon": "1h"}, **keys}).warnings)


def test_a_scenario_warns_of_reading_keys_without_effect_and_names_no_flags(tmp_path):
    networkx.write_gml(networkx.path_graph("ab"), tmp_path / "net.gml")
    (tmp_path / "log.csv").write_text(log("link", "a--b"))
    topology = {"file": str(tmp_path / "net.gml"), "directed": True, "sheet": "x"}
    warnings = warnings_of(topology=topology, log={"file": str(tmp_path / "log.csv"), "unit": "h", "element": "a"})
    assert all(f"{key} is ignored" in warnings for key in ("directed", "sheet", "unit", "element"))

    (tmp_path / "links.csv").write_text("from,to\na,b\n")
    (tmp_path / "sites.csv").write_bytes("name,city\na,Köln\nb,Jena\n".encode("cp1252"))
    warnings = warnings_of(topology={"file": str(tmp_path / "links.csv"), "node_file": str(tmp_path / "sites.csv")})
    assert "sites.csv: It is not UTF-8" in warnings and "--encoding" not in warnings


def test_an_overlay_service_passes_on_the_warnings_of_its_file(tmp_path):
    (tmp_path / "logical.csv").write_text("from,to\na,b\nb,b\n")
    service = {"overlay": {"file": str(tmp_path / "logical.csv")}}
    assert "logical.csv" in warnings_of(topology={"links": ["a--b"]}, service=service)
