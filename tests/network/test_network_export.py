"""Exporting and drawing a network."""

import networkx
import pytest
from topology_files import FILES

import netfate
from helpers import netfate_command
from netfate.network.export import export_texts
from netfate.network.readers.file import File


def without_labels(network):
    graph = network.to_networkx()
    for data in graph.nodes.values():
        data.pop("label", None)
    return graph


@pytest.mark.parametrize("suffix", ["csv", "graphml"])
def test_exports_read_back_with_odd_names_as_text(suffix, tmp_path):
    names = ["<script>", "=1+1", "$x$", "a--b", 'q"; x']
    graph = networkx.MultiGraph(
        [
            (a, b, {"length_km": 1.234, "mttf_h": 5, "site": "-x"})
            for a, b in zip(names, names[1:] + names[:1], strict=True)
        ]
    )
    graph.nodes["$x$"].update(kind="server", forwards=True, lon=1.5, lat=2.125)
    network = netfate.Network.from_networkx(graph)
    for path, text in export_texts(network, tmp_path / f"a.{suffix}").items():
        path.write_text(text, encoding="utf-8", newline="")
        assert "\n=" not in text and ",=" not in text
    nodes = {"node_file": str(tmp_path / "a-nodes.csv")} if suffix == "csv" else {}
    again = File(file=str(tmp_path / f"a.{suffix}"), **nodes).read()
    assert networkx.utils.graphs_equal(*(without_labels(version) for version in (network, again)))
    scenario = {"topology": {"file": tmp_path / f"a.{suffix}", **nodes}, "study": "availability", "own_failures": False}
    result = netfate.run(scenario | {"failures": [{"select": names, "probability": 0.5}], "service": {"series": names}})
    assert result.metric("availability").value == 0.5**5 and "<script>" not in result.to_html()


def test_inspect_describes_draws_and_exports(tmp_path):
    (tmp_path / "a.dot").write_text(FILES["a.dot"], encoding="utf-8")
    printed = netfate_command("inspect", "a.dot", "--draw", "a.png", "--export", "b.csv", cwd=tmp_path).stdout
    assert "bridges: c--d" in printed and "single points of failure: c" in printed
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "b.csv").is_file()


def test_an_export_overwrites_nothing(tmp_path):
    (tmp_path / "a.dot").write_text(FILES["a.dot"], encoding="utf-8")
    (tmp_path / "b.csv").write_text("mine")
    assert "already here" in netfate_command("inspect", "a.dot", "--export", "b.csv", cwd=tmp_path, status=2).stderr
