"""Groups in a drawing or a hierarchy, which hold nodes and are no nodes themselves."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping

from netfate.diagnostics import warn
from netfate.errors import InputError, plural
from netfate.errors import listing as listed
from netfate.files.text import MAX_DEPTH, UserFile
from netfate.network.listing import Listing


def ancestors(member: Hashable, parents: Mapping[Hashable, Hashable]) -> Iterator[Hashable]:
    """Yield the groups around a member, from the innermost."""
    for _ in range(MAX_DEPTH + 1):
        if member not in parents:
            return
        yield (member := parents[member])
    raise InputError(f"its groups are nested past the limit of {MAX_DEPTH} levels, or a group contains itself.")


def dissolve_groups(
    file: UserFile, listing: Listing, groups: Collection[Hashable], parents: Mapping[Hashable, Hashable]
) -> list[int]:
    """Remove the groups from the nodes, and return the former indices of the links that remain.

    A node gets the label of its innermost labelled group as the attribute `group`. A link that ends at a group ends at
    the group's only node. If the group has no node or several, the link is left out.
    """
    labels = {group: str(listing.nodes.pop(group).get("label") or "") for group in groups}
    members = defaultdict[Hashable, list[Hashable]](list)
    for node, data in listing.nodes.items():
        for group in ancestors(node, parents):
            members[group].append(node)
            if labels.get(group) and not data.get("group"):
                data["group"] = labels[group]
    only_node = {group: members[group][0] for group in groups if len(members[group]) == 1}
    links, unclear, moved = {}, [], 0
    for index, (a, b, data) in enumerate(listing.links):
        if vague := [end for end in (a, b) if end in labels and end not in only_node]:
            unclear.append(labels[vague[0]] or str(vague[0]))
        else:
            links[index] = only_node.get(a, a), only_node.get(b, b), data
            moved += a in only_node or b in only_node
    listing.links = list(links.values())
    if groups:
        file.notes.append(f"Groups are no nodes. Read {plural(len(groups), 'group')} as the nodes' attribute group.")
    if moved:
        file.notes.append(f"Moved the end of {plural(moved, 'edge')} from a group to the only node in that group.")
    if unclear:
        names = listed(dict.fromkeys(unclear), 5)
        warn(
            f"Left out {plural(len(unclear), 'edge')} with an end at a whole group: {names}. "
            "If such an edge is a link, attach it to a node in the group."
        )
    return list(links)
