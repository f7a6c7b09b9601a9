"""Holding the number of local workers to what fits in memory."""

from collections.abc import Sequence
from dataclasses import replace

from netfate.memory import Need, workers_that_fit
from netfate.runner.workers import Execution, core_count


def within_memory(execution: Execution, needs: Sequence[Need], model_size: float) -> Execution:
    """Return the execution with no more workers than fit. Say so if the user has asked for more."""
    asked = execution.workers or core_count()
    if execution.cluster or asked == 1 or (fitting := workers_that_fit(needs, model_size)) >= asked:
        return execution
    if execution.workers:
        execution.checkpoint.say(f"The memory is enough for only {fitting} of the {asked} workers, so fewer are used.")
    return replace(execution, workers=fitting)
