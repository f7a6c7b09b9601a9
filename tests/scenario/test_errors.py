"""Bad input is refused with the file, the line, the key and what to do."""

# ruff: noqa: E501

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import ROOT, parse
from netfate import InputError, Scenario
from netfate.units import DURATION

BASE = {
    "topology": "{servers: [h1], links: [Berlin--Leipzig, Leipzig--Jena, h1--Jena]}",
    "study": "{kind: timeline, horizon: 1y}",
}
CASES = """
failures: [{select: links, mttf: 1996}] | failures[0].mttf: 1996 has no unit. Write 1996h for hours, or 1996s for seconds.
failures: [{select: links, mttf: 5m}] | failures[0].mttf: m is not a unit of duration
failures: [{select: links, mttf: -5h}] | negative
failures: [{select: links, mttf: 0}] | failures[0].mttf: this must be at least 1us
failures: [{select: links, mtf: 5h}] | failures[0].mtf: unknown key. Did you mean mttf?
failure: [] | failure: unknown key. Did you mean failures?
failures: {select: links} | failures: expected a list
failures: [{mttf: 5h}] | failures[0].select: this key is missing
failures: [{select: links}] | give mttf, lifetime or probability
failures: [{select: links, mttf: 5h, lifetime: 4h}] | mttf and lifetime contradict
failures: [{select: links, mttf: 5h, mttr: 1h, repair: none}] | mttr and repair contradict
failures: [{select: links, probability: 0.1, mttr: 1h}] | probability and mttr contradict
failures: [{select: links, probability: 10}] | Write 10% for a percentage
failures: [{select: link, mttf: 5h}] | Did you mean links?
failures: [{select: controllers, mttf: 5h}] | failures[0].select: controllers matches nothing
failures: [{select: {kind: swich}, mttf: 5h}] | failures[0].select.kind: swich matches nothing: no element has that kind. Did you mean switch?
failures: [{select: {tier: edge}, mttf: 5h}] | no element has the attribute tier
failures: [{select: [Berlin, Jenna], mttf: 5h}] | failures[0].select[1]: no element is named Jenna. Did you mean Jena?
failures: [{select: links, lifetime: {law: weibul, shape: 2}}] | lifetime.law: weibul is not known. Did you mean weibull?
failures: [{select: links, lifetime: {law: weibull, shape: 2, mean: 1h, scale: 1h}}] | mean and scale contradict
failures: [{select: links, lifetime: {law: weibull, shape: 0, mean: 1h}}] | lifetime.shape: this must be
failures: [{select: links, lifetime: {law: pareto, shape: 1, mean: 1h}}] | has no mean
failures: [{select: links, lifetime: {law: uniform, min: 2h, max: 1h}}] | max must be more than min
failures: [{select: links, mttf: 1h, mttr: 1h, crew: fibre}] | no crew is named fibre
crews: 2 | no repair needs a crew
crews: 0 | crews: this must be at least 1
risk_groups: [{name: Berlin, members: links, strikes: 1y}] | the name Berlin is already taken
risk_groups: [{strikes: 1y}] | members is missing
risk_groups: [{members: [Berlin, Jena], strikes: 1y, hit: {Berlin: 0.5}}] | Jena has no chance here
risk_groups: [{strikes: 1y, one_of: [{members: Jena, probability: 0.5}]}] | must add up to 1
risk_groups: [{strikes: 1y, members: {disc: {centre: Jena, radius: 5}}}] | members.disc.radius: 5 has no unit
risk_groups: [{strikes: 1y, members: {disc: {centre: Jena, radius: 5km}}}] | needs nodes with coordinates
events: [{at: 1s, fail: Berlim}] | events[0].fail: no element is named Berlim. Did you mean Berlin?
events: [{at: 1s, fail: Berlin--Jena}] | no link joins Berlin and Jena. Berlin has: Berlin--Leipzig.
events: [{at: 1s, repair: Berlin}] | no earlier event has failed Berlin
events: [{at: 2s, fail: Jena}, {at: 1s, fail: Jena}] | events[0].fail: an earlier event has already failed Jena
events: [{at: 1s, fail: Jena, repair: Jena}] | fail and repair contradict
events: [{at: 1s, fail: Jena, silent: yes}] | expected true or false
maintenance: [{select: Jena, at: 1d, duration: 2h, every: 1h}] | never closes
flows: [[Berlin, Berlin]] | flows[0]: both ends are Berlin
flows: [[Berlin, Jena], [Jena, Berlin]] | listed twice
flows: [[Berlin, Jana]] | Did you mean Jena?
flows: demands | without demands
flows: {sample: 5} | only 0 pairs
service: {at_least: 3, of: [Jena, Berlin]} | of lists only 2
service: {series: [Jena, {parallel: [Bern]}]} | service.series[1].parallel[0]: no element is named Bern
service: {connected: [Jena, h1--Jena]} | Only nodes are connected
components: {a: {needs: [b]}, b: {needs: [a]}} | in a circle
components: {Jena: {}} | names both a switch and a component
planes: {p: {kind: ospg}} | planes.p.kind: ospg is not known. Did you mean ospf?
planes: {p: {kind: ideal, delay: 1s}} | planes.p.delay: unknown key
planes: {p: {kind: ospf, hello: 10s, dead: 5s}} | dead must be longer than hello
planes: {p: {kind: sdn, controllers: {c1: Berlim}}} | planes.p.controllers.c1: no node is named Berlim
planes: {} | cannot be empty
planes: {p: {kind: ospf, bfd: 0}} | planes.p.bfd: this must be at least 1us
runs: 0 | runs: this must be at least 1
runs: true | expected a whole number
failures: [{select: links, mttf: 1y, mttr: }] | failures[0].mttr: this key has no value
failures: [{select: routers, mttf: 1y}] | one of: links, switches
failures: [{select: links, mttf: {law: weibull}}] | write lifetime or repair
planes: {kind: ospf} | give each plane a name
service: [Jena, Berlin] | say how these combine
horizon: 1y | It belongs under study
seed: | this key has no value
start: stedy | Did you mean steady?
format: 2 | reads format 1
study: {kind: timeline} | study.horizon: this key is missing
study: {kind: timeline, horizon: 1y, period: 30d} | needs a target
study: {kind: timeline, horizon: 1d, period: 30d, target: 0.9} | whole periods
study: {kind: timeline, horizon: 5000y} | limit
topology: {generate: fat-tree, ports: 5} | even number
topology: {generate: dcell, ports: 48, levels: 4} | limit
topology: {generate: fat-tree, ports: 4, catalog: x} | generate and catalog contradict
topology: {catalog: germany50} | Did you mean sndlib/germany50?
topology: {catalogue: germany50} | Did you mean catalog?
topology: {file: absent.graphml} | absent.graphml: cannot be read
topology: {links: [a-b]} | topology.links[0]: 'a-b' is not a pair
topology: {links: [{ends: a--b, dealy: 1ms}]} | Did you mean delay?
topology: {servers: [a], switches: [a]} | already listed under switches
topology: {links: [a--b], route_by: length} | length is not known for 1 link
topology: {links: [{ends: a--b, name: x}, {ends: b--c, name: x}]} | x names both a link and a link
"""


