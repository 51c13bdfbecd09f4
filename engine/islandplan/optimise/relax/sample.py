"""A first guess at the sizes and at the budgets' prices, from a few days of the horizon."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model, build
from islandplan.model.merging import merged
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Problem
from islandplan.optimise.guide import Guide
from islandplan.optimise.relax.benders import Impossible
from islandplan.optimise.relax.master import nearest
from islandplan.optimise.relax.split import lean, on_sizes
from islandplan.system.horizon import Horizon, Series
from islandplan.system.island import System
from islandplan.system.plan import Sizes

_SAMPLE_COLUMNS = 6000  # which HiGHS solves in 0.3 s
_SAMPLE_DAYS = (12, 60)
_SAMPLE_STEP_H = 3
_ROUND_UP_ABOVE = 0.2  # of an engine or turbine, as one too few costs more than one too many


def first_guess(model: Model, sizes: Sizes | None, seconds: float) -> Guide:
    """Each level and its worth are the sample's mean, in every step."""
    program, layout = model.program, model.program.layout
    x, duals = np.zeros(layout.column_count), np.zeros(len(program.row_low))
    singles = layout.first_column(0)
    if singles or len(program.budget_rows) or sum(c.is_level for c in layout.step_columns) > 1:
        _take_from_sample(model, x, duals, seconds)
    for size in model.system.sizes:
        given = (sizes or {}).get(size.component, {}).get(size.quantity)
        if size.can_grow and given is not None:
            column = layout.singles[size.component, size.quantity]
            x[layout.at(column)] = (given - size.existing) / (size.step or column.scale)
    wish = np.where(program.integer, np.ceil(x - _ROUND_UP_ABOVE), x)[:singles]
    if (allowed := nearest(on_sizes(program), wish)) is None:
        raise Impossible
    x[:singles] = np.where(program.integer[:singles], allowed.round(), allowed)
    return Guide(program, np.clip(x, program.low, program.high), duals)


def _take_from_sample(model: Model, x: Series, duals: Series, seconds: float) -> None:
    program, layout = model.program, model.program.layout
    small = build(replace(model.question, system=merged(_some_days(model)))).program
    answer = Solver(replace(Problem.of(lean(small)), integer=None)).solve(seconds)
    if answer.x is None:
        return
    for column in (*layout.single_columns, *layout.step_columns):
        if (theirs := small.layout.namesake(column)) and (column.is_level or not column.each_step):
            x[layout.at(column)] = answer.x[small.layout.at(theirs)].mean() * theirs.scale
            x[layout.at(column)] /= column.scale
        elif not column.each_step and column.high < program.layout.steps * column.scale:
            x[layout.at(column)] = column.high / column.scale  # such as the peak of another month
    theirs_by_label = {row.label: row for row in small.row_scales}
    for row in (*program.budgets, *(row for row in layout.step_rows if row.kind == "level")):
        if same := theirs_by_label.get(row.label):
            dual = answer.duals[small.layout.row_at(same)].mean() / small.row_scales[same]
            share = small.layout.steps / layout.steps if row.kind == "level" else 1.0
            exchange = small.objective_scale / program.objective_scale
            duals[layout.row_at(row)] = dual * share * exchange * program.row_scales[row]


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
