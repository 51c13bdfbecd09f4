"""Solvers that are Python packages: their status and bound, from their own interface."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from islandplan.optimise.backends.others.exchange import Limits, Report


def scip(model: Path, limits: Limits) -> Report:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.readProblem(str(model))
    solver.setParams({"limits/time": limits.seconds_left, "limits/gap": limits.gap})
    solver.optimize()
    columns = solver.getVars() if solver.getNSols() else []
    values = {column.name: solver.getVal(column) for column in columns}
    return scip_report(solver.getStatus(), values, solver.getDualbound())


def scip_report(status: str, values: Mapping[str, float], bound: float) -> Report:
    if status in ("infeasible", "inforunbd"):
        return Report("infeasible")
    return Report("optimal" if status in ("optimal", "gaplimit") else "stopped", values, bound)


def gurobi(model: Path, limits: Limits) -> Report:
    import gurobipy

    codes, solver = gurobipy.GRB, gurobipy.read(str(model))
    solver.Params.TimeLimit = limits.seconds_left
    solver.Params.MIPGap = limits.gap
    solver.Params.Threads = limits.threads
    solver.optimize()
    if solver.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD):
        return Report("infeasible")
    if not solver.SolCount:
        return Report("stopped")
    values = {column.VarName: column.X for column in solver.getVars()}
    if solver.Status == codes.OPTIMAL:
        return Report("optimal", values, solver.ObjBound if solver.IsMIP else solver.ObjVal)
    return Report("stopped", values, solver.ObjBound if solver.IsMIP else -math.inf)


def cplex(model: Path, limits: Limits) -> Report:
    from cplex import Cplex

    solver = Cplex(str(model))
    solver.parameters.timelimit.set(limits.seconds_left)
    solver.parameters.mip.tolerances.mipgap.set(limits.gap)
    solver.parameters.threads.set(limits.threads)
    solver.solve()
    found, codes = solver.solution, solver.solution.status
    status, is_milp = found.get_status(), solver.get_problem_type() != solver.problem_type.LP
    if status in (
        codes.infeasible,
        codes.infeasible_or_unbounded,
        codes.MIP_infeasible,
        codes.MIP_infeasible_or_unbounded,
    ):
        return Report("infeasible")
    if not found.is_primal_feasible():
        return Report("stopped")
    values = dict(zip(solver.variables.get_names(), found.get_values(), strict=True))
    if status == codes.optimal:  # of an LP
        return Report("optimal", values, found.get_objective_value())
    is_optimal = status in (codes.MIP_optimal, codes.optimal_tolerance)
    bound = found.MIP.get_best_objective() if is_milp else -math.inf
    return Report("optimal" if is_optimal else "stopped", values, bound)


def xpress(model: Path, limits: Limits) -> Report:
    from xpress import SolStatus, problem

    solver = problem()
    solver.readProb(str(model))
    solver.setControl(
        {"timelimit": limits.seconds_left, "miprelstop": limits.gap, "threads": limits.threads}
    )
    _, status = solver.optimize()
    if status == SolStatus.INFEASIBLE:
        return Report("infeasible")
    if status not in (SolStatus.OPTIMAL, SolStatus.FEASIBLE):
        return Report("stopped")
    names = [column.name.strip() for column in solver.getVariable()]
    values, facts = dict(zip(names, solver.getSolution(), strict=True)), solver.attributes
    if status == SolStatus.OPTIMAL:
        return Report("optimal", values, facts.bestbound if facts.originalmipents else facts.objval)
    return Report("stopped", values, facts.bestbound if facts.originalmipents else -math.inf)
