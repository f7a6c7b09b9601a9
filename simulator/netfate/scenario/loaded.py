"""Reading a scenario, and checking every variant of it."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

from netfate.diagnostics import collect_warnings, warn
from netfate.errors import InputError, under
from netfate.faults.streams import RandomStreams
from netfate.files.yaml import plain
from netfate.network.inline import spell_out
from netfate.network.model import Network
from netfate.progress import counted
from netfate.scenario.copies import INPUTS_KEY, catalog_changes, catalog_versions, file_versions, read_copies
from netfate.scenario.document import Document, path_of, refuse_empty_values
from netfate.scenario.files import absolute, files_of, make_paths_absolute
from netfate.scenario.inputs import InputFiles
from netfate.scenario.presets import preset_changes, preset_versions
from netfate.scenario.resolved import ResolvedVariant
from netfate.scenario.source import ReadScenario, ScenarioSource, read_scenario
from netfate.scenario.sweep import Variant, merge_warnings, override, variants
from netfate.settings import lower_keys, written
from netfate.studies.base import Model, Study

_NOT_A_REPEAT = "So this study does not repeat that result."
_OWN_CODE = (
    "A result holds no code. If this is a class of your own, import it in a Python program, and call netfate.run there."
)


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
            read = read_scenario(source)
            self.document = document = read.document
            _spell_out_graph(document)
        self.is_of_first_release, self._is_of_result = read.is_of_first_release, bool(read.versions)
        document.has_saved_planes = self._is_of_result and not document.sweeps_planes
        override(document, overrides)
        try:
            refuse_empty_values(document.data)
            self.has_copies = INPUTS_KEY in document.data
            self.inputs, self.input_changes = _take_inputs(read, overrides)
            self.variants = list(variants(document))
        except InputError as error:
            raise InputError(error.message, *error.where, origin=error.origin or document.locate(error.where)) from None
        self.file_digests = self.inputs.digests
        self._first: ResolvedVariant | None = None
        self._studies: list[Study] = []
        each = counted(self.variants, "variants checked") if len(self.variants) > 1 else self.variants
        self.variant_warnings = [self._check(variant) for variant in each]
        """For each variant, the warnings that were found without running it."""
        self.warnings = (*self.input_changes, *warnings, *merge_warnings(self.variants, self.variant_warnings))

    def _check(self, variant: Variant) -> list[str]:
        try:
            with collect_warnings() as warnings, self.inputs.naming_errors():
                (resolved := self.resolved(variant)).check()
        except InputError as error:
            if self._is_of_result and error.where[-1:] == ("kind",) and {"planes", "policies"} & {*error.where}:
                error.message += f" {_OWN_CODE}"
            raise
        self._studies.append(resolved.settings.study)
        return warnings

    @property
    def first(self) -> ResolvedVariant:
        """The first variant. It is the only one that is kept, so that a sweep never holds many networks."""
        return self._with_defaults_in_force(self._first) if self._first else self.resolved(self.variants[0])

    def resolved(self, variant: Variant) -> ResolvedVariant:
        """Return a variant that reads the files as they were when the scenario was loaded."""
        data = self.inputs.readable(variant.document.data)
        is_first = variant is self.variants[0]
        if is_first and self._first and files_of(self._first.variant.document.data) == files_of(data):
            return self.first
        resolved = ResolvedVariant(variant._replace(document=replace(variant.document, data=data)))
        if is_first:
            self._first = resolved
        return self._with_defaults_in_force(resolved)

    def _with_defaults_in_force(self, resolved: ResolvedVariant) -> ResolvedVariant:
        return resolved.with_first_release_keys() if self.is_of_first_release else resolved

    def as_of_first_release(self) -> Self:
        """Return the same scenario with the first release's methods as the defaults."""
        changed = copy(self)
        changed.is_of_first_release = True
        return changed

    def as_saved(self) -> Self:
        """Return the same scenario with its variants as a saved result gives them."""
        changed = copy(self)
        changed.variants = list(variants(Document(self.with_defaults())))
        return changed

    def with_plane(self, name: str, keys: Mapping[str, Any]) -> Self:
        """Return the same scenario with one more plane."""
        changed, data = copy(self), self.document.data
        changed.document = replace(self.document, data=data | {"planes": {**data.get("planes", {}), name: dict(keys)}})
        changed.variants, changed._first = list(variants(changed.document)), None
        return changed

    def newer_keys(self, index: int) -> dict[str, Any]:
        """Return the keys of a variant's study whose values make it work differently from the first release."""
        study = self._studies[index]
        return {
            key: getattr(study, key)
            for key, value in study.first_release_keys.items()
            if getattr(study, key) != value and (key in study.model_fields_set or not self.is_of_first_release)
        }

    def first_release_keys(self, index: int) -> Mapping[str, object]:
        return self._studies[index].first_release_keys

    def with_defaults(self) -> dict[str, Any]:
        """Return the scenario's keys with every default filled in, but in the blocks that a sweep changes."""
        given = self.document.data
        if not (sweep := given.get("sweep")):
            return self.inputs.named(written(self.first.settings))
        data = self.inputs.named(written(self.first.given_settings)) | {"sweep": sweep}
        for block in dict.fromkeys(path_of(key)[0] for key in sweep):
            if block in given:
                data[block] = given[block]
            else:
                data.pop(block, None)
        return plain(data)

    def with_copies(self, data: dict[str, Any]) -> dict[str, Any]:
        """Return the keys of a scenario that comes from this one, with a copy of each file that they name."""
        return data | self.inputs.copies_of(files_of(data))

    def input_versions(self) -> dict[str, str]:
        """Return the digests of the inputs whose values a result does not hold, for its `versions`."""
        topologies = (lower_keys(variant.document.data).get("topology") or {} for variant in self.variants)
        catalog = dict.fromkeys(lower_keys(topology).get("catalog") for topology in topologies)
        swept = (variant.document.data for variant in self.variants if self.document.sweeps_planes)
        return file_versions(self.file_digests) | catalog_versions(filter(None, catalog)) | preset_versions(swept)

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
        data = self.inputs.named(data)
        with self.first.locating_errors():
            streams = history.streams if history else RandomStreams(model.seed, run)
            forced_time = history.forced_time if history else None
            yield SingleRun(replace(model, runs=range(run, run + 1)), settings.study, data, streams, forced_time)


