"""The HTML report: one file, with no script and nothing to fetch."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from netfate.errors import listing, plural
from netfate.network.model import Network
from netfate.report.charts import downtime_by_cause, outage_lengths
from netfate.report.drawing import svg
from netfate.report.network_map import draw_network
from netfate.report.timeline import has_intervals, planes_of, ranked, real_planes, summarise
from netfate.result import Findings
from netfate.scenario.document import write_yaml

_MOST_LINES = 300


class Picture(NamedTuple):
    title: str
    caption: str
    svg: str


def render(result: Findings, network: Network | None) -> str:
    pages = Environment(loader=PackageLoader("netfate.report", "."), autoescape=True, undefined=StrictUndefined)
    scenario = write_yaml(result.scenario).splitlines()
    if len(scenario) > _MOST_LINES:
        scenario[_MOST_LINES:] = [f"# and {plural(len(scenario) - _MOST_LINES, 'more line')}, in result.json"]
    return pages.get_template("page.html").render(
        result=result,
        summary=summarise(result),
        network=network and _map(result, network),
        charts=list(_charts(result)),
        scenario="\n".join(scenario),
    )


def _map(result: Findings, network: Network) -> Picture:
    servers = int(network.is_server.sum())
    counts = [(network.node_count - servers, "switch"), (servers, "server"), (network.link_count, "link")]
    caption = ", ".join(plural(count, noun) for count, noun in counts if count) + "."
    blame: dict[str, float] = {}
    if planes := real_planes(result):
        charged = {str(m.labels["element"]): m.value for m in ranked(result, "element_downtime", planes[0])}
        main = {name: lost for name, lost in charged.items() if lost >= max(charged.values()) / 20}
        drawn = {*network.names, *network.link_names}
        if blame := {name: lost / max(main.values()) for name, lost in main.items() if name in drawn}:
            caption += f" The thicker the mark, the more downtime it caused under {planes[0]}."
        if others := [name for name in main if name not in drawn]:
            caption += f" Main causes that are not on the map: {listing(others)}."
    sites = [site for plane in result.scenario["planes"].values() for site in plane.get("controllers", {}).values()]
    return Picture("The network", caption, svg("network", partial(draw_network, network, blame, sites)))


def _charts(result: Findings) -> Iterator[Picture]:
    bars = " Bars are 95% intervals." * has_intervals(result)
    if any(result.metric("downtime", plane=plane).value for plane in planes_of(result)):
        caption = "On a logarithmic scale." + bars
        yield Picture("Downtime by cause", caption, svg("causes", partial(downtime_by_cause, result)))
    if any(m.value for m in result.metrics if "longer_than" in m.labels):
        caption = "How many outages in a run last longer than each time." + bars
        yield Picture("How long outages last", caption, svg("outages", partial(outage_lengths, result)))
