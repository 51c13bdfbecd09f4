"""A long horizon in stages, in the order of docs/methods.md."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from islandplan.model.build import Model, build
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.diagnosis import broken_rules
from islandplan.optimise.known import Known
from islandplan.optimise.polishing import settled
from islandplan.optimise.relax.benders import Impossible
from islandplan.optimise.relax.relaxation import Relaxation
from islandplan.optimise.relax.sample import first_guess
from islandplan.optimise.solution import Solution, overlaps, refuse_unbounded
from islandplan.optimise.whole import NoSolution, search_whole, tidied
from islandplan.system.errors import NoPlan
from islandplan.system.plan import Options, Sizes

Stage = Callable[[Known], None]

_TOLERANCE = 3e-4  # of the relaxation: far less than whole units add to it
_LP_TOLERANCE = 1e-4
_FIRST_RADIUS, _RADIUS_FROM_A_PLAN = 0.15, 0.05
_RELAX_UNTIL = 0.45  # of the time limit, where a DP is still to come
SHORT_STEPS = 168  # up to here, windows can do nothing that the whole MILP does not
WHOLE_MILP_COLUMNS = 150_000  # beyond this, its first LP alone takes minutes


def stages(model: Model, options: Options) -> list[Stage]:
    if not model.program.switches.any():
        return [relax]
    # Only here, as numba is slow to load.
    from islandplan.optimise.commit import stages as commit
    from islandplan.optimise.commit.dp_method import refuse_what_it_cannot_honour
    from islandplan.optimise.prove import stages as prove

    if options.method == "dp":
        refuse_what_it_cannot_honour(model)
        return [relax, commit.by_dp_alone, prove.prove_by_chain]
    in_windows = [commit.improve_in_windows, prove.prove_by_windows]
    return [
        commit.first_plan,
        relax,
        commit.commit,
        commit.try_other_sizes,
        prove.prove_by_chain,
        commit.refine,
        *(in_windows if model.program.layout.steps > SHORT_STEPS else []),
        whole_milp,
    ]


def solve_in_stages(
    model: Model, options: Options, clock: Clock, start_sizes: Sizes | None
) -> Solution:
    to_do, clock.owes_a_plan = stages(model, options), True
    clock.tell("guess sizes")
    try:
        guess = first_guess(model, start_sizes, max(1.0, clock.seconds_left / 4))
        known = Known(model, options, clock, guess, is_near=start_sizes is not None)
        with suppress(OutOfTime):
            for stage in to_do:
                clock.check()
                stage(known)
    except Impossible:
        raise NoSolution from None
    finally:
        clock.owes_a_plan = False
    if known.plan:
        return _solution(known, known.plan)
    clock.check()
    assert known.best
    if overlaps(model, known.best.x):
        stricter = build(replace(model.question, one_way_switches=True))
        return solve_in_stages(stricter, options, clock, start_sizes)
    advice = (
        "No plan was found with whole units on or off, though none is ruled out. Try --method milp "
        "on a slice (--from, --to). The nearest plan broke these rules:"
    )
    raise NoPlan("\n  ".join([advice, *broken_rules(model, known.best.x)]))


def relax(known: Known) -> None:
    """Units may be partly on (the LP relaxation), solved by Benders' decomposition."""
    known.tell("relax")
    relaxation = known.relaxation = Relaxation(known.model, known.guide, known.clock)
    benders, tolerance = relaxation.benders, known.tolerance(_TOLERANCE)
    if relaxation.is_the_plan:
        last = min(tolerance.last, max(known.options.gap / 2, 1e-7))
        tolerance = known.tolerance(_LP_TOLERANCE, last)
    else:
        benders.until = _RELAX_UNTIL
    radius = _RADIUS_FROM_A_PLAN if known.is_near else _FIRST_RADIUS
    mix = relaxation.solve(tolerance, radius, lambda bound: known.raise_bound(bound, "relax"))
    known.raise_bound(relaxation.bound, "relax")
    known.ways.insert(0, "cutting planes")
    if not (mix.is_feasible or known.plan):
        if benders.proves_infeasible(mix):
            raise NoSolution
        broken = broken_rules(relaxation.model, benders.settle(mix)[0])
        advice = "No plan was found, though none is ruled out. The nearest broke these rules:"
        raise NoPlan("\n  ".join([advice, *broken]))
    if relaxation.is_the_plan:
        known.offer(settled(known.model, benders, mix), "cutting planes")
        return
    x, duals = benders.settle(mix)
    refuse_unbounded(relaxation.model, x)
    known.guide = known.relaxed = relaxation.guide(x, duals)


def whole_milp(known: Known) -> None:
    """Branch and bound on the whole program, from the best plan."""
    model = known.model
    if known.is_proved or len(model.program.low) > WHOLE_MILP_COLUMNS:
        return
    answer = search_whole(
        model,
        known.options.gap,
        known.clock,
        lambda bound: known.raise_bound(bound, "whole MILP"),
        known.plan.x if known.plan else None,
        known.bound,
    )
    if answer.status == "infeasible" and not known.plan:
        raise NoSolution
    if answer.x is not None:
        known.offer(Candidate.of(model, *tidied(model, answer.x, known.clock)), "whole MILP")
        known.raise_bound(answer.bound, "whole MILP")


def _solution(known: Known, plan: Candidate) -> Solution:
    notes = list(known.notes)
    if not (known.is_proved or known.clock.cut_short or known.options.method == "dp"):
        notes.append(
            "More time would not help: trials showed that no method at hand can close the rest "
            "of the gap on a model this large. The plan is usually better than its gap says."
        )
    bound = known.bound * known.model.program.objective_scale
    method = ", ".join(dict.fromkeys(known.ways))
    return Solution(known.model, plan.x, plan.duals, bound, method, tuple(notes))
