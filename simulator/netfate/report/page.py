"""The HTML report: one file, with no script and nothing to fetch."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from netfate.errors import plural
from netfate.files.yaml import write_yaml
from netfate.network.model import Network
from netfate.report.answer import summarise
from netfate.report.emulation import is_emulation
from netfate.report.incidents import stepper_of
from netfate.report.pictures import charts, map_of
from netfate.report.reading import has_study
from netfate.result import ResultData

_MOST_LINES = 300


def render(result: ResultData, network: Network | None) -> str:
    pages = Environment(loader=PackageLoader("netfate.report", "."), autoescape=True, undefined=StrictUndefined)
    scenario = write_yaml(result.scenario).splitlines()
    if len(scenario) > _MOST_LINES:
        scenario[_MOST_LINES:] = [f"# and {plural(len(scenario) - _MOST_LINES, 'more line')}, in result.json"]
    return pages.get_template("page.html").render(
        result=result,
        command=None if not has_study(result) else "emulate" if is_emulation(result) else "run",
        summary=summarise(result),
        network=map_of(result, network) if network and network.node_count else None,
        is_unreadable=network is None and has_study(result),
        stepper=stepper_of(result, network) if network and not is_emulation(result) else None,
        charts=list(charts(result)),
        scenario="\n".join(scenario),
    )
