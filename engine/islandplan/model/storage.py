"""Batteries and pumped hydro."""

from __future__ import annotations

import math

from islandplan.model.builder import TIE_BREAK_ROUND_TRIP, Builder
from islandplan.model.formulation import Expression
from islandplan.model.levels import add_level
from islandplan.system.grid import Reserve
from islandplan.system.stores import Storage


def add_storage(model: Builder) -> None:
    for store in model.system.storage:
        _add_store(model, store)


def _add_store(model: Builder, store: Storage) -> None:
    name, into, out_of = store.name, store.charge_efficiency, store.discharge_efficiency
    power_kw, charger_kw = model.size(store, "power_kw"), model.size(store, store.charge_rating)
    energy_kwh = model.times(model.system.unworn_share(store), model.size(store, "energy_kwh"))
    charge_kw = model.power(store, "charge_kw")
    discharge_kw = model.power(store, "discharge_kw", tie_break=TIE_BREAK_ROUND_TRIP)
    stored_kwh = add_level(
        model,
        (name, "stored_kwh"),
        into * charge_kw - (1 / out_of) * discharge_kw,
        energy_kwh,
        shares=(store.min_soc, store.max_soc),
        initial_share=store.initial_soc,
        kept_per_step=(1 - store.standing_loss_per_day) ** (model.step_h / 24),
    )
    model.require((name, "charge rating"), charge_kw <= charger_kw)
    model.require((name, "power rating"), discharge_kw <= power_kw)
    _add_modes(model, store, charge_kw, discharge_kw)
    _add_hours(model, store)
    _add_wear(model, store, (1 / out_of) * discharge_kw)
    model.pay(store.variable_cost_per_kwh, discharge_kw)
    model.pay(model.waste_cost_per_kwh, (1 - into) * charge_kw + (1 / out_of - 1) * discharge_kw)
    model.add("supply_kw", discharge_kw, store.bus)
    model.add("use_kw", charge_kw, store.bus)
    model.add("inertia_kws", store.inertia_s * power_kw, store.bus)

    def offer(reserve: Reserve) -> Expression:
        if reserve.direction == "up":
            held_kw = out_of / reserve.duration_h * (stored_kwh - store.min_soc * energy_kwh)
            return model.offer(store, reserve, power_kw - discharge_kw, held_kw)
        room_kw = 1 / (into * reserve.duration_h) * (store.max_soc * energy_kwh - stored_kwh)
        return model.offer(store, reserve, charger_kw - charge_kw, room_kw)

    model.offers[name] = offer


def _add_modes(
    model: Builder, store: Storage, charge_kw: Expression, discharge_kw: Expression
) -> None:
    most_kw = model.most_kw(store, store.charge_rating), model.most_kw(store, "power_kw")
    if not (store.min_charge_share or store.min_discharge_share):
        model.one_way(store, ("charge_kw", "discharge_kw"), most_kw, now=False)
        if store.charge_rating == "power_kw" and model.settings.dump_cost_per_kwh != 0:
            # Implied by running one way at a time; it keeps the relaxation from burning surplus.
            both_kw = charge_kw + discharge_kw
            model.require((store.name, "one way"), both_kw <= model.size(store, "power_kw"))
        return
    modes = []
    for flow, flow_kw, rating, limit_kw in (
        ("charge", charge_kw, store.charge_rating, most_kw[0]),
        ("discharge", discharge_kw, "power_kw", most_kw[1]),
    ):
        runs = model.switch((store.name, f"may {flow}"))
        modes.append(runs)
        model.require((store.name, f"{flow} is off"), flow_kw <= limit_kw * runs)
        if share := getattr(store, f"min_{flow}_share"):
            least_kw = share * (model.size(store, rating) - limit_kw * (1 - runs))
            model.require((store.name, f"min_{flow}_share"), flow_kw >= least_kw)
    model.require((store.name, "one way"), model.sum(modes) <= 1, "")


def _add_hours(model: Builder, store: Storage) -> None:
    energy_kwh, power_kw = model.size(store, "energy_kwh"), model.size(store, "power_kw")
    if store.min_hours:
        rule = energy_kwh >= store.min_hours * power_kw
        model.require_once((store.name, "min_hours"), rule, "kWh")
    if store.max_hours is not None and math.isfinite(store.max_hours):
        rule = energy_kwh <= store.max_hours * power_kw
        model.require_once((store.name, "max_hours"), rule, "kWh")


def _add_wear(model: Builder, store: Storage, drawn_kw: Expression) -> None:
    if not (store.cycle_life and store.capex_per_kwh):
        return
    # As throughput, so that the row is in the units of the flows that fill it.
    most_kwh = 8784 * 1e4 * model.peak_kw
    excess_kwh = model.variable(
        (store.name, "excess throughput"), model.typical_kw * 1000, 0.0, most_kwh, each_step=False
    )
    cycles_a_year = store.cycle_life / (store.lifetime_years or math.inf)
    allowed_kwh = cycles_a_year * model.size(store, "energy_kwh")
    rule = model.mean_year(drawn_kw) <= allowed_kwh + excess_kwh
    model.require_once((store.name, "cycle_life"), rule, "kWh")
    model.yearly_costs.append(store.capex_per_kwh / store.cycle_life * excess_kwh)
