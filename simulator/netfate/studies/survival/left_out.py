"""Warnings of the faults of a scenario that a survival study leaves out."""

from collections.abc import Iterable

import numpy as np

from netfate.arrays import Bools, Ints
from netfate.diagnostics import warn
from netfate.errors import listing
from netfate.faults.groups import CommonCauseShock
from netfate.faults.model import FaultModel
from netfate.faults.trace import NEVER
from netfate.network.elements import Elements

_MAX_NAMED = 50


def warn_of_left_out_faults(faults: FaultModel, is_selected: Bools) -> None:
    """Name each rule, risk group and event that does not act on all its elements. `is_selected` marks those of `fail`.

    The scenario itself warns of components that are not parts.
    """
    elements = faults.elements
    wholes = faults.wholes
    is_spared = (wholes < elements.links.stop) & ~is_selected[wholes]
    of_rules, groups = list[str](), dict[int, list[str]]()
    for source in faults.renewal_sources:
        if not len(spared := source.elements[is_spared[source.elements]]):
            continue
        if isinstance(source, CommonCauseShock):  # The groups that one entry makes with `each` share their law.
            groups.setdefault(id(source.renewals.lifetime), []).append(source.name)
        else:
            of_rules += _by_kind(elements, spared)
    if of_rules:
        warn(
            f"The study leaves out the failures of {listing(of_rules, _MAX_NAMED)}. Only the nodes and links that "
            "fail selects can fail, and their parts. Remove fail to let everything fail."
        )
    if groups:
        names = listing(map(_first_and_more, groups.values()), _MAX_NAMED)
        warn(f"The strikes of {names} spare the members that fail does not select. Remove fail to let them all fail.")
    if len(controllers := np.intersect1d(faults.fallible, elements.controllers)):
        names = listing(elements.names[controller] for controller in controllers)
        warn(f"The study has no control plane, so it leaves out the failures of {names}.")
    if any(source.renewals.repair for source in faults.renewal_sources) or (faults.script.end < NEVER).any():
        warn("A survival study ignores repairs: what fails stays down, and a risk group strikes once.")


def _by_kind(elements: Elements, spared: Ints) -> Iterable[str]:
    """Name the first element of each kind. The copies of one part, such as h1/psu and h2/psu, are a kind."""
    kinds: dict[str, list[str]] = {}
    for element in spared.tolist():
        name = elements.names[element]
        kind = name.rpartition("/")[2] if element in elements.whole_of else elements.kinds[element]
        kinds.setdefault(kind, []).append(name)
    return map(_first_and_more, kinds.values())


def _first_and_more(names: list[str]) -> str:
    return names[0] + (f" (and {len(names) - 1:,} more like it)" if len(names) > 1 else "")
