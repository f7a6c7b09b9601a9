"""A summary on a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from netfate.errors import printable
from netfate.report.summary import Summary, Table

_LABEL_WIDTH, _COLUMN_WIDTH = 24, 27


def show(summary: Summary, console: Console) -> None:
    console.print(Text(printable(summary.title), "bold"))
    console.print(Text(printable(summary.answer)), width=min(console.width, 100))
    if summary.decision:
        points = Grid.grid(padding=(0, 1))
        points.add_column()
        points.add_column(overflow="fold")
        for point in summary.decision:
            points.add_row("-", Text(printable(point)))
        console.print(points, width=min(console.width, 100))
    console.print(Text(printable(summary.basis), "dim"))
    abreast = max(1, (console.width - _LABEL_WIDTH) // _COLUMN_WIDTH)
    for table in summary.tables:
        for strip in table.in_strips(abreast):
            console.print()
            console.print(_grid(strip))
    if summary.to_paste:
        console.print(Text("\n" + "\n".join(map(printable, summary.to_paste.splitlines()))), soft_wrap=True)


def _grid(table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    grid.add_column(Text(printable(table.title)), overflow="fold")
    for name in table.columns:
        grid.add_column(Text(printable(name)), justify="right", overflow="fold")
    for row in table.rows:
        cells = (Text.assemble(value, (f"\n{interval}" if interval else "", "dim")) for value, interval in row.cells)
        grid.add_row(Text("  " * row.is_part + printable(row.label)), *cells)
    return grid
