"""The stages that find a plan and better it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from islandplan.optimise.candidate import Candidate
from islandplan.optimise.commit import choosing
from islandplan.optimise.commit.dispatching import dispatched
from islandplan.optimise.commit.dp import Effort
from islandplan.optimise.commit.dp_method import EveryCombination
from islandplan.optimise.commit.mending import Mender
from islandplan.optimise.commit.passes import Pass
from islandplan.optimise.commit.resizing import resized
from islandplan.optimise.commit.step_costs import Leeway
from islandplan.optimise.guide import Guide
from islandplan.optimise.known import Known
from islandplan.optimise.relax.split import stretches
from islandplan.optimise.stepwise.frames import Part
from islandplan.optimise.stepwise.switches import Switch
from islandplan.optimise.stepwise.tables import INFEASIBLE, Choices
from islandplan.system.horizon import Series

BY_DP, BY_WINDOWS = "dynamic programming", "MILP windows"

_ROUGH = Effort(levels=16, paths=8)
_USUAL = Effort(levels=40, paths=24)
_FINE = Effort(levels=120, paths=100)
_EXACT = Effort(levels=200, paths=4096, margin=INFEASIBLE / 2)
_EXACT_CELLS = 2e8  # steps times combinations times paths: 10 s
_LEEWAYS = (Leeway(0.1, 1.0), Leeway(0.03, 1.0), Leeway(0.25, 1.0))
_PASS_CELLS = 600_000  # steps times combinations: 2 s
_COMBINATIONS = (32, 1024)  # the least and the most of a pass, however long the horizon
_ROUGH_COMBINATIONS = 64
_POLISH_TOLERANCE = 3e-4
_POLISH_ROUNDS = 12
_PASSES = 8
_WORTH_A_PASS = 1e-3  # the last one's gain; each gains about a third of the one before
_WORTH_RESIZING = 0.01  # of gap
_LOSS_WINDOWS = 40  # after each pass
WINDOW_STEPS = 16
_WINDOWS_AT_A_TIME = 16
_UNTIL = 0.7  # of the time limit: no further pass begins after it


def first_plan(known: Known) -> None:
    """A rough pass at the sizes of a few sample days, with the units in a priority list."""
    known.tell("first plan")
    x = _rough_pass(known).commit(known.guide, known.clock).x
    if not (found := _as_it_is(known, x, known.guide.prices)).is_valid:
        found = _polished(known, x, known.guide.prices, rounds=1)
    known.offer(found, BY_DP)
    if found.is_valid:
        known.guide = replace(known.guide, x=found.x)


def commit(known: Known) -> None:
    """The DP turns units on and off, and the LP then sets flows and sizes, while that pays."""
    before = math.inf
    for _ in range(_PASSES):
        found = _pass(known, _USUAL)
        gained = before - found.value if found.is_valid else math.inf
        is_settled = gained < _WORTH_A_PASS * abs(found.value) or known.gap < 3 * _WORTH_A_PASS
        if known.plan and (is_settled or known.clock.is_up(_UNTIL)):
            return
        before = min(before, found.value if found.is_valid else math.inf)


def try_other_sizes(known: Known) -> None:
    has_candidates = any(unit.sizes[0].can_grow for unit in known.model.system.units)
    if not known.plan or known.gap <= (_WORTH_A_PASS if has_candidates else _WORTH_RESIZING):
        return
    known.tell("try other sizes")
    if guide := resized(known.model, known.guide, _rough_pass(known), known.clock):
        known.guide = guide
        _pass(known, _USUAL)


def refine(known: Known) -> None:
    """Finer passes from the best plan, while they gain a fair part of what is missing."""
    for _ in range(_PASSES):
        if not known.plan or known.is_proved or known.clock.is_up(_UNTIL):
            return
        before, known.guide = known.gap, replace(known.guide, x=known.plan.x)
        _pass(known, _FINE)
        if before - known.gap < max(_WORTH_A_PASS / 5, (known.gap - known.options.gap) / 10):
            return


def improve_in_windows(known: Known) -> None:
    """Every window of the plan as a MILP, while the first few promise that this matters."""
    layout, mender = known.model.program.layout, Mender(known.model, known.clock)
    windows = stretches(layout.runs, WINDOW_STEPS)
    # In this order any first few are spread over the seasons, and so foretell the rest.
    windows = [windows[k] for k in np.argsort(np.arange(len(windows)) * 0.618034 % 1)]
    first_gap = known.gap
    for done in range(0, len(windows), _WINDOWS_AT_A_TIME):
        if not known.plan or known.is_proved or known.clock.is_up(0.9):
            return
        promise = (first_gap - known.gap) * (len(windows) - done) / done if done else math.inf
        if promise < (known.gap - known.options.gap) / 4:
            return
        known.tell("improve")
        x = known.plan.x.copy()
        mender.solve(x, windows[done : done + _WINDOWS_AT_A_TIME])
        known.offer(Candidate.of(known.model, x, known.plan.duals), BY_WINDOWS)


def by_dp_alone(known: Known) -> None:
    """Every state, if they fit. With no store and nothing else to choose, that is the optimum."""
    program, chooser = known.model.program, EveryCombination(known.model, known.options)
    wide = Pass(chooser, _EXACT, _LEEWAYS[0], known.model.system.horizon.step_h)
    combinations = sum(dp.choices.combinations for dp in wide.dps(known.guide))
    paths = int(np.clip(_EXACT_CELLS / program.layout.steps / combinations, 32, _EXACT.paths))
    levels = [column for column in program.layout.step_columns if column.is_level]
    effort = replace(_FINE, paths=min(paths, 200)) if levels else replace(_EXACT, paths=paths)
    for turn in range(3 * len(levels) + 1):
        known.tell("commit")
        decided = replace(wide, effort=effort, turn=turn).commit(known.guide, known.clock)
        _follow(known, _polished(known, decided.x, known.guide.prices, _POLISH_ROUNDS))
    if not (levels or decided.saw_every_state):
        chooser.left_out.append("it followed only the most promising states")
    known.notes += [f"The DP is not exact: {why}." for why in dict.fromkeys(chooser.left_out)]
    is_alone = not (levels or program.layout.single_columns or chooser.left_out)
    has_standby = any(c.label[1] == "free to start" for c in program.layout.step_columns)
    # A path that it dropped promised more than the margin above the relaxation's bound.
    if (
        known.plan
        and is_alone
        and not has_standby
        and known.plan.value - known.bound < effort.margin
    ):
        known.bound = known.plan.value


def _pass(known: Known, effort: Effort) -> Candidate:
    model, turn = known.model, known.passes
    known.tell("commit")
    affordable = _PASS_CELLS * (4 if effort is _FINE else 1) // model.program.layout.steps
    most = int(np.clip(affordable, *_COMBINATIONS))
    chooser = choosing.InDoubt(model, known.relaxed or known.guide, most, turn)
    leeway = _LEEWAYS[turn // 2 % len(_LEEWAYS)]
    x = (
        Pass(chooser, effort, leeway, model.system.horizon.step_h, turn)
        .commit(known.guide, known.clock)
        .x
    )
    known.passes += 1
    known.offer(_as_it_is(known, x, known.guide.prices), BY_DP)
    found = _polished(known, x, known.guide.prices, _POLISH_ROUNDS)
    if found.is_valid and known.relaxed:
        x = Mender(model, known.clock).with_less_lost(found.x, known.relaxed.x, _LOSS_WINDOWS)
        found = min(
            found, Candidate.of(model, x, found.duals), key=lambda c: (not c.is_valid, c.value)
        )
    _follow(known, found)
    return found


def _follow(known: Known, found: Candidate) -> None:
    """The next pass starts from it. Budgets' prices move only partway, or they would swing."""
    known.offer(found, BY_DP)
    if found.duals is not None:
        before, guide = known.guide.prices, Guide(known.model.program, found.x, found.duals)
        prices = (before + np.clip(guide.prices, before / 3, 3 * before + 0.2)) / 2
        known.guide = guide.at_prices(prices)


def _rough_pass(known: Known) -> Pass:
    model = known.model

    def few(part: Part, switches: list[Switch], guide: Guide) -> Choices:
        slots = choosing.by_owner(switches)
        if choosing.combinations(slots) * model.program.layout.steps > _PASS_CELLS / 4:
            slots = choosing.by_priority(model, switches, slots, 1.0)
        if choosing.combinations(slots) <= max(_ROUGH_COMBINATIONS, len(switches) + 1):
            return choosing.in_slots(switches, slots)
        return choosing.InDoubt(model, guide, _ROUGH_COMBINATIONS)(part, switches, guide)

    return Pass(few, _ROUGH, _LEEWAYS[0], model.system.horizon.step_h)


def _as_it_is(known: Known, x: Series, prices: Series) -> Candidate:
    return Candidate.of(known.model, dispatched(known.model.program, x, prices, known.clock), None)


def _polished(known: Known, x: Series, prices: Series, rounds: int) -> Candidate:
    known.tell("polish")
    found = known.polisher.polish(x, prices, known.tolerance(_POLISH_TOLERANCE), rounds)
    if found.is_valid or found.duals is None:
        return found
    return Candidate.of(known.model, Mender(known.model, known.clock).mended(found.x), found.duals)
