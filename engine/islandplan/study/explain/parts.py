"""What each part does in one step, and which of its own limits it is at."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from islandplan.analysis.operation import Operation
from islandplan.analysis.reserves import standby_kw
from islandplan.study.formats import number
from islandplan.system.component import Component
from islandplan.system.demand import DemandResponse, Fleet, Load
from islandplan.system.generators import Generator
from islandplan.system.grid import Bus, Converter, Interconnector, Line
from islandplan.system.stores import Desalination, Hydrogen, Storage


@dataclass(frozen=True)
class PartState:
    name: str
    table: str
    power_kw: float  # + gives to the bus, - takes from it; of a line, its flow
    state: str = ""
    limits: list[str] = field(default_factory=list)


def part_states(operation: Operation, t: int) -> list[PartState]:
    """Those of electricity, then those of each other carrier, which say what they carry."""
    states = _states_at_buses(operation.electric, t)
    for carrier in operation.system.other_carriers:
        own = Operation(operation.system.of_carrier(carrier), operation.plan)
        arriving = [
            PartState(part.name, part.table, float(power_kw[t]), flow)
            for bus in own.system.buses
            for part, flow, power_kw in operation.arriving_kw(bus.name)
            if power_kw[t] > operation.tolerance_kw
        ]
        states += [
            replace(part, state=": ".join(filter(None, (carrier, part.state))))
            for part in (*arriving, *_states_at_buses(own, t))
        ]
    return states


def _states_at_buses(operation: Operation, t: int) -> list[PartState]:
    step, system = _Step(operation, t), operation.system
    return [
        *(step.generator(plant) for plant in system.generators if step.size(plant, "capacity_kw")),
        *(step.storage(store) for store in system.storage if step.has_size(store)),
        *(step.hydrogen(chain) for chain in system.hydrogen if step.has_size(chain)),
        *(step.cable(cable) for cable in system.interconnectors if step.size(cable, "built")),
        *(step.converter(part) for part in system.converters if step.has_size(part)),
        *map(step.load, system.loads),
        *map(step.desalination, system.desalination),
        *map(step.fleet, system.vehicles),
        *map(step.response, system.demand_response),
        *(state for bus in system.buses for state in step.imbalances(bus)),
        *(state for line in system.lines for state in step.line(line)),
    ]


class _Step:
    def __init__(self, operation: Operation, t: int) -> None:
        self.operation, self.system, self.t = operation, operation.system, t
        self.rounding = 10 * operation.tolerance_kw

    def value(self, part: Component, quantity: str) -> float:
        return self._clean(self.operation.column(part, quantity)[self.t])

    def size(self, part: Component, quantity: str) -> float:
        size = self.operation.size_by_step(part, quantity)[self.t]
        return round(size) if quantity == "built" else self._clean(size)

    def has_size(self, part: Component) -> bool:
        return any(self.size(part, size.quantity) for size in part.sizes)

    def _clean(self, value: float) -> float:
        return float(value) if abs(value) > self.operation.tolerance_kw else 0.0

    def at(self, value: float, limit: float) -> bool:
        """Whether something that runs is at this limit."""
        return value > 0 and abs(value - limit) <= self.rounding

    def state(self, part: Component, power_kw: float, state: str, limits: dict) -> PartState:
        binding = [limit for limit, binds in limits.items() if binds]
        return PartState(part.name, part.table, power_kw + 0.0, state, binding)

    def generator(self, plant: Generator) -> PartState:
        operation, t = self.operation, self.t
        output_kw, rated_kw = self.value(plant, "output_kw"), self.size(plant, "capacity_kw")
        available_kw = float(operation.available_kw(plant)[t])
        in_maintenance = self.system.within(plant.maintenance_periods)[t]
        if not operation.on(plant)[t]:
            state = "off" if operation.can_run(plant)[t] else "off, not available"
            state += ", on standby" * self._stands_by(plant)
        elif plant in operation.curtailable:
            unused_kw = self._clean(available_kw - output_kw)
            state = f"{number(unused_kw)} kW curtailed" if unused_kw else ""
            state = state if self._clean(available_kw) else "nothing available"
        else:
            state = f"{output_kw / rated_kw * 100:.0f} % of {number(rated_kw)} kW"
        fuel = self.system.fuel_of(plant)
        if output_kw and fuel and isinstance(fuel.price_per_unit, str):
            state += f", fuel at {number(self.system.fuel_price(fuel)[t])}"
        is_derated = available_kw < rated_kw - self.rounding
        limits = {
            "maintenance": in_maintenance,
            "all that is available" if is_derated else "capacity": self.at(output_kw, available_kw),
            "minimum load": self.at(output_kw, plant.min_load * rated_kw),
            "must run": not plant.is_unit and self.system.must_run(plant)[t],
        }
        return self.state(plant, output_kw, state, limits | self._ramps(plant))

    def _stands_by(self, unit: Generator) -> bool:
        served = (r for r in self.system.reserves if unit in self.system.providers(r))
        return any(standby_kw(self.operation, unit, reserve)[self.t] for reserve in served)

    def _ramps(self, plant: Generator) -> dict[str, bool]:
        operation, horizon, t = self.operation, self.system.horizon, self.t
        if any(t == run.start for run in horizon.runs):
            return {}
        before_kw, now_kw = operation.column(plant, "output_kw")[t - 1 : t + 1]
        switched = operation.on(plant)[t - 1] != operation.on(plant)[t]
        least_kw = plant.min_load * self.size(plant, "capacity_kw") * switched
        return {
            name: self.at(change_kw, max(least_kw, ramp_kw_per_h * horizon.step_h))
            for name, ramp_kw_per_h, change_kw in (
                ("ramp up", plant.ramp_up_kw_per_h, now_kw - before_kw),
                ("ramp down", plant.ramp_down_kw_per_h, before_kw - now_kw),
            )
            if ramp_kw_per_h
        }

    def storage(self, store: Storage) -> PartState:
        charge_kw, discharge_kw = self.value(store, "charge_kw"), self.value(store, "discharge_kw")
        power_kw, charger_kw = self.size(store, "power_kw"), self.size(store, store.charge_rating)
        stored_kwh = self.value(store, "stored_kwh")
        energy_kwh = self.operation.energy_kwh(store)[self.t]
        limits = {
            "power": self.at(charge_kw, charger_kw) or self.at(discharge_kw, power_kw),
            "minimum power": self.at(charge_kw, store.min_charge_share * charger_kw)
            or self.at(discharge_kw, store.min_discharge_share * power_kw),
            **self._level(stored_kwh, store.min_soc * energy_kwh, store.max_soc * energy_kwh),
        }
        state = f"ends with {number(stored_kwh)} of {number(energy_kwh)} kWh"
        if store.inflow_profile:
            state += f"; {number(self.system.values(store.inflow_profile)[self.t])} kW flow in"
            if spilled_kw := self.value(store, "spilled_kw"):
                state += f", {number(spilled_kw)} spill"
        return self.state(store, discharge_kw - charge_kw, state, limits)

    def _level(self, level: float, lowest: float, highest: float) -> dict[str, bool]:
        if highest <= lowest:
            return {}
        return {"empty": level <= lowest + self.rounding, "full": level >= highest - self.rounding}

    def hydrogen(self, chain: Hydrogen) -> PartState:
        draw_kw, output_kw = self.value(chain, "electrolyser_kw"), self.value(chain, "fuel_cell_kw")
        stored_kwh, tank_kwh = self.value(chain, "stored_kwh"), self.size(chain, "tank_kwh")
        limits = {
            "electrolyser": self.at(draw_kw, self.size(chain, "electrolyser_kw")),
            "fuel cell": self.at(output_kw, self.size(chain, "fuel_cell_kw")),
            **self._level(stored_kwh, 0.0, tank_kwh),
        }
        state = f"ends with {number(stored_kwh)} of {number(tank_kwh)} kWh"
        return self.state(chain, output_kw - draw_kw, state, limits)

    def desalination(self, plant: Desalination) -> PartState:
        draw_kw, rated_kw = (
            self.value(plant, "draw_kw"),
            self.operation.rated_draw_kw(plant)[self.t],
        )
        stored_m3, tank_m3 = self.value(plant, "stored_m3"), self.size(plant, "tank_m3")
        limits = {
            "capacity": self.at(draw_kw, rated_kw),
            "minimum load": self.at(draw_kw, plant.min_load * rated_kw),
            **self._level(stored_m3, plant.min_tank_share * tank_m3, tank_m3),
        }
        state = f"ends with {number(stored_m3)} of {number(tank_m3)} m3"
        return self.state(plant, -draw_kw, state, limits)

    def cable(self, cable: Interconnector) -> PartState:
        import_kw, export_kw = self.value(cable, "import_kw"), self.value(cable, "export_kw")
        usable = self.system.values(cable.availability)[self.t]
        limits = {
            "import rating": self.at(import_kw, usable * cable.import_kw),
            "export rating": self.at(export_kw, usable * cable.export_kw),
            "out of service": not usable,
            "the month's peak": cable.demand_charge_per_kw_month
            and self.at(import_kw, self.operation.monthly_peak_kw(cable)[self.t]),
        }
        state = "imports" if import_kw else "exports" if export_kw else "idle"
        return self.state(cable, import_kw - export_kw, state, limits)

    def converter(self, converter: Converter) -> PartState:
        input_kw = self.value(converter, "input_kw")
        limits = {"capacity": self.at(input_kw, self.size(converter, "capacity_kw"))}
        return self.state(converter, -input_kw, f"feeds {converter.to_bus}", limits)

    def load(self, load: Load) -> PartState:
        return self.state(load, -float(self.system.load_kw(load)[self.t]), "", {})

    def fleet(self, fleet: Fleet) -> PartState:
        charge_kw, plugged_in = (
            self.value(fleet, "charge_kw"),
            self.system.plugged_in(fleet)[self.t],
        )
        limits = {"charging power": self.at(charge_kw, plugged_in * fleet.charge_kw)}
        return self.state(fleet, -charge_kw, f"{number(plugged_in)} plugged in", limits)

    def response(self, response: DemandResponse) -> PartState:
        moves = {way: self.value(response, f"{way}_kw") for way in ("reduced", "shed", "increased")}
        taken_off_kw = moves["reduced"] + moves["shed"]
        most_kw = self.system.responsive_kw(response)[self.t]
        limits = {
            "capacity": self.at(taken_off_kw, most_kw) or self.at(moves["increased"], most_kw)
        }
        state = ", ".join(f"{number(kw)} kW {way}" for way, kw in moves.items() if kw)
        return self.state(response, taken_off_kw - moves["increased"], state, limits)

    def imbalances(self, bus: Bus) -> Iterator[PartState]:
        if unserved_kw := self.value(bus, "unserved_kw"):
            yield self.state(bus, unserved_kw, "LOAD NOT MET", {})
        if dumped_kw := self.value(bus, "dumped_kw"):
            fate = "dumped" if self.system.is_electric(bus.name) else "vented"
            yield self.state(bus, -dumped_kw, f"surplus {fate}", {})

    def line(self, line: Line) -> Iterator[PartState]:
        flow_kw = self.value(line, "flow_kw")
        start, end = (line.from_bus, line.to_bus)[:: 1 if flow_kw >= 0 else -1]
        limits = {"capacity": self.at(abs(flow_kw), self.size(line, "capacity_kw"))}
        yield self.state(line, abs(flow_kw), f"from {start} to {end}", limits)
        if lost_kw := line.loss_share * abs(flow_kw):
            yield PartState(line.name, "line_losses", -lost_kw, "lost on the way")
