"""What is known so far in a staged solve. Each stage adds to it, and none makes it worse."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

from islandplan.model.build import Model
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.clock import Clock
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.relaxation import Relaxation
from islandplan.system.plan import OPTIMAL_GAP, Options, relative_gap


@dataclass(eq=False)
class Known:
    """Costs and bounds are in the program's units."""

    model: Model
    options: Options
    clock: Clock
    guide: PrimalDual = field(init=False)  # for the next stage
    relaxed: PrimalDual = field(init=False)
    best: Candidate | None = None  # a plan or, until there is one, the nearest thing to it
    bound: float = -math.inf
    rounds: int = 0
    holds_ramps: bool = False  # in the next round
    has_closed_flows: bool = False  # so that a store or line runs one way, by no proved choice
    promise: float = math.inf  # the share of the cost that another round may save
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

    @property
    def lacks_prices(self) -> bool:
        """Of its buses or targets, which only an LP over all steps gives."""
        targets = any(row.target for row in self.model.program.layout.linking_rows)
        is_asked = targets or len(self.model.system.buses) > 1
        return bool(is_asked and self.plan and self.plan.duals is None)

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.model, self.clock)

    def offer(self, found: Candidate, way: str) -> None:
        self.ways.append(way)
        if found.beats(self.best):
            self.best = found
            self.clock.owes_a_plan &= not found.is_valid

    def raise_bound(self, bound: float, stage: str) -> None:
        self.bound = max(self.bound, bound)
        self.tell(stage)

    def tell(self, stage: str) -> None:
        best = self.plan.value if self.plan else None
        # A bound from duals that were cut short may be valid and yet say nothing.
        says_something = best is None or self.bound >= best - abs(best) / 2
        self.clock.tell(stage, best, self.bound if says_something else None)
