"""A sweep as the command prints it."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from islandplan.results.sweeps import NOT_SOLVED, Sweep
from islandplan.results.system_json import plain
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.scenario.cells.headers import in_kilo
from islandplan.study.compare.verdicts import within_gaps
from islandplan.study.formats import (
    Grid,
    grid_text,
    number,
    one_line,
    paragraphs,
    percent,
    size_word,
)
from islandplan.system.fields import declared_fields
from islandplan.system.horizon import HOURS_PER_YEAR
from islandplan.system.island import TABLES

MOST_ROWS_SHOWN = 50
_LONGEST_VALUE = 40
_SPELLINGS = {"kw": "kW", "kwh": "kWh", "mw": "MW", "mwh": "MWh", "co2": "CO2", "om": "O&M"}
Column = tuple[str, list[str]]


def objects(sweep: Sweep, seconds: Mapping[str, float]) -> list[dict[str, Any]]:
    """For each point what `solve --json` prints, and the values varied."""
    listed = []
    for point, found in sweep.outcomes:
        figures: dict[str, Any] = {"status": NOT_SOLVED, "total_cost": None, "results": None}
        if isinstance(found, Results):
            figures = found.summary
        elif found:
            figures |= {"status": found.status, "error": found.error}
        taken = round(seconds.get(point.name, 0.0), 3)
        listed.append({"point": point.number, "varied": point.values, **figures, "seconds": taken})
    return plain(listed)


def in_words(column: str) -> str:
    return " ".join(_SPELLINGS.get(word, word) for word in column.split("_"))


def short_keys(keys: Sequence[str]) -> dict[str, str]:
    """Each key in words, without its table where its row says enough."""

    def words(key: str) -> str:
        table, _, rest = key.removesuffix("*").partition(".")
        row, _, column = rest.rpartition(".")
        name = f"{table if row == '*' else row} {in_words(column)}"
        return (name if rest else in_words(table)) + " ×" * key.endswith("*")

    short = {key: words(key) for key in keys}
    return short if len(set(short.values())) == len(keys) else {key: key for key in keys}


def sizes_that_vary(solved: Sequence[Results]) -> list[tuple[str, str]]:
    """Those that differ between the points, or that any of them adds to."""
    tables = [results.summary["capacities"] for results in solved]
    keys = dict.fromkeys((name, q) for sizes in tables for name in sizes for q in sizes[name])
    first = solved[0].capacities
    added = set(first[first["added"] > 1e-6][["name", "quantity"]].itertuples(False, None))
    return [
        (name, quantity)
        for name, quantity in keys
        if (name, quantity) in added
        or len({round(sizes.get(name, {}).get(quantity, 0.0), 2) for sizes in tables}) > 1
    ]


def _counted(solved: Sequence[Results], tests: Mapping[str, Callable[..., bool]]) -> Iterator[str]:
    for what, test in tests.items():
        if count := sum(test(results.summary) for results in solved):
            yield f"{what} in {count} of the {len(solved)} solved points."


def alarms(sweep: Sweep) -> Iterator[str]:
    tests = {
        "Load is not met": lambda summary: summary["unserved_kwh"] >= 0.5,
        "Reserve is not met": lambda summary: summary["reserve_shortfall_kwh"] >= 0.5,
    }
    return _counted([results for _, results in sweep.solved()], tests)


def notes(sweep: Sweep) -> Iterator[str]:
    """What the figures do and do not show."""
    solved = [results for _, results in sweep.solved()]
    if not solved:
        return
    close = sum(bool(within_gaps(solved[0], other)) for other in solved[1:])
    if close and not sweep.solved()[0][0].values:  # the first is the base
        yield (
            f"For {close} of the {len(solved) - 1} changes, the difference in cost from the "
            "base lies within the solvers' gaps, and so proves nothing. Use a smaller --gap."
        )
    close = sum(bool(within_gaps(*pair)) for pair in pairwise(solved))
    if close and sweep.design == "grid":
        yield (
            f"{close} of the {len(solved) - 1} steps in cost from one point to the next lie "
            "within the solvers' gaps, and so prove nothing. Use a smaller --gap."
        )
    if solved[0].summary["status"] == "simulated":
        yield f"The points are simulated by {sweep.record['options']['method']}, not optimised."
    for key in sweep.keys:
        table, column = key.partition(".")[0], in_kilo(key.rstrip("*").rpartition(".")[2])[0]
        if table in TABLES and f"max_{column}" in declared_fields(TABLES[table]):
            yield (
                f"{key.rstrip('*')} is what exists already, so the points pay no capital cost "
                "for it. A larger one looks cheaper than it would be to build."
            )
    horizon = solved[0].record["horizon"]
    if (hours := horizon["steps"] * horizon["step_h"]) < HOURS_PER_YEAR:
        yield f"Only {number(hours)} hours were solved. Yearly figures are scaled up from them."
    tests = {
        "The gap asked for is not proved": lambda summary: summary["status"] == "above_gap",
        "The gap refers to an objective other than cost": lambda summary: "objective" in summary,
    }
    yield from _counted(solved, tests)
    shared = [set(results.notes) for results in solved]
    yield from (note for note in solved[0].notes if all(note in notes for notes in shared))
    if solved[0].record.get("synthetic"):
        yield f"Synthetic series: {', '.join(map(str, solved[0].record['synthetic']))}."


def text(sweep: Sweep, width: int) -> str:
    shown = sweep.outcomes[:MOST_ROWS_SHOWN]
    names = short_keys(sweep.keys)
    columns: list[Column] = [("Point", [str(point.number) for point, _ in shown])]
    if sweep.design == "one_at_a_time":
        changes = [[f"{names[k]} {v}" for k, v in point.values.items()] for point, _ in shown]
        columns.append(("Change", [_cut(change[0]) if change else "base" for change in changes]))
    else:
        columns += [(names[k], [_cut(p.values[k]) for p, _ in shown]) for k in sweep.keys]
    figures = list(_figures(sweep))
    columns += figures[:1]
    columns[1:-1] = columns[1:-1] if _fits(columns, width) else []
    for column in figures[1:]:
        if _fits([*columns, column], width):
            columns.append(column)
    lines = [*alarms(sweep), *notes(sweep)]
    if sweep.design == "samples" and (
        costs := [r.summary["total_cost"] for _, r in sweep.solved()]
    ):
        low, median, high = (number(cost) for cost in np.percentile(costs, [5, 50, 95]))
        lines.insert(
            0, f"Total cost has a median of {median}; 90 % of the samples lie from {low} to {high}."
        )
    if len(shown) < len(sweep.points):
        lines.insert(0, f"These are the first {len(shown)} of {len(sweep.points):,} points.")
    return "\n\n".join(filter(None, [_table(columns), paragraphs(lines, "table", width)]))


def _cut(value: object) -> str:
    text = one_line(str(value))
    half = _LONGEST_VALUE // 2
    return text if len(text) <= _LONGEST_VALUE else f"{text[: half - 1]}…{text[-half:]}"


def _figures(sweep: Sweep) -> Iterator[Column]:
    """The most telling first: those that do not fit the terminal are left to the table."""
    shown = [found for _, found in sweep.outcomes[:MOST_ROWS_SHOWN]]
    solved = [found for found in shown if isinstance(found, Results)]
    summaries = [found.summary if isinstance(found, Results) else {} for found in shown]
    states = [getattr(found, "status", NOT_SOLVED).replace("_", " ") for found in shown]
    costs = [
        number(s.get("total_cost")) or state for s, state in zip(summaries, states, strict=True)
    ]
    if not solved:
        yield "Status", states
        return
    yield f"Total cost\n{solved[0].settings['currency']}/yr", costs
    if any(s.get("gap") is not None for s in summaries):
        yield "Gap", [percent(s.get("gap"), 2) for s in summaries]
    yield "Renewable", [percent(s.get("renewable_share")) for s in summaries]
    if any(s.get("objective") == "self_sufficiency" for s in summaries):
        yield "Self- sufficiency", [percent(s.get("self_sufficiency")) for s in summaries]
    if any(s.get("co2_kg") for s in summaries):
        yield "CO2\nt/yr", [number(s["co2_kg"] / 1000) if s else "" for s in summaries]
    for name, quantity in sizes_that_vary(solved):
        sizes = [s.get("capacities", {}).get(name, {}).get(quantity) for s in summaries]
        heading = f"{_cut(name)} {size_word(quantity)}\n{unit_of(quantity, '')}"
        yield heading, [number(size) for size in sizes]


def _table(columns: Sequence[Column]) -> str:
    header = []
    for heading, cells in columns:
        room = max(9, *map(len, cells))
        parts = (textwrap.wrap(part, room, break_long_words=False) for part in heading.split("\n"))
        header.append("\n".join(line for part in parts for line in part))
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    return grid_text(Grid(header, rows, [heading != "Change" for heading, _ in columns]), "table")


def _fits(columns: Sequence[Column], width: int) -> bool:
    return max(map(len, _table(columns).split("\n"))) <= width
