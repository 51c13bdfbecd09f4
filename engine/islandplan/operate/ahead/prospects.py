"""What each step of one program would cost on one island, by combination: the DP's curves."""

from __future__ import annotations

from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from islandplan.model.formulation import Column, Row, Term
from islandplan.model.program import Program
from islandplan.operate.ahead.worth import Holding
from islandplan.optimise.commit.step_costs import flow_variable, followed_store
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.step.parts import Part, is_own_limit, own_limits, parts
from islandplan.step.step_lp import StepLp, Variable
from islandplan.step.tables import Choices
from islandplan.system.horizon import Series

_CHUNK_CELLS = 12_000  # steps times combinations, made at a time: 8 MB


class Course:
    """How a level that the DP does not follow, or a peak, is meant to go.

    The operator fills these in as it goes, and the curves read them.
    """

    def __init__(self, column: Column, low: Series, high: Series) -> None:
        self.column, self.low, self.high = column, low, high
        (
            self.before,
            self.aim,
            self.room_below,
            self.room_above,
            self.cost_below,
            self.cost_above,
        ) = np.zeros((6, len(low)))

    def set(self, steps: slice, aim: Series, worth_below: Series, worth_above: Series) -> None:
        self.aim[steps] = aim = np.clip(aim, self.low[steps], self.high[steps])
        self.before[steps.start + 1 : steps.stop] = aim[:-1]
        self.room_below[steps], self.room_above[steps] = (
            self.low[steps] - aim,
            self.high[steps] - aim,
        )
        self.cost_below[steps], self.cost_above[steps] = -worth_below, -worth_above


class Tables(NamedTuple):
    """By step, what the DP's loops read."""

    points: Series
    counts: np.ndarray
    statuses: np.ndarray
    allowed: np.ndarray
    changes: Series


class Prospects:
    def __init__(
        self,
        program: Program,
        part: Part,
        followed: Holding | None,
        courses: list[Course],
        choices: Choices,
        sizes: Series,
        pool: Executor,
    ) -> None:
        """`part` may be that of another program with the same columns."""
        layout, self._choices = program.layout, choices
        columns = [layout.columns[column.label] for column in part.columns]
        rows = [
            row
            for own in parts(layout)
            if not set(own.columns).isdisjoint(columns)
            for row in own.rows
            if not any(column.is_level and is_own_limit(row, column) for column in columns)
        ]
        flows = {
            column: flow_variable(program, column, program.objective)
            for column in columns
            if not (column.integer or column.is_level)
        }
        self.level, store, moves = None, None, list[Variable]()
        if followed:
            guide = PrimalDual(program, sizes, np.zeros(len(program.row_low)))
            column = layout.columns[followed.column.label]
            rows.remove(guide.level_row(column))
            limits = own_limits(program, column, sizes)
            self.level, store = followed_store(guide, column, limits, flows, sizes)
            moves += store.needs
        # What a level held in the step before becomes a column of the step itself.
        before = {c: replace(c, label=(c.owner, "before")) for c in columns if c.is_level}
        rows = [_without_lags(row, before) for row in rows]
        for course in courses:
            column = (layout.columns if course.column.each_step else layout.linking)[
                course.column.label
            ]
            moves += [
                Variable(column, course.aim, course.aim, 0.0),
                Variable(column, course.room_below, 0.0, course.cost_below),
                Variable(column, 0.0, course.room_above, course.cost_above),
            ]
            if column in before:
                moves.append(Variable(before[column], course.before, course.before, 0.0))
        wider = replace(layout, step_columns=(*layout.step_columns, *before.values()))
        known = np.zeros(wider.column_count)
        known[: layout.first_column(0)] = sizes[: layout.first_column(0)]
        binary_costs = {c: program.objective[layout.at(c)] for c in columns if c.integer}
        variables = [*flows.values(), *moves]
        self._frames = StepLp(
            replace(program, layout=wider), rows, variables, binary_costs, known, store
        )
        self.dearest = max([1.0, *(np.max(v.cost) for v in flows.values() if v.column.is_penalty)])
        is_settled = not any((course.high.any() or course.low.any()) for course in courses)
        self._chunk = max(1, _CHUNK_CELLS // choices.combinations) if is_settled else 0
        self._steps, self._pool = range(layout.steps), pool
        self._chunks: dict[int, Future[Tables]] = {}

    def tables(self, steps: range) -> list[Tables]:
        """In pieces. If no course can change them, they are made once, a chunk ahead."""
        if not (length := self._chunk):
            return [self._made(steps)]
        numbers = range(steps.start // length, steps[-1] // length + 1)
        self._chunks = {n: chunk for n, chunk in self._chunks.items() if n >= numbers.start - 1}
        for number in (n for n in (*numbers, numbers.stop) if n not in self._chunks):
            if own := self._steps[number * length : (number + 1) * length]:
                self._chunks[number] = self._pool.submit(self._made, own)
        parts = (slice(max(0, steps.start - n * length), steps.stop - n * length) for n in numbers)
        return [
            Tables(*(table[part] for table in self._chunks[number].result()))
            for number, part in zip(numbers, parts, strict=True)
        ]

    def _made(self, steps: range) -> Tables:
        numbers = np.arange(steps.start, steps.stop)
        choices = self._choices.within(numbers)
        curves = self._frames.curves(numbers, choices)
        return Tables(curves.points, curves.counts, curves.statuses, *choices[2:])


def _without_lags(row: Row, before: dict[Column, Column]) -> Row:
    terms = (
        Term(before[term.column], term.factor) if term.lag and term.column in before else term
        for term in row.terms
    )
    return replace(row, terms=tuple(terms))
