"""Interconnectors: within their ratings, one way at a time, and green where they must be."""

from __future__ import annotations

from islandplan.analysis.audit.inspection import Inspection
from islandplan.system.horizon import Series
from islandplan.system.stores import Storage


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    system = operation.system
    for cable in system.interconnectors:
        import_kw = operation.column(cable, "import_kw")
        export_kw = operation.column(cable, "export_kw")
        inspection.one_way(cable.name, "imports and exports at once", import_kw, export_kw)
        for way, power_kw, rating_kw in (
            ("import", import_kw, cable.import_kw),
            ("export", export_kw, cable.export_kw),
        ):
            excess_kw = power_kw - operation.cable_limit_kw(cable, rating_kw)
            inspection.limit(cable.name, f"{way} is above what is available", excess_kw)
    for buses in system.islands:
        if not (green := system.green_cables(buses)):
            continue
        renewable_kw = operation.add_up(
            system.renewable_share(generator) * operation.column(generator, "output_kw")
            for generator in system.generators
            if generator.bus in buses
        ) + operation.add_up(_from_river_kw(inspection, store) for store in system.rivers(buses))
        inspection.limit(
            ", ".join(cable.name for cable in green),
            "export is above the renewable output",
            operation.total(green, "export_kw") - renewable_kw,
        )


def _from_river_kw(inspection: Inspection, store: Storage) -> Series:
    operation = inspection.operation
    discharge_kw = operation.column(store, "discharge_kw")
    if not store.can_charge:
        return discharge_kw
    claimed_kw = operation.column(store, "from_river_kw")
    inspection.limit(store.name, "from_river_kw is above its discharge", claimed_kw - discharge_kw)
    excess_kw = claimed_kw - store.discharge_efficiency * operation.taken_in_kw(store)
    inspection.limit(
        store.name,
        "from_river_kw is above what the river brought",
        (operation.each_year(excess_kw) / operation.year_lengths).max(),
        "kWh a year",
        inspection.tolerance_kwh_per_year,
    )
    return claimed_kw
