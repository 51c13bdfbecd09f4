"""From on/off decisions to a plan: the LP with those fixed, and the sizes free again."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Indices
from islandplan.optimise.backends.problem import excess
from islandplan.optimise.clock import Clock
from islandplan.optimise.relax.benders import Benders, Impossible, Mix, Tolerance
from islandplan.optimise.relax.split import Split
from islandplan.optimise.solution import overlaps
from islandplan.system.horizon import Series

_ROUNDS, _FIRST_RADIUS = 12, 0.02
_FEASIBLE = 5e-7


@dataclass(frozen=True, eq=False)
class Candidate:
    x: Series
    duals: Series
    value: float
    is_valid: bool

    def beats(self, other: Candidate | None) -> bool:
        return not other or (not self.is_valid, self.value) < (not other.is_valid, other.value)


class Polisher:
    """Its blocks keep their bases from one set of decisions to the next."""

    def __init__(self, model: Model, tolerance: Tolerance, clock: Clock) -> None:
        held = model.program.integer | model.program.layout.mask("follows")
        self._model, self._tolerance, self._clock = model, tolerance, clock
        self._split = Split(model.program, held, True, clock)

    def polish(self, x: Series, prices: Series) -> Candidate:
        try:
            benders = Benders(self._split, x, prices, self._clock)
            mix = benders.minimise(self._tolerance, _ROUNDS, _FIRST_RADIUS)
        except Impossible:
            return Candidate(x, np.zeros(len(self._model.program.row_low)), math.inf, False)
        return settled(self._model, benders, mix)


def settled(model: Model, benders: Benders, mix: Mix) -> Candidate:
    program = model.program
    x, duals = benders.settle(mix, _one_way_pairs(model))
    beyond = np.abs(excess(program, x))
    beyond[program.budget_rows] /= max(1.0, program.layout.steps / 100)
    is_valid = beyond.max(initial=0.0) <= _FEASIBLE and not overlaps(model, x)
    return Candidate(x, duals, program.value(x), bool(is_valid))


def _one_way_pairs(model: Model) -> Indices:
    layout = model.program.layout
    places = np.arange(layout.column_count)
    pairs = [[places[layout.at(flow)] for flow in pair] for pair in model.unswitched]
    return np.concatenate([np.zeros((2, 0), dtype=np.intp), *pairs], axis=1)
