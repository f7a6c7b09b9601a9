"""The files of drawing, lab and planning tools are recognised and read however they were saved, or clearly refused."""

import json
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from tool_files import TOOL_FILES, edge, model, mxfile, packed, shape
from topology_files import LINKS, NODES, read

import netfate
from helpers import damaged
from netfate.cli.inspection import inspect_files
from netfate.files.yaml import EMPTY_VALUE, parse_yaml

SHARED_SUFFIXES = {
    "gexf": "xml",
    "drawio": "xml",
    "svg": "xml",
    "n2p": "xml",
    "gns3": "json",
    "mn": "json",
    "yml": "yaml",
}


def assert_is_the_network(network):
    assert network.names == tuple(NODES)
    assert sorted(sorted(network.names[end] for end in ends) for ends in network.ends) == sorted(map(sorted, LINKS))


@pytest.mark.parametrize("name", TOOL_FILES)
def test_each_format_however_it_was_saved(name, tmp_path):
    text = TOOL_FILES[name]
    forms = [text.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    for raw in (*forms, text.replace("\n", "\r\n"), text.replace("\n", "\r"), "\n\n" + text + "\n \n"):
        assert_is_the_network(read(tmp_path, name.upper(), raw))


@pytest.mark.parametrize("name", ["a.gns3", "a.mn", "netlab.yml", "netgraph.yml"])
def test_keys_in_capitals(name, tmp_path):
    text = re.sub(r'\b(?!site|red|edge)[a-z_.]{3,}(?="?:)', lambda key: key[0].upper(), TOOL_FILES[name])
    assert_is_the_network(read(tmp_path, name, text))


@pytest.mark.parametrize("name", TOOL_FILES)
def test_inspect_knows_a_format_by_its_content_and_takes_it_for_no_scenario(name, tmp_path, capsys):
    path = tmp_path / f"net.{SHARED_SUFFIXES.get(name.rpartition('.')[2], 'xml')}"
    path.write_text(TOOL_FILES[name] + "components: {}\n" * name.endswith("yml"), encoding="utf-8")
    inspect_files([path], {}, False, False, None, None)
    assert "4 nodes in 1 part" in (printed := capsys.readouterr().out) and "5 links" in printed


def test_inspect_still_takes_a_scenario_with_a_misplaced_key_for_one(tmp_path):
    (tmp_path / "s.yaml").write_text("links: [a--b]\nstudy: {kind: timeline, horizon: 1h}")
    with pytest.raises(netfate.InputError, match=r"topology|links: .*key"):
        inspect_files([tmp_path / "s.yaml"], {}, False, False, None, None)


def test_only_an_option_that_the_format_cannot_use_gets_a_warning(tmp_path):
    used = read(tmp_path, "a.n2p", TOOL_FILES["a.n2p"], sheet="IP", directed=True)
    unused = read(tmp_path, "a.mn", TOOL_FILES["a.mn"], sheet="IP", directed=True)
    assert [sum("is ignored" in text for text in network.warnings) for network in (used, unused)] == [0, 2]


ALIAS_CHAIN = "vars:\n- &a0 {}\n" + "".join(f"- &a{n + 1} {{k: *a{n}}}\n" for n in range(200)) + "links: *a200"
GROUP_CHAIN = [shape(f"g{n + 1}", "g", parent=f"g{n}") for n in range(200)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gexf", "<gexf>" + "<nodes><node>" * 500, "nested"),
        ("a.n2p", '<!DOCTYPE n [<!ENTITY a "b">]><network>&a;</network>', "entities"),
        ("a.drawio", mxfile(p=packed('<!DOCTYPE n [<!ENTITY a "b">]><mxGraphModel/>')), "entities"),
        ("a.drawio", mxfile(p=packed("<mxGraphModel>" + "<a>" * 500)), "nested"),
        ("a.drawio", mxfile(p=packed(model())[:-12]), "damaged or cut off"),
        ("a.drawio", model(*GROUP_CHAIN, edge("e", "g1", "g200")), "nested"),
        ("a.drawio", model(shape("a", parent="b"), shape("b", parent="a"), edge("e", "a", "b")), "contains itself"),
        ("a.svg", "<svg/>", "holds no diagram"),
        ("a.png", b"\x89PNG\r\n\x1a\n\0", "save it as a .drawio"),
        ("a.gns3", '{"topology": ' + "[" * 100_000, "nested"),
        ("a.yml", ALIAS_CHAIN, "nested"),
        ("a.yml", f"x: &x {'a' * 200_000}\ny: &y [{'*x,' * 120}]\nnodes: [{'*y,' * 120}]", "aliases expand"),
        ("a.yml", "links:\n- " + "members." * 120 + "a: 1", "nested"),
        ("a.yml", "name: x", "no topology"),
        ("a.yml", "network: {nodes: {'a[1-99999999]': {}}}", "past the limit"),
        ("a.yml", "network: {nodes: {'a[1-999][1-999][1-999]': {}}}", "past the limit"),
        ("a.yml", "network: {nodes: {a: {count: 99999999}}}", "past the limit"),
        ("a.yml", "network: {nodes: {a: {count: 3000}}, links: [{source: a, target: a}]}", "past the limit"),
        ("a.yml", "network: {nodes: {a: {template: '{n:999999999}'}}}", "other than"),
        ("a.yml", "blueprints: {b: {nodes: {x: {blueprint: b}}}}\nnetwork: {nodes: {a: {blueprint: b}}}", "itself"),
        ("a.yml", f"network: {{nodes: {{{'a' * 80}: {{}}}}, links: [{{source: (a+)+b, target: a}}]}}", "matches no"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_malformed_or_oversized_file_is_refused(name, text, message, tmp_path):
    with pytest.raises(netfate.InputError, match=f"{name}.*{message}"):
        read(tmp_path, name, text)


def test_the_limit_on_unpacking_holds_for_all_pages_together(tmp_path, monkeypatch):
    monkeypatch.setattr("netfate.network.readers.drawio.pages.MAX_UNPACKED", 1000)
    page = packed(model(shape("a", "a" * 300)))
    with pytest.raises(netfate.InputError, match="no line"):
        read(tmp_path, "a.drawio", mxfile(p=page))
    with pytest.raises(netfate.InputError, match="unpacks to more"):
        read(tmp_path, "a.drawio", mxfile(p=page, q=page))


def assert_is_read_or_refused(folder, name, text):
    try:
        assert read(folder, name, text).node_count
    except netfate.InputError as error:
        assert name in str(error)


@given(st.lists(damaged(TOOL_FILES), min_size=10, max_size=10))
def test_damaged_text_gives_a_network_or_an_error_that_names_the_file(tmp_path_factory, files):
    for name, text in files:
        assert_is_read_or_refused(tmp_path_factory.getbasetemp(), name, text)


WRONG_VALUES = [
    None,
    True,
    -1,
    0,
    1e308,
    10**400,
    "",
    "b",
    "(",
    "[2-1]",
    "$x",
    "nan",
    [],
    [[]],
    [None],
    {},
    {"b": {"c": []}},
]
WRONG_TEXTS = ["", "0", "1", "-1", "1e999", "1e308", "NaN", "n0", "e0", "site", "g", "group", "text", "shape=waypoint"]


def with_a_wrong_value(name, rng):
    """Return a file that is still well-formed, but has a wrong value, or lacks one."""
    text = TOOL_FILES[name]
    if text.startswith("<"):
        pair = rng.choice(list(re.finditer(r'\w+="[^"]*"', text)))
        wrong = rng.choice(["", *(f'{pair[0].partition("=")[0]}="{value}"' for value in WRONG_TEXTS)])
        return text[: pair.start()] + wrong + text[pair.end() :]
    places = [(holder := [json.loads(PARSED[name])], 0)]
    for parent, key in places:
        if isinstance(value := parent[key], dict | list):
            places += [(value, inner) for inner in (value if isinstance(value, dict) else range(len(value)))]
    parent, key = rng.choice(places)
    parent[key] = rng.choice(WRONG_VALUES)
    return json.dumps(holder[0])


PARSED = {
    name: json.dumps(parse_yaml(text, name)[0], default={EMPTY_VALUE: None}.get)
    for name, text in TOOL_FILES.items()
    if not text.startswith("<")
}


@pytest.mark.parametrize("name", TOOL_FILES)
def test_a_wrong_value_gives_a_network_or_an_error_that_names_the_file(name, tmp_path):
    rng = random.Random(1)
    for _ in range(60):
        assert_is_read_or_refused(tmp_path, name, with_a_wrong_value(name, rng))
