"""The rules that keep one group of joined buses stable: each one's limit and value, by step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from islandplan.analysis.operation import Operation
from islandplan.system.horizon import Series
from islandplan.system.island import SUPPLY


@dataclass(frozen=True)
class Rule:
    setting: str
    unit: str
    limit: Series
    value: Series

    @property
    def spare(self) -> Series:
        """Below zero where the rule is broken."""
        is_cap = self.setting.startswith("max_")
        return self.limit - self.value if is_cap else self.value - self.limit


def stability_rules(operation: Operation, buses: tuple[str, ...]) -> Iterator[Rule]:
    system, settings, total = operation.system, operation.system.settings, operation.total
    generators = [generator for generator in system.generators if generator.bus in buses]
    units = [generator for generator in generators if generator.is_unit]
    if settings.min_units_on:
        units_on = operation.add_up(map(operation.on, units))
        yield Rule("min_units_on", "units", system.values(settings.min_units_on), units_on)
    if settings.min_inertia_kws:
        stores = (store for store in system.storage if store.bus in buses)
        inertia_kws = operation.add_up(
            unit.inertia_s * operation.size_by_step(unit, "capacity_kw") * operation.on(unit)
            for unit in units
        ) + sum(store.inertia_s * operation.size_by_step(store, "power_kw") for store in stores)
        yield Rule("min_inertia_kws", "kWs", system.values(settings.min_inertia_kws), inertia_kws)
    supply_kw = operation.add_up(
        total((part for part in getattr(system, table) if part.bus in buses), quantity)
        for table, quantity in SUPPLY.items()
    ) - total((bus for bus in system.buses if bus.name in buses), "dumped_kw")
    if settings.min_thermal_share:
        thermal_kw = total((g for g in generators if g.kind == "thermal"), "output_kw")
        yield Rule("min_thermal_share", "kW", settings.min_thermal_share * supply_kw, thermal_kw)
    if settings.max_pv_wind_share is not None:
        weather_kw = total((g for g in generators if g.is_pv_or_wind), "output_kw")
        yield Rule("max_pv_wind_share", "kW", settings.max_pv_wind_share * supply_kw, weather_kw)
