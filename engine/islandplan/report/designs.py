"""The choice that a search under a rule made: architectures ranked, and cost over two sizes."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.report import figures
from islandplan.report.page import Block, Chart, Table, Text
from islandplan.report.style import ACCENT, look
from islandplan.results.versions import Results
from islandplan.study import designs
from islandplan.study.formats import percent

_DEAREST_SHADE = 0.3  # above the chosen design's cost


def blocks(results: Results) -> Iterator[Block]:
    if search := results.summary.get("search"):
        yield Text(designs.how_searched(search))
    if saving := designs.smarter_control(results):
        yield Text(saving)
    if not (search and search["sizes"]):
        return
    ranked, columns = designs.architectures(results), designs.figures(results)
    names = [d["architecture"] + " (fails a limit)" * (not d["passes"]) for d in ranked]
    yield Table(
        "The best design of each architecture",
        ["Architecture", *(f"{name} ({unit})" if unit else name for name, unit, _ in columns)],
        [[name, *(cells[k] for _, _, cells in columns)] for k, name in enumerate(names)],
        caption="Shortage is load not served plus missing reserve, as a share of the load. An "
        "architecture that costs far more than the best is searched less finely.",
    )
    yield Table(
        "What each of them has",
        ["Architecture", "Sizes", "Rule", "Fails on"][: 3 + any(d["fails"] for d in ranked)],
        [
            [d["architecture"], designs.sizes_text(results, d), designs.rule_text(d), d["fails"]][
                : 3 + any(d["fails"] for d in ranked)
            ]
            for d in ranked
        ],
        text_columns=4,
    )
    if search["map"]:
        yield _map(results, *search["map"])


def _map(results: Results, across: str, up: str) -> Chart:
    table, currency = results.table("designs"), results.settings["currency"]
    best, grid = table.iloc[0], table[table["on_map"]].drop_duplicates([across, up])
    costs = grid.pivot(index=up, columns=across, values="total_cost")
    passing = (
        grid[grid["passes"]]
        .pivot(index=up, columns=across, values="total_cost")
        .reindex_like(costs)
    )
    x, y, failing = costs.columns.to_numpy(), costs.index.to_numpy(), grid[~grid["passes"]]
    least, most = passing.min().min(), passing.max().max()
    shades = {"zmin": least, "zmax": min(most, least + _DEAREST_SHADE * abs(least))}
    shades["colorscale"] = [[0, "#d6e6f2"], [1, ACCENT]]  # white is for those that fail
    traces = [figures.heat(x, y, passing.to_numpy(), ACCENT, f"{currency} a year", **shades)]
    if len(failing):
        mark = {
            "symbol": "x-thin",
            "size": 10,
            "line": {"color": look("unserved").colour, "width": 2},
        }
        why = [
            figures.literal(f"{row.fails}; shortage {percent(row.shortage_share)}")
            for row in failing.itertuples()
        ]
        points = failing[across].to_numpy(), failing[up].to_numpy()
        traces.append(
            figures.line(
                "Fails a limit", ACCENT, *points, mode="markers", marker=mark, hovertext=why
            )
        )
    traces.append(figures.diamonds("Chosen", [best[across]], [best[up]]))
    axes = (
        figures.axis("{} ({})".format(*designs.size_label(key)), showgrid=False, zeroline=False)
        for key in (across, up)
    )
    caption = (
        "Each cell is a simulated design, and the lighter one costs less. Other rows keep the "
        "chosen design's sizes, and a store's power changes with its energy."
    )
    return Chart(
        "design-map", "Cost over two sizes", figures.figure(traces, *axes, height=420), caption
    )