def _take_inputs(read: ReadScenario, overrides: Mapping[str, Any]) -> tuple[InputFiles, list[str]]:
    """Take the copies out of a document, and make its paths absolute. Return its files, and what has changed in them.

    A file that an override names is read as it is now.
    """
    document = read.document
    saved = {**read.digests, **read_copies(document.data.pop(INPUTS_KEY, None))}
    for path in files_of({"sweep": plain(overrides)}):
        saved.pop(absolute(path, document), None)
    make_paths_absolute(document, saved)
    inputs = InputFiles(files_of(document.data), saved, document.path and document.path.parent)
    for path, reason in inputs.lost.items():
        if not os.path.isfile(path):
            raise InputError(f"{reason} Put the file as it was beside the result.")
        inputs.read_as_it_is(path)
    changes = [*inputs.lost.values(), *catalog_changes(read.versions), *preset_changes(read.versions)]
    return inputs, [*inputs.notes, *(f"{change} {_NOT_A_REPEAT}" for change in changes)]


def _spell_out_graph(document: Document) -> None:
    """Turn a topology that was given as a Python object into an inline topology."""
    topology, networkx = document.data.get("topology"), sys.modules.get("networkx")
    if networkx and isinstance(topology, networkx.Graph):
        with under("topology"):
            topology = Network.from_networkx(topology)
    if isinstance(topology, Network):
        document.data["topology"] = spell_out(topology)
        warn(*topology.warnings)
