"""From on/off decisions to a plan: the LP with those fixed, and the sizes free again."""

from __future__ import annotations

import math

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Indices
from islandplan.optimise.candidate import Candidate
from islandplan.optimise.clock import Clock
from islandplan.optimise.relax.benders import Benders, Impossible, Mix, Tolerance
from islandplan.optimise.relax.split import Split
from islandplan.system.horizon import Series

_FIRST_RADIUS = 0.02
_UNTIL = 0.8  # of the time limit


class Polisher:
    """Its blocks keep their bases from one set of decisions to the next.

    Only levels cross its seams, so a ramp may be left broken there, for `mending`.
    """

    def __init__(self, model: Model, clock: Clock) -> None:
        held = model.program.integer | model.program.layout.mask("follows")
        self._model, self._clock = model, clock
        self._split = Split(model.program, held, False, clock)

    def polish(self, x: Series, prices: Series, tolerance: Tolerance, rounds: int) -> Candidate:
        try:
            benders = Benders(self._split, x, prices, self._clock)
            benders.until = _UNTIL
            mix = benders.minimise(tolerance, rounds, _FIRST_RADIUS)
        except Impossible:
            return Candidate(x, None, math.inf, False)
        return settled(self._model, benders, mix)


def settled(model: Model, benders: Benders, mix: Mix) -> Candidate:
    return Candidate.of(model, *benders.settle(mix, _one_way_pairs(model)))


def _one_way_pairs(model: Model) -> Indices:
    layout = model.program.layout
    places = np.arange(layout.column_count)
    pairs = [[places[layout.at(flow)] for flow in pair] for pair in model.unswitched]
    return np.concatenate([np.zeros((2, 0), dtype=np.intp), *pairs], axis=1)
