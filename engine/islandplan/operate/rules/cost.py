"""What a simulated run costs, at the package's real prices. The audit works it out again."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from islandplan.model.sizing import capital_per_year
from islandplan.operate.rules.plants import ROUNDING_H
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.plan import Plan

Columns = Mapping[str, Series]


def cost_of_sizes(system: System, plan: Plan) -> float:
    return sum(
        size.fixed_om_per_year * plan.sizes[size.component][size.quantity]
        + sum(capital_per_year(system, size, year) * added for year, added in size.pinned or ())
        for size in system.sizes
    )


def operating_cost(system: System, dispatch: Columns) -> float:
    """Of a system in which all that stands exists."""
    horizon, total = system.horizon, 0.0
    for rates in (_generators, _others, _surplus):
        for per_hour in rates(system, dispatch):
            total += horizon.step_h * float(per_hour @ horizon.cost_weight)
    for store in system.storage:
        if store.cycle_life:
            given_kwh = (
                horizon.step_h * dispatch[f"{store.name}.discharge_kw"] @ horizon.mean_weight
            )
            worn_kwh = float(given_kwh) / store.discharge_efficiency / store.cycle_life
            aged_kwh = store.energy_kwh / (store.lifetime_years or np.inf)
            total += store.capex_per_kwh * max(0.0, worn_kwh - aged_kwh)
    return float(total)


def _generators(system: System, dispatch: Columns) -> Iterator[Series]:
    for plant in system.generators:
        output_kw = dispatch[f"{plant.name}.output_kw"]
        on = dispatch[f"{plant.name}.on"] if plant.is_unit else np.zeros_like(output_kw)
        yield plant.variable_cost_per_kwh * output_kw
        yield (plant.no_load_cost_per_h + plant.running_cost_per_h) * on
        if fuel := system.fuel_of(plant):
            burnt = plant.fuel_per_kwh * output_kw + plant.fuel_no_load_per_h * on
            if plant.fuel_curve:
                loads, rates = np.transpose(sorted(plant.fuel_curve))
                burnt = on * np.interp(output_kw, loads * plant.capacity_kw, rates)
            co2_price = system.settings.co2_price_per_kg * fuel.co2_kg_per_unit
            yield burnt * (system.fuel_price(fuel) + co2_price)
        if plant.has_memory and plant.capacity_kw:
            yield _switching(system, plant, on) / system.horizon.step_h


def _switching(system: System, unit: Generator, on: Series) -> Series:
    paid, step_h, status_h = np.zeros_like(on), system.horizon.step_h, unit.initial_status_h
    for run in system.horizon.runs:
        before = on[run.start] if status_h is None else float(status_h > 0)
        since_h = -np.inf if status_h is None else run.start * step_h - abs(status_h)
        for t in run.start + np.flatnonzero(np.diff(on[run], prepend=before)):
            paid[t] = unit.start_cost if on[t] else unit.stop_cost
            is_cold = t * step_h - since_h > unit.cold_start_after_h + ROUNDING_H
            if on[t] and is_cold and unit.cold_start_cost is not None:
                paid[t] = unit.cold_start_cost
            since_h = t * step_h
    return paid


def _others(system: System, dispatch: Columns) -> Iterator[Series]:
    settings = system.settings
    for store in system.storage:
        yield store.variable_cost_per_kwh * dispatch[f"{store.name}.discharge_kw"]
    for cable in system.interconnectors:
        arriving = 1.0 - cable.loss_share
        co2_cost = settings.co2_price_per_kg * system.values(cable.co2_kg_per_kwh)
        bought_kw = dispatch[f"{cable.name}.import_kw"] / arriving
        yield (system.import_price(cable) + co2_cost) * bought_kw
        yield -system.export_price(cable) * arriving * dispatch[f"{cable.name}.export_kw"]
        if cable.demand_charge_per_kw_month:
            billed_kw, import_kw = system.values(0.0), dispatch[f"{cable.name}.import_kw"]
            for month in system.horizon.months:
                billed_kw[month.steps] = import_kw[month.steps].max() / month.whole_h
            yield system.demand_charge(cable) * billed_kw
    for response in system.demand_response:
        yield (response.shed_cost_per_kwh or 0.0) * dispatch[f"{response.name}.shed_kw"]
    for bus in system.buses:
        yield (settings.unserved_cost_per_kwh or 0.0) * dispatch[f"{bus.name}.unserved_kw"]
        yield (settings.dump_cost_per_kwh or 0.0) * dispatch[f"{bus.name}.dumped_kw"]
    for reserve in system.reserves:
        price = settings.reserve_shortfall_cost_per_kwh or 0.0
        yield price * dispatch[f"{reserve.name}.shortfall_kw"]


def _surplus(system: System, dispatch: Columns) -> Iterator[Series]:
    highest = system.values(0.0)
    for plant in system.generators:
        if plant.curtailment_cost_per_kwh and not plant.is_unit:
            available = system.availability(plant)
            unused_kw = available * plant.capacity_kw - dispatch[f"{plant.name}.output_kw"]
            yield plant.curtailment_cost_per_kwh * unused_kw
            highest = np.maximum(highest, plant.curtailment_cost_per_kwh * (available > 0))
    for bus in system.buses:
        yield highest * dispatch[f"{bus.name}.dumped_kw"]
    for line in system.lines:
        yield highest * line.loss_share * np.abs(dispatch[f"{line.name}.flow_kw"])
    conversions = [
        *(
            (s.name, "charge_kw", s.charge_efficiency, "discharge_kw", s.discharge_efficiency)
            for s in system.storage
        ),
        *(
            (
                h.name,
                "electrolyser_kw",
                h.electrolyser_efficiency,
                "fuel_cell_kw",
                h.fuel_cell_efficiency,
            )
            for h in system.hydrogen
        ),
        *(
            (c.name, "export_kw", 1.0 - c.loss_share, "import_kw", 1.0 - c.loss_share)
            for c in system.interconnectors
        ),
    ]
    for name, taken, kept_share, given, arriving_share in conversions:
        yield highest * dispatch[f"{name}.{taken}"] * (1.0 - kept_share)
        yield highest * dispatch[f"{name}.{given}"] * (1.0 / arriving_share - 1.0)
