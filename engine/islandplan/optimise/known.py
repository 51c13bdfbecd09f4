"""What is known so far in a staged solve. Each stage adds to it, and none makes it worse."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

from islandplan.model.build import Model
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.clock import Clock
from islandplan.optimise.guide import Guide
from islandplan.optimise.polishing import Polisher
from islandplan.optimise.relax.benders import Tolerance
from islandplan.optimise.relax.relaxation import Relaxation
from islandplan.system.plan import OPTIMAL_GAP, Options, relative_gap

_LAST_TOLERANCE = 2e-3


@dataclass(eq=False)
class Known:
    """Costs and bounds are in the program's units."""

    model: Model
    options: Options
    clock: Clock
    guide: Guide  # for the next stage
    is_near: bool  # whether that began at the sizes of a similar plan
    best: Candidate | None = None  # a plan or, until there is one, the nearest thing to it
    bound: float = -math.inf
    relaxation: Relaxation | None = None
    relaxed: Guide | None = None
    passes: int = 0
    ways: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def plan(self) -> Candidate | None:
        return self.best if self.best and self.best.is_valid else None

    @property
    def gap(self) -> float:
        if not (self.plan and math.isfinite(self.bound)):
            return math.inf
        return relative_gap(self.plan.value, self.bound) or 0.0

    @property
    def is_proved(self) -> bool:
        return self.gap <= max(self.options.gap, OPTIMAL_GAP)

    @property
    def wanted_bound(self) -> float:
        assert self.plan
        return self.plan.value - abs(self.plan.value) * self.options.gap * 0.9999

    @cached_property
    def polisher(self) -> Polisher:
        return Polisher(self.model, self.clock)

    def offer(self, found: Candidate, way: str) -> None:
        self.ways.append(way)
        if found.beats(self.best):
            self.best, self.clock.owes_a_plan = found, not found.is_valid

    def raise_bound(self, bound: float, stage: str) -> None:
        self.bound = max(self.bound, bound)
        self.tell(stage)

    def tell(self, stage: str) -> None:
        best = self.plan.value if self.plan else None
        # The first cuts leave the master free to go far below any real cost.
        reference = self.model.program.value(self.guide.x) if best is None else best
        says_something = self.bound >= reference - abs(reference) / 2
        self.clock.tell(stage, best, self.bound if says_something else None)

    def tolerance(self, first: float, last: float = _LAST_TOLERANCE) -> Tolerance:
        # Self-sufficiency is a share of all demand, which is about 1 a step.
        is_share = self.model.system.settings.objective == "self_sufficiency"
        is_share &= self.model.question.objective_held_at is None
        return Tolerance(first, last, self.model.program.layout.steps * (0.5 if is_share else 1e-3))
