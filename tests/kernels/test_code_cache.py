"""The cache of machine code: its digest covers all that is compiled in, and stale code is never run."""

import ast
import dis
import importlib
import importlib.util
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import CodeType

import numba
import pytest

import netfate
from netfate.kernels import code_cache
from netfate.kernels.compile import kernel

PACKAGE = Path(netfate.__file__).parent
needs_jit = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def global_names(code):
    """Return the global names that a function reads. Its annotations are not among them."""
    names = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    return names.union(*(global_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def sources_of_name(module, name, seen):
    """Yield netfate's files that decide the value of a global name. A constant is traced through the source text."""
    if module.__name__.partition(".")[0] not in ("netfate", "trial") or (module, name) in seen:
        return
    seen.add((module, name))
    yield Path(module.__file__)
    value = vars(module).get(name)
    if inspect.ismodule(value):
        for attribute in list(vars(value)):
            yield from sources_of_name(value, attribute, seen)
    for statement in ast.parse(Path(module.__file__).read_text(encoding="utf-8")).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            if statement.name == name and inspect.isfunction(function := getattr(value, "py_func", value)):
                yield from sources_of_function(function, seen)
            continue
        nodes = list(ast.walk(statement))
        for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
            for alias in (alias for alias in node.names if (alias.asname or alias.name) == name):
                origin = importlib.import_module("." * node.level + (node.module or ""), module.__package__)
                yield from sources_of_name(origin, alias.name, seen)
        if any(isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Store) for node in nodes):
            read = ast.walk(statement.value) if isinstance(statement, ast.AnnAssign) else nodes
            for other in {node.id for node in read if isinstance(node, ast.Name)}:
                yield from sources_of_name(module, other, seen)


def sources_of_function(function, seen):
    """Yield the file of a function, and the files of all that it reads: globals, and the defaults of its arguments."""
    module = sys.modules[function.__module__]
    yield from sources_of_name(module, function.__name__, seen)
    names = global_names(function.__code__)
    if function.__defaults__:
        defaults = ast.parse(inspect.getsource(function)).body[0].args.defaults
        names |= {node.id for default in defaults for node in ast.walk(default) if isinstance(node, ast.Name)}
    for name in names:
        yield from sources_of_name(module, name, seen)


def compiled_in(module):
    """Return the files that are compiled into the kernels of a module."""
    functions = [value.py_func for value in vars(module).values() if numba.extending.is_jitted(value)]
    seen = set()
    return {path for function in functions for path in sources_of_function(function, seen)}


@needs_jit
def test_the_digest_covers_all_that_kernels_compile_in():
    found = set()
    for path in PACKAGE.rglob("*.py"):
        if any(word in path.read_text(encoding="utf-8") for word in ("kernels.compile", "njit")):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            found |= compiled_in(importlib.import_module(".".join(parts)))
    assert len(found) > 10
    assert not found - set(code_cache.compiled_sources()), "Add these files to _OTHER_SOURCES in code_cache.py."


@needs_jit
@pytest.mark.parametrize(
    "source",
    [
        "from netfate.units import DAY\ndef f(): return DAY",
        "from netfate.units import DAY as D\nWEEK: int = 7 * D\ndef f(): return [WEEK for _ in range(2)]",
        "from netfate import units\ndef f(): return units.DAY",
        "from netfate.units import DAY\ndef f(x=DAY): return x",
        "from netfate.units import ticks as f",
        "from netfate.faults.trace import exact_seconds\ndef f(): return exact_seconds(1)",
    ],
)
def test_the_search_finds_what_a_kernel_takes_from_another_file(source, tmp_path, monkeypatch):
    (tmp_path / "trial.py").write_text(f"import numba\n{source}\ncompiled = numba.njit(f)")
    spec = importlib.util.spec_from_file_location("trial", tmp_path / "trial.py")
    monkeypatch.setitem(sys.modules, "trial", module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    assert PACKAGE / "units.py" in compiled_in(module)


STEP_KERNEL = """
from netfate.faults.streams import SPLITMIX_INCREMENT
from netfate.kernels.compile import kernel

@kernel
def step():
    return SPLITMIX_INCREMENT
"""


@pytest.mark.parametrize("location", ["netfate/kernels/__pycache__", "home"])
def test_a_changed_dependency_changes_the_folder_and_the_machine_code(location, tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "netfate", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "kernels/step.py").write_text(STEP_KERNEL)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    if location == "home":
        (package / "kernels/__pycache__").touch()  # No folder can be made here, as in a read-only installation.
        environment |= {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}

    def step():
        command = [sys.executable, "-c", "from netfate.kernels.step import step; print(step())"]
        return int(subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True).stdout)

    assert step() != 5
    with (package / "faults/streams.py").open("a") as file:
        file.write("SPLITMIX_INCREMENT = np.uint64(5)\n")
    assert step() == 5
    assert len(list((tmp_path / location).rglob("netfate-*/*/step.step-*.nbi"))) == 2


@pytest.fixture
def fresh_cache(tmp_path, monkeypatch):
    """Make `cache_folder` choose again, with an empty folder as `NUMBA_CACHE_DIR`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(code_cache, "cache_folder", code_cache.cache_folder.__wrapped__)
    return tmp_path


def double(number):
    return 2 * number


@needs_jit
def test_only_kernels_are_redirected(fresh_cache):
    assert Path(kernel(double).stats.cache_path).parents[1] == fresh_cache
    assert Path(numba.njit(cache=True)(double).stats.cache_path).parent == fresh_cache


@needs_jit
def test_nothing_is_cached_if_numba_ignores_the_folder(fresh_cache, monkeypatch):
    njit = numba.njit

    def njit_with_a_fixed_folder(**options):
        numba.config.CACHE_DIR = str(fresh_cache)
        return njit(**options)

    with monkeypatch.context() as patch:
        patch.setattr(numba, "njit", njit_with_a_fixed_folder)
        compiled = kernel(double)
    assert compiled(21) == 42
    assert not list(fresh_cache.rglob("*.nb[ci]"))


@needs_jit
def test_nothing_is_cached_if_numba_has_no_setting_for_the_folder(fresh_cache, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(numba.config, "CACHE_DIR")
        compiled = kernel(double)
    assert compiled(21) == 42
    assert not list(fresh_cache.rglob("*.nb[ci]"))
