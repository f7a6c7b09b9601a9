"""Reproduce Figures 7 to 19 and Table 4 of Couto et al. on one HTML page, and print the manual's tables.

The paper is "Reliability and Survivability Analysis of Data Center Network Topologies".
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import netfate
from netfate.report.drawing import band, colour, in_percent, svg
from netfate.report.lookup import series
from netfate.report.survival import charts as survival_charts
from netfate.report.survival import rating as survival_rating
from netfate.report.survival.curves import ASR, PATH_LENGTH, SC, Curve
from netfate.report.variants import SweepVariant
from netfate.studies.survival.failure_process import normalized_time

KINDS: dict[str, tuple[str, dict[str, Any], dict[str, int]]] = {
    "Three-layer": ("modules", {"generate": "three-layer"}, {"500": 1, "3k": 6, "8k": 14}),
    "Fat-tree": ("ports", {"generate": "fat-tree"}, {"500": 12, "3k": 24, "8k": 32}),
    "BCube2": ("ports", {"generate": "bcube", "levels": 1}, {"500": 22, "3k": 58, "8k": 90}),
    "BCube3": ("ports", {"generate": "bcube", "levels": 2}, {"500": 8, "3k": 15, "8k": 20}),
    "BCube5": ("ports", {"generate": "bcube", "levels": 4}, {"3k": 5, "8k": 6}),
    "DCell2": ("ports", {"generate": "dcell", "levels": 1}, {"500": 22, "3k": 58, "8k": 90}),
    "DCell3": ("ports", {"generate": "dcell", "levels": 2}, {"500": 4, "3k": 7, "8k": 9}),
}
"""The paper's Table 1: the key that sets a topology's size, its other keys, and the key's value for each size."""
CLASSES, SIZES = ("links", "switches", "servers"), ("500", "3k", "8k")
FERS, TO_THE_END = [step / 20 for step in range(9)], [step / 10 for step in range(10)]
RUNS, SURFACE_RUNS, PATH_RUNS = 4000, 400, 100
Draw = Callable[[Figure], None]


def study(name: str, size: str = "3k", runs: int = RUNS, gateways: int | None = None, **keys: Any) -> netfate.Result:
    """Run a survival study on one of the paper's topologies. `keys` go into the `study` block."""
    key, topology, sizes = KINDS[name]
    topology = topology | {key: sizes[size]} | ({"gateways": gateways} if gateways else {})
    scenario = {"topology": topology, "study": {"kind": "survival", "fer": FERS, **keys}, "runs": runs}
    return netfate.run(scenario, workers=None)


@cache
def plain(name: str, fail: str, size: str = "3k", gateways: int | None = None) -> netfate.Result:
    return study(name, size, gateways=gateways, fail=fail)


@cache
def with_paths(name: str, fail: str) -> netfate.Result:
    """Measure path lengths too. The three-layer network gets more runs: its paths are quick, and vary most."""
    return study(name, runs=RUNS if name == "Three-layer" else PATH_RUNS, fail=fail, fer=FERS[::2], paths=True)


def panel(fail: str, result_of: Callable[[str], netfate.Result]) -> survival_charts.Panels:
    return {fail: {name: result_of(name) for name in KINDS}}


def errors(fail: str, figure: Figure) -> None:
    """Draw the error of the Burtin-Pittel approximation against the size of the network."""
    axes = figure.subplots()
    for number, (name, (_, _, sizes)) in enumerate(KINDS.items()):
        metrics = [plain(name, fail, size).metric("approx_error") for size in sizes]
        band(axes, [SIZES.index(size) for size in sizes], metrics, number, name)
    axes.set(xlabel="servers", ylabel="relative error", xticks=range(3), xticklabels=SIZES, ylim=(0, None))
    in_percent(axes.yaxis)
    finish(axes)


