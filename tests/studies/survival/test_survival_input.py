"""The messages for mistakes in a survival study."""

import pytest
from survival_cases import FAT_TREE, survive

import netfate


@pytest.mark.parametrize(
    ("study", "text", "message"),
    [
        ("fer: [0.1]", "", "study.fail: say what fails"),
        ("fail: link", "", "study.fail: .*Did you mean links"),
        ("fail: links, fer: [40]", "", r"study.fer\[0\]: .*Write 40%"),
        ("fail: links, fer: [0.1, 10%]", "", r"study.fer\[1\]: this is listed twice"),
        ("fail: links, times: [1y]", "", "study.times: this needs lifetimes"),
        ("fail: links, horizon: 1y", "", "give times"),
        ("fail: links", "failures: [{select: switches, mttf: 1y}]", "study.fail: .*none of these a time"),
        ("fail: links", "failures: [{select: links, mttf: 1y, mttr: 1h}]\nstart: steady", "everything new"),
        ("fail: switches, also: [{fail: core1, fer: 1}]", "", r"study.also\[0\].fail: core1 has a FER already"),
        ("fail: vm", "components: {vm: {kind: vm}}", "only nodes and links fail"),
        ("fail: links, capacities: {mix: gogle}", "", "Did you mean google"),
        ("fail: links, capacities: {mix: [{share: 0.5, has: {cpu: 1}}]}", "", "add up to 0.5"),
        ("fail: links, capacities: {attributes: [tier]}", "", r"attributes\[0\]: h1 has the tier 'server'"),
        ("fail: links", "topology: {generate: ring, switches: 3}", "needs servers.*servers_per_switch"),
        ("fail: links", "topology: {servers: [h], links: [h--s]}", "needs gateways"),
        ("fail: links", "topology: {generate: fat-tree, ports: 4, gateways: 5}", "topology.gateways: .*4 gateways"),
        ("fail: links", "planes: {p: sdn}\nadvice: {place: {plane: p}}", "advice: .*timeline"),
    ],
)
def test_bad_input(study, text, message):
    with pytest.raises(netfate.InputError, match=message):
        survive(FAT_TREE, study, text)
