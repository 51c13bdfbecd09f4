"""Other sizes, tried by the DP, where on/off matters so much that the relaxation misjudges them.

A compass search, on some days of a long horizon. What these days make of a size is off by chance.
The relaxation's duals tell by how much, so that is added to the size's cost (a control variate).
"""

from __future__ import annotations

from dataclasses import replace
from itertools import chain, product

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Indices
from islandplan.optimise.backends.problem import on_sizes
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.passes import Pass
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.cuts import SMALL_SIZE, nearest
from islandplan.optimise.room import followable, sizes_alone
from islandplan.optimise.stretches import stretches
from islandplan.step.parts import own_limits, parts
from islandplan.system.horizon import Series

Move = dict[int, float]  # by linking column: the share by which it grows

# A store pays most once it can stand in for an engine, which may take several times its power.
_LEAPS = (4.0, 2.2, 1.2, 0.5)
_STRIDES = (0.25, 0.09)  # the finer where the DP is fine enough to tell; else the LP makes those
_SPELL_H = 72
_SPELLS, _HARDEST_SPELLS = 20, 3  # of one year
_TRY_CELLS = 40_000  # with few combinations there is time for more spells


def resized(model: Model, point: PrimalDual, rough: Pass, clock: Clock) -> PrimalDual | None:
    """A point whose sizes promise to cost less."""
    stores, others = _groups(model, point)
    if not (stores or others or _swaps(model, point)):
        return None
    search = _Search(point, rough, clock)
    while search.take_best(_swaps(model, search.best)):
        pass
    search.take_best([dict.fromkeys(group, leap) for group in stores for leap in _LEAPS])
    for stride in _STRIDES[: 1 + (rough.effort.levels >= clock.tuning.usual.levels)]:
        for group in (*others, *stores):
            ways = [dict.fromkeys(group, way) for way in (stride, -stride / (1 + stride))]
            while search.take_best(ways):
                pass
    return search.best if search.gain >= clock.tuning.worth_resizing else None


class _Search:
    def __init__(self, point: PrimalDual, rough: Pass, clock: Clock) -> None:
        program, layout = point.program, point.program.layout
        self.best = point
        self._rough, self._clock, self._rules = rough, clock, on_sizes(program)
        combinations = sum(dp.choices.combinations for dp in rough.dps(point))
        fineness = rough.effort.levels / clock.tuning.rough.levels
        self._samples = _samples(point, rough.step_h, _TRY_CELLS / combinations / fineness)
        self._tries_left = (
            self._clock.tuning.resizing_cells / combinations / sum(len(s) for s, _ in self._samples)
        )
        missed = np.ones(layout.steps)
        for steps, weight in self._samples:
            missed[steps] -= weight
        duals = point.duals.copy()
        duals[: layout.first_linking_row] *= np.repeat(missed, len(layout.step_rows))
        duals[layout.first_linking_row :] = 0.0
        costs = point.costs - duals @ program.matrix
        self._size_costs = costs[: layout.first_column(0)].copy()
        self._least, self._worthwhile = (
            self._cost(point),
            self._clock.tuning.worth_a_move * abs(program.value(point.x)),
        )
        self.gain = 0.0

    def take_best(self, moves: list[Move]) -> bool:
        if self._tries_left < 1 or self._clock.is_up(self._clock.tuning.plan_until):
            return False
        found = {
            sizes.tobytes(): sizes for move in moves if (sizes := self._moved(move)) is not None
        }
        tried = list(found.values())
        self._tries_left -= len(tried)
        costs = self._clock.map(lambda sizes: self._cost(at_sizes(self.best, sizes)), tried)
        if not costs or min(costs) > self._least - self._worthwhile:
            return False
        self.gain += (self._least - min(costs)) / self._worthwhile * self._clock.tuning.worth_a_move
        self.best, self._least = at_sizes(self.best, tried[int(np.argmin(costs))]), min(costs)
        return True

    def _cost(self, point: PrimalDual) -> float:
        running = sum(
            weight * dp.least_cost(steps)
            for dp in self._rough.dps(point)
            for steps, weight in self._samples
        )
        return running + float(self._size_costs @ point.x[: len(self._size_costs)])

    def _moved(self, move: Move) -> Series | None:
        rules, places = self._rules, list(move)
        assert rules.integer is not None
        before = self.best.x[: len(rules.cost)]
        change, wish = (
            np.array(list(move.values())) * np.maximum(before[places], SMALL_SIZE),
            before.copy(),
        )
        wish[places] += np.where(
            rules.integer[places], np.sign(change) * np.maximum(1, np.abs(change).round()), change
        )
        low, high = rules.low.copy(), rules.high.copy()
        wish[places] = low[places] = high[places] = np.clip(wish, rules.low, rules.high)[places]
        return (
            None if np.allclose(wish, before) else nearest(replace(rules, low=low, high=high), wish)
        )