def time_against_fer(figure: Figure) -> None:
    axes, fers = figure.subplots(), np.linspace(0, 1, 101)
    for number, count in enumerate((100, 1000, 10_000)):
        axes.plot(
            fers, normalized_time(np.rint(fers * count), count), color=colour(number), label=f"{count:,} elements"
        )
    axes.set(xlabel="FER", ylabel="normalized time")
    finish(axes)


def against_gpd(figure: Figure) -> None:
    """Draw the ASR with 5% of the switches down, against gateway port densities of up to about 0.05."""
    axes = figure.subplots()
    for number, name in enumerate(KINDS):
        whole = plain(name, "switches")
        usual_gateways = whole.metric("gateways").value
        gpd_per_gateway = whole.metric("gpd").value / usual_gateways
        max_gateways = min(usual_gateways, round(0.05 / gpd_per_gateway))
        counts = sorted({1, 2, *np.geomspace(1, max_gateways, 5).round().astype(int).tolist()})
        results = [study(name, gateways=count, fail="switches", fer=[0.05]) for count in counts]
        densities = [result.metric("gpd").value for result in results]
        band(axes, densities, [result.metric("asr") for result in results], number, name)
    axes.set(xlabel="gateway port density", ylabel="accessible servers")
    in_percent(axes.yaxis)
    finish(axes)


def heat_maps(figure: Figure) -> None:
    variants = [
        SweepVariant(
            {"topology": name, "study.also[0].fer": fer},
            study(name, runs=SURFACE_RUNS, fail="links", fer=FERS[::2], also=[{"fail": "switches", "fer": fer}]),
        )
        for name in KINDS
        for fer in FERS[::2]
    ]
    survival_charts.heat_maps(variants, figure)


def by_tier(tiers: Sequence[str], shares: Sequence[Sequence[float]], figure: Figure) -> None:
    """Draw a panel for each pair of the three tiers, with the ASR against the FER of the lower tier.

    `shares` has a list for each panel: the FERs at which the higher tier is held.
    """
    pairs = (0, 1), (0, 2), (1, 2)
    for axes, (varied, held), held_fers in zip(figure.subplots(1, 3, sharey=True), pairs, shares, strict=True):
        for number, fer in enumerate(held_fers):
            also = [{"fail": {"tier": tiers[held]}, "fer": fer}]
            curve = series(study("Three-layer", fail={"tier": tiers[varied]}, also=also), "asr", "fer")
            band(axes, FERS, list(curve.values()), number, f"{fer:.0%} of {tiers[held]}")
        axes.set(xlabel=f"{tiers[varied]} down", ylim=(0, 1.02))
        in_percent(axes.xaxis)
        in_percent(axes.yaxis)
        axes.grid()
        axes.legend(loc="lower left", fontsize=8)
    figure.axes[0].set_ylabel("accessible servers")


def mixes() -> Iterator[tuple[str, dict[str, str]]]:
    for mix in ("google", "synthetic"):
        for placement in ("balanced", "unbalanced"):
            yield f"{mix}, {placement}", {"mix": mix, "placement": placement}


def remaining_cpu(figure: Figure) -> None:
    results = {name: study("Three-layer", fail="switches", capacities=mix) for name, mix in mixes()}
    results["all alike"] = study("Three-layer", fail="switches", capacities={"mix": [{"share": 1, "has": {"cpu": 1}}]})
    survival_charts.against_fer({"switches": results}, Curve("rcr", "cpu"), figure)


@cache
def without_a_module() -> dict[str, netfate.Result]:
    """Return each mix's result without the first module, where an unbalanced placement has its largest servers."""
    return {name: study("Three-layer", runs=1, fail=["agg1", "agg2"], fer=[1], capacities=mix) for name, mix in mixes()}


