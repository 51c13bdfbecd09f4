"""What goes to another solver and what comes back."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

QUESTION, ANSWER, OUTPUT = "question.pickle", "answer.pickle", "output.txt"
_LEAST_S = 1.0


@dataclass(frozen=True)
class Limits:
    gap: float
    threads: int
    deadline: float  # by `time.monotonic`, which all processes share

    @property
    def seconds_left(self) -> float:
        return max(_LEAST_S, self.deadline - time.monotonic())


@dataclass(frozen=True)
class Report:
    """What a solver says. "optimal" means within the gap that it was given."""

    status: Literal["optimal", "infeasible", "stopped"]
    values: Mapping[str, float] = field(default_factory=dict)  # a column left out is zero
    bound: float = -math.inf  # a column carries the objective's constant, so this includes it
