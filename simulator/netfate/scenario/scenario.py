"""A scenario that has been read, checked and resolved."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from netfate.errors import InputError, listing, under
from netfate.faults.model import FaultModel
from netfate.network.elements import Elements
from netfate.network.flows import choose_flows
from netfate.network.inline import spell_out
from netfate.network.model import Network
from netfate.network.service import resolve_service
from netfate.result import RESULT_FILE, Findings, Metric
from netfate.runner.workers import Execution
from netfate.scenario.complaints import complaint
from netfate.scenario.document import Document, plain, read_text, refuse_empty_values
from netfate.scenario.schema import ScenarioSettings
from netfate.settings import written
from netfate.studies.base import Model

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


class Scenario:
    """A checked scenario, from a file, a saved `result.json`, or a dict with the file's keys.

    `overrides` sets keys by their path, as in `{"study.horizon": "30d"}`. Anything wrong raises `InputError`.
    """

    def __init__(self, source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> None:
        document = _document(source)
        graph_warnings = _spell_out_graph(document)
        for key, value in (overrides or {}).items():
            document.set(key, value)
        try:
            self._settings, self._model = _resolve(_validate(document))
            warnings = self._settings.study.check(self._model)
        except InputError as error:
            raise InputError(error.message, *error.where, origin=error.origin or document.locate(error.where)) from None
        found = [*graph_warnings, *self.network.warnings, *self._model.elements.warnings, *warnings]
        if len(sizes := np.bincount(parts := self.network.components())) > 1:
            smallest = listing((self.network.names[node] for node in np.flatnonzero(parts == sizes.argmin())), 5)
            found.append(f"The network is in {len(sizes):,} parts that no link joins. The smallest is: {smallest}.")
        self.warnings: tuple[str, ...] = tuple(dict.fromkeys(found))

    @property
    def network(self) -> Network:
        return self._model.elements.network

    def to_dict(self) -> dict[str, Any]:
        """The scenario with every default filled in. Reading it again gives the same scenario."""
        return written(self._settings)

    def replay(self, run: int | None = None) -> dict[str, Any]:
        """A scenario whose `events` are the faults of one run, by default the first, and that repeats that run."""
        model = self._model
        run = model.runs.start if run is None else run
        if run not in model.runs:
            raise InputError(f"there is no run {run}: the runs are numbered {model.runs[0]} to {model.runs[-1]}.")
        events = self._settings.study.trace(model, run).as_events(model.faults.causes.names)
        random_keys = ("failures", "risk_groups", "maintenance", "events", "crews", "start", "warmup")
        kept = {key: value for key, value in self.to_dict().items() if key not in random_keys}
        return kept | {"runs": 1, "first_run": run, "events": events}

    def _answer(self, execution: Execution) -> tuple[list[Metric], list[str]]:
        return self._settings.study.answer(self._model, execution)


def _document(source: ScenarioSource) -> Document:
    if isinstance(source, Mapping):
        return Document(plain(source))
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a scenario is a path or a dict, not {type(source).__name__}")
    path = Path(source)
    if (path / RESULT_FILE).is_file():
        path /= RESULT_FILE
    text = read_text(path)
    if path.suffix == ".json" and '"metrics":' in text:
        return Document(plain(Findings.from_json(text, str(path)).scenario), path)
    return Document.parse(text, path)


def _spell_out_graph(document: Document) -> tuple[str, ...]:
    """Turn a topology that was given as an object into an inline one, and return its warnings."""
    topology, networkx = document.data.get("topology"), sys.modules.get("networkx")
    if networkx and isinstance(topology, networkx.Graph):
        with under("topology"):
            topology = Network.from_networkx(topology)
    if not isinstance(topology, Network):
        return ()
    document.data["topology"] = spell_out(topology)
    return topology.warnings


def _validate(document: Document) -> ScenarioSettings:
    refuse_empty_values(document.data)
    topology = document.data.get("topology")
    if isinstance(topology, dict) and isinstance(topology.get("file"), str):
        folder = document.path.parent if document.path else Path()
        topology["file"] = os.path.abspath(folder / os.path.expanduser(topology["file"]))
    try:
        return ScenarioSettings.model_validate(document.data)
    except ValidationError as error:
        raise complaint(error) from None


def _resolve(settings: ScenarioSettings) -> tuple[ScenarioSettings, Model]:
    with under("topology"):
        network = settings.topology.build()
    planes = {}
    for name, plane in settings.planes.items():
        with under("planes", name):
            planes[name] = plane.for_network(network)
    elements = Elements(network, (name for plane in planes.values() for name in plane.sites()), settings.components)
    faults = FaultModel(settings, elements)
    with under("flows"):
        flows = choose_flows(elements, settings.flows)
    with under("service"):
        service = None if settings.service is None else resolve_service(elements, settings.service)
    runs = range(settings.first_run, settings.first_run + settings.runs)
    model = Model(elements, faults, flows, service, planes, runs, settings.seed)
    return settings.model_copy(update={"planes": planes}), model