def lost_module(figure: Figure) -> None:
    results = without_a_module()
    for axes, resource in zip(figure.subplots(1, 2, sharey=True), ("cpu", "memory"), strict=True):
        values = [result.metric("rcr", resource=resource).value for result in results.values()]
        values.append(results["google, balanced"].metric("asr").value)
        axes.bar_label(axes.barh([*results, "all alike"], values, color=colour(0)), fmt="{:.1%}", padding=3)
        axes.set(xlabel=f"remaining {resource}", xlim=(0, 1), ylim=(len(values) - 0.5, -0.5))
        in_percent(axes.xaxis)


def finish(axes: Axes) -> None:
    axes.grid()
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def figures() -> Iterator[tuple[str, Draw]]:
    """Yield the title of each figure, and the function that draws it."""
    charts = survival_charts

    def reliable_phase(number: str, results: survival_charts.Panels) -> Iterator[tuple[str, Draw]]:
        yield f"{number}: normalized MTTF", partial(charts.dot_plot, results, "nmttf")
        yield f"{number}: critical FER", partial(charts.dot_plot, results, "critical_fer")

    for number, fail in ((7, "links"), (8, "switches")):
        yield f"{number}a: error of the Burtin-Pittel approximation, as {fail} fail", partial(errors, fail)
        yield from reliable_phase(f"{number}b", panel(fail, partial(plain, fail=fail)))
    yield "9: normalized time", time_against_fer
    for number, fail in enumerate(CLASSES, 10):
        results, paths = panel(fail, partial(plain, fail=fail)), panel(fail, partial(with_paths, fail=fail))
        yield f"{number}a: accessible servers", partial(charts.against_fer, results, ASR)
        yield f"{number}b: server connectivity", partial(charts.against_fer, results, SC)
        yield f"{number}c: path length", partial(charts.against_fer, paths, PATH_LENGTH)
        long = panel(fail, partial(study, runs=SURFACE_RUNS, fail=fail, fer=TO_THE_END))
        yield f"{number}d: accessible servers over time", partial(charts.against_time, long, ASR, "normalized_time")
    yield "13: accessible servers, as links and switches fail", heat_maps
    one_gateway = panel("switches", partial(plain, fail="switches", gateways=1))
    yield from reliable_phase("14, one gateway", one_gateway)
    yield "15a: accessible servers with one gateway", partial(charts.against_fer, one_gateway, ASR)
    yield "15b: accessible servers with 5% of the switches down", against_gpd
    yield (
        "16: three-layer, by tier of switch",
        partial(by_tier, ("edge", "aggregation", "core"), [(0, 0.25, 0.5), (0, 0.5), (0, 0.5)]),
    )
    yield (
        "17: three-layer, by tier of link",
        partial(by_tier, ("server-edge", "edge-aggregation", "aggregation-core"), [(0, 0.25, 0.5)] * 3),
    )
    yield "18: three-layer, with servers of different sizes", remaining_cpu
    yield "19: three-layer, without its richest module", lost_module


def table_4() -> Iterator[list[str]]:
    """Yield the header and the rows of the table of ratings."""
    kinds = {"Three-layer": ["Three-layer"], "Fat-tree": ["Fat-tree"]}
    kinds |= {kind: [f"{kind}2", f"{kind}3"] for kind in ("BCube", "DCell")}
    yield ["failing", "criterion", *kinds]
    for fail in CLASSES:
        rated = [survival_rating.ratings([with_paths(name, fail) for name in names]) for names in kinds.values()]
        for criterion in rated[0]:
            yield [fail, criterion, *(ratings[criterion] for ratings in rated)]


