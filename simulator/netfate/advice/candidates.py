"""Finding the planes and the switches that a question of `advice` names."""

from collections.abc import Sequence

from netfate.errors import InputError, listing, suggestion, under
from netfate.network.selection import Selector, select_switches
from netfate.planes.base import PlaneSettings
from netfate.planes.sdn import by_centrality
from netfate.studies.base import Model

MAX_CANDIDATES = 200


def plane_named(model: Model, name: str, key: str, kinds: Sequence[str]) -> PlaneSettings:
    """Return the plane that a key names, and refuse it unless it is of one of these kinds."""
    if name not in model.planes:
        raise InputError(f"no plane is named {name}. {suggestion(name, model.planes)}", key)
    if (kind := model.planes[name].kind) not in kinds:
        raise InputError(f"{name} is of kind {kind}. Name a plane of kind {listing(kinds)}.", key)
    return model.planes[name]


def candidate_switches(model: Model, among: Selector) -> list[int]:
    """Return the switches that `among` selects. The most central comes first, so that it wins a tie."""
    with under("among"):
        selected = set(select_switches(model.elements, among))
        if len(selected) > MAX_CANDIDATES:
            raise InputError(
                f"{len(selected):,} switches are more than the {MAX_CANDIDATES} that can be tried. Select fewer."
            )
    return [node for node in by_centrality(model.elements.network).tolist() if node in selected]
