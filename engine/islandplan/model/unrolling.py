"""The program as one PuLP problem with readable names, for other solvers and for export."""

from __future__ import annotations

import gc
import math
import re
import unicodedata
from typing import Any

import pulp

from islandplan.model.formulation import Column, Label, Row
from islandplan.model.program import Program

_NAME_LENGTH = 80
_from_pairs: Any = getattr(
    pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression
)  # PuLP 4, or 3


def unrolled(program: Program, *, in_own_units: bool) -> tuple[Any, list[Any]]:
    """The problem and its variables: in kW and money, or scaled as the solver prefers."""
    was_collecting = gc.isenabled()
    gc.disable()  # it would scan the growing model again and again
    try:
        return _unrolled(program, in_own_units)
    finally:
        if was_collecting:
            gc.enable()


def _unrolled(program: Program, in_own_units: bool) -> tuple[Any, list[Any]]:
    layout, problem = program.layout, pulp.LpProblem("islandplan")
    columns = _each(layout.linking_columns, layout.step_columns, layout.steps, "x_")
    scales = [column.scale if in_own_units else 1.0 for column, _ in columns]
    variables = [
        problem.add_variable(
            name,
            float(low * scale) if math.isfinite(low) else None,
            float(high * scale) if math.isfinite(high) else None,
            cat="Integer" if column.integer else "Continuous",
        )
        for (column, name), scale, low, high in zip(
            columns, scales, program.low, program.high, strict=True
        )
    ]

    def linear(places: Any, factors: Any, times: float) -> Any:
        pairs = zip(places.tolist(), factors.tolist(), strict=True)
        return _from_pairs([(variables[j], f * times / scales[j]) for j, f in pairs])

    # File formats disagree on an objective's constant, so a fixed variable carries it.
    worth, priced = program.objective_scale if in_own_units else 1.0, program.objective.nonzero()[0]
    constant = problem.add_variable("one", 1.0, 1.0)
    problem += (
        linear(priced, program.objective[priced], worth)
        + (program.offset * worth or 1e-30) * constant,
        "objective",
    )
    rows = _each(layout.linking_rows, layout.step_rows, layout.steps, "r_")
    linking, matrix = len(layout.linking_rows), program.matrix
    for place, (row, name) in enumerate(rows[linking:] + rows[:linking]):
        side = program.row_low[place] if row.sense > 0 else program.row_high[place]
        if math.isfinite(side):
            scale = program.row_scales[row] if in_own_units else 1.0
            entries = slice(*matrix.indptr[place : place + 2])
            left, right = (
                linear(matrix.indices[entries], matrix.data[entries], scale),
                float(side * scale),
            )
            if entries.start == entries.stop:
                left, right = 1.0 * constant, right + 1.0
            problem += (
                left >= right if row.sense > 0 else left <= right if row.sense else left == right,
                name,
            )
    return problem, variables


def _each(
    linking: tuple[Column | Row, ...], each_step: tuple[Column | Row, ...], steps: int, prefix: str
) -> list[tuple[Any, str]]:
    taken: set[str] = set()
    names = {member: _name(prefix, member.label, taken) for member in (*linking, *each_step)}
    return [
        *((member, names[member]) for member in linking),
        *((member, f"{names[member]}.{step}") for step in range(steps) for member in each_step),
    ]


def _name(prefix: str, label: Label, taken: set[str]) -> str:
    """Letters, digits and underscores only: no name can act as syntax in a solver's file."""
    plain = (
        unicodedata.normalize("NFKD", part).encode("ascii", "ignore").decode() for part in label
    )
    stem = prefix + "_".join(
        re.sub(r"[^A-Za-z0-9]+", "_", part)[: _NAME_LENGTH // 2] for part in plain
    )
    name, count = stem, 1
    while name in taken:
        count += 1
        name = f"{stem}_{count}"
    taken.add(name)
    return name
