"""Limits that span a year or the whole plan."""

from __future__ import annotations

from collections.abc import Iterable

from islandplan.analysis.audit import sizes
from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.totals import mean_totals, totals_by_year
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series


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
    if (budget := system.settings.capital_budget) is not None:
        growing = (size for size in system.sizes if size.can_grow)
        rounding = sum(size.capex * sizes.tolerance(inspection, size) for size in growing)
        excess, currency = operation.investment - budget, system.settings.currency
        inspection.limit("capital_budget", "is overspent", excess, currency, rounding)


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
    year = mean_totals(operation, totals_by_year(operation))
    if settings.min_renewable_share:
        short_kwh = year.non_renewable_kwh - (1 - settings.min_renewable_share) * year.served_kwh
        inspection.limit("min_renewable_share", "is missed", short_kwh, "kWh a year", rounding_kwh)
    if settings.max_unserved_share is not None:
        over_kwh = year.unserved_kwh - settings.max_unserved_share * year.demand_kwh
        inspection.limit("max_unserved_share", "is exceeded", over_kwh, "kWh a year", rounding_kwh)
    if settings.co2_cap_kg_per_year is not None:
        over_kg, rounding_kg = (
            year.co2_kg - settings.co2_cap_kg_per_year,
            co2_tolerance_kg(inspection),
        )
        inspection.limit("co2_cap_kg_per_year", "is exceeded", over_kg, "kg", rounding_kg)
