"""Limits that span a year or the whole plan."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from islandplan.analysis.audit import sizes
from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.totals import Totals, mean_totals, totals_by_year
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.settings import ByYear
from islandplan.system.stages import dated_years


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    system, rounding_kwh = operation.system, inspection.tolerance_kwh_per_year
    for name, row in {generator.row: generator for generator in system.generators}.items():
        limits = row.min_output_kwh_per_year, row.max_output_kwh_per_year
        if limits != (0.0, None):
            output_kw = operation.total(
                (g for g in system.generators if g.row == name), "output_kw"
            )
            _yearly(inspection, name, "output_kwh_per_year", output_kw, limits, "kWh", rounding_kwh)
    for fuel in system.fuels:
        limits = fuel.min_use_per_year, fuel.max_use_per_year
        if limits != (0.0, None):
            burners = (g for g in system.generators if g.fuel == fuel.name)
            burnt, rounding = operation.burnt_per_h(fuel), rounding_kwh * _fuel_per_kwh(burners)
            _yearly(inspection, fuel.name, "use_per_year", burnt, limits, fuel.unit, rounding)
    _shares_and_co2(inspection)
    budget(inspection)


def budget(inspection: Inspection) -> None:
    operation = inspection.operation
    system, spent = operation.system, operation.investments
    if (limit := system.settings.capital_budget) is None:
        return
    rounding = sum(
        operation.price(size, year) * sizes.tolerance(inspection, size)
        for size in system.sizes
        for year in (operation.additions(size) if size.has_room or size.to_buy else ())
    )
    if isinstance(limit, Mapping):
        most = [limit.get(system.start_year + year, math.inf) for year in range(len(spent))]
        excess = spent - most
    else:
        excess = np.array([spent.sum() - limit])
    inspection.each_year(
        "capital_budget", "is overspent", excess, system.settings.currency, rounding
    )


def co2_tolerance_kg(inspection: Inspection) -> float:
    system = inspection.operation.system
    kg_per_kwh = [
        *(fuel.co2_kg_per_unit * _fuel_per_kwh(system.generators) for fuel in system.fuels),
        *(float(system.values(cable.co2_kg_per_kwh).max()) for cable in system.interconnectors),
    ]
    return inspection.tolerance_kwh_per_year * max(kg_per_kwh, default=0.0) + 1e-9


def _fuel_per_kwh(generators: Iterable[Generator]) -> float:
    """That of the thirstiest at full load, to turn a tolerance in kWh into one in fuel."""
    return max(
        (
            g.fuel_per_kwh + max([g.fuel_no_load_per_h, *(y for _, y in g.fuel_curve)]) / g.rated_kw
            for g in generators
            if g.rated_kw
        ),
        default=0.0,
    )


def _yearly(
    inspection: Inspection,
    name: str,
    column: str,
    per_hour: Series,
    limits: tuple[float, float | None],
    unit: str,
    tolerance: float,
) -> None:
    operation, (least, most) = inspection.operation, limits
    per_year = operation.each_year(per_hour) / operation.year_lengths
    for year, amount in zip(operation.system.horizon.years, per_year, strict=True):
        rule = f"{year.label} is below min_{column}"
        inspection.limit(name, rule, least - amount, unit, tolerance)
        if most is not None:
            rule = f"{year.label} is above max_{column}"
            inspection.limit(name, rule, amount - most, unit, tolerance)


def _shares_and_co2(inspection: Inspection) -> None:
    operation = inspection.operation
    settings, rounding_kwh = operation.system.settings, inspection.tolerance_kwh_per_year
    years = totals_by_year(operation)
    mean = mean_totals(operation, years)

    def held(target: float | ByYear | None) -> Iterator[tuple[str, Totals, float]]:
        """When it holds, the totals of that year, and its value then."""
        if isinstance(target, Mapping):
            for (year, dated), totals in zip(dated_years(operation.system), years, strict=True):
                if begun := [since for since in target if since <= dated]:
                    yield f" in {year.label}", totals, target[max(begun)]
        elif target is not None:
            yield "", mean, target

    for when, year, least in held(settings.min_renewable_share):
        if least:
            rule = f"is missed{when}"
            short_kwh = year.non_renewable_kwh - (1 - least) * year.used_kwh
            inspection.limit("min_renewable_share", rule, short_kwh, "kWh a year", rounding_kwh)
    if settings.max_unserved_share is not None:
        over_kwh = mean.unserved_kwh - settings.max_unserved_share * mean.demand_kwh
        inspection.limit("max_unserved_share", "is exceeded", over_kwh, "kWh a year", rounding_kwh)
    if settings.max_shortage_share is not None:
        shortage_kwh = operation.mean_year(operation.shortage_kw())
        over_kwh = shortage_kwh - settings.max_shortage_share * mean.demand_kwh
        inspection.limit("max_shortage_share", "is exceeded", over_kwh, "kWh a year", rounding_kwh)
    for when, year, most_kg in held(settings.co2_cap_kg_per_year):
        over_kg, rounding_kg = year.co2_kg - most_kg, co2_tolerance_kg(inspection)
        inspection.limit("co2_cap_kg_per_year", f"is exceeded{when}", over_kg, "kg", rounding_kg)
