"""The variants of a sweep, each as a result of its own."""

from dataclasses import replace
from typing import NamedTuple

from netfate.files.yaml import plain
from netfate.result import Label, Metric, ResultData
from netfate.scenario.document import Document
from netfate.scenario.scenario import filled_in
from netfate.scenario.sweep import variants


class Part(NamedTuple):
    labels: dict[str, Label]
    result: ResultData

    @property
    def name(self) -> str:
        """Each key by its last word, and a plane's with that plane. A whole topology speaks for itself."""
        words = (key.split(".")[1:] if key.startswith("planes.") else key.split(".")[-1:] for key in self.labels)
        short = [" ".join(own) for own in words]
        keys = short if len(set(short)) == len(short) else self.labels
        return ", ".join(
            _of_topology(str(label)) if key == "topology" else f"{key} {label}"
            for key, label in zip(keys, self.labels.values(), strict=True)
        )

    def without(self, *keys: str) -> "Part":
        return self._replace(labels={key: label for key, label in self.labels.items() if key not in keys})


def _of_topology(label: str) -> str:
    if not label.startswith("{"):
        return label
    for key in ("generate", "catalog", "file"):
        label = label.replace(f"{key}: ", "")
    return label[1:-1].replace(": ", " ")


def parts_of(result: ResultData) -> list[Part]:
    """A result without a sweep is its own one part."""
    if not (keys := list(result.scenario.get("sweep", ()))):
        return [Part({}, result)]
    metrics: dict[tuple[Label, ...], list[Metric]] = {}
    for metric in result.metrics:
        own = {key: label for key, label in metric.labels.items() if key not in keys}
        metrics.setdefault(tuple(metric.labels[key] for key in keys), []).append(replace(metric, labels=own))
    parts = []
    for labels, document in variants(Document(plain(result.scenario))):
        scenario = filled_in(document)
        parts.append(Part(labels, ResultData(scenario, result.versions, (), metrics[tuple(labels.values())])))
    return parts


def kinds_of(parts: list[Part]) -> set[str]:
    return {part.result.scenario["study"]["kind"] for part in parts}
