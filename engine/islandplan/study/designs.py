"""What the summary and the report say of a search under a rule."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study.formats import number, percent, size_name
from islandplan.study.stages import LEAST_SIZE
from islandplan.study.wording import fuel_units, gap_text

Record = Mapping[str, Any]


def architectures(results: Results) -> list[Record]:
    """The best of each, in order. Those that fail come last, if they serve any load."""
    ranked = results.summary.get("search", {}).get("architectures", [])
    return [design for design in ranked if design["passes"] or design["unserved_share"] < 0.99]


def rule_text(design: Record) -> str:
    settings = (("set point", design.get("set_point")), ("switching at", design.get("switch_at")))
    given = (f"{name} {percent(share, 0)}" for name, share in settings if share is not None)
    name = design["rule"].replace("-", " ").replace("combined", "combined dispatch")
    return ", ".join([name, *given])


def size_label(key: str) -> tuple[str, str]:
    """Its name and its unit."""
    name, _, quantity = key.rpartition(".")
    return size_name(name, quantity), unit_of(quantity, "")


def sizes_text(results: Results, design: Record) -> str:
    by_row: dict[str, list[str]] = {}
    for key in results.summary["search"]["sizes"]:
        if design[key] >= LEAST_SIZE:
            by_row.setdefault(key.rpartition(".")[0], []).append(
                f"{number(design[key])} {size_label(key)[1]}".strip()
            )
    return "; ".join(f"{row} {', '.join(sizes)}" for row, sizes in by_row.items()) or "nothing"


def figures(results: Results, most_fuels: int | None = None) -> list[tuple[str, str, list[str]]]:
    """The name, the unit and a cell for each architecture."""
    designs, currency = architectures(results), results.settings["currency"]

    def whole(key: str) -> list[str]:
        return [number(round(design[key])) for design in designs]

    burnt = [
        (n, unit)
        for n, unit in fuel_units(results).items()
        if any(d[f"{n}.fuel_used"] for d in designs)
    ]
    amounts = [
        (name, f"{unit}/yr", whole(f"{name}.fuel_used")) for name, unit in burnt[:most_fuels]
    ]
    amounts.append(("Running", "h/yr", whole("running_h")))
    return [
        ("Cost", f"{currency}/yr", whole("total_cost")),
        ("Investment", currency, whole("investment")),
        *(column for column in amounts if set(column[2]) != {"0"}),
        ("Renewable", "", [percent(design["renewable_share"], 0) for design in designs]),
        ("Shortage", "", [percent(design["shortage_share"]) for design in designs]),
    ]


def how_searched(search: Record) -> str:
    tried = f"{search['designs_tried']:,}"
    if search["exhaustive"]:
        return f"The best of all {tried} possible designs, run by {rule_text(search)}."
    return (
        f"The best of the {tried} designs that were tried, run by {rule_text(search)}. This is a "
        "search, not a proof."
    )


def smarter_control(results: Results) -> str:
    """What the optimiser's bound leaves for any controller to save, if that was asked for."""
    if (found := results.summary.get("against_optimum")) is None:
        return ""
    currency = results.settings["currency"]
    sizes = "with the sizes that suit it" if found["sizes_are_free"] else "at these sizes"
    text = (
        f"A smarter controller, {sizes}, could save at most {number(round(found['most_saving']))} "
        f"{currency} a year ({percent(found['most_saving_share'])})."
    )
    saved = results.summary["total_cost"] - found["total_cost"]
    if saved > 0:
        text += (
            f" The optimiser, which knows the whole year in advance, saves {number(round(saved))} "
            f"{currency}, with a gap of {gap_text(found['gap'])}."
        )
    return text
