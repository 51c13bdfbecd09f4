"""What the DP cannot honour."""

from __future__ import annotations

from islandplan.model.build import Model
from islandplan.model.formulation import Label
from islandplan.system.horizon import Series


def can_guide(model: Model) -> bool:
    """Whether it has anything to decide. Blind to lines and ramps, it may still do well."""
    system = model.system
    has_modes = any(store.min_charge_share or store.min_discharge_share for store in system.storage)
    return len(system.islands) == 1 and bool(model.units or has_modes)


def water_values(model: Model, duals: Series) -> dict[Label, Series]:
    """What the water made by one more unit of draw is worth, in the objective's units."""
    program, values = model.program, {}
    for plant in (plant for plant in model.system.desalination if not plant.min_load):
        label = plant.name, "draw_kw"
        level = next(row for row in program.layout.step_rows if row.label == (plant.name, "level"))
        draw = next(term for term in level.terms if term.column and term.column.label == label)
        factor = draw.factor * model.typical_kw / program.row_scales[level]
        values[label] = duals[program.layout.row_at(level)] * factor * program.objective_scale
    return values


def obstacles(model: Model) -> list[str]:
    """With any of these, its decisions could be infeasible."""
    system = model.system
    found = ["buses: it balances one bus"] if len(system.buses) > 1 else []
    return found + [
        f"{plant.row}: {column}"
        for plant in system.generators
        for column in ("ramp_up_kw_per_h", "ramp_down_kw_per_h")
        if (getattr(plant, column) or float("inf")) * system.horizon.step_h < plant.rated_kw
    ]


def refusals(model: Model) -> list[str]:
    """What `--method dp` would have to leave to another method."""
    system, program = model.system, model.program
    return list(
        dict.fromkeys(
            [
                *obstacles(model),
                *(
                    f"{s.component}: {s.quantity} is to be chosen; it needs fixed sizes"
                    for s in system.sizes
                    if s.can_grow
                ),
                *(row.target or ": ".join(row.label) for row in program.budgets),
                *(f"{plant.name}: min_load" for plant in system.desalination if plant.min_load),
                *(
                    f"{column.label[0]}: an export price above the import price"
                    for column in program.layout.step_columns
                    if column.label[1] == "direction" and not model.question.one_way_switches
                ),
                *(["objective"] if system.settings.objective != "cost" else []),
            ]
        )
    )
