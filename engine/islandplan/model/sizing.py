"""What may be built or closed and when, what that costs, and the land that it takes."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

import numpy as np

from islandplan.model.builder import Builder
from islandplan.model.formulation import Expression
from islandplan.model.roles import Role
from islandplan.system import stages
from islandplan.system.component import Size
from islandplan.system.island import System

# `inf` stands for this many peaks, in kW or in kWh. A plan that gets there earns without limit.
_UNLIMITED_POWER, _UNLIMITED_ENERGY = 1e4, 1e6


def add_sizes(model: Builder) -> None:
    land_m2: dict[str | None, list[Expression]] = {}
    for size in model.system.sizes:
        label, added = (size.component, size.quantity), _additions(model, size)
        vintages = {0: size.existing * _kept_share(model, size)}
        for year, amount in added.items():
            stands = model.times(model.horizon.age_years >= year, amount)
            vintages[year] = vintages.get(year, 0.0) + stands
        model.additions[label], model.vintages[label] = added, vintages
        total = model.sizes[label] = model.sum(vintages.values())
        if size.can_grow and size.may_retire and size.existing and math.isfinite(size.maximum):
            rule = (size.component, f"max_{size.quantity}")
            model.require_standing(rule, total <= size.maximum, "")
        model.yearly_costs.append(size.fixed_om_per_year * model.over_life(total))
        for year, amount in (*added.items(), (0, size.to_buy)) if size.capex else ():
            model.yearly_costs.append(capital_per_year(model.system, size, year) * amount)
            price = size.capex * (1 + size.capex_change_per_year) ** year
            model.investments[year].append(price * amount)
        land_m2.setdefault(size.plot, []).append(size.land_m2 * total)
    for lump in model.system.lump_sums:
        model.yearly_costs.append(lump.fixed_om_per_year + capital_per_year(model.system, lump, 0))
        model.investments[0].append(lump.capex)
    _add_alternatives(model)
    for plot in model.system.plots:
        model.require_standing(
            (plot.name, "area_m2"),
            model.sum(land_m2.get(plot.name, [])) <= plot.area_m2,
            "m2",
            target=f"{plot.name}.area_m2",
        )


def _add_alternatives(model: Builder) -> None:
    """Of the rows that share a `one_of`, at most one gets additions."""
    for group, rows in model.system.alternatives.items():
        chosen = [_is_chosen(model, name, sizes) for name, sizes in rows.items()]
        model.require_once((group, "one_of"), model.sum(chosen) <= 1, "")


def _is_chosen(model: Builder, name: str, sizes: list[Size]) -> Expression:
    if any(size.to_buy or size.pinned for size in sizes):
        return 1.0
    own = {(size.component, size.quantity) for size in sizes if size.can_grow}
    columns = [c for c in model.columns if c.role is Role.SIZE and c.label in own and c.high]
    if len(columns) < 2 and all(column.integer and column.high == 1 for column in columns):
        return model.sum(map(model.expression, columns))
    chosen = model.variable(
        (name, "is chosen"), 1.0, 0.0, 1.0, each_step=False, integer=True, role=Role.CHOICE
    )
    for column in columns:
        label = (column.owner, f"{column.size} only if chosen")
        model.require_once(label, model.expression(column) <= column.high * chosen, "")
    return chosen


def _additions(model: Builder, size: Size) -> dict[int, Expression]:
    """By year. A column holds all that is added up to its year, so that a step reads just one."""
    if not size.can_grow:
        return {year: model.sum([amount]) for year, amount in size.pinned or ()}
    years = stages.addition_years(model.system, size)
    if not years:  # every size that can grow has a column under its own name
        return {0: _added_so_far(model, size, size.quantity, 0.0)}
    names = [f"{size.quantity} by {model.system.start_year + year}" for year in years[:-1]]
    so_far = {
        year: _added_so_far(model, size, name, _room(model, size, year))
        for year, name in zip(years, [*names, size.quantity], strict=True)
    }
    return _increments(model, size.component, so_far, f"{size.quantity} added")


def _room(model: Builder, size: Size, year: int) -> float:
    if math.isinf(size.maximum):
        is_energy = size.quantity.endswith(("kwh", "m3"))
        return model.peak_kw * (_UNLIMITED_ENERGY if is_energy else _UNLIMITED_POWER)
    due = stages.dated_retirement(model.system, size)
    may_be_gone = size.may_retire or (due is not None and due <= year)
    return size.maximum if may_be_gone else size.maximum - size.existing


def _added_so_far(model: Builder, size: Size, name: str, room: float) -> Expression:
    label = (size.component, name)
    traits: dict[str, Any] = {"each_step": False, "role": Role.SIZE, "size": size.quantity}
    if size.step:
        count = math.floor(room / size.step + 1e-9)
        return size.step * model.variable(label, 1.0, 0.0, count, integer=True, **traits)
    return model.variable(label, model.typical_kw, 0.0, room, **traits)


def _increments(
    model: Builder, name: str, so_far: dict[int, Expression], what: str
) -> dict[int, Expression]:
    """From running totals, which may not fall, to what each year adds."""
    increments = dict(so_far)
    for before, year in pairwise(so_far):
        increments[year] = so_far[year] - so_far[before]
        label = (name, f"{what} in {model.system.start_year + year}")
        model.require_once(label, increments[year] >= 0, "")
    return increments


def _kept_share(model: Builder, size: Size) -> Expression:
    """1 in the steps in which what exists still stands. All of a row is closed together."""
    system, name, age_years = model.system, size.row, model.horizon.age_years
    years = stages.closing_years(system, size)
    if years and name not in model.closures:
        labels = {year: (name, f"closed by {system.start_year + year}") for year in years}
        closed = {
            year: model.variable(
                label, 1.0, 0.0, 1.0, each_step=False, integer=True, role=Role.CHOICE
            )
            for year, label in labels.items()
        }
        model.closures[name] = _increments(model, name, closed, "closed")
    gone = model.sum(model.times(age_years >= year, model.closures[name][year]) for year in years)
    due = stages.dated_retirement(system, size)
    return 1 - gone if due is None else model.times(age_years < due, 1 - gone)


def capital_per_year(system: System, size: Size, first_year: int) -> float:
    """Of one kW, or other unit, that is added in this project year."""
    rate = _annuity(system.settings.discount_rate, size.lifetime_years or 1.0)
    return size.capex * rate * _paid_share(system, size, first_year)


def _annuity(rate: float, years: float) -> float:
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1.0 / years


def _paid_share(system: System, size: Size, first_year: int) -> float:
    """What an addition pays over the life, as a share of today's annuity in every year.

    Each purchase counts at its own price, for the discounted part of the life that it serves.
    """
    if not (first_year or size.capex_change_per_year):
        return 1.0
    rate, end = system.settings.discount_rate, system.life_years
    bought = np.arange(first_year, end - 1e-9, size.lifetime_years or math.inf)
    worth = [1 / _annuity(rate, time) if time else 0.0 for time in (*bought, end)]
    prices = (1 + size.capex_change_per_year) ** np.floor(bought + 1e-9)
    return float(prices @ np.diff(worth)) / worth[-1]
