"""Check that the time to read a topology is linear in its size, by comparing 1,000,000 links with 100,000."""

import gc
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from netfate.network.readers.file import File

Links = list[tuple[int, int]]


def format_rows(form: str, rows: list) -> str:
    return "".join(form.format(*row) for row in rows)


WRITERS: dict[str, Callable[[list[tuple[int]], Links], str]] = {
    "csv": lambda nodes, links: "from,to,length_km\n" + format_rows("n{},n{},12.5\n", links),
    "gml": lambda nodes, links: (
        f"graph [\n{format_rows('node [ id {} ] ', nodes)}{format_rows('edge [ source {} target {} ] ', links)}]"
    ),
    "dot": lambda nodes, links: "graph {\n" + format_rows("n{}:a -- n{}:b\n", links) + "}",
    "json": lambda nodes, links: json.dumps(
        {"nodes": [{"id": node} for (node,) in nodes], "links": [{"source": a, "target": b} for a, b in links]}
    ),
    "graphml": lambda nodes, links: (
        "<graphml><graph>"
        + format_rows('<node id="{}"/>', nodes)
        + format_rows('<edge source="{}" target="{}"/>', links)
        + "</graph></graphml>"
    ),
}
"""For each suffix, a function that writes nodes and links as the text of a file."""


def reading_time(suffix: str, count: int) -> float:
    """Return the seconds that it takes to read a file of this format with `count` links."""
    nodes = count // 4
    links = [(link % nodes, (link + 1 + link // nodes) % nodes) for link in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"network.{suffix}")).write_text(
            WRITERS[suffix]([(node,) for node in range(nodes)], links)
        )
        del links
        gc.collect()
        started = time.perf_counter()
        assert File(file=str(path)).read().link_count == count
        return time.perf_counter() - started


def main() -> None:
    print("| format | 100,000 links | 1,000,000 links | ratio |\n|---|---|---|---|")
    for suffix in WRITERS:
        # The first, tiny file only loads the libraries.
        _, small, large = (reading_time(suffix, count) for count in (100, 100_000, 1_000_000))
        print(f"| {suffix} | {small:.1f} s | {large:.1f} s | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
