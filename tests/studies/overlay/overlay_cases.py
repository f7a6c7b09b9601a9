"""The network of Fig. 1 of Zhou and Lin, and short ways to run and read an overlay study."""

import netfate
from helpers import parse
from netfate.studies.overlay.records import RoutedLink

RING = """
topology: {links: [n1--n5, n5--n2, n2--n3, n3--n6, n6--n4, n4--n1]}
failures: [{select: links, probability: 0.1}, {select: [n1--n4, n2--n5], probability: 0.2}]
"""
LINKS = "links: [n1--n2, n1--n3, n2--n4, n3--n4]\n"
ROUTES = (
    "routes: {n1--n2: [n1, n5, n2], n3--n1: [n3, n6, n4, n1], n2--n4: [n2--n3, n3--n6, n6--n4], n3--n4: [n4, n6, n3]}\n"
)


def study(scenario, keys):
    """Run an overlay study with these keys. Both arguments may be YAML."""
    scenario, keys = (parse(part) if isinstance(part, str) else part for part in (scenario, keys))
    return netfate.run(scenario | {"study": {"kind": "overlay", **keys}})


def routes_of(result):
    """Return the physical links of each logical link."""
    return {routed.path.link: list(routed.physical_links) for routed in RoutedLink.from_metrics(result.metrics, ())}
