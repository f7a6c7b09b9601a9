"""The reader of the files of MiniEdit, the editor that comes with Mininet."""

from collections.abc import Mapping
from typing import Any

from netfate.diagnostics import warn
from netfate.errors import plural, suggestion
from netfate.files.text import UserFile
from netfate.network.attributes import Attributes, as_number, unit_option
from netfate.network.listing import Listing
from netfate.network.readers.documents import fields, items, scalars, word

_SECTIONS = {"hosts": "h", "switches": "s", "stations": "sta", "aps": "ap"}
"""The lists of nodes, each with the prefix of its default names. The last two are Mininet-WiFi's."""


def is_miniedit(data: Any) -> bool:
    """Return whether parsed JSON is a MiniEdit file."""
    keys = fields(data).keys()
    return keys >= {"hosts", "switches", "links"} and keys.isdisjoint(("nodes", "topology"))


def read_miniedit(file: UserFile, units: Mapping[str, str]) -> Listing:
    """Read the hosts, switches and links. Controllers, and their links, are no part of the network."""
    document, listing = fields(file.json()), Listing()
    if document.keys().isdisjoint(_SECTIONS):
        raise file.error("a MiniEdit file has lists of hosts, switches and links.")
    for section, prefix in _SECTIONS.items():
        for node in map(fields, items(document.get(section), section)):
            options = fields(node.get("opts"))
            name = options.get("hostname") or prefix + word(node.get("number"), f"a name or number under {section}")
            data = {"server": section in ("hosts", "stations"), "type": options.get("switchtype")}
            if "x" in node and "y" in node:
                data |= {"x": node["x"], "y": -as_number(node["y"], "a coordinate")}
            listing.add_node(word(name, "a hostname"), data | {"ip": options.get("ip")})
    controllers, control_links, bare_delays = _controllers(document.get("controllers")), 0, 0
    for number, link in enumerate(map(fields, items(document.get("links"), "links")), 1):
        a, b = (word(link.get(end), f"the {end} of link {number}") for end in ("src", "dest"))
        if not (unknown := [end for end in (a, b) if end not in listing.nodes]):
            listing.links.append((a, b, data := _link_attributes(fields(link.get("opts")), number)))
            if "delay" not in units and str(data.get("delay", "")).strip()[-1:].isdigit():
                data["delay_us"], bare_delays = data.pop("delay"), bare_delays + 1
        elif controllers.issuperset(unknown):
            control_links += 1
        else:
            hint = suggestion(unknown[0], map(str, listing.nodes))
            raise file.error(f"link {number} ends on {unknown[0]}, which is no node. {hint}")
    file.notes.append("Hosts are servers, and legacy routers and switches are switches. bw is read as Mbit/s.")
    if controllers:
        links = f"{plural(control_links, 'link')} to them" if control_links else "the links to them"
        file.notes.append(f"Left out {plural(len(controllers), 'controller')}, and {links}.")
    if bare_delays:
        warn(
            f"The delay of {plural(bare_delays, 'link')} has no unit, and is read as microseconds, as Mininet does. "
            f"If that is wrong, give {unit_option('delay')}."
        )
    if document.get("stations"):
        warn("Wireless connections are not in the file's links, and so are not read.")
    return listing


def _controllers(listed: Any) -> set[str]:
    """Return the names of the controllers. Version 1 of the format has a mapping, and version 2 a list."""
    if isinstance(listed, dict):
        return set(listed)
    options = (fields(fields(controller).get("opts")) for controller in items(listed, "controllers"))
    return {word(own.get("hostname", f"c{number}"), "a hostname") for number, own in enumerate(options)}


def _link_attributes(options: dict[str, Any], number: int) -> Attributes:
    data = scalars(options)
    if (bandwidth := data.pop("bw", "")) != "":
        megabits = as_number(bandwidth, f"the bw of link {number}")
        data["capacity_bps"] = 1e6 * megabits or None  # For Mininet, 0 means no limit.
    return data
