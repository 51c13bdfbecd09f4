"""A long horizon in stages, in the order of docs/methods.md."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from islandplan.model.build import Model, build
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.commit.dp_method import by_dp_alone, refuse_what_it_cannot_honour
from islandplan.optimise.diagnosis import broken_rules
from islandplan.optimise.known import Known
from islandplan.optimise.solution import NoSolution, Solution, overlaps
from islandplan.optimise.stages import committing, proving, relaxing
from islandplan.optimise.whole import search_whole, tidied
from islandplan.system.errors import NoPlan
from islandplan.system.plan import Options

Stage = Callable[[Known], None]

SHORT_STEPS = 168  # up to here, windows can do nothing that the whole MILP does not
WHOLE_MILP_COLUMNS = 150_000  # beyond this, its first LP alone takes minutes
_QUICK_COLUMNS = 600_000  # up to here the relaxation takes 2 s, so no plan is needed before it


def stages(model: Model, options: Options) -> list[Stage]:
    program = model.program
    if not program.switches.any():
        return [relaxing.guess, relaxing.relax, committing.take_relaxation, committing.settle]
    if options.method == "dp":
        refuse_what_it_cannot_honour(model)
        return [
            relaxing.guess,
            relaxing.relax,
            by_dp_alone,
            committing.settle,
            proving.prove_by_chain,
        ]
    is_large, is_long = len(program.low) > _QUICK_COLUMNS, program.layout.steps > SHORT_STEPS
    return [
        relaxing.guess,
        *([committing.first_plan] if is_large else []),
        relaxing.relax,
        committing.commit,
        committing.try_other_sizes,
        committing.repeat,
        committing.serve_the_load,
        committing.settle,
        proving.prove_by_chain,
        proving.prove_in_boxes,
        committing.refine,
        *([committing.improve_in_windows, proving.prove_by_windows] if is_long else []),
        whole_milp,
    ]


def solve_in_stages(model: Model, options: Options, clock: Clock) -> Solution:
    to_do, known, clock.owes_a_plan = stages(model, options), Known(model, options, clock), True
    try:
        with suppress(OutOfTime):
            for stage in to_do:
                clock.check()
                stage(known)
    finally:
        clock.owes_a_plan = False
    if known.plan:
        return _solution(known, known.plan)
    clock.check()
    assert known.best
    if overlaps(model, known.best.x):
        return solve_in_stages(
            build(replace(model.question, one_way_switches=True)), options, clock
        )
    advice = (
        "No plan was found with whole units on or off, though none is ruled out. Try --method milp "
        "on a slice (--from, --to). The nearest plan broke these rules:"
    )
    raise NoPlan("\n  ".join([advice, *broken_rules(model, known.best.x)]))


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
