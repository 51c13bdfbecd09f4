"""The key figures on a plan's first page. Like things stand in like units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from islandplan.report.names import Names
from islandplan.report.page import Tiles
from islandplan.report.style import Unit, money_for, unit_for
from islandplan.results.versions import Results
from islandplan.study import wording
from islandplan.study.formats import number, percent
from islandplan.study.returns import returns_of, venture_of
from islandplan.study.stages import has_life_years


@dataclass(frozen=True)
class _Amount:
    """A figure whose multiple is chosen together with all others of its unit."""

    name: str
    value: float
    unit: str
    remark: str = ""


_Tile = tuple[str, str, str] | _Amount


def tiles(results: Results) -> Tiles:
    found = [*_venture(results), *_plan(results), *_returns(results)]
    amounts = [tile for tile in found if isinstance(tile, _Amount)]

    def shown(tile: _Amount) -> tuple[str, str, str]:
        largest = max(abs(other.value) for other in amounts if other.unit == tile.unit)
        unit = money_for(tile.unit, largest) if largest >= 1e6 else Unit(tile.unit)
        unit = unit_for("kg", largest) if tile.unit == "kg" else unit
        return tile.name, number(tile.value / unit.size), f"{unit.name} {tile.remark}".strip()

    return Tiles([shown(tile) if isinstance(tile, _Amount) else tile for tile in found])


def a_year(results: Results) -> tuple[str, str]:
    """For money and for amounts. Where the years differ, these are two different means."""
    if has_life_years(results):
        return "a year, levelised", "a year, plain mean"
    return "a year", "a year"


def _venture(results: Results) -> Iterator[_Tile]:
    if not (venture := venture_of(results)):
        return
    currency, life = results.settings["currency"], results.settings["project_years"]
    if (tariff := venture["break_even_tariff_per_kwh"]) is not None:
        yield "Break-even tariff", number(tariff), f"{currency} per kWh"
    if (each := venture["grant_per_connection"]) is not None:
        yield "Grant needed", number(each), f"{currency} for each connection"
    yield _Amount("Revenue", venture["revenue_per_year"], currency, a_year(results)[0])
    yield _Amount("Net present cost", venture["net_present_cost"], currency, f"over {life} years")
    yield _Amount("Net present value", venture["npv"], currency, "with no grant")
    if venture["irr"] is not None:
        yield "Rate of return", percent(venture["irr"]), "a year, with no grant"
    if venture["payback_years"] is not None:
        yield "Payback", f"{venture['payback_years']:.1f}", "years, with no grant"
    if results.outline.settings.is_financed:
        keys = ("equity_npv", "equity_irr", "min_dscr", "min_dscr_after_renewals")
        yield from _owner(results, "earnings", *(venture[key] for key in keys))


def _plan(results: Results) -> Iterator[_Tile]:
    summary, (levelised, mean) = results.summary, a_year(results)
    currency, units, names = summary["currency"], wording.fuel_units(results), Names(results)
    if summary["investment"] >= 0.5:
        yield _Amount("Investment", summary["investment"], currency)
    yield _Amount("Total cost", summary["total_cost"], currency, levelised)
    if summary["cost_per_kwh"] is not None:
        yield "Cost of energy", number(summary["cost_per_kwh"]), f"{currency} per kWh"
    if summary["renewable_share"] is not None:
        yield "Renewable share", percent(summary["renewable_share"]), "of the load served"
    is_aim = summary.get("objective") == "self_sufficiency"
    if summary["import_kwh"] >= wording.NOTABLE_KWH or is_aim:
        yield "Self-sufficiency", percent(summary["self_sufficiency"]), "of the load"
    yield _Amount("CO2", summary["co2_kg"], "kg", mean)
    for fuel, burnt in summary["fuel_used"].items():
        yield _Amount(f"Fuel: {names.fuel(fuel)}", burnt, units[fuel], mean)


def _returns(results: Results) -> Iterator[_Tile]:
    if (cash := returns_of(results)) is None:
        return
    finance, currency = results.summary["finance"], results.summary["currency"]
    (levelised, mean), in_cash = a_year(results), ", in cash" * cash.counts_penalties
    yield _Amount("Saving", cash.saving_per_year, currency, levelised + in_cash)
    if not venture_of(results):  # whose own returns go by the same names
        life = f"over {finance['project_years']} years{in_cash}"
        yield _Amount("Net present value", cash.npv, currency, life)
        if cash.irr is not None:
            yield "Rate of return", percent(cash.irr), "internal, a year"
        if cash.payback_years is not None:
            yield "Payback", f"{cash.payback_years:.1f}", "years, not discounted"
    if cash.is_financed:
        covers = cash.min_dscr, cash.min_dscr_after_renewals
        yield from _owner(results, "savings", cash.equity_npv, cash.equity_irr, *covers)
    if finance["co2_avoided_kg"] >= 0.5:
        yield _Amount("CO2 avoided", finance["co2_avoided_kg"], "kg", mean)
    units, names = wording.fuel_units(results), Names(results)
    for fuel, less in finance["fuel_avoided"].items():
        if less >= 0.5:
            yield _Amount(f"Fuel avoided: {names.fuel(fuel)}", less, units.get(fuel, "units"), mean)


def _owner(results: Results, income: str, *figures: float | None) -> Iterator[_Tile]:
    npv, irr, cover, after = figures
    financed = f"after {wording.financing(results)}"
    yield _Amount("Owner's NPV", npv or 0.0, results.settings["currency"], financed)
    if irr is not None:
        yield "Owner's return", percent(irr), f"a year, {financed}"
    if cover is not None:
        yield "Least debt cover", f"{cover:.2f}", f"{income} after tax ÷ payment"
    if after not in (None, cover):
        yield "Cover after renewals", f"{after:.2f}", "in the worst year"
