"""Storage, water and hydrogen: each level follows from the flows and stays within its tank."""

from __future__ import annotations

import numpy as np

from islandplan.analysis.audit.generators import minimum_times
from islandplan.analysis.audit.inspection import Inspection
from islandplan.analysis.operation import Operation
from islandplan.system import stages
from islandplan.system.horizon import Series
from islandplan.system.stores import HYDROGEN_KWH_PER_KG, Desalination, Hydrogen, Storage

LEVEL_RULE = "level differs from what the flows leave"


def check(inspection: Inspection) -> None:
    system = inspection.operation.system
    for store in system.storage:
        _storage_level(inspection, store)
        _storage_power(inspection, store)
    for plant in system.desalination:
        _water(inspection, plant)
    for chain in system.hydrogen:
        _hydrogen(inspection, chain)


def _level_before(operation: Operation, level: Series, starts: list[float]) -> Series:
    before = np.roll(level, 1)
    before[[run.start for run in operation.system.horizon.runs]] = starts
    return before


def _carried_over(
    inspection: Inspection,
    store: Storage | Hydrogen | Desalination,
    quantity: str,
    before: Series,
    capacity: Series,
    shares: tuple[float, float],
) -> Series:
    """Where a size changes by stages, what lies above the floor passes from year to year."""
    operation = inspection.operation
    if not stages.changes_size(operation.system, store.size_of(quantity)):
        return before
    grown = capacity - np.roll(capacity, 1)
    if operation.is_simulated or getattr(store, "initial_soc", None) is not None:
        grown[0] = 0.0
    before = before + shares[0] * grown
    if operation.is_simulated:  # without foresight, what a smaller store cannot hold is lost
        return np.clip(before, 0.0, shares[1] * capacity)
    rule, excess = "begins a year with more than it can hold", before - shares[1] * capacity
    if isinstance(store, Desalination):
        inspection.limit(
            store.name, rule, excess, "m3", inspection.tolerance_kwh / store.kwh_per_m3
        )
    else:
        inspection.limit(store.name, rule, excess, "kWh")
    return before


def _energy_level(
    inspection: Inspection,
    store: Storage | Hydrogen,
    capacity_kwh: Series,
    inflow_kw: Series,
    kept_share: float = 1.0,
) -> None:
    operation = inspection.operation
    horizon, stored_kwh = operation.system.horizon, operation.column(store, "stored_kwh")
    starts_kwh = [operation.starting_kwh(store, run) for run in horizon.runs]
    before_kwh = _level_before(operation, stored_kwh, starts_kwh)
    quantity, shares = "tank_kwh", (0.0, 1.0)
    if isinstance(store, Storage):
        quantity, shares = "energy_kwh", (store.min_soc, store.max_soc)
    before_kwh = _carried_over(inspection, store, quantity, before_kwh, capacity_kwh, shares)
    expected_kwh = before_kwh * kept_share + horizon.step_h * inflow_kw
    inspection.limit(store.name, LEVEL_RULE, np.abs(stored_kwh - expected_kwh), "kWh")
    if store.initial_soc is not None and not operation.is_simulated:
        ends = [run.stop - 1 for run in horizon.runs]
        short_kwh = (store.initial_soc * capacity_kwh - stored_kwh)[ends].max()
        inspection.limit(store.name, "ends below initial_soc", short_kwh, "kWh")


def _storage_level(inspection: Inspection, store: Storage) -> None:
    operation = inspection.operation
    stored_kwh, energy_kwh = operation.column(store, "stored_kwh"), operation.energy_kwh(store)
    discharge_kw = operation.column(store, "discharge_kw")
    inflow_kw = (
        operation.column(store, "charge_kw") * store.charge_efficiency
        - discharge_kw / store.discharge_efficiency
        + operation.taken_in_kw(store)
    )
    inspection.limit(store.name, "spill is above the inflow", -operation.taken_in_kw(store))
    kept_share = (1 - store.standing_loss_per_day) ** (operation.system.horizon.step_h / 24)
    _energy_level(inspection, store, energy_kwh, inflow_kw, kept_share)
    floor_kwh = store.min_soc * energy_kwh
    if operation.is_simulated:  # a rule without foresight cannot keep a store from leaking
        floor_kwh = np.where(discharge_kw > operation.tolerance_kw, floor_kwh, 0.0)
    inspection.limit(store.name, "level is below min_soc", floor_kwh - stored_kwh, "kWh")
    over_kwh = stored_kwh - store.max_soc * energy_kwh
    inspection.limit(store.name, "level is above max_soc", over_kwh, "kWh")


