"""Branch and bound on the sizes, with the shortest-path bound in each box.

The tree is grown on a sample of the steps, which is cheap and proves nothing. Only its leaves are
then bounded over all steps. Each epoch of a plan in stages has a tree of its own.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable

import numpy as np

from islandplan.model.build import Model
from islandplan.optimise.clock import Clock
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.prove.boxes import BoxBounds, Epoch, Leaf
from islandplan.optimise.relax.cuts import SMALL_SIZE, Box, Cuts
from islandplan.system.horizon import Series

_log = logging.getLogger(__name__)
_NEAR = 1.3  # the first boxes reach this factor from the plan's sizes
_NARROW = 1e-3  # a range within this ratio is not split
_RELIABLE = 0.3  # of its promise: if a split gains less, the other sizes are tried too
_ROOM = 0.3  # of what is missing
_MIDDLE_EVERY = 4  # splits
_BY_WIDTH = 0.1  # what a split is taken to gain in the end, of the money in its range
_MOST_GAIN = 0.1  # of the cost
_SAFETY = 1e-7  # of the bound, for the rounding of its sums


class Proof:
    def __init__(
        self, model: Model, cuts: Cuts, relaxed: PrimalDual, clock: Clock, cells: float
    ) -> None:
        """With this much work, beyond its first box."""
        self._most_cells, self._has_chosen_detail = cells, False
        self._program, self._cuts, self._clock = model.program, cuts, clock
        self._bounds = BoxBounds(model, cuts, relaxed, clock)
        self._epochs = self._bounds.epochs
        self._is_whole = model.program.integer[: model.program.layout.first_column(0)]
        self._outside = math.inf  # what the cuts alone prove outside the first box
        self._least_middle = math.inf

    def run(self, sizes: Series, wanted: float, tell: Callable[[float], None]) -> Series | None:
        """Tells each better bound. Returns sizes that promise to cost less than the plan's."""
        self._sizes, self._wanted, epochs = sizes, wanted, self._epochs
        self._small = np.where(self._is_whole, 0.5, 0.15 * np.maximum(sizes, SMALL_SIZE))
        if not self._cuts.cuts:  # no duals were fit for a bound
            return None
        if not (box := self._cuts.box(wanted)):
            tell(wanted)
            return None
        if not epochs[0].leaves:
            self._outside = wanted if len(sizes) else math.inf
            # The bounds of several epochs add up only if all are taken at the same duals.
            self._common_duals = self._cuts.best_for((sizes, sizes))
            for epoch in epochs:
                epoch.leaves = [self._leaf(epoch, box, -math.inf)]
            self._evaluate([(e, e.leaves[0]) for e in epochs if not e.leaves[0].is_evaluated])
        self._is_plan_tried = len(epochs) > 1
        is_last = False
        while True:
            bound = sum(epoch.bound for epoch in epochs)
            tell(min(bound * (1 - np.sign(bound) * _SAFETY), self._outside))
            if is_last or bound >= wanted or self._clock.is_up(self._clock.tuning.finish_until):
                return None
            if self._bounds.spent_cells > self._most_cells:
                return None
            if not self._has_chosen_detail:
                self._choose_detail()
                if self._least_cells() > self._most_cells:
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

    def _choose_detail(self) -> None:
        """Levels are followed unless, at the plan's own sizes, there is room to spare without."""
        self._has_chosen_detail, bounds, epochs = True, self._bounds, self._epochs
        known = max(self._cuts.bound(), sum(epoch.bound for epoch in epochs))
        spare = sum(self._at(epoch, self._sizes) for epoch in epochs) - self._wanted
        is_roomy = spare > max(
            _ROOM * (self._wanted - known), self._clock.tuning.lumpy * abs(known)
        )
        if bounds.has_levels and not is_roomy:
            bounds.follows_levels = True
            for epoch in epochs:
                epoch.leaves = [self._leaf(epoch, leaf.box, leaf.bound) for leaf in epoch.leaves]

    def _least_cells(self) -> int:
        """A tree gains little until it has a box on each side of the plan, for each size."""
        return sum(
            leaf.cells * (1 + 2 * int(np.count_nonzero(self._widths(epoch, leaf.box))))
            for epoch in self._epochs
            for leaf in epoch.leaves
        )

    def _grow(self) -> Series | None:
        """Splits the least leaves until the sample promises enough, or more would not pay."""
        epochs, tuning, self._is_slow = self._epochs, self._clock.tuning, True
        promised = [sum(epoch.estimate for epoch in epochs)]
        while promised[-1] < self._wanted:
            open_ = [e for e in epochs if self._widths(e, e.least.box).any()]
            cells = sum(
                leaf.cells
                for e in epochs
                for leaf in e.leaves
                if not leaf.is_evaluated and leaf.bound < self._wanted
            )
            leaves = sum(len(epoch.leaves) for epoch in epochs)
            if (
                not open_
                or self._bounds.spent_cells + cells > self._most_cells
                or leaves >= tuning.most_boxes
            ):
                return None
            if self._clock.is_up(
                tuning.finish_until, in_s=1.3 * cells * self._bounds.seconds_a_cell
            ):
                return None
            epoch = min(open_, key=lambda e: len(e.leaves) / len(e.steps) ** 0.5)
            if leaves % _MIDDLE_EVERY == 0 and (other := self._better_middle(epoch)) is not None:
                return other
            self._split(epoch)
            promised.append(sum(epoch.estimate for epoch in epochs))
            half, missing = len(promised) // 2, self._wanted - promised[-1]
            is_slow = promised[-1] - promised[half] < tuning.in_reach * missing
            # Little is gained until the boxes are narrow, so it waits for that while it is cheap.
            has_waited = self._bounds.spent_cells > tuning.patient_cells
            if is_slow and has_waited and half > 4 * len(self._sizes):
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
            if len(self._epochs) == 1 and (
                len(self._cuts.cuts) > 2 or len(self._cuts.rules.row_low)
            ):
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
        duals = self._cuts.best_for(box) if is_alone else self._common_duals
        leaf = Leaf(box, inherited, inherited, duals)
        if is_alone:
            leaf.bound = leaf.estimate = max(inherited, self._cuts.cuts[duals].least_in(box))
        if leaf.bound < self._wanted:
            leaf.sampled = self._bounds.sampled(epoch, box, duals)
            cut = self._bounds.cut(epoch, duals, leaf.sampled + epoch.offsets.get(duals, 0.0))
            leaf.estimate = max(leaf.bound, cut.least_in(box))
            if len(epoch.sample) == len(epoch.steps):
                leaf.bound, leaf.is_evaluated = leaf.estimate, True
        if not leaf.is_evaluated:
            leaf.cells = self._bounds.cells(epoch, box)
        return leaf

    def _evaluate(self, leaves: list[tuple[Epoch, Leaf]]) -> None:
        """Over all steps. Their epochs learn how the sample errs, most of all in the least leaf."""
        totals = self._bounds.proved([(epoch, leaf.box, leaf.duals) for epoch, leaf in leaves])
        for (epoch, leaf), total in sorted(
            zip(leaves, totals, strict=True), key=lambda pair: -pair[0][1].estimate
        ):
            bound = total
            if math.isfinite(total):
                cut = self._bounds.cut(epoch, leaf.duals, total)
                bound = self._cuts.bound(leaf.box, cut, is_alone=len(self._epochs) > 1)
                epoch.offsets[leaf.duals] = total - leaf.sampled
            leaf.bound = leaf.estimate = max(leaf.bound, bound)
            leaf.is_evaluated = True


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
