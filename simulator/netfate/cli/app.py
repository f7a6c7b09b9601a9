"""The `netfate` command. Only the arguments are declared here, so that `--help` loads nothing heavy."""

import atexit
import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any

import typer

from netfate import examples as bundled
from netfate.cli.environment import give_matplotlib_a_folder, open_missing_stderr, reserve_stdout
from netfate.cli.stopping import stoppable, what_is_saved
from netfate.errors import EmulationError, InputError, printable
from netfate.result import RESULT_FILE
from netfate.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

_until_the_end: ContextVar[ExitStack | None] = ContextVar("until_the_end", default=None)
"""It is set only if the process is the command's own."""

ScenarioFile = Annotated[Path, typer.Argument(help="A scenario file, or a saved result.json.")]
Saved = Annotated[Path, typer.Argument(help="A result.json, or its folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Use this seed in place of the scenario's.")]
WhichRun = Annotated[
    int | None, typer.Option(metavar="N", help="Which run or forced sample. By default the first run.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in study.horizon=30d. Can be repeated."),
]


Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of a file that is not UTF-8, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="point or comma.")]
Skip = Annotated[
    list[str] | None, typer.Option(metavar="HEADER=VALUE", help="Leave out such rows; * is any text. Can be repeated.")
]
Columns = Annotated[
    list[str] | None, typer.Option("--column", metavar="ROLE=HEADER", help="Which column has what. Can be repeated.")
]


def _begin(prints_data: bool = False, aftermath: Callable[[], str] = str) -> None:
    """Prepare for the work of a command. `aftermath` says what is left if the work is stopped."""
    if (until_the_end := _until_the_end.get()) is None:
        return
    open_missing_stderr()
    until_the_end.enter_context(stoppable(aftermath))
    give_matplotlib_a_folder()
    if prints_data:
        reserve_stdout()


@contextmanager
def _loading() -> Iterator[None]:
    """Pause the garbage collector during imports. Loading the libraries makes many objects, and no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _pairs(flag: str, given: list[str] | None) -> list[tuple[str, str]]:
    for text in given or ():
        if "=" not in text:
            raise InputError("write two words with = between them.", origin=f"--{flag} {text}")
    return [text.partition("=")[::2] for text in given or ()]


def _skipped(assignments: list[str] | None) -> dict[str, list[str]]:
    pairs = list(_pairs("skip", assignments))
    return {header: [value for key, value in pairs if key == header] for header, _ in pairs}


def _population(texts: list[str] | None) -> int | str | dict[str, int | str] | None:
    """Read `--population N`, or a `--population VALUE=N` for each group. The fit refuses what is no whole number."""

    def number(text: str) -> int | str:
        return int(text) if text.strip().isdecimal() and len(text) < 19 else text

    if texts and "=" in texts[-1]:
        return {group: number(count) for group, count in _pairs("population", texts)}
    return number(texts[-1]) if texts else None


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None and value != {}}


def _name_of(scenario: Path) -> str:
    return scenario.absolute().parent.name if scenario.name == RESULT_FILE else scenario.stem


def _show_version(asked: bool) -> None:
    if asked:
        print(f"netfate {__version__}")
        raise typer.Exit


@app.callback()
def _netfate(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Simulate how available a network is, what takes it down, and whether SDN would help."""


@app.command()
def run(
    scenario: ScenarioFile,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write the result. By default results/SCENARIO.")
    ] = None,
    as_json: AsJson = False,
    seed: Seed = None,
    runs: Annotated[int | None, typer.Option(metavar="N", help="Do this many runs in place of the scenario's.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes to use. By default all cores, for a long job.")
    ] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a Dask scheduler to run on.")] = None,
    assignments: Assignments = None,
) -> None:
    """Run a scenario, print the answer, and write a report."""
    folder = out or (None if as_json else Path("results") / _name_of(scenario))
    _begin(as_json, lambda: what_is_saved(folder))
    with _loading():
        from netfate.cli.commands import load, repeat_fit, run_scenario

    if not assignments and seed is None and runs is None and repeat_fit(scenario, folder, as_json):
        return
    run_scenario(load(scenario, assignments, seed=seed, runs=runs), folder, as_json, workers, cluster)


@app.command()
def report(
    result: Saved,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write it. By default beside the result.")
    ] = None,
    figures: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="Also write its figures as svg, png or pdf.")
    ] = None,
) -> None:
    """Draw a saved result's report again."""
    _begin()
    with _loading():
        from netfate.cli.commands import redraw

    redraw(result, out, figures or ())


