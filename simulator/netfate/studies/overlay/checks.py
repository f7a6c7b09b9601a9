"""What an overlay study refuses, and what it warns of, before any search begins."""

import math
from collections.abc import Sequence

import numpy as np

from netfate.diagnostics import warn
from netfate.errors import InputError, listing, under
from netfate.network.elements import Elements
from netfate.network.overlay import Layers, logical_link
from netfate.reliability.structure import Structure
from netfate.studies.base import Model
from netfate.studies.overlay.problem import Problem
from netfate.studies.overlay.trees import Tree
from netfate.units import CAPACITY

MAX_LINK_PAIRS = 1_000_000
"""The limit on logical links times physical links. The integer programs have variables for each such pair."""


def check_long_run(structure: Structure) -> None:
    """Refuse an element that has no long-run probability of being down."""
    for renewals, variables in structure.renewals:
        if not renewals.repair or math.isinf(renewals.lifetime.expectation + renewals.repair.expectation):
            name = structure.variables[variables[0]].name
            raise InputError(
                f"{name} needs a chance of being down. Give it an mttr and finite means, or a probability.", "study"
            )


def resolve_trees(layers: Layers, named_trees: Sequence[Sequence[str]]) -> list[Tree]:
    """Return the scenario's `trees` as indices of logical links, and refuse any that is not a spanning tree."""
    logical, trees = Elements(layers.logical), []
    for index, names in enumerate(named_trees):
        with under("study", "trees", index):
            tree = sorted({logical_link(logical, name) for name in names})
            if len(set(layers.component_labels(tree))) > 1 or len(names) >= len(layers.hosts):
                raise InputError(f"this is no spanning tree, which joins all nodes with {len(layers.hosts) - 1} links.")
        trees.append(tree)
    return trees


def check_size(layers: Layers) -> None:
    """Refuse layers whose integer programs would be too large."""
    link_pairs = max(len(layers.ends), len(layers.hosts)) * layers.physical.link_count
    if link_pairs > MAX_LINK_PAIRS:
        raise InputError(
            f"{link_pairs:,} logical times physical links are more than the limit of {MAX_LINK_PAIRS:,}.", "study"
        )


def check_given_routes(problem: Problem) -> None:
    """Refuse the scenario's `routes` if they overload a physical link."""
    layers, physical = problem.layers, problem.layers.physical
    loads = problem.loads([layers.given_routes.get(link, ()) for link in range(len(layers.ends))])
    for physical_link in np.flatnonzero(loads > problem.capacities):
        load, capacity = CAPACITY.write(loads[physical_link]), CAPACITY.write(physical.capacity[physical_link])
        name = physical.link_names[physical_link]
        raise InputError(f"these put {load} on {name}, which has {capacity}.", "study", "routes")


def warn_of_scenario(model: Model, has_timelines: bool) -> None:
    """Warn if nothing fails, or if the scenario has keys that only the timelines honour."""
    faults = model.faults
    if not (faults.renewal_sources or faults.static_sources or has_timelines):
        warn("Nothing fails in this scenario. Add failures, such as {select: links, probability: 0.01}.")
    if has_timelines and (faults.crews or faults.windows or len(faults.script.element)):
        warn("An overlay's probabilities leave out crews, events and maintenance. Its timelines have them.")


def warn_of_problem(problem: Problem) -> None:
    """Warn of failures and capacities that the searches can treat only in a simplified way."""
    if certain := [event.name for event in problem.events if event.probability == 1]:
        warn(
            f"These are sure to fail: {listing(certain, 5)}. The survivable probability still takes each "
            "failure by itself."
        )
    if problem.risk_is_approximate:
        warn(
            "With strikes that may miss, or that have several targets, routes and trees may not be the best. They "
            "are judged exactly."
        )
    if problem.demands.any() and np.isinf(problem.capacities).any():
        warn("Physical links without a capacity are taken to have enough.")
