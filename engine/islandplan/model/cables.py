"""Interconnectors."""

from __future__ import annotations

import numpy as np

from islandplan.model.builder import TIE_BREAK_ROUND_TRIP, Builder
from islandplan.model.formulation import Expression, Row, Term
from islandplan.model.roles import Role
from islandplan.system.grid import Interconnector
from islandplan.system.stores import Storage


def add_cables(model: Builder) -> None:
    for cable in model.system.interconnectors:
        _add_cable(model, cable)
    for island in model.system.islands:
        if green := model.system.green_cables(island):
            export_kw = model.sum(model.dispatch[cable.name, "export_kw"] for cable in green)
            rivers_kw = model.sum(_river_kw(model, store) for store in model.system.rivers(island))
            rule = export_kw <= model.sum_of("renewable_kw", island) + rivers_kw
            model.require((green[0].name, "export_renewable_only"), rule, kind="shared")


def _river_kw(model: Builder, store: Storage) -> Expression:
    """The part of its discharge that is renewable: what the river brought, and no pump."""
    discharge_kw = model.dispatch[store.name, "discharge_kw"]
    if not store.can_charge:
        return discharge_kw
    river_kw = model.power(store, "from_river_kw")
    model.require((store.name, "from_river_kw"), river_kw <= discharge_kw)
    brought_kw = store.discharge_efficiency * model.sum_of("river_kw", [store.name])
    for year in model.horizon.years:
        rule = model.in_year(year, river_kw - brought_kw) <= 0
        model.require_once((store.name, f"river water in {year.label}"), rule, "kWh")
    return river_kw


def _add_demand_charge(model: Builder, cable: Interconnector, import_kw: Expression) -> None:
    """Each month has one peak, which is paid for evenly over the hours of the whole month."""
    horizon, terms = model.horizon, list(model.terms(import_kw))
    charge = model.system.demand_charge(cable) * horizon.cost_weight * model.step_h
    for month in horizon.months:
        label = (cable.name, f"peak of {month.label}")
        peak_kw = model.variable(
            label, model.typical_kw, 0.0, cable.import_kw, each_step=False, role=Role.EPIGRAPH
        )
        model.yearly_costs.append(float(charge[month.steps].sum()) / month.whole_h * peak_kw)
        factors = np.zeros(horizon.steps, dtype=np.int8)  # as floats, 20 years would take 1 GB
        factors[month.steps] = -1
        terms.append(Term(model.terms(peak_kw)[0].column, factors))
    model.step_rows.append(Row((cable.name, "peak of the month"), tuple(terms), -1, "kW"))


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
    model.waste(cable.loss_share * (bought_kw + export_kw))
    if cable.demand_charge_per_kw_month:
        _add_demand_charge(model, cable, import_kw)
    model.add("supply_kw", import_kw, cable.bus)
    model.add("use_kw", export_kw, cable.bus)
    model.add("import_kw", import_kw)
    model.add("non_renewable_kw", (1 - cable.renewable_share) * import_kw)
    model.offers[cable.name] = lambda reserve: (
        cable.import_kw * usable - import_kw + export_kw
        if reserve.direction == "up"
        else cable.export_kw * usable - export_kw + import_kw
    )
