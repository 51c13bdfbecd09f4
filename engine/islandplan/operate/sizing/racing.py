"""Families of designs race: each is searched coarsely, and only those that may win more finely."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from islandplan.operate.sizing.evolution import Evolution
from islandplan.operate.sizing.space import Family, Space
from islandplan.operate.sizing.trials import Trial, Trials
from islandplan.system.horizon import Series


@dataclass(frozen=True)
class Heat:
    """A family runs until its sizes vary by no more than `spread`, or for so many generations."""

    spread: float
    generations: int
    # To enter, it may cost this much more than the best of its architecture,
    behind_its_kind: float = math.inf
    behind_all: float = math.inf  # and than the best of all


HEATS = (
    Heat(0.20, 6),
    Heat(0.06, 10, behind_its_kind=0.15),
    Heat(0.02, 12, behind_its_kind=0.03, behind_all=0.3),
    Heat(0.002, 30, behind_its_kind=0.01, behind_all=0.015),
)
_FIRST_SPREAD = 0.5
_FIRST_WEIGHT = 10.0  # a limit that is missed by 1 % of the load counts as 10 % more cost


class Runner:
    """The search of one family. It moves in asinh(size ÷ a small size), so steps are relative."""

    def __init__(
        self, space: Space, family: Family, effort: float, start: Trial | None = None
    ) -> None:
        self.family, self._space, axes = family, space, family.axes
        self._small = np.array([axis.small for axis in axes])
        self._is_whole = np.array([axis.is_whole for axis in axes], bool)
        self._population = 2 * round((2 + 1.5 * math.log(len(axes) or 1)) * effort + 0.25)
        self._start, self._weight = start, _FIRST_WEIGHT
        self._evolution: Evolution | None = None
        self.best: Trial | None = None

    def is_done(self, heat: Heat) -> bool:
        if not (self._evolution and self.family.axes):
            return self.best is not None
        one_module = 1 / np.hypot(self._small, self._small * np.sinh(self._evolution.mean))
        enough = np.where(self._is_whole, np.maximum(heat.spread, one_module / 4), heat.spread)
        return bool((self._evolution.spread < enough).all())

    def ask(self, random: np.random.Generator) -> Series:
        if self._evolution:
            return self._small * np.sinh(self._evolution.ask(random))
        axes, count = self.family.axes, 2 * self._population
        ends = np.array(
            [(a.low - a.is_whole / 2, min(a.high, a.large) + a.is_whole / 2) for a in axes]
        )
        low, high = np.arcsinh(ends.reshape(-1, 2).T / self._small)
        strata = np.array([random.permutation(count) for _ in axes]).reshape(-1, count).T
        points = self._small * np.sinh(
            low + (high - low) * (strata + random.random(strata.shape)) / count
        )
        points[0] = self._small * np.sinh(high)  # if anything passes, this is the likeliest
        if self._start:
            is_size = [bool(axis.places) for axis in axes]
            points = np.where(is_size, self._space.point(self.family, self._start.design), points)
        return points

    def tell(self, asked: Series, tried: Series, trials: list[Trial]) -> None:
        self.best = min(filter(None, (self.best, *trials)), key=lambda trial: trial.rank)
        if not self.family.axes:
            return
        # Within a module's width the point stays where it was drawn, so that the mean can drift.
        points = np.where(self._is_whole & (np.abs(asked - tried) <= 0.5), asked, tried)
        cost = abs(self.best.ranked_cost) if self.best.account else 0.0
        merits = [(t.ranked_cost + self._weight * cost * t.excess, t.excess) for t in trials]
        order = sorted(range(len(trials)), key=merits.__getitem__)
        ranked = np.arcsinh(points[order] / self._small)
        self._weight = self._weight * 2 if trials[order[0]].excess else max(self._weight / 1.3, 0.3)
        if self._evolution:
            self._evolution.tell(ranked)
            return
        widths = np.arcsinh(
            np.array([a.high - a.low + a.is_whole for a in self.family.axes]) / self._small
        )
        spread = np.minimum(_FIRST_SPREAD / (2 if self._start else 1), widths / 3)
        self._evolution = Evolution(ranked[0], spread, self._population)

    def neighbours(self) -> Iterator[Series]:
        """Of its best: one or two modules more or fewer, on one whole axis or on two."""
        assert self.best
        centre, whole = (
            self._space.point(self.family, self.best.design),
            np.flatnonzero(self._is_whole),
        )
        for count, moves in ((1, (-2, -1, 1, 2)), (2, (-1, 1))):
            for axes, move in product(combinations(whole, count), product(moves, repeat=count)):
                point = centre.copy()
                point[list(axes)] += move
                yield point


def race(space: Space, trials: Trials, effort: float, seed: int) -> None:
    random = np.random.default_rng(seed)
    runners = [Runner(space, family, effort) for family in space.families()]
    for heat in HEATS:
        runners = _entering(space, runners, heat, effort)
        if heat is HEATS[1]:
            refined = ((r.best, family) for r in runners for family in space.refinements(r.family))
            runners += [Runner(space, family, effort, start) for start, family in refined]
        for _ in range(heat.generations):
            running = [runner for runner in runners if not runner.is_done(heat)]
            asked = [runner.ask(random) for runner in running]
            made = [
                [space.design(r.family, p) for p in points]
                for r, points in zip(running, asked, strict=True)
            ]
            trials.of(design for designs in made for design, _ in designs)
            for runner, points, designs in zip(running, asked, made, strict=True):
                tried = np.array([point for _, point in designs])
                runner.tell(points, tried, trials.of(design for design, _ in designs))
        for runner in _entering(space, runners, HEATS[2], effort) if heat in HEATS[1::2] else ():
            _descend(space, trials, runner)


def _entering(space: Space, runners: list[Runner], heat: Heat, effort: float) -> list[Runner]:
    """While nothing of its kind passes, the family that is nearest to passing goes on."""

    def is_near(runner: Runner, rivals: Iterable[Runner], behind: float) -> bool:
        assert runner.best
        excess, cost = min(rival.best.rank for rival in rivals if rival.best)
        behind *= math.sqrt(effort)
        if excess:
            return runner.best.excess <= excess * (1 + behind)
        penalty = _FIRST_WEIGHT * runner.best.excess * abs(cost)
        return runner.best.ranked_cost + penalty <= cost + behind * abs(cost) or math.isinf(behind)

    if not all(runner.best for runner in runners):
        return runners
    kinds = {runner: space.architecture(runner.best.design) for runner in runners if runner.best}
    return [
        runner
        for runner in runners
        if is_near(runner, runners, heat.behind_all)
        and is_near(runner, (r for r in runners if kinds[r] == kinds[runner]), heat.behind_its_kind)
    ]


def _descend(space: Space, trials: Trials, runner: Runner) -> None:
    before = None
    while runner.best and runner.best is not before:
        before = runner.best
        near = trials.of(space.design(runner.family, point)[0] for point in runner.neighbours())
        runner.best = min((before, *near), key=lambda trial: trial.rank)
