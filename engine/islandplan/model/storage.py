"""Batteries, pumped hydro and dams."""

from __future__ import annotations

import math
from functools import partial

from islandplan.model.builder import TIE_BREAK_DUMP, TIE_BREAK_ROUND_TRIP, Builder
from islandplan.model.formulation import Expression
from islandplan.model.levels import add_level
from islandplan.model.roles import Role
from islandplan.model.wear import add_wear
from islandplan.system.grid import Reserve
from islandplan.system.stores import Storage

# Among plans of equal cost, no surplus is pumped only to be spilled, and water is kept if it fits.
_TIE_BREAK_SPILL, _TIE_BREAK_KEPT = 2 * TIE_BREAK_DUMP, -TIE_BREAK_DUMP / 1000


def add_storage(model: Builder) -> None:
    for store in model.system.storage:
        _add_store(model, store)


def _add_store(model: Builder, store: Storage) -> None:
    name, into, out_of = store.name, store.charge_efficiency, store.discharge_efficiency
    power_kw, charger_kw = model.size(store, "power_kw"), model.size(store, store.charge_rating)
    energy_kwh = model.aged(store, "energy_kwh", partial(model.system.unworn_share, store))
    charge_kw = model.power(store, "charge_kw")
    discharge_kw = model.power(store, "discharge_kw", tie_break=TIE_BREAK_ROUND_TRIP)
    stored_kwh = add_level(
        model,
        (name, "stored_kwh"),
        into * charge_kw - (1 / out_of) * discharge_kw + _river_kw(model, store),
        energy_kwh,
        shares=(store.min_soc, store.max_soc),
        initial_share=store.initial_soc,
        kept_per_step=_kept_per_step(model, store),
        tie_break=_TIE_BREAK_KEPT if store.inflow_profile else 0.0,
        changes_size=model.changes_size(store, "energy_kwh"),
    )
    model.require((name, "charge rating"), charge_kw <= charger_kw)
    model.require((name, "power rating"), discharge_kw <= power_kw)
    _add_modes(model, store, charge_kw, discharge_kw)
    _add_hours(model, store)
    drawn_kw = (1 / out_of) * discharge_kw
    add_wear(model, store.size_of("energy_kwh"), drawn_kw, store.cycle_life, "cycle_life")
    model.pay(store.variable_cost_per_kwh, discharge_kw)
    model.waste((1 - into) * charge_kw + (1 / out_of - 1) * discharge_kw)
    model.add("supply_kw", discharge_kw, store.bus)
    model.add("use_kw", charge_kw, store.bus)
    model.add("inertia_kws", store.inertia_s * power_kw, store.bus)

    def offer(reserve: Reserve) -> Expression:
        if reserve.direction == "up":
            spare_kw, stoppable_kw = power_kw - discharge_kw, charge_kw
            lasting_kw = out_of / reserve.duration_h * (stored_kwh - store.min_soc * energy_kwh)
        else:
            spare_kw, stoppable_kw = charger_kw - charge_kw, discharge_kw
            lasting_kw = 1 / (into * reserve.duration_h) * (store.max_soc * energy_kwh - stored_kwh)
        # Under a rule it may have leaked below its floor, and then offers less than nothing.
        least_kw = -math.inf if model.is_ruled and store.standing_loss_per_day else 0.0
        offer_kw = model.offer(store, reserve, least_kw, power=spare_kw, energy=lasting_kw)
        return offer_kw + stoppable_kw if reserve.counts_charging else offer_kw

    model.offers[name] = offer


def _kept_per_step(model: Builder, store: Storage) -> float:
    return (1 - store.standing_loss_per_day) ** (model.step_h / 24)


def _river_kw(model: Builder, store: Storage) -> Expression:
    """What it takes of its inflow. Only that can spill, or the store would be a free dump load."""
    if not store.inflow_profile:
        return 0.0
    inflow_kw = model.system.values(store.inflow_profile)
    spilled_kw = model.power(
        store, "spilled_kw", inflow_kw, tie_break=_TIE_BREAK_SPILL, role=Role.SPILL
    )
    taken_kw = model.times(inflow_kw) - spilled_kw
    model.add("river_kw", taken_kw, store.name)
    return taken_kw


def _add_modes(
    model: Builder, store: Storage, charge_kw: Expression, discharge_kw: Expression
) -> None:
    most_kw = model.most_kw(store, store.charge_rating), model.most_kw(store, "power_kw")
    if not (store.min_charge_share or store.min_discharge_share):
        if store.can_charge or not store.inflow_profile:
            model.one_way(store, ("charge_kw", "discharge_kw"), most_kw, now=False)
            if not model.is_ruled:
                _limit_both_ways(model, store, charge_kw, discharge_kw)
        return
    modes = []
    for flow, flow_kw, rating, limit_kw in (
        ("charge", charge_kw, store.charge_rating, most_kw[0]),
        ("discharge", discharge_kw, "power_kw", most_kw[1]),
    ):
        runs = model.binary((store.name, f"may {flow}"))
        modes.append(runs)
        model.require((store.name, f"{flow} is off"), flow_kw <= limit_kw * runs)
        if share := getattr(store, f"min_{flow}_share"):
            least_kw = share * (model.size(store, rating) - limit_kw * (1 - runs))
            model.require((store.name, f"min_{flow}_share"), flow_kw >= least_kw)
    if model.is_ruled:  # which branches on one binary at a time
        model.one_way(store, ("charge_kw", "discharge_kw"), most_kw, now=True)
    else:
        model.require((store.name, "one way"), model.sum(modes) <= 1, "")


def _limit_both_ways(
    model: Builder, store: Storage, charge_kw: Expression, discharge_kw: Expression
) -> None:
    """Rows that running one way at a time implies.

    They keep the relaxation from burning surplus, and from feigning a flow to offer as reserve.
    """
    name, system = store.name, model.system
    counted = {
        reserve.direction
        for reserve in system.reserves
        if reserve.counts_charging and store in system.providers(reserve)
    }
    if store.charge_rating == "power_kw" and (model.settings.dump_cost_per_kwh != 0 or counted):
        model.require((name, "one way"), charge_kw + discharge_kw <= model.size(store, "power_kw"))
    stored_kwh, new_kwh = model.dispatch[name, "stored_kwh"], model.size(store, "energy_kwh")
    if "up" in counted:
        least = store.min_soc * _kept_per_step(model, store) * system.unworn_share(store).min()
        taken_kwh = model.step_h * store.charge_efficiency * charge_kw
        rule = stored_kwh >= float(least) * new_kwh + taken_kwh
        model.require((name, "holds what it charged"), rule, "kWh")
    if "down" in counted:
        given_kw = (1 / store.discharge_efficiency) * discharge_kw
        net_kwh = model.step_h * (given_kw - model.sum_of("river_kw", [name]))
        rule = stored_kwh <= store.max_soc * new_kwh - net_kwh
        model.require((name, "lacks what it discharged"), rule, "kWh")


def _add_hours(model: Builder, store: Storage) -> None:
    energy_kwh, power_kw = model.size(store, "energy_kwh"), model.size(store, "power_kw")
    if store.min_hours:
        rule = energy_kwh >= store.min_hours * power_kw
        model.require_standing((store.name, "min_hours"), rule, "kWh")
    if store.max_hours is not None and math.isfinite(store.max_hours):
        rule = energy_kwh <= store.max_hours * power_kw
        model.require_standing((store.name, "max_hours"), rule, "kWh")
