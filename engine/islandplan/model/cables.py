"""Interconnectors."""

from __future__ import annotations

from islandplan.model.builder import TIE_BREAK_ROUND_TRIP, Builder
from islandplan.system.grid import Interconnector


def add_cables(model: Builder) -> None:
    for cable in model.system.interconnectors:
        _add_cable(model, cable)
    for island in model.system.islands:
        green = [
            cable
            for cable in model.system.interconnectors
            if cable.export_renewable_only and cable.bus in island
        ]
        if green:
            export_kw = model.sum(model.dispatch[cable.name, "export_kw"] for cable in green)
            rule = export_kw <= model.sum_of("renewable_kw", island)
            model.require((green[0].name, "export_renewable_only"), rule, kind="shared")


def _add_cable(model: Builder, cable: Interconnector) -> None:
    system, arrives = model.system, 1 - cable.loss_share
    usable = model.times(system.values(cable.availability), model.size(cable, "built"))
    import_kw = model.power(cable, "import_kw")
    export_kw = model.power(cable, "export_kw", tie_break=TIE_BREAK_ROUND_TRIP / 1000)
    model.require((cable.name, "import_kw"), import_kw <= cable.import_kw * usable)
    model.require((cable.name, "export_kw"), export_kw <= cable.export_kw * usable)
    if cable.import_kw and cable.export_kw:
        margin = system.export_price(cable) * arrives - system.import_price(cable) / arrives
        round_trip_pays = bool(margin.max() > 0)
        ratings_kw = cable.import_kw, cable.export_kw
        model.one_way(cable, ("import_kw", "export_kw"), ratings_kw, now=round_trip_pays)
    bought_kw = (1 / arrives) * import_kw
    model.add("bought_per_h", model.times(system.import_price(cable), bought_kw))
    model.add("co2_kg_per_h", model.times(system.values(cable.co2_kg_per_kwh), bought_kw))
    model.pay(-system.export_price(cable), arrives * export_kw)
    model.pay(model.waste_cost_per_kwh, cable.loss_share * (bought_kw + export_kw))
    model.add("supply_kw", import_kw, cable.bus)
    model.add("use_kw", export_kw, cable.bus)
    model.add("import_kw", import_kw)
    model.add("non_renewable_kw", (1 - cable.renewable_share) * import_kw)
    model.at_risk_kw[cable.name] = import_kw
    model.offers[cable.name] = lambda reserve: (
        cable.import_kw * usable - import_kw + export_kw
        if reserve.direction == "up"
        else cable.export_kw * usable - export_kw + import_kw
    )
