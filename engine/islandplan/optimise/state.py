"""The state of a search: its incumbent and its dual bound. No phase makes either worse."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from islandplan.model.build import Model
from islandplan.optimise.clock import Clock
from islandplan.optimise.primal import PrimalSolution
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.prove.branching import Proof
from islandplan.optimise.relax.cuts import Cuts
from islandplan.optimise.relax.relaxation import Relaxation
from islandplan.optimise.tuning import Tuning
from islandplan.system.plan import OPTIMAL_GAP, Options, relative_gap


@dataclass(eq=False)
class SearchState:
    """Costs and bounds are in the program's units."""

    model: Model
    options: Options
    clock: Clock
    is_whole_life: bool = True  # or else of its distinct years, whose costs are not shown
    point: PrimalDual = field(init=False)  # for the next phase
    relaxed: PrimalDual = field(init=False)
    best: PrimalSolution | None = None  # a plan or, until there is one, the nearest thing to it
    bound: float = -math.inf
    rounds: int = 0
    holds_ramps: bool = False  # in the next round
    has_closed_flows: bool = False  # so that a store or line runs one way, by no proved choice
    promise: float = math.inf  # the share of the cost that another round may save
    whole_choices: Iterator[PrimalDual] | None = None  # the search for whole sizes, once begun
    proof: Proof | None = None  # likewise
    ways: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def incumbent(self) -> PrimalSolution | None:
        return self.best if self.best and self.best.is_valid else None

    @property
    def gap(self) -> float:
        if not (self.incumbent and math.isfinite(self.bound)):
            return math.inf
        return relative_gap(self.incumbent.value, self.bound) or 0.0

    @property
    def is_proved(self) -> bool:
        return self.gap <= max(self.options.gap, OPTIMAL_GAP)

    @property
    def wanted_bound(self) -> float:
        assert self.incumbent
        return self.incumbent.value - abs(self.incumbent.value) * self.options.gap * 0.9999

    @property
    def lacks_prices(self) -> bool:
        """Of its buses or targets, which only an LP over all steps gives."""
        targets = any(row.target for row in self.model.program.layout.linking_rows)
        is_asked = targets or len(self.model.system.buses) > 1
        return bool(is_asked and self.incumbent and self.incumbent.duals is None)

    @property
    def tuning(self) -> Tuning:
        return self.clock.tuning

    @cached_property
    def cuts(self) -> Cuts:
        return Cuts(self.model.program)

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.model, self.cuts, self.clock)

    def offer(self, found: PrimalSolution, way: str) -> None:
        self.ways.append(way)
        if found.beats(self.best):
            self.best = found
            self.clock.owes_a_plan &= not (found.is_valid and self.is_whole_life)

    def raise_bound(self, bound: float, phase: str) -> None:
        self.bound = max(self.bound, bound)
        self.tell(phase)

    def tell(self, phase: str) -> None:
        best = self.incumbent.value if self.incumbent else None
        # A bound from duals that were cut short may be valid and yet say nothing.
        says_something = best is None or self.bound >= best - abs(best) / 2
        self.clock.tell(phase, *(best, self.bound if says_something else None) * self.is_whole_life)
