"""What a program's stores and binaries can do at given sizes."""

from __future__ import annotations

import numpy as np

from islandplan.model.formulation import Column
from islandplan.model.program import Program
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.step.parts import Part, own_limits
from islandplan.system.horizon import Series


def sizes_alone(program: Program, x: Series) -> Series:
    alone, linking = np.zeros(len(program.low)), program.layout.first_column(0)
    alone[:linking] = x[:linking]
    return alone


def most_free_binaries(program: Program, x: Series) -> int:
    """The most that can be on in one step, at these sizes."""
    sizes, count = sizes_alone(program, x), np.zeros(program.layout.steps)
    for column in (column for column in program.layout.step_columns if column.integer):
        count += own_limits(program, column, sizes)[1] > 0.5
    return int(count.max())


def followable(point: PrimalDual, part: Part) -> list[Column]:
    """The stores and tanks that hold something, those whose limits matter most first."""
    program, sizes, found = point.program, sizes_alone(point.program, point.x), []
    for column in (column for column in part.columns if column.is_level):
        low, high = own_limits(program, column, sizes)
        if low.min() >= 0 and (high - low).max() > 1e-4:
            found.append(column)
    return sorted(found, key=point.restlessness, reverse=True) if len(found) > 1 else found
