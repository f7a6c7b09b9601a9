"""The share of the elements that is really down at a FER.

It can differ from the FER that was asked for: failures are whole, several can come at once, and some may never come.
"""

from netfate.report.summary import cell
from netfate.result import ResultData
from netfate.units import figures


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def share_down(result: ResultData, fer: float) -> float:
    """Return the mean share of the elements that are down at a FER."""
    return result.metric("failed", fer=fer).value / result.metric("elements").value


def real_percent(result: ResultData, fer: float) -> str:
    return f"{figures(100 * share_down(result, fer))}%"


def is_as_asked(result: ResultData, fer: float) -> bool:
    """Return whether the share that is down equals the FER, in the three digits that a sentence gives."""
    return real_percent(result, fer) == f"{figures(100 * fer)}%"


def with_down(result: ResultData, fer: float) -> str:
    """Say how much is down at a FER, as in `40% down` or `37.5% down (3 of 8)`."""
    if is_as_asked(result, fer):
        return f"{percent(fer)} down"
    failed, elements = result.metric("failed", fer=fer), int(result.metric("elements").value)
    average = "" if failed.method in ("exact", "bound") else " on average"
    count = cell(failed).value if failed.value else "0"
    return f"{real_percent(result, fer)} down{average} ({count} of {elements:,})"
