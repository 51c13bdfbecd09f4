"""Families of designs race, and those that are ahead get most of the simulations.

Each architecture has its own race, in which the families differ by engines or rule. Their best
sizes are alike, so those that are behind try the leader's, and go on from there if it helps.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from islandplan.operate.sizing.evolution import Evolution
from islandplan.operate.sizing.space import Family, Space
from islandplan.operate.sizing.trials import Trial, Trials
from islandplan.system.horizon import Series


@dataclass(frozen=True)
class Heat:
    """A family runs until its sizes vary by under `spread`, or their cost hardly does."""

    spread: float
    generations: int
    behind_all: float  # to enter, a race's leader may cost this much more than the best of all
    behind_leader: float  # and another family this much more than its leader
    challengers: int  # so many of those run beside the leader, in turn


HEATS = (
    Heat(0.10, 10, math.inf, 0.3, 0),
    Heat(0.05, 8, 2.0, 0.10, 1),
    Heat(0.02, 12, 0.03, 0.05, 4),
    Heat(0.001, 30, 0.01, 0.005, 1),
)
_SHARING_EVERY = 5  # generations
_PATIENCE, _MOST_BEHIND = 150, 0.3  # of the last walk: designs without a better one, and in cost
_EVEN = 0.004  # of the cost, at most: designs that differ by less are as good as alike
_STAGES_ALIKE = 0.85  # the first correlation of one size in two stages
_SLOW_WORK = 5e7  # where a design takes so long, only architectures that may win are searched
_FIRST_SPREAD = 0.5
_FIRST_WEIGHT = 3.0  # a limit that is missed by 1 % of the load counts as 3 % more cost
_LEAST_WEIGHT = 1.0


class Runner:
    """The search of one family. It moves in asinh(size ÷ a small size), so steps are relative."""

    def __init__(self, space: Space, family: Family, effort: float) -> None:
        self.family, self._space, axes = family, space, family.axes
        self._small = np.array([axis.small for axis in axes])
        self._is_whole = np.array([axis.is_whole for axis in axes], bool)
        self._is_size = np.array([bool(axis.places) for axis in axes], bool)
        sizes = [axis.size or axis.name for axis in axes]
        self._first_stage = [sizes.index(size) for size in sizes]
        is_alike = np.equal.outer(self._first_stage, self._first_stage)
        self._correlation = np.maximum(np.eye(len(axes)), _STAGES_ALIKE * is_alike)
        self._population = 2 * round((2 + 1.2 * math.log(len(axes) or 1)) * math.sqrt(effort))
        self._weight, self._trials = _FIRST_WEIGHT, dict[Trial, None]()
        self._evolution: Evolution | None = None
        self._modules_of: dict[Trial, bytes] = {}
        self._visited: set[bytes] = set()
        self._unevenness = math.inf  # the share by which its last designs cost more than its best
        self.generations = 0
        # Its best if a limit may be missed at a price, which shows sooner what it will reach.
        self.leading: Trial | None = None
        self.promise = math.inf

    @property
    def best(self) -> Trial:
        return min(self._trials, key=lambda trial: trial.rank)

    @property
    def spread(self) -> float:
        if not (self._evolution and self._is_size.any()):
            return 0.0
        return float(np.median(self._evolution.spread[self._is_size]))

    def merit(self, trial: Trial) -> tuple[float, float]:
        return trial.ranked_cost + self._weight * trial.stake * trial.excess, trial.excess

    def _add(self, trials: list[Trial]) -> None:
        self._trials |= dict.fromkeys(trials)
        self.leading = min(self._trials, key=self.merit)
        self.promise = self.merit(self.leading)[0]

    def is_done(self, heat: Heat) -> bool:
        if not self._evolution or self._unevenness < min(heat.spread / 4, _EVEN):
            return True
        one_module = 1 / np.hypot(self._small, self._small * np.sinh(self._evolution.mean))
        enough = np.where(self._is_whole, np.maximum(heat.spread, one_module / 4), heat.spread)
        return bool((self._evolution.spread < enough).all())

    def scattered(self, random: np.random.Generator, share: float) -> Series:
        """Its first points: a Latin hypercube, and the largest, which is likeliest to pass."""
        axes, count = self.family.axes, max(4, round(3 * share * self._population))
        ends = np.array(
            [(a.low - a.is_whole / 2, min(a.high, a.large) + a.is_whole / 2) for a in axes]
        )
        low, high = np.arcsinh(ends.reshape(-1, 2).T / self._small)
        strata = np.array([random.permutation(count) for _ in axes]).reshape(-1, count).T
        shares = ((strata + random.random(strata.shape)) / count)[:, self._first_stage]
        return self._small * np.sinh(low + (high - low) * np.vstack([shares, np.ones(len(axes))]))

    def borrowed(self, random: np.random.Generator, leader: Runner) -> Series:
        """The leader's sizes, with its own best setting and with two others."""
        assert leader.leading
        point = self._space.point(self.family, leader.leading.design)
        if self._is_size.all():
            return point[None, :]
        own = self._space.point(self.family, self.leading.design) if self.leading else point
        drawn = (
            [random.uniform(axis.low, axis.high) for axis in self.family.axes] for _ in range(2)
        )
        return np.where(self._is_size, point, np.array([own, *drawn]))

    def start(self, tried: Series, trials: list[Trial], spread: float) -> None:
        """From the best of these, unless it has a better one."""
        before = self.leading
        self._add(trials)
        if self.leading and self.leading is not before and self.family.axes:
            widths = np.arcsinh([(a.high - a.low + a.is_whole) / a.small for a in self.family.axes])
            spreads = np.minimum(np.where(self._is_size, spread, _FIRST_SPREAD / 2), widths / 3)
            mean = np.arcsinh(tried[trials.index(self.leading)] / self._small)
            self._evolution = Evolution(
                mean, np.outer(spreads, spreads) * self._correlation, self._population
            )
            self._unevenness = math.inf

    def ask(self, random: np.random.Generator) -> Series:
        assert self._evolution
        return self._small * np.sinh(self._evolution.ask(random))

    def tell(self, asked: Series, tried: Series, trials: list[Trial]) -> None:
        assert self._evolution
        self.generations += 1
        # Within a module's width the point stays where it was drawn, so that the mean can drift.
        points = np.where(self._is_whole & (np.abs(asked - tried) <= 0.5), asked, tried)
        is_lost = all(trial.excess for trial in (self.best, *trials))  # then passing comes first
        keys = [trial.rank if is_lost else self.merit(trial) for trial in trials]
        order = sorted(range(len(trials)), key=keys.__getitem__)
        self._evolution.tell(np.arcsinh(points[order] / self._small))
        # The price of missing a limit settles where about half of the designs pass.
        failing = sum(trial.excess > 0 for trial in trials) / len(trials)
        if failing > 0.5 and trials[order[0]].excess and not is_lost:
            self._weight *= 1.5 if failing < 1 else 3.0
        elif failing < 0.5:
            self._weight = max(self._weight / 1.2, _LEAST_WEIGHT)
        self._add(trials)
        middle = max(self.merit(trials[order[len(order) // 2]])[0], self.best.ranked_cost)
        is_found = not self.best.excess and self.promise
        self._unevenness = (middle - self.promise) / abs(self.promise) if is_found else math.inf

    def close_in(self, trials: Trials) -> None:
        """Where its leading design misses a limit, the edge lies on the way to one that passes."""
        assert self.leading
        if self.leading.excess and not self.best.excess:
            near, far = (
                self._space.point(self.family, t.design) for t in (self.leading, self.best)
            )
            points = (near + (far - near) / 2**halvings for halvings in range(1, 7))
            self._add(trials.of(self._space.design(self.family, point)[0] for point in points))

    def unvisited(self) -> Trial | None:
        """Its best whose numbers of modules no walk has set out from."""
        waiting = (t for t in self._trials if self._modules(t) not in self._visited)
        return min(waiting, key=self.merit, default=None) if self._is_whole.any() else None

    def visit(self, trial: Trial, trials: Trials) -> None:
        """Tries a module more or fewer, on one axis and on two."""
        self._visited.add(self._modules(trial))
        centre, points = self._space.point(self.family, trial.design), []
        for count in (1, 2):
            chosen = combinations(np.flatnonzero(self._is_whole), count)
            for axes, move in product(chosen, product((-1, 1), repeat=count)):
                points.append(centre.copy())
                points[-1][list(axes)] += move
        self._add(trials.of(self._space.design(self.family, point)[0] for point in points))

    def _modules(self, trial: Trial) -> bytes:
        if trial not in self._modules_of:
            point = self._space.point(self.family, trial.design)
            self._modules_of[trial] = point[self._is_whole].tobytes()
        return self._modules_of[trial]


class Races:
    def __init__(self, space: Space, trials: Trials, effort: float, seed: int) -> None:
        self._space, self._trials, self._effort = space, trials, effort
        self._random = np.random.default_rng(seed)
        self._most_behind = _MOST_BEHIND if trials.controller.work > _SLOW_WORK else math.inf
        races = defaultdict(list)
        for family in space.families():
            races[space.kinds(family)].append(Runner(space, family, effort))
        self._races = list(races.values())

    def run(self) -> None:
        first = {r: r.scattered(self._random, 1 / len(race)) for race in self._races for r in race}
        for runner, (tried, trials) in self._tried(first).items():
            runner.start(tried, trials, _FIRST_SPREAD)
        for heat in HEATS:
            self._races = [race for race in self._races if self._may_win(race, heat)]
            if heat is HEATS[2]:
                for race in self._races:
                    families = [
                        f for r in self._near(race, heat) for f in self._space.refinements(r.family)
                    ]
                    race += [Runner(self._space, family, self._effort) for family in families]
            for generation in range(round(heat.generations * math.sqrt(self._effort))):
                if generation % _SHARING_EVERY == 0 and (generation or heat is not HEATS[0]):
                    self._share(heat)
                asked = {
                    r: r.ask(self._random)
                    for race in self._races
                    for r in self._running(race, heat)
                }
                for runner, (tried, trials) in self._tried(asked).items():
                    runner.tell(asked[runner], tried, trials)
            for race in self._races:
                self._near(race, heat)[0].close_in(self._trials)
                if heat is HEATS[1]:
                    self._walk(self._near(race, heat), patience=0)
        self._walk(
            list(dict.fromkeys([*first, *(r for race in self._races for r in race)])),
            _PATIENCE * self._effort,
        )

    def _walk(self, runners: list[Runner], patience: float) -> None:
        """Best first among whole modules, which follows a valley and crosses low ridges."""
        starts = {runner: start for runner in runners if (start := runner.unvisited())}
        best, improved_at = min(runner.best.rank for runner in runners), len(self._trials.done)
        while starts and len(self._trials.done) <= improved_at + patience:
            runner = min(starts, key=lambda runner: runner.merit(starts[runner]))
            if not (
                best[0] or self._is_within(runner.merit(starts[runner])[0], best[1], _MOST_BEHIND)
            ):
                return
            runner.visit(starts.pop(runner), self._trials)
            if start := runner.unvisited():
                starts[runner] = start
            if runner.best.rank < best:
                best, improved_at = runner.best.rank, len(self._trials.done)

    def _tried(self, asked: dict[Runner, Series]) -> dict[Runner, tuple[Series, list[Trial]]]:
        """The points as the rules on sizes allow them, and their trials."""
        made = {r: [self._space.design(r.family, p) for p in points] for r, points in asked.items()}
        self._trials.of(design for designs in made.values() for design, _ in designs)
        return {
            runner: (np.array([p for _, p in designs]), self._trials.of(d for d, _ in designs))
            for runner, designs in made.items()
        }

    def _share(self, heat: Heat) -> None:
        leaders = {r: min(race, key=lambda r: r.promise) for race in self._races for r in race}
        asked = {r: r.borrowed(self._random, lead) for r, lead in leaders.items() if r is not lead}
        for runner, (tried, trials) in self._tried(asked).items():
            runner.start(tried, trials, max(leaders[runner].spread, 3 * heat.spread))

    def _is_within(self, promise: float, best: float, behind: float) -> bool:
        return promise <= best + behind * self._effort**0.5 * abs(best) or math.isinf(behind)

    def _may_win(self, race: list[Runner], heat: Heat) -> bool:
        best = min(runner.promise for race in self._races for runner in race)
        behind = min(heat.behind_all, self._most_behind)
        return self._is_within(min(runner.promise for runner in race), best, behind)

    def _near(self, race: list[Runner], heat: Heat) -> list[Runner]:
        """The leader first."""
        ranked = sorted(race, key=lambda runner: runner.promise)
        return [
            r for r in ranked if self._is_within(r.promise, ranked[0].promise, heat.behind_leader)
        ]

    def _running(self, race: list[Runner], heat: Heat) -> list[Runner]:
        leader, *others = self._near(race, heat)
        waiting = sorted((r for r in others if not r.is_done(heat)), key=lambda r: r.generations)
        count = round(heat.challengers * self._effort**0.5) + (self._effort > 2)
        return [leader] * (not leader.is_done(heat)) + waiting[:count]
