"""What a run of 100,000 tasks on 15 servers costs, against SimPy with one event for each task."""

import random
import sys
import time
from functools import partial
from pathlib import Path

from timing import best_time

import netfate

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from reference.workload import one_run

MEANS, TASKS, LIFE, RUNS = [1 + server / 2 for server in range(15)], 100_000, 200_000, 10_000


def main() -> None:
    names, stream = [f"h{server}" for server in range(len(MEANS))], random.Random(1)
    laws = ({"law": "pareto", "shape": 2.5, "mean": f"{mean}s"} for mean in MEANS)
    scenario = {
        "topology": {"servers": names, "links": [f"{name}--hub" for name in names]},
        "failures": [{"select": "servers", "lifetime": {"law": "weibull", "shape": 2, "scale": f"{LIFE}s"}}],
        "workload": {
            "tasks": TASKS,
            "task_time": [{"select": name, "time": law} for name, law in zip(names, laws, strict=True)],
            "transfer": {"base": "2s", "per_task": "1s", "law": "exponential"},
            "policies": {"speed": {"kind": "speed", "at": "10min"}},
        },
        "study": {"kind": "workload"},
    }
    netfate.run(scenario)
    draws = [partial(lambda scale: scale * stream.paretovariate(2.5), 0.6 * mean) for mean in MEANS]

    def plain() -> None:
        fails, speeds = [float("inf")] * len(MEANS), [1 / mean for mean in MEANS]
        one_run([TASKS // len(MEANS)] * len(MEANS), draws, speeds, fails, 600, lambda size: 2 + size, float)

    baseline = best_time(plain)
    print(f"SimPy, one event for each task: {baseline * 1e3:.0f} ms a run")
    for title, again, runs in (("the paper's model", False, RUNS), ("deciding again on each notice", True, RUNS // 10)):
        started = time.perf_counter()
        netfate.run(netfate.Scenario(scenario, {"runs": runs, "workload.policies.speed.again": again}))
        seconds = time.perf_counter() - started
        print(f"{title}: {runs:,} runs in {seconds:.1f} s, {baseline * runs / seconds:.0f} times as fast")


if __name__ == "__main__":
    main()
