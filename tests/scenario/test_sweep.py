"""A scenario in several variants."""

import networkx as nx
import pytest

import netfate
from helpers import parse

TEXT = """\
topology: {generate: ring}
failures: [{select: links, mttf: 10d, mttr: 1d}]
planes: {p: ospf, q: {kind: sdn}}
study: {kind: timeline, horizon: 20d}
runs: 3
sweep:
  topology.switches: [3, 5]
  planes.p: [{kind: ospf, hello: 1s}, rstp]
"""


def test_each_variant_is_the_scenario_with_its_keys_set_and_the_result_repeats():
    result = netfate.run(parse(TEXT))
    alone = netfate.run(netfate.Scenario(parse(TEXT), {"topology.switches": 5, "planes.p": "rstp"}))
    labels = {"topology.switches": 5, "planes.p": "rstp"}
    of_variant = [m for m in result.metrics if labels.items() <= m.labels.items()]
    assert [(m.name, m.labels, m.value) for m in of_variant] == [
        (m.name, labels | m.labels, m.value) for m in alone.metrics
    ]
    assert "sweep" not in alone.scenario
    assert result.metric("availability", plane="p", **{"topology.switches": 3, "planes.p": "{kind: ospf, hello: 1s}"})
    again = netfate.run(result.scenario)
    assert (again.metrics, again.scenario) == (result.metrics, result.scenario)
    assert "switches 5, p rstp" in result.to_html()


def test_swept_files_are_relative_to_the_scenario(tmp_path):
    for size in (3, 4):
        nx.write_graphml(nx.cycle_graph(size), tmp_path / f"{size}.graphml")
    (tmp_path / "s.yaml").write_text(
        "sweep: {topology.file: [3.graphml, 4.graphml]}\nstudy: {kind: migration, steps: 3, remove: random}"
    )
    result = netfate.run(tmp_path / "s.yaml")
    assert [m.value for m in result.metrics if m.name == "components" and m.labels["step"] == 3] == [3, 3]
    (tmp_path / "3.graphml").unlink()
    result.save(tmp_path / "out")
    assert "is not drawn" in netfate.Result.load(tmp_path / "out").to_html()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[3, 5]",
            "[3, 2]",
            r"s.yaml:7: topology.switches: this must be at least 3, not 2. \(With topology.switches=2",
        ),
        ("[3, 5]", "4", "s.yaml:7: sweep.topology.switches: list the values"),
        ("[3, 5]", "[3, 3]", "listed twice"),
        ("topology.switches", "topology.switchs", "s.yaml:7: topology.switchs: unknown key. Did you mean switches"),
        ("topology.switches", "planes.p.hello", "s.yaml:8: sweep.planes.p: this overlaps with planes.p.hello"),
        ("topology.switches", "failures[2].mttf", r"s.yaml:7: cannot set failures\[2\].mttf"),
    ],
)
def test_mistakes(tmp_path, old, new, message):
    (tmp_path / "s.yaml").write_text(TEXT.replace(old, new))
    with pytest.raises(netfate.InputError, match=message):
        netfate.Scenario(tmp_path / "s.yaml")


def test_a_trace_needs_one_variant():
    with pytest.raises(netfate.InputError, match="Choose one"):
        netfate.Scenario(parse(TEXT)).replay()


def test_runs_and_the_keys_of_a_plane_given_by_its_kind_can_be_swept():
    sweep = {"topology.switches": [3], "runs": [2, 3], "planes.p.bfd": [None, "1s"], "planes.q.bfd": ["2s"]}
    assert "runs 3, p bfd null, q bfd 2s" in netfate.run(parse(TEXT) | {"sweep": sweep}).to_html()
    with pytest.raises(netfate.InputError, match="no plane is named r"):
        netfate.Scenario(parse(TEXT), {"planes.r.bfd": "1s"})
