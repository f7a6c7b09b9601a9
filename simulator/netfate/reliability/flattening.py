"""The translation of a service into the arrays that the Monte Carlo kernels read."""

from collections.abc import Mapping, Sequence

import numpy as np

from netfate.kernels.structure_function import CONNECTED_GATE, CUT_COLUMNS, ELEMENT_GATE, StructureFunction
from netfate.network.elements import Elements
from netfate.network.service import AtLeast, Connected, Requirement, roots_of, walk

_CUT_VARIABLES = CUT_COLUMNS - 1


def flatten(
    elements: Elements, element_cuts: Mapping[int, Sequence[tuple[int, ...]]], service: Requirement
) -> StructureFunction:
    """Return the structure function of a service, with one gate for each requirement in it.

    `element_cuts` has, for each element that can fail, the sets of variables that take it down.
    """
    network, gates, kinds, inputs = elements.network, list(walk(service)), [], []
    index_of = {gate: index for index, gate in enumerate(gates)}
    for gate in gates:
        if isinstance(gate, AtLeast):
            kinds.append(gate.count)
            inputs.append([index_of[part] for part in gate.parts])
        elif isinstance(gate, Connected):
            roots = set(roots_of(network, gate.nodes))
            pairs = ((a, b) for a in roots for b in gate.nodes if b not in roots or b < a)
            kinds.append(CONNECTED_GATE)
            inputs.append([node for pair in pairs for node in pair])
        else:
            kinds.append(ELEMENT_GATE)
            inputs.append([gate])
    rows = [  # A cut set with fewer than three variables repeats them.
        (element, *(cut * _CUT_VARIABLES)[:_CUT_VARIABLES]) for element, cuts in element_cuts.items() for cut in cuts
    ]
    port_indptr, ports = network.adjacency
    return StructureFunction(
        element_cuts=np.array(rows, np.int64).reshape(-1, CUT_COLUMNS),
        ends=np.array(network.ends, np.int64),
        port_indptr=np.array(port_indptr, np.int64),
        ports=np.array(ports, np.int64),
        forwards=network.forwards.copy(),
        gate_kinds=np.array(kinds, np.int64),
        input_indptr=np.cumsum([0, *map(len, inputs)]),
        inputs=np.concatenate(inputs).astype(np.int64),
        element_count=len(elements),
    )
