"""What stands in each year: within its limits, in whole units, on the land and in proportion."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.operation import RELATIVE_TOLERANCE
from islandplan.system import stages
from islandplan.system.component import Size

WHOLE_TOLERANCE = 1e-5  # of one unit


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    for size in operation.system.sizes:
        _size(inspection, size)
    _closures(inspection)
    _alternatives(inspection)
    for plot in operation.system.plots:
        on_plot = [size for size in operation.system.sizes if size.plot == plot.name]
        rounding_m2 = sum(size.land_m2 * tolerance(inspection, size) for size in on_plot)
        excess_m2 = operation.land_used_m2(plot) - plot.area_m2
        inspection.each_year(plot.name, "land used is above area_m2", excess_m2, "m2", rounding_m2)
    for store in operation.system.storage:
        energy_kwh = operation.standing(store.size_of("energy_kwh"))
        power_kw = operation.standing(store.size_of("power_kw"))
        rounding = inspection.tolerance_kwh + RELATIVE_TOLERANCE * energy_kwh.max()
        short_kwh = store.min_hours * power_kw - energy_kwh
        inspection.each_year(store.name, "energy is below min_hours", short_kwh, "kWh", rounding)
        if store.max_hours is not None and math.isfinite(store.max_hours):
            over_kwh = energy_kwh - store.max_hours * power_kw
            inspection.each_year(store.name, "energy is above max_hours", over_kwh, "kWh", rounding)


def tolerance(inspection: Inspection, size: Size) -> float:
    if size.step:
        return WHOLE_TOLERANCE * size.step
    operation = inspection.operation
    return max(operation.tolerance_kw, RELATIVE_TOLERANCE * operation.standing(size).max())


def _is_investment_year(inspection: Inspection, year: int) -> bool:
    system = inspection.operation.system
    given = system.settings.investment_years
    return system.start_year + year in given if given else year == 0


def _size(inspection: Inspection, size: Size) -> None:
    operation, subject = inspection.operation, f"{size.component}.{size.quantity}"
    system, rounding = operation.system, tolerance(inspection, size)
    added = np.zeros(system.life_years)
    for year, amount in stages.additions(system, operation.plan, size).items():
        added[year] = amount

    def limit(rule: str, excess: np.ndarray) -> None:
        inspection.each_year(subject, rule, excess, "", rounding)

    standing = operation.standing(size)
    limit("size is below what exists", -added)
    limit("size is above its maximum", standing - size.maximum)
    if size.step:
        left_over = np.abs([math.remainder(amount, size.step) for amount in added])
        limit("addition misses a whole number of units", left_over)
    stated = operation.plan.sizes[size.component][size.quantity]
    rule = "size differs from what its stages add up to"
    inspection.limit(subject, rule, abs(stated - standing[-1]), "", rounding)
    years = range(system.life_years)
    if size.pinned is not None:
        pinned = np.array([dict(size.pinned).get(year, 0.0) for year in years])
        limit("addition differs from the one that is pinned", np.abs(added - pinned))
        return
    if size.may_leave and not size.has_ceiling:
        limit("is added to, which needs a maximum,", added)
    is_closed = [not _is_investment_year(inspection, year) for year in years]
    limit("is added to outside investment_years", added * is_closed)
    is_early = [system.start_year + year < (size.earliest_year or 0) for year in years]
    limit("is added to before earliest_year", added * is_early)


def _alternatives(inspection: Inspection) -> None:
    operation, chosen = inspection.operation, defaultdict[str, set[str]](set)
    for size in operation.system.sizes:
        if size.one_of and sum(operation.additions(size).values()) > tolerance(inspection, size):
            chosen[size.one_of].add(size.row)
    for group, rows in chosen.items():
        if len(rows) > 1:
            inspection.fail(f"one_of {group}", "has additions to", " and ".join(sorted(rows)))


def _closures(inspection: Inspection) -> None:
    system = inspection.operation.system
    for name, year in inspection.operation.plan.closures:
        own = [size for size in system.sizes if size.row == name and size.existing]
        when = f"in {system.start_year + year}"
        if not (own and own[0].may_retire and own[0].pinned is None):
            inspection.fail(name, "is closed without may_retire", when)
        elif not _is_investment_year(inspection, year):
            inspection.fail(name, "is closed outside investment_years", when)
        elif system.start_year + year > (own[0].retire_year or math.inf):
            inspection.fail(name, "is closed only after retire_year,", when)
