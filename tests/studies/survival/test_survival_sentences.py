"""The sentences and warnings of a survival study, and of its sweeps, are true of its figures."""

import pytest
from survival_cases import FAT_TREE, survive

from netfate.report.lookup import named
from netfate.report.result import present

BCUBE = "{generate: bcube, ports: 4, levels: 1}"
SWITCHES, LINKS = (f"failures: [{{select: {name}, mttf: 3y}}]\n" for name in ("switches", "links"))
STRIKES = "strikes: {law: exponential, mean: 1y}"


def text_of(result):
    summary = present(result).summary
    return " ".join([summary.answer, *summary.decision, summary.basis])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "components: {psu: {part_of: switches}, fan: {part_of: servers}}\n"
            "failures: [{select: [links, components], mttf: 1y}]",
            ["/psu", "/fan"],
        ),
        (
            LINKS + f"risk_groups: [{{each: rack, {STRIKES}}}, {{name: feed, members: [core1], {STRIKES}}}]",
            ["rack", "feed"],
        ),
        ("failures: [{select: [links, core2], mttf: 1y}, {select: h3, mttf: 2y}]", ["core2", "h3"]),
        (LINKS + "planes: {p: {kind: sdn, controllers: {c9: core1}}}\nevents: [{at: 1s, fail: c9}]", ["c9"]),
    ],
    ids=["parts", "groups", "rules", "a controller"],
)
def test_what_fail_leaves_out_is_named(text, names):
    warnings = " ".join(survive(FAT_TREE, "fail: links", text).warnings)
    assert all(name in warnings for name in names)


def test_the_parts_of_what_fails_are_not_left_out():
    text = "components: {laser: {part_of: links}}\nfailures: [{select: components, mttf: 1y}]"
    assert not survive(FAT_TREE, "fail: links", text, runs=20).warnings


def test_a_strike_that_passes_the_fer():
    result = survive(BCUBE, "fer: [0.25]", f"risk_groups: [{{name: feed, members: switches, {STRIKES}}}]", runs=20)
    assert "With 100% down (8 of 8), no server is accessible in any run. One strike of feed can" in text_of(result)
    assert "100.0% at a FER of 0.25" in result.warnings[0] and "25%, really 100%" in result.to_html()


@pytest.mark.parametrize(
    ("study", "text", "sentence"),
    [
        ("fail: switches, fer: [0.4]", "", "With 40% down,"),
        ("fail: links, fer: [0.4]", "", "With 39.6% down (19 of 48),"),
        ("fail: switches", SWITCHES + "spares: {switches: 1}", "No single failure cuts a server off."),
        ("fail: switches", SWITCHES + "spares: {edge1: 1, edge2: 3}", "There are 6 single points of failure."),
        ("fail: switches, order: degree", SWITCHES + "spares: {switches: 1}", "There are 8 single points of failure."),
        ("fail: links", LINKS + "events: [{at: 1s, fail: edge1}]", "on average, when none of them is down."),
        ("fail: links", LINKS + "events: [{at: 1s, fail: edge1}]", "The events at 1 s cut a server off by themselves."),
        ("fail: links", LINKS + "events: [{at: before, fail: edge1}]", "Some server is cut off from the start."),
        ("fail: switches", "failures: [{select: {tier: edge}, mttf: 1y}]", "As elements fail"),
        ("fail: links, also: [{fail: switches, fer: 0.1}]", "", "from the start, at a FER of 10% for switches."),
    ],
)
def test_a_sentence(study, text, sentence):
    assert sentence in text_of(survive(FAT_TREE, study, text, runs=20))


def test_the_rating_goes_by_the_share_that_is_really_down():
    star = "{generate: leaf-spine, spines: 1, leaves: 1, servers_per_switch: %d}"
    assert "reachability is excellent" in text_of(survive(star % 9, "fail: servers", runs=5))  # 4 of 9 fail.
    assert "reachability" not in text_of(survive(star % 1, "fail: servers", runs=5))
    assert "reachability" not in text_of(survive(FAT_TREE, "fail: links", "failures: [{select: links, lifetime: 1y}]"))


def test_a_sweep_gives_the_runs_of_each_variant():
    result = survive(FAT_TREE, "fail: links, fer: [0.4]", "sweep: {study.fail: [servers, links]}\nprecision: 9%", 9999)
    few, many = (int(row.value) for row in named(result, "runs"))
    assert few < many and f"{few} runs for fail servers and {many} runs for fail links." in text_of(result)


def test_a_variant_that_is_never_cut_off_is_not_said_to_trail():
    text = "failures: [{select: edge1, mttf: 1y}]\nsweep: {'failures[0].select': [edge1, {tier: edge}, core1]}"
    sentences = text_of(survive(FAT_TREE, "fer: [0.4]", text, runs=200))
    assert "among the 2 variants that have this figure, select edge1 leads in the MTTF" in sentences
    assert "(37.5% really down)" in sentences
