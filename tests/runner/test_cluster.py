"""A Dask cluster gives the same result as one machine, and its losses cost no finished runs."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor
from typing import NamedTuple

import pytest
from test_resuming import STUDIES

import netfate
from helpers import parse
from netfate.runner import workers

LOOPBACK = ["--scheduler-file", "address.json", "--host", "127.0.0.1", "--no-dashboard"]
LOOPBACK += ["--dashboard-address", "127.0.0.1:0"]


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder without the user's files. No task may kill two workers."""
    (home := tmp_path / "cluster").mkdir()
    commands = [["scheduler", *LOOPBACK, "--port", "0"], *[["worker", *LOOPBACK, "--nthreads", "1", "--no-nanny"]] * 2]
    environment = os.environ | {"TMPDIR": str(home), "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *command], cwd=home, stderr=subprocess.DEVNULL, env=environment)
        for command in commands
    ]
    try:
        from distributed import Client

        with Client(scheduler_file=str(home / "address.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield Cluster(json.loads((home / "address.json").read_text())["address"], processes[0], processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_result_with_a_worker_killed_and_the_file_gone(cluster, tmp_path, monkeypatch):
    (address, _, (victim, _)), file = cluster, tmp_path / "links.csv"
    monkeypatch.setattr(workers, "_BATCH", 0.02)
    for name in ("survival", "workload"):
        scenario = parse(STUDIES[name][0]) | {"runs": STUDIES[name][2]}
        assert netfate.run(scenario, cluster=address).metrics == netfate.run(scenario).metrics
    file.write_text("from,to\na,b\nb,c\nc,a")
    scenario = netfate.Scenario(parse(STUDIES["timeline"][0]) | {"topology": {"file": file}, "runs": 400})
    file.unlink()
    result = netfate.run(scenario, cluster=address, progress=lambda done, total: done == 100 and victim.kill())
    assert victim.wait() == -signal.SIGKILL and result.metrics == netfate.run(scenario).metrics


def test_dead_workers_an_empty_cluster_and_a_dead_scheduler_are_explained(cluster, tmp_path, monkeypatch):
    from netfate.runner.cluster import Cluster as Connection

    monkeypatch.setattr("netfate.runner.cluster._TIMEOUT", 2)
    monkeypatch.setattr("netfate.runner.cluster._PATIENCE", 0.2)
    here = os.getpid()
    connection = Connection(cluster.address)
    outcomes = workers.Execution(cluster=connection).outcomes(
        lambda: lambda run: run if os.getpid() == here else os._exit(1), range(3)
    )
    with pytest.raises(BrokenExecutor, match="workers of the cluster died"):
        list(outcomes)
    connection.close()

    scenario, news = parse(STUDIES["timeline"][0]) | {"runs": 6}, []

    def interrupt(text):
        news.append(text)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        netfate.run(scenario, cluster=cluster.address, news=interrupt)
    assert "no workers" in news.pop()
    with pytest.raises(BrokenExecutor, match=r"scheduler at .* was lost"):
        netfate.run(scenario, cluster=cluster.address, checkpoint=tmp_path, news=lambda _: cluster.scheduler.kill())
    assert netfate.run(scenario, checkpoint=tmp_path, news=news.append) == netfate.run(scenario)
    assert news == ["Going on from the 2 runs that are saved."]
