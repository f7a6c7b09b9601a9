"""Handing the data plane the next piece of a long trace. Python's assignments to a record do not reach the kernels."""

from netfate.arrays import Ints
from netfate.kernels.compile import kernel
from netfate.kernels.forwarding import Forwarding


@kernel
def continue_with(plane: Forwarding, changes: Ints) -> None:
    """Replace the changes of the links, which must all have been applied, by those that follow them."""
    plane.changes, plane.cursor = changes, 0
