"""The scenarios and the shortcuts that the tests of the workload study share."""

import netfate
from helpers import parse
from netfate.report.lookup import find
from netfate.scenario.scenario import load
from netfate.studies.workload.cases import Design
from netfate.studies.workload.runs import CaseRunner

STAR = "topology: {servers: [a, b, c], links: [a--s, b--s, c--s]}\n"
MOVE = "policies: {p: {kind: moves, at: %s, moves: [{from: a, to: b, tasks: %d}]}}"
PAPER = """
tasks: {a: 60, b: 5}
task_time:
  - {select: servers, time: {law: pareto, shape: 2.5, scale: 600ms}}
  - {select: c, time: {law: exponential, mean: 250ms}}
transfer: {base: 2s, per_task: 200ms, law: exponential}
notice: {law: exponential, mean: 4s}
"""
LIFETIMES = "failures: [{select: servers, lifetime: {law: weibull, shape: 0.8, scale: 120s}}]\n"


def scenario(text, workload, runs=1, **study):
    """Return a scenario from YAML for its top level and for its workload. By default it is a star of three servers."""
    defaults = {"task_time": [{"select": "servers", "time": "1s"}], "transfer": {"base": "0s"}}
    keys = {"workload": defaults | parse(workload), "study": {"kind": "workload", **study}, "runs": runs}
    return parse(STAR) | (parse(text) or {}) | keys


def run_job(*arguments, **options):
    return netfate.run(scenario(*arguments, **options))


def served_and_time(result, **labels):
    """Return a case's share of tasks served, and its completion time or None."""
    time = find(result, "completion_time", **labels)
    return result.metric("tasks_served", **labels).value, time and time.value


def prepare(data):
    """Return a scenario's run context, its cases and its set of runs."""
    resolved = load(data).first
    context = resolved.settings.study.run_context(resolved.model)
    return context, Design(context, False, (), ()).cases, CaseRunner(context).prepare(resolved.model.runs)
