"""What one step of a finished plan would lack if one of its running units were off.

The other units stay on or off as planned. Plants, cables and lines do all that they can, and so
does storage if asked. Hydrogen, water, vehicles and demand response keep to the plan.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import finished
from islandplan.model.formulation import Column
from islandplan.model.roles import Role, Rule
from islandplan.operate.rules.habits import with_slacks
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Problem
from islandplan.system import stages
from islandplan.system.generators import Generator
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.pinning import pinned_to
from islandplan.system.plan import Plan

LOAD = "load"
TOGETHER = "rules together"
_HELD = ("hydrogen", "desalination", "vehicles", "demand_response")
_LOAD_FIRST = 1e4
_ROUNDING = 2e-6  # of the peak load; above what the audit allows a plan


def _by_chords(system: System) -> System:
    """With one piece to each fuel curve, a unit's columns follow from its output in the plan."""
    plants = (
        replace(g, fuel_curve=(g.fuel_curve[0], g.fuel_curve[-1]))
        if g.heat_bus and g.fuel_curve
        else g
        for g in system.generators
    )
    return replace(system, generators=tuple(plants))


class WhatIf:
    def __init__(self, system: System, plan: Plan) -> None:
        self._system, self._plan = system, plan
        question, builder, breaches = with_slacks(_by_chords(pinned_to(system, system, plan)))
        self._model = model = finished(question, builder)
        self._rounding_kw, layout = _ROUNDING * builder.peak_kw, model.program.layout
        self._rules = {
            column: f"reserve {column.owner}"
            for column in layout.step_columns
            if column.role is Role.SHORTFALL
        }
        for row in (row for row in layout.step_rows if row.role is Rule.STABILITY):
            self._rules |= {t.column: row.label[1] for t in row.terms if t.column in breaches}
        lost = (c for c in layout.step_columns if c.role is Role.UNSERVED or c in breaches)
        self._unserved = [column for column in lost if column not in self._rules]
        x, self._planned = np.zeros(layout.column_count), set[Column]()
        x[: len(layout.linking_columns)] = model.program.high[: len(layout.linking_columns)]
        for label, terms in sorted(model.dispatch.items(), key=lambda entry: entry[0][1] != "on"):
            unknown = [t for t in terms if t.column and t.column not in self._planned]
            if len(unknown) == 1 and (column := unknown[0].column):
                rest = plan.dispatch[".".join(label)] - layout.value(terms, x)
                x[layout.at(column)] = rest / (unknown[0].factor * column.scale)
                self._planned.add(column)
        self._x = model.program.completed(x)

    def has_storage(self, t: int) -> bool:
        system, year = self._system, int(self._system.horizon.age_years[t])
        sizes = (store.size_of("power_kw") for store in system.electric.storage)
        return any(stages.standing(system, self._plan, size)[year] > 0 for size in sizes)

    def lacking(self, unit: Generator, t: int, *, storage_helps: bool) -> dict[str, float]:
        """What gets worse without the unit, and by how many kW: `LOAD`, or a rule by its name.

        Each rule is tried alone, so that one is not blamed for another.
        """
        with_it, without = (self._step(t, off, storage_helps) for off in (None, unit.name))

        def rise_kw(columns: list[Column]) -> float:
            rise = self._least(without, columns) - self._least(with_it, columns)
            return rise if rise > 5 * self._rounding_kw else 0.0

        found = {LOAD: rise_kw([c for c in self._unserved if self._system.is_electric(c.owner)])}
        for carrier in self._system.other_carriers:
            lost = [c for c in self._unserved if self._system.carriers.get(c.owner) == carrier]
            found[carrier] = rise_kw(lost)
        for rule in dict.fromkeys(self._rules.values()):
            found[rule] = rise_kw([column for column, name in self._rules.items() if name == rule])
        if not any(found.values()) and len(self._rules) > 1:
            found[TOGETHER] = rise_kw(list(self._rules))
        return {what: short_kw for what, short_kw in found.items() if short_kw}

    def _least(self, step: Problem, columns: list[Column]) -> float:
        place = self._model.program.layout.step_columns.index
        counted = [place(column) for column in columns]
        step.cost[:] = 0.0
        electric = (c for c in self._unserved if self._system.is_electric(c.owner))
        step.cost[[place(column) for column in electric]] = _LOAD_FIRST
        step.cost[counted] = 1.0
        x = Solver(step).solve().x
        return np.inf if x is None else float(x[counted].sum()) * self._model.typical_kw

    def _step(self, t: int, off: str | None, storage_helps: bool) -> Problem:
        program, layout = self._model.program, self._model.program.layout
        at, own = layout.rows_in(range(t, t + 1)), layout.columns_in(range(t, t + 1))
        matrix, x = program.matrix[at], self._x.copy()
        planned, row_low, row_high = (
            matrix @ x,
            program.row_low[at].copy(),
            program.row_high[at].copy(),
        )
        if off and (on := layout.column_of(off, Role.ON)):
            x[layout.at(on)][t] = 0.0
            x = program.completed(x)
        tables = (*_HELD, *(() if storage_helps else ("storage",)))
        held = {part.name for table in tables for part in getattr(self._system, table)}
        in_balance = {t.column for r in layout.step_rows if r.kind == "balance" for t in r.terms}
        decided = {c for c in layout.step_columns if c.role is Role.ON or c.follows is not None}
        is_fixed = [
            c in decided or (c.owner in held and c in in_balance) for c in layout.step_columns
        ]
        for place, row in enumerate(layout.step_rows):
            read = {term.column for term in row.terms if term.column and term.column.each_step}
            if row.kind == "own" and (read <= decided or (row.is_ramp and row.owner == off)):
                row_low[place], row_high[place] = -np.inf, np.inf
            elif row.kind == "level":  # a plan's first level is not a rule's
                row_low[place] = row_high[place] = planned[place]
            elif row.kind == "own" and read <= self._planned:  # the plan may miss it by rounding
                row_low[place] = min(row_low[place], planned[place])
                row_high[place] = max(row_high[place], planned[place])
            elif row.kind == "shared":
                row_low[place] -= self._rounding_kw / self._model.typical_kw
                row_high[place] += self._rounding_kw / self._model.typical_kw
        step: Series = x[own]
        past = matrix @ x - matrix[:, own] @ step
        low, high = (np.where(is_fixed, step, bound[own]) for bound in (program.low, program.high))
        is_mode = np.array([column.role is Role.MODE for column in layout.step_columns])
        return Problem(
            matrix[:, own], row_low - past, row_high - past, low, high, np.zeros(len(own)), is_mode
        )
