"""Each reserve by step: what is required, and the most that each provider can offer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from islandplan.analysis.delivery import deliverable_shares
from islandplan.analysis.operation import Operation
from islandplan.analysis.switching import ROUNDING_H, off_h
from islandplan.system import stages
from islandplan.system.component import Component, Connected
from islandplan.system.demand import DemandResponse
from islandplan.system.generators import Generator
from islandplan.system.grid import Converter, Interconnector, Reserve
from islandplan.system.horizon import Series
from islandplan.system.island import SUPPLY
from islandplan.system.stores import Desalination, Hydrogen, Storage


@dataclass(frozen=True)
class Position:
    base_kw: Series  # for load, PV and wind, and the fixed part
    offers_kw: Mapping[str, Series]  # by provider
    losses_kw: Mapping[str, Series]  # by what may trip: its share of output, and its own offer

    @cached_property
    def required_kw(self) -> Series:
        """What all offers together must reach for the rule to survive the worst single loss."""
        return self.base_kw + reduce(np.maximum, self.losses_kw.values(), np.zeros(1))

    @cached_property
    def offered_kw(self) -> Series:
        return sum(self.offers_kw.values(), np.zeros_like(self.base_kw))

    @property
    def surplus_kw(self) -> Series:
        return np.maximum(0.0, self.offered_kw - self.required_kw)

    @property
    def missing_kw(self) -> Series:
        return np.maximum(0.0, self.required_kw - self.offered_kw)


def position(operation: Operation, reserve: Reserve) -> Position:
    system = operation.system
    weather = (g for g in system.electric.generators if g.is_pv_or_wind and reserve.holds_at(g.bus))
    base_kw = (
        reserve.load_share * system.bus_load_kw(*reserve.buses)
        + operation.add_up(reserve.share_of(g.kind) * operation.available_kw(g) for g in weather)
        + system.values(reserve.fixed_kw)
    )
    providers = system.providers(reserve)
    offers_kw = {p.name: np.maximum(0.0, _offer_kw(operation, p, reserve)) for p in providers}
    if beyond := system.buses_beyond(reserve):
        there = {bus: [p.name for p in providers if p.bus == bus] for bus in beyond}
        offered_kw = {b: operation.add_up(offers_kw[n] for n in there[b]) for b in beyond}
        for bus, share in deliverable_shares(operation, reserve, offered_kw).items():
            offers_kw |= {name: share * offers_kw[name] for name in there[bus]}
    losses_kw = {
        lost.name: _loss_kw(operation, reserve, lost, offers_kw.get(lost.name))
        for lost in system.at_risk(reserve)
    }
    return Position(base_kw, offers_kw, losses_kw)


def _loss_kw(
    operation: Operation, reserve: Reserve, lost: Connected, offer_kw: Series | None
) -> Series:
    share = reserve.largest_unit_share
    supply_kw = operation.column(lost, SUPPLY[lost.TABLE])
    loss_kw = share * supply_kw + (0.0 if offer_kw is None else offer_kw)
    if not (isinstance(lost, Generator) and lost.turbine_kw):
        return loss_kw
    if not lost.sizes[0].has_room:
        return loss_kw / (lost.capacity_kw / lost.turbine_kw)
    turbines = operation.size_by_step(lost, "capacity_kw") / lost.turbine_kw
    one_kw = lost.turbine_kw * stages.best_availability(operation.system, lost) * (turbines > 1e-3)
    return one_kw * (share if offer_kw is None else max(1.0, share))


def _offer_kw(operation: Operation, provider: Component, reserve: Reserve) -> Series:
    up = reserve.direction == "up"
    match provider:
        case Generator():
            return _generator_kw(operation, provider, reserve)
        case Storage():
            further_kw = _storage_kw(operation, provider, up, reserve.duration_h)
            stoppable_kw = operation.column(provider, "charge_kw" if up else "discharge_kw")
            return np.maximum(0.0, further_kw) + reserve.counts_charging * stoppable_kw
        case Desalination():
            return _desalination_kw(operation, provider, up, reserve.duration_h)
        case Hydrogen():
            return _hydrogen_kw(operation, provider, up, reserve.duration_h)
        case Interconnector():
            return _cable_kw(operation, provider, up)
        case Converter():
            input_kw = operation.column(provider, "input_kw")
            return input_kw if up else operation.size_by_step(provider, "capacity_kw") - input_kw
        case DemandResponse():
            return _response_kw(operation, provider, up)
    raise TypeError(f"{provider.TABLE} cannot offer reserve")


def _generator_kw(operation: Operation, generator: Generator, reserve: Reserve) -> Series:
    output_kw, minutes = operation.column(generator, "output_kw"), reserve.response_minutes
    if reserve.direction == "up":
        room_kw = operation.available_kw(generator) * operation.on(generator) - output_kw
        kw_per_h = generator.ramp_up_kw_per_h
    else:
        room_kw = output_kw - operation.minimum_kw(generator)
        kw_per_h = generator.ramp_down_kw_per_h
    if minutes is not None and kw_per_h is not None:
        room_kw = np.minimum(room_kw, kw_per_h * minutes / 60)
    return room_kw + standby_kw(operation, generator, reserve)


def standby_kw(operation: Operation, unit: Generator, reserve: Reserve) -> Series:
    """What a unit offers while it is off."""
    if not reserve.awaits_start_of(unit):
        return operation.add_up(())
    is_rested = off_h(operation, unit) >= unit.min_down_h - ROUNDING_H
    is_free = (operation.on(unit) == 0) & is_rested & operation.can_run(unit)
    most_kw, minutes = operation.available_kw(unit), reserve.response_minutes or 0.0
    if kw_per_h := unit.ramp_up_kw_per_h:
        after_start_kw = kw_per_h * (minutes - (unit.start_minutes or 0.0)) / 60
        most_kw = np.minimum(most_kw, max(after_start_kw, unit.min_load * unit.rated_kw))
        most_kw = np.minimum(most_kw, kw_per_h * minutes / 60)
    return is_free * most_kw


def _storage_kw(operation: Operation, store: Storage, up: bool, duration_h: float) -> Series:
    stored_kwh, energy_kwh = operation.column(store, "stored_kwh"), operation.energy_kwh(store)
    if up:
        return np.minimum(
            operation.size_by_step(store, "power_kw") - operation.column(store, "discharge_kw"),
            store.discharge_efficiency * (stored_kwh - store.min_soc * energy_kwh) / duration_h,
        )
    return np.minimum(
        operation.size_by_step(store, store.charge_rating) - operation.column(store, "charge_kw"),
        (store.max_soc * energy_kwh - stored_kwh) / (store.charge_efficiency * duration_h),
    )


def _desalination_kw(
    operation: Operation, plant: Desalination, up: bool, duration_h: float
) -> Series:
    draw_kw, rated_kw = operation.column(plant, "draw_kw"), operation.rated_draw_kw(plant)
    if up:
        return draw_kw - plant.min_load * rated_kw * operation.on(plant)
    room_m3 = operation.size_by_step(plant, "tank_m3") - operation.column(plant, "stored_m3")
    return np.minimum(rated_kw - draw_kw, plant.kwh_per_m3 * room_m3 / duration_h)


def _hydrogen_kw(operation: Operation, plant: Hydrogen, up: bool, duration_h: float) -> Series:
    draw_kw = operation.column(plant, "electrolyser_kw")
    output_kw = operation.column(plant, "fuel_cell_kw")
    stored_kwh = operation.column(plant, "stored_kwh")
    if up:
        return draw_kw + np.minimum(
            operation.size_by_step(plant, "fuel_cell_kw") - output_kw,
            plant.fuel_cell_efficiency * stored_kwh / duration_h,
        )
    room_kwh = operation.size_by_step(plant, "tank_kwh") - stored_kwh
    return output_kw + np.minimum(
        operation.size_by_step(plant, "electrolyser_kw") - draw_kw,
        room_kwh / (plant.electrolyser_efficiency * duration_h),
    )


def _cable_kw(operation: Operation, cable: Interconnector, up: bool) -> Series:
    inward_kw = operation.column(cable, "import_kw") - operation.column(cable, "export_kw")
    if up:
        return operation.cable_limit_kw(cable, cable.import_kw) - inward_kw
    return operation.cable_limit_kw(cable, cable.export_kw) + inward_kw


def _response_kw(operation: Operation, response: DemandResponse, up: bool) -> Series:
    responsive_kw = operation.system.responsive_kw(response)
    if up:
        taken_kw = operation.column(response, "reduced_kw") + operation.column(response, "shed_kw")
        return responsive_kw - taken_kw
    if response.window_h is None:
        return np.zeros_like(responsive_kw)
    return responsive_kw - operation.column(response, "increased_kw")
