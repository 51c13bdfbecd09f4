"""The bill of quantities: each thing to buy, with its amount and price."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from islandplan.analysis.operation import Operation
from islandplan.files.forms import Entry, Form
from islandplan.report.names import Names
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study.formats import number, size_word
from islandplan.study.stages import LEAST_SIZE

MONEY, PRICE = '#,##0;-#,##0;"–"', "#,##0.00"


class _Item(NamedTuple):
    year: int
    name: str
    unit: str
    price: float
    lifetime_years: float | None
    block: float | None = None


def _items(results: Results) -> Iterator[tuple[_Item, float]]:
    system, names = results.outline, Names(results)
    operation = Operation(system, results.plan_outline)
    for part in system.components():
        for size in part.sizes:
            name = f"{names[part.row]} {size_word(size.quantity)}".removesuffix(" built").strip()
            unit = unit_of(size.quantity, "") or "each"
            block = size.step or (part.part_of and getattr(part, "is_unit", False) and size.maximum)
            for year, amount in operation.additions(size).items():
                price, life = operation.price(size, year), size.lifetime_years
                yield (
                    _Item(system.start_year + year, name, unit, price, life, block or None),
                    amount,
                )
    for row in system.other_costs:
        for unit, price, amount in (
            ("lump sum", row.capex, 1),
            ("connections", row.capex_per_connection, system.connections),
        ):
            if price:
                item = _Item(system.start_year, names[row.name], unit, price, row.lifetime_years)
                yield item, amount


def bill_of_quantities(results: Results) -> Form:
    currency, amounts = results.settings["currency"], dict[_Item, float]()
    for item, amount in _items(results):
        amounts[item] = amounts.get(item, 0.0) + amount
    form = Form("Bill of quantities", (36, 10, 12, 14, 20, 18, 18, 14), frozen_at="A4")
    form.add("Bill of quantities", style="title")
    form.add("Bought at the start of each year, at that year's prices.", style="note")
    header = ["Item", "Year", "Quantity", "Unit", "In blocks", f"Unit price ({currency})"]
    header += [f"Amount ({currency})", "Life (years)"]
    is_text = ("Item", "Unit", "In blocks")
    form.add(
        *(Entry(h, format="General" if h in is_text else "@", style="heading") for h in header)
    )
    bought = [(item, amount) for item, amount in amounts.items() if amount >= LEAST_SIZE]
    for item, amount in sorted(bought, key=lambda pair: pair[0].year):
        row, blocks = len(form.rows) + 1, None
        if item.block and item.unit != "each":
            blocks = f"{round(amount / item.block):,} × {number(item.block)} {item.unit}"
        form.add(
            item.name,
            Entry(item.year, format="0"),
            Entry(amount, format="#,##0" if abs(amount - round(amount)) < 1e-6 else "#,##0.0"),
            item.unit,
            blocks,
            Entry(item.price, format=PRICE),
            Entry(amount * item.price, f"C{row}*F{row}", MONEY),
            item.lifetime_years,
        )
    total = sum(item.price * amount for item, amount in bought)
    summed = Entry(total, f"SUM(G3:G{len(form.rows)})", MONEY, "total")
    form.add("In all", *[None] * 5, summed, None, style="total")
    return form
