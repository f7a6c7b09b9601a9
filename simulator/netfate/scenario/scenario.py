"""A scenario that has been read, checked and resolved."""

import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from netfate.errors import InputError, under
from netfate.faults.model import FaultModel
from netfate.faults.streams import RandomStreams
from netfate.files.text import UserFile
from netfate.files.yaml import plain
from netfate.network.builder import with_links
from netfate.network.components import elements_of
from netfate.network.flows import choose_flows
from netfate.network.inline import spell_out
from netfate.network.model import Network
from netfate.network.service import resolve_service
from netfate.network.topology import NoNetwork
from netfate.planes.routing_graph import RoutingGraph
from netfate.result import RESULT_FILE, Metric, ResultData
from netfate.runner.precision import until_precise
from netfate.runner.workers import Execution
from netfate.scenario.document import Document, path_of, refuse_empty_values
from netfate.scenario.schema import ScenarioSettings
from netfate.scenario.sweep import Variant, variants
from netfate.scenario.validation import to_input_error
from netfate.settings import lower_keys, written
from netfate.studies.base import Model, Study
from netfate.studies.workload.study import WorkloadStudy

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]

_NOT_IN_KEY = ("runs", "precision", "title", "advice")
_WITH_FILES = ("topology", "service", "study", "log", "sweep")
_BY_NAME = ("attributes", "columns", "nodes", "routes", "select", "links", "servers", "switches", "gateways")
"""Under these, `file` would be a user's own word."""


