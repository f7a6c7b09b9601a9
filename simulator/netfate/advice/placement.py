"""Controller placement, by exhaustive search or by greedy addition with local moves."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations

import numpy as np

from netfate.advice.candidates import candidate_switches, plane_named
from netfate.advice.plane_kinds import KINDS_WITH_CONTROLLERS
from netfate.advice.trials import Trials
from netfate.arrays import Floats
from netfate.errors import InputError
from netfate.network.selection import Selector
from netfate.planes.base import PlaneSettings
from netfate.progress import Stage
from netfate.result import Label, Method, Metric
from netfate.settings import Name, Settings
from netfate.studies.base import Model

MAX_EXHAUSTIVE = 150
"""If there are at most this many placements, the search tries them all."""

Sites = tuple[str, ...]
"""The name of the switch at which each controller sits, in the order of the plane's controllers."""


class Placement(Settings):
    """Find the best site for a plane's first controller, the best sites for its first two controllers, and so on.

    Each controller gets a different switch.
    """

    plane: Name
    """The name of an `sdn`, `fast-failover` or `hybrid` plane."""
    among: Selector = "switches"
    """The switches at which a controller may sit."""

    def check(self, model: Model) -> None:
        count = len(plane_named(model, self.plane, "plane", KINDS_WITH_CONTROLLERS).sites())
        if (allowed := len(candidate_switches(model, self.among))) < count:
            raise InputError(f"{count} controllers need as many switches, and this selects {allowed}.", "among")

    def answer(self, trials: Trials) -> Iterator[Metric]:
        """Yield the sites and the downtime of the scenario's placement, and then of each placement that was found."""
        plane, names = trials.model.planes[self.plane], trials.model.elements.names
        allowed = [names[node] for node in candidate_switches(trials.model, self.among)]
        present = tuple(plane.sites().values())
        fewer = [_design(plane, present[:count]) for count in range(1, len(present))]
        placements = _search(trials.sampling_for(fewer), self.plane, allowed)
        designs = [plane, *(_design(plane, sites) for sites in placements)]
        baseline, *measurements = trials.sampling_for(designs).measure(designs, ("place", self.plane, placements))
        yield baseline.downtime.named("placement_downtime", plane=self.plane)
        yield from self._site_metrics(plane, present, "exact")
        for sites, (downtime, saving) in zip(placements, measurements, strict=True):
            yield downtime.named("placement_downtime", plane=self.plane, controllers=len(sites))
            yield saving.named("placement_saving", plane=self.plane, controllers=len(sites))
            yield from self._site_metrics(plane, sites, "simulated", controllers=len(sites))

    def _site_metrics(self, plane: PlaneSettings, sites: Sites, method: Method, **labels: Label) -> Iterator[Metric]:
        for position, (controller, site) in enumerate(zip(plane.sites(), sites, strict=False), 1):
            site_labels = {"plane": self.plane, **labels, "controller": controller, "site": site}
            yield Metric("controller_site", site_labels, position, method=method)


def _design(plane: PlaneSettings, sites: Sites) -> PlaneSettings:
    """Return the plane with its first controllers at these sites, and without its other controllers."""
    return plane.with_sites(dict(zip(plane.sites(), sites, strict=False)))


def _search(trials: Trials, plane_name: str, allowed: Sequence[str]) -> list[Sites]:
    """Return the best placement found for each number of controllers, from 1. Warn if the last one is uncertain."""
    plane, scores = trials.model.planes[plane_name], dict[Sites, Floats]()
    to_try = sum(_count_placements(len(allowed), count) for count in range(1, len(plane.sites()) + 1))
    stage = Stage("searching for the controllers' sites", to_try, is_rough=True)

    def best_of(choices: Sequence[Sites]) -> Sites:
        """Return the best choice. The scenario's placement is a choice too if it is allowed, and wins a tie."""
        present = tuple(plane.sites().values())[: len(choices[0])]
        if set(present) <= set(allowed):
            choices = [present, *choices]
        untried = [sites for sites in dict.fromkeys(choices) if sites not in scores]
        stage.done, stage.step = len(scores), len(untried)
        found = trials.score([_design(plane, sites) for sites in untried], ("place", plane_name, untried))
        scores.update(zip(untried, found, strict=True))
        return min(choices, key=lambda sites: scores[sites].sum())

    best: Sites = ()
    placements = []
    with stage:
        for _ in plane.sites():
            best = _with_one_more(best, allowed, best_of)
            placements.append(best)
    rivals = [by_run for sites, by_run in scores.items() if len(sites) == len(best)]
    trials.warn_if_uncertain("The placement", np.array(rivals))
    return placements


def _count_placements(switches: int, controllers: int) -> int:
    """Return about how many placements of so many controllers `_with_one_more` tries."""
    every = math.perm(switches, controllers)
    return every if every <= MAX_EXHAUSTIVE else controllers * (switches - controllers + 1)


def _with_one_more(sites: Sites, allowed: Sequence[str], best_of: Callable[[Sequence[Sites]], Sites]) -> Sites:
    """Return the best placement found with one more controller.

    If the placements are few, try them all. Otherwise add the controller at its best site, and then move each earlier
    controller to its best site.
    """
    if math.perm(len(allowed), len(sites) + 1) <= MAX_EXHAUSTIVE:
        return best_of(list(permutations(allowed, len(sites) + 1)))
    sites = best_of([(*sites, site) for site in allowed if site not in sites])
    for moved in range(len(sites) - 1):
        moves = [(*sites[:moved], site, *sites[moved + 1 :]) for site in allowed if site not in sites]
        sites = best_of([sites, *moves])
    return sites
