"""Branch and bound on the sizes, with the shortest-path bound in each box.

The tree is grown on a sample of the steps, which is cheap and proves nothing. Only its leaves are
then bounded over all steps. Where the years of a plan in stages read other sizes, each such epoch
has its own copy of the sizes and its own tree, and their least leaves add up (Lagrangian
decomposition).
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby, product

import numpy as np

from islandplan.model.build import Model
from islandplan.model.formulation import Column
from islandplan.model.program import Indices
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.step_costs import followable
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.prove.shortest_path import Lagrangian, ShortestPath
from islandplan.optimise.relax.cuts import SMALL_SIZE, Box, Cut, Cuts
from islandplan.optimise.stretches import sample, stretches
from islandplan.step.parts import Part, parts
from islandplan.system.horizon import Series

_log = logging.getLogger(__name__)
_NEAR = 1.3  # the first boxes reach this factor from the plan's sizes
_NARROW = 1e-3  # a range within this ratio is not split
_RELIABLE = 0.3  # of its promise: if a split gains less, the other sizes are tried too
_CALL_CELLS = 500  # as much work as it takes to set up a box
_MIDDLE_EVERY = 4  # splits
_BY_WIDTH = 0.1  # what a split is taken to gain in the end, of the money in its range
_MOST_GAIN = 0.1  # of the cost
_SAFETY = 1e-7  # of the bound, for the rounding of its sums


@dataclass(eq=False)
class Leaf:
    box: Box
    bound: float  # proved, of its epoch's share of the cost
    estimate: float  # of what it would prove, by the sample
    duals: int = 0  # the number of the cut whose duals it takes
    sampled: float = 0.0
    is_evaluated: bool = False
    weights: Series | None = None  # by size: what a split has gained, for the width of its range


@dataclass(eq=False)
class Epoch:
    """Years whose steps read the same sizes."""

    steps: range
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


class Proof:
    def __init__(self, model: Model, cuts: Cuts, relaxed: PrimalDual, clock: Clock) -> None:
        self._program, self._cuts, self._clock = model.program, cuts, clock
        self._step_h, layout = model.system.horizon.step_h, model.program.layout
        self._epochs, self._spent, self._seconds_a_cell = _epochs(model), list[int](), 0.0
        self._lagrangian = lru_cache(2)(lambda k: Lagrangian(model.program, cuts.duals[k]()))
        self._islands = [
            (part, _most_in_doubt(relaxed, part), _followed(relaxed, part))
            for part in parts(layout)
        ]
        self._whole = int(np.clip(math.log2(clock.tuning.box_cells / layout.steps), 4, 10))
        self._is_whole = model.program.integer[: layout.first_column(0)]
        self._outside = math.inf  # what the cuts alone prove outside the first box
        self._least_middle = math.inf

    def run(self, sizes: Series, wanted: float, tell: Callable[[float], None]) -> Series | None:
        """Tells each better bound. Returns sizes that promise to cost less than the plan's."""
        self._sizes, self._wanted, epochs = sizes, wanted, self._epochs
        self._small = np.where(self._is_whole, 0.5, 0.15 * np.maximum(sizes, SMALL_SIZE))
        if not (box := self._cuts.box(wanted)):
            tell(wanted)
            return None
        if not epochs[0].leaves:
            self._outside = wanted if len(sizes) else math.inf
            for epoch in epochs:
                epoch.leaves = [self._leaf(epoch, box, -math.inf)]
            self._begin()
        self._is_plan_tried = len(epochs) > 1
        is_last = False
        while True:
            bound = sum(epoch.bound for epoch in epochs)
            tell(min(bound * (1 - np.sign(bound) * _SAFETY), self._outside))
            if is_last or bound >= wanted or self._clock.is_up(self._clock.tuning.finish_until):
                return None
            if (other := self._grow()) is not None:
                return other
            # No leaf needs more than its epoch is likely to reach, nor than the sum needs.
            spare = max(0.0, sum(epoch.estimate for epoch in epochs) - wanted) / len(epochs)
            waiting = [
                (epoch, leaf)
                for epoch in epochs
                for leaf in epoch.leaves
                if not leaf.is_evaluated and leaf.bound < epoch.estimate - 0.99 * spare
            ]
            promise, known = sum(epoch.estimate for epoch in epochs), self._cuts.bound()
            _log.debug(
                "%d boxes promise %.5f of the bound wanted",
                sum(len(e.leaves) for e in epochs),
                promise / wanted,
            )
            if promise - known < self._clock.tuning.in_reach * (wanted - known):
                waiting = []
            self._evaluate(waiting)
            is_last = self._is_slow or not (waiting or sum(e.bound for e in epochs) > bound)

    def _begin(self) -> None:
        """A wide first box gains little. So where it is dear, the cuts say how the sample errs."""
        roots = [(e, e.leaves[0]) for e in self._epochs if not e.leaves[0].is_evaluated]
        cells = sum(self._cells_of(epoch, root.box) for epoch, root in roots)
        if cells <= self._clock.tuning.box_cells / 4 or not any(
            self._widths(epoch, root.box).any() for epoch, root in roots
        ):
            self._evaluate(roots)
            return
        error = self._cuts.bound() - sum(
            self._cut(epoch, root.duals, root.sampled).least_in(root.box) for epoch, root in roots
        )
        for epoch, root in roots:
            offset = epoch.offsets[root.duals] = (
                error * len(epoch.steps) / self._program.layout.steps
            )
            root.estimate = self._cut(epoch, root.duals, root.sampled + offset).least_in(root.box)

    def _grow(self) -> Series | None:
        """Splits the least leaves until the sample promises enough, or more would not pay."""
        epochs, tuning, self._is_slow = self._epochs, self._clock.tuning, True
        promised = [sum(epoch.estimate for epoch in epochs)]
        while promised[-1] < self._wanted:
            open_ = [e for e in epochs if self._widths(e, e.least.box).any()]
            cells = sum(
                self._cells_of(epoch, leaf.box)
                for epoch in epochs
                for leaf in epoch.leaves
                if not leaf.is_evaluated and leaf.bound < self._wanted
            )
            leaves = sum(len(epoch.leaves) for epoch in epochs)
            if (
                not open_
                or sum(self._spent) + cells > tuning.proof_cells
                or leaves >= tuning.most_boxes
            ):
                return None
            if self._clock.is_up(tuning.finish_until, in_s=1.3 * cells * self._seconds_a_cell):
                return None
            epoch = min(open_, key=lambda e: len(e.leaves) / len(e.steps) ** 0.5)
            if leaves % _MIDDLE_EVERY == 0 and (other := self._better_middle(epoch)) is not None:
                return other
            self._split(epoch)
            promised.append(sum(epoch.estimate for epoch in epochs))
            half, missing = len(promised) // 2, self._wanted - promised[-1]
            is_slow = promised[-1] - promised[half] < tuning.in_reach * missing
            # A short horizon can afford to wait until the boxes are narrow.
            if is_slow and half > max(
                4 * len(self._sizes), tuning.patient_steps / len(epoch.steps)
            ):
                return None
        self._is_slow = False
        return None

    def _better_middle(self, epoch: Epoch) -> Series | None:
        """The middle of the least box, if the sample puts it below the plan and all others."""
        if len(self._epochs) > 1:
            return None
        if not self._is_plan_tried:
            self._is_plan_tried, at_plan = True, self._at(epoch, self._sizes)
            self._least_middle = min(self._least_middle, at_plan)
        low, high = (end + self._small for end in epoch.least.box)
        middle = np.sqrt(low * np.minimum(high, 4 * low)) - self._small
        middle = np.where(self._is_whole, middle.round(), middle)
        middle = np.where(epoch.share > 0, middle, np.clip(self._sizes, *epoch.least.box))
        value, worthwhile = self._at(epoch, middle), self._clock.tuning.lumpy * abs(self._wanted)
        if value > self._least_middle - worthwhile:
            return None
        self._least_middle = value
        return middle

    def _at(self, epoch: Epoch, sizes: Series) -> float:
        return self._leaf(epoch, (sizes, sizes), -math.inf).estimate

    def _split(self, epoch: Epoch) -> None:
        """On the size that gained most before (pseudocosts), or else on the best of all tried."""
        leaf, prices = epoch.least, np.abs(self._cuts.rules.cost)
        widths = self._widths(epoch, leaf.box)
        # A split may gain nothing at once, and yet be needed. The money in a range tells of that.
        money = _BY_WIDTH * prices * (np.clip(self._sizes, *leaf.box) + self._small) * widths
        weights = np.zeros(len(widths)) if leaf.weights is None else leaf.weights.copy()
        place = int(np.argmax(weights * widths + money))
        promise, places = weights[place] * widths[place], [place] if weights.any() else []
        tried = self._tried(epoch, leaf, places)
        if not tried or _gain(leaf, tried[place], self._wanted) < _RELIABLE * promise:
            others = [other for other in np.flatnonzero(widths).tolist() if other not in tried]
            tried |= self._tried(epoch, leaf, others)
        gains = {place: _gain(leaf, halves, self._wanted) for place, halves in tried.items()}
        for place, gain in gains.items():
            weights[place] = gain / widths[place]
        best = max(gains, key=lambda place: gains[place] + money[place])
        epoch.leaves.remove(leaf)
        for half in tried[best]:
            half.weights = weights
            if len(self._epochs) == 1:
                half.bound = max(half.bound, self._cuts.bound(half.box))
                half.estimate = max(half.estimate, half.bound)
        epoch.leaves += tried[best]

    def _tried(self, epoch: Epoch, leaf: Leaf, places: list[int]) -> dict[int, list[Leaf]]:
        boxes = [half for place in places for half in self._halves(leaf.box, place)]
        found = self._clock.map(lambda box: self._leaf(epoch, box, leaf.bound), boxes)
        return {place: found[2 * k : 2 * k + 2] for k, place in enumerate(places)}

    def _widths(self, epoch: Epoch, box: Box) -> Series:
        """As the logarithm of a ratio, to which the bound's loss is about in proportion."""
        widths = np.minimum(np.log((box[1] + self._small) / (box[0] + self._small)), 2.0)
        return np.where((widths > _NARROW) & (epoch.share > 0), widths, 0.0)

    def _halves(self, box: Box, place: int) -> list[Box]:
        (low, high), small, is_whole = box, self._small[place], self._is_whole[place]
        middle = _middle(*(v[place] + small for v in (low, self._sizes, high))) - small
        if is_whole:
            middle = np.clip(np.floor(middle), low[place], high[place] - 1)
        below, above = high.copy(), low.copy()
        below[place], above[place] = middle, middle + is_whole
        return [(low, below), (above, high)]

    def _leaf(self, epoch: Epoch, box: Box, inherited: float) -> Leaf:
        is_alone = len(self._epochs) == 1
        duals = self._cuts.best_for(box if is_alone else (self._sizes, self._sizes))
        leaf = Leaf(box, inherited, inherited, duals)
        if is_alone:
            leaf.bound = leaf.estimate = max(inherited, self._cuts.cuts[duals].least_in(box))
        if len(box[0]) and leaf.bound < self._wanted:
            count = self._clock.tuning.proof_sample_steps * (len(epoch.steps) / 8760) ** 0.5
            steps = sample(
                epoch.steps, round(max(count, self._clock.tuning.proof_sample_steps)), self._step_h
            )
            began = time.monotonic()
            leaf.sampled = self._least(box, duals, steps) * len(epoch.steps) / len(steps)
            if not self._seconds_a_cell:
                cells = self._cells_of(epoch, box) * len(steps) / len(epoch.steps)
                self._seconds_a_cell = (time.monotonic() - began) / cells / self._clock.threads
            cut = self._cut(epoch, duals, leaf.sampled + epoch.offsets.get(duals, 0.0))
            leaf.estimate = max(leaf.bound, cut.least_in(box))
            if len(steps) == len(epoch.steps):
                self._settle(epoch, leaf, leaf.sampled)
        return leaf

    def _evaluate(self, leaves: list[tuple[Epoch, Leaf]]) -> None:
        """Over all steps. Their epochs' other estimates learn how the sample errs."""
        if not leaves:
            return
        began, length = time.monotonic(), self._clock.tuning.proof_block_steps
        jobs = [
            (leaf, block)
            for epoch, leaf in sorted(leaves, key=lambda pair: pair[1].duals)
            for block in stretches((slice(epoch.steps.start, epoch.steps.stop),), length)
        ]
        values = self._clock.map(lambda j: self._least(j[0].box, j[0].duals, np.array(j[1])), jobs)
        cells = sum(self._cells_of(epoch, leaf.box) for epoch, leaf in leaves)
        self._seconds_a_cell = (time.monotonic() - began) / cells
        for epoch, leaf in sorted(leaves, key=lambda pair: -pair[1].estimate):
            total = sum(v for (own, _), v in zip(jobs, values, strict=True) if own is leaf)
            self._settle(epoch, leaf, total)
            if math.isfinite(total - leaf.sampled):
                epoch.offsets[leaf.duals] = total - leaf.sampled

    def _settle(self, epoch: Epoch, leaf: Leaf, of_the_steps: float) -> None:
        bound = of_the_steps
        if math.isfinite(of_the_steps):
            cut = self._cut(epoch, leaf.duals, of_the_steps)
            bound = self._cuts.bound(leaf.box, cut, is_alone=len(self._epochs) > 1)
        leaf.bound = leaf.estimate = max(leaf.bound, bound)
        leaf.is_evaluated = True

    def _cut(self, epoch: Epoch, number: int, of_the_steps: float) -> Cut:
        """Below the epoch's share of the cost, wherever its steps add this much."""
        program, lagrangian = self._program, self._lagrangian(number)
        rules, duals = self._cuts.rules, lagrangian.duals[program.size_rows]
        shares = np.array([other.share for other in self._epochs])
        shares = np.where(shares.any(axis=0), shares, 1 / len(shares))
        # A rule on sizes pays for its slack in the epochs that read those sizes.
        own = self._epochs.index(epoch)
        read = np.abs(rules.matrix) @ shares.T + 1e-30
        duals = duals * read[:, own] / read.sum(axis=1)
        sides = np.where(duals > 0, rules.row_low, np.where(duals < 0, rules.row_high, 0.0))
        constant = lagrangian.constant * len(epoch.steps) / program.layout.steps - duals @ sides
        slopes = shares[own] * lagrangian.reduced[: len(self._sizes)] + duals @ rules.matrix
        return Cut(constant + of_the_steps, slopes)

    def _least(self, box: Box, duals: int, steps: Indices) -> float:
        self._clock.check()
        total = 0.0
        for part, ranked, followed in self._islands:
            path = ShortestPath(self._lagrangian(duals), part, steps, followed, box)
            whole = path.free_binaries(ranked)[: self._whole]
            total += path.least(whole, self._clock.tuning.proof_levels)
            self._spent.append(len(steps) * 2 ** len(whole) + _CALL_CELLS)
        return total

    def _cells_of(self, epoch: Epoch, box: Box) -> float:
        """With the units that may stand."""
        columns = zip(self._program.layout.linking_columns, box[1], epoch.share, strict=True)
        unbuilt = {column.owner for column, most, share in columns if share and not most}
        counts = (sum(c.owner not in unbuilt for c in ranked) for _, ranked, _ in self._islands)
        return len(epoch.steps) * sum(2 ** min(count, self._whole) for count in counts)


def _gain(leaf: Leaf, halves: list[Leaf], wanted: float) -> float:
    """Their mean, of which the lesser counts double."""
    most = abs(wanted) * _MOST_GAIN
    gains = [min(max(min(half.estimate, wanted) - leaf.estimate, 0.0), most) for half in halves]
    return (sum(gains) + min(gains)) / 3


def _middle(low: float, near: float, high: float) -> float:
    """Where to split a range: first to set the plan's size apart, and then in ratio."""
    if low < near < high and max(near / low, high / near) > _NEAR**1.5:
        return near * _NEAR if high / near > near / low else near / _NEAR
    return min(math.sqrt(low * high), 1.6 * low) if low >= near else math.sqrt(low * high)


def _epochs(model: Model) -> list[Epoch]:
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
    return [
        Epoch(range(years[group[0]].steps.start, years[group[-1]].steps.stop), share)
        for group, share in zip(alike, reads / np.maximum(reads.sum(axis=0), 1), strict=True)
    ]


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
