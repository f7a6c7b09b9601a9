"""Several tests of the planes share these topologies and settings, which are written in YAML."""

from helpers import TRIANGLE

CHAIN = "topology: {links: [a--b], link_delay: 1ms}\n"
PENTAGON = "topology: {links: [a--x, x--b, a--c, c--d, d--b], link_delay: 1ms}\nflows: [[a, b]]\n"
TAIL = TRIANGLE.replace("h2--s3]", "h2--s3, s2--far]")
# These settings give no time to a report or to a further rule. Separate tests cover those times.
QUICK = "message_time: 0, rule_time: 0"
OSPF = "{kind: ospf, spf_jitter: 0}"
SDN = f"{{kind: sdn, controllers: {{c1: s2}}, {QUICK}}}"


def behind(servers):
    """Return the triangle with h1 on s1, and this number of servers on s3."""
    names = [f"h{n}" for n in range(2, servers + 2)]
    links = ", ".join(f"{name}--s3" for name in names)
    return TRIANGLE.replace("h2]", f"{', '.join(names)}]").replace("h2--s3", links) + f"flows: [[h1, {names[-1]}]]\n"
