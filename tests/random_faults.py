"""Strategies for the laws and risk groups of small random scenarios, each with what a reference needs to know of it."""

import math
from itertools import product

from hypothesis import Phase, settings
from hypothesis import strategies as st
from scipy import stats


def a_share_of_examples(share):
    """Return the settings of a property that is too slow to shrink. A thorough profile raises its examples too."""
    return settings(max_examples=math.ceil(settings().max_examples * share), phases=[Phase.generate])


def laws(mean):
    """Draw a law with about this mean in seconds, as a scenario writes it and as SciPy has it."""
    return st.sampled_from(
        [
            ({"law": "exponential", "mean": f"{mean}s"}, stats.expon(scale=mean)),
            ({"law": "weibull", "shape": 2, "scale": f"{mean}s"}, stats.weibull_min(2, scale=mean)),
            ({"law": "gamma", "shape": 0.7, "scale": f"{mean}s"}, stats.gamma(0.7, scale=mean)),
            ({"law": "uniform", "min": "0s", "max": f"{2 * mean}s"}, stats.uniform(0, 2 * mean)),
        ]
    )


@st.composite
def victims(draw, names, max_members=2):
    """Draw whom a risk group strikes: its keys, and the probability of each set of names that a strike takes down."""
    alternatives, chances = [], {}
    for probability in draw(st.sampled_from([[1], [1], [0.25, 0.75]])):
        members = draw(st.lists(st.sampled_from(names), min_size=1, max_size=max_members, unique=True))
        hits = {member: draw(st.sampled_from([1, 1, 0.6, 0.3])) for member in members}
        alternatives.append({"members": members, "hit": hits, "probability": probability})
        for are_hit in product((True, False), repeat=len(members)):
            taken = frozenset(member for member, is_hit in zip(members, are_hit, strict=True) if is_hit)
            chance = math.prod(hit if member in taken else 1 - hit for member, hit in hits.items())
            chances[taken] = chances.get(taken, 0) + probability * chance
    keys = {"one_of": alternatives} if len(alternatives) > 1 else {"members": members, "hit": hits}
    return keys, [(chance, taken) for taken, chance in chances.items() if chance]


def assert_is_part(part, whole):
    """The part is at most its whole in its value, and at both ends of its interval."""
    assert part.value <= whole.value + 1e-12, (part, whole)
    if None not in (part.low, whole.low):
        assert part.low <= whole.low + 1e-12 and part.high <= whole.high + 1e-12, (part, whole)