def _storage_power(inspection: Inspection, store: Storage) -> None:
    operation = inspection.operation
    charge_kw = operation.column(store, "charge_kw")
    discharge_kw = operation.column(store, "discharge_kw")
    inspection.one_way(store.name, "charges and discharges at once", charge_kw, discharge_kw)
    for way, power_kw, rating, least_share in (
        ("charge", charge_kw, store.charge_rating, store.min_charge_share),
        ("discharge", discharge_kw, "power_kw", store.min_discharge_share),
    ):
        rating_kw = operation.size_by_step(store, rating)
        inspection.limit(store.name, f"{way} is above its rating", power_kw - rating_kw)
        from_allowed_kw = np.minimum(power_kw, least_share * rating_kw - power_kw)
        inspection.limit(store.name, f"{way} misses both 0 and min_{way}_share", from_allowed_kw)


def _water(inspection: Inspection, plant: Desalination) -> None:
    operation = inspection.operation
    system, name = operation.system, plant.name
    draw_kw, stored_m3 = operation.column(plant, "draw_kw"), operation.column(plant, "stored_m3")
    rated_kw = operation.rated_draw_kw(plant) * operation.on(plant)
    inspection.limit(name, "draw is above its rating", draw_kw - rated_kw)
    if plant.min_load:
        inspection.limit(name, "draw is below min_load", plant.min_load * rated_kw - draw_kw)
        minimum_times(inspection, plant, plant.min_up_h, 0.0)

    taken_m3_per_h = system.values(plant.demand_profile) + operation.add_up(
        chain.water_m3_per_kg * operation.made_kg_per_h(chain)
        for chain in system.hydrogen
        if system.water_source(chain) == name
    )
    tank_m3 = operation.size_by_step(plant, "tank_m3")
    starts_m3 = [
        tank_m3[run.start] if operation.is_simulated else stored_m3[run.stop - 1]
        for run in system.horizon.runs
    ]
    inflow_m3 = system.horizon.step_h * (draw_kw / plant.kwh_per_m3 - taken_m3_per_h)
    before_m3, shares = _level_before(operation, stored_m3, starts_m3), (plant.min_tank_share, 1.0)
    expected_m3 = (
        _carried_over(inspection, plant, "tank_m3", before_m3, tank_m3, shares) + inflow_m3
    )
    for rule, excess_m3 in (
        (LEVEL_RULE, np.abs(stored_m3 - expected_m3)),
        ("level is above the tank", stored_m3 - tank_m3),
        ("level is below min_tank_share", plant.min_tank_share * tank_m3 - stored_m3),
    ):
        inspection.limit(name, rule, excess_m3, "m3", inspection.tolerance_kwh / plant.kwh_per_m3)


def _hydrogen(inspection: Inspection, chain: Hydrogen) -> None:
    operation = inspection.operation
    system, name = operation.system, chain.name
    draw_kw = operation.column(chain, "electrolyser_kw")
    output_kw = operation.column(chain, "fuel_cell_kw")
    inspection.one_way(name, "runs electrolyser and fuel cell at once", draw_kw, output_kw)
    for end, power_kw in (("electrolyser_kw", draw_kw), ("fuel_cell_kw", output_kw)):
        inspection.limit(
            name, f"{end} is above its rating", power_kw - operation.size_by_step(chain, end)
        )
    stored_kwh = operation.column(chain, "stored_kwh")
    tank_kwh = operation.size_by_step(chain, "tank_kwh")
    inflow_kw = (
        chain.electrolyser_efficiency * draw_kw
        - output_kw / chain.fuel_cell_efficiency
        - HYDROGEN_KWH_PER_KG * system.values(chain.demand_profile)
    )
    _energy_level(inspection, chain, tank_kwh, inflow_kw)
    inspection.limit(name, "level is above the tank", stored_kwh - tank_kwh, "kWh")
    inspection.limit(name, "level is below empty", -stored_kwh, "kWh")
