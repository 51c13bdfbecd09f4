"""A long horizon in stages: relax, commit and polish, prove."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model, build
from islandplan.model.merging import merged
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.improving import Improver
from islandplan.optimise.commit.polishing import Candidate, settled
from islandplan.optimise.diagnosis import broken_rules
from islandplan.optimise.dp.fit import refusals, water_values
from islandplan.optimise.prove.windows import prove
from islandplan.optimise.relax.benders import Benders, Impossible, Mix, Tolerance
from islandplan.optimise.relax.sample import budget_prices, first_guess
from islandplan.optimise.relax.split import Split
from islandplan.optimise.solution import Solution, overlaps, refuse_unbounded
from islandplan.optimise.whole import NoSolution
from islandplan.system.errors import InvalidInput, NoPlan
from islandplan.system.plan import Options, Sizes, relative_gap

_TOLERANCE, _LP_TOLERANCE, _LAST_TOLERANCE = 3e-4, 1e-4, 2e-3
_RELAX_ROUNDS = 120


def solve_in_stages(
    model: Model, options: Options, clock: Clock, start_sizes: Sizes | None
) -> Solution:
    if options.method == "dp" and (refused := refusals(model)):
        advice = "--method dp cannot honour these. Remove them, or use --method auto."
        raise InvalidInput("\n  ".join([advice, *refused]))
    try:
        solve = _with_switches if model.program.switches.any() else _without_switches
        best, solution = solve(model, options, clock, start_sizes)
    except Impossible:
        raise NoSolution from None
    if best.is_valid:
        return solution
    clock.check()
    if overlaps(model, best.x):
        stricter = build(replace(model.question, one_way_switches=True))
        return solve_in_stages(stricter, options, clock, start_sizes)
    advice = (
        "No plan was found with whole units on or off, though none is ruled out. Try --method milp "
        "on a slice (--from, --to). The nearest plan broke these rules:"
    )
    raise NoPlan("\n  ".join([advice, *broken_rules(model, best.x)]))


def _without_switches(
    model: Model, options: Options, clock: Clock, start_sizes: Sizes | None
) -> tuple[Candidate, Solution]:
    last = min(_LAST_TOLERANCE, max(options.gap / 2, 1e-7))
    benders, mix = _relax(model, _tolerance(model, _LP_TOLERANCE, last), 1.0, clock, start_sizes)
    best, bound = settled(model, benders, mix), benders.bound * model.program.objective_scale
    return best, Solution(model, best.x, best.duals, bound, "cutting planes")


def _with_switches(
    model: Model, options: Options, clock: Clock, start_sizes: Sizes | None
) -> tuple[Candidate, Solution]:
    program, fleet = model.program, merged(model.system)
    relaxed = model if fleet is model.system else build(replace(model.question, system=fleet))
    exchange = relaxed.program.objective_scale / program.objective_scale
    benders, mix = _relax(relaxed, _tolerance(model, _TOLERANCE), exchange, clock, start_sizes)
    x, duals = benders.settle(mix)
    refuse_unbounded(relaxed, x)
    improver = Improver(
        model, benders.bound * exchange, _tolerance(model, _TOLERANCE), options, clock
    )
    best = improver.improve(
        program.copied_from(relaxed.program, x),
        budget_prices(model, relaxed, duals),
        water_values(relaxed, duals),
    )
    if best.is_valid and options.method == "auto":
        best = improver.refine()
    bound, ways, notes = improver.bound, ["cutting planes", *improver.ways], tuple(improver.notes)
    del improver  # its LPs are the larger part of the memory
    gap = relative_gap(best.value, bound) or 0.0
    if best.is_valid and options.method == "auto" and gap > max(options.gap, 1e-6):
        wanted = best.value - abs(best.value) * options.gap * 0.9999
        proved = prove(
            model.system,
            benders,
            wanted / exchange,
            clock,
            lambda at: clock.tell("prove", best.value, max(bound, at * exchange)),
        )
        bound = max(bound, proved * exchange)
    method = ", ".join(dict.fromkeys(ways))
    return best, Solution(model, best.x, best.duals, bound * program.objective_scale, method, notes)


def _relax(
    model: Model, tolerance: Tolerance, exchange: float, clock: Clock, start_sizes: Sizes | None
) -> tuple[Benders, Mix]:
    clock.tell("relax")
    x, prices = first_guess(model, start_sizes, clock.seconds_left / 4)
    clock.check()
    is_the_plan = not model.program.switches.any()
    split = Split(model.program, np.zeros(len(x), dtype=bool), is_the_plan, clock)
    benders, radius = Benders(split, x, prices, clock), 0.05 if start_sizes else 0.15
    mix = benders.minimise(
        tolerance, _RELAX_ROUNDS, radius, lambda at: clock.tell("relax", None, at * exchange)
    )
    if mix.is_feasible:
        mix = benders.with_whole_sizes(mix, tolerance, _RELAX_ROUNDS)
    if not mix.is_feasible:
        clock.check()
        if benders.proves_infeasible(mix):
            raise NoSolution
        advice = "No plan was found, though none is ruled out. The nearest broke these rules:"
        raise NoPlan("\n  ".join([advice, *broken_rules(model, benders.settle(mix)[0])]))
    return benders, mix


def _tolerance(model: Model, first: float, last: float = _LAST_TOLERANCE) -> Tolerance:
    # Self-sufficiency is a share of all demand, which is about 1 a step.
    is_share = model.system.settings.objective == "self_sufficiency"
    is_share &= model.question.objective_held_at is None
    return Tolerance(first, last, model.program.layout.steps * (0.5 if is_share else 1e-3))
