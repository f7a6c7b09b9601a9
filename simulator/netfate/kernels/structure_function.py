"""The structure function of a service, in the flat form that the Monte Carlo kernels evaluate."""

from dataclasses import dataclass

from netfate.arrays import Bools, Ints
from netfate.kernels.compile import Record

ELEMENT_GATE, CONNECTED_GATE = 0, -1
"""Two kinds of gate. Any other kind is a k-out-of-n gate, and is the number k of its inputs that must work."""
CUT_ELEMENT, CUT_FIRST, CUT_SECOND, CUT_THIRD = range(4)
"""The columns of `StructureFunction.element_cuts`."""
CUT_COLUMNS = 4


@dataclass
class StructureFunction(Record):
    """Whether a service works, as a function of which variables are down. The integer arrays are int64.

    The elements are numbered as in `Elements`: the nodes first, and then the links.
    """

    element_cuts: Ints
    """Rows of an element and three variables, which may repeat. The element is down while all three are down."""
    ends: Ints
    """The two nodes of each link, of shape (links, 2)."""
    port_indptr: Ints
    """Node n has the ports `ports[port_indptr[n] : port_indptr[n + 1]]`."""
    ports: Ints
    """The ports of all nodes. A port is 2 * link + the end of the link, which is 0 or 1."""
    forwards: Bools
    """Whether each node forwards traffic."""
    gate_kinds: Ints
    """The kind of each gate. A gate comes after its inputs, and the last gate is the service."""
    input_indptr: Ints
    """Gate g has the inputs `inputs[input_indptr[g] : input_indptr[g + 1]]`."""
    inputs: Ints
    """By the gate's kind: one element, the two nodes of each pair that must be connected, or other gates."""
    element_count: int
