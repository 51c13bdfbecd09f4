"""The stages that raise the bound above the relaxation's.

Each bounds the plans whose sizes lie in a box. Outside it the relaxation alone proves the bound
that is wanted, so the lesser of the two holds for every plan.
"""

from __future__ import annotations

import math

import numpy as np

from islandplan.model.formulation import Column
from islandplan.optimise.known import Known
from islandplan.optimise.prove.chain import chain_bound
from islandplan.optimise.prove.lagrange import Shares
from islandplan.optimise.prove.windows import window_bound
from islandplan.optimise.relax.benders import Tolerance
from islandplan.optimise.stepwise.frames import parts

_CHAIN_CELLS = 4e6  # steps times combinations: 3 s
_CHAIN_SWITCHES = (4, 12)  # the least and the most that are whole in it
_SHARPER = Tolerance(2e-5, 2e-3)
_SHARPER_ROUNDS = 15


def prove_by_chain(known: Known) -> None:
    if not (known.plan and known.relaxation) or known.is_proved:
        return
    known.tell("prove")
    relaxation, wanted = known.relaxation, known.wanted_bound
    box, duals = relaxation.box(wanted, may_probe=False), relaxation.benders.bounding_duals()
    if box is not None and duals is not None:
        box, duals = relaxation.whole_box(box), relaxation.whole_duals(duals)
        bound = chain_bound(known.model.program, duals, box, _most_in_doubt(known), known.clock)
        known.raise_bound(min(bound, wanted) if len(box[0]) else bound, "prove")


def prove_by_windows(known: Known) -> None:
    if not (known.plan and known.relaxation) or known.is_proved:
        return
    known.tell("prove")
    relaxation, wanted = known.relaxation, known.wanted_bound
    relaxation.benders.until = 0.9
    relaxation.benders.minimise(_SHARPER, _SHARPER_ROUNDS, 0.02)
    known.raise_bound(relaxation.bound, "prove")
    if known.is_proved:
        return
    box, duals = relaxation.box(wanted, may_probe=True), relaxation.benders.bounding_duals()
    prove_by_chain(known)
    if box is not None and duals is not None and not known.is_proved:
        window_bound(
            known.model.system,
            Shares(relaxation.program, duals, box),
            wanted / relaxation.exchange,
            known.clock,
            lambda bound: known.raise_bound(bound * relaxation.exchange, "prove"),
        )


def _most_in_doubt(known: Known) -> set[Column]:
    """Of each island, the switches that the relaxation most often leaves partly on."""
    assert known.relaxed
    layout, whole = known.model.program.layout, set[Column]()
    count = int(np.clip(math.log2(_CHAIN_CELLS / layout.steps), *_CHAIN_SWITCHES))
    for part in parts(layout):
        switches = [column for column in part.columns if column.integer]
        if len(switches) > count:
            on = {column: known.relaxed.x[layout.at(column)] for column in switches}
            switches.sort(key=lambda column: -float(on[column] @ (1 - on[column])))
        whole.update(switches[:count])
    return whole
