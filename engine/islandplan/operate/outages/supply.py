"""All that a plan can supply, as flows between nodes, each from 0 up to a limit.

A node is a bus, or the inside of a store, a tank or a prosumer's roof. It has one row, in which
its flows add up to its load. The first flows are the load lost at each row, in the same order.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from islandplan.analysis.operation import Operation
from islandplan.system.component import Component
from islandplan.system.grid import Line
from islandplan.system.horizon import Series
from islandplan.system.stores import HYDROGEN_KWH_PER_KG, Desalination, Hydrogen, Storage

Node = tuple[str, str]  # what kind, and its name
Loss = tuple[int, Series]  # a flow, and the kW that its limit falls by


@dataclass(frozen=True, eq=False)
class Reservoir:
    """What a store or tank holds at its node, in kWh. Water counts as the power that makes it."""

    draw: int
    fill: int
    outlet: int  # the flow whose limit says how fast it can be emptied
    efficiencies: tuple[float, float]  # in and out
    kept_per_step: float
    floor_kwh: Series
    top_kwh: Series
    planned_kwh: Series  # before each step
    is_cyclic: bool


class Supply:
    def __init__(self, operation: Operation) -> None:
        self._operation, self.system = operation, operation.system
        self.horizon, self.tolerance_kw = self.system.horizon, operation.tolerance_kw
        self.limits_kw: list[Series] = []
        self.reservoirs: list[Reservoir] = []
        self.losses: dict[str, list[Loss]] = defaultdict(list)  # by the part that is lost
        self._factors: list[Mapping[Node, float]] = []
        self.sources: dict[Node, int] = {}
        loads_kw, loops = self._loads_kw(), self._loops()
        loads_kw |= {loop: self.system.values(0.0) for shares in loops.values() for loop in shares}
        self.nodes = {node: self._flow({node: 1.0}, kw) for node, kw in loads_kw.items()}
        self._add_plants()
        for line in self.system.lines:
            self._add_line(line, loops.get(line, {}))
        for store in self.system.storage:
            self._add_store(store)
        for plant in self.system.desalination:
            self._add_water(plant)
        for chain in self.system.hydrogen:
            self._add_hydrogen(chain)

    @property
    def matrix(self) -> Series:
        """[node, flow]"""
        matrix = np.zeros((len(self.nodes), len(self._factors)))
        for flow, factors in enumerate(self._factors):
            for node, factor in factors.items():
                matrix[self.nodes[node], flow] = factor
        return matrix

    def size(self, part: Component, quantity: str) -> Series:
        return self._operation.size_by_step(part, quantity)

    def _flow(
        self, factors: Mapping[Node, float], limit_kw: Series, of: Component | None = None
    ) -> int:
        self._factors.append(factors)
        self.limits_kw.append(limit_kw)
        if of:
            self.losses[of.name].append((len(self._factors) - 1, limit_kw))
        return len(self._factors) - 1

    def _source(self, node: Node, kw: Series, of: Component | None = None) -> None:
        """All that feeds one node is one flow, so that a large fleet costs no more time."""
        if node not in self.sources:
            self.sources[node] = self._flow({node: 1.0}, self.system.values(0.0))
        self.limits_kw[self.sources[node]] += kw
        if of:
            self.losses[of.name].append((self.sources[node], kw))

    def _loads_kw(self) -> dict[Node, Series]:
        """Load that can move does so as in the plan. Load that may be shed is not counted."""
        system, column = self.system, self._operation.column
        loads_kw = {("bus", bus.name): system.bus_load_kw(bus.name) for bus in system.buses}
        for row in system.demand_response:
            if row.shed_cost_per_kwh is None:
                loads_kw["bus", row.bus] -= column(row, "reduced_kw")
            else:
                loads_kw["bus", row.bus] -= system.responsive_kw(row)
            loads_kw["bus", row.bus] += column(row, "increased_kw")
        for fleet in system.vehicles:
            loads_kw["bus", fleet.bus] += column(fleet, "charge_kw")
        for store in system.storage:
            loads_kw["store", store.name] = system.values(0.0)
            if store.table == "prosumers":
                loads_kw["roof", store.row] = system.values(0.0)
        for plant in system.desalination:
            loads_kw["store", plant.name] = system.values(plant.demand_profile) * plant.kwh_per_m3
        for chain in system.hydrogen:
            demand_kg_per_h = system.values(chain.demand_profile)
            loads_kw["store", chain.name] = demand_kg_per_h * HYDROGEN_KWH_PER_KG
        return {node: np.maximum(kw, 0.0) for node, kw in loads_kw.items()}

    def _add_plants(self) -> None:
        system = self.system
        for plant in system.generators:
            kw = self._operation.available_kw(plant) * self._operation.can_run(plant)
            if (roof := ("roof", plant.row)) in self.nodes:
                self._source(roof, kw, plant)
                self._flow({roof: -1.0, ("bus", plant.bus): 1.0}, kw)
            else:
                self._source(("bus", plant.bus), kw, plant)
        for cable in system.interconnectors:
            kw = self._operation.cable_limit_kw(cable, cable.import_kw)
            self._source(("bus", cable.bus), kw, cable)

    def _loops(self) -> dict[Line, dict[Node, float]]:
        """Each line's part in the rows Σ reactance · flow = 0, one for each independent loop."""
        base_mva, buses = self.system.settings.base_mva, [bus.name for bus in self.system.buses]
        built = (
            x for x in self.system.lines if self.size(x, "capacity_kw").max() > self.tolerance_kw
        )
        lines = [line for line in built if line.reactance(base_mva)]
        if not lines:
            return {}
        ends = np.array([[(b == x.to_bus) - (b == x.from_bus) for x in lines] for b in buses])
        _, strengths, patterns = np.linalg.svd(ends)
        loops = patterns[np.count_nonzero(strengths > 1e-9) :]
        loops = np.where(np.abs(loops) > 1e-12, loops, 0.0) * [x.reactance(base_mva) for x in lines]
        loops /= np.abs(loops).max(axis=1, keepdims=True)
        return {
            line: {("loop", str(k)): float(part) for k, part in enumerate(parts) if part}
            for line, parts in zip(lines, loops.T, strict=True)
        }

    def _add_line(self, line: Line, loops: Mapping[Node, float]) -> None:
        ends = ("bus", line.from_bus), ("bus", line.to_bus)
        for sign in (1, -1):
            (sender, receiver), around = ends[::sign], {k: sign * v for k, v in loops.items()}
            factors = {sender: -1.0, receiver: 1 - line.loss_share, **around}
            self._flow(
                factors, self.size(line, "capacity_kw") * (sign > 0 or not line.one_way), line
            )
            if loops:  # a broken line opens its loops: any angle may then stand across it
                angle = self._flow(around, self.system.values(0.0))
                self.losses[line.name].append((angle, -self._widest_angle_kw(line)))

    def _widest_angle_kw(self, line: Line) -> Series:
        base_mva = self.system.settings.base_mva
        drops = (
            (other.reactance(base_mva) or 0.0) * self.size(other, "capacity_kw")
            for other in self.system.lines
        )
        return self._operation.add_up(drops) / (line.reactance(base_mva) or 1.0)

    def _add_store(self, store: Storage) -> None:
        system, inside, bus = self.system, ("store", store.name), ("bus", store.bus)
        feeder, power_kw = bus, self.size(store, "power_kw")
        if store.table == "prosumers":
            own = (load for load in system.loads if load.part_of == store.part_of)
            feeder = ("roof", store.row)
            power_kw = np.minimum(power_kw, self._operation.add_up(map(system.load_kw, own)))
        into, out_of = store.charge_efficiency, store.discharge_efficiency
        self._flow({feeder: -1.0, inside: into}, self.size(store, store.charge_rating), store)
        outlet = self._flow({inside: -1 / out_of, bus: 1.0}, power_kw, store)
        if store.inflow_profile:
            self._source(inside, system.values(store.inflow_profile))
        energy_kwh = self._operation.energy_kwh(store)
        kept = (1 - store.standing_loss_per_day) ** (self.horizon.step_h / 24)
        room_kwh = store.min_soc * energy_kwh, store.max_soc * energy_kwh
        self._add_reservoir(store, outlet, (into, out_of), room_kwh, kept)

    def _add_water(self, plant: Desalination) -> None:
        inside = ("store", plant.name)
        rated_kw = self.size(plant, "capacity_m3_per_h") * plant.kwh_per_m3
        self._flow({("bus", plant.bus): -1.0, inside: 1.0}, rated_kw, plant)
        tank_kwh = self.size(plant, "tank_m3") * plant.kwh_per_m3
        room_kwh = plant.min_tank_share * tank_kwh, tank_kwh
        self._add_reservoir(plant, self.nodes[inside], (1.0, 1.0), room_kwh)

    def _add_hydrogen(self, chain: Hydrogen) -> None:
        inside, bus = ("store", chain.name), ("bus", chain.bus)
        into, out_of = chain.electrolyser_efficiency, chain.fuel_cell_efficiency
        factors = {bus: -1.0, inside: into}
        for plant in self.system.desalination:
            if plant.name == self.system.water_source(chain):
                m3_per_kwh = chain.water_m3_per_kg * into / HYDROGEN_KWH_PER_KG
                factors["store", plant.name] = -m3_per_kwh * plant.kwh_per_m3
        self._flow(factors, self.size(chain, "electrolyser_kw"), chain)
        fuel_cell_kw = self.size(chain, "fuel_cell_kw")
        outlet = self._flow({inside: -1 / out_of, bus: 1.0}, fuel_cell_kw, chain)
        room_kwh = self.system.values(0.0), self.size(chain, "tank_kwh")
        self._add_reservoir(chain, outlet, (into, out_of), room_kwh)

    def _add_reservoir(
        self,
        part: Storage | Hydrogen | Desalination,
        outlet: int,
        efficiencies: tuple[float, float],
        room_kwh: tuple[Series, Series],
        kept_per_step: float = 1.0,
    ) -> None:
        inside, nothing = ("store", part.name), self.system.values(0.0)
        draw, fill = (self._flow({inside: sign}, nothing) for sign in (1.0, -1.0))
        planned_kwh = self._planned_kwh(part, room_kwh[1])
        is_cyclic = getattr(part, "initial_soc", None) is None
        self.reservoirs.append(
            Reservoir(
                draw, fill, outlet, efficiencies, kept_per_step, *room_kwh, planned_kwh, is_cyclic
            )
        )

    def _planned_kwh(self, part: Storage | Hydrogen | Desalination, top_kwh: Series) -> Series:
        operation = self._operation
        if isinstance(part, Desalination):
            after_kwh = operation.column(part, "stored_m3") * part.kwh_per_m3
        else:
            after_kwh = operation.column(part, "stored_kwh")
        before_kwh = np.roll(after_kwh, 1)
        for run in self.horizon.runs:
            if not isinstance(part, Desalination):
                before_kwh[run.start] = operation.starting_kwh(part, run)
            elif operation.is_simulated:
                before_kwh[run.start] = top_kwh[run.start]
            else:
                before_kwh[run.start] = after_kwh[run.stop - 1]
        return before_kwh
