"""Reading a scenario, and checking every variant of it."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from netfate.diagnostics import collect_warnings, warn, warnings_about
from netfate.errors import InputError, under
from netfate.faults.streams import RandomStreams
from netfate.files.text import UserFile
from netfate.files.yaml import plain
from netfate.network.inline import spell_out
from netfate.network.model import Network
from netfate.progress import counted
from netfate.result import RESULT_FILE, FirstReleaseScenario, ResultData
from netfate.scenario.document import Document, path_of, refuse_empty_values
from netfate.scenario.files import file_digests, make_paths_absolute
from netfate.scenario.resolved import ResolvedVariant
from netfate.scenario.sweep import Variant, merge_warnings, override, variants
from netfate.settings import written
from netfate.studies.base import Model, Study

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


class SingleRun(NamedTuple):
    """A scenario that is cut down to one of its runs."""

    model: Model
    study: Study
    data: dict[str, Any]
    """The keys of a scenario that has only this run."""
    streams: RandomStreams
    forced_time: int | None
    """For a forced sample, the tick of its rare incident. Its `data` alone does not give its faults."""


class LoadedScenario:
    """A scenario whose variants have all been checked. `Scenario` is its public face."""

    def __init__(self, source: ScenarioSource, overrides: Mapping[str, Any]) -> None:
        with collect_warnings() as warnings:
            document, self.is_of_first_release = _read(source)
            self.document = document
            _spell_out_graph(document)
        override(document, overrides)
        try:
            refuse_empty_values(document.data)
            make_paths_absolute(document)
            self.variants = list(variants(document))
        except InputError as error:
            raise InputError(error.message, *error.where, origin=error.origin or document.locate(error.where)) from None
        self.file_digests = file_digests(document)
        self._first: ResolvedVariant | None = None
        self._studies: list[Study] = []
        each = counted(self.variants, "variants checked") if len(self.variants) > 1 else self.variants
        self.variant_warnings = [self._check(variant) for variant in each]
        """For each variant, the warnings that were found without running it."""
        self.warnings = (*warnings, *merge_warnings(self.variants, self.variant_warnings))

    def _check(self, variant: Variant) -> list[str]:
        with collect_warnings() as warnings:
            (resolved := self.resolved(variant)).check()
        self._studies.append(resolved.settings.study)
        return warnings

    @property
    def first(self) -> ResolvedVariant:
        """The first variant. It is the only one that is kept, so that a sweep never holds many networks."""
        if self._first is None:
            self._first = ResolvedVariant(self.variants[0])
        return self._with_defaults_in_force(self._first)

    def resolved(self, variant: Variant) -> ResolvedVariant:
        return self.first if variant is self.variants[0] else self._with_defaults_in_force(ResolvedVariant(variant))

    def _with_defaults_in_force(self, resolved: ResolvedVariant) -> ResolvedVariant:
        return resolved.with_first_release_keys() if self.is_of_first_release else resolved

    def as_of_first_release(self) -> Self:
        """Return the same scenario with the first release's methods as the defaults."""
        changed = copy(self)
        changed.is_of_first_release = True
        return changed

    def newer_keys(self, index: int) -> dict[str, Any]:
        """Return the keys of a variant's study whose values make it work differently from the first release."""
        study = self._studies[index]
        return {
            key: getattr(study, key)
            for key, value in study.first_release_keys.items()
            if getattr(study, key) != value and (key in study.model_fields_set or not self.is_of_first_release)
        }

    def first_release_keys(self, index: int) -> Mapping[str, str]:
        return self._studies[index].first_release_keys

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
        sampler = None if run in model.runs else settings.study.sampling(model).sampler
        history = sampler.replay(run, model.runs) if sampler else None
        if run not in model.runs and not history:
            raise InputError(f"there is no run {run}: the runs are numbered {model.runs[0]} to {model.runs[-1]}.")
        data = written(settings.model_copy(update={"runs": 1, "first_run": run, "precision": None}))
        with self.first.locating_errors():
            streams = history.streams if history else RandomStreams(model.seed, run)
            forced_time = history.forced_time if history else None
            yield SingleRun(replace(model, runs=range(run, run + 1)), settings.study, data, streams, forced_time)


def _read(source: ScenarioSource) -> tuple[Document, bool]:
    """Return the document, and whether it is the scenario of a result of the first release."""
    if isinstance(source, Mapping):
        return Document(plain(source)), isinstance(source, FirstReleaseScenario)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a scenario is a path or a dict, not {type(source).__name__}")
    path = Path(source)
    if (path / RESULT_FILE).is_file():
        path /= RESULT_FILE
    with warnings_about(path.name):
        text = UserFile(path, has_encoding_option=False).text
    if path.suffix == ".json" and '"metrics":' in text:
        scenario = ResultData.from_json(text, str(path)).scenario
        return Document(plain(scenario), path), isinstance(scenario, FirstReleaseScenario)
    return Document.parse(text, path), False


def _spell_out_graph(document: Document) -> None:
    """Turn a topology that was given as a Python object into an inline topology."""
    topology, networkx = document.data.get("topology"), sys.modules.get("networkx")
    if networkx and isinstance(topology, networkx.Graph):
        with under("topology"):
            topology = Network.from_networkx(topology)
    if isinstance(topology, Network):
        document.data["topology"] = spell_out(topology)
        warn(*topology.warnings)
