"""The spares and links that `improve` chose, read back from a result, and the scenario that has them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from netfate.diagnostics import collect_warnings
from netfate.errors import InputError
from netfate.files.yaml import plain, write_yaml
from netfate.network.components import elements_of
from netfate.network.elements import Elements
from netfate.network.selection import select
from netfate.report.lookup import named, series
from netfate.result import ResultData
from netfate.scenario.resolved import build_network
from netfate.scenario.saved import network_settings
from netfate.studies.availability.improve import Improve
from netfate.studies.availability.study import Availability

Link = tuple[str, str]


class ChosenDesign(NamedTuple):
    """What the chosen design adds to the scenario."""

    spares: dict[str, int]
    """The total number of spares of each element that gets a new one."""
    links: list[Link]
    denied: list[str]
    """The new links, and their parts, that the scenario's `spares` select but that get no spare."""


def chosen_design(result: ResultData) -> ChosenDesign:
    """Return the chosen spares and links, in the order in which the scenario offers them.

    That order is unknown if the network can no longer be built, as when its file is gone. Then the rows' order is kept.
    """
    counts = {str(name): int(metric.value) for name, metric in series(result, "spares", "element").items()}
    spares = {name: count for name, count in counts.items() if count}
    links = [(str(metric.labels["from"]), str(metric.labels["to"])) for metric in named(result, "added_link")]
    if len(spares) > 1 or len(links) > 1:
        with suppress(InputError), collect_warnings():  # The result already has the scenario's warnings.
            improve, elements = _read_offer(result.scenario)
            links = _in_link_order(links, improve, elements)
            spares = _in_spare_order(spares, improve, elements)
    return ChosenDesign(spares, links, sorted(counts.keys() - spares.keys()))


def _read_offer(scenario: Mapping[str, Any]) -> tuple[Improve, Elements]:
    """Return the `improve` block of a saved scenario, and its elements apart from the controllers."""
    with network_settings(scenario) as settings:
        assert isinstance(settings.study, Availability) and settings.study.improve is not None
        return settings.study.improve, elements_of(build_network(settings), [], settings.components)


def _in_link_order(links: list[Link], improve: Improve, elements: Elements) -> list[Link]:
    if improve.links == "all":
        return sorted(links, key=lambda link: [elements.network.node(end) for end in link])
    position = {tuple(candidate.ends): index for index, candidate in enumerate(improve.links or ())}
    return sorted(links, key=lambda link: position.get(link, len(position)))


def _in_spare_order(spares: dict[str, int], improve: Improve, elements: Elements) -> dict[str, int]:
    offered = range(len(elements)) if improve.duplicate is None else select(elements, improve.duplicate).tolist()
    position = {element: index for index, element in enumerate(offered)}
    return {name: spares[name] for name in sorted(spares, key=lambda name: position.get(elements.one(name), -1))}


def improved_scenario(result: ResultData) -> str:
    """Return the YAML of the scenario with the chosen design, or an empty string if nothing was chosen."""
    spares, links, denied = chosen_design(result)
    spares = spares | dict.fromkeys(denied, 0)
    if not (spares or links):
        return ""
    scenario = plain(result.scenario)
    del scenario["study"]["improve"]
    if spares:
        old_spares = scenario.get("spares", {})
        scenario["spares"] = {name: count for name, count in old_spares.items() if name not in spares} | spares
    if links:
        scenario["topology"]["add_links"] = [*scenario["topology"].get("add_links", ()), *map(list, links)]
    return write_yaml(scenario)
