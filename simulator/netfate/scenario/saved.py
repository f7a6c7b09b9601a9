"""Reading the scenario of a saved result, which may name planes, policies and files that are not at hand."""

from collections.abc import Mapping
from typing import Any

from netfate.errors import InputError
from netfate.files.yaml import plain
from netfate.network.model import Network
from netfate.scenario.document import Document
from netfate.scenario.resolved import build_network, validate
from netfate.scenario.sweep import variants
from netfate.settings import lower_keys, written
from netfate.studies.registry import study_blocks


def filled_in(document: Document) -> dict[str, Any]:
    """Return a variant of a saved sweep with its defaults.

    The planes and the studies' blocks stay as they are, since they may use a user's class that this process lacks.
    """
    planes = {}
    for name, given in document.data.get("planes", {"ideal": "ideal"}).items():
        plane = lower_keys({"kind": given} if isinstance(given, str) else given)
        planes[str(name)] = plane | {"kind": plane["kind"].lower()}
    rest = {key: value for key, value in document.data.items() if key not in ("planes", *study_blocks())}
    return document.data | written(validate(Document(rest))) | {"planes": planes}


def network_of(scenario: Mapping[str, Any]) -> Network | None:
    """Return the network of a saved scenario, or of its first variant. Return None if its file cannot be read."""
    data = next(variants(Document(plain(scenario)))).document.data
    try:
        needed = {key: data[key] for key in ("topology", "components", "study") if key in data}
        return build_network(validate(Document(needed)))
    except InputError:
        return None
