"""Records with borrowed and with counted arrays, and the fallback from the first mode to the second."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RECORDS = 2
"""The records that `observe_growth` makes. Each has one reference counter."""


def observe(cache, prelude="", **variables):
    """Run the tiny kernels in a new process after the code `prelude`, and return what they observed."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA_", "NETFATE_"))}
    done = subprocess.run(
        [sys.executable, "-c", f"{prelude}\nimport tiny_kernels\ntiny_kernels.main()"],
        cwd=Path(__file__).parent,
        env=inherited | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_NRT_STATS": "1"} | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def machine_code(cache):
    return {path.name: path.read_bytes() for path in cache.rglob("*.nb[ci]")}


@pytest.fixture(scope="module")
def borrowed_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("borrowed")


@pytest.fixture(scope="module")
def counted_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("counted")


@pytest.fixture(scope="module")
def borrowed(borrowed_cache):
    return observe(borrowed_cache)


@pytest.fixture(scope="module")
def counted(counted_cache):
    return observe(counted_cache, NETFATE_COUNT_REFERENCES="1")


@pytest.fixture(params=["borrowed", "counted"])
def either_mode(request):
    return request.getfixturevalue(request.param)


def test_the_installed_numba_lets_records_borrow(borrowed):
    """If this fails after an upgrade, netfate is correct but slower. The note in the cache folder has the reason."""
    assert borrowed["borrows"]
    assert borrowed["growth"]["counters_when_new"] == RECORDS


def test_the_environment_can_force_counted_arrays(counted):
    assert not counted["borrows"]
    assert counted["growth"]["counters_when_new"] == RECORDS + 1


def test_a_record_shares_its_arrays_but_not_its_assignments(either_mode):
    assert either_mode["sharing"] == {"seen_by_python": 7, "seen_by_kernel": 9, "size": 0}


def test_an_array_lives_exactly_as_long_as_its_record(either_mode):
    assert either_mode["lifetime"] == {"alive_with_record": True, "total": 6, "alive_after_record": False}


def test_replacing_an_array_neither_leaks_nor_frees_twice(either_mode):
    growth = either_mode["growth"]
    assert (growth["total"], growth["first_array"]) == (5050, [1, 2])
    assert growth["counters_when_grown"] == RECORDS + 1
    assert growth["left_over"] == [0, 0]


def test_a_warm_start_neither_compiles_nor_checks(borrowed, borrowed_cache):
    without_the_check = "import sys; sys.modules['netfate.kernels.borrowing'] = None"
    assert borrowed["has_compiled"]
    assert observe(borrowed_cache, without_the_check) == borrowed | {"has_compiled": False}


def test_the_modes_never_use_each_others_machine_code(borrowed, counted, borrowed_cache, tmp_path):
    cache = shutil.copytree(borrowed_cache, tmp_path / "cache")
    before = machine_code(cache)
    assert observe(cache, NETFATE_COUNT_REFERENCES="1") == counted
    after = machine_code(cache)
    assert before.items() < after.items()
    assert all("_pack_counted" in name for name in after.keys() - before.keys())
    assert observe(cache) == borrowed | {"has_compiled": False}


OTHER_INTRINSIC = """
from numba.extending import intrinsic
from netfate.kernels import borrowing

@intrinsic
def borrow(typing_context, array_type):
    def generate(context, builder, signature, arguments):
        array = context.make_array(array_type)(context, builder, arguments[0])
        %s
        return array._getvalue()
    return array_type(array_type), generate

borrowing.borrow = borrow
"""
OTHER_INTERNALS = {
    "an import fails": (
        "import numba.experimental.structref, numba.extending, netfate.kernels.compile\n"
        "from numba.core.registry import cpu_target\n"
        "cpu_target.target_context.refresh()\n"
        "del numba.core.datamodel.default_manager",
        "ImportError",
    ),
    "arrays have no meminfo": (
        "from types import SimpleNamespace\n"
        "from numba import types\n"
        "from netfate.kernels import borrowing\n"
        "model = borrowing.default_manager.lookup(types.slice2_type)\n"
        "borrowing.default_manager = SimpleNamespace(lookup=lambda array_type: model)",
        "meminfo",
    ),
    "the intrinsic does not compile": (OTHER_INTRINSIC % "array.owner.type(None)", "owner"),
    "the intrinsic gives another view": (
        OTHER_INTRINSIC % "array.meminfo, array.strides = array.meminfo.type(None), array.strides.type(None)",
        "not a view",
    ),
    "the intrinsic leaks": (
        OTHER_INTRINSIC % "[context.nrt.incref(builder, array_type, arguments[0]) for _ in range(2)]",
        "reference count",
    ),
}


@pytest.mark.parametrize("difference", OTHER_INTERNALS)
def test_other_internals_fall_back_to_counted_arrays(difference, counted, counted_cache, tmp_path):
    prelude, reason = OTHER_INTERNALS[difference]
    cache = shutil.copytree(counted_cache, tmp_path / "cache")
    assert observe(cache, prelude) | {"has_compiled": True} == counted
    (note,) = cache.rglob("no-borrowing-*")
    assert reason in note.read_text()
    assert machine_code(cache) == machine_code(counted_cache)


def test_a_failure_is_remembered_for_one_version_of_numba(counted, counted_cache, tmp_path):
    cache = shutil.copytree(counted_cache, tmp_path / "cache")
    observe(cache, OTHER_INTERNALS["arrays have no meminfo"][0])
    assert observe(cache) == counted | {"has_compiled": False}
    (note,) = cache.rglob("no-borrowing-*")
    note.rename(note.with_name("no-borrowing-numba-0.1.txt"))
    assert observe(cache)["borrows"]


def test_without_the_jit_kernels_run_as_python(tmp_path):
    observed = observe(tmp_path, NUMBA_DISABLE_JIT="1")
    assert observed["sharing"] == {"seen_by_python": 7, "seen_by_kernel": 9, "size": 1}
    assert not observed["has_compiled"] and not list(tmp_path.iterdir())
    assert observed["growth"]["total"] == 5050