def claims() -> Iterator[list[str]]:
    """Yield the header and the rows of the table that sets the paper's claims beside netfate's values."""

    def mttf(name: str, fail: str, **keys: Any) -> float:
        return plain(name, fail, **keys).metric("nmttf").value

    def asr(name: str, fail: str) -> float:
        return plain(name, fail).metric("asr", fer=0.4).value

    def error_range(fail: str, *names: str) -> str:
        values = [plain(n, fail, size).metric("approx_error").value for n in names for size in KINDS[n][2]]
        return f"{min(values):.0%} to {max(values):.0%}"

    def growth(name: str, fail: str) -> str:
        first, *_, last = series(with_paths(name, fail), "path_length", "fer").values()
        return f"{first.value:.2f} to {last.value:.2f}"

    def gain(kind: str, fail: str) -> str:
        return f"{asr(f'{kind}3', fail) / asr(f'{kind}2', fail) - 1:.0%}"

    yield ["claim", "paper", "netfate"]
    yield ["links: error of the approximation", "under 10%", error_range("links", *KINDS)]
    yield [
        "links: MTTF of DCell2 over the fat-tree's",
        "at least 42",
        f"{mttf('DCell2', 'links') / mttf('Fat-tree', 'links'):.1f}",
    ]
    yield ["links: MTTF of BCube2 over DCell2's", "1.23", f"{mttf('BCube2', 'links') / mttf('DCell2', 'links'):.2f}"]
    yield ["links: ASR of BCube2, DCell2", "0.84, 0.74", f"{asr('BCube2', 'links'):.3f}, {asr('DCell2', 'links'):.3f}"]
    yield [
        "links: ASR gained by a third port in BCube, DCell",
        "11%, 19%",
        f"{gain('BCube', 'links')}, {gain('DCell', 'links')}",
    ]
    yield ["links: path length in BCube3", "2 more", growth("BCube3", "links")]
    yield ["links: path length in DCell3", "7 more", growth("DCell3", "links")]
    yield ["links: path length in the three-layer network", "no change", growth("Three-layer", "links")]
    yield ["switches: error for BCube2", "near 40%", error_range("switches", "BCube2")]
    yield ["switches: error for DCell", "27% or more", error_range("switches", "DCell2", "DCell3")]
    yield ["switches: error for BCube3 and BCube5", "low", error_range("switches", "BCube3", "BCube5")]
    yield [
        "switches: MTTF of BCube2 over the fat-tree's",
        "7.3",
        f"{mttf('BCube2', 'switches') / mttf('Fat-tree', 'switches'):.1f}",
    ]
    yield [
        "switches: MTTF of DCell3 over BCube3's",
        "12",
        f"{mttf('DCell3', 'switches') / mttf('BCube3', 'switches'):.1f}",
    ]
    yield [
        "switches: critical FER of DCell3",
        "above 0.5",
        f"{plain('DCell3', 'switches').metric('critical_fer').value:.3f}",
    ]
    yield [
        "switches: ASR of DCell3 over BCube3's",
        "6% more",
        f"{asr('DCell3', 'switches') / asr('BCube3', 'switches') - 1:.1%} more",
    ]
    yield [
        "switches: SC of the three-layer network",
        "above 0.8",
        f"{plain('Three-layer', 'switches').metric('sc', fer=0.4).value:.3f}",
    ]
    yield [
        "switches: MTTF of DCell3 with one gateway",
        '"reduces to 29%"',
        f"{1 - mttf('DCell3', 'switches', gateways=1) / mttf('DCell3', 'switches'):.0%} less",
    ]
    yield ["servers: path length in DCell3", "3 more", growth("DCell3", "servers")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/couto/figures.html"))
    out = parser.parse_args().out
    page = ['<!doctype html><meta charset="utf-8"><title>Couto et al.</title><body style="font-family:sans-serif">']
    page += [f"<h2>Figure {title}</h2>{svg(title, draw)}" for title, draw in figures()]
    for title, (header, *rows) in (("Table 4", table_4()), ("The paper's claims", claims())):
        page += [f"<h2>{title}</h2><table cellpadding=4><tr><th>{'<th>'.join(header)}"]
        page += [*(f"<tr><td>{'<td>'.join(row)}" for row in rows), "</table>"]
        print(*(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)), "", sep="\n")
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text("\n".join(page), encoding="utf-8")
    print(f"Figures: {out}")


if __name__ == "__main__":
    main()
