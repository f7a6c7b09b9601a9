"""What is a node and what is a link in draw.io, yEd and GEXF."""

import networkx
import pytest
from tool_files import edge, model, mxfile, shape, yed, yed_edge, yed_group, yed_node
from topology_files import read

from netfate import InputError


def said(network):
    return " ".join(network.notes + network.warnings)


def test_drawio_keeps_only_what_attached_edges_join(tmp_path):
    network = read(
        tmp_path,
        "a.drawio",
        model(
            shape("site", "Bonn", "swimlane", geometry='x="100" y="200"'),
            shape("a", "<div>core&amp;</div><div><b>r</b>1&nbsp;</div>", "html=1;shape=mxgraph.cisco.router", "site"),
            '<object id="b" label="%host%" placeholders="1" host="r2" mttf="1y">'
            '<mxCell vertex="1" parent="site"/></object>',
            shape("pair", style="group"),
            shape("c", style="shape=switch", parent="pair"),
            shape("caption", "s1", "text", "pair"),
            shape("d", "s2"),
            shape("port", "Gi0/1", parent="d"),
            shape("bend", style="shape=waypoint"),
            shape("spare", "r9"),
            shape("note", "new!", "shape=note"),
            shape("key", "Legend", "swimlane"),
            shape("k1", "router", parent="key"),
            shape("k2", "switch", parent="key"),
            '<mxCell id="plan" parent="0" visible="0"/>',
            '<UserObject id="e1" label="10G" length_km="7">'
            '<mxCell edge="1" parent="1" source="a" target="b"/></UserObject>',
            shape("end", "xe-0", "edgeLabel", "e1", 'x="-0.8" relative="1"'),
            edge("e2", "b", "caption"),
            edge("e3", "pair", "port"),
            edge("e4", "bend", "d"),
            edge("e5", "bend", "a"),
            edge("loose", "a", None),
            edge("remark", "note", "a"),
            edge("vague", "d", "site"),
            edge("sample", "k1", "k2"),
            edge("planned", "b", "d", parent="plan"),
        ),
    )
    assert network.link_names == ("core& r1--r2", "r2--s1", "s1--s2", "core& r1--s2") and network.node_count == 4
    assert network.node_attributes["group"].tolist() == ["Bonn", "Bonn", None, None]
    assert network.node_attributes["type"][0] == "router" and network.node_attributes["mttf"][1] == "1y"
    assert network.position[0].tolist() == [130, -240] and network.length[0] == 7
    links = network.link_attributes
    assert (links["label"][0], links["from_port"][0], links["to_port"][2]) == ("10G", "xe-0", "Gi0/1")
    for words in ("1 line with an end", "1 edge to a text", "whole group: Bonn", "1 hidden cell", "without a link: r9"):
        assert words in " ".join(network.warnings)
    assert "4 cells of a legend" in said(network)


def test_drawio_needs_a_choice_between_pages_with_edges(tmp_path):
    cells = shape("a", "a"), shape("b", "b"), edge("e", "a", "b")
    text = mxfile(cover=model(), today=model(*cells), plan=model(*cells, edge("f", "a", "b")))
    with pytest.raises(InputError, match=r"today \(1 edge\), plan \(2 edges\).*sheet"):
        read(tmp_path, "a.drawio", text)
    assert [read(tmp_path, "a.drawio", text, sheet=sheet).link_count for sheet in ("today", "plan", "3")] == [1, 2, 2]
    with pytest.raises(InputError, match="Did you mean plan"):
        read(tmp_path, "a.drawio", text, sheet="plans")


def drawing(name, edges):
    """Return a drawing with edges such as `a-b`, `a>b`, `a<b` and, with two arrowheads, `a=b`."""
    heads = [["classic" if sign in signs else "none" for signs in ("<=", ">=")] for _, sign, _ in edges]
    rows = [(a, b, *pair) for (a, _, b), pair in zip(edges, heads, strict=True)]
    if name == "a.graphml":
        return yed(*map(yed_node, "abc"), *(yed_edge(*row) for row in rows))
    drawn = (edge(n + 2, a, b, f"startArrow={start};endArrow={end}") for n, (a, b, start, end) in enumerate(rows))
    return model(*(shape(node, node) for node in "abc"), *drawn)


