"""Any other solver that PuLP finds, under PuLP 3 and 4."""

from __future__ import annotations

import math
import threading
import warnings
from typing import Any

import numpy as np
import pulp

from islandplan.model.program import Program
from islandplan.model.unrolling import unrolled
from islandplan.optimise.backends.problem import Answer, excess
from islandplan.optimise.clock import Clock
from islandplan.system.errors import NoPlan, WrongUsage
from islandplan.system.plan import Options

_ALIASES = {"CBC": ("PULP_CBC_CMD", "COIN_CMD")}
_GRACE_S = 10.0
_PULP_3_STATUS = {1: "Optimal", -1: "Infeasible"}


def solve_externally(program: Program, options: Options, clock: Clock) -> Answer:
    # Solvers divide their gap by the cost or by the bound; this one is safe under either.
    gap = 0.99 * options.gap / (1 + options.gap) if program.integer.any() else 0.0
    name = _installed(options.solver)
    problem, variables = unrolled(program, in_own_units=False)
    clock.check()
    limit_s, began = max(1.0, clock.seconds_left), clock.seconds
    outcome: list[Any] = []

    def run() -> None:
        try:
            solver = pulp.getSolver(
                name, msg=False, timeLimit=limit_s, gapRel=gap, threads=clock.threads
            )
            outcome.append(problem.solve(solver))
        except Exception as failure:
            outcome.append(failure)

    running = threading.Thread(target=run, daemon=True)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        running.start()
        while (
            running.is_alive()
            and not clock.stop.is_set()
            and clock.seconds < began + limit_s + _GRACE_S
        ):
            running.join(0.05)
    # Some interfaces say "optimal" at the time limit, and all fill in values whatever the status.
    ended_by_itself = clock.seconds - began < 0.9 * limit_s and not clock.stop.is_set()
    clock.cut_short |= not ended_by_itself
    if not outcome or (isinstance(outcome[0], Exception) and not ended_by_itself):
        return Answer("stopped")
    if isinstance(outcome[0], Exception):
        raise NoPlan(f"The solver {name} failed: {outcome[0]}. Try again without --solver.")
    status = (
        outcome[0].status.name if hasattr(outcome[0], "status") else _PULP_3_STATUS.get(outcome[0])
    )
    if status == "Infeasible" and ended_by_itself:
        return Answer("infeasible")
    x = np.clip([variable.varValue or 0.0 for variable in variables], program.low, program.high)
    x = np.where(program.integer, x.round(), x)
    if np.abs(excess(program, x)).max(initial=0.0) > 1e-3:
        return Answer("failed" if ended_by_itself else "stopped")
    value = program.value(x)
    if not (ended_by_itself and status in ("Optimal", "GapLimit")):
        return Answer("stopped", x, value, -math.inf)
    return Answer("optimal", x, value, value - abs(value) * gap / (1 - gap))


def _installed(wanted: str) -> str:
    with warnings.catch_warnings(action="ignore"):
        installed = pulp.listSolvers(onlyAvailable=True)
    stem = wanted.upper()
    for candidate in (stem, *_ALIASES.get(stem, ()), f"{stem}_PY", f"{stem}_CMD"):
        for name in installed:
            if name.upper() == candidate:
                return str(name)
    raise WrongUsage(
        f"--solver {wanted}: PuLP does not find it. It finds {', '.join(installed)}. Install the "
        "solver and put it on the PATH, or leave --solver out."
    )
