"""A bound from the cheapest chain of whole combinations through the steps (Lagrangian relaxation).

The rules that join steps are priced at the relaxation's duals in place of held, all but one: a
change of status pays its start or stop in full. Each step gets its own copy of the sizes, anywhere
in their box, at the price that its rows put on them. Every plan with sizes in the box is then one
such chain and costs no less, whatever the duals. The cheapest chain is found exactly, by the LP of
each step and combination and one pass of the DP.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.formulation import Column
from islandplan.model.program import Program
from islandplan.model.roles import Role, Rule
from islandplan.optimise.backends.highs import on_a_few_columns
from islandplan.optimise.backends.problem import on_sizes
from islandplan.optimise.clock import Clock
from islandplan.optimise.dp.backward import look_back
from islandplan.optimise.stretches import stretches
from islandplan.step.parts import Part, parts
from islandplan.step.step_lp import Curves, StepLp, Variable
from islandplan.step.tables import COLD_START, STOP, WARM_START, Choices
from islandplan.system.horizon import Series

Box = tuple[Series, Series]
_CHUNK_CELLS = 100_000  # steps times combinations
_SAFETY = 1e-7  # of the bound, for the rounding of its sums


def chain_bound(
    program: Program, duals: Series, box: Box, whole: set[Column], clock: Clock
) -> float:
    """For plans whose linking columns lie in `box`. Binaries not in `whole` may be partly on."""
    layout, found = program.layout, parts(program.layout)
    sides = np.where(duals > 0, program.row_low, program.row_high)
    duals, sides = np.where(np.isfinite(sides), [duals, sides], 0.0)
    held = {row for part in found for row in part.rows if row.kind != "level"}
    held &= program.row_scales.keys()  # and not cut short for the DP
    found = [replace(part, rows=[row for row in part.rows if row in held]) for part in found]
    exact = {(column.owner, Rule.TRANSITION) for column in whole if column.role is Role.ON}
    priced = duals.copy()
    for row in (row for row in layout.step_rows if row in held):
        priced[layout.row_at(row)] = 0.0
    for row in (row for row in layout.step_rows if (row.owner, row.role) in exact):
        # A run's first step has none before it to change from, so there the rule stays priced.
        for run in layout.runs:
            priced[layout.row_at(row)][run.start + 1 : run.stop] = 0.0
    priced[program.size_rows] = 0.0
    costs, linking = program.objective - priced @ program.matrix, layout.first_column(0)
    total, size_costs = program.offset + float(priced @ sides), costs[:linking].copy()
    counted = set[Column]()
    for part in found:
        copies = _copies(program, part, duals, box)
        for copy in copies:
            size_costs[layout.at(copy.column)] -= np.sum(copy.cost)
        binaries = [column for column in part.columns if column in whole]
        choices, changing = _choices(program, binaries, costs)
        flows = [
            Variable(c, c.low / c.scale, c.high / c.scale, costs[layout.at(c)])
            for c in part.columns
            if c not in whole
        ]
        binary_costs = {column: costs[layout.at(column)] for column in binaries}
        frames = StepLp(program, part.rows, flows + copies, binary_costs, np.zeros(len(costs)))
        total += sum(_cheapest_chain(frames, choices, run, clock) for run in layout.runs)
        for column in changing:
            for run in layout.runs:
                costs[layout.at(column)][run.start + 1 : run.stop] = 0.0
        counted.update(part.columns)
    for column in (column for column in layout.step_columns if column not in counted):
        total += float(np.minimum(costs[layout.at(column)], 0) @ program.high[layout.at(column)])
    total += least_on_sizes(program, size_costs, box)
    return -np.inf if np.isnan(total) else total * (1 - np.sign(total) * _SAFETY)


def least_on_sizes(program: Program, costs: Series, box: Box) -> float:
    """The least of these costs of the linking columns, within their own rules and the box."""
    problem = replace(on_sizes(program), low=box[0], high=box[1], cost=costs)
    answer = on_a_few_columns(problem).solve()
    return {"optimal": answer.bound, "infeasible": np.inf}.get(answer.status, -np.inf)


def _copies(program: Program, part: Part, duals: Series, box: Box) -> list[Variable]:
    layout, prices = program.layout, dict[Column, Series]()
    for row in part.rows:
        for term in row.terms:
            if term.column and not term.column.each_step:
                factor = term.factor * term.column.scale / program.row_scales[row]
                price = duals[layout.row_at(row)] * factor
                prices[term.column] = prices.get(term.column, 0.0) + price
    return [
        Variable(column, box[0][layout.at(column)][0], box[1][layout.at(column)][0], price)
        for column, price in prices.items()
    ]


def _choices(
    program: Program, binaries: list[Column], costs: Series
) -> tuple[Choices, list[Column]]:
    """Every combination, and the columns whose cost its changes pay."""
    layout, count = program.layout, len(binaries)
    allowed, changes = (
        np.zeros((layout.steps, count, 2), np.int32),
        np.zeros((layout.steps, count, 3)),
    )
    changing = []
    for place, column in enumerate(binaries):
        # Own rows that bound it stay in the frames, where they make a combination infeasible.
        allowed[:, place, 1] = program.high[layout.at(column)]
        for role, kinds in ((Role.STOP, [STOP]), (Role.START, [WARM_START, COLD_START])):
            if column.role is Role.ON and (counter := layout.column_of(column.owner, role)):
                changes[:, place, kinds] = costs[layout.at(counter), np.newaxis]
                changing.append(counter)
    members = np.tile(np.arange(count, dtype=np.int32)[:, np.newaxis], (layout.steps, 1, 1))
    return Choices(members, np.full(count, 2, np.int32), allowed, changes), changing


def _cheapest_chain(frames: StepLp, choices: Choices, run: slice, clock: Clock) -> float:
    combinations = choices.combinations

    def with_step_before(chunk: range) -> tuple[Choices, Curves]:
        steps = np.arange(max(run.start, chunk.start - 1), chunk.stop)
        own = choices.within(steps)
        return own, frames.curves(steps, own, must_prove=True)

    after, least = np.zeros(combinations), 0.0
    grid, spare = np.array([0.0, 1.0, 1.0, 0.0, 0.0]), np.empty((2, combinations))
    chunks = stretches((run,), min(2000, max(50, _CHUNK_CELLS // combinations)))
    for own, curves in clock.stream(with_step_before, chunks[::-1]):
        clock.check()
        ahead, running = (
            np.zeros((len(own.members), combinations, 2)),
            np.empty((*curves.counts.shape, 1)),
        )
        ahead[-1, :, 0] = after
        look_back(curves.points, curves.counts, *own, grid, ahead, running, spare)
        after, least = ahead[0, :, 0], float(running[0].min())
    return least
