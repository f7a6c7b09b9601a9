"""The formats in which the numbers of a metric are shown to people.

A format gets one number, which is the metric's value or an end of its interval. It also gets the whole metric, so that
it can show all three numbers with the same decimal places.
"""

import math
from collections.abc import Callable

from netfate.result import Metric
from netfate.units import figures, readable_duration

Format = Callable[[float, Metric], str]


def percent(share: float, places: int = 2) -> str:
    """Write a share as a percentage, with more decimal places if it would otherwise look like 0% or 100%."""
    if not 0 < share < 1:
        return f"{share:.0%}"
    return f"{share:.{min(14, max(places, math.ceil(-math.log10(min(share, 1 - share))) - 2))}%}"


def plain(number: float, metric: Metric) -> str:
    """Write a whole number in full, and any other number with three significant digits."""
    return f"{number:,.0f}" if number == int(number) else figures(number)


def duration(seconds: float, metric: Metric) -> str:
    """Write a time in the unit that suits its size, as in `4.70 h`."""
    return readable_duration(seconds)


def two_decimals(number: float, metric: Metric) -> str:
    return f"{number:.2f}"


def two_digits(number: float, metric: Metric) -> str:
    """Write a number with two significant digits."""
    return figures(number, 2)


def four_digits(number: float, metric: Metric) -> str:
    """Write a number with four significant digits. This suits values that span many powers of ten."""
    return f"{number:.3e}" if number >= 1e7 else figures(number, 4)


def percent_three_digits(share: float, metric: Metric) -> str:
    """Write a percentage with three significant digits. This suits small shares, differences and ratios above 1."""
    return f"{figures(100 * share)}%"


def percent_one_decimal(share: float, metric: Metric) -> str:
    return percent(share, 1)


def percent_near_one(share: float, metric: Metric) -> str:
    """Write a percentage with all its nines and about two more digits, as in `99.9946%`."""
    lowest = metric.value if metric.low is None else metric.low
    return percent(share, max(2, math.ceil(-math.log10(1 - lowest))) if lowest < 1 else 2)
