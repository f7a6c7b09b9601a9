"""The network of `topology_files`, as drawing, lab and planning tools save it."""

import base64
import json
import zlib
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

from topology_files import BOTH_WAYS, LINKS, NODES, NODES_WITH_LONGITUDE, lines, numbered

LAYER = '<mxCell id="0"/><mxCell id="1" parent="0"/>'


def shape(key, label="", style="", parent="1", geometry='x="10" y="20" width="40" height="40"'):
    return (
        f'<mxCell id="{key}" value={quoteattr(label)} style="{style}" vertex="1" parent="{parent}">'
        f'<mxGeometry {geometry} as="geometry"/></mxCell>\n'
    )


def edge(key, source, target, style="endArrow=none", label="", parent="1"):
    ends = f'source="{source}"' + (f' target="{target}"' if target else "")
    return f'<mxCell id="{key}" value="{label}" style="{style}" edge="1" parent="{parent}" {ends}/>\n'


def model(*cells):
    return f"<mxGraphModel><root>{LAYER}\n{''.join(cells)}</root></mxGraphModel>"


def packed(text):
    return base64.b64encode(zlib.compress(quote(text).encode(), wbits=-15)).decode()


def mxfile(**pages):
    return (
        "<mxfile>" + "".join(f'<diagram name="{name}">{page}</diagram>' for name, page in pages.items()) + "</mxfile>"
    )


def yed_node(key, label=None):
    drawn = f'<y:ShapeNode><y:Geometry x="1" y="2"/><y:NodeLabel>{label or key}</y:NodeLabel></y:ShapeNode>'
    return f'<node id="{key}"><data key="n">{drawn}</data></node>\n'


def yed_group(key, label, inner, kind="group"):
    drawn = f'<y:Realizers active="0"><y:GroupNode><y:NodeLabel>{label}</y:NodeLabel></y:GroupNode></y:Realizers>'
    return (
        f'<node id="{key}" yfiles.foldertype="{kind}"><data key="n"><y:ProxyAutoBoundsNode>{drawn}'
        f'</y:ProxyAutoBoundsNode></data><graph edgedefault="directed">{inner}</graph></node>\n'
    )


def yed_edge(a, b, source="none", target="none"):
    drawn = f'<y:BezierEdge><y:Arrows source="{source}" target="{target}"/></y:BezierEdge>'
    return f'<edge source="{a}" target="{b}"><data key="e">{drawn}</data></edge>\n'


def yed(*parts):
    return (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">\n'
        '<key for="node" id="n" yfiles.type="nodegraphics"/><key for="edge" id="e" yfiles.type="edgegraphics"/>\n'
        f'<graph edgedefault="directed">{"".join(parts)}</graph></graphml>'
    )


_DRAWING = model(
    shape("site", "Site", "swimlane"),
    *(shape(f"n{n}", f"<b>{name}</b>", "html=1", "site" if n < 2 else "1") for n, name in enumerate(NODES)),
    shape("title", "Our network", "text"),
    *(edge(f"e{n}", f"n{a}", f"n{b}") for n, (a, b) in enumerate(numbered(LINKS))),
)
_GNS3_NODES = [{"node_id": f"n{n}", "name": name, "node_type": "iou", "x": n, "y": 0} for n, name in enumerate(NODES)]
_GNS3_LINKS = [
    {"nodes": [{"node_id": f"n{end}", "label": {"text": "e0"}} for end in ends], "filters": {"delay": [5, 0]}}
    for ends in numbered(LINKS)
]

TOOL_FILES = {
    "a.gexf": '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2"><graph>\n<attributes class="edge">'
    '<attribute id="0" title="cost" type="integer"><default>4</default></attribute></attributes><nodes>\n'
    + lines('<node id="{n}" label="{0}"><position x="{1}" y="0"/></node>', NODES_WITH_LONGITUDE)
    + "</nodes><edges>\n"
    + lines(
        '<edge source="{0}" target="{1}"><attvalues><attvalue for="0" value="2"/></attvalues></edge>', numbered(LINKS)
    )
    + "</edges></graph></gexf>",
    "a.drawio": mxfile(net=_DRAWING),
    "packed.drawio": mxfile(notes=packed(model(shape("t", "Köln", "text"))), net=packed(_DRAWING)),
    "a.drawio.svg": '<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd">\n'
    f"<svg content={quoteattr(mxfile(net=_DRAWING))}><g/></svg>",
    "yed.graphml": yed(
        yed_group("g", "Site", yed_node("Köln") + yed_node("b") + yed_edge("b", "Köln")),
        yed_node("c"),
        yed_node("d"),
        *(yed_edge(a, b) for a, b in LINKS[1:]),
    ),
    "a.gns3": json.dumps(
        {"revision": 9, "topology": {"nodes": _GNS3_NODES, "links": _GNS3_LINKS}}, ensure_ascii=False, indent=1
    ),
    "a.mn": json.dumps(
        {
            "controllers": [{"opts": {"hostname": "c0"}}],
            "hosts": [],
            "switches": [{"opts": {"hostname": name, "controllers": ["c0"]}, "x": "1.0", "y": "2.0"} for name in NODES],
            "links": [{"src": a, "dest": b, "opts": {"bw": 10, "delay": "5ms"}} for a, b in LINKS],
        },
        ensure_ascii=False,
        indent=1,
    ),
    "netlab.yml": """defaults.device: frr
plugin: [bgp.session]
groups: {edge: {members: [d, "~K.*"], node_data: {role: router}}}
nodes: [Köln, b, {name: c, group: edge}, d]
links:
- lag.members: [Köln-b, [Köln, b]]
- {b: {ospf.cost: 3}, c: , bandwidth: 1000, tc.delay: 5ms}
- group: core
  members: [{interfaces: [{node: c}, Köln]}]
vlans: {red: {links: [c-d]}}
""",
    "netgraph.yml": """network:
  nodes: {Köln: {attrs: {site: x}}, "[b,c]": {risk_groups: [room]}, d: {}}
  links:
  - {source: Köln, target: b, count: 2, capacity: 10}
  - {source: $a, target: "${b}", expand: {vars: {a: [b, c], b: [c, Köln]}, mode: zip}}
  - {source: {path: (c), match: {conditions: [{attr: name, op: "==", value: c}]}}, target: d, pattern: one_to_one}
  node_rules: [{path: d, attrs: {site: y}}]
  link_rules: [{source: b, target: .*, cost: 5}]
risk_groups:
- {name: house, children: [{name: room}], membership: {scope: link, path: c}}
- generate: {scope: node, group_by: site, name: "site_${value}"}
""",
    "a.n2p": '<network version="6" nextElementId="99">\n'
    + lines('<node id="{n}" name="{0}" xCoord="{1}" yCoord="50"/>', NODES_WITH_LONGITUDE)
    + '<layer id="9" name="IP" linkCapacityUnitsName="Gbps">\n'
    + lines(
        '<link id="1{n}" originNodeId="{0}" destinationNodeId="{1}" capacity="10" lengthInKm="100" '
        'propagationSpeedInKmPerSecond="100000"/>',
        numbered(BOTH_WAYS),
    )
    + '<demand id="30" ingressNodeId="1" egressNodeId="3" offeredTraffic="7.5"/></layer>\n'
    '<srg id="40" nodes="3" links="11 18"/></network>',
}
