"""The one module that talks to HiGHS."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from islandplan.optimise.backends.problem import Answer, Problem
from islandplan.optimise.clock import Clock
from islandplan.system.errors import SolverFailed
from islandplan.system.horizon import Series

_STATUS = highspy.HighsModelStatus
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_ERROR = highspy.HighsStatus.kError
_GRACE_S = 3.0
# For many small MILPs, in which these cost more than they find.
LEAN_MILP = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True)
class Standing:
    best: float
    bound: float
    nodes: int
    checks: int  # a measure of work that, unlike time, is the same in every run


def on_a_few_columns(problem: Problem, **options: Any) -> Solver:
    """For the problems in sizes alone. Presolve has called such a one infeasible that was not."""
    return Solver(problem, presolve="off", mip_rel_gap=0.0, **options)


def _check(status: highspy.HighsStatus, what: str) -> None:
    if status == _ERROR:
        raise SolverFailed(
            f"The solver refuses {what}, which points to a number that is far too large. Check "
            "the units of the largest costs and capacities."
        )


class Solver:
    """Holds one problem, and re-solves it from the last basis as bounds and costs change."""

    def __init__(self, problem: Problem, **options: Any) -> None:
        self._highs: Any = highspy.Highs()  # its type stubs lag behind its methods
        self.set(**{"output_flag": False, "threads": 1, **options})
        rows, columns = problem.matrix.shape
        self._rows, self._columns = (np.arange(n, dtype=np.int32) for n in (rows, columns))
        integer = np.zeros(columns) if problem.integer is None else problem.integer
        self._is_milp, self._problem = bool(integer.any()), problem
        status = self._highs.passModel(
            columns,
            rows,
            problem.matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            problem.offset,
            problem.cost,
            problem.low,
            problem.high,
            problem.row_low,
            problem.row_high,
            problem.matrix.indptr.astype(np.int32),
            problem.matrix.indices.astype(np.int32),
            problem.matrix.data,
            integer.astype(np.int32),
        )
        _check(status, "the model")

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses the option {name} = {value}")

    def set_costs(self, cost: Series) -> None:
        _check(self._highs.changeColsCost(len(cost), self._columns[: len(cost)], cost), "a cost")

    def set_bounds(self, low: Series, high: Series) -> None:
        status = self._highs.changeColsBounds(len(low), self._columns[: len(low)], low, high)
        _check(status, "a bound")

    def set_row_bounds(self, low: Series, high: Series) -> None:
        _check(self._highs.changeRowsBounds(len(low), self._rows[: len(low)], low, high), "a limit")

    def start_at(self, x: Series) -> None:
        """HiGHS drops a start that passes a bound, be it only by rounding."""
        columns = self._columns[: len(x)]
        _, _, _, low, high, _ = self._highs.getCols(len(x), columns)
        _check(self._highs.setSolution(len(x), columns, np.clip(x, low, high)), "a first plan")

    def solve(self, seconds: float = math.inf, heeding: Clock | None = None) -> Answer:
        if heeding:
            self._highs.cbMipInterrupt.subscribe(lambda ask: ask.interrupt(heeding.stop.is_set()))
        # HiGHS counts its time limit over all the runs of one instance.
        self.set(time_limit=self._highs.getRunTime() + max(seconds, 1e-3))
        self._run()
        if self._status() == "failed" and not self._is_milp:
            self._highs.clearSolver()
            self.set(solver="ipx")
            self._run()
            self.set(solver="simplex")
        return self._answer()

    def _run(self) -> None:
        if self._highs.run() == _ERROR and self._is_refused():
            # A thread keeps the pool that its first solve made, which may have been the caller's.
            self.set(threads=0)
            if self._highs.run() == _ERROR and self._is_refused():
                self._highs.clearSolver()  # so that it reads as failed

    def _is_refused(self) -> bool:
        """A run that never began leaves no status, or else that of the run before."""
        status = self._highs.getModelStatus()
        return status in (_STATUS.kNotset, _STATUS.kOptimal, *_INFEASIBLE, *_STOPPED)

    def search(self, clock: Clock, is_enough: Callable[[Standing], bool]) -> Answer:
        """A long solve, which heeds Ctrl-C and the time limit even where HiGHS does not ask."""
        best, bound, checks = [Answer("stopped")], [-math.inf], [0]

        def ask(event: Any) -> None:
            at, checks[0] = event.data_out, checks[0] + 1
            bound[0] = at.mip_dual_bound
            standing = Standing(at.mip_primal_bound, bound[0], at.mip_node_count, checks[0])
            event.interrupt(is_enough(standing) or clock.is_up())

        def keep(event: Any) -> None:
            at = event.data_out
            best[0] = Answer("stopped", np.array(at.mip_solution), at.objective_function_value)

        if self._is_milp:
            self._highs.cbMipInterrupt.subscribe(ask)
            self._highs.cbMipImprovingSolution.subscribe(keep)
        elif len(self._rows) > 20_000:
            self._highs.cbSimplexInterrupt.subscribe(lambda e: e.interrupt(clock.stop.is_set()))
        answers: list[Answer | Exception] = []

        def run() -> None:
            try:
                answers.append(self.solve(clock.seconds_left))
            except Exception as failure:  # or it would pass for the time limit
                answers.append(failure)

        # A thread of its own also gives it a pool of its own size.
        running = threading.Thread(target=run, daemon=True)
        running.start()
        while running.is_alive() and not clock.is_up():
            running.join(0.05)
        running.join(_GRACE_S)
        if not answers:
            return Answer("stopped", best[0].x, best[0].value, bound[0])
        if isinstance(answer := answers[0], Exception):
            raise answer
        if answer.status == "stopped":
            clock.is_up(0.99)
        return answer

    def _status(self) -> str:
        status = self._highs.getModelStatus()
        if status == _STATUS.kOptimal:
            return "optimal"
        return (
            "infeasible" if status in _INFEASIBLE else "stopped" if status in _STOPPED else "failed"
        )

    def _answer(self) -> Answer:
        if not len(self._columns):
            offset = self._problem.offset
            return Answer("optimal", np.zeros(0), offset, offset, np.zeros(len(self._rows)))
        status: Any = self._status()
        info = self._highs.getInfo()
        has_plan = status == "optimal" or (
            status == "stopped" and self._is_milp and info.primal_solution_status == 2
        )
        bound = info.mip_dual_bound if self._is_milp and status != "failed" else -math.inf
        if not has_plan:
            return Answer(status, bound=bound, work=info.simplex_iteration_count)
        solution, value = self._highs.getSolution(), info.objective_function_value
        x = np.array(solution.col_value)
        if self._is_milp:
            return Answer(status, x, value, min(bound, value), work=info.simplex_iteration_count)
        return Answer(status, x, value, value, np.array(solution.row_dual))