@app.command()
def compare(
    first: Saved,
    second: Saved,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write a page with all the figures.")] = None,
    as_json: AsJson = False,
) -> None:
    """Set two saved results side by side."""
    _begin(as_json)
    with _loading():
        from netfate.cli.commands import compare_results

    compare_results(first, second, out, as_json)


@app.command()
def emulate(
    context: typer.Context,
    scenario: ScenarioFile,
    app_args: Annotated[
        list[str] | None, typer.Argument(metavar="[-- APP_ARGUMENTS]", help="For --app, as ryu-manager takes them.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write the result. By default results/SCENARIO-emulated."),
    ] = None,
    as_json: AsJson = False,
    run: WhichRun = None,
    planes: Annotated[
        list[str] | None, typer.Option("--plane", metavar="NAME", help="Emulate only this plane. Can be repeated.")
    ] = None,
    incidents: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Replay so many. By default 12, or all of a short run.")
    ] = None,
    controller: Annotated[
        str, typer.Option(metavar="NAME", help="os-ken or ryu. With --app, by default the one that the app imports.")
    ] = "os-ken",
    apps: Annotated[
        list[str] | None,
        typer.Option("--app", metavar="FILE", help="Run your own Ryu or os-ken app, or module. Can be repeated."),
    ] = None,
    quiet_time: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="With --app, shorten gaps between incidents to this, not 90s."),
    ] = None,
    warm_up: Annotated[
        str | None,
        typer.Option(metavar="DURATION", help="With --app, wait so long before the replay, not until all flows work."),
    ] = None,
    probe_interval: Annotated[
        str | None, typer.Option(metavar="DURATION", help="By default as short as the machine can keep up.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Replay the incidents around this time of the run.")
    ] = None,
    capture: Annotated[bool, typer.Option("--capture", help="Keep packet captures with the result.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if simulator and packets disagree, or the app loses a flow.")
    ] = False,
    seed: Seed = None,
    assignments: Assignments = None,
) -> None:
    """Replay a scenario's faults on Mininet, and compare the packets with the simulation, or with your own app."""
    _begin(as_json, lambda: "The emulated network is gone, and no result was saved.")
    with _loading():
        from netfate.cli.commands import emulate_scenario, load
        from netfate_emulation.machine import check_rights

    check_rights()
    folder = out or (None if as_json else Path("results") / f"{_name_of(scenario).removesuffix('-emulated')}-emulated")
    options: dict[str, Any] = {"run": run, "planes": planes or (), "incidents": incidents}
    options |= {"app": apps or (), "app_args": app_args or ()}
    if (source := context.get_parameter_source("controller")) and source.name != "DEFAULT":
        options["controller"] = controller
    durations = {"probe_interval": probe_interval, "at": at, "quiet_time": quiet_time, "warm_up": warm_up}
    emulate_scenario(load(scenario, assignments, seed=seed), folder, as_json, durations, capture, strict, options)


@app.command()
def setup_ryu(
    python: Annotated[str | None, typer.Option(metavar="PROGRAM", help="A Python 3.11 for it to run in.")] = None,
) -> None:
    """Install Ryu 4.34 in an environment of its own, for emulate --controller ryu."""
    _begin()
    from netfate.cli.display import showing_progress
    from netfate_emulation.machine import set_up_ryu

    with showing_progress("installing Ryu"):
        folder = set_up_ryu(python)
    print(f"Ryu is in {folder}.")


@app.command()
def trace(
    scenario: ScenarioFile,
    run: WhichRun = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a table in place of a scenario.")] = False,
    seed: Seed = None,
    assignments: Assignments = None,
) -> None:
    """Print the faults of one run, as a scenario that replays it."""
    _begin(prints_data=True)
    with _loading():
        from netfate.cli.commands import load, print_trace

    print_trace(load(scenario, assignments, seed=seed), run, as_csv)