def _samples(
    point: PrimalDual, step_h: float, affordable_steps: float
) -> list[tuple[Indices, float]]:
    """Steps, and how many each stands for. The hardest spells stand for themselves alone."""
    layout = point.program.layout
    spells = stretches(layout.runs, max(1, round(_SPELL_H / step_h)))
    count = round(
        max(
            _SPELLS * max(1.0, layout.steps * step_h / 8760) ** 0.35,
            affordable_steps / len(spells[0]),
        )
    )
    if len(spells) <= count + _HARDEST_SPELLS:
        return [(np.arange(run.start, run.stop), 1.0) for run in layout.runs]
    balances = (row for row in layout.step_rows if row.kind == "balance")
    supply = sum(
        layout.value(tuple(t for t in row.terms if t.column and t.column.integer), point.x)
        for row in balances
    )
    prices = np.sum(
        [
            point.duals[layout.row_at(row)]
            for row in layout.step_rows
            if row.kind in ("balance", "shared")
        ],
        axis=0,
    )
    hardness = [(prices + supply)[spell.start : spell.stop].max() for spell in spells]
    hardest = sorted(np.argsort(hardness)[-_HARDEST_SPELLS:])
    rest = [spell for place, spell in enumerate(spells) if place not in hardest]
    usual = np.concatenate([rest[int((k + 0.5) * len(rest) / count)] for k in range(count)])
    return [
        (usual, sum(map(len, rest)) / len(usual)),
        (np.concatenate([spells[k] for k in hardest]), 1.0),
    ]


def _groups(model: Model, point: PrimalDual) -> tuple[list[list[int]], list[list[int]]]:
    """The sizes whose effect the DP sees in full, each in all its stages. A store grows by its
    power or as a whole."""
    system, stores = model.system, list[list[int]]()
    levels = (followable(point, part)[:1] for part in parts(model.program.layout))
    followed = {level.owner for level in chain.from_iterable(levels)}
    for store in (s for s in system.storage if s.name in followed or len(system.storage) == 1):
        own = [
            places
            for size in store.sizes
            if (places := _places(model, size.component, size.quantity))
        ]
        if own:
            stores += [own[-1], *([list(chain(*own))] if len(own) > 1 else [])]
    plants = (*(g for g in system.generators if not g.is_unit), *system.interconnectors)
    sizes = (size for plant in plants for size in plant.sizes)
    return stores, [
        places for size in sizes if (places := _places(model, size.component, size.quantity))
    ]


def _swaps(model: Model, point: PrimalDual) -> list[Move]:
    """An engine more, one fewer, or one in place of another."""
    engines = [
        places
        for unit in model.system.units
        if (places := _places(model, unit.name, "capacity_kw"))
    ]
    fewer = [dict.fromkeys(places, -1.0) for places in engines if point.x[places].any()]
    more = [dict.fromkeys(places, 1.0) for places in engines if not point.x[places].any()]
    return [out | added for out, added in product([{}, *fewer], [{}, *more]) if out or added]


def _places(model: Model, name: str, quantity: str) -> list[int]:
    layout = model.program.layout
    return [
        layout.at(column).start
        for column in layout.linking_columns
        if (column.owner, column.size) == (name, quantity) and column.high
    ]


def at_sizes(point: PrimalDual, sizes: Series) -> PrimalDual:
    """Each level keeps its share of its store."""
    program, layout, x = point.program, point.program.layout, point.x.copy()
    x[: len(sizes)] = sizes
    for level in (c for c in layout.step_columns if c.is_level and np.min(c.low) >= 0):
        before, after = (
            own_limits(program, level, sizes_alone(program, s))[1] for s in (point.x, x)
        )
        x[layout.at(level)] *= after / np.maximum(before, 1e-9)
    return replace(point, x=x)
