"""A malformed, damaged or oversized topology file gives a clear error."""

import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from topology_files import FILES, TABLE, read

import netfate
from helpers import damaged
from netfate.files import text as text_files
from netfate.network.readers.file import File

ALIAS_BOMB = "topology:\n  nodes: &a0 [x, x]\n" + "".join(f"  k{n}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.gml", "graph [ " + "a [ " * 5000, "nested"),
        ("a.dot", "graph " + "{" * 5000, "nested"),
        ("a.graphml", "<graphml>" + "<a>" * 5000, "nested"),
        ("a.json", '{"nodes": ' + "[" * 100_000, "nested"),
        ("a.yml", "topology: " + "[" * 5000, "nested"),
        ("a.yml", ALIAS_BOMB, "aliases expand"),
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
def test_a_malformed_or_oversized_file_is_refused(name, text, message, tmp_path):
    with pytest.raises(netfate.InputError, match=message):
        read(tmp_path, name, text)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "a.csv", "wb") as file:
        file.truncate(text_files.MAX_BYTES + 1)
    with pytest.raises(netfate.InputError, match="larger than the limit"):
        File(file=str(tmp_path / "a.csv")).read()


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("netfate.files.rows.MAX_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("sheet", " " * 2000)
    with pytest.raises(netfate.InputError, match="unpacks to more"):
        File(file=str(tmp_path / "a.xlsx")).read()


@given(st.lists(damaged(FILES | {"b.csv": TABLE}), min_size=10, max_size=10))
def test_a_damaged_file_gives_a_network_or_an_error_that_names_it(tmp_path_factory, files):
    for name, text in files:
        try:
            assert read(tmp_path_factory.getbasetemp(), name, text).node_count
        except netfate.InputError as error:
            assert name in str(error)
