"""What one step of a finished plan would lack if one of its running units were off.

The other units stay on or off as planned. Plants, cables and lines do all that they can, and so
does storage if asked. Hydrogen, water, vehicles and demand response keep to the plan.
"""

from __future__ import annotations

import numpy as np

from islandplan.operate.rules.island import Island, as_built
from islandplan.operate.rules.plants import Plant, Unit
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.plan import Options, Plan

LOAD = "load"
TOGETHER = "rules together"
_HELD = ("storage", "hydrogen", "desalination", "vehicles", "demand_response")
_LOAD_FIRST = 1e4
_ROUNDING = 2e-6  # of the peak load; above what the audit allows a plan


class WhatIf(Island):
    def __init__(self, system: System, plan: Plan, year: int = 0) -> None:
        """For the steps of one project year."""
        super().__init__(as_built(system, plan, year), Options())
        self.system, self.plan = system, plan
        step = self.step
        unserved = {step.of(bus, "unserved_kw") for bus in system.buses}
        self._unserved = sorted(unserved | (step.breaches.keys() - step.rules.keys()))
        step.tolerate(_ROUNDING * step.peak_kw)

    def lacking(self, unit: Generator, t: int, *, storage_helps: bool) -> dict[str, float]:
        """What gets worse without the unit, and by how many kW: `LOAD`, or a rule by its name.

        Each rule is tried alone, so that one is not blamed for another.
        """
        self._begin(t, storage_helps)
        on = np.array([round(self._planned(u.row.name, "on", t)) for u in self.units], dtype=float)
        off = on * [u.row.name != unit.name for u in self.units]

        def rise_kw(columns: list[int]) -> float:
            rise = self._least(columns, off) - self._least(columns, on)
            return rise if rise > 5 * self.step.rounding_kw else 0.0

        rules = self.step.rules
        found = {LOAD: rise_kw(self._unserved)}
        for rule in dict.fromkeys(rules.values()):
            found[rule] = rise_kw([column for column, name in rules.items() if name == rule])
        if not any(found.values()) and len(rules) > 1:
            found[TOGETHER] = rise_kw(list(rules))
        return {what: short_kw for what, short_kw in found.items() if short_kw}

    def _least(self, columns: list[int], on: Series) -> float:
        step = self.step
        step.price[:] = 0.0
        step.price[self._unserved] = _LOAD_FIRST
        step.price[columns] = 1.0
        dispatch = step.settle(on)
        return float(dispatch.values[columns].sum()) if dispatch else np.inf

    def _planned(self, name: str, quantity: str, t: int) -> float:
        return float(self.plan.dispatch[f"{name}.{quantity}"][t])

    def _begin(self, t: int, storage_helps: bool) -> None:
        step = self.step
        step.begin(t)
        held = {part.name for table in _HELD for part in getattr(self.system, table)}
        for name, (column, factor) in step.reported.items():
            if name.rpartition(".")[0] in held:
                step.fix(column, self.plan.dispatch[name][t] / factor)
        earlier_levels = [
            *(battery.before for battery in self.batteries),
            *(chain.left for chain in self.chains),
            *(plant.left for plant in self.water),
        ]
        for store in self.system.rivers():
            if f"{store.name}.from_river_kw" in step.reported:
                claimed = step.of(store, "from_river_kw")
                step.lower[claimed], step.upper[claimed] = 0.0, np.inf
                earlier_levels.append(step.of(store, "brought_kw"))
        step.lower[earlier_levels], step.upper[earlier_levels] = -np.inf, np.inf
        for battery in self.batteries if storage_helps else ():
            columns = [battery.charge, battery.discharge, battery.level]
            charge_kw, discharge_kw, level_kwh = step.lower[columns]
            before_kwh = level_kwh - battery.in_h * charge_kw + battery.out_h * discharge_kw
            step.lower[columns], step.upper[columns] = (0.0, 0.0, -np.inf), np.inf
            if battery.row.inflow_profile:
                spill, step_h = step.of(battery.row, "spilled_kw"), self.system.horizon.step_h
                before_kwh += step_h * step.lower[spill] - battery.inflow_kwh[t]
                step.lower[spill], step.upper[spill] = 0.0, battery.inflow_kwh[t] / step_h
            battery.stored_kwh = before_kwh / battery.kept_share
            battery.offer(t)
        for plant in self.plants:
            self._keep_ramps(plant, t)
        for unit in self.units:
            self._keep_rest(unit, t)

    def _keep_rest(self, unit: Unit, t: int) -> None:
        horizon = self.system.horizon
        first = next(run.start for run in horizon.runs if run.start <= t < run.stop)
        unit.reset(first)
        ran = first + np.flatnonzero(self.plan.dispatch[f"{unit.row.name}.on"][first:t] > 0.5)
        if len(ran) or unit.is_on:
            unit.is_on, unit.held_h, first = False, 0.0, int(ran.max(initial=first - 1)) + 1
        unit.held_h += (t - first) * horizon.step_h
        unit.withhold_standby_while_resting()

    def _keep_ramps(self, plant: Plant, t: int) -> None:
        step, name, output = self.step, plant.row.name, plant.output
        least_kw, most_kw = step.lower[output], step.upper[output]
        if all(t != run.start for run in self.system.horizon.runs):
            last_kw = self._planned(name, "output_kw", t - 1)
            starts = isinstance(plant, Unit) and not round(self._planned(name, "on", t - 1))
            least_kw = max(least_kw, last_kw - plant.fall_kw)
            rise_kw = max(plant.rise_kw, plant.least_kw) if starts else plant.rise_kw
            most_kw = min(most_kw, last_kw + rise_kw)
        planned_kw = self._planned(name, "output_kw", t)
        step.lower[output], step.upper[output] = min(least_kw, planned_kw), max(most_kw, planned_kw)
