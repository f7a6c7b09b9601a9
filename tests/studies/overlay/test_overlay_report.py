"""The report of an overlay study takes its order from the scenario and from values, and not from the rows."""

from dataclasses import replace

import networkx
import pytest
from overlay_cases import LINKS, RING, ROUTES, study

from helpers import parse
from netfate.report.overlay.routed import routed_scenario
from netfate.report.overlay.text import summarise


def with_rows_reversed(result):
    return replace(result, metrics=result.metrics[::-1])


def routes_in_file(result):
    return list(parse(routed_scenario(result))["service"]["overlay"]["routes"].items())


@pytest.fixture(scope="module")
def result():
    """The logical links are not in alphabetical order, and no two critical failures are equally likely."""
    scenario = parse(RING)
    scenario["failures"].append({"select": "n6--n4", "probability": 0.15})
    return study(scenario, "links: [n3--n4, n1--n3, n2--n4, n1--n2]\n" + ROUTES)


def test_the_page_shows_the_logical_layer():
    assert "Logical" in study(RING, LINKS + ROUTES).to_html()


def test_the_routed_scenario_has_links_and_steps_in_order(result):
    assert routes_in_file(with_rows_reversed(result)) == [
        ("n3--n4", ["n3--n6", "n6--n4"]),
        ("n1--n3", ["n4--n1", "n6--n4", "n3--n6"]),
        ("n2--n4", ["n2--n3", "n3--n6", "n6--n4"]),
        ("n1--n2", ["n1--n5", "n5--n2"]),
    ]


def test_the_summary_does_not_depend_on_the_order_of_the_rows(result):
    def without_lists_of_equals(summary):
        details = [[row for row in table.rows if not row.is_part] for table in summary.details]
        return replace(summary, details=details)

    summary = summarise(with_rows_reversed(result))
    assert "A failure of n6--n4 or n3--n6 alone disconnects it" in summary.answer
    assert without_lists_of_equals(summary) == without_lists_of_equals(summarise(result))


def test_links_keep_the_order_of_their_file_after_it_is_gone(tmp_path):
    file = tmp_path / "logical.graphml"
    networkx.write_graphml(networkx.path_graph(["n4", "n3", "n1"]), file)
    result = with_rows_reversed(study(RING, {"file": str(file)}))
    routes = routes_in_file(result)
    assert [link for link, _ in routes] == ["n4--n3", "n3--n1"]
    file.unlink()
    assert routes_in_file(result) == routes
