"""The stages that raise the bound above the relaxation's.

Each bounds the plans whose sizes lie in a box. Outside it the relaxation alone proves the bound
that is wanted, so the lesser of the two holds for every plan.
"""

from __future__ import annotations

import heapq
import math
from itertools import count

import numpy as np

from islandplan.model.formulation import Column
from islandplan.model.program import Program
from islandplan.optimise.known import Known
from islandplan.optimise.prove.chain import chain_bound
from islandplan.optimise.prove.lagrange import Shares
from islandplan.optimise.prove.windows import window_bound
from islandplan.optimise.relax.sizes import SMALL_SIZE, Box
from islandplan.step.parts import parts
from islandplan.system.horizon import Series

_CHAIN_CELLS = 1.2e6  # steps times combinations: 2 to 5 s of one core
_CHAIN_BINARIES = (4, 12)  # the least and the most that are whole in it
_SPLIT_CELLS = 4e7  # in all boxes
_MOST_SPLITS = 40
_SPLITS_WITHOUT_GAIN = 6
_IN_REACH = 0.5  # of what is missing
_UNTIL = 0.95  # of the time limit


def prove_by_chain(known: Known) -> None:
    if known.plan and not known.is_proved:
        known.tell("prove")
        known.raise_bound(_bound_within(known, None)[0], "prove")


def prove_unguided(known: Known) -> None:
    """The chain with no prices: minimum times and coupling rows are left out."""
    if known.plan:
        program, linking = known.model.program, slice(known.model.program.layout.first_column(0))
        box = program.low[linking], program.high[linking]
        binaries = {column for column in program.layout.step_columns if column.integer}
        bound = chain_bound(program, known.guide.duals, box, binaries, known.clock)
        known.raise_bound(bound, "prove")


def prove_in_boxes(known: Known) -> None:
    """Unless the chain would gain too little even if the sizes were known."""
    if not known.plan or known.is_proved or not _weights(known.relaxation.program).any():
        return
    sizes = known.relaxed.x[: known.model.program.layout.first_column(0)]
    best = chain_bound(
        known.model.program, known.relaxed.duals, (sizes, sizes), _most_in_doubt(known), known.clock
    )
    if best - known.bound >= _IN_REACH * (known.wanted_bound - known.bound):
        _narrow_the_sizes(known)
        _split_the_sizes(known)


def _narrow_the_sizes(known: Known) -> None:
    """Cuts from either side of the relaxation's optimum shrink the box, which the chain repays."""
    relaxation = known.relaxation
    for place in np.argsort(-_weights(relaxation.program), kind="stable").tolist():
        for way in (1, -1):
            if not known.plan or known.is_proved or known.clock.is_up(_UNTIL):
                return
            known.tell("narrow the sizes")
            if box := relaxation.box(known.wanted_bound):
                relaxation.probe(place, way, box, lambda: known.clock.is_up(_UNTIL))
            known.raise_bound(relaxation.bound, "narrow the sizes")
        prove_by_chain(known)


def _split_the_sizes(known: Known) -> None:
    """The box with the lowest bound is halved, again and again (spatial branch and bound)."""
    program, weights = known.relaxation.program, _weights(known.relaxation.program)
    if not known.plan or known.is_proved:
        return
    whole, order = program.integer[: len(weights)], count()
    waiting = [(known.bound, next(order), known.relaxation.box(known.wanted_bound))]
    chain_cells = program.layout.steps * 2 ** _whole_binaries(program)
    gained_at = 0
    for done in range(min(_MOST_SPLITS, int(_SPLIT_CELLS / chain_cells))):
        bound, _, box = heapq.heappop(waiting)
        if box is None or done > gained_at + _SPLITS_WITHOUT_GAIN + done // 2:
            return
        low, high = box
        widths = weights * (high - low) / np.maximum((low + high) / 2, SMALL_SIZE)
        place = int(widths.argmax())
        below, above = high.copy(), low.copy()
        below[place] = above[place] = (low[place] + high[place]) / 2
        if whole[place]:
            below[place], above[place] = np.floor(below[place]), np.floor(below[place]) + 1
        for half in ((low, below), (above, high)):
            own, narrowed = _bound_within(known, half)
            heapq.heappush(waiting, (max(own, bound), next(order), narrowed))
        if waiting[0][0] - known.bound > 0.05 * (known.wanted_bound - known.bound):
            gained_at = done
        known.raise_bound(waiting[0][0], "split the sizes")
        if known.is_proved or not widths.any() or known.clock.is_up(_UNTIL):
            return


def prove_by_windows(known: Known) -> None:
    if not known.plan or known.is_proved:
        return
    known.tell("prove in windows")
    relaxation, wanted = known.relaxation, known.wanted_bound
    if relaxation.duals is not None and (box := relaxation.box(wanted)):
        window_bound(
            known.model.system,
            Shares(relaxation.program, relaxation.duals, box),
            wanted / relaxation.exchange,
            known.clock,
            lambda bound: known.raise_bound(bound * relaxation.exchange, "prove in windows"),
        )


def _bound_within(known: Known, box: Box | None) -> tuple[float, Box | None]:
    """Of up to what is wanted, and the part of the box that the cuts leave open."""
    relaxation, wanted = known.relaxation, known.wanted_bound
    if not (box := relaxation.box(wanted, box)):
        return wanted, None
    duals, whole_box = relaxation.duals_for(box), relaxation.whole_box(box)
    bound = chain_bound(known.model.program, duals, whole_box, _most_in_doubt(known), known.clock)
    return (min(bound, wanted) if len(box[0]) else bound), box


def _weights(program: Program) -> Series:
    """How much a size's range weakens the chain: most for a store's power, none for its level."""
    layout, weights = program.layout, np.zeros(program.layout.first_column(0))
    stores = {column.owner for column in layout.step_columns if column.is_level}
    for row in layout.step_rows:
        columns = [term.column for term in row.terms if term.column]
        for size in () if any(c.is_level for c in columns) else columns:
            if not size.each_step:
                weights[layout.at(size)] = 2.0 if size.owner in stores else 1.0
    return weights


def _whole_binaries(program: Program) -> int:
    most = int(np.clip(math.log2(_CHAIN_CELLS / program.layout.steps), *_CHAIN_BINARIES))
    return min(most, sum(column.integer for column in program.layout.step_columns))


def _most_in_doubt(known: Known) -> set[Column]:
    """Of each island, the binaries whose being partly on saves the relaxation most."""
    program, whole = known.model.program, set[Column]()

    def doubt(column: Column) -> float:
        on, cost = (v[program.layout.at(column)] for v in (known.relaxed.x, program.objective))
        return float((on * (1 - on)) @ (np.abs(cost) + 1e-3))

    for part in parts(program.layout):
        binaries = sorted((c for c in part.columns if c.integer), key=doubt, reverse=True)
        whole.update(binaries[: _whole_binaries(program)])
    return whole
