"""The public class `Result`: the data of a result, with its report and its files."""

import os
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Self

from netfate.files.text import UserFile
from netfate.network.model import Network
from netfate.report.saving import save_charts, save_result
from netfate.result import RESULT_FILE, ResultData
from netfate.scenario.saved import network_of

if TYPE_CHECKING:
    from netfate.report.presentation import Presentation


class Result(ResultData):
    """The metrics of a scenario, with its warnings and all that is needed to repeat it.

    `run`, `emulate`, `fit` and `Result.load` return a result. In a notebook it shows its report.

    Attributes
    ----------
    scenario : dict
        The scenario with every default filled in. For a fit, it holds the options.
    versions : dict
        The versions of netfate and its libraries, and a digest of each input file.
    warnings : list of str
        What is doubtful in the scenario or in the metrics.
    metrics : list of Metric
        One row for each number.

    Examples
    --------
    >>> import netfate
    >>> result = netfate.run({
    ...     "components": {"disk": {}},
    ...     "failures": [{"select": "disk", "mttf": "99h", "mttr": "1h"}],
    ...     "service": "disk",
    ...     "study": "availability",
    ... })
    >>> round(result.metric("availability").value, 6)
    0.99
    >>> result.warnings
    []
    """

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a saved result.

        Parameters
        ----------
        path : path
            A `result.json`, or the folder that holds it.

        Returns
        -------
        Result

        Raises
        ------
        InputError
            If the file cannot be read, is not a result, or has a later format than this netfate knows.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({"topology": {"generate": "ring", "switches": 3}, "study": "availability"})
        >>> _ = result.save("ring")
        >>> netfate.Result.load("ring").metrics == result.metrics
        True
        """
        file = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
        return cls.from_json(UserFile(file).text, str(file))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `result.json`, `metrics.csv`, `report.html`, and any extra file of the study.

        Parameters
        ----------
        folder : path
            It is made if it does not exist. A different result that is already there moves to a subfolder, named
            `earlier-1` and so on.

        Returns
        -------
        Path
            The path of the report.

        Raises
        ------
        OSError
            If a file cannot be written.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({"topology": {"generate": "ring", "switches": 3}, "study": "availability"})
        >>> result.save("ring").as_posix()
        'ring/report.html'
        """
        return save_result(present(self), Path(folder), self.to_html)

    def save_figures(self, folder: str | os.PathLike[str], kind: str = "svg") -> list[Path]:
        """Write the map and the charts of the report, each to a file.

        Parameters
        ----------
        folder : path
            It is made if it does not exist.
        kind : {"svg", "png", "pdf"}, default "svg"
            The file format.

        Returns
        -------
        list of Path
            The files, in the order of the report.

        Raises
        ------
        InputError
            If `kind` is not one of these formats.
        OSError
            If a file cannot be written.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({"topology": {"generate": "ring", "switches": 3}, "study": "availability"})
        >>> [path.name for path in result.save_figures("charts", "pdf")]
        ['1-the-network.pdf']
        """
        return save_charts(present(self), Path(folder), kind)

    def to_html(self) -> str:
        """Return the report as one page that needs no other file.

        Returns
        -------
        str
            The text of `report.html`.

        Examples
        --------
        >>> import netfate
        >>> result = netfate.run({"topology": {"generate": "ring", "switches": 3}, "study": "availability"})
        >>> result.to_html().splitlines()[0]
        '<!doctype html>'
        """
        from netfate.report.page import render

        return render(present(self))

    @cached_property
    def _network(self) -> Network | None:
        return network_of(self.scenario)

    def _repr_html_(self) -> str:
        return f'<iframe sandbox style="width:100%;height:44rem;border:0" srcdoc="{escape(self.to_html())}"></iframe>'

    def __repr__(self) -> str:
        return f"<Result: {present(self).summary.answer}>"


def present(result: Result) -> "Presentation":
    """Return the result with its report. The reports are loaded only now, since `--json` needs none."""
    from netfate.report.presentation import Presentation

    return Presentation(result, lambda: result._network)


def with_network(result: Result, network: Network) -> Result:
    """Give a new result the network that was just studied, so that its report need not read the files again."""
    object.__setattr__(result, "_network", network)
    return result
