"""GraphML files, with labels, defaults and coordinates."""

import pytest

import netfate
from helpers import run
from netfate import InputError

GRAPHML = """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="l" for="node" attr.name="label" attr.type="string"/>
  <key id="x" for="node" attr.name="Longitude" attr.type="double"/>
  <key id="y" for="node" attr.name="Latitude" attr.type="double"/>
  <key id="c" for="edge" attr.name="cost" attr.type="int"><default>10</default></key>
  <graph edgedefault="undirected">
    <node id="0"><data key="l">Köln</data><data key="x">0</data><data key="y">0</data></node>
    <node id="1"><data key="l">Hub</data><data key="x">0</data><data key="y">1</data></node>
    <node id="2"><data key="l">Hub</data></node>
    <edge id="e" source="0" target="1"/>
    <edge id="e" source="1" target="0"><data key="c">20</data></edge>
    <edge source="1" target="2"/>
  </graph>
</graphml>"""


def test_graphml_is_found_beside_the_scenario_and_read_whole(tmp_path):
    (tmp_path / "net.graphml").write_text(GRAPHML, encoding="utf-8")
    (tmp_path / "s.yaml").write_text("topology: {file: net.graphml}\nstudy: {kind: timeline, horizon: 1h}")
    built = netfate.Scenario(tmp_path / "s.yaml").network
    assert built.names == ("Köln", "Hub#1", "Hub#2")
    assert built.cost.tolist() == [10, 20, 10]
    assert built.length[:2] == pytest.approx([111.195] * 2, rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('target="2"', 'target="9"', "no node has that id"),
        ('id="2"', 'id="1"', "two nodes"),
        ("</graph>", "", ":15: this is not valid XML"),
        (">20<", ">x<", "not valid GraphML"),
        (">20<", ">0<", "more than 0"),
        ('"y">1<', '"y">300<', "not on the globe"),
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a "b">]><graphml ', "DOCTYPE"),
    ],
)
def test_bad_graphml_is_refused(tmp_path, old, new, message):
    (tmp_path / "net.graphml").write_text(GRAPHML.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"net.graphml.*{message}"):
        run("{}", topology={"file": tmp_path / "net.graphml"})
