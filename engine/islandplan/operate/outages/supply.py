"""All that a plan can supply, as flows between nodes, read off the formulation's step.

The policy is supply first: engines give all that they can at once, and no reserve or rule holds
anything back. A node is a row of that step, such as the balance of a bus or the level of a store,
in which flows add up to a load. The first flows are the load lost at each node, in order.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from islandplan.analysis.operation import Operation
from islandplan.model.build import Question, formulate
from islandplan.model.formulation import Column, Row
from islandplan.model.roles import Role
from islandplan.system.component import Component
from islandplan.system.generators import Generator
from islandplan.system.grid import Line
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.pinning import pinned_to
from islandplan.system.settings import Settings
from islandplan.system.stores import Desalination, Hydrogen, Storage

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
        operation = Operation(replace(operation.system.electric, converters=()), operation.plan)
        self._operation, self.system = operation, operation.system
        self.horizon, self.tolerance_kw = self.system.horizon, operation.tolerance_kw
        self.limits_kw: list[Series] = []
        self.losses: dict[str, list[Loss]] = defaultdict(list)  # by the part that is lost
        self.sources: dict[Node, int] = {}
        self._factors: list[Mapping[Node, float]] = []
        self._owned: dict[str, list[int]] = defaultdict(list)
        self._parts = {part.name: part for part in self.system.components() if part.sizes}
        model = formulate(Question(_supply_first(operation), is_ruled=True))
        self._typical_kw, zeros = model.typical_kw, self.system.values(0.0)
        chosen = (c for c in model.columns if c.role in (Role.FLOW, Role.SPILL, Role.LEVEL))
        self._bounds = {c: [zeros + c.low, zeros + c.high] for c in chosen if c.follows is None}
        self._entries: dict[Column, dict[Node, float]] = defaultdict(dict)
        self._loads_kw: dict[Node, Series] = {}
        levels = [row for row in model.step_rows if self._read(row) and row.kind == "level"]
        self._move_load()
        self.nodes = {
            node: self._flow({node: 1.0}, np.maximum(kw, 0.0))
            for node, kw in self._loads_kw.items()
        }
        for column, factors in self._entries.items():
            self._add_flows(column, factors)
        for node in (node for node in self.nodes if node[0] == "limit"):
            self._flow({node: -1.0}, operation.add_up(self.limits_kw))  # what is left of it
        self.reservoirs = [self._reservoir(row) for row in levels]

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

    def _read(self, row: Row) -> bool:
        """As a bound, or as a node, and then it returns True."""
        if any(term.column and term.column.integer for term in row.terms):
            return False  # running both ways at once never serves more load
        rest = self.system.values(0.0) + sum(t.factor for t in row.terms if not t.column)
        own = {
            t.column: float(np.max(t.factor))
            for t in row.terms
            if t.column in self._bounds and not t.lag and t.column
        }
        if row.kind == "balance":
            node, sign = (
                ("bus", row.owner),
                next(t.factor for t in row.terms if t.column and t.column.role is Role.UNSERVED),
            )
        elif row.kind == "level":
            level = next(column for column in own if column.is_level)
            node, sign = (
                ("store", row.owner),
                -self._kwh_each(level) / own.pop(level) / self.horizon.step_h,
            )
        elif len(own) > 1:
            node, sign = (
                ("limit" if row.sense else "loop", ": ".join(row.label)),
                (row.sense or 1) / max(map(abs, own.values())),
            )
        else:
            for column, factor in own.items():
                side, narrower = (0, np.maximum) if factor * row.sense > 0 else (1, np.minimum)
                self._bounds[column][side] = narrower(self._bounds[column][side], -rest / factor)
            return False
        self._loads_kw[node] = -sign * rest
        for column, factor in own.items():
            if column.role is Role.SPILL:  # what is not spilled is a source
                self._loads_kw[node] -= sign * factor * column.high
                factor = -factor
            self._entries[column][node] = float(sign * factor)
        return True

    def _kwh_each(self, level: Column) -> float:
        """Water counts as the power that makes it."""
        return self._typical_kw / level.scale

    def _move_load(self) -> None:
        """Load that can move does so as in the plan. Load that may be shed is not counted."""
        system, column, loads_kw = self.system, self._operation.column, self._loads_kw
        for row in system.demand_response:
            if row.shed_cost_per_kwh is None:
                loads_kw["bus", row.bus] -= column(row, "reduced_kw")
            else:
                loads_kw["bus", row.bus] -= system.responsive_kw(row)
            loads_kw["bus", row.bus] += column(row, "increased_kw")
        for fleet in system.vehicles:
            loads_kw["bus", fleet.bus] += column(fleet, "charge_kw")

    def _flow(self, factors: Mapping[Node, float], limit_kw: Series) -> int:
        self._factors.append(factors)
        self.limits_kw.append(limit_kw)
        return len(self._factors) - 1

    def _add_flows(self, column: Column, factors: Mapping[Node, float]) -> None:
        """One for each way that the column may go."""
        owner, (low_kw, high_kw) = self._parts[column.owner], self._bounds[column]
        for way, limit_kw in ((1, high_kw), (-1, -low_kw))[: 1 + (np.min(column.low) < 0)]:
            own = {node: way * factor for node, factor in factors.items()}
            if list(own.values()) == [1.0]:
                # All that only feeds one node is one flow, so a large fleet costs no more time.
                (node,) = own
                if node not in self.sources:
                    self.sources[node] = self._flow(own, self.system.values(0.0))
                flow = self.sources[node]
                self.limits_kw[flow] += limit_kw
            else:
                flow = self._flow(own, limit_kw)
                self._owned[owner.name].append(flow)
            if column.role is not Role.SPILL:
                self.losses[owner.name].append((flow, limit_kw))
            if around := {node: factor for node, factor in own.items() if node[0] == "loop"}:
                assert isinstance(owner, Line)  # once broken, any angle may stand across it
                angle = self._flow(around, self.system.values(0.0))
                self.losses[owner.name].append((angle, -self._widest_angle_kw(owner)))

    def _widest_angle_kw(self, line: Line) -> Series:
        base_mva = self.system.settings.base_mva
        drops = (
            (other.reactance(base_mva) or 0.0) * self.size(other, "capacity_kw")
            for other in self.system.lines
        )
        return self._operation.add_up(drops) / (line.reactance(base_mva) or 1.0)

    def _reservoir(self, row: Row) -> Reservoir:
        part, inside, nothing = (
            self._parts[row.owner],
            ("store", row.owner),
            self.system.values(0.0),
        )
        level = next(c for c in self._bounds if c.is_level and c.owner == row.owner)
        floor_kwh, top_kwh = (self._kwh_each(level) * bound for bound in self._bounds[level])
        rates = {flow: self._factors[flow].get(inside, 0.0) for flow in self._owned[part.name]}
        outlet = next((flow for flow, rate in rates.items() if rate < 0), self.nodes[inside])
        before = (t for t in row.terms if t.lag or (t.column and t.column.follows is not None))
        draw, fill = (self._flow({inside: sign}, nothing) for sign in (1.0, -1.0))
        assert isinstance(part, Storage | Hydrogen | Desalination)
        return Reservoir(
            *(draw, fill, outlet, (max(rates.values()), -1 / rates.get(outlet, -1.0))),
            max(float(np.max(-term.factor)) for term in before),
            *(floor_kwh, top_kwh, self._planned_kwh(part, top_kwh)),
            is_cyclic=getattr(part, "initial_soc", None) is None,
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


def _supply_first(operation: Operation) -> System:
    """The plan's plant, without all that only holds supply back or is settled by the plan."""
    system = pinned_to(operation.system, operation.system, operation.plan)
    series, plants = dict(system.series), []
    for plant in operation.system.generators:
        profile = f"what {plant.name} can give"
        series[profile] = operation.available_kw(plant) * operation.can_run(plant)
        plants.append(
            Generator(
                name=plant.name,
                part_of=plant.part_of,
                bus=plant.bus,
                capacity_kw=1.0,
                profile=profile,
            )
        )
    kept = (
        "load_margin",
        "load_growth",
        "base_mva",
        "project_years",
        "start_year",
        "investment_years",
    )
    return replace(
        system,
        settings=Settings(**{name: getattr(system.settings, name) for name in kept}),
        series=series,
        generators=tuple(plants),
        storage=tuple(replace(store, initial_soc=None) for store in system.storage),
        hydrogen=tuple(replace(chain, initial_soc=None) for chain in system.hydrogen),
        desalination=tuple(replace(water, min_load=0.0) for water in system.desalination),
        interconnectors=tuple(
            replace(
                cable, export_kw=0.0, export_renewable_only=False, demand_charge_per_kw_month=0.0
            )
            for cable in system.interconnectors
        ),
        reserves=(),
        vehicles=(),
        chargers=(),
        demand_response=(),
    )
