"""Sizes and their ceilings, capital cost and its lifetime, and land."""

from __future__ import annotations

from collections import defaultdict

from islandplan.scenario.cells.origins import figure, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.tables.merged import Merged

# For each table: the size, its capital cost, and the size of its modules if it can have any.
SIZES: dict[str, tuple[tuple[str, str, str | None], ...]] = {
    "generators": (("capacity_kw", "capex_per_kw", "unit_kw"),),
    "storage": (
        ("energy_kwh", "capex_per_kwh", "unit_kwh"),
        ("power_kw", "capex_per_kw", "unit_kw"),
        ("charge_power_kw", "capex_per_charge_kw", None),
    ),
    "desalination": (
        ("capacity_m3_per_h", "capex_per_m3_per_h", None),
        ("tank_m3", "capex_per_m3", None),
    ),
    "hydrogen": (
        ("electrolyser_kw", "electrolyser_capex_per_kw", None),
        ("tank_kwh", "tank_capex_per_kwh", None),
        ("fuel_cell_kw", "fuel_cell_capex_per_kw", None),
    ),
    "lines": (("capacity_kw", "capex_per_kw", "unit_kw"),),
    "converters": (("capacity_kw", "capex_per_kw", "unit_kw"),),
    "chargers": (("points", "capex_per_point", None),),
}


def check(merged: Merged) -> None:
    for table, sizes in SIZES.items():
        for row in merged.rows(table):
            for size, capex, module in sizes:
                _check_size(row, size, capex, module)
            _warn_if_free(row)
    _check_purchases(merged)
    _check_land(merged)


def most(row: Row, size: str) -> float:
    return max(row[size] or 0.0, row[f"max_{size}"] or 0.0)


def can_grow(row: Row, size: str) -> bool:
    return _room(row, size) > 0


def _room(row: Row, size: str) -> float:
    """What may be added, in the place of what retires too."""
    may_leave = row["retire_year"] or row["may_retire"]
    return (row[f"max_{size}"] or 0.0) - (0.0 if may_leave else row[size] or 0.0)


def require_order(row: Row, low: str, high: str) -> None:
    if row[low] is not None and row[high] is not None and row[low] > row[high]:
        row.error(
            (low, high),
            f"{low} ({figure(row[low])}) is above {high} ({figure(row[high])}). Lower the first, "
            "or raise the second.",
        )


def require_ceiling_above(row: Row, size: str) -> None:
    ceiling = f"max_{size}"
    if row[ceiling] is not None and row[ceiling] < (row[size] or 0.0):
        row.error(
            (ceiling, size),
            f"{ceiling} ({figure(row[ceiling])}) is below {size} ({figure(row[size])}). It is the "
            "most in all, what exists included: raise it, or leave it blank for a fixed size.",
        )


def require_lifetime(row: Row, capex: str, lifetime: str = "lifetime_years") -> None:
    if row[capex] and row[lifetime] is None:
        row.error(
            (lifetime, capex),
            f"{quoted(row.name)} has a {capex} of {figure(row[capex])} but no {lifetime} to spread "
            "it over. Give its lifetime.",
        )


def warn_if_nothing(row: Row, size: str, consequence: str) -> None:
    """Only where it was never given: a 0 that is written is meant."""
    if size not in row.cells and f"max_{size}" not in row.cells:
        row.warn(
            (size, f"max_{size}"),
            f"{quoted(row.name)} has no {size} and may not add any, so {consequence}. Give {size} "
            f"or max_{size}.",
        )


def _check_size(row: Row, size: str, capex: str, module: str | None) -> None:
    ceiling = f"max_{size}"
    require_ceiling_above(row, size)
    if can_grow(row, size):
        require_lifetime(row, capex)
        room = _room(row, size)
        if module and row[module] and room < row[module] * (1 - 1e-9):
            row.warn(
                (ceiling, module, size),
                f"{ceiling} leaves room for {figure(room)}, less than one {module} of "
                f"{figure(row[module])}, so nothing can be added. Raise it.",
            )
    elif row["to_buy"] and row[size]:
        require_lifetime(row, capex)
    elif row[capex] and ceiling not in row.cells and not _prices_wear(row, capex):
        row.warn(
            (capex, ceiling),
            f"{capex} ({figure(row[capex])}) is not paid: it applies to additions only, and "
            f"{ceiling} is blank. Give {ceiling} to let the size grow, or set to_buy if it is new.",
        )