def refusal(tmp_path, text, **overrides):
    path = tmp_path / "case.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(InputError) as caught:
        Scenario(path, overrides)
    return str(caught.value).removeprefix(str(path))


def with_base(*lines):
    given = {line.split(":")[0] for line in lines}
    return "\n".join(["# a comment", *lines, *(f"{key}: {value}" for key, value in BASE.items() if key not in given)])


@pytest.mark.parametrize("case", CASES.strip().splitlines())
def test_refusals(tmp_path, case):
    line, expected = case.split(" | ")
    message = refusal(tmp_path, with_base(line))
    assert message.startswith(":2: ")
    assert expected in message


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            ["failures:", "  - select: links", "    mttf: 5h", "  - select: nodes", "    mttf: 7"],
            ":6: failures[1].mttf",
        ),
        (["start: steady", "failures: [{select: links, mttf: 1h}]"], ":3: failures[0]: this has no steady state"),
        (["start: steady", "crews: 1", "failures: [{select: links, mttf: 1h, mttr: 1h}]"], ":2: start: the queue"),
        (["failures: [{select: links, mttf: 1ms, mttr: 1ms}]"], ":4: study.horizon: one run would have about"),
        (["topology: {generate: fat-tree, ports: 32}"], ": flows: 33,550,336 flows are more than the limit"),
        (["runs: 1", "runs: 2"], ':3: found duplicate key "runs"'),
        (["failures:", "\t- select: links"], ":3: this is not valid YAML"),
        (["title: !!python/object/apply:os.getcwd []"], ":2: this is not valid YAML"),
        (["events: &e [*e]"], ": it is nested too deeply"),
        (["a0: &a0 x", *(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]" for n in range(1, 11))], ": its aliases expand"),
    ],
)
def test_places(tmp_path, lines, expected):
    assert refusal(tmp_path, with_base(*lines)).startswith(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("topology: {links: [Berlin--Bonn, Bonn--Ulm, Ulm--berlin], switches: [Berlin]}", "If you meant Berlin"),
        ("topology: {links: [s1--s2], gateways: [S1]}", "The smallest is: S1"),
        ("risk_groups: [{members: links, strikes: 5y}]", "means exactly 5y"),
        ("failures: [{select: links, mttf: 1y, mttr: 1h}, {select: h1--Jena, mttf: 9d}]", "stay down"),
        ("failures: [{select: Jena, mttf: 1y}, {select: [links, nodes], mttf: 9d}]", "failures[0] has no effect"),
        ("failures: [{select: links, mttf: 1y, mttr: 1h}]\ncrews: 1\nstart: steady\nwarmup: 1s", "may not be steady"),
        ("events: [{at: 2y, fail: Jena}]\nplanes: {p: {kind: ospf, bfd: off}}", "The run ends before"),
    ],
)
def test_what_is_allowed_but_probably_not_meant_gets_a_warning(text, words):
    assert any(words in warning for warning in Scenario(parse(with_base(text))).warnings)


