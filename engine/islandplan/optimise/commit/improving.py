"""Commit and polish, again and again while that pays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Label
from islandplan.model.program import Mask
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.commit.polishing import Candidate, Polisher
from islandplan.optimise.commit.rolling import Rolling
from islandplan.optimise.dp.fit import can_guide, obstacles
from islandplan.optimise.dp.reading import Effort
from islandplan.optimise.relax.benders import Tolerance
from islandplan.system.horizon import Series
from islandplan.system.plan import Options, relative_gap

_PASSES, _WINDOW_PASSES = 8, 2
# A pass gains a fraction of what the last one did, and of the gap. Dear passes must promise more.
_WORTH_A_PASS, _WORTH_A_DEAR_PASS, _DEAR_DP_WORK = 5e-4, 3e-3, 5e7
_WORTH_A_LONG_PASS, _LONG_COLUMNS = 5e-3, 1e6
_REFINING_DP_WORK, _REFINING_MARGINS = 3e8, (0.03, 0.1, 0.25)
_WIDE_GAP = 0.025  # beyond this, slower means are worth trying
BY_DP, BY_WINDOWS = "dynamic programming", "rolling windows"


class Improver:
    def __init__(
        self, model: Model, bound: float, tolerance: Tolerance, options: Options, clock: Clock
    ) -> None:
        self._model, self._options, self._clock = model, options, clock
        self._polisher = Polisher(model, tolerance, clock)
        self.bound, self.ways, self.notes = bound, list[str](), list[str]()
        self.best: Candidate | None = None
        self._dp_value, self._dp_is_exact, self._dp_is_blind = math.inf, False, False
        self._effort, self._prices, self._dp_work = Effort(), np.zeros(0), math.inf

    def improve(self, guide: Series, prices: Series, water: Mapping[Label, Series]) -> Candidate:
        self._effort, self._prices = Effort(water=water), prices
        model, is_auto = self._model, self._options.method == "auto"
        uses_dp = not is_auto or can_guide(model)
        try:
            if uses_dp:
                self._passes(guide, prices, by_dp=True, may_resize=is_auto)
            dp_fits = uses_dp and not self._dp_is_blind and math.isfinite(self._gap())
            if is_auto and not dp_fits and self._gap() > _WIDE_GAP:
                self._passes(guide, prices, by_dp=False)
        except OutOfTime:
            if not self.best:
                raise
        return self.best or Candidate(guide, np.zeros(0), math.inf, False)

    def refine(self) -> Candidate:
        """More passes on a finer grid, before the dearer work of proving."""
        assert self.best
        guide, water = self.best.x, self._effort.water
        is_cheap = self._dp_work <= _REFINING_DP_WORK and BY_WINDOWS not in self.ways
        with suppress(OutOfTime):
            for margin in _REFINING_MARGINS[0 if water else -1 :] if is_cheap else ():
                if self._gap() <= self._options.gap or self._clock.is_up(0.7):
                    break
                self._tell("commit")
                self._effort = replace(self._effort, fineness="fine", water_margin=margin)
                if (x := self._commit(guide, self._prices, True)[0]) is not None:
                    guide = self._polish(x, self._prices).x
        return self.best

    def _passes(
        self, guide: Series, prices: Series, *, by_dp: bool, may_resize: bool = False
    ) -> None:
        budgets, before = self._model.program.budget_rows, None
        for done in range(_PASSES):
            self._tell("commit")
            x, used_windows = self._commit(guide, prices, by_dp)
            if x is None:
                return
            found = self._polish(x, prices)
            if by_dp and obstacles(self._model) and self._gap() > _WIDE_GAP:
                # Lines or ramps bind if the plan costs more than the DP thought.
                program = self._model.program
                priced = float(program.priced(prices) @ found.x) + program.offset
                self._dp_is_blind = priced > self._dp_value + _WIDE_GAP / 2 * abs(self._dp_value)
                if self._dp_is_blind:
                    return
            if may_resize and (other := self._resized(found, prices)) is not None:
                may_resize, guide = False, other
                continue
            may_resize = False
            gained = before.value - found.value if before and before.is_valid else math.inf
            worth = self._worth_a_pass()
            is_settled = gained < worth * abs(found.value) or self._gap() < worth
            if used_windows:
                is_settled |= self._gap() < 4 * _WIDE_GAP or done + 1 >= _WINDOW_PASSES
            is_stuck = not found.is_valid and done >= (4 if len(budgets) else 1)
            if (found.is_valid and is_settled) or is_stuck or self._clock.is_up(0.7):
                return
            before, guide, asked = found, found.x, np.abs(found.duals[budgets])
            prices = (prices + np.clip(asked, prices / 3, 3 * prices + 0.2)) / 2

    def _resized(self, found: Candidate, prices: Series) -> Series | None:
        from islandplan.optimise.commit.resizing import resized

        has_candidates = any(unit.sizes[0].can_grow for unit in self._model.system.units)
        if self._gap() <= (_WORTH_A_PASS if has_candidates else _WIDE_GAP):
            return None
        self._tell("try other sizes")
        costs = self._model.program.priced(prices)
        return resized(self._model, found.x, costs, self._options, self._clock)

    def _commit(self, guide: Series, prices: Series, by_dp: bool) -> tuple[Series | None, bool]:
        program = self._model.program
        costs, decided = program.priced(prices), np.zeros(len(guide), dtype=bool)
        if by_dp:
            from islandplan.optimise.dp.commit import commit
            from islandplan.optimise.dp.search import NoPath

            try:
                commitment = commit(
                    self._model, guide, costs, self._options, self._clock, self._effort
                )
            except NoPath:
                return None, False
            self.ways.append(BY_DP)
            guide, decided, self._dp_work = commitment.x, commitment.decided, commitment.work
            self._dp_value, self._dp_is_exact = commitment.value, commitment.is_exact
            if self._options.method == "dp":
                self.notes = [f"The DP is not exact: {why}." for why in commitment.pruned]
        if not (program.switches & ~decided).any():
            return guide, False
        self.ways.append(BY_WINDOWS)
        free = program.layout.mask("each_step") & ~decided & ~self._following(decided)
        return Rolling(program, guide, free, costs, self._clock).commit(), True

    def _following(self, decided: Mask) -> Mask:
        layout, follows = self._model.program.layout, np.zeros(len(decided), dtype=bool)
        for column in layout.step_columns:
            if column.follows:
                follows[layout.at(column)] = decided[layout.at((column.label[0], "on"))]
        return follows

    def _polish(self, x: Series, prices: Series) -> Candidate:
        self._tell("polish")
        found, program = self._polisher.polish(x, prices), self._model.program
        if found.beats(self.best):
            self.best, self._prices = found, prices
        is_fixed = not (program.layout.single_columns or len(program.budget_rows))
        dp_saw_all = self._dp_is_exact and is_fixed and not obstacles(self._model)
        if (
            dp_saw_all
            and found.is_valid
            and math.isclose(self._dp_value, found.value, rel_tol=1e-7)
        ):
            self.bound = found.value
        return found

    def _worth_a_pass(self) -> float:
        if len(self._model.program.low) > _LONG_COLUMNS:
            return _WORTH_A_LONG_PASS
        return _WORTH_A_DEAR_PASS if self._dp_work > _DEAR_DP_WORK else _WORTH_A_PASS

    def _gap(self) -> float:
        if not (self.best and self.best.is_valid):
            return math.inf
        return relative_gap(self.best.value, self.bound) or 0.0

    def _tell(self, stage: str) -> None:
        self._clock.tell(
            stage, self.best.value if self.best and self.best.is_valid else None, self.bound
        )
