"""The file `routed.yaml`, which lets a timeline study use an overlay's routes."""

from netfate.files.yaml import plain, write_yaml
from netfate.report.overlay.link_order import link_order
from netfate.result import ResultData
from netfate.studies.overlay.records import RoutedLink


def routed_scenario(result: ResultData) -> str:
    """Return the YAML of a timeline scenario whose service is the overlay with the result's routes."""
    if not (routed_links := RoutedLink.from_metrics(result.metrics, link_order(result))):
        return ""
    study = result.scenario["study"]
    overlay = {key: study[key] for key in ("links", "file", "nodes") if key in study}
    overlay["routes"] = {routed.path.link: list(routed.physical_links) for routed in routed_links}
    timeline = {"kind": "timeline", "horizon": study.get("horizon", "1y")}
    return write_yaml(plain(result.scenario) | {"service": {"overlay": overlay}, "study": timeline})
