"""Tables of links as inventories and discovery tools export them."""

import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from topology_files import read

import netfate
from helpers import damaged
from netfate.network.readers.file import File

CHAIN = ["ams--ber", "ber--cph"]
CHAINS = {
    "netbox import": "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status\n"
    "ams,dcim.interface,e1,ber,dcim.interface,e1,connected\nber,dcim.interface,e2,cph,dcim.interface,e1,connected\n"
    "ber,dcim.powerport,psu1,pdu,dcim.poweroutlet,3,connected\nams,dcim.interface,e9,cph,dcim.interface,e9,planned",
    "one site": "Site A,Device A,Site B,Device B\nDC,ams,DC,ber\nDC,ber,DC,cph",
    "decommissioned": "from,to,Phase\nams,ber,Live\nber,cph,Live\nams,cph,Decommissioned",
    "disabled": "from,to,enabled\nams,ber,true\nber,cph,true\nams,cph,false",
    "pops": "Circuit ref,A-End PoP,Z-End PoP\nx1,ams,ber\nx2,ber,cph",
    "header twice": "Device,Port,Device,Port\nams,e1,ber,e1\nber,e2,cph,e1",
    "unknown headers": "Kante,Erster,Zweiter\nk1,ams,ber\nk2,ber,cph",
    "lldp": "hostname,ifname,peerHostname,peerIfname\nams,Gi0/1,ber.example.net,GigabitEthernet0/1\n"
    "ber,Gi0/1,AMS.example.net,GigabitEthernet0/1\nber,Gi0/2,cph,eth0\nber,Gi0/3,,\nber,Gi0/2,cph,eth0",
    "lldp with addresses": "Device,Local Intf,Neighbor,Port ID\nams,e1,ber,00:11:22:aa:bb:01\n"
    "ber,e1,ams,00:11:22:aa:bb:02\nber,e2,cph,00:11:22:aa:bb:03",
    "source of the data": "source,hostname,neighbor\nlldp,ams,ber\nlldp,ber,ams\ncdp,ber,cph",
    "ports in cells": "from,to\nams:eth1,ber:eth1\nber:eth2,cph:eth1\nber:eth1,ams:eth1",
    "cdp": "HOST,DESTINATION_HOST,REMOTE_PORT,LOCAL_PORT\nams,ber.acme,Gi0/2,Gi0/1\n"
    "ber,ams.acme,Gi0/1,Gi0/2\nber,cph,e1,e3",
    "an unusual port": "from,to\nams:eth1,ber:eth1\nber:mgmt0,cph:eth1",
    "console cables": "Device A,Termination A,Device B,Termination "
    "B\nams,e1,ber,e1\nber,e2,cph,e1\nams,Console,cs,ttyS1",
    "both ways": "from,to,cost\nams,ber,1\nber,cph,2\nber,ams,1\ncph,ber,2",
    "one name both ways": "from,to,name\nams,ber,c1\nber,cph,c2\nber,ams,c1",
    "full names": "from,to\nams,ber.example.net\nber,cph",
    "several tables": "Nodes\nname,role\nams,core\nber,core\ncph,edge\n\nLinks\nsource,target\nams,ber\nber,cph\n\n"
    "Demands\nsource,target,traffic\nams,cph,5",
    "pyntm": "INTERFACES_TABLE\nnode_object_name,remote_node_object_name,name,cost,capacity\nams,ber,i1,1,10\n"
    "ber,ams,i2,1,10\nber,cph,i3,1,10\ncph,ber,i4,1,10\n\nNODES_TABLE\nname,lon,lat\nams,5,-170\n\n"
    "DEMANDS_TABLE\nsource,dest,traffic,name\nams,cph,5,d",
    "edge list": "# a comment\nams,ber\nber,cph",
    "edge list with numbers": "ams,ber,3\nber,cph,4",
}


def pairs(network):
    return sorted("--".join(sorted(network.names[end].lower() for end in ends)) for ends in network.ends)


