"""The shortest-path bound of a box of sizes: estimated on a sample, or proved over all steps.

Where the years of a plan in stages read other sizes, each such epoch has its own copy of the sizes,
and their bounds add up (Lagrangian decomposition).
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby, product

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Column
from islandplan.model.program import Indices
from islandplan.optimise.clock import Clock
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.prove.shortest_path import Lagrangian, ShortestPath
from islandplan.optimise.relax.cuts import Box, Cut, Cuts
from islandplan.optimise.room import followable
from islandplan.optimise.stretches import sample, stretches
from islandplan.step.parts import Part, parts
from islandplan.system.horizon import HOURS_PER_YEAR, Series

_CALL_CELLS = 2000  # as much work as it takes to set up a box
_CELLS_WITH_LEVELS = 5


@dataclass(eq=False)
class Leaf:
    box: Box
    bound: float  # proved, of its epoch's share of the cost
    estimate: float  # of what it would prove, by the sample
    duals: int  # the number of the cut whose duals it takes
    sampled: float = 0.0
    cells: int = 0  # the work of its proof
    is_evaluated: bool = False
    weights: Series | None = None  # by size: what a split has gained, for the width of its range


@dataclass(eq=False)
class Epoch:
    """Years whose steps read the same sizes."""

    steps: range
    sample: Indices
    share: Series  # its part in each size
    leaves: list[Leaf] = field(default_factory=list)
    offsets: dict[int, float] = field(default_factory=dict)  # by duals: all steps less the sample

    @property
    def least(self) -> Leaf:
        return min(self.leaves, key=lambda leaf: leaf.estimate)

    @property
    def bound(self) -> float:
        return min(leaf.bound for leaf in self.leaves)

    @property
    def estimate(self) -> float:
        return self.least.estimate


class BoxBounds:
    def __init__(self, model: Model, cuts: Cuts, relaxed: PrimalDual, clock: Clock) -> None:
        self._program, self._rules, self._clock = model.program, cuts.rules, clock
        layout, self.epochs = model.program.layout, _epochs(model, clock.tuning.proof_sample_steps)
        self._islands = [
            (part, _most_in_doubt(relaxed, part), _followed(relaxed, part))
            for part in parts(layout)
        ]
        self.follows_levels = False  # which proves more, at several times the work
        self._lagrangian = lru_cache(2)(lambda k: Lagrangian(model.program, cuts.duals[k]()))
        self._sample_paths = lru_cache(None)(
            lambda epoch, duals, _: self._paths(duals, epoch.sample)
        )
        self._size_terms = lru_cache(None)(self._of_the_sizes)
        self._spent: list[int] = []  # a list, as several threads add to it
        self.seconds_a_cell = 0.0

    @property
    def spent_cells(self) -> int:
        return sum(self._spent)

    @property
    def _weight(self) -> int:
        return _CELLS_WITH_LEVELS if self.follows_levels else 1

    @property
    def _whole(self) -> int:
        """The most binaries of an island that are on or off. The others may be partly on."""
        cells = self._clock.tuning.box_cells / self._program.layout.steps / self._weight
        return int(np.clip(math.log2(cells), 4, 10))

    @property
    def has_levels(self) -> bool:
        return any(level for _, _, level in self._islands)

    def cells(self, epoch: Epoch, box: Box) -> int:
        """The work of its proof."""
        paths = zip(self._sample_paths(epoch, 0, self.follows_levels), self._islands, strict=True)
        counts = (len(path.free_binaries(ranked, box)) for path, (_, ranked, _) in paths)
        return (
            self._weight * len(epoch.steps) * sum(2 ** min(count, self._whole) for count in counts)
        )

    def sampled(self, epoch: Epoch, box: Box, duals: int) -> float:
        """What the epoch's steps are likely to add to the Lagrangian."""
        began, before = time.monotonic(), self.spent_cells
        least = self._least(self._sample_paths(epoch, duals, self.follows_levels), box)
        if not self.seconds_a_cell:
            cells = (self.spent_cells - before) * self._clock.threads
            self.seconds_a_cell = (time.monotonic() - began) / cells
        return least * len(epoch.steps) / len(epoch.sample)

    def proved(self, boxes: list[tuple[Epoch, Box, int]]) -> list[float]:
        """The least that they add, for each epoch, box and number of a cut's duals."""
        began, before, length = (
            time.monotonic(),
            self.spent_cells,
            self._clock.tuning.proof_block_steps,
        )
        jobs = sorted(
            (duals, number, block.start, block.stop)
            for number, (epoch, _, duals) in enumerate(boxes)
            for block in stretches((slice(epoch.steps.start, epoch.steps.stop),), length)
        )

        def least(job: tuple[int, int, int, int]) -> float:
            return self._least(self._paths(job[0], np.arange(*job[2:])), boxes[job[1]][1])

        totals = [0.0] * len(boxes)
        for (_, number, _, _), value in zip(jobs, self._clock.map(least, jobs), strict=True):
            totals[number] += value
        if boxes:
            self.seconds_a_cell = (time.monotonic() - began) / (self.spent_cells - before)
        return totals

    def cut(self, epoch: Epoch, duals: int, of_the_steps: float) -> Cut:
        """Below the epoch's share of the cost, wherever its steps add this much."""
        terms = self._size_terms(epoch, duals)
        return Cut(terms.constant + of_the_steps, terms.slopes)

    def _of_the_sizes(self, epoch: Epoch, number: int) -> Cut:
        program, lagrangian, rules = self._program, self._lagrangian(number), self._rules
        shares = np.array([other.share for other in self.epochs])
        shares = np.where(shares.any(axis=0), shares, 1 / len(shares))
        # A rule on sizes pays for its slack in the epochs that read those sizes.
        own, read = self.epochs.index(epoch), np.abs(rules.matrix) @ shares.T + 1e-30
        duals = lagrangian.duals[program.size_rows] * read[:, own] / read.sum(axis=1)
        sides = np.where(duals > 0, rules.row_low, np.where(duals < 0, rules.row_high, 0.0))
        constant = lagrangian.constant * len(epoch.steps) / program.layout.steps - duals @ sides
        slopes = shares[own] * lagrangian.reduced[: len(rules.cost)] + duals @ rules.matrix
        return Cut(constant, slopes)

    def _paths(self, duals: int, steps: Indices) -> list[ShortestPath]:
        lagrangian = self._lagrangian(duals)
        return [
            ShortestPath(lagrangian, part, steps, level if self.follows_levels else None)
            for part, _, level in self._islands
        ]

    def _least(self, paths: list[ShortestPath], box: Box) -> float:
        self._clock.check()
        total = 0.0
        for path, (_, ranked, _) in zip(paths, self._islands, strict=True):
            whole = path.free_binaries(ranked, box)[: self._whole]
            total += path.least(box, whole, self._clock.tuning.proof_levels)
            self._spent.append(self._weight * path.steps * 2 ** len(whole) + _CALL_CELLS)
        return total


