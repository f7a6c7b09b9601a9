"""Small networks, and short ways to read the faults of a run."""

import netfate
from helpers import scenario

LINK = "topology: {links: [a--b]}\n"
TRIANGLE = "topology: {links: [a--b, b--c, a--c]}\nflows: [[a, b]]\n"


def events(text, horizon="100s", number=None, **keys):
    """Return the faults of one run, as the events that replay it."""
    return netfate.Scenario(scenario(text, horizon, **keys)).replay(number)["events"]


def changes(text, horizon="100s"):
    """Return the faults of a run as (time, element). A repair has `+` before the name; a silent failure says so."""
    return [(e["at"], e.get("fail") or "+" + e["repair"], *["silent"] * ("silent" in e)) for e in events(text, horizon)]
