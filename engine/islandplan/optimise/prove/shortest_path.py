"""The Lagrangian shortest-path bound: what whole units add to the cost, for sizes in a box.

Every rule that joins steps is priced at the relaxation's duals. Two are then held all the same: a
change of status pays its start or stop, and one store's level is carried from step to step. Each
step gets its own copy of the sizes, anywhere in their box, at the price that its rows put on them.
Every plan with sizes in the box is one such path and costs no less, whatever the duals are.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from islandplan.model.formulation import Amount, Column, Row, Term
from islandplan.model.program import Indices, Program
from islandplan.model.roles import Role
from islandplan.optimise.dp import least_path
from islandplan.optimise.relax.cuts import Box
from islandplan.optimise.stretches import stretches
from islandplan.step.parts import Part, is_own_limit
from islandplan.step.simplex import NO_BOUND
from islandplan.step.step_lp import StepLp, Variable
from islandplan.step.tables import Choices
from islandplan.system.horizon import Series

_CHUNK_CELLS = 10_000  # steps times combinations
_WHOLE = 1e-6  # a number this near to a whole one is that


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """The objective as a constant, plus reduced cost · x, plus each row's dual · its slack."""

    program: Program
    duals: Series

    @cached_property
    def reduced(self) -> Series:
        return self.program.objective - self.duals @ self.program.matrix

    @cached_property
    def constant(self) -> float:
        sides = np.where(self.duals > 0, self.program.row_low, self.program.row_high)
        return self.program.offset + float(self.duals @ np.where(self.duals != 0, sides, 0.0))