@pytest.mark.parametrize("name", ["a.graphml", "a.drawio"])
@pytest.mark.parametrize(
    ("edges", "by_default", "if_directed"),
    [
        ("a-b b-a b-c", 3, 2),
        ("a=b b=a b>c", 3, 2),
        ("a>b b<a b>c", 3, 3),
        ("a>b b>a b>c b<c", 2, 2),
        ("a>b b>a b>c", None, 2),
        ("a>b a<b b-c c-b", None, 3),
    ],
)
def test_opposite_edges_of_a_drawing(name, edges, by_default, if_directed, tmp_path):
    text, total = drawing(name, edges.split()), len(edges.split())
    assert read(tmp_path, name, text, directed=True).link_count == if_directed
    assert read(tmp_path, name, text, directed=False).link_count == total
    if by_default:
        assert read(tmp_path, name, text).link_count == by_default
    else:
        with pytest.raises(
            InputError, match=f"a and b.* {if_directed} links: set directed: true.* {total}: set directed: f"
        ):
            read(tmp_path, name, text)


def test_the_groups_and_folders_of_yed_are_no_nodes(tmp_path):
    rack = yed_group("rack", "Rack", yed_node("a"), "folder")
    groups = yed_group("site", "Site", rack + yed_node("b") + yed_edge("a", "b")), yed_group("empty", "Empty", "")
    network = read(tmp_path, "a.graphml", yed(*groups, yed_node("c"), yed_edge("c", "rack"), yed_edge("c", "site")))
    assert network.names == ("a", "b", "c") and network.link_names == ("a--b", "c--a")
    assert network.node_attributes["group"].tolist() == ["Rack", "Site", None]
    assert "1 edge with an end at a whole group: Site" in network.warnings[0] and "3 groups" in said(network)


@pytest.mark.parametrize("version", ["1.1draft", "1.2draft"])
@pytest.mark.parametrize("is_directed", [False, True])
def test_gexf_as_networkx_writes_it(version, is_directed, tmp_path):
    graph = networkx.MultiGraph(networkx.gnm_random_graph(12, 30, seed=1))
    graph.add_edge(*next(iter(graph.edges())))
    for number, (_, _, data) in enumerate(graph.edges(data=True), 1):
        data.update(length_km=number / 2, weight=number)
    for node, data in graph.nodes(data=True):
        data.update(server=node < 3, tier=node % 2, viz={"position": {"x": node, "y": -node, "z": 0}})
    written = graph.to_directed() if is_directed else graph
    network = read(tmp_path, "a.gexf", "\n".join(networkx.generate_gexf(written, version=version)))
    found = zip(map(sorted, network.ends.tolist()), network.length, network.cost, strict=True)
    assert sorted(found) == sorted(
        (sorted(ends), data["length_km"], data["weight"]) for *ends, data in graph.edges.data()
    )
    assert network.is_server.sum() == 3 and network.node_attributes["tier"].tolist() == [0, 1] * 6
    assert network.position[5].tolist() == [5, -5]


GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed">
<attributes class="edge"><attribute id="c" title="cost" type="long"><default>4</default></attribute>
<attribute id="r" title="srlg" type="liststring"/></attributes>
<nodes><node id="g" label="North"><nodes><node id="a"/></nodes></node><node id="h" label="South"/>
<node id="b" pid="h"/><node id="c"><parents><parent for="h"/></parents></node></nodes>
<edges><edge source="a" target="b"><attvalues><attvalue for="r" value="[x, y]"/></attvalues></edge>
<edge source="b" target="a"/><edge source="b" target="c" type="mutual"/>
<edge source="c" target="b" type="undirected" start="2020"><attvalues><attvalue for="c" value="9"/></attvalues></edge>
</edges></graph></gexf>"""


def test_gexf_with_defaults_a_hierarchy_and_mixed_edges(tmp_path):
    network = read(tmp_path, "a.gexf", GEXF)
    assert network.names == ("a", "b", "c") and network.cost.tolist() == [4, 4, 9]
    assert network.node_attributes["group"].tolist() == ["North", "South", "South"]
    assert network.link_attributes["risk_group"][0] == "x; y" and "changes over time" in said(network)
    assert [read(tmp_path, "a.gexf", GEXF, directed=directed).link_count for directed in (True, False)] == [2, 4]
    linked = read(tmp_path, "a.gexf", GEXF.replace("</edges>", '<edge source="a" target="h"/></edges>'))
    assert "South" in linked.names and "Kept 1 group" in said(linked)
    with pytest.raises(InputError, match="edge 1 has the end 'z'"):
        read(tmp_path, "a.gexf", GEXF.replace('target="b"', 'target="z"'))
