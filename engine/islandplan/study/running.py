"""The figures that an operator asks for first: how much the engines run, and the stores cycle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from islandplan.results.versions import Results
from islandplan.study.formats import number

ENGINES_OFF = "All engines off", "h/yr"
LEAST_SHORTAGE = 5e-5  # a smaller share of the load would be shown as 0
# Few data sheets promise more: lithium iron phosphate cells are sold with 6,000 to 10,000.
MOST_CYCLES = 10_000
_LONGEST_BATTERY_LIFE_YEARS = 25  # a store that is to last longer is pumped hydro or the like


def running_figures(results: Results) -> dict[tuple[str, str], float]:
    """By name and unit, those that apply to this plan."""
    summary, system = results.summary, results.outline
    used = summary["operation"]
    rows = dict.fromkeys(g.row for g in system.electric.generators if g.kind == "thermal")
    engines = [used[row] for row in rows if "full_load_h" in used[row]]
    found = {}
    if engines:
        if "engines_off_h" in summary:  # earlier releases did not work it out
            found[ENGINES_OFF] = summary["engines_off_h"]
        found["Engines running", "h/yr"] = sum(row.get("running_h", 0.0) for row in engines)
        if any("starts" in row for row in engines):
            found["Engine starts", "/yr"] = sum(row.get("starts", 0.0) for row in engines)
    for store in system.storage:
        if "cycles" in used.get(store.name, {}):
            found[f"{store.name} cycles", "/yr"] = used[store.name]["cycles"]
    return found


def side_by_side(plans: Sequence[Results | None]) -> Iterator[tuple[str, str, list[str]]]:
    """The name, the unit, and a cell for each plan."""
    found = [running_figures(results) if results else {} for results in plans]
    for key in dict.fromkeys(key for figures in found for key in figures):
        if any(figures.get(key) for figures in found):
            yield *key, [number(round(f[key])) if key in f else "" for f in found]


def overworked_batteries(results: Results) -> Iterator[str]:
    for store in results.outline.electric.storage:
        row = results.summary["operation"].get(store.name, {})
        life_years = row.get("life_years", 0.0)
        is_battery = not store.inflow_profile and life_years <= _LONGEST_BATTERY_LIFE_YEARS
        cycles = row.get("cycles", 0.0) * life_years
        if is_battery and store.cycle_life is None and cycles > MOST_CYCLES:
            yield (
                f"{store.name} makes {number(round(cycles, -2))} cycles in its "
                f"{number(life_years)} years, and few batteries last {MOST_CYCLES:,}. Its wear is "
                "not paid for: give it the cycle_life of its data sheet, and a capex_per_kwh."
            )
