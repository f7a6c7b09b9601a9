"""The HTML report: one file, with no script and nothing to fetch."""

from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from netfate.errors import plural
from netfate.files.yaml import write_yaml
from netfate.report.drawing import svg
from netfate.scenario.document import Document
from netfate.scenario.presets import assumed_keys
from netfate.scenario.saved import without_copies

if TYPE_CHECKING:
    from netfate.report.presentation import Presentation

_MAX_SCENARIO_LINES = 300


def render_template(name: str, **values: Any) -> Markup:
    """Fill in a template of this package, with every value escaped. The name is relative to `report/`."""
    templates = Environment(loader=PackageLoader("netfate.report", "."), autoescape=True, undefined=StrictUndefined)
    return Markup(templates.get_template(name).render(**values))


def render(presentation: "Presentation") -> str:
    """Return the text of `report.html`."""
    result, command = presentation.result, presentation.report.command
    scenario = write_yaml(without_copies(result.scenario)).splitlines()
    if (hidden := len(scenario) - _MAX_SCENARIO_LINES) > 0:
        scenario[_MAX_SCENARIO_LINES:] = [f"# and {plural(hidden, 'more line')}, in result.json"]
    planes = {} if Document(dict(result.scenario)).sweeps_planes else result.scenario.get("planes", {})
    page = render_template(
        "page.html",
        result=result,
        command=command,
        options=presentation.report.options(result),
        summary=presentation.summary,
        network_map=presentation.network_map(),
        is_network_unreadable=command is not None and presentation.network is None,
        charts=presentation.charts(),
        section=presentation.page_section(),
        file_notes=presentation.file_notes(),
        scenario="\n".join(scenario),
        assumed=assumed_keys(planes),
        svg=svg,
    )
    return str(page)


def is_report(page: bytes) -> bool:
    """Return whether netfate drew this page."""
    return page.startswith(b"<!doctype html>") and b'<p class="answer">' in page and b"Made with" in page


def has_map(page: bytes) -> bool:
    """Return whether a report was drawn with its network at hand."""
    return is_report(page) and b'<p class="warning">The network is not drawn' not in page
