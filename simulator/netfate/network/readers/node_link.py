"""The reader of node-link JSON, as NetworkX and D3 write it."""

from typing import Any

from netfate.errors import tidy
from netfate.files.text import UserFile
from netfate.network.listing import Listing

_STRUCTURAL_LINK_KEYS = ("source", "target", "from", "to", "key")


def _with_lower_keys(data: Any) -> dict[str, Any]:
    """Return an object with its keys in lower case and without its nulls. Any other value gives an empty mapping."""
    if not isinstance(data, dict):
        return {}
    return {tidy(key).lower(): value for key, value in data.items() if value is not None}


def _key(value: Any) -> str:
    """Convert a node's id to text, so that 1, 1.0 and "1" are the same node."""
    return tidy(str(int(value) if isinstance(value, float) and value.is_integer() else value))


def read_node_link(file: UserFile) -> Listing:
    """Read the nodes, links and demands. If no node has an id, a link may name its ends by their index in the list."""
    document = _with_lower_keys(file.json())
    nodes, links = document.get("nodes"), document.get("links", document.get("edges"))
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise file.error("node-link JSON is an object with a list of nodes and one of links or edges.")
    listing = Listing(label="label", is_directed=str(document.get("directed")).lower() in ("true", "1"))
    has_ids = any("id" in _with_lower_keys(node) for node in nodes)
    for index, node in enumerate(nodes):
        fields, data = _with_lower_keys(node), node if isinstance(node, dict) else {}
        key = fields.get("id", fields.get("name", fields.get("label", index))) if isinstance(node, dict) else node
        listing.add_node(
            _key(key), {"label": fields.get("name")} | {name: data[name] for name in data if name.lower() != "id"}
        )
    key_at_index = {str(index): key for index, key in enumerate(listing.nodes) if isinstance(nodes[index], dict)}
    for number, link in enumerate(links, 1):
        fields, ends = _with_lower_keys(link), []
        for end in (fields.get("source", fields.get("from")), fields.get("target", fields.get("to"))):
            is_index = (
                not has_ids and (_key(end) not in listing.nodes or type(end) is int) and _key(end) in key_at_index
            )
            ends.append(key_at_index[_key(end)] if is_index else _key(end))
            if end is None or ends[-1] not in listing.nodes:
                raise file.error(f"link {number} needs a source and a target among the nodes, and {end!r} is none.")
        attributes = {name: link[name] for name in link if name.lower() not in _STRUCTURAL_LINK_KEYS}
        listing.links.append((ends[0], ends[1], attributes))
    listing.add_demands(_with_lower_keys(document.get("graph")).get("demands"), _key)
    return listing
