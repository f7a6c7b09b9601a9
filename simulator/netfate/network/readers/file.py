"""The topology block that names a file."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from netfate.diagnostics import collect_warnings, warn, warnings_about
from netfate.errors import InputError, plural
from netfate.errors import listing as listed
from netfate.files.text import UserFile
from netfate.network.listing import Listing, network_of
from netfate.network.model import Network
from netfate.network.readers.formats import READERS, Format, detect_format
from netfate.network.readers.tables import LinkTable, read_tables
from netfate.network.source import Imported


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector, which would otherwise scan millions of new rows again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class File(LinkTable, Imported):
    """A topology in a file."""

    file: str
    """The path of the file, relative to the scenario."""
    format: Format | None = None
    """The format of the file. By default, it is detected from the file's name and its content."""

    def read(self) -> Network:
        try:
            network = self.read_file()
        except InputError as error:
            raise InputError(str(error), "file") from None
        return self.with_roles(network)

    def read_file(self) -> Network:
        """Return the network without this block's roles. Errors and warnings name the file, and no scenario key."""
        file = UserFile(Path(self.file), self.encoding)
        with collect_warnings() as warnings, warnings_about(file.path.name):
            file_format = self.format or detect_format(file)
            if file_format == "edge-list" and not self.format and (self.columns or self.node_file):
                file_format = "table"
            with file.locating_errors(), _without_garbage_collection():
                listing = (
                    read_tables(file, self) if file_format == "table" else self._read_with_reader(file, file_format)
                )
                network = network_of(listing, self.units)
            self._warn_of_unused(file, file_format)
            _warn_of_missing_coordinates(network, needs_delays=self.link_delay is None)
        notes = (f"Format: {file_format}.", *file.notes, *network.notes)
        return replace(network, warnings=tuple(warnings), notes=notes)

    def _read_with_reader(self, file: UserFile, file_format: Format) -> Listing:
        reader = READERS[file_format]
        return reader.read(file, **{key: getattr(self, key) for key in reader.options})

    def _warn_of_unused(self, file: UserFile, file_format: Format) -> None:
        if file_format == "table":
            self.warn_of_unused(file, {})
            return
        reasons = dict.fromkeys(
            ("columns", "decimal", "directed", "node_file", "skip"), f"this file is {file_format}, and no table"
        )
        others = self.model_copy(update={key: None for key in READERS[file_format].options if key != "units"})
        others.warn_of_unused(file, reasons)


def _warn_of_missing_coordinates(network: Network, needs_delays: bool) -> None:
    """Warn if only some nodes have coordinates, or if delays are needed and some are unknown."""
    unplaced = np.flatnonzero(np.isnan(network.position[:, 0]))
    unknown_delays = int(np.isnan(network.delay).sum()) if needs_delays else 0
    if 0 < len(unplaced) < network.node_count:
        names = listed((network.names[node] for node in unplaced), 3)
        text = f"There are no coordinates for {plural(len(unplaced), 'node')}: {names}."
    elif unknown_delays:
        text = "There are no coordinates." if len(unplaced) else "There are no coordinates but those of a drawing."
    else:
        return
    if unknown_delays:
        text += f" So the length and delay of {plural(unknown_delays, 'link')} are not known."
    warn(text)
