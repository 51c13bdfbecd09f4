"""No error of HiGHS passes for infeasibility or for the time limit."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy.sparse import csr_array

import islandplan
from islandplan.optimise.backends.highs import Solver
from islandplan.optimise.backends.problem import Answer, Problem
from islandplan.optimise.clock import Clock
from islandplan.system.errors import SolverFailed
from islandplan.system.plan import Options
from tests.villages import COST, village


def at_least_one(factor=1.0):
    return Problem(csr_array([[factor]]), *map(np.array, ([1.0], [np.inf], [0.0], [9.0], [1.0])))


def after_the_callers_own_solve(work):
    def both():
        theirs = highspy.Highs()
        theirs.silent()
        theirs.setOptionValue("threads", 3)
        theirs.minimize(theirs.addVariable(1, 2))
        return work()

    with ThreadPoolExecutor(1) as pool:  # each thread has its own pool of HiGHS
        return pool.submit(both).result()


def test_a_pool_that_the_caller_made_serves_too():
    answer = after_the_callers_own_solve(lambda: Solver(at_least_one()).solve())
    assert (answer.status, answer.value, answer.duals.tolist()) == ("optimal", 1, [1])


def test_a_plan_and_its_duals_are_found_after_the_callers_own_solve(tmp_path):
    package = village(tmp_path / "village", min_renewable_share=0.25)
    dear = {"generators.pv.capex_per_kw": 20_000}
    plan = after_the_callers_own_solve(lambda: islandplan.solve(package, gap=1e-5))
    assert plan.summary["total_cost"] == pytest.approx(COST, rel=1e-4)
    plan = after_the_callers_own_solve(lambda: islandplan.solve(package, set=dear))
    assert plan.summary["marginal_costs"]["min_renewable_share"] > 0


def test_what_the_solver_refuses_is_an_error():
    with pytest.raises(SolverFailed, match="refuses the model"):
        Solver(at_least_one(1e30))
    with pytest.raises(SolverFailed, match="refuses a bound"):
        Solver(at_least_one()).set_bounds(np.array([np.inf]), np.array([np.inf]))
    with pytest.raises(SolverFailed):
        Answer("failed").decided()


def test_an_error_in_a_long_search_is_not_the_time_limit(monkeypatch):
    def broken(*_):
        raise MemoryError

    monkeypatch.setattr(Solver, "solve", broken)
    with pytest.raises(MemoryError):
        Solver(at_least_one()).search(Clock(Options()), lambda at: False)
