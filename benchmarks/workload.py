"""Measure a run of 100,000 tasks on 15 servers, and compare it with SimPy with one event for each task."""

import random
import sys
import time
from functools import partial
from pathlib import Path

from timing import best_time

import netfate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference.workload import one_run

MEAN_TASK_TIMES = [1 + server / 2 for server in range(15)]
TASKS, LIFETIME_SCALE, RUNS = 100_000, 200_000, 10_000


def main() -> None:
    names, stream = [f"h{server}" for server in range(len(MEAN_TASK_TIMES))], random.Random(1)
    task_times = ({"law": "pareto", "shape": 2.5, "mean": f"{mean}s"} for mean in MEAN_TASK_TIMES)
    scenario = {
        "topology": {"servers": names, "links": [f"{name}--hub" for name in names]},
        "failures": [{"select": "servers", "lifetime": {"law": "weibull", "shape": 2, "scale": f"{LIFETIME_SCALE}s"}}],
        "workload": {
            "tasks": TASKS,
            "task_time": [
                {"select": name, "time": task_time} for name, task_time in zip(names, task_times, strict=True)
            ],
            "transfer": {"base": "2s", "per_task": "1s", "law": "exponential"},
            "policies": {"speed": {"kind": "speed", "at": "10min"}},
        },
        "study": {"kind": "workload"},
    }
    netfate.run(scenario)  # This compiles the kernels.
    # A Pareto distribution of shape 2.5 has a scale of 0.6 times its mean.
    draws = [partial(lambda scale: scale * stream.paretovariate(2.5), 0.6 * mean) for mean in MEAN_TASK_TIMES]

    def run_reference() -> None:
        failure_times, speeds = [float("inf")] * len(names), [1 / mean for mean in MEAN_TASK_TIMES]
        tasks = [TASKS // len(names)] * len(names)
        one_run(tasks, draws, speeds, failure_times, at=600, transfer=lambda size: 2 + size, notice=lambda: 0.0)

    baseline = best_time(run_reference)
    print(f"SimPy, one event for each task: {baseline * 1e3:.0f} ms a run")
    for title, again, runs in (("the paper's model", False, RUNS), ("deciding again on each notice", True, RUNS // 10)):
        started = time.perf_counter()
        netfate.run(netfate.Scenario(scenario, {"runs": runs, "workload.policies.speed.again": again}))
        seconds = time.perf_counter() - started
        print(f"{title}: {runs:,} runs in {seconds:.1f} s, {baseline * runs / seconds:.0f} times as fast")


if __name__ == "__main__":
    main()
