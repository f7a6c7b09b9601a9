"""Availability by enumerating every state, with NetworkX for paths. It shares no code with netfate."""

import math
from functools import cache
from itertools import combinations, product

from reference.survival import DataCentre


def hours(text):
    return float(text[:-1])


class Enumeration:
    """The states of a scenario dict whose rules each name one element. It may have one risk group, named storm."""

    def __init__(self, scenario):
        self.scenario, self.components = scenario, scenario.get("components", {})
        self.network = DataCentre(scenario["topology"])
        self.causes = {}  # Each cause's probability of being down, and its failures per hour.
        for rule in scenario["failures"]:
            units = 1 + scenario.get("spares", {}).get(rule["select"], 0)
            cycle = hours(rule["mttf"]) + hours(rule["mttr"])
            down = hours(rule["mttr"]) / cycle
            self.causes[rule["select"]] = down**units, units * down ** (units - 1) / cycle
        self.strikes = [(1, ())]  # Each outcome of a strike: its probability, and the elements that it takes down.
        for group in scenario.get("risk_groups", ()):
            cycle = hours(group["strikes"]["mean"]) + hours(group["mttr"])
            self.causes[group["name"]] = hours(group["mttr"]) / cycle, 1 / cycle
            self.strikes = [
                (
                    target.get("probability", 1)
                    * target["hit"] ** size
                    * (1 - target["hit"]) ** (len(target["members"]) - size),
                    taken,
                )
                for target in group.get("one_of", [group])
                for size in range(len(target["members"]) + 1)
                for taken in combinations(target["members"], size)
            ]
        self.works = cache(self._works)

    def _works(self, down):
        """Return whether the service works while these elements are down."""
        failed_components = [component for name, component in self.components.items() if name in down]
        down = {*down, *(component["part_of"] for component in failed_components if "part_of" in component)}

        def up(name):
            return name not in down and all(map(up, self.components.get(name, {}).get("needs", ())))

        def reach(a, b):
            return up(a) and up(b) and b in self.network.distances(a, down)

        def host(name):
            return host(self.components[name]["needs"][0]) if name in self.components else name

        def serves(service):
            if isinstance(service, str):
                return up(service)
            if "connected" in service:
                return all(reach(a, b) for a, b in combinations(service["connected"], 2))
            if "chain" in service:
                gateways = self.network.gateways
                ways = (way for way in product(gateways, *service["chain"], gateways) if all(map(up, way)))
                return any(all(map(reach, map(host, way), map(host, way[1:]))) for way in ways)
            parts = service.get("series") or service.get("parallel") or service["of"]
            return sum(map(serves, parts)) >= service.get("at_least", len(parts) if "series" in service else 1)

        return serves(self.scenario["service"])

    def states(self, forced=None):
        """Yield each state's probability, the causes that are down in it, and whether the service works.

        `forced` replaces the probabilities that some causes are down.
        """
        probabilities = {name: q for name, (q, _) in self.causes.items()} | (forced or {})
        for downs in product([False, True], repeat=len(probabilities)):
            down = frozenset(name for name, is_down in zip(probabilities, downs, strict=True) if is_down)
            probability = math.prod(q if name in down else 1 - q for name, q in probabilities.items())
            for share, taken in self.strikes if "storm" in down else [(1, ())]:
                if probability * share:
                    yield probability * share, down, self.works(down | set(taken))

    def unavailability(self, forced=None):
        return math.fsum(probability for probability, _, works in self.states(forced) if not works)

    def minimal_cuts(self):
        """Return the minimal cut sets of a scenario without a risk group."""
        cuts = {down for _, down, works in self.states() if not works}
        return {cut for cut in cuts if not any(cut - {name} in cuts for name in cut)}
