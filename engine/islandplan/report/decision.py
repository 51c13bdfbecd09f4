"""What a plan's report leads with: what to build, what it costs and what it saves."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from islandplan.report.page import Block, Table, Text, Tiles
from islandplan.report.style import LOOKS, Unit, amount, look, money, money_for, unit_for
from islandplan.results.table_files import unit_of
from islandplan.results.versions import Results
from islandplan.study import wording
from islandplan.study.caveats import caveats_of
from islandplan.study.formats import number, percent, size_word
from islandplan.study.returns import base_builds, returns_of
from islandplan.study.stages import LEAST_SIZE, has_life_years, is_staged, stages_of
from islandplan.study.wording import NOTABLE_KWH, gap_text, listed


def blocks(results: Results) -> Iterator[Block]:
    lead = (what_to_build(results), _retirements(results), _cost(results), _saving(results))
    yield Text(" ".join(filter(None, lead)), "lead")
    caveats = caveats_of(results)
    alarms = [*(str(caveat) for caveat in caveats if caveat.alarm), *doubts_on_files(results)]
    yield from (Text(alarm, "alarm") for alarm in alarms)
    yield Tiles(list(_tiles(results)))
    yield _sizes(results)
    yield Text(proof(results), "note")
    yield from (Text(caveat.text, "note") for caveat in caveats if not caveat.alarm)
    if wording.lacks_saving(results):
        yield Text(wording.how_to_get_saving(results), "note")


def what_to_build(results: Results) -> str:
    added = results.capacities.loc[lambda sizes: sizes["added"] >= LEAST_SIZE]
    if added.empty:
        if wording.free_rows(results):
            return "This plan builds nothing."
        return "All sizes are given, so this plan only runs what exists."
    # Roofs and home batteries count towards their technology's one figure.
    added = added.replace({"quantity": {"pv_kw": "capacity_kw", "battery_kwh": "energy_kwh"}})
    order = {technology: place for place, technology in enumerate(LOOKS)}
    additions = []
    for technology, rows in sorted(added.groupby("technology"), key=lambda g: order.get(g[0], 99)):
        name = look(str(technology)).name
        name = name if name.isupper() else name.lower()
        name = {"thermal": "engines", "cable": "a cable link"}.get(name, name)
        first, _, others = all_sizes(rows, "added").partition(", ")
        if rows["quantity"].isin(("capacity_kw", "energy_kwh", "capacity_m3_per_h")).any():
            additions.append(f"{first} of {name}" + f" ({others})" * bool(others))
        elif technology == "chargers":
            additions.append(first.replace("point", "charging point"))
        else:
            additions.append(f"{name} ({all_sizes(rows, 'added')})")
    outlay = money(results.summary["investment"], results.settings["currency"])
    years = [str(s.year) for s in stages_of(results) if len(s.added)] if is_staged(results) else []
    when = f" in {listed(years)}" if len(years) < 2 else f" in stages ({', '.join(years)})"
    return f"Build {listed(additions, 12)}{when * bool(years)}, for {outlay}."


def _retirements(results: Results) -> str:
    stages = stages_of(results) if is_staged(results) else ()
    retired = [f"{listed(stage.retired)} in {stage.year}" for stage in stages if stage.retired]
    return f"Retire {listed(retired)}." * bool(retired)


def _size_text(quantity: str, size: float) -> str:
    word = "point" if (quantity, round(size)) == ("points", 1) else size_word(quantity)
    return f"{amount(size, unit_of(quantity, ''))} {word}".strip()


def _cost(results: Results) -> str:
    summary = results.summary
    cost = money(summary["total_cost"], summary["currency"])
    share = percent(summary["renewable_share"], 0)
    renewable = f", with a renewable share of {share}" if share else ""
    renewable += " over its life" * bool(share and has_life_years(results))
    return f"The system costs {cost} a year in all{renewable}."


def _base_name(results: Results) -> str:
    named = results.record["base_case"].get("package")
    return f"the base case ({named})" if named else wording.unnamed_base(results)


def _saving(results: Results) -> str:
    summary = results.summary
    if (cash := returns_of(results)) is None:
        return ""
    saving, that = cash.saving_per_year, "In cash, that" if cash.counts_penalties else "That"
    built = "".join(f" The base case builds {what}." for what in [base_builds(results)] if what)
    if abs(saving) <= 1e-6 * abs(summary["total_cost"]):
        return f"{that} is the same as {_base_name(results)}.{built}"
    yearly = f"{money(abs(saving), summary['currency'])} a year {'less' if saving > 0 else 'more'}"
    return f"{that} is {yearly} than {_base_name(results)}.{built}"


def _tiles(results: Results) -> Iterator[tuple[str, str, str]]:
    summary = results.summary
    currency = summary["currency"]

    def in_money(name: str, value: float, per: str = "") -> tuple[str, str, str]:
        unit = money_for(currency, value)
        return name, number(value / unit.size), f"{unit.name} {per}".strip()

    def in_mass(name: str, kg: float) -> tuple[str, str, str]:
        unit = unit_for("kg", kg)
        return name, number(kg / unit.size), f"{unit.name} a year"

    def in_fuel(name: str, burnt: float, unit: str) -> tuple[str, str, str]:
        shown = money_for(unit, burnt) if burnt >= 1e6 else Unit(unit)
        return name, number(burnt / shown.size), f"{shown.name} a year"

    if summary["investment"] >= 0.5:
        yield in_money("Investment", summary["investment"])
    yield in_money("Total cost", summary["total_cost"], "a year")
    if summary["cost_per_kwh"] is not None:
        yield "Cost of energy", number(summary["cost_per_kwh"]), f"{currency} per kWh"
    if summary["renewable_share"] is not None:
        yield "Renewable share", percent(summary["renewable_share"]), "of the load served"
    if summary["import_kwh"] >= NOTABLE_KWH or summary.get("objective") == "self_sufficiency":
        yield "Self-sufficiency", percent(summary["self_sufficiency"]), "of the load"
    yield in_mass("CO2", summary["co2_kg"])
    units = wording.fuel_units(results)
    for fuel, burnt in summary["fuel_used"].items():
        yield in_fuel(f"Fuel: {fuel}", burnt, units[fuel])
    if (cash := returns_of(results)) is None:
        return
    finance, in_cash = summary["finance"], ", in cash" * cash.counts_penalties
    yield in_money("Saving", cash.saving_per_year, f"a year{in_cash}")
    yield in_money("Net present value", cash.npv, f"over {finance['project_years']} years{in_cash}")
    if cash.irr is not None:
        yield "Rate of return", percent(cash.irr), "internal, a year"
    if cash.payback_years is not None:
        yield "Payback", f"{cash.payback_years:.1f}", "years, not discounted"
    if cash.is_financed:
        yield in_money("Owner's NPV", cash.equity_npv or 0.0, f"after {wording.financing(results)}")
        if cash.equity_irr is not None:
            yield "Owner's return", percent(cash.equity_irr), "internal, a year"
        if cash.min_dscr is not None:
            yield "Least debt cover", f"{cash.min_dscr:.2f}", "savings after tax ÷ payment"
        if (after := cash.min_dscr_after_renewals) not in (None, cash.min_dscr):
            yield "Cover after renewals", f"{after:.2f}", "in the worst year"
    if finance["co2_avoided_kg"] >= 0.5:
        yield in_mass("CO2 avoided", finance["co2_avoided_kg"])
    for fuel, avoided in finance["fuel_avoided"].items():
        if avoided >= 0.5:
            yield in_fuel(f"Fuel avoided: {fuel}", avoided, units.get(fuel, "units"))


def _sizes(results: Results) -> Table:
    """A row for each choice, and then one for each technology whose sizes are given."""
    free, sizes = wording.free_rows(results), results.capacities
    is_free = sizes["name"].isin(free)
    ever = sizes["existing"] + sizes["added"]
    stands = ever.groupby(sizes["name"]).transform("max") >= LEAST_SIZE
    groups = sorted(
        sizes[is_free & stands].groupby("name"), key=lambda g: -g[1]["investment"].sum()
    )
    groups += list(sizes[~is_free & (ever >= LEAST_SIZE)].groupby("technology"))
    rows, colours = [], []
    for _, group in groups:
        first, outlay = group.iloc[0], group["investment"].sum()
        row = [listed(group["name"].unique(), 4), all_sizes(group, "existing")]
        if first["name"] in free:
            row += [
                all_sizes(group, "added") or "nothing",
                number(outlay) if outlay >= 0.5 else "",
            ]
        elif free:
            row += ["", ""]
        rows.append(row)
        colours.append(look(first["technology"]).colour)
    if not free:
        return Table("What exists", ["Name", "Size"], rows, 2, colours)
    header = ["Name", "Exists", "To build", f"Investment ({results.settings['currency']})"]
    unbuilt = listed(sizes[is_free & ~stands]["name"].unique(), 30)
    caption = f"Considered, and not built: {unbuilt}." * bool(unbuilt)
    return Table("What to build", header, rows, 3, colours, caption)


def all_sizes(rows: pd.DataFrame, column: str) -> str:
    summed = rows.groupby("quantity")[column].sum()
    summed = summed[sorted(summed.index, key=lambda quantity: bool(size_word(quantity)))]
    return ", ".join(
        _size_text(str(quantity), size)
        for quantity, size in summed.items()
        if size >= LEAST_SIZE and (quantity != "built" or len(summed) == 1)
    )


def doubts_on_files(results: Results) -> Iterator[str]:
    """A report outlives the warnings of the command that wrote it."""
    if not results.is_intact():
        yield "The files of these results were changed after the audit. Do not rely on them."
    if results.stale:
        yield "Out of date: the scenario's inputs have changed since this plan was made."


def proof(results: Results) -> str:
    summary = results.summary
    gap, objective = summary["gap"], summary.get("objective", "cost")
    held = wording.held_fixed(results)
    aim = {
        "cost": "cost",
        "co2": "CO2 within the cost limit",
        "self_sufficiency": "self-sufficiency with a net present value of 0 or more",
    }[objective]
    if summary["status"] == "simulated":
        text = (
            f"This is a simulation by {wording.simulation(results.record['options'])}, not an "
            "optimum: the same plant might be run for less."
        )
    elif gap is None:
        text = "No bound was proved, so a better plan may exist."
    elif summary["status"] == "optimal":
        text = f"With these inputs, it is proved that no plan{held} does better on {aim}."
    else:
        text = (
            f"With these inputs, it is proved that no plan{held} does more than "
            f"{gap_text(gap)} better on {aim}."
            + " Other sizes may do nearly as well."
            * ("sizes" not in held)
        )
    return f"{text} The program has audited every step against every rule."
