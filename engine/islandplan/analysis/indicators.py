"""How each row of the package is used in the mean year."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from islandplan.analysis.costs import PENALTIES, Ledger
from islandplan.analysis.operation import Operation, ratio
from islandplan.analysis.reserves import Position
from islandplan.analysis.switching import switches
from islandplan.system.component import Component
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.stores import Storage

Figures = dict[str, float | None]  # None where a figure does not apply
Row = tuple[Component, Figures]


def indicators(
    operation: Operation, costs: Ledger, positions: Mapping[str, Position]
) -> Iterator[tuple[Component, dict[str, float]]]:
    for row, figures in (
        *_plants(operation, costs),
        *_water_and_hydrogen(operation),
        *_consumers(operation, costs),
        *_grid(operation),
        *_reserves(operation, positions),
    ):
        yield row, {key: float(value) for key, value in figures.items() if value is not None}


def engines_off_h(operation: Operation) -> float:
    """Hours a year in which no thermal generator runs."""
    is_off = np.ones(operation.system.horizon.steps, bool)
    for plant in (g for g in operation.system.electric.generators if g.kind == "thermal"):
        is_idle = operation.column(plant, "output_kw") <= operation.tolerance_kw
        is_off &= operation.on(plant) == 0 if plant.is_unit else is_idle
    return operation.hours_a_year(is_off)


def _plants(operation: Operation, costs: Ledger) -> Iterator[Row]:
    system = operation.system
    rows: dict[str, list[Generator]] = {}
    for generator in system.generators:
        if generator.table == "generators":
            rows.setdefault(generator.row, []).append(generator)
    for machines in rows.values():
        yield machines[0], _generator(operation, costs, machines)
    for store in system.storage:
        if store.table == "storage":
            yield store, _storage(operation, costs, store)


def _mean_size(operation: Operation, part: Component, quantity: str) -> float:
    return float(operation.standing(part.size_of(quantity)).mean())


def _levelised(operation: Operation, costs: Ledger, row: str, output_kw: Series) -> float | None:
    if output_kw.max() <= operation.tolerance_kw:
        return None
    own = costs.where(lambda entry: entry.payer.row == row and entry.item not in PENALTIES)
    return ratio(own.total, float(operation.each_year(output_kw) @ operation.cost_weights))


def _generator(operation: Operation, costs: Ledger, machines: list[Generator]) -> Figures:
    first, horizon = machines[0], operation.system.horizon
    output_kw = operation.total(machines, "output_kw")
    capacity_kw = sum(_mean_size(operation, machine, "capacity_kw") for machine in machines)
    stands = capacity_kw > operation.tolerance_kw
    figures: Figures = {
        "output_kwh": operation.mean_year(output_kw),
        "full_load_h": operation.mean_year(output_kw) / capacity_kw if stands else None,
        "levelised_cost_per_kwh": _levelised(operation, costs, first.row, output_kw),
    }
    if first in operation.curtailable:
        curtailed_kw = operation.add_up(map(operation.curtailed_kw, machines))
        figures["curtailed_kwh"] = operation.mean_year(curtailed_kw)
    if first.fuel:
        burnt = operation.add_up(map(operation.fuel_per_h, machines))
        figures["fuel_used"] = operation.mean_year(burnt)
    if first.is_unit:
        changes = [switches(operation, machine) for machine in machines]
        figures["running_h"] = operation.mean_year(operation.add_up(map(operation.on, machines)))
        figures["starts"] = sum(horizon.mean_weight[c.steps[c.is_start]].sum() for c in changes)
        if first.lifetime_running_h and stands:
            worn_after_years = ratio(
                first.lifetime_running_h * capacity_kw / first.rated_kw, figures["running_h"] or 0.0
            )
            lives = [years for years in (first.lifetime_years, worn_after_years) if years]
            figures["life_years"] = min(lives, default=None)
    elif not first.is_pv_or_wind:
        figures["running_h"] = operation.hours_a_year(output_kw > operation.tolerance_kw)
    return figures


def _storage(operation: Operation, costs: Ledger, store: Storage) -> Figures:
    discharge_kw = operation.column(store, "discharge_kw")
    figures: Figures = {
        "discharge_kwh": operation.mean_year(discharge_kw),
        "levelised_cost_per_kwh": _levelised(operation, costs, store.row, discharge_kw),
        "stored_change_kwh": operation.stored_change_kwh(store) if operation.is_simulated else None,
    }
    if store.inflow_profile:
        figures |= {
            "inflow_kwh": operation.mean_year(operation.system.values(store.inflow_profile)),
            "spilled_kwh": operation.mean_year(operation.column(store, "spilled_kw")),
            "output_kwh": operation.mean_year(operation.hydro_kw(store)),
        }
    if (energy_kwh := _mean_size(operation, store, "energy_kwh")) > operation.tolerance_kw:
        cycles = operation.drawn_kwh_per_year(store) / energy_kwh
        worn_after_years = ratio(store.cycle_life or math.inf, cycles) or math.inf
        life_years = min(store.lifetime_years or math.inf, worn_after_years)
        figures |= {"cycles": cycles, "life_years": life_years if life_years < math.inf else None}
    return figures


def _water_and_hydrogen(operation: Operation) -> Iterator[Row]:
    system = operation.system
    for plant in system.desalination:
        draw_kw = operation.column(plant, "draw_kw")
        figures: Figures = {
            "water_m3": operation.mean_year(draw_kw) / plant.kwh_per_m3,
            "running_h": operation.hours_a_year(draw_kw > operation.tolerance_kw),
        }
        yield plant, figures
    for chain in system.hydrogen:
        change_kwh = operation.stored_change_kwh(chain) if operation.is_simulated else None
        figures = {
            "made_kg": operation.mean_year(operation.made_kg_per_h(chain)),
            "demand_kg": operation.mean_year(system.values(chain.demand_profile)),
            "fuel_cell_kwh": operation.mean_year(operation.column(chain, "fuel_cell_kw")),
            "stored_change_kwh": change_kwh,
        }
        yield chain, figures


def _energies(operation: Operation, part: Component, **quantities: str) -> Figures:
    return {key: operation.mean_year(operation.column(part, q)) for key, q in quantities.items()}


def _consumers(operation: Operation, costs: Ledger) -> Iterator[Row]:
    system = operation.system
    for home in system.prosumers:
        roof = operation.roof(home)
        own_use_kw, feed_in_kw = operation.own_use_and_feed_in_kw(home)
        figures = _energies(operation, roof, output_kwh="output_kw") | {
            "own_use_kwh": operation.mean_year(own_use_kw),
            "feed_in_kwh": operation.mean_year(feed_in_kw),
            "curtailed_kwh": operation.mean_year(operation.curtailed_kw(roof)),
            "levelised_cost_per_kwh": _levelised(
                operation, costs, home.name, own_use_kw + feed_in_kw
            ),
        }
        yield home, figures
    for fleet in system.vehicles:
        yield fleet, _energies(operation, fleet, charge_kwh="charge_kw")
    for response in system.demand_response:
        yield response, _energies(operation, response, shifted_kwh="reduced_kw", shed_kwh="shed_kw")


def _grid(operation: Operation) -> Iterator[Row]:
    system, tolerance_kw = operation.system, operation.tolerance_kw
    for cable in system.interconnectors:
        figures = _energies(operation, cable, import_kwh="import_kw", export_kwh="export_kw")
        if cable.demand_charge_per_kw_month:
            figures["mean_monthly_peak_kw"] = operation.mean(operation.monthly_peak_kw(cable))
        yield cable, figures
    for line in system.lines:
        flow_kw = np.abs(operation.column(line, "flow_kw"))
        full = flow_kw > np.maximum(
            operation.size_by_step(line, "capacity_kw") - tolerance_kw, tolerance_kw
        )
        figures = {"peak_flow_kw": flow_kw.max(), "congested_h": operation.hours_a_year(full)}
        if line.loss_share:
            figures["loss_kwh"] = operation.mean_year(operation.lost_kw(line))
        yield line, figures
    for converter in system.converters:
        figures = _energies(operation, converter, input_kwh="input_kw")
        yield (
            converter,
            figures | {"output_kwh": operation.mean_year(operation.converted_kw(converter))},
        )
    for bus in system.buses:
        unserved_kw = operation.column(bus, "unserved_kw")
        prices = operation.plan.dispatch.get(f"{bus.name}.price_per_kwh")
        figures = {
            "unserved_kwh": operation.mean_year(unserved_kw),
            "unserved_h": operation.hours_a_year(unserved_kw > tolerance_kw),
            "mean_price_per_kwh": None if prices is None else operation.mean(prices),
        }
        yield bus, figures
    for plot in system.plots:
        yield plot, {"area_m2": plot.area_m2, "used_m2": operation.land_used_m2(plot).max()}


def _reserves(operation: Operation, positions: Mapping[str, Position]) -> Iterator[Row]:
    for reserve in operation.system.reserves:
        shortfall_kw = operation.column(reserve, "shortfall_kw")
        figures: Figures = {
            "mean_required_kw": operation.mean(positions[reserve.name].required_kw),
            "mean_surplus_kw": operation.mean(positions[reserve.name].surplus_kw),
            "shortfall_kwh": operation.mean_year(shortfall_kw),
            "short_h": operation.hours_a_year(shortfall_kw > operation.tolerance_kw),
        }
        yield reserve, figures
