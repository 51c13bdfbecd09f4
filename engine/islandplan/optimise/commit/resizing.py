"""Other sizes, tried by the DP, where on/off matters so much that the relaxation misjudges them.

A compass search, on some weeks of a long horizon. What these weeks make of a size is off by chance.
The guide's duals tell by how much, so that is added to the size's cost (a control variate).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.passes import Pass
from islandplan.optimise.commit.step_costs import sizes_alone
from islandplan.optimise.guide import Guide
from islandplan.optimise.relax.master import nearest
from islandplan.optimise.relax.split import on_sizes, stretches
from islandplan.optimise.stepwise.frames import own_limits

_STRIDES = (4.0, 1.0, 0.35, 0.12)  # shares of a size
_SMALL_SIZE = 0.3  # of the typical load: the stride of a size near 0
_WEEK_H = 168
_TRY_CELLS = 40_000  # steps times combinations: a try takes 0.1 s
_LEAST_WEEKS = 8
_MOST_CELLS = 1.5e6  # of all tries
_WORTH_A_MOVE = 1e-4
_UNTIL = 0.6  # of the time limit


def resized(model: Model, guide: Guide, rough: Pass, clock: Clock) -> Guide | None:
    """A guide whose sizes promise to cost less."""
    if not (groups := _groups(model)):
        return None
    sample = _Sample(guide, rough, clock.on_one_core())
    best, least, tries_left = guide, sample.cost(guide), _MOST_CELLS / sample.cells
    for stride in _STRIDES:
        unmoved, turn = 0, 0
        while unmoved < len(groups) and tries_left >= 2 and not clock.is_up(_UNTIL):
            ways = (stride, -stride / (1 + stride))
            moves = [m for way in ways if (m := _moved(best, groups[turn % len(groups)], way))]
            unmoved, turn, tries_left = unmoved + 1, turn + 1, tries_left - len(moves)
            for move, cost in zip(moves, clock.map(sample.cost, moves), strict=True):
                if cost < least - _WORTH_A_MOVE * abs(guide.program.value(guide.x)):
                    best, least, unmoved = move, cost, 0
    return None if best is guide else best


class _Sample:
    def __init__(self, guide: Guide, rough: Pass, clock: Clock) -> None:
        program, layout, self._rough, self._clock = (
            guide.program,
            guide.program.layout,
            rough,
            clock,
        )
        combinations = sum(dp.choices.combinations for dp in rough.dps(guide))
        weeks = stretches(layout.runs, max(1, round(_WEEK_H / rough.step_h)))
        count = min(len(weeks), max(_LEAST_WEEKS, _TRY_CELLS // (combinations * len(weeks[0]))))
        self._weeks = [weeks[int((k + 0.5) * len(weeks) / count)] for k in range(count)]
        steps = sum(map(len, self._weeks))
        self.cells, self._weight = steps * combinations, layout.steps / steps
        weights = np.zeros(len(guide.duals))
        weights[: layout.first_single_row] = 1.0
        for week in self._weeks:
            weights[layout.rows_in(week)] -= self._weight
        costs = program.priced(guide.prices) - (weights * guide.duals) @ program.matrix
        self._size_costs = costs[: layout.first_column(0)]

    def cost(self, guide: Guide) -> float:
        running = sum(
            dp.path(week, dp.start_at(week.start), self._clock).cost
            for dp in self._rough.dps(guide)
            for week in self._weeks
        )
        return self._weight * running + float(self._size_costs @ guide.x[: len(self._size_costs)])


def _groups(model: Model) -> list[list[int]]:
    """The sizes whose effect the DP sees in full. A store also grows as a whole."""
    system, layout = model.system, model.program.layout
    groups = []
    for part in (*system.units, *system.storage, *system.generators, *system.interconnectors):
        labels = [(size.component, size.quantity) for size in part.sizes if size.can_grow]
        places = [layout.at(layout.singles[label]).start for label in labels]
        for group in (*([place] for place in places), *([places] if len(places) > 1 else [])):
            if group not in groups:
                groups.append(group)
    return groups


def _moved(guide: Guide, group: list[int], stride: float) -> Guide | None:
    program, layout, x = guide.program, guide.program.layout, guide.x.copy()
    change = stride * np.maximum(x[group], _SMALL_SIZE)
    change = np.where(program.integer[group], np.sign(change) * np.ceil(np.abs(change)), change)
    x[group] = np.clip(x[group] + change, program.low[group], program.high[group])
    rules, singles = on_sizes(program), layout.first_column(0)
    rules.low[group] = rules.high[group] = x[group]
    if np.array_equal(x[group], guide.x[group]) or (sizes := nearest(rules, x[:singles])) is None:
        return None
    x[:singles] = np.where(program.integer[:singles], sizes.round(), sizes)
    for level in (c for c in layout.step_columns if c.is_level and np.min(c.low) >= 0):
        before, after = (
            own_limits(program, level, sizes_alone(program, s))[1] for s in (guide.x, x)
        )
        x[layout.at(level)] *= after / np.maximum(before, 1e-9)
    return replace(guide, x=x)
