"""Whether reading a topology is linear: a million links against a hundred thousand."""

import gc
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from netfate.network.readers.file import File

Links = list[tuple[int, int]]


def each(form: str, rows: list) -> str:
    return "".join(form.format(*row) for row in rows)


WRITERS: dict[str, Callable[[list[tuple[int]], Links], str]] = {
    "csv": lambda nodes, links: "from,to,length_km\n" + each("n{},n{},12.5\n", links),
    "gml": lambda nodes, links: (
        f"graph [\n{each('node [ id {} ] ', nodes)}{each('edge [ source {} target {} ] ', links)}]"
    ),
    "dot": lambda nodes, links: "graph {\n" + each("n{}:a -- n{}:b\n", links) + "}",
    "json": lambda nodes, links: json.dumps(
        {"nodes": [{"id": own} for (own,) in nodes], "links": [{"source": a, "target": b} for a, b in links]}
    ),
    "graphml": lambda nodes, links: (
        "<graphml><graph>"
        + each('<node id="{}"/>', nodes)
        + each('<edge source="{}" target="{}"/>', links)
        + "</graph></graphml>"
    ),
}


def seconds_for(suffix: str, count: int) -> float:
    nodes = count // 4
    links = [(link % nodes, (link + 1 + link // nodes) % nodes) for link in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"network.{suffix}")).write_text(WRITERS[suffix]([(own,) for own in range(nodes)], links))
        del links
        gc.collect()
        started = time.perf_counter()
        assert File(file=str(path)).read().link_count == count
        return time.perf_counter() - started


def main() -> None:
    print("| format | 100,000 links | 1,000,000 links | ratio |\n|---|---|---|---|")
    for suffix in WRITERS:
        _, small, large = (seconds_for(suffix, count) for count in (100, 100_000, 1_000_000))
        print(f"| {suffix} | {small:.1f} s | {large:.1f} s | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
