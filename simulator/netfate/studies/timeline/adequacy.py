"""Warnings that a timeline's runs are too few for its estimates."""

from netfate.diagnostics import warn
from netfate.errors import plural
from netfate.kernels.ledger import CONTROL, PARTITION
from netfate.runner.intervals import FEW_RUNS, Estimate
from netfate.runner.tally import Sample
from netfate.studies.timeline.estimates import IMPOSSIBLE, TimelineEstimates
from netfate.studies.timeline.one_run import Measure
from netfate.units import readable_duration

_NETWORK_SUBJECTS = {Measure.SERVICE_DOWNTIME: "the service down", Measure.SERVER_DOWNTIME: "a server cut off"}


def warn_of_too_few_runs(estimates: TimelineEstimates) -> None:
    model, totals = estimates.model, estimates.totals
    if not model.faults.is_random:
        if totals.planes:
            model.warn_of_single_run()
        return
    if totals.runs == 1:
        warn("One run is too few for an interval. Raise runs.")
        return
    for measure, subject in _NETWORK_SUBJECTS.items():
        if totals.has(measure):
            _check(subject, totals.tally(measure)[0], estimates.cut_off_time(measure))
    for plane in totals.planes:
        _check_plane(estimates, plane)


def _check_plane(estimates: TimelineEstimates, plane: str) -> None:
    by_cause = estimates.totals.tally(Measure.DOWNTIME_BY_CAUSE, plane)
    _check("a flow without a path", by_cause[PARTITION], estimates.partition_time(plane))
    if not estimates.model.planes[plane].is_ideal:
        _check(
            f"an outage under {plane}", estimates.totals.tally(Measure.DOWNTIME, plane)[0], estimates.downtime(plane)
        )
    if estimates.control_can_fail(plane):
        subject = f"a flow under {plane} waiting for a controller"
        _check(subject, by_cause[CONTROL], estimates.downtime_by_cause(plane, "control"))
        if (missed := estimates.missed_in_control_gaps(plane)) and by_cause[CONTROL].eventful:
            warn(
                f"Too few runs saw a link fail while {plane} had no controller. That may add up to "
                f"{readable_duration(missed)} to its downtime, as its intervals allow. Raise runs."
            )


def _check(subject: str, sample: Sample, estimate: Estimate) -> None:
    """Warn if too few runs saw the subject, or if one run outweighs the others."""
    if estimate == IMPOSSIBLE:
        return
    planned = ", beyond what every run has" if sample.floor else ""
    if not sample.eventful:
        warn(
            f"No run saw {subject}{planned}: {sample.runs:,} runs are too few to measure that. As a bound, "
            f"it may add up to {readable_duration(estimate.room)} to the downtime. Raise runs."
        )
    elif sample.runs < FEW_RUNS:
        warn(f"{sample.runs} runs are too few to trust the intervals. Raise runs.")
    elif sample.eventful < FEW_RUNS:
        warn(
            f"Only {plural(sample.eventful, 'run')} saw {subject}{planned}, too few to trust the interval. Raise runs."
        )
    elif sample.maximum - sample.mean > (sample.mean - sample.floor) * sample.runs / 3:
        warn(f"One run holds over a third of all the time with {subject}, so the runs are too few. Raise runs.")
