"""What would not fit in memory is refused in advance, by estimates that agree with what is allocated."""

import gc
import sys
import tracemalloc

import pytest

import netfate
from helpers import parse, scenario
from netfate import memory
from netfate.faults import renewals, trace, trace_size
from netfate.network.generators.shapes import Ring
from netfate.runner import workers
from netfate.runner.checkpoint import Checkpoint
from netfate.runner.worker_count import within_memory
from netfate.scenario.scenario import load

RING = "topology: {generate: ring, switches: 6}\n"
FLAPS = "failures: [{select: links, mttf: 10s, mttr: 10s}]\n"
WIDE = """
topology: {generate: jellyfish, switches: 100, degree: 6, servers_per_switch: 20}
flows: {sample: 100}
events: [{at: 1s, fail: s3}]
"""
JOB = """
topology: {generate: leaf-spine, spines: 1, leaves: 1, servers_per_switch: 2}
failures: [{select: servers, mttf: 10s, mttr: 10s}]
workload: {tasks: 2, task_time: [{select: servers, time: {law: fixed, value: 1s}}]}
"""


def pretend(monkeypatch, folder, files):
    """Let these files stand for those of the system, in a process that uses no memory yet."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    monkeypatch.setattr(memory, "_PROC", folder / "proc")
    monkeypatch.setattr(memory, "_CGROUPS", folder / "cgroup")
    monkeypatch.setattr(memory, "_physical_memory", lambda: 8e9)
    monkeypatch.delenv("NETFATE_MEMORY", raising=False)


@pytest.fixture
def half_a_gigabyte(monkeypatch, tmp_path):
    pretend(monkeypatch, tmp_path, {"proc/self/cgroup": "0::/\n", "cgroup/memory.max": "500000000\n"})


@pytest.mark.parametrize(
    ("files", "size"),
    [
        ({"proc/self/status": "Name:\tpython\nVmRSS:\t  1000 kB\n"}, 8e9 - 1_024_000),
        ({"proc/self/cgroup": "0::/a/b", "cgroup/a/b/memory.max": "max", "cgroup/a/memory.max": "900000000"}, 9e8),
        ({"proc/self/cgroup": "5:cpu:/\n4:memory:/a", "cgroup/memory/memory.limit_in_bytes": "700000000"}, 7e8),
    ],
)
def test_the_tightest_limit_counts(files, size, monkeypatch, tmp_path):
    pretend(monkeypatch, tmp_path, files)
    assert memory.room().size == size


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_the_limit_on_the_address_space_counts(monkeypatch, tmp_path):
    import resource

    pretend(monkeypatch, tmp_path, {"proc/self/status": "VmSize: 1000 kB\n"})
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (10**9 if kind == resource.RLIMIT_AS else -1, -1))
    assert memory.room() == (10**9 - 1_024_000, "under ulimit -v")


@pytest.mark.parametrize(
    ("text", "horizon", "message"),
    [
        (
            RING + FLAPS,
            "1y",
            r"^study.horizon: .* 500 MB is left .* 18,921,600 failures and repairs",
        ),
        (RING + FLAPS + "warmup: 360d", "1d", "^warmup: .* Take a shorter warmup"),
        ("topology: {generate: ring, switches: 6000}\nflows: {sample: 3000}", "1d", "^flows: .* Take fewer flows"),
        ("topology: {generate: fat-tree, ports: 200}", "1d", "^topology: .* 2,050,000 nodes and 6,000,000 links"),
        ("topology: {generate: ring, switches: 9000}\nflows: {sample: 1}\nplanes: {o: ospf}", "1d", "^planes: "),
        (RING + FLAPS + "study: {kind: migration, steps: 365, interval: 1d}", "", "^study.steps: "),
        (JOB + "study: {kind: workload, horizon: 30d}\nruns: 20", "", "^study.horizon: .* Set a shorter horizon"),
        (RING + FLAPS + "study: {kind: overlay, links: [s1--s3], horizon: 100d}", "", "^study.horizon: "),
        (RING + "planes: {s: sdn}\nadvice: {place: {plane: s}, search_runs: 9000000}", "1d", "^advice.search_runs: "),
    ],
)
def test_what_does_not_fit_is_refused_with_its_key(text, horizon, message, half_a_gigabyte):
    with pytest.raises(netfate.InputError, match=message):
        netfate.Scenario(scenario(text, horizon))


def test_the_environment_overrules_the_system(half_a_gigabyte, monkeypatch):
    monkeypatch.setenv("NETFATE_MEMORY", "850MB")  # With the libraries, this is under 1 GB.
    assert netfate.Scenario(scenario(RING + FLAPS, "1y")).warnings == ()
    monkeypatch.setenv("NETFATE_MEMORY", "850")
    with pytest.raises(netfate.InputError, match=r"^NETFATE_MEMORY: 850 has no unit"):
        netfate.Scenario(scenario(RING + FLAPS, "1y"))


def test_incidents_that_do_not_fit_are_left_out_with_a_warning(monkeypatch, tmp_path):
    given = scenario(RING + FLAPS, study={"kind": "timeline", "horizon": "10d"})
    pretend(monkeypatch, tmp_path, {"proc/self/cgroup": "0::/\n", "cgroup/memory.max": "220000000\n"})
    result = netfate.run(given)
    assert any("incidents are left out" in warning for warning in result.warnings)
    assert not [metric for metric in result.metrics if metric.name == "incident"]


@pytest.mark.parametrize(("asked", "size", "started"), [(None, 1e6, None), (None, 1e9, 5), (8, 1e9, 5), (8, 5e9, 1)])
def test_only_the_workers_that_fit_are_started(asked, size, started, monkeypatch, tmp_path):
    pretend(monkeypatch, tmp_path, {})
    monkeypatch.setattr("netfate.runner.worker_count.core_count", lambda: 16)
    news = []
    execution = workers.Execution(asked, checkpoint=Checkpoint(say=news.append))
    assert within_memory(execution, [memory.Need(size, "", "")], 0).workers == started
    assert len(news) == bool(asked)


MEASURED = {
    "links": (RING + FLAPS, "2d"),
    "switches": (RING + FLAPS.replace("links", "switches") + "service: {connected: all}", "1d"),
    "spares": (RING + FLAPS + "spares: {links: 1}", "1d"),
    "warmup": (RING + FLAPS + "warmup: 4d", "1h"),
    "strikes": (RING + "risk_groups: [{members: links, strikes: {law: exponential, mean: 10s}, mttr: 10s}]", "2d"),
    "migration": (RING + FLAPS + "study: {kind: migration, steps: 4, interval: 1d}", ""),
    "workload": (JOB + "study: {kind: workload, horizon: 2h, method: plain}\nruns: 8", ""),
    "overlay": (RING + FLAPS + "study: {kind: overlay, links: [s1--s3, s3--s5, s5--s1], horizon: 1d}", ""),
    "flows": ("topology: {generate: ring, switches: 300}\nevents: [{at: 1s, fail: s3}]", "9s"),
    **{kind: (f"{WIDE}planes: {{p: {kind}}}", "9s") for kind in ("ideal", "ospf", "sdn", "fast-failover", "rstp")},
}


@pytest.mark.parametrize("case", MEASURED)
def test_the_estimate_is_near_the_allocated_peak(case, monkeypatch):
    for module, name in ((trace, "PIECE_ROWS"), (trace_size, "PIECE_ROWS"), (renewals, "_MAX_BATCH")):
        monkeypatch.setattr(module, name, 2**12)
    estimates = []
    monkeypatch.setattr(memory, "fits", lambda needs: estimates.append(sum(need.size for need in needs)) or True)
    checked = netfate.Scenario(scenario(*MEASURED[case]))
    netfate.run(checked)  # This loads the libraries and the kernels.
    gc.collect()
    tracemalloc.start()
    try:
        netfate.run(checked)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.8 < estimates[-1] / peak < 1.3


def test_the_tables_of_finished_runs_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(memory, "_MAX_GARBAGE", 0)
    gc.disable()
    try:
        netfate.run(scenario(WIDE + "planes: {p: sdn}", "9s", runs=3))
        assert sum(type(thing).__name__ == "DetectingPlane" for thing in gc.get_objects()) == 1
    finally:
        gc.enable()


def test_a_sweep_builds_a_network_once_for_the_variants_that_share_it(monkeypatch):
    built, wire = [], Ring.wire
    monkeypatch.setattr(Ring, "wire", lambda self, builder: built.append(self.switches) or wire(self, builder))
    loaded = load(scenario(RING + FLAPS) | parse("sweep: {topology.switches: [4, 5], seed: [1, 2, 3]}"))
    assert built == [4, 5]
    sizes = [loaded.resolved(variant).model.elements.network.node_count for variant in loaded.variants]
    assert sizes == [4, 4, 4, 5, 5, 5]
