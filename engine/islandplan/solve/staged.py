"""A long horizon in stages: relax, commit, polish and prove."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.build import Model, build
from islandplan.model.merging import merged
from islandplan.model.program import Indices, Mask
from islandplan.solve.benders import Benders, Impossible, Mix
from islandplan.solve.clock import Clock, OutOfTime
from islandplan.solve.diagnosis import broken_rules
from islandplan.solve.dp.fit import obstacles, refusals
from islandplan.solve.problem import excess
from islandplan.solve.sample import budget_prices, first_guess
from islandplan.solve.solution import Solution, overlaps, refuse_unbounded
from islandplan.solve.split import Split
from islandplan.solve.whole import NoSolution
from islandplan.solve.windows import Rolling
from islandplan.system.errors import InvalidInput, NoPlan
from islandplan.system.horizon import Series
from islandplan.system.plan import Options, Sizes, relative_gap

_RELAX_TOLERANCE, _LP_TOLERANCE, _POLISH_TOLERANCE = 3e-4, 1e-4, 1e-4
_RELAX_ROUNDS, _POLISH_ROUNDS = 120, 12
_PASSES, _WORTH_A_PASS = 8, 5e-4
_FEASIBLE = 5e-7


@dataclass(frozen=True, eq=False)
class Candidate:
    x: Series
    duals: Series
    value: float
    is_valid: bool


def solve_in_stages(
    model: Model, options: Options, clock: Clock, start_sizes: Sizes | None
) -> Solution:
    if options.method == "dp" and (refused := refusals(model)):
        raise InvalidInput(
            "\n  ".join(
                ["--method dp cannot honour these. Remove them, or use --method auto.", *refused]
            )
        )
    try:
        return _Stages(model, options, clock).solve(start_sizes)
    except Impossible:
        raise NoSolution from None


class _Stages:
    def __init__(self, model: Model, options: Options, clock: Clock) -> None:
        self._model, self._options, self._clock = model, options, clock
        self._bound = -math.inf  # in the solver's units of `model`
        self._best: Candidate | None = None
        self._polishing: Split | None = None
        self._ways: list[str] = []
        self._notes: tuple[str, ...] = ()

    def solve(self, start_sizes: Sizes | None) -> Solution:
        model, program, clock = self._model, self._model.program, self._clock
        is_lp = not program.switches.any()
        fleet = model.system if is_lp else merged(model.system)
        relaxed = model if fleet is model.system else build(replace(model.question, system=fleet))
        benders, mix = self._relax(relaxed, start_sizes, is_lp)
        if is_lp:
            self._best = self._settled(benders, mix)
        else:
            x, duals = benders.settle(mix)
            refuse_unbounded(relaxed, x)
            guide = program.copied_from(relaxed.program, x)
            self._commit_and_polish(guide, budget_prices(model, relaxed, duals))
        best = self._best
        assert best
        if not best.is_valid:
            return self._without_a_plan(best, start_sizes)
        if not is_lp and self._options.method == "auto" and self._gap() > self._options.gap:
            from islandplan.solve.proof import prove

            self._polishing, exchange = (
                None,
                relaxed.program.objective_scale / program.objective_scale,
            )
            wanted = best.value - abs(best.value) * self._options.gap * 0.999
            proved = prove(
                model.system,
                benders,
                wanted / exchange,
                clock,
                lambda bound: clock.tell("prove", best.value, max(self._bound, bound * exchange)),
            )
            self._bound = max(self._bound, proved * exchange)
        method = ", ".join(dict.fromkeys(["cutting planes", *self._ways]))
        return Solution(
            model, best.x, best.duals, self._bound * program.objective_scale, method, self._notes
        )

    def _relax(self, relaxed: Model, start_sizes: Sizes | None, is_lp: bool) -> tuple[Benders, Mix]:
        clock, program = self._clock, relaxed.program
        exchange = program.objective_scale / self._model.program.objective_scale
        clock.tell("relax")
        x, prices = first_guess(relaxed, start_sizes, clock.seconds_left / 4)
        clock.check()
        benders = Benders(
            Split(program, np.zeros(len(x), dtype=bool), is_lp, clock), x, prices, clock
        )
        tolerance = _LP_TOLERANCE if is_lp else _RELAX_TOLERANCE
        tolerance = min(tolerance, max(self._options.gap / 2, 1e-7)) if is_lp else tolerance
        mix = benders.minimise(
            tolerance,
            _RELAX_ROUNDS,
            0.05 if start_sizes else 0.15,
            lambda bound: clock.tell("relax", None, bound * exchange),
        )
        if mix.is_feasible:
            mix = benders.with_whole_sizes(mix, tolerance, _RELAX_ROUNDS)
        if not mix.is_feasible:
            clock.check()
            raise NoSolution
        self._bound = benders.bound * exchange
        return benders, mix

    def _commit_and_polish(self, guide: Series, prices: Series) -> None:
        clock, program = self._clock, self._model.program
        for done in range(_PASSES):
            before = self._best
            try:
                self._tell("commit")
                x = self._commit(guide, program.priced(self._signed(prices)))
                self._tell("polish")
                found = self._polish(x, prices)
            except OutOfTime:
                if before is None:
                    raise
                return
            if before is None or (not found.is_valid, found.value) < (
                not before.is_valid,
                before.value,
            ):
                self._best = found
            gained = (
                math.inf if before is None or not before.is_valid else before.value - found.value
            )
            is_slow = "rolling windows" in self._ways
            if found.is_valid and (
                gained < _WORTH_A_PASS * abs(found.value) or self._gap() < _WORTH_A_PASS
            ):
                return
            if (is_slow and (found.is_valid or done)) or clock.is_up(0.7):
                return
            guide, asked = found.x, np.abs(found.duals[program.budget_rows])
            prices = (prices + np.clip(asked, prices / 3, 3 * prices + 0.2)) / 2

    def _commit(self, guide: Series, costs: Series) -> Series:
        model, program = self._model, self._model.program
        decided = np.zeros(len(guide), dtype=bool)
        has_failed = (
            self._best is not None and not self._best.is_valid and not len(program.budget_rows)
        )
        has_work = bool(model.units) or any(
            s.min_charge_share or s.min_discharge_share for s in model.system.storage
        )
        if self._options.method == "dp" or (has_work and not obstacles(model) and not has_failed):
            from islandplan.solve.dp.commit import NoPath, commit

            try:
                commitment = commit(model, guide, costs, self._options, self._clock)
            except NoPath:
                if self._options.method == "dp":
                    raise NoSolution from None
            else:
                self._ways.append("dynamic programming")
                guide, decided, self._exact_value = (
                    commitment.x,
                    commitment.decided,
                    commitment.exact_value,
                )
                if self._options.method == "dp":
                    self._notes = tuple(
                        f"The DP is not exact: {why}." for why in dict.fromkeys(commitment.pruned)
                    )
        if not (program.switches & ~decided).any():
            return guide
        self._ways.append("rolling windows")
        free = program.layout.mask("each_step") & ~decided & ~self._following(decided)
        return Rolling(program, guide, free, costs, self._clock).commit()

    def _following(self, decided: Mask) -> Mask:
        layout = self._model.program.layout
        follows = np.zeros(len(decided), dtype=bool)
        for column in layout.step_columns:
            if column.follows:
                follows[layout.at(column)] = decided[layout.at((column.label[0], "on"))]
        return follows

    def _polish(self, x: Series, prices: Series) -> Candidate:
        program = self._model.program
        held = program.integer | program.layout.mask("follows")
        self._polishing = self._polishing or Split(program, held, True, self._clock)
        try:
            benders = Benders(self._polishing, x, prices, self._clock)
        except Impossible:
            return Candidate(x, np.zeros(len(program.row_low)), math.inf, False)
        found = self._settled(benders, benders.minimise(_POLISH_TOLERANCE, _POLISH_ROUNDS, 0.02))
        exact, self._exact_value = self._exact_value, None
        is_fixed = not program.layout.single_columns and not len(program.budget_rows)
        if (
            exact is not None
            and is_fixed
            and found.is_valid
            and math.isclose(exact, found.value, rel_tol=1e-7)
        ):
            self._bound = found.value
        return found

    _exact_value: float | None = None

    def _settled(self, benders: Benders, mix: Mix) -> Candidate:
        model, program = self._model, self._model.program
        x, duals = benders.settle(mix, self._pairs())
        beyond = np.abs(excess(program, x))
        beyond[program.budget_rows] /= program.layout.steps / 100
        is_valid = beyond.max(initial=0.0) <= _FEASIBLE and not overlaps(model, x)
        return Candidate(x, duals, program.value(x), bool(is_valid))

    def _pairs(self) -> Indices:
        layout = self._model.program.layout
        places = np.arange(layout.column_count)
        pairs = [[places[layout.at(flow)] for flow in pair] for pair in self._model.unswitched]
        return np.concatenate([np.zeros((2, 0), dtype=np.intp), *pairs], axis=1)

    def _without_a_plan(self, nearest: Candidate, start_sizes: Sizes | None) -> Solution:
        model = self._model
        self._clock.check()
        if model.unswitched and overlaps(model, nearest.x):
            stricter = build(replace(model.question, one_way_switches=True))
            return solve_in_stages(stricter, self._options, self._clock, start_sizes)
        raise NoPlan(
            "\n  ".join(
                [
                    "No plan was found with whole units on or off, though none is ruled out. "
                    "Try --method milp on a slice (--from, --to). The nearest plan broke these rules:",
                    *broken_rules(model, nearest.x),
                ]
            )
        )

    def _signed(self, prices: Series) -> Series:
        program = self._model.program
        return np.where(np.isfinite(program.row_low[program.budget_rows]), -prices, prices)

    def _gap(self) -> float:
        assert self._best
        return relative_gap(self._best.value, self._bound) or 0.0

    def _tell(self, stage: str) -> None:
        best = self._best.value if self._best and self._best.is_valid else None
        self._clock.tell(stage, best, self._bound)
