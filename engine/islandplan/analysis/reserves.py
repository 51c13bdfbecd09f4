"""Each reserve by step: what is required, and the most that each provider can offer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from islandplan.analysis.operation import Operation
from islandplan.system.component import Connected
from islandplan.system.demand import DemandResponse
from islandplan.system.generators import Generator
from islandplan.system.grid import Interconnector, Reserve
from islandplan.system.horizon import Series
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

    def covered(part: Connected) -> bool:
        return not reserve.buses or part.bus in reserve.buses

    generators = [generator for generator in system.generators if covered(generator)]
    weather_kw = operation.add_up(operation.available_kw(g) for g in generators if g.is_pv_or_wind)
    base_kw = (
        reserve.load_share * system.bus_load_kw(*reserve.buses)
        + reserve.renewable_share * weather_kw
        + reserve.fixed_kw
    )
    offers_kw = {
        provider.name: np.maximum(0.0, _offer_kw(operation, provider, reserve))
        for provider in system.providers(reserve)
    }
    at_risk_kw: dict[str, Series] = {}
    if reserve.largest_unit_share:
        for generator in generators:
            if not generator.is_pv_or_wind:
                at_risk_kw[generator.name] = operation.column(generator, "output_kw")
        for cable in system.interconnectors:
            if reserve.covers_cables and covered(cable):
                at_risk_kw[cable.name] = operation.column(cable, "import_kw")
    losses_kw = {
        name: reserve.largest_unit_share * power_kw + offers_kw.get(name, 0.0)
        for name, power_kw in at_risk_kw.items()
    }
    return Position(base_kw, offers_kw, losses_kw)


def _offer_kw(operation: Operation, provider: Connected, reserve: Reserve) -> Series:
    up = reserve.direction == "up"
    match provider:
        case Generator():
            return _generator_kw(operation, provider, up)
        case Storage():
            return _storage_kw(operation, provider, up, reserve.duration_h)
        case Desalination():
            return _desalination_kw(operation, provider, up, reserve.duration_h)
        case Hydrogen():
            return _hydrogen_kw(operation, provider, up, reserve.duration_h)
        case Interconnector():
            return _cable_kw(operation, provider, up)
        case DemandResponse():
            return _response_kw(operation, provider, up)
    raise TypeError(f"{provider.TABLE} cannot offer reserve")


def _generator_kw(operation: Operation, generator: Generator, up: bool) -> Series:
    output_kw = operation.column(generator, "output_kw")
    if up:
        return operation.available_kw(generator) * operation.on(generator) - output_kw
    return output_kw - operation.minimum_kw(generator)


def _storage_kw(operation: Operation, store: Storage, up: bool, duration_h: float) -> Series:
    stored_kwh, energy_kwh = operation.column(store, "stored_kwh"), operation.energy_kwh(store)
    if up:
        return np.minimum(
            operation.size(store, "power_kw") - operation.column(store, "discharge_kw"),
            store.discharge_efficiency * (stored_kwh - store.min_soc * energy_kwh) / duration_h,
        )
    return np.minimum(
        operation.size(store, store.charge_rating) - operation.column(store, "charge_kw"),
        (store.max_soc * energy_kwh - stored_kwh) / (store.charge_efficiency * duration_h),
    )


def _desalination_kw(
    operation: Operation, plant: Desalination, up: bool, duration_h: float
) -> Series:
    draw_kw, rated_kw = operation.column(plant, "draw_kw"), operation.rated_draw_kw(plant)
    if up:
        return draw_kw - plant.min_load * rated_kw * operation.on(plant)
    room_m3 = operation.size(plant, "tank_m3") - operation.column(plant, "stored_m3")
    return np.minimum(rated_kw - draw_kw, plant.kwh_per_m3 * room_m3 / duration_h)


def _hydrogen_kw(operation: Operation, plant: Hydrogen, up: bool, duration_h: float) -> Series:
    draw_kw = operation.column(plant, "electrolyser_kw")
    output_kw = operation.column(plant, "fuel_cell_kw")
    stored_kwh = operation.column(plant, "stored_kwh")
    if up:
        return draw_kw + np.minimum(
            operation.size(plant, "fuel_cell_kw") - output_kw,
            plant.fuel_cell_efficiency * stored_kwh / duration_h,
        )
    room_kwh = operation.size(plant, "tank_kwh") - stored_kwh
    return output_kw + np.minimum(
        operation.size(plant, "electrolyser_kw") - draw_kw,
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
