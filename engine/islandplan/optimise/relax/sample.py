"""A first guess at the sizes and at the budgets' prices, from a few days of the horizon."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model, build
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Problem
from islandplan.system.horizon import Horizon, Series
from islandplan.system.island import System
from islandplan.system.plan import Sizes

_SAMPLE_COLUMNS, _SAMPLE_DAYS, _SAMPLE_STEP_H = 6000, (24, 60), 3


def first_guess(model: Model, sizes: Sizes | None, seconds: float) -> tuple[Series, Series]:
    program, layout = model.program, model.program.layout
    x, prices = np.zeros(layout.column_count), np.zeros(len(program.budget_rows))
    if layout.single_columns or len(prices):
        sample = build(replace(model.question, system=_some_days(model)))
        small = sample.program
        answer = Solver(replace(Problem.of(small), integer=None)).solve(seconds)
        if answer.x is not None:
            for label, column in small.layout.columns.items():
                if label in layout.columns and (column.is_level or not column.each_step):
                    mean = answer.x[small.layout.at(column)].mean() * column.scale
                    x[layout.at(label)] = mean / layout.columns[label].scale
            prices = budget_prices(model, sample, answer.duals)
    for size in model.system.sizes:
        given = (sizes or {}).get(size.component, {}).get(size.quantity)
        if size.can_grow and given is not None:
            column = layout.columns[size.component, size.quantity]
            x[layout.at(column)] = (given - size.existing) / (size.step or column.scale)
    return np.clip(x, program.low, program.high), prices


def budget_prices(model: Model, other: Model, duals: Series) -> Series:
    """The prices that another model's duals put on this one's budgets."""
    program, theirs = model.program, other.program
    per_unit = {
        row.label: abs(duals[theirs.layout.row_at(row)][0]) / theirs.row_scales[row]
        for row in theirs.layout.single_rows
    }
    prices = np.array(
        [per_unit.get(row.label, 0.0) * program.row_scales[row] for row in program.budgets]
    )
    return prices * theirs.objective_scale / program.objective_scale


def _some_days(model: Model) -> System:
    system, horizon = model.system, model.system.horizon
    day = max(1, round(24 / horizon.step_h))
    joined = max(
        n
        for n in range(1, day + 1)
        if day % n == 0 and (n == 1 or n * horizon.step_h <= _SAMPLE_STEP_H)
    )
    columns_a_day = day // joined * len(model.program.layout.step_columns)
    wanted = int(np.clip(_SAMPLE_COLUMNS // columns_a_day, *_SAMPLE_DAYS))
    if horizon.steps <= wanted * day:
        return system
    # Spread over the seasons, and by the golden ratio over the years.
    years, picks = horizon.years, np.arange(wanted)
    spans = [years[int(k * 0.618 % 1 * len(years))].steps for k in picks]
    firsts = [
        span.start + int((k + 0.5) / wanted * ((span.stop - span.start) // day)) * day
        for k, span in zip(picks, spans, strict=True)
    ]
    steps = np.add.outer(firsts, np.arange(day)).ravel()
    undated = (replace(g, maintenance_periods=(), must_run_periods=()) for g in system.generators)
    return replace(
        system,
        horizon=Horizon(horizon.start, horizon.step * joined, len(steps) // joined),
        series={
            name: values[steps].reshape(-1, joined).mean(axis=1)
            for name, values in system.series.items()
        },
        generators=tuple(undated),
    )
