"""A long horizon in stages, in the order of docs/methods.md."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from islandplan.model.build import Model, build
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.clock import Clock, OutOfTime
from islandplan.optimise.commit.dp_method import by_dp_alone, refuse_what_it_cannot_honour
from islandplan.optimise.commit.rounds import DEAR_COLUMNS
from islandplan.optimise.diagnosis import broken_rules
from islandplan.optimise.known import Known
from islandplan.optimise.memory import give_back
from islandplan.optimise.solution import NoSolution, Solution, overlaps
from islandplan.optimise.stages import committing, proving, relaxing, whole_sizes
from islandplan.optimise.whole import search_whole, tidied
from islandplan.system.errors import NoPlan
from islandplan.system.plan import Options

Stage = Callable[[Known], None]

SHORT_STEPS = 168  # up to here, windows can do nothing that the whole MILP does not
WHOLE_MILP_COLUMNS = 150_000  # beyond this, its first LP alone takes minutes
_NEARER = 0.7  # of what was missing: a plan this much better narrows the box of sizes anew
_BINARIES_UNTIL = 0.7  # of the time limit
_QUICK_COLUMNS = 600_000  # up to here the relaxation takes 2 s, so no plan is needed before it


def stages(known: Known) -> Iterator[Stage]:
    """Each is chosen when the one before it has ended."""
    model, program = known.model, known.model.program
    if known.options.method == "dp":
        refuse_what_it_cannot_honour(model)
    if known.options.method == "dp" and program.binaries.any():
        yield from (relaxing.guess, relaxing.relax, by_dp_alone, committing.settle)
        yield proving.prove_by_chain
        return
    if committing.needs_no_guide(model):
        yield from (committing.commit_unguided, proving.prove_unguided)
        if known.is_proved:
            return
    yield relaxing.guess
    if not program.binaries.any():
        yield from (relaxing.relax, committing.take_relaxation, whole_sizes.choose_without_units)
        yield from (committing.settle, whole_milp)
        return
    if len(program.low) > _QUICK_COLUMNS and not known.plan:
        yield committing.first_plan
    yield relaxing.relax
    if len(program.low) > DEAR_COLUMNS:  # trying sizes costs less than a round at the wrong ones
        yield from (committing.choose_sizes, committing.commit)
        yield from (proving.prove_by_chain, whole_sizes.choose_with_units)  # the quicker first
    else:
        yield from (committing.commit, committing.try_other_sizes)
        yield from (whole_sizes.choose_with_units, committing.repeat)
    yield from (committing.serve_the_load, committing.settle)
    yield from (proving.prove_by_chain, proving.prove_in_boxes)
    gap, is_long = known.gap, program.layout.steps > SHORT_STEPS
    yield committing.refine
    if is_long:
        yield committing.improve_in_windows
    if known.gap - known.options.gap < _NEARER * (gap - known.options.gap):
        yield from (proving.prove_by_chain, proving.prove_in_boxes)
    if is_long:
        yield proving.prove_by_windows
    yield whole_milp


def solve_in_stages(model: Model, options: Options, clock: Clock) -> Solution:
    known = _through_the_stages(model, options, clock, owes_a_plan=True)
    if not known.plan:
        return _without_a_plan(known)
    found = _solution(known, known.plan)
    if known.is_proved or not known.has_closed_flows or clock.is_up(_BINARIES_UNTIL):
        return found
    del known
    return _with_one_way_binaries(found, options, clock)


def _through_the_stages(model: Model, options: Options, clock: Clock, owes_a_plan: bool) -> Known:
    known, clock.owes_a_plan = Known(model, options, clock), owes_a_plan
    try:
        with suppress(OutOfTime):
            for stage in stages(known):
                clock.check()
                stage(known)
                give_back(model.program)
    finally:
        clock.owes_a_plan = False
    return known


def _with_one_way_binaries(found: Solution, options: Options, clock: Clock) -> Solution:
    """The stages again, with the direction of each store and line among the DP's choices."""
    model = build(replace(found.model.question, one_way_binaries=True))
    with suppress(NoSolution), clock.quiet("choose the direction of flows"):
        known = _through_the_stages(model, options, clock, owes_a_plan=False)
        known.bound = max(known.bound, found.bound / model.program.objective_scale)
        if known.plan:
            other = _solution(known, known.plan)
            return other if other.value < found.value else replace(found, bound=other.bound)
    return found


def _without_a_plan(known: Known) -> Solution:
    model, options, clock = known.model, known.options, known.clock
    clock.check()
    assert known.best
    if overlaps(model, known.best.x):
        return solve_in_stages(
            build(replace(model.question, one_way_binaries=True)), options, clock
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
    if known.lacks_prices and known.clock.cut_short:
        notes.append("There was no time to work out bus prices or the marginal costs of targets.")
    bound = known.bound * known.model.program.objective_scale
    method = ", ".join(dict.fromkeys(known.ways))
    return Solution(known.model, plan.x, plan.duals, bound, method, tuple(notes))
