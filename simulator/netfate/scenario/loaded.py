"""Reading a scenario, and checking every variant of it."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from netfate.diagnostics import collect_warnings, warn, warnings_about
from netfate.errors import InputError, under
from netfate.files.text import UserFile
from netfate.files.yaml import plain
from netfate.network.inline import spell_out
from netfate.network.model import Network
from netfate.result import RESULT_FILE, ResultData
from netfate.scenario.document import Document, path_of, refuse_empty_values
from netfate.scenario.files import file_digests, make_paths_absolute
from netfate.scenario.resolved import ResolvedVariant
from netfate.scenario.sweep import Variant, merge_warnings, variants
from netfate.settings import written
from netfate.studies.base import Model, Study

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


class SingleRun(NamedTuple):
    """A scenario that is cut down to one of its runs."""

    model: Model
    study: Study
    data: dict[str, Any]
    """The keys of a scenario that has only this run."""


class LoadedScenario:
    """A scenario whose variants have all been checked. `Scenario` is its public face."""

    def __init__(self, source: ScenarioSource, overrides: Mapping[str, Any]) -> None:
        with collect_warnings() as warnings:
            self.document = document = _read(source)
            _spell_out_graph(document)
        _override(document, overrides)
        try:
            refuse_empty_values(document.data)
            make_paths_absolute(document)
            self.variants = list(variants(document))
        except InputError as error:
            raise InputError(error.message, *error.where, origin=error.origin or document.locate(error.where)) from None
        self.file_digests = file_digests(document)
        self._first: ResolvedVariant | None = None
        self.variant_warnings = [self._check(variant) for variant in self.variants]
        """For each variant, the warnings that were found without running it."""
        self.warnings = (*warnings, *merge_warnings(self.variants, self.variant_warnings))

    def _check(self, variant: Variant) -> list[str]:
        with collect_warnings() as warnings:
            self.resolved(variant).check()
        return warnings

    @property
    def first(self) -> ResolvedVariant:
        """The first variant. It is the only one that is kept, so that a sweep never holds many networks."""
        if self._first is None:
            self._first = ResolvedVariant(self.variants[0])
        return self._first

    def resolved(self, variant: Variant) -> ResolvedVariant:
        return self.first if variant is self.variants[0] else ResolvedVariant(variant)

    def with_defaults(self) -> dict[str, Any]:
        """Return the scenario's keys with every default filled in, but in the blocks that a sweep changes."""
        given = self.document.data
        if not (sweep := given.get("sweep")):
            return written(self.first.settings)
        data = written(self.first.given_settings) | {"sweep": sweep}
        for block in dict.fromkeys(path_of(key)[0] for key in sweep):
            if block in given:
                data[block] = given[block]
            else:
                data.pop(block, None)
        return plain(data)

    @contextmanager
    def single_run(self, run: int | None) -> Iterator[SingleRun]:
        """Cut the scenario down to one run, by default its first. Errors of the block are located in its file."""
        if len(self.variants) > 1:
            key, label = next(iter(self.variants[0].labels.items()))
            raise InputError(f"a sweep has many variants. Choose one by setting each swept key, as in {key}={label}.")
        model, settings = self.first.model, self.first.settings
        run = model.runs.start if run is None else run
        if run not in model.runs:
            raise InputError(f"there is no run {run}: the runs are numbered {model.runs[0]} to {model.runs[-1]}.")
        data = written(settings.model_copy(update={"runs": 1, "first_run": run, "precision": None}))
        with self.first.locating_errors():
            yield SingleRun(replace(model, runs=range(run, run + 1)), settings.study, data)


def _read(source: ScenarioSource) -> Document:
    if isinstance(source, Mapping):
        return Document(plain(source))
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a scenario is a path or a dict, not {type(source).__name__}")
    path = Path(source)
    if (path / RESULT_FILE).is_file():
        path /= RESULT_FILE
    with warnings_about(path.name):
        text = UserFile(path, has_encoding_option=False).text
    if path.suffix == ".json" and '"metrics":' in text:
        return Document(plain(ResultData.from_json(text, str(path)).scenario), path)
    return Document.parse(text, path)


def _spell_out_graph(document: Document) -> None:
    """Turn a topology that was given as a Python object into an inline topology."""
    topology, networkx = document.data.get("topology"), sys.modules.get("networkx")
    if networkx and isinstance(topology, networkx.Graph):
        with under("topology"):
            topology = Network.from_networkx(topology)
    if isinstance(topology, Network):
        document.data["topology"] = spell_out(topology)
        warn(*topology.warnings)


def _override(document: Document, overrides: Mapping[str, Any]) -> None:
    """Set keys by their paths, and take them out of the sweep."""
    for key, value in overrides.items():
        document.set(key, value)
        if isinstance(sweep := document.data.get("sweep"), dict):
            document.data["sweep"] = {
                swept: values for swept, values in sweep.items() if path_of(str(swept)) != path_of(key)
            }
