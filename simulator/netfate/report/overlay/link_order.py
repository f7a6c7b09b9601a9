"""The order in which a report lists the logical links."""

from collections.abc import Sequence

from netfate.diagnostics import collect_warnings
from netfate.errors import InputError
from netfate.files.yaml import plain
from netfate.network.inline import Inline
from netfate.network.overlay import OverlaySettings
from netfate.result import ResultData
from netfate.scenario.saved import network_of


def link_order(result: ResultData) -> Sequence[str]:
    """Return the names of the logical links in the scenario's order.

    Return no names if the logical network is in a file that can no longer be read. The links are then listed by name.
    """
    study = result.scenario["study"]
    try:
        with collect_warnings():  # The study has given these warnings already.
            if "file" in study:
                logical = network_of({**result.scenario, "topology": {"file": study["file"]}})
                return logical.link_names if logical else ()
            links = OverlaySettings.model_validate({"links": plain(study["links"])}).links
            return Inline.model_construct(links=links).read().link_names
    except InputError:
        return ()
