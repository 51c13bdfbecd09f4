"""Electrolyser, tank and fuel cell."""

from __future__ import annotations

from islandplan.model.builder import TIE_BREAK_ROUND_TRIP, Builder
from islandplan.model.converters import recover
from islandplan.model.formulation import Expression
from islandplan.model.levels import add_level
from islandplan.system.grid import Reserve
from islandplan.system.stores import HYDROGEN_KWH_PER_KG, Hydrogen


def add_hydrogen(model: Builder) -> None:
    for chain in model.system.hydrogen:
        _add_chain(model, chain)


def _add_chain(model: Builder, chain: Hydrogen) -> None:
    into, out_of = chain.electrolyser_efficiency, chain.fuel_cell_efficiency
    ends = ("electrolyser_kw", "fuel_cell_kw")
    electrolyser_kw, fuel_cell_kw = (model.size(chain, end) for end in ends)
    tank_kwh = model.size(chain, "tank_kwh")
    draw_kw = model.power(chain, "electrolyser_kw")
    output_kw = model.power(chain, "fuel_cell_kw", tie_break=TIE_BREAK_ROUND_TRIP)
    model.require((chain.name, "electrolyser_kw"), draw_kw <= electrolyser_kw)
    model.require((chain.name, "fuel_cell_kw"), output_kw <= fuel_cell_kw)
    most_kw = model.most_kw(chain, ends[0]), model.most_kw(chain, ends[1])
    model.one_way(chain, ends, most_kw, now=False)
    demand_kw = model.times(HYDROGEN_KWH_PER_KG * model.system.values(chain.demand_profile))
    stored_kwh = add_level(
        model,
        (chain.name, "stored_kwh"),
        into * draw_kw - (1 / out_of) * output_kw - demand_kw,
        tank_kwh,
        initial_share=chain.initial_soc,
        changes_size=model.changes_size(chain, "tank_kwh"),
    )
    if source := model.system.water_source(chain):
        made_kg_per_h = into / HYDROGEN_KWH_PER_KG * draw_kw
        model.add("water_m3_per_h", chain.water_m3_per_kg * made_kg_per_h, source)
    model.waste((1 - into) * draw_kw + (1 / out_of - 1) * output_kw)
    model.add("supply_kw", output_kw, chain.bus)
    model.add("use_kw", draw_kw, chain.bus)
    recover(model, chain, (1 / out_of - 1) * output_kw)

    def offer(reserve: Reserve) -> Expression:
        if reserve.direction == "up":
            held_kw = out_of / reserve.duration_h * stored_kwh
            spare_kw = fuel_cell_kw - output_kw
            return draw_kw + model.offer(chain, reserve, power=spare_kw, energy=held_kw)
        room_kw = 1 / (into * reserve.duration_h) * (tank_kwh - stored_kwh)
        spare_kw = electrolyser_kw - draw_kw
        return output_kw + model.offer(chain, reserve, power=spare_kw, energy=room_kw)

    model.offers[chain.name] = offer
