"""The ways in which a run can fail, each with its exit code."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input. The message gives the value found and what to do."""

    severity: Literal["error", "warning"]
    file: str | None
    row: int | None  # as the user's editor numbers it
    column: str | None
    message: str

    def __str__(self) -> str:
        row = f"row {self.row}" if self.row else None
        place = ", ".join(part for part in (self.file, row, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


class IslandplanError(Exception):
    """A failure whose message is written for the planner."""

    exit_code = 1


class InvalidInput(IslandplanError):
    def __init__(self, problems: str | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = [Problem("error", None, None, None, problems)]
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


class WrongUsage(IslandplanError):
    exit_code = 2


class Infeasible(IslandplanError):
    exit_code = 3

    def __init__(self, message: str = "", reachable: Mapping[str, float] | None = None) -> None:
        super().__init__(message)
        self.reachable = reachable or {}  # the best value of each target that is out of reach
        self.is_explained = reachable is not None  # time may end the search for the reason


class NoPlan(IslandplanError):
    exit_code = 4


class SolverFailed(NoPlan):
    """A solver met an error, which says nothing of whether a plan exists."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "The solver failed on this model, which points to numbers of very different size. "
            "Check the units of the largest and smallest costs and capacities."
        )


class SimulationStopped(NoPlan):
    """The time limit or Ctrl-C ended a simulation. The first `steps` of `dispatch` are done."""

    def __init__(self, steps: int, dispatch: Mapping[str, Any]) -> None:
        super().__init__("The simulation did not end in time. Raise --time-limit.")
        self.steps, self.dispatch = steps, dispatch


class AuditFailed(IslandplanError):
    exit_code = 5


class Interrupted(IslandplanError):
    """Ctrl-C came before any plan."""

    exit_code = 130
