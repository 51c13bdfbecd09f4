"""Every size and column is there, and is a number."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from islandplan.analysis.audit.inspection import Violation
from islandplan.system.component import Component
from islandplan.system.island import System
from islandplan.system.plan import Plan
from islandplan.system.stores import Storage

QUANTITIES = {
    "generators": ("output_kw",),
    "storage": ("charge_kw", "discharge_kw", "stored_kwh"),
    "desalination": ("draw_kw", "stored_m3"),
    "hydrogen": ("electrolyser_kw", "fuel_cell_kw", "stored_kwh"),
    "interconnectors": ("import_kw", "export_kw"),
    "lines": ("flow_kw",),
    "converters": ("input_kw",),
    "vehicles": ("charge_kw",),
    "demand_response": ("reduced_kw", "increased_kw", "shed_kw"),
    "reserves": ("shortfall_kw",),
    "buses": ("unserved_kw", "dumped_kw"),
}
FIGURES = ("total_cost", "lower_bound", "objective_value", "objective_bound", "npv")


def quantities(system: System, part: Component) -> tuple[str, ...]:
    """The columns that a plan must have for this part."""
    switched = getattr(part, "is_unit", False) or getattr(part, "min_load", 0.0) > 0
    further = ["on"] if switched else []
    if isinstance(part, Storage) and part.inflow_profile:
        further.append("spilled_kw")
        island = next(buses for buses in system.islands if part.bus in buses)
        if part.can_charge and system.green_cables(island):
            further.append("from_river_kw")
    return (*QUANTITIES.get(part.TABLE, ()), *further)


def check(system: System, plan: Plan) -> Iterator[Violation]:
    for size in system.sizes:
        value = plan.sizes.get(size.component, {}).get(size.quantity)
        if value is None or not math.isfinite(value):
            yield Violation(f"{size.component}.{size.quantity}", "size is missing or not a number")
    for name, quantity, year, amount in plan.additions or ():
        if not (0 <= year < system.life_years and math.isfinite(amount)):
            yield Violation(f"{name}.{quantity}", "addition is outside the life, or not a number")
    for part in system.components():
        for quantity in quantities(system, part):
            if f"{part.name}.{quantity}" not in plan.dispatch:
                yield Violation(f"{part.name}.{quantity}", "column is missing")
    for name, values in plan.dispatch.items():
        if np.shape(values) != (system.horizon.steps,):
            counts = f"({np.size(values):,} values for {system.horizon.steps:,} steps)"
            yield Violation(name, "column has the wrong length", counts)
        elif not (finite := np.isfinite(values)).all():
            first = system.horizon.times[int(finite.argmin())]
            yield Violation(name, "value is not a number", f"at {first}")
    for name, figure in (
        {key: getattr(plan, key) for key in FIGURES} | {**plan.marginal_costs}
    ).items():
        if figure is not None and not math.isfinite(figure):
            yield Violation(name, "figure is not a number")
