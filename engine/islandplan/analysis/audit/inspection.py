"""The comparisons that every check is made of, and the sentences for those that fail."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from islandplan.analysis.operation import Operation
from islandplan.system.horizon import HOURS_PER_YEAR, Series


@dataclass(frozen=True)
class Violation:
    subject: str  # the component or setting
    rule: str  # what is wrong with it
    detail: str = ""  # by how much, and when

    def __str__(self) -> str:
        return f"{self.subject}: {' '.join(filter(None, (self.rule, self.detail)))}."


@dataclass
class Inspection:
    operation: Operation
    violations: list[Violation] = field(default_factory=list)

    @property
    def tolerance_kwh(self) -> float:
        return self.operation.tolerance_kw * max(1.0, self.operation.system.horizon.step_h)

    @property
    def tolerance_kwh_per_year(self) -> float:
        """A tenth of a step's tolerance, all year: rounding does not all fall one way."""
        return self.operation.tolerance_kw * HOURS_PER_YEAR / 10

    def fail(self, subject: str, rule: str, detail: str = "") -> None:
        self.violations.append(Violation(subject, rule, detail))

    def limit(
        self,
        subject: str,
        rule: str,
        excess: ArrayLike,
        unit: str = "kW",
        tolerance: float | None = None,
    ) -> None:
        """Fail where `excess`, one number or one for each step, is above zero."""
        if tolerance is None:
            tolerance = self.tolerance_kwh if unit == "kWh" else self.operation.tolerance_kw
        amounts = np.asarray(excess, dtype=float)
        broken = np.count_nonzero(~(amounts <= tolerance))
        if not broken:
            return
        detail = f"by {amounts.max():,.6g} {unit}".rstrip()
        if amounts.ndim:
            detail += f" at {self.operation.system.horizon.times[int(amounts.argmax())]}"
        if broken > 1:
            detail += f", the worst of {broken:,} steps"
        self.fail(subject, rule, detail)

    def each_year(
        self, subject: str, rule: str, excess: Series, unit: str, tolerance: float
    ) -> None:
        """As `limit`, for one number in each year of the project's life."""
        worst = int(np.argmax(excess))
        if excess.min() < excess.max():
            rule = f"{rule} in {self.operation.system.start_year + worst}"
        self.limit(subject, rule, excess[worst], unit, tolerance)

    def never(self, subject: str, rule: str, in_steps: NDArray[np.bool_]) -> None:
        if count := np.count_nonzero(in_steps):
            first = self.operation.system.horizon.times[int(in_steps.argmax())]
            others = f", the first of {count:,} steps" if count > 1 else ""
            self.fail(subject, rule, f"at {first}{others}")

    def one_way(self, subject: str, rule: str, inward_kw: Series, outward_kw: Series) -> None:
        self.limit(subject, rule, np.minimum(inward_kw, outward_kw))