def test_files_that_are_not_scenarios(tmp_path):
    assert "not a scenario" in refusal(tmp_path, "")
    assert refusal(tmp_path, with_base("title: Köln").encode() + b"\xff").endswith("Save it as UTF-8.")


def test_an_override_is_not_blamed_on_a_line(tmp_path):
    assert refusal(tmp_path, with_base(), **{"study.horizon": 5}).startswith(" (as overridden): study.horizon: 5 has")
    assert "only a list of 3" in refusal(tmp_path, with_base(), **{"topology.links[3]": "a--b"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_stay_as_typed(tmp_path, encoding):
    text = with_base("topology: {switches: [Köln, 007, 12, 1_1, no, 2024-01-01], links: [007--12]}").replace(
        "\n", "\r\n"
    )
    (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
    assert Scenario(tmp_path / "s.yaml").network.names == ("Köln", "007", "12", "1_1", "no", "2024-01-01")


def test_durations():
    spellings = ["12 hours", "12H", "720min", "0.5d", "4.32e4s", "43200000ms"]
    assert {DURATION.parse(text) for text in spellings} == {43200}
    assert (DURATION.parse("1y"), DURATION.parse(0), DURATION.parse("5µs")) == (365 * 86400, 0, 5e-6)


@given(st.floats(0, 1e20))
def test_a_written_duration_reads_back_exactly(seconds):
    assert DURATION.parse(DURATION.write(seconds)) == seconds


def spots(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from spots(value[key])


@settings(max_examples=200)
@given(st.sampled_from(["data-centre", "disasters", "ring"]), st.data())
def test_any_one_wrong_value_gives_a_clear_error_or_a_scenario(name, data):
    scenario = parse((ROOT / "scenarios" / f"{name}.yaml").read_text())
    holder, key = data.draw(st.sampled_from(list(spots(scenario))))
    odd = [None, True, -1, 0, 1.5, 10**30, float("nan"), "", "x", "1e999s", "1us", [], [[]], [None], {}, {1: {}}, b"x"]
    holder[key] = data.draw(st.sampled_from(odd))
    try:
        again = Scenario(scenario).to_dict()
    except InputError as error:
        assert error.where
    else:
        assert Scenario(again).to_dict() == again
