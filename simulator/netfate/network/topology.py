"""The `topology` key of a scenario, whose keys decide which source reads it."""

from collections.abc import Mapping
from typing import Annotated, Any

from netfate.errors import InputError, suggestion
from netfate.network.builder import Builder
from netfate.network.catalog import Catalog
from netfate.network.generators.registry import GENERATORS
from netfate.network.inline import Inline
from netfate.network.model import Network
from netfate.network.readers.file import File
from netfate.network.source import Source
from netfate.settings import AS_WRITTEN, choose, lower_keys, read_by

_KEYS = ("generate", "catalog", "file", "links")


class NoNetwork(Source):
    """The empty topology of a scenario that has only components."""

    def read(self) -> Network:
        return Builder().finish(may_be_empty=True)


def _read_topology(block: Any) -> Source:
    if not isinstance(block, Mapping):
        raise InputError("write {generate: ...}, {catalog: ...}, {file: ...} or {links: [...]}.")
    block = lower_keys(block)
    present = [key for key in _KEYS if key in block]
    if len(present) > 1:
        raise InputError(f"{present[0]} and {present[1]} contradict each other. Keep one.", present[1])
    if "generate" in block:
        return choose("generate", GENERATORS, block)
    if "catalog" in block or "file" in block:
        return (Catalog if "catalog" in block else File).model_validate(block)
    for key in block:
        if key not in Inline.model_fields:
            raise InputError(f"unknown key. {suggestion(key, [*_KEYS, *Inline.model_fields])}", str(key))
    return Inline.model_validate(block)


Topology = Annotated[Source, read_by(_read_topology, Inline, Catalog, File, *GENERATORS.values()), AS_WRITTEN]
