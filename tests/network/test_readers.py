"""Topology files: every format gives the same network, however it was saved, and garbage gives a clear error."""

import json
import unicodedata
import zipfile

import networkx
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import netfate
from helpers import assert_estimates, damaged, netfate_command, parse
from netfate.files import text as text_files
from netfate.network.export import exported
from netfate.network.readers.file import File
from netfate.network.weak_points import weak_points

# A triangle with one side doubled, and a spur.
LINKS = [("Köln", "b"), ("Köln", "b"), ("b", "c"), ("c", "Köln"), ("c", "d")]
NODES = ["Köln", "b", "c", "d"]
BOTH_WAYS = [ends for a, b in LINKS for ends in ((a, b), (b, a))]


def lines(form, rows):
    return "".join(form.format(*row, n=number) + "\n" for number, row in enumerate(rows))


def numbered(links):
    return [(NODES.index(a), NODES.index(b)) for a, b in links]


PLACED = [(name, 7.5 + number) for number, name in enumerate(NODES)]
FILES = {
    "a.gml": "# comment\ngraph [\n"
    + lines(' node [ id {n} label "{0}" Longitude {1} Latitude 50 ]', PLACED).replace("ö", "&#246;")
    + lines(" edge [ source {0} target {1} ]", numbered(LINKS))
    + "]",
    "a.graphml": '<?xml version="1.0" encoding="UTF-8"?>\n<graphml><graph edgedefault="undirected">\n'
    + lines('<node id="{0}"/>', PLACED)
    + lines('<edge id="e" source="{0}" target="{1}"/>', LINKS)
    + "</graph></graphml>",
    "a.txt": "?SNDlib native format\nNODES (\n"
    + lines(" {0} ( {1} 50.1 )", PLACED)
    + ")\nLINKS (\n"
    + lines(" L{n} ( {0} {1} ) 0.00 0 0 1 ( 1 2 )", LINKS)
    + ")\nDEMANDS (\n D ( b d ) 1 7.5 UNLIMITED\n)\nADMISSIBLE_PATHS (\n D (\n P ( L2 L4 )\n )\n)",
    "a.xml": '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>\n'
    + lines('<node id="{0}"><coordinates><x>{1}</x><y>50.1</y></coordinates></node>', PLACED)
    + "</nodes><links>"
    + lines('<link id="L{n}"><source>{0}</source><target>{1}</target></link>', LINKS)
    + "</links></networkStructure><demands><demand id='D'><source>b</source><target>d</target>"
    + "<demandValue>7.5</demandValue></demand></demands></network>",
    "1.weights.intra": lines("{0} {1} 2.5", BOTH_WAYS),
    "a.graph": "NODES 4\nlabel x y\n"
    + lines("{0} {1} 50", PLACED)
    + "\nEDGES 10\nlabel src dest weight bw delay\n"
    + lines("e{n} {0} {1} 10 1000000 500", numbered(BOTH_WAYS)),
    "a.dot": '/* lab */ graph "x" { rankdir=LR; node [shape=box]\n'
    '"Köln":"swp1" -- b:p1:n [color=red]; Köln:swp2 -- b -- c\n'
    "// spur\nsubgraph cluster { c -- {Köln; d} } d [function=host, label=<<b>x</b>>] }",
    "a.clab.yml": "name: x\ntopology:\n  nodes:\n"
    + lines("    {0}: {{kind: linux}}", PLACED)
    + "  links:\n    - endpoints: [{node: Köln, interface: e0}, {node: b, interface: e0}]\n"
    + lines('    - endpoints: ["{0}:e{n}", "{1}:e{n}"]', LINKS[1:]),
    "a.json": json.dumps(
        {"nodes": [{"name": own} for own in NODES], "links": [{"source": a, "target": b} for a, b in numbered(LINKS)]}
    ),
    "a.csv": "from,to\n" + lines("{0},{1}", LINKS),
    "a.tsv": "Our links\n\nA-End\t Z-End \n" + lines(" {0}\t{1} ", LINKS) + "\t\n",
}