def _epochs(model: Model, sample_steps: int) -> list[Epoch]:
    layout, years = model.program.layout, model.system.horizon.years
    is_read = np.zeros((len(years), len(layout.linking_columns)), bool)
    for row, (number, year) in product(layout.step_rows, enumerate(years)):
        middle = slice(year.steps.start + 1, year.steps.stop - 1)  # the ends read their neighbours'
        for term in row.terms:
            if term.column and not term.column.each_step:
                factors = np.broadcast_to(term.factor, layout.steps)[middle]
                applies = True if row.when is None else row.when[middle]
                is_read[number, layout.at(term.column)] |= np.any(factors * applies)
    alike = [list(group) for _, group in groupby(range(len(years)), lambda y: is_read[y].tobytes())]
    reads = is_read[[group[0] for group in alike]]
    epochs, step_h = [], model.system.horizon.step_h
    for group, share in zip(alike, reads / np.maximum(reads.sum(axis=0), 1), strict=True):
        steps = range(years[group[0]].steps.start, years[group[-1]].steps.stop)
        count = sample_steps * max(1.0, len(steps) / HOURS_PER_YEAR) ** 0.5
        epochs.append(Epoch(steps, sample(steps, round(count), step_h), share))
    return epochs


def _most_in_doubt(relaxed: PrimalDual, part: Part) -> list[Column]:
    """An island's binaries, first those whose being partly on saves the relaxation most."""
    program = relaxed.program

    def doubt(column: Column) -> float:
        on, cost = (v[program.layout.at(column)] for v in (relaxed.x, program.objective))
        return float((on * (1 - on)) @ (np.abs(cost) + 1e-3))

    return sorted((column for column in part.columns if column.integer), key=doubt, reverse=True)


def _followed(relaxed: PrimalDual, part: Part) -> Column | None:
    if not any(column.integer for column in part.columns):
        return None
    return next(iter(followable(relaxed, part)), None)
