"""The variants of a sweep, each as a separate result."""

from typing import NamedTuple

from netfate.files.yaml import plain
from netfate.result import Label, Metric, ResultData
from netfate.scenario.document import Document
from netfate.scenario.saved import filled_in
from netfate.scenario.sweep import variants, without_variant


class SweepVariant(NamedTuple):
    labels: dict[str, Label]
    """The value of each swept key. A result without a sweep is one variant with no labels."""
    result: ResultData

    @property
    def name(self) -> str:
        """The swept values for people to read. A key is shortened to its last word, or to its plane and last word."""
        paths = (key.split(".")[1:] if key.startswith("planes.") else key.split(".")[-1:] for key in self.labels)
        short = [" ".join(path) for path in paths]
        keys = short if len(set(short)) == len(short) else self.labels
        return ", ".join(
            _topology_name(str(value)) if key == "topology" else f"{key} {value}"
            for key, value in zip(keys, self.labels.values(), strict=True)
        )

    def without(self, *keys: str) -> "SweepVariant":
        return self._replace(labels={key: value for key, value in self.labels.items() if key not in keys})


def _topology_name(label: str) -> str:
    """Shorten the label of a whole topology: `{generate: ring, switches: 4}` becomes `ring, switches 4`."""
    if not label.startswith("{"):
        return label
    for key in ("generate", "catalog", "file"):
        label = label.replace(f"{key}: ", "")
    return label[1:-1].replace(": ", " ")


def split_sweep(result: ResultData) -> list[SweepVariant]:
    """Split the result of a sweep into its variants, whose rows no longer have the swept keys as labels."""
    keys = list(result.scenario["sweep"])
    rows: dict[tuple[Label, ...], list[Metric]] = {}
    for metric in result.metrics:
        of_variant, row = without_variant(metric, keys)
        rows.setdefault(of_variant, []).append(row)
    return [
        SweepVariant(labels, ResultData(filled_in(document), result.versions, (), rows[tuple(labels.values())]))
        for labels, document in variants(Document(plain(result.scenario)))
    ]
