"""The flows of one real step, within every rule of the formulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Column
from islandplan.operate.ahead.limits import DEAD_END
from islandplan.operate.ahead.outlook import Choice
from islandplan.operate.ahead.spans import Peaks, Spans
from islandplan.operate.ahead.worth import Worth
from islandplan.optimise.backends.problem import Problem, reluctance
from islandplan.system.errors import Infeasible
from islandplan.system.horizon import Series

_FELT = 1e-4  # of an ordinary step's cost
_LOAD_FIRST = 1.001  # at equal prices, reserve goes short before load does
_OFF_PLAN = 0.2  # a binary leaves the DP's choice only to save this much


class Settler:
    def __init__(
        self, model: Model, spans: Spans, binaries: Sequence[Column], *, tries_all: bool
    ) -> None:
        self._model, self._spans, layout = model, spans, model.program.layout
        place = {column.label: at for at, column in enumerate(layout.step_columns)}
        self._binaries = np.array([place[column.label] for column in binaries], np.intp)
        self._pairs = np.array(
            [[place[flow] for flow in pair] for pair in model.unswitched], np.intp
        )
        self._pairs = self._pairs.reshape(-1, 2)
        self._penalties = np.flatnonzero([column.is_penalty for column in layout.step_columns])
        self._unserved = [place[bus.name, "unserved_kw"] for bus in model.system.buses]
        hidden = ("ramp_up_kw_per_h", "ramp_down_kw_per_h", "free to start")  # from the DP
        self._may_err = not tries_all or any(row.label[1] in hidden for row in layout.step_rows)

    def settle(
        self, t: int, x: Series, choices: Sequence[Choice], worths: Sequence[Worth], peaks: Peaks
    ) -> Series:
        """With the binaries as the DP chose them, unless others lose less load or reserve."""
        program = self._model.program
        problem = self._spans.posed([(program, range(t, t + 1))], x, worths, peaks)
        problem.cost[self._unserved] *= _LOAD_FIRST
        on = np.concatenate([np.zeros(0), *(choice.on[0] for choice in choices)])
        found = self._with(problem, on)
        if found is None or (self._may_err and self._loss(problem, found) > _FELT):
            may_turn = np.concatenate([np.zeros(0, bool), *(c.may_turn for c in choices)])
            switched = self._switched(problem, t, x, on, may_turn)
            found = found if switched is None else switched
            if found is None:
                found = self._switched(self._leaking(problem), t, x, on, may_turn)
        if found is None:
            raise Infeasible(self._why_not(problem, t))
        width = len(program.layout.step_columns)
        return np.clip(found[:width], problem.low[:width], problem.high[:width])

    def _loss(self, problem: Problem, x: Series) -> float:
        """What is lost or dumped, and what leads into a dead end."""
        barred = problem.cost >= DEAD_END
        return float(
            problem.cost[self._penalties] @ x[self._penalties] + problem.cost[barred] @ x[barred]
        )

    def _with(self, problem: Problem, on: Series) -> Series | None:
        low, high = problem.low.copy(), problem.high.copy()
        low[self._binaries] = high[self._binaries] = on
        if (high > problem.high).any():
            return None
        return self._spans.one_way(replace(problem, low=low, high=high), self._pairs)

    def _switched(
        self, problem: Problem, t: int, x: Series, on: Series, may_turn: np.ndarray
    ) -> Series | None:
        """As a MILP."""
        low, high, cost = problem.low.copy(), problem.high.copy(), problem.cost.copy()
        held = self._binaries[~may_turn]
        was_on = x[self._model.program.layout.first_column(t - 1) + held] if t else on[~may_turn]
        low[held] = high[held] = np.clip(was_on, low[held], high[held])
        cost[self._binaries] += _OFF_PLAN * (1 - 2 * on)
        integer = np.zeros(len(low), bool)
        integer[self._binaries] = True
        free = replace(problem, low=low, high=high, cost=cost, integer=integer)
        found = self._spans.one_way(free, self._pairs)
        return None if found is None else self._with(problem, np.round(found[self._binaries]))

    def _leaking(self, problem: Problem) -> Problem:
        """With no power to spare, a store's own losses may take it below its floor."""
        program, system = self._model.program, self._model.system
        layout, low, high = program.layout, problem.low.copy(), problem.high.copy()
        row_low, row_high = problem.row_low.copy(), problem.row_high.copy()
        levels = [column for column in layout.step_columns if column.is_level]
        rows = {row.label: place for place, row in enumerate(layout.step_rows)}
        for store in (store for store in system.storage if store.standing_loss_per_day):
            level, own = layout.columns[store.name, "stored_kwh"], rows[store.name, "level"]
            at, worth_row = layout.step_columns.index(level), len(rows) + levels.index(level)
            factors = problem.matrix[:, [at]].toarray()[:, 0]
            left = row_low[own] / factors[own]
            if (short := row_low[worth_row] - left) > 0:
                low[at] = high[at] = left
                moved = [p for label, p in rows.items() if label[0] == store.name and p != own]
                for side in (row_low, row_high):  # as if its floor were that much lower
                    side[[*moved, worth_row]] -= short * factors[[*moved, worth_row]]
        return replace(problem, low=low, high=high, row_low=row_low, row_high=row_high)

    def _why_not(self, problem: Problem, t: int) -> str:
        program, rows = self._model.program, self._model.program.layout.step_rows
        prices = np.append(
            reluctance(program)[: len(rows)], np.full(len(problem.row_low) - len(rows), 1e3)
        )
        integer = np.zeros(len(problem.low), bool)
        integer[self._binaries] = True
        free = replace(problem, cost=0 * problem.cost, integer=integer)
        nearest = self._spans.solve(free.elastic(prices)).x
        activity = problem.matrix @ (
            problem.low if nearest is None else nearest[: len(problem.low)]
        )
        beyond = np.abs(activity - np.clip(activity, problem.row_low, problem.row_high))
        broken = [": ".join(row.label) for row, by in zip(rows, beyond, strict=False) if by > 1e-6]
        prices_of = ("unserved_cost_per_kwh", "reserve_shortfall_cost_per_kwh")
        unpriced = [n for n in prices_of if getattr(self._model.system.settings, n) is None]
        remedy = "Try a longer --look-ahead"
        if unpriced:
            remedy = "To count what is short instead, add " + " ".join(
                f"--set {n}=10" for n in unpriced
            )
        when = f"{self._model.system.horizon.times[t]:%Y-%m-%d %H:%M}"
        return (
            f"Run by look-ahead, the island fails at {when}: it cannot keep "
            f"{'; '.join(broken[:4]) or 'its flows one way'}. {remedy}; --method auto finds out "
            "whether any plan can."
        )