def read(folder, name, content, **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return File(file=str(folder / name), **options).read()


def links_of(network):
    return sorted(sorted(network.names[end] for end in ends) for ends in network.ends)


@pytest.mark.parametrize("name", FILES)
def test_each_format_however_it_was_saved(name, tmp_path):
    text = FILES[name]
    forms = [text.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    for raw in (*forms, text.replace("\n", "\r\n"), "\n\n" + text + "\n \n", unicodedata.normalize("NFD", text)):
        if name == "a.dot" and isinstance(raw, str):
            raw = raw.replace("Ko\u0308ln", '"Ko\u0308ln"').replace('""', '"')
        network = read(tmp_path, name, raw)
        assert links_of(network) == sorted(map(sorted, LINKS)) and network.names == tuple(NODES)
    assert weak_points(network) == ([network.link_names.index("c--d")], [2])


def test_what_the_formats_carry(tmp_path):
    made = {name: read(tmp_path, name, text) for name, text in FILES.items()}
    assert made["a.txt"].demands == made["a.xml"].demands == {(1, 3): 7.5}
    assert made["a.gml"].length[0] == approx(71.47, abs=0.01) and np.isnan(made["a.txt"].capacity).all()
    assert made["1.weights.intra"].cost.tolist() == [2.5] * 5
    assert (made["a.graph"].delay[0], made["a.graph"].capacity[0], made["a.graph"].warnings) == (500e-6, 1e9, ())
    assert made["a.dot"].is_server.tolist() == [0, 0, 0, 1] and made["a.dot"].link_attributes["from_port"][0] == "swp1"
    assert np.isnan(made["a.csv"].delay).all() and "not known" in made["a.csv"].warnings[0]
    assert read(tmp_path, "b.yml", FILES["a.clab.yml"], servers={"type": "linux"}).is_server.all()


def test_equal_labels_self_loops_missing_places_and_parts_each_get_one_warning(tmp_path):
    nodes = 'node [ id 0 label "x" Longitude 1 Latitude 2 ] node [ id 1 label "x" ] node [ id 2 label "y" ]'
    (tmp_path / "a.gml").write_text(f"graph [ {nodes} edge [ source 0 target 1 ] {'edge [ source 1 target 1 ] ' * 2} ]")
    warnings = json.loads(netfate_command("inspect", "--json", tmp_path / "a.gml").stdout)["warnings"]
    assert len(warnings) == 4
    assert all(
        words in own
        for words, own in zip(("share a name", "2 links from", "for 2 nodes", "2 parts"), warnings, strict=True)
    )


TABLE = "Source;Target;Length (km);MTTF [days];mttr;SRLG\n"
TABLE += "a;b;1.234,5;90;4:30;duct 1|duct 2\nb;c;0,5;;;duct 1\nc;a;1.250;30,5;2 h;\n"


def test_a_spreadsheet_with_rates_groups_and_a_sheet_of_nodes(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Links, 2025"], [], ["Source", "Target", "Length (km)", "MTTF [days]", "mttr", "SRLG"]]
    for row in (
        *rows,
        ["a", "b", 1234.5, 90, "4:30", "duct 1|duct 2"],
        ["b", "c", 0.5, None, None, "duct 1"],
        ["c", "a", 1250, 30.5, "2 h"],
    ):
        book.active.append(row)
    for row in [book.create_sheet("Nodes"), ["Name", "Role", "Rack"], ["c", "Server", 7], ["a"], ["b"]][1:]:
        book["Nodes"].append(row)
    book.save(tmp_path / "a.xlsx")
    workbook, plain = File(file=str(tmp_path / "a.xlsx")).read(), read(tmp_path, "a.csv", TABLE)
    for network in (workbook, plain):
        assert network.length.tolist() == [1234.5, 0.5, 1250]
        assert [network.link_attributes[key].tolist() for key in ("mttf", "mttr")] == [
            ["90d", None, "732h"],
            ["270min", None, "2h"],
        ]
    assert workbook.is_server.tolist() == [1, 0, 0]
    scenario = parse("""
failures: [{select: links, mttf: 99h, mttr: 1h}]
risk_groups: [{each: risk_group, strikes: {law: exponential, mean: 999h}, mttr: 1h}]
service: {series: [a--b, b--c, c--a]}
study: {kind: availability}
""") | {"topology": {"file": tmp_path / "a.csv"}}
    truth = 2160 / 2164.5 * 0.99 * 732 / 734 * 0.999**2
    assert netfate.run(scenario).metric("availability").value == approx(truth)
    assert any("go before failures[0]" in own for own in netfate.Scenario(scenario).warnings)
    assert netfate.run(scenario | {"own_failures": False}).metric("availability").value == approx(0.99**3 * 0.999**2)
    timeline = netfate.Scenario(scenario | {"study": {"kind": "timeline", "horizon": "3y"}, "runs": 20})
    assert_estimates(netfate.run(timeline).metric("service_availability"), truth)
    once = netfate.run(timeline.to_dict() | {"runs": 1}).metric("service_downtime")
    assert netfate.run(timeline.replay()).metric("service_downtime").value == once.value


@pytest.mark.parametrize(
    ("text", "message", "options", "length"),
    [
        ("from,to,length\na,b,12", r"a.csv:2: length: 12 has no unit.*--unit", {"units": {"length": "m"}}, 0.012),
        ('from,to,length_km\na,b,"1,234"', "thousands or decimals.*--decimal", {"decimal": "comma"}, 1.234),
        ("from;to;length_km\na;b;1.234", "thousands or decimals", {"decimal": "comma"}, 1234),
        ("x,y,dist km\na,b,3", "no header.*x, y.*--column", {"columns": {"from": "X", "to": "y"}}, 3),
        (
            "from,to,length_km,length (m)\na,b,3,4",
            "may each be the length",
            {"columns": {"length": "length (m)"}},
            0.004,
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, message, options, length, tmp_path):
    with pytest.raises(netfate.InputError, match=message):
        read(tmp_path, "a.csv", text)
    assert read(tmp_path, "a.csv", text, **options).length[0] == length


def test_a_table_that_lists_both_directions(tmp_path):
    text = "from,to\n" + lines("{0},{1}", BOTH_WAYS)
    assert "--directed" in read(tmp_path, "a.csv", text).warnings[0]
    assert read(tmp_path, "a.csv", text, directed=True).link_count == 5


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
    for path, text in exported(network, tmp_path / f"a.{suffix}").items():
        path.write_text(text, encoding="utf-8", newline="")
        assert "\n=" not in text and ",=" not in text
    nodes = {"node_file": str(tmp_path / "a-nodes.csv")} if suffix == "csv" else {}
    again = File(file=str(tmp_path / f"a.{suffix}"), **nodes).read()
    assert networkx.utils.graphs_equal(*(without_labels(own) for own in (network, again)))
    scenario = {"topology": {"file": tmp_path / f"a.{suffix}", **nodes}, "study": "availability", "own_failures": False}
    result = netfate.run(scenario | {"failures": [{"select": names, "probability": 0.5}], "service": {"series": names}})
    assert result.metric("availability").value == 0.5**5 and "<script>" not in result.to_html()


def without_labels(network):
    graph = network.to_networkx()
    for data in graph.nodes.values():
        data.pop("label", None)
    return graph


def test_inspect_draws_and_exports_and_overwrites_nothing(tmp_path):
    (tmp_path / "a.dot").write_text(FILES["a.dot"], encoding="utf-8")
    said = netfate_command("inspect", "a.dot", "--draw", "a.png", "--export", "b.csv", cwd=tmp_path).stdout
    assert "bridges: c--d" in said and "single points of failure: c" in said
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "b.csv").write_text("mine")
    assert "already here" in netfate_command("inspect", "a.dot", "--export", "b.csv", cwd=tmp_path, status=2).stderr


BOMB = "topology:\n  nodes: &a0 [x, x]\n" + "".join(f"  k{n}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gml", "graph [ " + "a [ " * 5000, "nested"),
        ("a.dot", "graph " + "{" * 5000, "nested"),
        ("a.graphml", "<graphml>" + "<a>" * 5000, "nested"),
        ("a.json", '{"nodes": ' + "[" * 100_000, "nested"),
        ("a.yml", "topology: " + "[" * 5000, "nested"),
        ("a.yml", BOMB, "aliases expand"),
        ("a.yml", "topology: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("a.xml", '<!DOCTYPE n [<!ENTITY a SYSTEM "other.txt">]><network><networkStructure>&a;', "entities"),
        (
            "a.dot",
            "graph { {" + " ".join(map(str, range(4000))) + "} -- {" + " ".join(map(str, range(4000))) + "} }",
            "limit",
        ),
        ("a.csv", "from,to\na,b,c", "a.csv:2: this row has more cells"),
        ("a.graph", FILES["a.graph"][:-23], "cut off"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(name, text, message, tmp_path):
    with pytest.raises(netfate.InputError, match=message):
        read(tmp_path, name, text)


def test_a_file_or_a_workbook_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    with open(tmp_path / "a.csv", "wb") as file:
        file.truncate(text_files.MOST_BYTES + 1)
    with pytest.raises(netfate.InputError, match="larger than the limit"):
        File(file=str(tmp_path / "a.csv")).read()
    monkeypatch.setattr("netfate.files.rows.MOST_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("sheet", " " * 2000)
    with pytest.raises(netfate.InputError, match="unpacks to more"):
        File(file=str(tmp_path / "a.xlsx")).read()


def test_a_scenario_in_another_letter_case_and_code_page(tmp_path):
    clean = "topology: {links: [Köln--b]}\n"
    clean += "failures: [{select: links, lifetime: {law: gamma, shape: 2, mean: 9h}, mttr: 1h}]\n"
    clean += "planes: {p: ospf}\nstudy: {kind: timeline, horizon: 1d}\nruns: 3"
    typed = clean.upper().replace("KÖLN--B", "Köln--b").replace("P: ", "p: ")
    (tmp_path / "s.yaml").write_bytes(typed.replace("\n", "\r\n").encode("cp1252"))
    assert netfate.run(tmp_path / "s.yaml").metrics == netfate.run(parse(clean)).metrics
    assert "Windows-1252" in netfate.Scenario(tmp_path / "s.yaml").warnings[0]


@given(st.lists(damaged(FILES | {"b.csv": TABLE}), min_size=10, max_size=10))
def test_a_damaged_file_gives_a_network_or_an_error_that_names_it(tmp_path_factory, files):
    for name, text in files:
        try:
            assert read(tmp_path_factory.getbasetemp(), name, text).node_count
        except netfate.InputError as error:
            assert name in str(error)


def test_percentages_and_miles_in_a_header(tmp_path):
    network = read(tmp_path, "a.csv", "from,to,Failure probability (%),Length (mi)\na,b,0.5,10")
    assert (network.link_attributes["probability"][0], network.length[0]) == (0.005, 16.09344)
