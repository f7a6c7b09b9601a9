"""The `topology` key of a scenario: which of the sources it is."""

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
    """For a scenario of components alone."""

    def read(self) -> Network:
        return Builder().finish(may_be_empty=True)


def _read_topology(given: Any) -> Source:
    if not isinstance(given, Mapping):
        raise InputError("write {generate: ...}, {catalog: ...}, {file: ...} or {links: [...]}.")
    given = lower_keys(given)
    present = [key for key in _KEYS if key in given]
    if len(present) > 1:
        raise InputError(f"{present[0]} and {present[1]} contradict each other. Keep one.", present[1])
    if "generate" in given:
        return choose("generate", GENERATORS, given)
    if "catalog" in given or "file" in given:
        return (Catalog if "catalog" in given else File).model_validate(given)
    for key in given:
        if key not in Inline.model_fields:
            raise InputError(f"unknown key. {suggestion(key, [*_KEYS, *Inline.model_fields])}", str(key))
    return Inline.model_validate(given)


Topology = Annotated[Source, read_by(_read_topology, Inline, Catalog, File, *GENERATORS.values()), AS_WRITTEN]
