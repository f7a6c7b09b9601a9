"""Each public function and class has a full docstring, and its example runs."""

import doctest
import inspect
import os

import pytest

import netfate

MEMBERS = {
    "Live": ("changes", "wait", "start", "route_around", "set_route", "now", "failed_links", "random"),
    "Network": ("from_networkx", "to_networkx"),
    "Plane": ("control",),
    "Result": ("load", "metric", "save", "save_figures", "to_csv", "to_frame", "to_html", "to_json"),
    "Scenario": ("replay", "to_dict"),
    "Policy": ("moves",),
}
PUBLIC = {name: getattr(netfate, name) for name in netfate.__all__ if name != "__version__"}
PUBLIC |= {f"{owner}.{name}": getattr(PUBLIC[owner], name) for owner, names in MEMBERS.items() for name in names}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value) or inspect.ismethod(value)]

needs_testbed = [
    pytest.mark.emulation,
    pytest.mark.skipif(os.geteuid() != 0 and "CI" not in os.environ, reason="emulation needs root"),
]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=needs_testbed if name == "emulate" else ()) for name in PUBLIC]
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"__name__": "example"}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_each_parameter_and_the_return_value(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    headings = [line.partition(" : ")[0] for line in text.partition("Parameters\n---")[2].splitlines()]
    described = {word.strip(" *") for heading in headings for word in heading.split(",")}
    assert set(signature.parameters) - {"self"} <= described
    if signature.return_annotation is not None:
        assert "Returns\n---" in text or "Yields\n---" in text


def test_fit_describes_each_of_its_options():
    from netfate.fitting.fit import Fitting

    lines = inspect.getdoc(netfate.fit).splitlines()
    described = {word.strip() for line in lines if " : " in line for word in line.partition(" : ")[0].split(",")}
    assert described == set(Fitting.model_fields)
