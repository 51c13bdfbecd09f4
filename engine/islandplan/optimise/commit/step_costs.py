"""The LP of a step as the DP sees it: sizes fixed, one store followed and the others priced."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.model.formulation import Column, Row, Term
from islandplan.model.program import Program
from islandplan.model.roles import Role
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.room import sizes_alone
from islandplan.step.parts import Part, is_own_limit, own_limits
from islandplan.step.step_lp import StepLp, Store, Variable
from islandplan.step.tables import FORBIDDEN, PLENTY
from islandplan.system.horizon import Series

_NUDGE = 1e-6  # a cost that makes a dispatch ask for no more of the level than it needs
_MARGIN = (
    0.1  # a store that is not followed leaves its point only for this share of its water value
)


@dataclass(frozen=True, eq=False)
class Level:
    """The followed store's level: each step keeps a share of it, and adds a curve's change."""

    column: Column
    low: Series
    high: Series
    kept: float
    is_cyclic: bool
    firsts: list[float]  # by run: the level before it
    planned: Series
    water_value: Series


@dataclass(frozen=True, eq=False)
class StepCosts:
    frames: StepLp
    level: Level | None
    lack: float  # the cost of a unit of level that a dispatch needs and does not have


def step_costs(point: PrimalDual, part: Part, followed: Column | None, costs: Series) -> StepCosts:
    program, at = point.program, point.program.layout.at
    known, rows = sizes_alone(program, point.x), part.rows
    levels = {c: own_limits(program, c, known) for c in part.columns if c.is_level}
    rows = [row for row in rows if not any(is_own_limit(row, level) for level in levels)]
    variables = {
        column: flow_variable(program, column, costs)
        for column in part.columns
        if not (column.integer or column.is_level)
    }
    level, store, moves = None, None, list[Variable]()
    if followed:
        rows.remove(point.level_row(followed))
        level, store = followed_store(point, followed, levels.pop(followed), variables, known)
        moves += store.needs
    for column, (low, high) in levels.items():
        planned = known[at(column)] = np.clip(point.x[at(column)], low, high)
        water_value = point.water_value(column)
        margin = _MARGIN * np.maximum(np.abs(water_value), np.median(np.abs(water_value))) + _NUDGE
        moves += [
            Variable(column, 0.0, high - planned, margin - water_value),
            Variable(column, low - planned, 0.0, -margin - water_value),
        ]
    binary_costs = {column: costs[at(column)] for column in part.columns if column.integer}
    frames = StepLp(program, rows, [*variables.values(), *moves], binary_costs, known, store)
    penalties = (np.max(v.cost) for v in variables.values() if v.column.is_penalty)
    return StepCosts(frames, level, max([1.0, *penalties]) * _offered_per_level(rows, followed))


def _offered_per_level(rows: list[Row], level: Column | None) -> float:
    """The reserve that a unit of level stands behind, in all reserves together."""
    offered = 0.0
    for row in rows:
        sizes = {t.column: np.abs(t.factor).max() * t.column.scale for t in row.terms if t.column}
        offers = [size for column, size in sizes.items() if column.role is Role.OFFER]
        offered += sizes[level] / offers[0] if level in sizes and offers else 0.0
    return max(1.0, offered)


def flow_variable(program: Program, column: Column, costs: Series) -> Variable:
    cost = costs[program.layout.at(column)]
    low, high = column.low / column.scale, column.high / column.scale
    if not column.is_penalty:
        return Variable(column, low, high, cost)
    if np.any(high):
        return Variable(column, low, high, np.minimum(cost, FORBIDDEN))
    # What may not happen is only very dear here, so that the DP comes as near as it can.
    return Variable(column, low, 0.0 if column.role is Role.SHED else PLENTY, FORBIDDEN)


def followed_store(
    point: PrimalDual,
    column: Column,
    limits: tuple[Series, Series],
    variables: dict[Column, Variable],
    sizes: Series,
) -> tuple[Level, Store]:
    """Takes its spill out of `variables`, as the curves allow for that themselves."""
    layout, row = point.program.layout, point.level_row(column)
    own, before = (
        next((t for t in row.terms if t.column is column and t.lag == lag), None) for lag in (0, 1)
    )
    assert own
    per_level = -1 / (own.factor * column.scale)
    flows: list[Variable | None] = [None, None]
    rates, spill, given = [0.0, 0.0], np.zeros(layout.steps), list[Term]()
    for term in (term for term in row.terms if term.column is not column):
        if term.column not in variables or term.column.owner != column.owner:
            given.append(term)
            continue
        rate = float(term.factor * term.column.scale * per_level)
        if term.column.role is Role.SPILL:
            spill = spill - rate * variables.pop(term.column).high
        else:
            flows[rate > 0], rates[rate > 0] = variables[term.column], rate
    inflow, planned = per_level * layout.value(tuple(given), point.x), point.x[layout.at(column)]
    kept = float(before.factor * column.scale * per_level) if before else 0.0
    is_cyclic = bool(before and before.wraps)
    firsts = [float(planned[run.stop - 1]) for run in layout.runs]
    for place, run in enumerate(() if is_cyclic else layout.runs):
        # The formulation has the initial level as an inflow of the first step.
        firsts[place] = float(np.clip(inflow[run.start], limits[0].min(), limits[1][run.start]))
        inflow[run.start] -= kept * firsts[place]
    level = Level(column, *limits, kept, is_cyclic, firsts, planned, point.water_value(column))
    needs = Variable(column, *limits, _NUDGE, 1), Variable(column, *limits, -_NUDGE, -1)
    return level, Store((flows[0], flows[1]), (rates[0], rates[1]), needs, inflow, spill)
