"""Keeping the interval of a part consistent with the interval of its whole."""

from netfate.runner.intervals import Estimate


def part_of(part: Estimate, whole: Estimate) -> Estimate:
    """Return the estimate of something that is at most `whole` in every run, with neither end above the whole's."""
    if part.low is None:
        return part
    low, high = (whole.value, whole.value) if whole.low is None else (whole.low, whole.high)
    if high is not None:
        part = part._replace(high=max(part.value, high if part.high is None else min(part.high, high)))
    return part._replace(low=min(low, part.low or 0.0))
