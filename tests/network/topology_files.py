"""One small network, written in every format that netfate reads."""

import json

from netfate.network.readers.file import File

# A triangle with one side doubled, and a spur.
LINKS = [("Köln", "b"), ("Köln", "b"), ("b", "c"), ("c", "Köln"), ("c", "d")]
NODES = ["Köln", "b", "c", "d"]
BOTH_WAYS = [ends for a, b in LINKS for ends in ((a, b), (b, a))]


def lines(form, rows):
    """Return one line of this form for each row. The field `{n}` is the row's index."""
    return "".join(form.format(*row, n=number) + "\n" for number, row in enumerate(rows))


def numbered(links):
    return [(NODES.index(a), NODES.index(b)) for a, b in links]


NODES_WITH_LONGITUDE = [(name, 7.5 + number) for number, name in enumerate(NODES)]
FILES = {
    "a.gml": "# comment\ngraph [\n"
    + lines(' node [ id {n} label "{0}" Longitude {1} Latitude 50 ]', NODES_WITH_LONGITUDE).replace("ö", "&#246;")
    + lines(" edge [ source {0} target {1} ]", numbered(LINKS))
    + "]",
    "a.graphml": '<?xml version="1.0" encoding="UTF-8"?>\n<graphml><graph edgedefault="undirected">\n'
    + lines('<node id="{0}"/>', NODES_WITH_LONGITUDE)
    + lines('<edge id="e" source="{0}" target="{1}"/>', LINKS)
    + "</graph></graphml>",
    "a.txt": "?SNDlib native format\nNODES (\n"
    + lines(" {0} ( {1} 50.1 )", NODES_WITH_LONGITUDE)
    + ")\nLINKS (\n"
    + lines(" L{n} ( {0} {1} ) 0.00 0 0 1 ( 1 2 )", LINKS)
    + ")\nDEMANDS (\n D ( b d ) 1 7.5 UNLIMITED\n)\nADMISSIBLE_PATHS (\n D (\n P ( L2 L4 )\n )\n)",
    "a.xml": '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>\n'
    + lines('<node id="{0}"><coordinates><x>{1}</x><y>50.1</y></coordinates></node>', NODES_WITH_LONGITUDE)
    + "</nodes><links>"
    + lines('<link id="L{n}"><source>{0}</source><target>{1}</target></link>', LINKS)
    + "</links></networkStructure><demands><demand id='D'><source>b</source><target>d</target>"
    + "<demandValue>7.5</demandValue></demand></demands></network>",
    "1.weights.intra": lines("{0} {1} 2.5", BOTH_WAYS),
    "a.graph": "NODES 4\nlabel x y\n"
    + lines("{0} {1} 50", NODES_WITH_LONGITUDE)
    + "\nEDGES 10\nlabel src dest weight bw delay\n"
    + lines("e{n} {0} {1} 10 1000000 500", numbered(BOTH_WAYS)),
    "a.dot": '/* lab */ graph "x" { rankdir=LR; node [shape=box]\n'
    '"Köln":"swp1" -- b:p1:n [color=red]; Köln:swp2 -- b -- c\n'
    "// spur\nsubgraph cluster { c -- {Köln; d} } d [function=host, label=<<b>x</b>>] }",
    "a.clab.yml": "name: x\ntopology:\n  nodes:\n"
    + lines("    {0}: {{kind: linux}}", NODES_WITH_LONGITUDE)
    + "  links:\n    - endpoints: [{node: Köln, interface: e0}, {node: b, interface: e0}]\n"
    + lines('    - endpoints: ["{0}:e{n}", "{1}:e{n}"]', LINKS[1:]),
    "a.json": json.dumps(
        {"nodes": [{"name": name} for name in NODES], "links": [{"source": a, "target": b} for a, b in numbered(LINKS)]}
    ),
    "a.csv": "from,to\n" + lines("{0},{1}", LINKS),
    "a.tsv": "Our links\n\nA-End\t Z-End \n" + lines(" {0}\t{1} ", LINKS) + "\t\n",
}
TABLE = "Source;Target;Length (km);MTTF [days];mttr;SRLG\n"
TABLE += "a;b;1.234,5;90;4:30;duct 1|duct 2\nb;c;0,5;;;duct 1\nc;a;1.250;30,5;2 h;\n"


def read(folder, name, content, **options):
    """Write a file into the folder, and return its network."""
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return File(file=str(folder / name), **options).read()
