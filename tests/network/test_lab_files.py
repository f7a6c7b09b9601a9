"""The labs of GNS3, MiniEdit and netlab."""

import json
from itertools import compress

import pytest
from pytest import approx
from topology_files import read

from netfate import InputError


def servers(network):
    return list(compress(network.names, network.is_server))


def test_gns3_has_roles_delays_and_no_suspended_links(tmp_path):
    kinds = {
        "pc": ("vpcs", ""),
        "r": ("qemu", "router"),
        "vm": ("qemu", "qemu_guest"),
        "frr": ("docker", "docker_guest"),
        "db": ("docker", "server"),
        "out": ("nat", "cloud"),
    }
    nodes = [
        {"node_id": name, "name": name, "node_type": kind, "symbol": f":/symbols/{symbol}.svg"}
        for name, (kind, symbol) in kinds.items()
    ]
    pairs = ["pc r", "vm frr", "frr r", "db r", "db frr", "r out", "pc vm", "r"]
    links = [
        {"nodes": [{"node_id": end, "adapter_number": 1, "port_number": 0} for end in pair.split()]} for pair in pairs
    ]
    links[0]["filters"], links[6]["suspend"] = {"delay": [20, 5]}, True
    network = read(tmp_path, "a.gns3", json.dumps({"topology": {"nodes": nodes, "links": links}}))
    assert servers(network) == ["pc", "vm", "db"] and network.is_gateway.tolist() == [0, 0, 0, 0, 0, 1]
    assert (network.link_count, network.delay[0], network.link_attributes["to_port"][0]) == (6, 0.02, "1/0")
    for words in ("1 suspended link: pc--vm", "1 link with fewer", "servers (1): vm", "switches (1): frr"):
        assert words in " ".join(network.warnings)


def test_gns3_version_1(tmp_path):
    nodes = [{"id": n, "type": kind, "properties": {"name": kind}} for n, kind in enumerate(("VPCSDevice", "C7200"))]
    topology = {"nodes": nodes, "links": [{"source_node_id": 0, "destination_node_id": 1}]}
    network = read(tmp_path, "a.json", json.dumps({"revision": 4, "topology": topology}))
    assert network.link_names == ("VPCSDevice--C7200",) and servers(network) == ["VPCSDevice"]


def test_miniedit_has_units_and_no_controllers(tmp_path):
    text = json.dumps(
        {
            "controllers": [{"opts": {"hostname": "c0"}}],
            "hosts": [{"number": "1", "opts": {}}],
            "switches": [{"opts": {"hostname": "r2", "switchType": "legacyRouter"}}, {"number": "3", "opts": {}}],
            "links": [
                {"src": "h1", "dest": "r2", "opts": {"bw": 10, "delay": "5ms"}},
                {"src": "r2", "dest": "s3", "opts": {"bw": 0.5, "delay": "7"}},
                {"src": "c0", "dest": "s3", "opts": {}},
            ],
        }
    )
    network = read(tmp_path, "a.mn", text)
    assert network.names == ("h1", "r2", "s3") and servers(network) == ["h1"]
    assert network.capacity.tolist() == [1e7, 5e5] and network.delay == approx([5e-3, 7e-6])
    assert "microseconds" in network.warnings[0] and "1 controller, and 1 link" in " ".join(network.notes)
    assert read(tmp_path, "a.mn", text, units={"delay": "ms"}).delay == approx([5e-3, 7e-3])
    with pytest.raises(InputError, match="link 1 ends on h2"):
        read(tmp_path, "a.mn", text.replace('"h1"', '"h2"'))


@pytest.mark.parametrize(
    ("links", "expected"),
    [
        ("links: a-b", "a--b"),
        ("links: [a - b, [b, c], {c: , a: {ipv4: false}, mtu: 9000}]", "a--b b--c c--a"),
        ("links: [{a.ipv4: false, b.ospf.cost: 3, ospf.area: 1}]", "a--b"),
        ("links: [{interfaces: [a, {node: b}]}]", "a--b"),
        ("links: {core: [a-b], edge: {west: [b-c]}}", "a--b b--c"),
        ("links.core: [a-b]\nlinks.edge: [b-c]", "a--b b--c"),
        ("links: [{group: g, members: [a-b, [b, c]]}, {group: h, disable: yes, members: [a-c]}]", "a--b b--c"),
        ("links: [{lag: {members: [a-b, b-a]}}]", "a--b#1 a--b#2"),
        ("vlans.red.links: [a-b]\nvrfs: {blue: {links: [b-c]}}", "a--b b--c"),
        ("links: [a, [b], {c: }, {a: , b: , type: tunnel}, a-c]", "a--c"),
        ("links: [a-b-c]", "a--lan1 b--lan1 c--lan1"),
        ("links: [{a: , b: , bridge: c}]", "a--c b--c"),
        ("links: [{a: , b: , bridge: br}, {c: , bridge: br}]", "a--br b--br c--br"),
        ("links: [pe-1-a, b-pe-1]", "pe-1--a b--pe-1"),
    ],
)
def test_each_way_to_write_a_link_in_netlab(links, expected, tmp_path):
    assert read(tmp_path, "a.yml", f"nodes: [a, b, c, pe-1]\n{links}").link_names == tuple(expected.split())


def test_netlab_nodes_inherit_from_their_groups(tmp_path):
    text = """
defaults.device: linux
nodes:
  r1.device: frr
  r2: {group: core}
  h1:
  h2: {role: router}
  x1:
groups:
  core: {device: eos, members: [inner, "x*"]}
  inner: {_auto_create: true, members: [r3]}
  probes: {_auto_create: true, members: [p1], device: frr, role: host}
"""
    network = read(tmp_path, "a.yml", text)
    assert servers(network) == ["h1", "p1"]
    assert network.node_attributes["type"].tolist() == ["frr", "eos", "linux", "linux", "eos", "eos", "frr"]


def test_a_hop_over_a_netlab_lan_keeps_its_cost_and_delay(tmp_path):
    text = "nodes: [a, b, c]\nlinks: [{a: , b: , c: , ospf.cost: 10, tc.delay: 4ms}, {a: , b: , bandwidth: 100}]"
    network = read(tmp_path, "a.yml", text)
    assert network.cost.tolist() == [5, 5, 5, 1] and network.delay[:3] == approx([0.002] * 3)
    assert network.capacity[3] == 1e5 and read(tmp_path, "a.yml", text, units={"capacity": "Mbps"}).capacity[3] == 1e8
    for words in ("switch for 1 LAN", "kbit/s", "No cost is given for 1 link"):
        assert words in " ".join(network.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("plugin: [fabric]\nfabric.leafs: 4", "plugin fabric"),
        ("nodes: {h: {clone.count: 3}}", "cloned by a plugin"),
        ("nodes: {pod: {include: pod}}\ncomponents: {pod: {nodes: [a]}}", "includes a component"),
        ("nodes: {_include: [more.yml], a: }", "_include"),
        ("nodes: [a, b]\nlinks: [a-c]", r"links\[0\] ends on 'c'"),
        ("nodes: [a, b]\nlinks: [{a: , c: }]", r"links\[0\] ends on 'c'"),
        ("nodes: [a, a-b, b-c, c]\nlinks: [a-b-c]", "several ways"),
    ],
)
def test_netlab_refuses_by_name_what_it_cannot_expand(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "a.yml", text)
