"""The memory for the faults of a workload's runs, if they are simulated from whole traces."""

from netfate.faults.trace_size import TraceSize
from netfate.memory import Need
from netfate.studies.workload.context import RunContext
from netfate.studies.workload.runs import runs_per_call

_PER_SERVER_CHANGE = 80
"""The measured bytes of a change of one of the job's servers, which is a Python tuple."""


def need_of_runs(context: RunContext) -> Need:
    """Return the need of one call of a `CaseRunner`, which holds the traces of all its runs."""
    size = TraceSize.of(context.model.faults, context.horizon)
    runs = min(len(context.model.runs), runs_per_call(context, is_compiled=False))
    server_changes = 2 * float(size.failures[context.job.nodes].sum())
    need = size.need((runs - 1) * size.trace_bytes + runs * server_changes * _PER_SERVER_CHANGE)
    return need._replace(way_out="Set a shorter horizon.") if need.where != ("warmup",) else need
