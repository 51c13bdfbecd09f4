"""Interconnectors: within their ratings, one way at a time, and green where they must be."""

from __future__ import annotations

from islandplan.analysis.audit.inspection import Inspection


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
        green = [c for c in system.interconnectors if c.export_renewable_only and c.bus in buses]
        if not green:
            continue
        renewable_kw = operation.add_up(
            system.renewable_share(generator) * operation.column(generator, "output_kw")
            for generator in system.generators
            if generator.bus in buses
        )
        inspection.limit(
            ", ".join(cable.name for cable in green),
            "export is above the renewable output",
            operation.total(green, "export_kw") - renewable_kw,
        )
