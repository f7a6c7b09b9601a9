"""Short ways to set up the parts of an emulation that need no packets."""

from netfate.faults.streams import RandomStreams
from netfate.planes.routing_graph import RoutingGraph
from netfate.scenario.scenario import load
from netfate_emulation.outages import Simulation
from netfate_emulation.script import Script


def simulation_of(scenario, count=10**6, start=0):
    """Return the simulation of `count` incidents of a scenario's first run."""
    with load(scenario).single_run(None) as (model, study, *_):
        routing_graph = RoutingGraph(model.elements, model.flows)
        trace = study.trace(model, routing_graph, RandomStreams(1, 1))
        script = Script.of(model.elements, trace, study.span, [], model.faults.drains(study.span))
        return Simulation(model, routing_graph, script.stretch(count, start))
