"""Node-link JSON, as NetworkX and D3 write it."""

from typing import Any

from netfate.errors import tidy
from netfate.files.text import UserFile
from netfate.network.listing import Listing


def _lowered(data: Any) -> dict[str, Any]:
    return (
        {tidy(key).lower(): value for key, value in data.items() if value is not None} if isinstance(data, dict) else {}
    )


def _key(value: Any) -> str:
    return tidy(str(int(value) if isinstance(value, float) and value.is_integer() else value))


def read_node_link(file: UserFile) -> Listing:
    whole = _lowered(file.json())
    nodes, links = whole.get("nodes"), whole.get("links", whole.get("edges"))
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise file.error("node-link JSON is an object with a list of nodes and one of links or edges.")
    listing = Listing(label="label", is_directed=str(whole.get("directed")).lower() in ("true", "1"))
    has_ids = any("id" in _lowered(node) for node in nodes)
    for place, node in enumerate(nodes):
        own, data = _lowered(node), node if isinstance(node, dict) else {}
        key = own.get("id", own.get("name", own.get("label", place))) if isinstance(node, dict) else node
        listing.add_node(
            _key(key), {"label": own.get("name")} | {name: data[name] for name in data if name.lower() != "id"}
        )
    places = {str(place): key for place, key in enumerate(listing.nodes) if isinstance(nodes[place], dict)}
    for number, link in enumerate(links, 1):
        own, ends = _lowered(link), []
        for end in (own.get("source", own.get("from")), own.get("target", own.get("to"))):
            is_place = not has_ids and (_key(end) not in listing.nodes or type(end) is int) and _key(end) in places
            ends.append(places[_key(end)] if is_place else _key(end))
            if end is None or ends[-1] not in listing.nodes:
                raise file.error(f"link {number} needs a source and a target among the nodes, and {end!r} is none.")
        listing.links.append(
            (
                ends[0],
                ends[1],
                {name: link[name] for name in link if name.lower() not in ("source", "target", "from", "to", "key")},
            )
        )
    listing.add_demands(_lowered(whole.get("graph")).get("demands"), _key)
    return listing
