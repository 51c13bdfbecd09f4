"""From a system to the plan that look-ahead runs it by."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from islandplan.model.build import Model, Question, build
from islandplan.operate.ahead import forecast
from islandplan.operate.ahead.operator import Operator
from islandplan.operate.refusals import refuse_what_look_ahead_cannot_do
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Problem
from islandplan.optimise.clock import Clock
from islandplan.optimise.solution import Solution, to_plan
from islandplan.system.errors import Infeasible, SimulationStopped
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.plan import Options, Plan


def look_ahead(system: System, options: Options, clock: Clock) -> Plan:
    """Raises SimulationStopped when the clock says so."""
    refuse_what_look_ahead_cannot_do(system)
    model = build(Question(system, is_simulated=True))
    near, far = (_foreseen(model, foreseen) for foreseen in forecast.expected(system, options))
    sizes = _with_singles(model, np.zeros_like(model.program.low), model.program.size_rows)
    rhythm, tenths = forecast.Rhythm.of(options, system.horizon), [0]

    def on_plan(step: int) -> None:
        if clock.is_up():
            value = model.program.layout.value
            done = {
                ".".join(key): value(terms, operator.x) for key, terms in model.dispatch.items()
            }
            raise SimulationStopped(step, done)
        if (tenth := 10 * step // system.horizon.steps) > tenths[0]:
            tenths[0] = tenth
            clock.tell(f"simulate: {10 * tenth} %")

    with ThreadPoolExecutor(1) if clock.threads > 1 else _AtOnce() as pool:
        operator = Operator(model, near, far, rhythm, sizes, pool)
        x = operator.run(on_plan)
    x = _with_singles(model, x, model.program.coupling_rows)
    plan = to_plan(Solution(model, x, None, -np.inf, "look-ahead"), clock, options.gap)
    notes = tuple(forecast.notes(system, options))
    return replace(plan, status="simulated", cut_short=False, notes=notes)


class _AtOnce(Executor):
    def submit(self, work: Callable[..., Any], /, *given: Any, **named: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(work(*given, **named))
        return done


def _foreseen(model: Model, system: System) -> Model:
    """Built once for the whole horizon, with the columns and the units of the real one."""
    if system is model.system:
        return model
    theirs = build(Question(system, is_simulated=True, typical_kw=model.typical_kw))
    scale = model.program.objective_scale
    objective = theirs.program.objective * (theirs.program.objective_scale / scale)
    return replace(
        theirs, program=replace(theirs.program, objective=objective, objective_scale=scale)
    )


def _with_singles(model: Model, x: Series, rows: np.ndarray) -> Series:
    """Columns of no step, such as a store's wear, raised as far as these rows need."""
    program, count = model.program, model.program.layout.first_column(0)
    matrix, x = program.matrix[rows], x.copy()
    steps = matrix[:, count:] @ x[count:]
    sides = program.row_low[rows] - steps, program.row_high[rows] - steps
    bounds = x[:count], program.high[:count]
    needed = Problem(matrix[:, :count], *sides, *bounds, np.ones(count), program.integer[:count])
    is_constant = np.diff(needed.matrix.indptr) == 0
    is_broken = is_constant & ((needed.row_low > 1e-6) | (needed.row_high < -1e-6))
    if is_broken.any() or (found := Solver(needed).solve().decided().x) is None:
        layout = program.layout
        labels = (
            layout.linking_rows[row - layout.first_linking_row].label for row in rows[is_broken]
        )
        raise Infeasible(f"These sizes break a rule: {'; '.join(map(': '.join, labels))}.")
    x[:count] = found
    return x