class Scenario:
    """A checked scenario, from a file, a saved `result.json`, or a dict with the file's keys.

    `overrides` sets keys by their path, as in `{"study.horizon": "30d"}`, and takes them out of any sweep.
    Anything wrong raises `InputError`.
    """

    def __init__(self, source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> None:
        document = _document(source)
        graph_warnings = _spell_out_graph(document)
        for key, value in (overrides or {}).items():
            document.set(key, value)
            if isinstance(sweep := document.data.get("sweep"), dict):
                document.data["sweep"] = {
                    swept: values for swept, values in sweep.items() if path_of(str(swept)) != path_of(key)
                }
        with _located(document):
            refuse_empty_values(document.data)
            _anchor_files(document)
            self._document, self._variants = document, list(variants(document))
        self._files: dict[str, str] = {}
        """A digest of each file that it names."""
        _with_files(document.data, self._note_file)
        self._first = _Resolved(self._variants[0])
        found = [(variant, self._resolved(variant).warnings()) for variant in self._variants]
        self.warnings: tuple[str, ...] = (*document.warnings, *graph_warnings, *_merged(found))

    def _note_file(self, path: str) -> str:
        with suppress(InputError):  # its reader says what is wrong, and where
            self._files[path] = sha256(UserFile(Path(path)).raw).hexdigest()
        return path

    @property
    def network(self) -> Network:
        """That of the first variant, if there is a sweep."""
        return self._first.model.elements.network

    def to_dict(self) -> dict[str, Any]:
        """The scenario with every default filled in. Reading it again gives the same scenario.

        A default may differ between the variants of a sweep, so the blocks that one changes stay as they were given.
        """
        if not (sweep := self._document.data.get("sweep")):
            return written(self._first.settings)
        data, given = written(self._first.unresolved) | {"sweep": sweep}, self._document.data
        for block in {path_of(key)[0] for key in sweep}:
            data = data | {block: given[block]} if block in given else {k: v for k, v in data.items() if k != block}
        return plain(data)

    def replay(self, run: int | None = None) -> dict[str, Any]:
        """A scenario whose `events` are the faults of one run, by default the first, and that repeats that run."""
        with self._one_run(run) as (model, study, settings):
            trace = study.trace(
                model, RoutingGraph(model.elements, model.flows), RandomStreams(model.seed, model.runs.start)
            )
        left_out = (
            "failures",
            "spares",
            "risk_groups",
            "maintenance",
            "events",
            "crews",
            "start",
            "warmup",
            "advice",
            "log",
        )
        kept = {key: value for key, value in settings.items() if key not in left_out}
        events = trace.as_events(model.faults.causes.names)
        return kept | {"study": written(study.for_replay()), "events": events, "own_failures": False}

    @contextmanager
    def _one_run(self, run: int | None) -> Iterator[tuple[Model, Study, dict[str, Any]]]:
        """The scenario cut down to one run. Errors raised meanwhile are placed in its file."""
        if len(self._variants) > 1:
            key, label = next(iter(self._variants[0].labels.items()))
            raise InputError(f"a sweep has many variants. Choose one by setting each swept key, as in {key}={label}.")
        model, settings = self._first.model, self._first.settings
        run = model.runs.start if run is None else run
        if run not in model.runs:
            raise InputError(f"there is no run {run}: the runs are numbered {model.runs[0]} to {model.runs[-1]}.")
        with _located(self._document):
            yield (
                replace(model, runs=range(run, run + 1)),
                settings.study,
                written(settings.model_copy(update={"runs": 1, "first_run": run, "precision": None})),
            )

    def _answer(self, execution: Execution) -> tuple[list[Metric], list[str]]:
        metrics, found, asked = [], [], [self._document.data.get(key) for key in _NOT_IN_KEY]
        keys = [_key_of(variant, self._files) if execution.checkpoint.folder else "" for variant in self._variants]
        execution.checkpoint.note_changes(keys)
        for variant, key in zip(self._variants, keys, strict=True):
            own = replace(execution, checkpoint=execution.checkpoint.of(key))
            work = partial(self._answer_of, variant, own)
            answer, warnings = (
                own.checkpoint.answer(_digest([asked, variant.labels]), work) if len(keys) > 1 else work()
            )
            metrics += [replace(metric, labels={**variant.labels, **metric.labels}) for metric in answer]
            found.append((variant, warnings))
        for variant, key in zip(self._variants, keys, strict=True):
            execution.checkpoint.of(key).forget_answer(_digest([asked, variant.labels]))
        return metrics, _merged(found)

    def _answer_of(self, variant: Variant, execution: Execution) -> tuple[list[Metric], list[str]]:
        return self._resolved(variant).answer(execution)

    def _resolved(self, variant: Variant) -> "_Resolved":
        """Only the first is kept, so that a sweep never holds many networks."""
        return self._first if variant is self._variants[0] else _Resolved(variant)


class _Resolved:
    """One variant, with its network built."""

    def __init__(self, variant: Variant) -> None:
        self.variant = variant
        with _located(variant.document, variant.name):
            self.unresolved = _validate(variant.document)
            self.settings, self.model = _resolve(self.unresolved, _network(self.unresolved))

    def warnings(self) -> list[str]:
        """This refuses, too, what the study cannot do."""
        with _located(self.variant.document, self.variant.name):
            of_study = self.settings.study.check(self.model)
            if self.settings.advice:
                with under("advice"):
                    if not self.settings.study.plays_planes:
                        raise InputError("advice compares planes, and needs a timeline or a migration study.")
                    self.settings.advice.check(self.model)
        network = self.model.elements.network
        found = [*network.warnings, *self.model.elements.warnings, *of_study]
        if self.settings.workload and not isinstance(self.settings.study, WorkloadStudy):
            found.append("Only a workload study looks at the workload.")
        return found + network.doubts_of_parts()

    def answer(self, execution: Execution) -> tuple[list[Metric], list[str]]:
        model, study, advice = self.model, self.settings.study, self.settings.advice
        if not all(plane.fits_workers for plane in model.planes.values()):
            execution = execution.in_this_process
        with _located(self.variant.document, self.variant.name):
            if precision := self.settings.precision:
                count, (metrics, warnings) = until_precise(
                    lambda runs: study.answer(replace(model, runs=model.runs[:runs]), execution),
                    study.judged_by,
                    precision,
                    len(model.runs),
                )
                model, metrics = replace(model, runs=model.runs[:count]), [*metrics, Metric("runs", {}, count)]
            else:
                metrics, warnings = study.answer(model, execution)
        advised, doubts = advice.answer(model, study, execution) if advice else ([], [])
        return metrics + advised, warnings + doubts


@contextmanager
def _located(document: Document, variant: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        message = error.message + f" (With {variant}.)" * bool(variant)
        raise InputError(message, *error.where, origin=error.origin or document.locate(error.where)) from None


def _merged(found: Sequence[tuple[Variant, Sequence[str]]]) -> list[str]:
    """Each warning once, with the variants that it is about unless that is all of them."""
    about: dict[str, dict[str, None]] = {}
    for variant, warnings in found:
        for warning in warnings:
            about.setdefault(warning, {})[variant.name] = None
    return [
        warning if len(names) == len(found) else f"With {'; '.join(names)}: {warning}"
        for warning, names in about.items()
    ]


def _document(source: ScenarioSource) -> Document:
    if isinstance(source, Mapping):
        return Document(plain(source))
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"a scenario is a path or a dict, not {type(source).__name__}")
    path = Path(source)
    if (path / RESULT_FILE).is_file():
        path /= RESULT_FILE
    text = (file := UserFile(path)).text
    if path.suffix == ".json" and '"metrics":' in text:
        return Document(plain(ResultData.from_json(text, str(path)).scenario), path)
    return replace(
        Document.parse(text, path),
        warnings=[f"{path.name}: {own.partition(', or name')[0].rstrip('.')}." for own in file.warnings],
    )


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


def _with_files(value: Any, change: Callable[[str], str], key: str = "") -> Any:
    """A scenario's data, with the path of each file changed."""
    if isinstance(value, list) and key not in _BY_NAME:
        return [_with_files(own, change, key) for own in value]
    if isinstance(value, dict) and key not in _BY_NAME:
        inner = (name for name in value if key or name in _WITH_FILES)
        return value | {name: _with_files(value[name], change, path_of(str(name).lower())[-1]) for name in inner}
    return change(value) if isinstance(value, str) and key in ("file", "node_file") else value


def _anchor_files(document: Document) -> None:
    """A file's path is relative to the scenario, also where a sweep gives it."""
    folder = document.path.parent if document.path else Path()
    document.data = _with_files(document.data, lambda file: os.path.abspath(folder / os.path.expanduser(file)))


def _digest(data: Any) -> str:
    return sha256(json.dumps(data, default=str).encode()).hexdigest()[:20]


def _key_of(variant: Variant, files: Mapping[str, str]) -> str:
    """It stands for all that the runs depend on, with the files' contents, but not for their number."""
    data = _with_files(variant.document.data, lambda path: files.get(path, ""))
    return _digest({key: data[key] for key in sorted(data) if key not in _NOT_IN_KEY})


def filled_in(document: Document) -> dict[str, Any]:
    """A variant of a saved sweep with its defaults. Planes and workload stay as they are: a user's may be unknown."""
    planes = document.data.get("planes", {"ideal": "ideal"})
    planes = {
        str(name): lower_keys({"kind": plane} if isinstance(plane, str) else plane) for name, plane in planes.items()
    }
    planes = {name: plane | {"kind": plane["kind"].lower()} for name, plane in planes.items()}
    rest = {key: value for key, value in document.data.items() if key not in ("planes", "workload")}
    return document.data | written(_validate(Document(rest))) | {"planes": planes}


def network_of(scenario: Mapping[str, Any]) -> Network | None:
    """That of a saved scenario, or of its first variant, unless its file is no longer there."""
    data = next(variants(Document(plain(scenario)))).document.data
    try:
        return _network(_validate(Document({k: data[k] for k in ("topology", "components", "study") if k in data})))
    except InputError:
        return None


def _validate(document: Document) -> ScenarioSettings:
    try:
        settings = ScenarioSettings.model_validate(document.data)
    except ValidationError as error:
        raise to_input_error(error) from None
    if settings.precision and "runs" not in settings.model_fields_set:
        settings = settings.model_copy(update={"runs": 100_000})
    usual = settings.study.usual_flows(settings.service is not None)
    return settings if settings.flows is not None else settings.model_copy(update={"flows": usual})


def _network(settings: ScenarioSettings) -> Network:
    with under("topology"):
        return (settings.topology or NoNetwork()).build()


def _with_links(settings: ScenarioSettings, network: Network, pairs: Sequence[Sequence[str]]) -> Model:
    return _resolve(settings, with_links(network, pairs))[1]


def _resolve(settings: ScenarioSettings, network: Network) -> tuple[ScenarioSettings, Model]:
    planes = {}
    for name, plane in settings.planes.items():
        with under("planes", name):
            planes[name] = plane.for_network(network)
    elements = elements_of(network, [name for plane in planes.values() for name in plane.sites()], settings.components)
    faults = FaultModel(settings, elements)
    with under("flows"):
        flows = choose_flows(elements, settings.flows)
    with under("service"):
        service = None if settings.service is None else resolve_service(elements, settings.service)
    runs = range(settings.first_run, settings.first_run + settings.runs)
    topology, extended = settings.topology or NoNetwork(), partial(_with_links, settings, network)
    model = Model(topology, elements, faults, flows, service, planes, runs, settings.seed, extended, settings.workload)
    return settings.model_copy(update={"planes": planes}), model
