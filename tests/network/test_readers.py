"""Every format of topology file gives the same network, however the file was saved."""

import json
import unicodedata

import numpy as np
import pytest
from pytest import approx
from topology_files import FILES, LINKS, NODES, read

import netfate
from helpers import netfate_command, parse
from netfate.network.weak_points import weak_points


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
    networks = {name: read(tmp_path, name, text) for name, text in FILES.items()}
    assert networks["a.txt"].demands == networks["a.xml"].demands == {(1, 3): 7.5}
    assert networks["a.gml"].length[0] == approx(71.47, abs=0.01) and np.isnan(networks["a.txt"].capacity).all()
    assert networks["1.weights.intra"].cost.tolist() == [2.5] * 5
    assert (networks["a.graph"].delay[0], networks["a.graph"].capacity[0], networks["a.graph"].warnings) == (
        500e-6,
        1e9,
        (),
    )
    assert (
        networks["a.dot"].is_server.tolist() == [0, 0, 0, 1]
        and networks["a.dot"].link_attributes["from_port"][0] == "swp1"
    )
    assert np.isnan(networks["a.csv"].delay).all() and "not known" in networks["a.csv"].warnings[0]
    assert read(tmp_path, "b.yml", FILES["a.clab.yml"], servers={"type": "linux"}).is_server.all()


def test_each_oddity_of_a_file_gets_one_warning(tmp_path):
    nodes = 'node [ id 0 label "x" Longitude 1 Latitude 2 ] node [ id 1 label "x" ] node [ id 2 label "y" ]'
    (tmp_path / "a.gml").write_text(f"graph [ {nodes} edge [ source 0 target 1 ] {'edge [ source 1 target 1 ] ' * 2} ]")
    warnings = json.loads(netfate_command("inspect", "--json", tmp_path / "a.gml").stdout)["warnings"]
    assert len(warnings) == 4
    assert all(warning.startswith("a.gml: ") and warning.count("a.gml") == 1 for warning in warnings)
    assert all(
        words in warning
        for words, warning in zip(("share a name", "2 links from", "for 2 nodes", "2 parts"), warnings, strict=True)
    )


def test_a_scenario_in_another_letter_case_and_code_page(tmp_path):
    clean = "topology: {links: [Köln--b]}\n"
    clean += "failures: [{select: links, lifetime: {law: gamma, shape: 2, mean: 9h}, mttr: 1h}]\n"
    clean += "planes: {p: ospf}\nstudy: {kind: timeline, horizon: 1d}\nruns: 3"
    typed = clean.upper().replace("KÖLN--B", "Köln--b").replace("P: ", "p: ")
    (tmp_path / "s.yaml").write_bytes(typed.replace("\n", "\r\n").encode("cp1252"))
    assert netfate.run(tmp_path / "s.yaml").metrics == netfate.run(parse(clean)).metrics
    assert "Windows-1252" in netfate.Scenario(tmp_path / "s.yaml").warnings[0]