class ShortestPath:
    """The least that one island's terms of the Lagrangian add up to, over a block of steps."""

    def __init__(
        self, lagrangian: Lagrangian, part: Part, steps: Indices, followed: Column | None
    ) -> None:
        """Steps that do not follow one another are joined up, which makes an estimate, no bound."""
        self._lagrangian, self._program = lagrangian, lagrangian.program
        self._layout, self._part, self._steps = self._program.layout, part, steps
        self._is_first = np.isin(steps, [steps[0], *(run.start for run in self._layout.runs)])
        # Rows that `parts` has cut short, and those of levels, stay priced.
        rows = [row for row in part.rows if row in self._program.row_scales and row.kind != "level"]
        self._limits = {
            column: [row for row in rows if row.sense and is_own_limit(row, column)]
            for column in part.columns
            if column.integer or column is followed
        }
        held = [row for row in rows if not (followed and row in self._limits[followed])]
        self._followed, self._costs = followed, self._with_slack(held)
        self._rows = [self._during(row) for row in held]
        if followed:
            move_row, self._kept = self._move_row(followed)
            self._move = move_row.terms[0].column
            self._rows.append(move_row)
            self._costs = {t.column: 0.0 for t in move_row.terms} | self._costs

    @property
    def steps(self) -> int:
        return len(self._steps)

    def free_binaries(self, ranked: list[Column], box: Box) -> list[Column]:
        """Those that may be on in some step, and off in some step."""
        ranges = ((column, *self._range(column, box)) for column in ranked)
        return [c for c, low, high in ranges if high.max() > 1 - _WHOLE and low.min() < _WHOLE]

    def least(self, box: Box, whole: list[Column], levels: int) -> float:
        """Binaries that are not `whole` may be partly on."""
        level, count, costs = self._followed, len(self._steps), dict(self._costs)
        total = float(np.sum(np.broadcast_to(costs.pop(None), count)))
        bounds = {column: self._bounds(column, box) for column in costs if column}
        limits, grid = np.zeros((count, 7)), np.zeros(4)
        if level and self._move:
            low, high = bounds[level] = self._range(level, box)
            floor, reach = float(low.min()), max(float(high.max() - low.min()), _WHOLE)
            leaks = np.sort((1 - self._kept) * np.array([floor, floor + reach]))
            bounds[self._move] = leaks[0] - reach, leaks[1] + reach
            grid[least_path.PER_UNIT] = per_unit = (levels - 2) / reach
            grid[[least_path.LEAST_LEAK, least_path.MOST_LEAK]] = leaks * per_unit
            limits = self._slack_prices(level, box, floor, per_unit)
            limits[:, least_path.LOWEST] = (low - floor) * per_unit
            limits[:, least_path.HIGHEST] = (high - floor) * per_unit
            # The path pays for the level. The step has a free copy, which stands behind reserve.
            price, costs[level] = costs[level], 0.0
            limits[:, least_path.PRICE] = price / per_unit
            total += floor * float(np.sum(price))
        variables = [Variable(c, *bounds[c], costs[c]) for c in bounds if c not in whole]
        binary_costs = {column: np.broadcast_to(costs[column], count) for column in whole}
        lp = StepLp(self._program, self._rows, variables, binary_costs, None)
        choices, (changes, unlinked) = self._choices(whole), self._changes(whole)
        ahead = np.zeros((choices.combinations, levels if level else 1))
        spare = np.empty((3, 3 * levels + int(np.abs(grid[1:]).max()) + 4))
        length = max(50, _CHUNK_CELLS // choices.combinations)
        for chunk in stretches((slice(0, count),), length)[::-1]:
            at = np.array(chunk)
            floors = lp.floors(at, choices.within(at), has_move=bool(level))
            total += least_path.look_back_from_below(
                *floors, changes[at], limits[at], grid, ahead, spare
            )
        total += unlinked + float(ahead.min())
        return -np.inf if np.isnan(total) else total if total < NO_BOUND / 2 else np.inf

    def _with_slack(self, held: list[Row]) -> dict[Column | None, Amount]:
        """A row that is held in the step's LP pays for its slack there. `None` is the constant."""
        costs: dict[Column | None, Amount] = {c: self._reduced(c) for c in self._part.columns}
        costs[None] = 0.0
        for row in held:
            dual = self._dual(row)
            for term in row.terms:
                if np.any(factor := self._factor(row, term)):
                    costs[term.column] = costs.get(term.column, 0.0) + dual * factor
        return costs

    def _move_row(self, level: Column) -> tuple[Row, float]:
        """The level's row with one column for its change, and the share of it that a step keeps."""
        rows = (row for row in self._part.rows if row.kind == "level")
        row = self._during(next(r for r in rows if any(t.column is level for t in r.terms)))
        factors = {term.lag: float(term.factor) for term in row.terms if term.column is level}
        others = (term for term in row.terms if term.column is not level)
        terms = (Term(replace(level, role=Role.FLOW), factors[0]), *others)
        return replace(row, terms=terms, when=~self._is_first), -factors.get(1, 0.0) / factors[0]

    def _slack_prices(self, level: Column, box: Box, floor: float, per_unit: float) -> Series:
        limits = np.zeros((len(self._steps), 7))
        for row, factor, edges in self._own_limits(level, box):
            is_ceiling, price = factor * row.sense < 0, np.abs(self._dual(row) * factor) / per_unit
            at = least_path.UNDER if is_ceiling else least_path.OVER
            is_dearer = price > limits[:, at + 1]  # of several on one side, the dearest counts
            limits[is_dearer, at] = (edges[0 if is_ceiling else 1, is_dearer] - floor) * per_unit
            limits[is_dearer, at + 1] = price[is_dearer]
        return limits

    def _range(self, column: Column, box: Box) -> tuple[Series, Series]:
        """What its own limits allow it in each step, with any sizes in the box."""
        low, high = (np.broadcast_to(end, len(self._steps)) for end in self._bounds(column, box))
        for row, factor, edges in self._own_limits(column, box):
            applies = True if row.when is None else row.when[self._steps]
            if factor * row.sense < 0:
                high = np.where(applies, np.minimum(high, edges[1]), high)
            else:
                low = np.where(applies, np.maximum(low, edges[0]), low)
        return low, high

    def _own_limits(self, column: Column, box: Box) -> Iterator[tuple[Row, float, Series]]:
        """Each with the column's factor, and the least and most that the limit is in the box."""
        for row in self._limits[column]:
            factor = next(self._factor(row, term) for term in row.terms if term.column is column)
            if isinstance(factor, np.ndarray):
                continue
            edges = np.zeros((2, len(self._steps)))
            for term in (term for term in row.terms if term.column is not column):
                ends = self._bounds(term.column, box) if term.column else (1.0, 1.0)
                edges += np.sort(
                    np.outer(np.array(ends), np.ravel(-self._factor(row, term) / factor)), axis=0
                )
            yield row, factor, edges

    def _choices(self, whole: list[Column]) -> Choices:
        """Every combination. A binary's own rows stay in the step, and rule some of them out."""
        steps, count = len(self._steps), len(whole)
        allowed = np.zeros((steps, count, 2), np.int32)
        for place, column in enumerate(whole):
            allowed[:, place, 1] = self._within(column.high)
        members = np.tile(np.arange(count, dtype=np.int32)[:, np.newaxis], (steps, 1, 1))
        return Choices(members, np.full(count, 2, np.int32), allowed, np.zeros((steps, 0, 3)))

    def _changes(self, whole: list[Column]) -> tuple[Series, float]:
        """What stops and starts cost; and the least of the counters that no path decides."""
        changes, unlinked = np.zeros((len(self._steps), len(whole), 2)), 0.0
        units = {column.owner: k for k, column in enumerate(whole) if column.role is Role.ON}
        owners, own = {c.owner for c in self._part.columns if c.integer}, set(self._part.columns)
        for counter in (c for c in self._layout.step_columns if c.owner in owners):
            if not counter.follows or counter in own:
                continue
            costs, is_linked = self._reduced(counter), np.zeros(len(self._steps), bool)
            if counter.owner in units and counter.role in (Role.STOP, Role.START):
                is_linked = ~self._is_first
                changes[:, units[counter.owner], int(counter.role is Role.START)] = (
                    costs * is_linked
                )
            unlinked += float(
                np.sum(np.minimum(costs, 0.0) * self._within(counter.high) * ~is_linked)
            )
        return changes, unlinked

    def _bounds(self, column: Column, box: Box) -> tuple[Amount, Amount]:
        if column.each_step:
            return self._within(column.low) / column.scale, self._within(column.high) / column.scale
        place = self._layout.at(column).start
        return float(box[0][place]), float(box[1][place])

    def _reduced(self, column: Column) -> Series:
        return self._lagrangian.reduced[self._layout.at(column)][self._steps]

    def _dual(self, row: Row) -> Series:
        return self._lagrangian.duals[self._layout.row_at(row)][self._steps]

    def _factor(self, row: Row, term: Term) -> Amount:
        scale = term.column.scale if term.column else 1.0
        return self._within(term.factor) * (scale / self._program.row_scales[row])

    def _during(self, row: Row) -> Row:
        terms = (replace(term, factor=self._within(term.factor)) for term in row.terms)
        when = None if row.when is None else row.when[self._steps]
        return replace(row, terms=tuple(t for t in terms if np.any(t.factor)), when=when)

    def _within(self, amount: Amount) -> Amount:
        return amount[self._steps] if isinstance(amount, np.ndarray) else amount
