"""The process that finds the solver, hands it the model, and writes down what it says."""

from __future__ import annotations

import inspect
import math
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from islandplan.model.program import Program
from islandplan.model.unrolling import unrolled
from islandplan.optimise.backends.others import executables, libraries
from islandplan.optimise.backends.others.exchange import ANSWER, QUESTION, Limits, Report
from islandplan.optimise.backends.problem import Answer
from islandplan.system.errors import WrongUsage

_ALIASES = {"CBC": ("PULP_CBC_CMD", "COIN_CMD")}
_PULP_INFEASIBLE = -1
# PuLP passes on neither the bound nor why a solver ended, so these are asked directly.
_EXECUTABLES: dict[str, Callable[[str, Path, Limits], Report]] = {
    "PULP_CBC_CMD": executables.cbc,
    "COIN_CMD": executables.cbc,
    "GLPK_CMD": executables.glpk,
    "SCIP_CMD": executables.scip,
}
_LIBRARIES: dict[str, Callable[[Path, Limits], Report]] = {
    "SCIP_PY": libraries.scip,
    "GUROBI": libraries.gurobi,
    "CPLEX_PY": libraries.cplex,
    "XPRESS_PY": libraries.xpress,
}


def work(folder: Path) -> None:
    wanted, program, limits = pickle.loads((folder / QUESTION).read_bytes())
    answer: Answer | WrongUsage | str
    try:
        answer = _solve(_installed(wanted), program, limits, folder)
    except WrongUsage as refusal:
        answer = refusal
    except Exception as failure:  # as text: a solver's own errors may not survive pickling
        answer = " ".join(str(failure).split()) or type(failure).__name__
    draft = folder / "draft"
    draft.write_bytes(pickle.dumps(answer))
    draft.replace(folder / ANSWER)


def _installed(wanted: str) -> Any:
    known, stem = {name.upper(): name for name in pulp.listSolvers()}, wanted.upper()
    for candidate in (f"{stem}_PY", stem, *_ALIASES.get(stem, ()), f"{stem}_CMD"):
        if candidate in known and (solver := pulp.getSolver(known[candidate])).available():
            return solver
    installed = ", ".join(pulp.listSolvers(onlyAvailable=True))
    raise WrongUsage(
        f"--solver {wanted}: PuLP does not find it. It finds {installed}. Install the "
        "solver and put it on the PATH, or leave --solver out."
    )


def _solve(solver: Any, program: Program, limits: Limits, folder: Path) -> Answer:
    problem, variables = unrolled(program, in_own_units=False)
    names, model = [variable.name for variable in variables], folder / "model.mps"
    if solver.name in _EXECUTABLES:
        names = _write(problem, names, model)
        report = _EXECUTABLES[solver.name](solver.path, model, limits)
    elif solver.name in _LIBRARIES:
        names = _write(problem, names, model)
        report = _LIBRARIES[solver.name](model, limits)
    else:
        report = _through_pulp(type(solver), problem, limits)
    x = np.array([report.values.get(name, 0.0) for name in names]) if report.values else None
    return Answer(report.status, x, bound=report.bound)


def _write(problem: Any, names: list[str], model: Path) -> list[str]:
    """Returns what the file calls each of these columns."""
    written = problem.writeMPS(str(model), rename=True)
    is_pulp_3 = isinstance(written[1], dict)
    renamed = written[1] if is_pulp_3 else dict(zip(written[3], written[0], strict=True))
    return [renamed.get(name, "") for name in names]


def _through_pulp(interface: Any, problem: Any, limits: Limits) -> Report:
    """A plan and no bound: some of PuLP's interfaces say "optimal" of any plan."""
    wishes = {
        "timeLimit": math.ceil(limits.seconds_left),
        "gapRel": limits.gap,
        "threads": limits.threads,
    }
    takes = inspect.signature(interface).parameters
    outcome = problem.solve(interface(**{key: wishes[key] for key in wishes.keys() & takes.keys()}))
    if getattr(outcome, "status", outcome) == _PULP_INFEASIBLE:  # PuLP 4, or 3
        return Report("infeasible")
    return Report("stopped", {each.name: each.varValue or 0.0 for each in problem.variables()})


if __name__ == "__main__":
    work(Path(sys.argv[1]))
