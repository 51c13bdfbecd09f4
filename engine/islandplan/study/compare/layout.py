"""A comparison for people: a column for each scenario while that fits, and else a row."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from islandplan.results.draft import flattened
from islandplan.results.table_files import as_text, unit_of
from islandplan.results.versions import Results
from islandplan.study import formats, wording
from islandplan.study.compare.differences import ABSENT, PRESENT
from islandplan.study.formats import Column, Grid, grid_text, number, one_line, paragraphs, percent
from islandplan.study.returns import VENTURE_FIGURES, returns_of, venture_of
from islandplan.study.running import side_by_side
from islandplan.study.stages import LEAST_SIZE, is_staged

Record = Mapping[str, Any]
MOST_COLUMNS = {"markdown": 10, "latex": 6}
MOST_FIGURES_ON_PAPER = 9
MOST_INPUTS_SHOWN = 30
_LONGEST_LABEL = 32


@dataclass(frozen=True)
class _Figure:
    name: str
    unit: str
    cells: list[str]
    group: str
    short: str = ""  # its name where it heads a column

    @property
    def column(self) -> Column:
        heading = Column(one_line(self.short or self.name), self.cells).narrowed().heading
        return Column(f"{heading}\n{one_line(self.unit)}".rstrip(), self.cells)


def text(
    records: Sequence[Record],
    results: Mapping[str, Results],
    notes: Sequence[str],
    format: str,
    width: int,
) -> str:
    labels = [one_line(label) for label in results]
    figures = [
        *_costs(records),
        *_ventures(results),
        *_returns(results),
        *_energy(records, results),
        *(_Figure(*figure, "running") for figure in side_by_side(list(results.values()))),
        *_sizes(records, results),
    ]
    figures += _stages(records, results)
    blocks = _side_by_side(labels, figures, records, format)
    fits = (
        formats.widest(blocks[0]) <= width
        if format == "table"
        else len(labels) <= MOST_COLUMNS[format]
    )
    if not fits:
        blocks = _row_by_row(labels, figures, format, width)
    if len(blocks) == 1 or not fits or (format == "table" and formats.widest(blocks[1]) > width):
        blocks = blocks[:1] if fits else blocks
        blocks.append(paragraphs(_input_lines(labels, records), format, width))
    return "\n\n".join(filter(None, [*blocks, paragraphs(notes, format, width)]))


def _side_by_side(
    labels: list[str], figures: list[_Figure], records: Sequence[Record], format: str
) -> list[str]:
    header = ["\n".join(label.rsplit(" ", 1)) for label in labels] if len(labels) > 4 else labels
    rows: list[list[str]] = []
    for before, figure in zip([figures[0], *figures], figures, strict=False):
        if format == "table" and figure.group != before.group:
            rows.append([""] * (len(labels) + 2))
        rows.append([figure.name, figure.unit, *figure.cells])
    blocks = [grid_text(Grid(["", "", *header], rows, [False] * 2 + [True] * len(labels)), format)]
    keys = list(records[0]["inputs"])
    if 0 < len(keys) <= MOST_INPUTS_SHOWN:
        rows = [[key, *(_input(record["inputs"][key]) for record in records)] for key in keys]
        numeric = [False] + [True] * len(labels)
        blocks.append(grid_text(Grid(["Inputs that differ", *header], rows, numeric), format))
    return blocks


def _row_by_row(labels: list[str], figures: list[_Figure], format: str, width: int) -> list[str]:
    """As many tables as the width demands, the headline figures in the first."""
    if format == "table":
        labels = [_shortened(label, min(_LONGEST_LABEL, width // 3)) for label in labels]

    def table(columns: list[_Figure]) -> str:
        shown = (figure.column for figure in columns)
        return formats.columns_text([Column("Scenario", labels, numeric=False), *shown], format)

    def fits(columns: list[_Figure]) -> bool:
        if format == "table":
            return len(columns) == 1 or formats.widest(table(columns)) <= width
        return len(columns) <= MOST_FIGURES_ON_PAPER

    tables: list[str] = []
    columns: list[_Figure] = []
    for figure in sorted(figures, key=lambda figure: (not figure.short, figure.group != "sizes")):
        headline_ends = not tables and not figure.short
        if headline_ends or not fits([*columns, figure]):
            tables.append(table(columns))
            columns = []
        columns.append(figure)
    return [*tables, table(columns)]


def _shortened(label: str, room: int) -> str:
    """The end of a label is what tells variants and versions apart."""
    return label if len(label) <= room else f"{label[: room // 3]}…{label[room // 3 + 1 - room :]}"


def _costs(records: Sequence[Record]) -> Iterator[_Figure]:
    currencies = {record["currency"] for record in records}
    money = records[0]["currency"] if len(currencies) == 1 else "money"

    def figure(name: str, unit: str, cell: Callable[[Record], str], short: str = "") -> _Figure:
        return _Figure(name, unit, [cell(record) for record in records], "cost", short)

    if len(currencies) > 1:
        yield figure("Currency", "", lambda r: r["currency"], "Currency")
    yearly = f"{money}/yr"
    yield figure("Total cost", yearly, lambda r: number(r["total_cost"]), "Total cost")
    if len(records) > 1:
        first = records[0]
        yield figure("Against the first", yearly, lambda r: _difference(r, first), "Difference")
        yield figure("As a share", "", lambda r: _relative_difference(r, first), "Change")
    yield figure("Proved gap", "", _gap, "Gap")
    yield figure("Status", "", lambda r: r["status"].replace("_", " "))
    yield figure("Cost per kWh", money, lambda r: number(r.get("cost_per_kwh")), "Per kWh")
    for name, key in (
        ("Capital", "capital_cost"),
        ("Fixed upkeep", "fixed_om_cost"),
        ("Operation", "operating_cost"),
    ):
        yield _Figure(name, yearly, [number(record[key]) for record in records], "parts")
    if any(record["investment"] for record in records):
        yield _Figure("Investment", money, [number(r["investment"]) for r in records], "parts")


def _ventures(results: Mapping[str, Results]) -> Iterator[_Figure]:
    if not any(map(venture_of, results.values())):
        return
    currencies = {found.settings["currency"] for found in results.values()}
    money = currencies.pop() if len(currencies) == 1 else "money"
    for figure in VENTURE_FIGURES:
        if any(cells := [figure.cell(found) for found in results.values()]):
            short = figure.name * (figure in VENTURE_FIGURES[:2])
            yield _Figure(figure.name, figure.unit.format(money), cells, "venture", short)


def _returns(results: Mapping[str, Results]) -> Iterator[_Figure]:
    returns = [returns_of(found) for found in results.values()]
    if not (given := [each for each in returns if each]):
        return
    currencies = {found.settings["currency"] for found in results.values()}
    money = currencies.pop() if len(currencies) == 1 else "money"
    cash = "Cash " * any(each.counts_penalties for each in given)

    def figure(name: str, unit: str, key: str, spelt: Callable[[Any], str]) -> _Figure:
        values = (getattr(each, key) if each else "" for each in returns)
        cells = ["none" if v is None else v if v == "" else spelt(v) for v in values]
        return _Figure(name, unit, cells, "parts")

    yield figure(f"{cash}NPV", money, "npv", lambda npv: number(round(npv)))
    yield figure(f"{cash}IRR", "", "irr", percent)
    yield figure("Payback", "years", "payback_years", "{:.1f}".format)
    if any(each.is_financed for each in given):
        yield figure("Owner's NPV", money, "equity_npv", lambda npv: number(round(npv)))
        yield figure("Owner's IRR", "", "equity_irr", percent)
        yield figure("Least debt cover", "", "min_dscr", "{:.2f}".format)
    if any(each.min_dscr_after_renewals not in (None, each.min_dscr) for each in given):
        yield figure("After renewals", "", "min_dscr_after_renewals", "{:.2f}".format)


def _gap(record: Record) -> str:
    return wording.gap_text(record["gap"]) or (
        "simulated" if record["status"] == "simulated" else "none"
    )


def _difference(record: Record, first: Record) -> str:
    if record is first:
        return ""
    if record["cost_difference"] is None:
        return "n/a"
    return ("≈ " if record["within_gaps"] else "") + number(record["cost_difference"], signed=True)


def _relative_difference(record: Record, first: Record) -> str:
    if record is first or record["cost_difference"] is None or not first["total_cost"]:
        return ""
    share = record["cost_difference"] / abs(first["total_cost"])
    return percent(share, 1 if abs(share) >= 0.01 else 2, signed=True)


def _energy(records: Sequence[Record], results: Mapping[str, Results]) -> Iterator[_Figure]:
    def thousands(name: str, unit: str, key: str, short: str = "") -> Iterator[_Figure]:
        values = [record.get(key) or 0.0 for record in records]
        if max(values) >= 0.5:
            large = max(values) >= 1e5 and min(v for v in values if v >= 0.5) >= 1e3
            unit = {"kWh": "MWh", "kg": "t"}[unit] if large else unit
            cells = [number(round(value) / (1000 if large else 1)) for value in values]
            yield _Figure(name, f"{unit}/yr", cells, "energy", short)

    shares = [percent(record.get("renewable_share")) for record in records]
    yield _Figure("Renewable share", "", shares, "energy", "Renewable")
    shares = [percent(record.get("self_sufficiency")) for record in records]
    if set(shares) - {"", percent(1.0)}:
        yield _Figure("Self-sufficiency", "", shares, "energy")
    yield from thousands("CO2", "kg", "co2_kg", "CO2")
    for fuel in dict.fromkeys(name for record in records for name in record["fuel_used"]):
        units = [
            wording.fuel_units(found).get(fuel, "") if fuel in found.summary["fuel_used"] else ""
            for found in results.values()
        ]
        cells = [number(record["fuel_used"].get(fuel)) for record in records]
        if len(kinds := set(filter(None, units))) > 1:
            cells = [f"{cell} {unit}".strip() for cell, unit in zip(cells, units, strict=True)]
        unit = f"{kinds.pop()}/yr" if len(kinds) == 1 else "/yr"
        yield _Figure(f"{fuel} burnt", unit, cells, "energy")
    yield from thousands("Curtailed", "kWh", "curtailed_kwh")
    yield from thousands("Spilled", "kWh", "spilled_kwh")
    yield from thousands("Lost in lines", "kWh", "line_loss_kwh")
    yield from thousands("Dumped", "kWh", "dumped_kwh")
    yield from thousands("Load not served", "kWh", "unserved_kwh")
    yield from thousands("Reserve short", "kWh", "reserve_shortfall_kwh")


def _sizes(records: Sequence[Record], results: Mapping[str, Results]) -> Iterator[_Figure]:
    """Sizes that differ, or that were free to grow."""
    free = (size for found in results.values() for size in found.outline.sizes if size.has_room)
    chosen = {(size.component, size.quantity) for size in free}
    keys = [
        (n, q) for record in records for n, sizes in record["capacities"].items() for q in sizes
    ]
    for name, quantity in dict.fromkeys(keys):
        cells = [number(record["capacities"].get(name, {}).get(quantity)) for record in records]
        if (len(set(cells)) > 1 and quantity != "built") or (name, quantity) in chosen:
            cells = [cell or "-" for cell in cells]
            yield _Figure(formats.size_name(name, quantity), unit_of(quantity, ""), cells, "sizes")


def _stages(records: Sequence[Record], results: Mapping[str, Results]) -> Iterator[_Figure]:
    """For each year in which a plan changes: what it spends, adds and retires."""
    if not any(map(is_staged, results.values())):
        return
    plans = [{stage["year"]: stage for stage in record.get("stages", ())} for record in records]
    currencies = {record["currency"] for record in records}
    money = currencies.pop() if len(currencies) == 1 else "money"
    for year in sorted({year for plan in plans for year in plan}):
        stages = [plan.get(year, {}) for plan in plans]
        cells = [number(round(stage["investment"])) if stage else "-" for stage in stages]
        yield _Figure(f"Investment in {year}", money, cells, str(year))
        for change in ("added", "retired"):
            sizes = [flattened(stage.get(change, {})) for stage in stages]
            changed = (key for own in sizes for key, size in own.items() if size >= LEAST_SIZE)
            for key in dict.fromkeys(changed):
                name, _, quantity = key.rpartition(".")
                cells = [
                    number(own[key]) if own.get(key, 0) >= LEAST_SIZE else "-" for own in sizes
                ]
                label = f"{formats.size_name(name, quantity)} {change} in {year}"
                yield _Figure(label, unit_of(quantity, ""), cells, str(year))


def _input(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else as_text(value) or "-"


def _input_lines(labels: list[str], records: Sequence[Record]) -> Iterator[str]:
    first = records[0]["inputs"]
    if not first:
        yield from ["The inputs are the same."] if len(records) > 1 else []
        return
    yield f"Inputs that differ from those of {labels[0]}:"
    for label, record in zip(labels[1:], records[1:], strict=True):
        inputs, changes = record["inputs"], []
        for key, value in inputs.items():
            if value == first[key] or inputs.get(key.rpartition(".")[0]) == ABSENT:
                continue
            if value in (PRESENT, ABSENT):
                changes.append(f"{'with' if value == PRESENT else 'without'} {key}")
            elif key.startswith("timeseries."):
                changes.append(f"{'with' if first[key] == ABSENT else 'another'} {key}")
            else:
                was = "" if first[key] is None else f" (was {_input(first[key])})"
                changes.append(f"{key} = {_input(value)}{was}")
        if len(changes) > (most := 8):
            changes[most:] = [f"{len(changes) - most} more (see --format csv)"]
        yield f"{label}: {'; '.join(changes) or 'none'}"
