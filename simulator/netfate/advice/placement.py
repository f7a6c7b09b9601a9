"""Where to put a plane's controllers."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import permutations

import numpy as np

from netfate.advice.trials import Trials, candidates, plane_named
from netfate.arrays import Floats
from netfate.errors import InputError
from netfate.network.selection import Selector
from netfate.planes.base import PlaneSettings
from netfate.result import Label, Method, Metric
from netfate.settings import Name, Settings
from netfate.studies.base import Model

MOST_IN_FULL = 150
"""Up to so many placements are all tried."""
Sites = tuple[str, ...]


class Placement(Settings):
    """Find the best sites for the first of a plane's controllers, for the first two, and so on, each at another."""

    plane: Name
    among: Selector = "switches"
    """Where a controller may sit."""

    def check(self, model: Model) -> None:
        count = len(plane_named(model, self.plane, "plane", ("sdn", "fast-failover", "hybrid")).sites())
        if (allowed := len(candidates(model, self.among))) < count:
            raise InputError(f"{count} controllers need as many switches, and this selects {allowed}.", "among")

    def answer(self, trials: Trials) -> Iterator[Metric]:
        given, names = trials.model.planes[self.plane], trials.model.elements.names
        allowed = [names[node] for node in candidates(trials.model, self.among)]
        scores: dict[Sites, Floats] = {}

        def design(sites: Sites) -> PlaneSettings:
            return given.with_sites(dict(zip(given.sites(), sites, strict=False)))

        def best_of(choices: Sequence[Sites]) -> Sites:
            """Where the controllers are now is always among the choices, and wins a tie."""
            present = tuple(given.sites().values())[: len(choices[0])]
            choices = [present] * (set(present) <= set(allowed)) + [*choices]
            untried = [sites for sites in dict.fromkeys(choices) if sites not in scores]
            scores.update(zip(untried, trials.score([design(sites) for sites in untried]), strict=True))
            return min(choices, key=lambda sites: scores[sites].sum())

        found: list[Sites] = [()]
        for _ in given.sites():
            found.append(_with_one_more(found[-1], allowed, best_of))
        trials.doubt("The placement", np.array([own for sites, own in scores.items() if len(sites) == len(found[-1])]))
        as_given, *measured = trials.measure([given, *map(design, found[1:])])
        yield as_given[0].named("placement_downtime", plane=self.plane)
        yield from self._sites(given, tuple(given.sites().values()), "exact")
        for sites, (downtime, saving) in zip(found[1:], measured, strict=True):
            yield downtime.named("placement_downtime", plane=self.plane, controllers=len(sites))
            yield saving.named("placement_saving", plane=self.plane, controllers=len(sites))
            yield from self._sites(given, sites, "simulated", controllers=len(sites))

    def _sites(self, plane: PlaneSettings, sites: Sites, method: Method, **labels: Label) -> Iterator[Metric]:
        for rank, (name, site) in enumerate(zip(plane.sites(), sites, strict=False), 1):
            yield Metric(
                "controller_site",
                {"plane": self.plane, **labels, "controller": name, "site": site},
                rank,
                method=method,
            )


def _with_one_more(sites: Sites, allowed: Sequence[str], best_of: Callable[[Sequence[Sites]], Sites]) -> Sites:
    """Try every placement if they are few. If not, add a controller at its best site and move each of the others."""
    if math.perm(len(allowed), len(sites) + 1) <= MOST_IN_FULL:
        return best_of(list(permutations(allowed, len(sites) + 1)))
    sites = best_of([(*sites, site) for site in allowed if site not in sites])
    for moved in range(len(sites) - 1):
        sites = best_of(
            [sites, *((*sites[:moved], site, *sites[moved + 1 :]) for site in allowed if site not in sites)]
        )
    return sites