@pytest.mark.parametrize("name", CHAINS)
def test_a_chain_however_it_is_exported_and_saved(name, tmp_path):
    text = CHAINS[name]
    saved = [text, text.upper(), text.replace(",", ";"), text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16")]
    for content in saved:
        assert pairs(read(tmp_path, "links.csv", content)) == CHAIN, content


@pytest.mark.parametrize(
    "text", ["ams ber\nber cph", "3 2\nams ber\nber cph", "ams ber {'cost': 2}\nber cph {}", "ams -- ber\nber -- cph"]
)
def test_edge_lists_with_spaces(text, tmp_path):
    assert pairs(read(tmp_path, "net.txt", text)) == CHAIN


def test_the_records_of_an_api(tmp_path):
    def cable(a, b, status):
        ends = {
            f"{side}_terminations": [
                {"object": {"device": {"id": len(name), "name": name}, "name": f"eth{len(a + b)}"}}
            ]
            for side, name in zip("ab", (a, b), strict=True)
        }
        return ends | {"status": {"value": status}, "length": 10, "length_unit": {"value": "ft", "label": "Feet"}}

    cables = [cable("ams", "ber", "connected"), cable("ber", "cph", "connected"), cable("ams", "cph", "planned")]
    network = read(tmp_path, "cables.json", json.dumps({"count": 3, "next": None, "results": cables}))
    assert pairs(network) == CHAIN and network.length == approx(0.003048)


@pytest.mark.parametrize(
    "text",
    [
        "from,to\nams,ber\nams,ber",
        "Device,Port,Neighbor,Neighbor Port\nams,Te1/1,ber,Te1/1\nams,Twe1/1,ber,Twe1/1",
        "Device A,Port A,Device B,Port B\nams,e1,ber,e1\nber,e2,ams,e2",
        "Local Device,Local Port,Neighbor,Neighbor Port\nams,e1,ber,e1\nams,e2,ber,e2\nber,e1,ams,e1\nber,e2,ams,e2",
        "Device A,Port A,Device B,Port B\nams,Po1,ber,Po1\nams,Po1,ber,Po1",
    ],
)
def test_true_parallel_links_stay(text, tmp_path):
    assert pairs(read(tmp_path, "a.csv", text)) == ["ams--ber"] * 2


SITES = "Site A,Device A,Site B,Device B\nAMS,a1,BER,b1\nAMS,a2,BER,b1"


@pytest.mark.parametrize(
    ("text", "message", "choices"),
    [
        (
            SITES,
            "3 devices.*2 sites",
            [
                ({"columns": {"from": f"{kind} A", "to": f"{kind} B"}}, size)
                for kind, size in (("Device", (3, 2)), ("Site", (2, 2)))
            ],
        ),
        (
            "from,to,circuit\na1,b1,x\nb1,a1,y\nb1,c1,z\nc1,b1,w",
            "2 links once for each direction, or 4",
            [({"directed": True}, (3, 2)), ({"directed": False}, (3, 4))],
        ),
        ("u,v\nv,w", "header or a link", [({"format": "table"}, (2, 1)), ({"format": "edge-list"}, (3, 2))]),
        ("from,to,cost\nx,y,1200.50", "price or the routing cost", [({"columns": {"cost": "none"}}, (2, 1))]),
        ("from,to,km\nx,y,1\n\nsource,target\nx,z\nz,y", "several parts", [({"sheet": "table 2"}, (3, 2))]),
        ("from,to\nr1,r2.a.net\nr2,r3\nr3,r2.b.net", "r2 may be r2.a.net or r2.b.net", []),
        ("from,to\nx,y\ny,", "needs both its ends", [({"skip": {"to": ""}}, (2, 1))]),
    ],
)
def test_two_readings_are_refused_with_the_option_for_each(text, message, choices, tmp_path):
    with pytest.raises(netfate.InputError, match=message):
        read(tmp_path, "a.csv", text)
    for options, size in choices:
        network = read(tmp_path, "a.csv", text, **options)
        assert (network.node_count, network.link_count) == size


def test_the_table_of_nodes_decides_between_devices_and_sites_and_needs_no_usual_header(tmp_path):
    (tmp_path / "nodes.csv").write_text("Box,Site\na1,AMS\na2,AMS\nb1,BER\n")
    assert read(tmp_path, "a.csv", SITES, node_file=str(tmp_path / "nodes.csv")).names == ("a1", "a2", "b1")


def test_rows_that_are_left_out_are_counted_and_can_be_kept(tmp_path):
    text = "from,to,Status\nx,y,Connected\ny,z,Planned"
    assert "1 row whose Status is Planned, in line 3" in read(tmp_path, "a.csv", text).warnings[0]
    kept = read(tmp_path, "a.csv", text, skip={"Status": "nothing"})
    assert kept.link_attributes["Status"].tolist() == ["Connected", "Planned"]


def test_speeds_and_lengths_in_other_spellings(tmp_path):
    rows = ["10G,3,ft", "100M,2,km", "1GbE,50,Centimeters", "40 Gb/s,7 m,", "1000BASE-T,12,in", "auto,,"]
    network = read(tmp_path, "a.csv", "\n".join(["from,to,Speed,Length,Unit", *(f"x,y,{row}" for row in rows)]))
    assert network.capacity[:5].tolist() == [1e10, 1e8, 1e9, 4e10, 1e9]
    assert network.length[:5] == approx([0.0009144, 2, 0.0005, 0.007, 0.0003048])
    assert read(tmp_path, "a.csv", "from,to,Length (ft)\nx,y,1000").length == approx(0.3048)


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("Cost\nx,y,$1200", 1),
        ("Cost ($)\nx,y,1200", 1),
        ("Cost,Currency\nx,y,900,EUR", 1),
        ("Cost,Metric\nx,y,900,7", 7),
        ("Cost\nx,y,900", 900),
    ],
)
def test_a_price_is_no_routing_cost(text, cost, tmp_path):
    assert read(tmp_path, "a.csv", f"from,to,{text}").cost.tolist() == [cost]


