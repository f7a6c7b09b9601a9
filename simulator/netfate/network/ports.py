"""The names of ports, which devices abbreviate in different ways."""

import re

_PORT = re.compile(r"[a-z][a-z_ -]{0,24}?\d+([/:._-]\d+|[a-z]\d+)*|\d+([/:]\d+)+", re.IGNORECASE)
_USUAL_START = re.compile(
    r"(eth?|ethernet|e|gi|gig\w*|ge|g|te|ten\w*|twe\w*|fa|fast\w*|fo|forty\w*|hu|hundred\w*|xe|swp|en[ops]|port|p"
    r"|se|serial|sfp\S*|ether|po|ae)[ -]?\d|\d+/\d",
    re.IGNORECASE,
)


def is_port(text: str) -> bool:
    """Return whether a text has the form and the start of a usual port, such as Gi0/1, et-0/0/2 or swp3."""
    return bool(len(text) < 50 and _PORT.fullmatch(text) and _USUAL_START.match(text))


def port_key(port: str) -> str:
    """Return a text that is the same for all spellings of a port, such as Gi0/1, GigabitEthernet0/1 and gi0/1.0."""
    if not (match := re.fullmatch(r"([a-z][a-z_ -]*)(\d[\d/:.]*?)(\.0)?", port[:80].lower())):
        return port.lower()
    letters = {"e": "et", "g": "gi", "f": "fa"}.get(match[1].strip(), match[1])
    return letters[: 3 if letters.startswith(("twe", "en")) else 2] + match[2]


def split_port(text: str) -> tuple[str, str] | None:
    """Split `r1[Gi0/0]`, `r1:eth0` or `r1 Gi0/0` into the node and the port. Any other text gives None."""
    if text.endswith("]") and "[" in text[1:]:
        node, _, port = text[:-1].partition("[")
        return node.strip(), port
    for mark in ": ":
        node, _, port = text.rpartition(mark) if mark == " " else text.partition(mark)
        port = port.strip("()")
        if node and is_port(port) and not (mark == " " and re.fullmatch(r".\d+", port)):  # London E1 is a place.
            return node.strip(), port
    return None


def with_port(node: str, port: str) -> str:
    return f"{node}[{port}]" if port else node
