"""Solvers that are programs: their status and bound, from their own log and solution file."""

from __future__ import annotations

import math
import re
import signal
import subprocess
from pathlib import Path

from islandplan.optimise.backends.others.exchange import Limits, Report
from islandplan.optimise.backends.others.libraries import scip_report

_NUMBER = r"([-+]?\d[\d.]*(?:e[-+]?\d+)?)"
_CBC_ROUNDING = 0.0005  # it prints the bound of a stopped search with three decimals


def cbc(path: str, model: Path, limits: Limits) -> Report:
    solution = model.with_suffix(".sol")
    options = ["-timeMode", "elapsed", "-sec", limits.seconds_left, "-ratio", limits.gap]
    options += ["-threads", limits.threads] if limits.threads > 1 else []
    return read_cbc(*_run(solution, path, model, *options, "-solve", "-solution", solution))


def read_cbc(log: str, solution: list[str]) -> Report:
    verdict = solution[0]
    if verdict.startswith(("Infeasible", "Integer infeasible")):
        return Report("infeasible")
    if "no integer solution" in verdict:
        return Report("stopped")
    columns = (line.removeprefix("**").split() for line in solution[1:])
    values = {name: float(value) for _, name, value, _ in columns}
    if not verdict.startswith("Optimal"):
        return Report("stopped", values, _last("^Lower bound:", log) - _CBC_ROUNDING)
    # After a restart CBC says plain "Optimal" even if it left at the gap. Only this line tells.
    gaps = [float(gap) for gap in re.findall(f"Exiting as integer gap of {_NUMBER}", log)]
    if "within gap" in verdict and not gaps:
        return Report("optimal", values, _last("^Lower bound:", log) - _CBC_ROUNDING)
    return Report("optimal", values, _last("objective value", verdict) - max([0.0, *gaps]))


def glpk(path: str, model: Path, limits: Limits) -> Report:
    solution = model.with_suffix(".sol")
    options = ["--tmlim", math.ceil(limits.seconds_left), "--mipgap", limits.gap]
    return read_glpk(*_run(solution, path, "--freemps", model, *options, "--write", solution))


def read_glpk(log: str, solution: list[str]) -> Report:
    if re.search("HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Report("infeasible")
    lines = [line.split() for line in solution]
    _, kind, _, _, *states, objective = next(line for line in lines if line[0] == "s")
    if states[0] not in ("o", "f"):  # optimal, feasible
        return Report("stopped")
    # It numbers the columns from 1, and PuLP has named them in the same order from 0.
    at = 2 if kind == "mip" else 3
    values = {f"X{int(line[1]) - 1:07d}": float(line[at]) for line in lines if line[0] == "j"}
    if states in (["o"], ["f", "f"]):  # an LP is optimal when primal and dual feasible
        return Report("optimal", values, float(objective))
    is_within_gap = "GAP TOLERANCE REACHED" in log
    return Report("optimal" if is_within_gap else "stopped", values, _last(r"^\+.* >=", log))


def scip(path: str, model: Path, limits: Limits) -> Report:
    solution = model.with_suffix(".sol")
    commands = (
        f'read "{model}" set limits time {limits.seconds_left} set limits gap {limits.gap} '
        f'optimize write solution "{solution}" quit'
    )
    log, lines = _run(solution, path, "-c", commands)
    values = {name: float(value) for name, value, *_ in map(str.split, lines[2:])}
    status = lines[0].removeprefix("solution status: ").split()[0]
    return scip_report(status.replace("gap", "gaplimit"), values, _last("^Dual Bound *:", log))


def _run(solution: Path, *words: object) -> tuple[str, list[str]]:
    """Returns the log, and the lines of the solution."""
    signal.signal(signal.SIGINT, lambda *_: None)  # the solver hears it too, and will answer
    log = subprocess.run(
        [str(word) for word in words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    if log.returncode or not solution.exists():
        last_line = "".join(log.stdout.strip().splitlines()[-1:])
        raise RuntimeError(f"it ended with code {log.returncode} and no solution. {last_line}")
    return log.stdout, solution.read_text().splitlines()


def _last(label: str, text: str) -> float:
    """The number after this label, or no bound."""
    found = re.findall(f"{label} *{_NUMBER}", text, re.MULTILINE)
    return float(found[-1]) if found else -math.inf
