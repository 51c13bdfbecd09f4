"""A sweep's points as a table, with as many figures as fit the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from islandplan.results.sweeps import NOT_SOLVED, Sweep
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study import formats
from islandplan.study.formats import Column, number, one_line, percent, size_word
from islandplan.study.returns import VENTURE_FIGURES, returns_of, venture_of
from islandplan.study.running import LEAST_SHORTAGE, side_by_side
from islandplan.study.sweep.findings import alarms, notes, short_keys, spread
from islandplan.study.wording import gap_text

MOST_ROWS_SHOWN = 50
_LONGEST_VALUE = 40


def text(sweep: Sweep, width: int) -> str:
    def fits(*columns: Column) -> bool:
        return formats.widest(_table(columns)) <= width

    points = sweep.points[:MOST_ROWS_SHOWN]
    numbers = Column("Point", [str(point.number) for point in points])
    varied, (cost, *others) = _varied(sweep), (Column(*figure) for figure in _figures(sweep))
    columns = [numbers, *varied, cost] if fits(numbers, *varied, cost) else [numbers, cost]
    for column in others:
        if fits(*columns, column):
            columns.append(column)
    return f"{_table(columns)}\n\n{formats.paragraphs(_remarks(sweep), 'table', width)}".rstrip()


def _table(columns: Sequence[Column]) -> str:
    return formats.columns_text((column.narrowed() for column in columns), "table")


def _varied(sweep: Sweep) -> list[Column]:
    points, names = sweep.points[:MOST_ROWS_SHOWN], short_keys(sweep.keys)
    if sweep.design != "one_at_a_time":
        return [Column(names[key], [_cut(p.values[key]) for p in points]) for key in sweep.keys]
    changes = ([f"{names[key]} {value}" for key, value in p.values.items()] for p in points)
    return [Column("Change", [_cut(c[0]) if c else "base" for c in changes], numeric=False)]


def _remarks(sweep: Sweep) -> Iterator[str]:
    if len(sweep.points) > MOST_ROWS_SHOWN:
        yield f"These are the first {MOST_ROWS_SHOWN} of {len(sweep.points):,} points."
    costs = [results.summary["total_cost"] for _, results in sweep.solved()]
    if sweep.design == "samples" and costs:
        yield f"Total cost has a median of {number(np.median(costs))}. {spread(costs, number)}"
    yield from alarms(sweep)
    yield from notes(sweep)


def _cut(value: object) -> str:
    text = one_line(str(value))
    half = _LONGEST_VALUE // 2
    return text if len(text) <= _LONGEST_VALUE else f"{text[: half - 1]}…{text[-half:]}"


def _figures(sweep: Sweep) -> Iterator[tuple[str, list[str]]]:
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
    if any((s.get("shortage_share") or 0.0) >= LEAST_SHORTAGE for s in summaries):
        yield "Shortage", [percent(s.get("shortage_share"), 2) for s in summaries]
    if any(s.get("gap") is not None for s in summaries):
        yield "Gap", [gap_text(s.get("gap")) for s in summaries]
    currency = solved[0].settings["currency"]
    for figure in VENTURE_FIGURES[:6] if any(map(venture_of, solved)) else ():
        cells = [figure.cell(found) if isinstance(found, Results) else "" for found in shown]
        if any(cells):
            yield f"{figure.name}\n{figure.unit.format(currency)}".rstrip(), cells
    returns = [returns_of(found) if isinstance(found, Results) else None for found in shown]
    if any(returns):
        cash = "Cash " * any(r and r.counts_penalties for r in returns)
        yield f"{cash}NPV\n{currency}", [_money(r.npv) if r else "" for r in returns]
    if any(r and r.is_financed for r in returns):
        yield f"Owner's NPV\n{currency}", [_money(r.equity_npv) if r else "" for r in returns]
        yield "Owner's IRR", [percent(r.equity_irr) if r else "" for r in returns]
        covers = [r.min_dscr if r else None for r in returns]
        after = [r.min_dscr_after_renewals if r else None for r in returns]
        if any(covers):
            yield "Debt cover", ["" if cover is None else f"{cover:.2f}" for cover in covers]
        if any(after) and after != covers:
            yield "After renewals", ["" if cover is None else f"{cover:.2f}" for cover in after]
    yield "Renewable", [percent(s.get("renewable_share")) for s in summaries]
    if any(s.get("objective") == "self_sufficiency" for s in summaries):
        yield "Self- sufficiency", [percent(s.get("self_sufficiency")) for s in summaries]
    if any(s.get("co2_kg") for s in summaries):
        yield "CO2\nt/yr", [number(s["co2_kg"] / 1000) if s else "" for s in summaries]
    spent = [{each["year"]: each["investment"] for each in s.get("stages", ())} for s in summaries]
    if any(len(by_year) > 1 for by_year in spent):
        for year in sorted({year for by_year in spent for year in by_year}):
            yield f"Invest {year}\n{currency}", [_money(by_year.get(year)) for by_year in spent]
    for name, quantity in _sizes_that_vary(solved):
        sizes = [s.get("capacities", {}).get(name, {}).get(quantity) for s in summaries]
        heading = f"{_cut(name)} {size_word(quantity)}\n{unit_of(quantity, '')}"
        yield heading, [number(size) for size in sizes]
    for name, unit, cells in side_by_side([f if isinstance(f, Results) else None for f in shown]):
        yield f"{_cut(name)}\n{unit}", cells


def _money(value: float | None) -> str:
    return "" if value is None else number(round(value))


def _sizes_that_vary(solved: Sequence[Results]) -> list[tuple[str, str]]:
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
