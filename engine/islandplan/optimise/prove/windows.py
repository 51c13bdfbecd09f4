"""A bound above the relaxation's, from windows of time solved as MILPs on all cores."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from islandplan.model.merging import alike_units
from islandplan.optimise.backends.highs import LEAN_MILP, Solver
from islandplan.optimise.clock import Clock
from islandplan.optimise.prove.lagrange import Shares, ladder
from islandplan.optimise.stretches import spread, stretches
from islandplan.system.horizon import Series
from islandplan.system.island import System


@dataclass(frozen=True)
class Effort:
    halvings: int  # of a span, into windows
    gaps: int  # in the capacities that a merged fleet can put on
    nodes: int


SPAN_STEPS = 96
# Short windows are solved more fully, and long ones lose less at their seams. Which is better
# depends on the system, so a few spans try them first. The cheapest come first.
EFFORTS = (
    Effort(3, 5, 30),
    Effort(1, 5, 1),
    Effort(0, 5, 1),
    Effort(2, 6, 100),
    Effort(3, 10, 300),
    Effort(0, 5, 100),
)
_FINEST = 3
_TRIAL_SPANS = 6
# Work is in simplex iterations times rows, which unlike time is the same in every run.
_TRIAL_WORK, _MODEST_WORK = 1.5e8, 4e8
_WORTHWHILE, _IN_REACH = 0.15, 0.5  # shares of what is missing
_SAFETY = 1e-6
_UNTIL = 0.97  # of the time limit


def window_bound(
    system: System, shares: Shares, wanted: float, clock: Clock, tell: Callable[[float], None]
) -> None:
    """Tells each better bound, of up to `wanted`, in the units of the relaxation."""
    proof = _Proof(system, shares, wanted, clock)
    if math.isfinite(proof.to_gain):
        proof.run(lambda: tell(wanted - proof.missing))


class _Proof:
    def __init__(self, system: System, shares: Shares, wanted: float, clock: Clock) -> None:
        self._shares, self._clock, layout = shares, clock, shares.layout
        spans = self._spans = spread(stretches(layout.runs, SPAN_STEPS))
        self.to_gain = wanted - shares.outside_windows() - shares.least(range(layout.steps))
        self._enough = 1e-4 * abs(wanted) / layout.steps
        self._fleets = [group for group in alike_units(system) if len(group) > 1]
        self._gains = {effort: np.zeros((len(spans), 2**effort.halvings)) for effort in EFFORTS}
        self._work = dict.fromkeys(EFFORTS, 0.0)

    @property
    def missing(self) -> float:
        return max(0.0, self.to_gain - float(self._by_span(list(EFFORTS)).sum()))

    def run(self, tell: Callable[[], None]) -> None:
        trial = range(min(_TRIAL_SPANS, len(self._spans)))
        whole = len(self._spans) / len(trial)
        waiting, tried, done = list(EFFORTS), list[Effort](), list[Effort]()

        def promise(*efforts: Effort) -> float:
            more = self._by_span([*done, *efforts]) - self._by_span(done)
            return float(more[: len(trial)].sum()) * (whole - 1)

        while self.missing and not self._clock.is_up(_UNTIL):
            best = max(tried, key=promise, default=None)
            is_sure = best and promise(best) >= 1.3 * self.missing
            is_hopeless = len(tried) >= 2 and promise(*tried) < _WORTHWHILE * self.missing
            has_had_trials = len(tried) >= 3 or sum(self._work[e] for e in tried) > _TRIAL_WORK
            if waiting and not (is_sure or is_hopeless or has_had_trials):
                tried.append(waiting.pop(0))
                self._solve(tried[-1], trial)
                tell()
                continue
            if promise(*tried) < _IN_REACH * self.missing:
                # The gap is out of reach, and one modest pass may still narrow it.
                modest = [e for e in tried if self._work[e] * whole <= _MODEST_WORK and not done]
                best = max(modest, key=promise, default=None)
                if not best or promise(best) < _WORTHWHILE * self.missing:
                    return
            assert best
            for first in range(len(trial), len(self._spans), 4):
                if self.missing:
                    self._solve(best, range(first, min(first + 4, len(self._spans))))
                    tell()
            tried.remove(best)
            done.append(best)

    def _by_span(self, efforts: list[Effort]) -> Series:
        """A window counts with its own gain or with those of its two halves, whichever is more."""
        best = np.zeros((len(self._spans), 2 ** (_FINEST + 1)))
        for halvings in range(_FINEST, -1, -1):
            best = best[:, ::2] + best[:, 1::2]
            for effort in efforts:
                if effort.halvings == halvings:
                    best = np.maximum(best, self._gains[effort])
        return best[:, 0]

    def _solve(self, effort: Effort, spans: range) -> None:
        ladders = {
            fleet[0].name: ladder([unit.capacity_kw for unit in fleet], effort.gaps)
            for fleet in self._fleets
        }

        def gain(place: tuple[int, int]) -> tuple[float, float]:
            span, part = self._spans[place[0]], place[1]
            steps = span[
                len(span) * part >> effort.halvings : len(span) * (part + 1) >> effort.halvings
            ]
            if not steps or self._clock.is_up(_UNTIL):
                return 0.0, 0.0
            problem = self._shares.window(steps, ladders)
            answer = Solver(
                problem,
                **LEAN_MILP,
                mip_rel_gap=0.0,
                mip_abs_gap=self._enough * len(steps),
                mip_max_nodes=effort.nodes,
            ).solve(self._clock.seconds_left, self._clock)
            is_sound = answer.status in ("optimal", "stopped") and math.isfinite(answer.bound)
            more = answer.bound - _SAFETY - self._shares.least(steps) if is_sound else 0.0
            return max(0.0, more), answer.work * len(problem.row_low)

        places = [(span, part) for span in spans for part in range(2**effort.halvings)]
        for place, (more, work) in zip(places, self._clock.map(gain, places), strict=True):
            self._gains[effort][place] = more
            self._work[effort] += work