@pytest.mark.parametrize(
    ("text", "groups"),
    [
        ("SRLG\nx,y,100 200\nx,y,300", ["100; 200", "300"]),
        ("SRLG\nx,y,\"['a', 'b']\"\nx,y,[]", ["a; b", None]),
        ("SRLG\nx,y,duct 1\nx,y,Rhine North\nx,y,Rhine", ["duct 1", "Rhine North", "Rhine"]),
        ("SRLG\nx,y,north south\nx,y,north\nx,y,south", ["north; south", "north", "south"]),
        ("SRLG 1,SRLG 2\nx,y,1,2\nx,y,,2", ["1; 2", "2"]),
        ("SRLG,SRLG\nx,y,1,2", ["1; 2"]),
    ],
)
def test_lists_of_risk_groups(text, groups, tmp_path):
    assert read(tmp_path, "a.csv", f"from,to,{text}").link_attributes["risk_group"].tolist() == groups


def test_formulas_without_a_saved_value(tmp_path):
    def workbook(header):
        book = openpyxl.Workbook()
        for row in (["from", "to", header], ["x", "y", "=2*3"]):
            book.active.append(row)
        book.save(tmp_path / "a.xlsx")
        return File(file=str(tmp_path / "a.xlsx"))

    with pytest.raises(netfate.InputError, match=r"a.xlsx:2: MTTF .h.: this formula has no saved value"):
        workbook("MTTF (h)").read()
    assert "Remark has formulas" in workbook("Remark").read().warnings[0]


@given(st.lists(st.permutations(range(5)).map(lambda order: tuple(order[:2])), min_size=1, max_size=9), st.randoms())
def test_a_neighbour_table_gives_the_cables_that_made_it(tmp_path_factory, cables, random):
    rows = []
    for number, (a, b) in enumerate(cables):
        reports = [
            f"n{a},Gi0/{number},n{b}.example.net,GigabitEthernet1/{number}",
            f"n{b},Gi1/{number},n{a}.example.net,Gi0/{number}",
        ]
        rows += random.sample(reports, random.choice([1, 2]))
    random.shuffle(rows)
    network = read(tmp_path_factory.getbasetemp(), "a.csv", "\n".join(["Device,Port,Neighbor,Neighbor port", *rows]))
    found = [pair.replace(".example.net", "") for pair in pairs(network)]
    assert sorted(found) == sorted(f"n{min(cable)}--n{max(cable)}" for cable in cables)


@given(damaged(CHAINS | {"spaces": "ams ber {'cost': 2}\nber cph 3"}))
def test_a_damaged_export_gives_a_network_or_a_clear_error(tmp_path_factory, file):
    try:
        assert read(tmp_path_factory.getbasetemp(), "a.csv", file[1]).node_count >= 0
    except netfate.InputError as error:
        assert "a.csv" in str(error)
