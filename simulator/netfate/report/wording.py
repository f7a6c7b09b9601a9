"""Phrases that the reports share."""

from collections.abc import Sequence
from string import ascii_lowercase

from netfate.errors import plural
from netfate.report.lookup import find, has_intervals, named
from netfate.report.summary import cell, shows_two_ends
from netfate.result import Label, Metric, ResultData
from netfate.units import DURATION


def basis(result: ResultData, of_what: str) -> str:
    """Say how many runs of what the result rests on."""
    intervals = " Under each figure is its 95% interval." if has_intervals(result) else ""
    runs = int(done.value) if (done := find(result, "runs")) else result.scenario["runs"]
    forced = int(sum(metric.value for metric in named(result, "forced_samples")))
    samples = f" Each also has {plural(forced, 'weighted sample')} with rare faults forced in." if forced else ""
    return f"{plural(runs, 'run')} of {of_what}, seed {result.scenario['seed']}.{samples}{intervals}"


def interval_note(marks: str, *results: ResultData) -> str:
    """Return the sentence for a caption that explains its `Bars` or `Bands`, if any of the results has intervals."""
    return f" {marks} are 95% intervals." if any(map(has_intervals, results)) else ""


def with_interval(metric: Metric) -> str:
    """Write a value for a sentence, with its interval if that has two ends."""
    shown = cell(metric)
    return f"{shown.value} (95% interval: {shown.interval})" if shows_two_ends(metric) else shown.value


def spoken(duration: str) -> str:
    """Write a duration of a scenario for a sentence: `1y` becomes `1 year`."""
    number = duration.rstrip(ascii_lowercase)
    unit = duration.removeprefix(number)
    word = {"y": "year", "d": "day", "h": "hour"}.get(unit)
    return plural(int(number), word) if word else f"{number} {unit}"


def spoken_seconds(seconds: Label) -> str:
    return spoken(DURATION.write(float(seconds)))


def joined(words: Sequence[str], last: str = "and") -> str:
    """Join words as in `a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