@app.command()
def inspect(
    files: Annotated[list[Path], typer.Argument(help="Scenario or topology files.")],
    in_full: Annotated[bool, typer.Option("--all", help="List every name and value, not the first few.")] = False,
    as_json: AsJson = False,
    draw: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .svg, .png or .pdf.")] = None,
    export: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as .graphml or .csv.")] = None,
    kind: Annotated[
        str | None, typer.Option("--format", metavar="NAME", help="If its name and start do not tell.")
    ] = None,
    node_file: Annotated[str | None, typer.Option(metavar="FILE", help="A table of nodes.")] = None,
    units: Annotated[
        list[str] | None, typer.Option("--unit", metavar="WHAT=UNIT", help="As in mttf=h. Can be repeated.")
    ] = None,
    directed: Annotated[
        bool | None, typer.Option(help="Whether the file has each link once for each direction.", show_default=False)
    ] = None,
    skip: Skip = None,
    columns: Columns = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
) -> None:
    """Check scenario or topology files, and say what was read and assumed."""
    _begin(as_json)
    with _loading():
        from netfate.cli.inspection import inspect_files

    options = _given(
        format=kind, node_file=node_file, directed=directed, encoding=encoding, sheet=sheet, decimal=decimal
    )
    options |= _given(units=dict(_pairs("unit", units)), columns=dict(_pairs("column", columns)), skip=_skipped(skip))
    inspect_files(files, options, as_json, in_full, draw, export)


@app.command()
def fit(
    file: Annotated[Path, typer.Argument(help="A table of lifetimes or an outage log: CSV, TSV, xlsx or JSON.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write the result. By default results/FILE-fit.")
    ] = None,
    as_json: AsJson = False,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Of times that are bare numbers, such as h.")
    ] = None,
    population: Annotated[
        list[str] | None,
        typer.Option(metavar="N", help="The elements watched, with those that never failed. With --by, also VALUE=N."),
    ] = None,
    by: Annotated[str | None, typer.Option(metavar="HEADER", help="Also fit each value of this column.")] = None,
    skip: Skip = None,
    since: Annotated[str | None, typer.Option(metavar="TIME", help="When the log began.")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="When it ended.")] = None,
    window: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Failures within so long are together; 1min.")
    ] = None,
    select: Annotated[str | None, typer.Option(metavar="CLASS", help="What the block to paste selects.")] = None,
    dates: Annotated[str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd.")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Of times without one, such as Europe/Berlin.")
    ] = None,
    columns: Columns = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
) -> None:
    """Fit laws of lifetimes and repairs to your records, and print a failures block to paste."""
    _begin(as_json)
    with _loading():
        from netfate.cli.commands import fit_file

    options = _given(unit=unit, by=by, skip=_skipped(skip), since=since, until=until, window=window, select=select)
    options |= _given(
        population=_population(population),
        dates=dates,
        timezone=timezone,
        columns=dict(_pairs("column", columns)),
        encoding=encoding,
        sheet=sheet,
        decimal=decimal,
    )
    fit_file(file, options, out or (None if as_json else Path("results") / f"{file.stem}-fit"), as_json)


@app.command()
def examples(name: Annotated[str | None, typer.Argument(help="The example to write to NAME.yaml.")] = None) -> None:
    """List the bundled scenarios, or write one out to edit."""
    if name is None:
        for example in bundled.bundled():
            print(f"{example:<19}{bundled.title_of(example)}")
        print("\n`netfate examples NAME` writes one to NAME.yaml.")
        return
    text, path = bundled.text_of(name), Path(name.removesuffix(".yaml") + ".yaml")
    if path.exists() and path.read_bytes() != text.encode():
        raise InputError("this file is already here, and differs from the example. Move it first.", origin=str(path))
    path.write_bytes(text.encode())
    print(f"Wrote {path}. Run it with: netfate run {path}")


@app.command()
def schema() -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    sys.stdout.write((Path(__file__).parents[1] / "scenario/schema.json").read_text(encoding="utf-8"))


def run_app(owns_process: bool) -> None:
    """Exit with 0 when done, 2 on bad input, 130 on Ctrl-C, and 1 on anything else."""
    atexit.register(gc.freeze)  # Collecting garbage at the exit would only take time.
    try:
        with ExitStack() as until_the_end:
            _until_the_end.set(until_the_end if owns_process else None)
            app(prog_name="netfate")
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        sys.exit(2)
    except EmulationError as error:
        sys.exit("\n".join(map(printable, f"netfate: {error}".splitlines())))
    except OSError as error:
        sys.exit(printable(f"{error.filename or 'netfate'}: {error.strerror or error}."))
    except MemoryError:
        sys.exit("netfate ran out of memory. Try fewer flows, a shorter horizon or fewer workers.")
