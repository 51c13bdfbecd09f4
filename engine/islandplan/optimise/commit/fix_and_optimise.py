"""Short windows of a plan solved again exactly, with all else held (fix and optimise).

They repair what the DP and the LP cannot see: a ramp or a minimum time where two schedules meet,
and load or reserve that is lost for want of a unit which the DP had no need of or no say over.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Indices, Mask
from islandplan.model.roles import Role
from islandplan.optimise.backends.highs import LEAN_MILP, Solver
from islandplan.optimise.backends.problem import Problem, excess, with_columns
from islandplan.optimise.clock import Clock
from islandplan.optimise.primal import FEASIBLE
from islandplan.optimise.solution import NOISE, overlaps
from islandplan.optimise.stretches import stretches
from islandplan.system.horizon import Series

_LOSS_REACH_STEPS = 5
_CHOSEN = 0.1  # where windows save no more than this share of a loss, it is the cheaper choice
_LOSS_WINDOWS = 6  # at a time
_WORTH_WINDOWS = {Role.UNSERVED: 0.0, Role.SHORTFALL: 2e-4}  # what those gain, of the cost
_LEAST_LOSS = 0.005  # worth a window, in ordinary steps' costs
# A search near the window's LP finds far better plans than the same time spent on branching.
_MILP = LEAN_MILP | {"mip_heuristic_run_rens": True, "mip_rel_gap": 1e-4, "mip_max_nodes": 20}
_WINDOW_S = 20.0


class FixAndOptimise:
    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._program, self._clock = model, model.program, clock
        layout = self._layout = model.program.layout
        lags = (term.lag for row in layout.step_rows for term in row.terms)
        self._memory = max(lags, default=0) + 1  # a start follows from the step before it
        self._follows, self._is_level = layout.mask("follows"), layout.mask("is_level")
        self._costs = model.program.objective + model.program.tie_breaks()
        self._couplings = model.program.matrix[model.program.coupling_rows].tocsc()

    def repaired(self, x: Series) -> Series:
        """Within every rule of a step, if windows can do that."""
        x = x.copy()
        for reach in self._clock.tuning.repair_reach_steps:
            if not (broken := self._broken(x)).any():
                break
            self.solve(x, self._around(broken, reach), keeps_binaries=True)
            self.solve(x, self._around(self._broken(x), reach))
        return x

    def settled(self, x: Series) -> Series:
        """With the levels too on a vertex, and every tie broken."""
        x = x.copy()
        self.solve(
            x, stretches(self._layout.runs, self._clock.tuning.settled_steps), keeps_binaries=True
        )
        return x

    def with_less_lost(self, x: Series, unavoidable: Series) -> Series:
        """Where it pays more for lost load or reserve than `unavoidable` does, dearest first."""
        for role, worthwhile in _WORTH_WINDOWS.items():
            lost = self._losses(x, role) - self._losses(unavoidable, role)
            windows = self._around(lost > _LEAST_LOSS, _LOSS_REACH_STEPS)
            windows.sort(key=lambda steps: -lost[steps.start : steps.stop].sum())
            for first in range(0, len(windows), _LOSS_WINDOWS):
                now, before = windows[first : first + _LOSS_WINDOWS], self._program.value(x)
                at_stake = sum(lost[w.start : w.stop].sum() for w in now)
                if at_stake < worthwhile * abs(before):
                    break
                self.solve(x := x.copy(), now)
                if before - self._program.value(x) <= max(
                    worthwhile * abs(before), _CHOSEN * at_stake
                ):
                    break
        return x

    def solve(self, x: Series, windows: Iterable[range], *, keeps_binaries: bool = False) -> None:
        """In place. Windows that share no rule are solved side by side."""
        waiting = sorted(windows, key=lambda steps: steps.start)
        while waiting and not (
            self._clock.is_up(self._clock.tuning.finish_until) and not self._clock.owes_a_plan
        ):
            now = waiting[:1]
            for steps in waiting[1:]:
                now += [steps] * (steps.start >= now[-1].stop + self._memory)
            waiting = [steps for steps in waiting if steps not in now]
            used, rows = self._couplings @ x, self._program.coupling_rows
            spare = self._program.row_low[rows] - used, self._program.row_high[rows] - used
            shares = np.minimum(spare[0], 0.0) / len(now), np.maximum(spare[1], 0.0) / len(now)
            for columns, values in self._clock.map(
                partial(self._better, x, shares, keeps_binaries), now
            ):
                x[columns] = values

    def _better(
        self, x: Series, coupling_shares: tuple[Series, Series], keeps_binaries: bool, steps: range
    ) -> tuple[Indices, Series]:
        program, layout, nothing = self._program, self._layout, (np.zeros(0, np.intp), np.zeros(0))
        if self._clock.is_up(self._clock.tuning.finish_until) and not self._clock.owes_a_plan:
            return nothing
        self._clock.check()
        run = next(run for run in layout.runs if run.start <= steps.start < run.stop)
        ruled = range(steps.start, min(run.stop, steps.stop + self._memory))
        inside, rows = layout.columns_in(ruled), layout.rows_in(ruled)
        is_free = (inside < layout.first_column(steps.stop)) | self._follows[inside]
        is_free &= ~self._is_level[inside] | (inside < layout.first_column(steps.stop - 1))
        if keeps_binaries:
            is_free &= ~(program.integer[inside] | self._follows[inside])
        columns = inside[is_free]
        problem = self._window(x, columns, rows)
        now = problem.matrix @ x[columns]
        is_broken = np.any((now < problem.row_low - FEASIBLE) | (now > problem.row_high + FEASIBLE))
        couplings = self._couplings[:, columns].tocsr()
        limits = (couplings @ x[columns] + share for share in coupling_shares)
        problem = problem.with_rows(couplings, *limits)
        if not keeps_binaries:
            solver = Solver(problem, **_MILP)
            if not is_broken:
                solver.start_at(x[columns])
            if (found := solver.solve(_WINDOW_S).x) is None:
                return nothing
            problem = problem.holding(program.integer[columns], found.round())
        values = self._one_way(replace(problem, integer=None), columns)
        least_gain = -NOISE if keeps_binaries else NOISE
        if values is None or not (is_broken or problem.cost @ (x[columns] - values) > least_gain):
            return nothing
        return columns, values

    def _window(self, x: Series, columns: Indices, rows: slice) -> Problem:
        program, matrix = self._program, self._program.matrix[rows]
        own = with_columns(matrix, columns)
        taken, matters = matrix @ x - own @ x[columns], np.diff(own.indptr) > 0
        return Problem(
            own,
            np.where(matters, program.row_low[rows] - taken, -np.inf),
            np.where(matters, program.row_high[rows] - taken, np.inf),
            program.low[columns],
            program.high[columns],
            self._costs[columns],
            program.integer[columns],
        )

    def _one_way(self, problem: Problem, columns: Indices) -> Series | None:
        """The LP's flows, with the lesser of two opposed ones closed until none is left."""
        layout, solver, high = self._layout, Solver(problem), problem.high.copy()
        kinds = (columns - layout.first_column(0)) % len(layout.step_columns)
        pairs = [
            [
                np.flatnonzero(kinds == layout.at(flow).start - layout.first_column(0))
                for flow in pair
            ]
            for pair in self._model.unswitched
        ]
        first, second = np.concatenate([np.zeros((2, 0), np.intp), *pairs], axis=1)
        while (values := solver.solve().x) is not None:
            if not (both := np.minimum(values[first], values[second]) > NOISE).any():
                return np.clip(values, problem.low, problem.high)
            is_less = values[first] < values[second]
            high[first[both & is_less]] = high[second[both & ~is_less]] = 0.0
            solver.set_bounds(problem.low, high)
        return None

    def _broken(self, x: Series) -> Mask:
        beyond = np.abs(excess(self._program, x)[: self._layout.first_linking_row])
        broken = (beyond > FEASIBLE).reshape(self._layout.steps, -1).any(axis=1)
        return np.any([broken, *overlaps(self._model, x).values()], axis=0)

    def _losses(self, x: Series, role: Role) -> Series:
        lost = np.zeros(self._layout.steps)
        for column in self._layout.step_columns:
            if column.role is role:
                lost += (
                    self._program.objective[self._layout.at(column)] * x[self._layout.at(column)]
                )
        return lost

    def _around(self, faults: Mask, reach: int) -> list[range]:
        """Faults that lie close share a window, up to a length that a MILP can bear."""
        windows: list[range] = []
        for run in self._layout.runs:
            first_of_run = len(windows)
            for step in (run.start + np.flatnonzero(faults[run])).tolist():
                steps = range(max(run.start, step - reach), min(run.stop, step + reach + 1))
                if len(windows) > first_of_run and steps.stop - windows[-1].start <= 4 * reach:
                    steps = range(windows.pop().start, steps.stop)
                windows.append(steps)
        return windows