def _prices_wear(row: Row, capex: str) -> bool:
    life = {
        "storage": ("capex_per_kwh", "cycle_life"),
        "generators": ("capex_per_kw", "lifetime_running_h"),
    }.get(row.table)
    return life is not None and capex == life[0] and row[life[1]] is not None


def _check_purchases(merged: Merged) -> None:
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in (row for row in merged.rows() if "to_buy" in row.fields):
        sizes = row.component().sizes
        if row["to_buy"]:
            _check_bought(row, gives_size=not sizes or any(size.existing for size in sizes))
        if not row["one_of"]:
            continue
        if not sizes or any(size.has_room or size.to_buy for size in sizes):
            groups[row["one_of"]].append(row)
        else:
            row.warn(
                "one_of",
                f"one_of has no effect: nothing can be added to {quoted(row.name)}. Give it a "
                "max_ size, or leave this blank.",
            )
    for group, rows in groups.items():
        if len(bought := [row for row in rows if row["to_buy"]]) > 1:
            bought[1].error(
                ("one_of", "to_buy"),
                f"{quoted(bought[0].name)} and {quoted(bought[1].name)} are both to_buy, but only "
                f"one of {quoted(group)} may be. To offer a choice, give each a max_ size instead.",
            )
        elif len(rows) == 1:
            rows[0].warn(
                "one_of",
                f"one_of has no effect: no other row that may grow has {quoted(group)}. Check "
                "its spelling.",
            )
    for row in merged.rows("generators"):
        if row["lifetime_running_h"] and not row["capex_per_kw"]:
            row.warn(
                ("lifetime_running_h", "capex_per_kw"),
                "Its wear costs nothing without the price of a new engine. Give capex_per_kw.",
            )


def _check_bought(row: Row, *, gives_size: bool) -> None:
    if not gives_size:
        row.warn(
            "to_buy",
            f"to_buy has no effect: {quoted(row.name)} gives no size to buy. Give its size, or "
            "leave this blank and let its max_ size be chosen.",
        )
    elif not any(
        row[c] is not None and c in row.cells
        for c in row.fields
        if "capex_per" in c or c == "build_cost"
    ):
        row.warn("to_buy", f"{quoted(row.name)} is bought at no cost. Give its capital cost.")
    for column in ("earliest_year", "retire_year", "may_retire"):
        if row[column]:
            row.error(
                (column, "to_buy"),
                f"What is to_buy is bought in the first year and renewed, so it has no {column}. "
                "Leave one of the two blank.",
            )


def _warn_if_free(row: Row) -> None:
    sizes = SIZES[row.table]
    growing = [(size, capex) for size, capex, _ in sizes if can_grow(row, size)]
    costs = [column for column in row.fields if "capex" in column or "fixed_om" in column]
    if growing and not any(column in row.cells or column in row.broken for column in costs):
        size, capex = growing[0]
        message = f"{quoted(row.name)} may grow at no cost. Give {capex}, or 0 if it is free."
        row.warn((f"max_{size}", size), message)


def _check_land(merged: Merged) -> None:
    taken_m2: dict[str, float] = defaultdict(float)
    for row in merged.rows():
        if "plot" not in row.fields:
            continue
        columns = [column for column in row.fields if "land_m2" in column]
        for column in columns:
            if row[column] and not row["plot"]:
                row.needs(column, "plot", "a plot. Name the plot, or leave this blank.")
        if row["plot"] and not any(column in row.cells for column in columns):
            row.warn(("plot", *columns), f"It takes no land of its plot. Give {columns[0]}.")
        taken_m2[row["plot"]] += sum(size.existing * size.land_m2 for size in row.component().sizes)
    for plot in merged.rows("plots"):
        if plot["area_m2"] is not None and taken_m2[plot.name] > plot["area_m2"] * (1 + 1e-9):
            plot.error(
                "area_m2",
                f"What already stands on {quoted(plot.name)} takes {figure(taken_m2[plot.name])} "
                f"m2, more than its {figure(plot['area_m2'])}. It counts old and new: raise it.",
            )
