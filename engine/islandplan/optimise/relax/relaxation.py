"""The LP in which units may be partly on: a first bound, and sizes and prices to steer by."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from islandplan.model.build import Model, build
from islandplan.model.merging import alike_units, merged
from islandplan.model.program import Program
from islandplan.model.roles import Role, Rule
from islandplan.optimise.backends.problem import on_sizes
from islandplan.optimise.clock import Clock
from islandplan.optimise.interior.method import Exact, Interior
from islandplan.optimise.interior.presolve import presolve
from islandplan.optimise.memory import give_back
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.covers import with_covers
from islandplan.optimise.relax.cuts import Box, Cut, Cuts, nearest
from islandplan.optimise.relax.elastic import penalties
from islandplan.optimise.relax.repair import repaired
from islandplan.system.horizon import Series

_log = logging.getLogger(__name__)
_LOST_TOLERANCES, _MOST_CENTRINGS = 3, 3
_PLAY = 1e-3
_BROKEN = 1e-2  # of a rule, in an LP that is solved only roughly


class Relaxation:
    """Values and duals go in and out in the terms of the whole model."""

    def __init__(self, whole: Model, cuts: Cuts, clock: Clock) -> None:
        self._whole, self._clock, system = whole, clock, merged(whole.system)
        self.fleets = [fleet for fleet in alike_units(whole.system) if len(fleet) > 1]
        question = replace(whole.question, system=system, typical_kw=whole.typical_kw)
        most_on = {
            fleet[0].name: sum(u.capacity_kw for u in fleet) / min(u.capacity_kw for u in fleet)
            for fleet in self.fleets
        }
        plain = build(question) if self.fleets else whole
        self.model = with_covers(plain, most_on, clock.tuning.covered_excess)
        self.program = self.model.program
        self.exchange = self.program.objective_scale / whole.program.objective_scale
        self._least_cost, self.cuts = self.model.least_cost, cuts
        self._rules = on_sizes(self.program)
        self.solutions: list[Series] = []  # the duals of its own rows, behind each of its cuts

    @cached_property
    def lp(self) -> Interior:
        return self._interior(self.program)

    def _interior(self, program: Program) -> Interior:
        memory = int(program.layout.steps <= self._clock.tuning.remembering_steps)
        reduced = presolve(program, penalties(program), memory)
        self._idle = reduced.program.high < self.program.high
        self._idle[: program.layout.first_column(0)] = False
        return Interior(reduced, self._clock)

    @property
    def bound(self) -> float:
        return self.cuts.bound()

    def solve(self, tolerance: float, is_late: Callable[[], bool], exact: Exact) -> None:
        self._cut(tolerance, is_late, exact)
        self.sizes = self.lp.sizes

    def solve_within(self, box: Box, tolerance: float) -> float:
        """Its cost with the sizes in this box, which gives another cut."""
        self.forget()  # from sizes that were far off, it would take longer than from the start
        low, high, linking = self.program.low.copy(), self.program.high.copy(), slice(len(box[0]))
        # With no play, the dual of a size that is held grows without limit.
        low[linking] = np.maximum(low[linking], box[0] - _PLAY)
        high[linking] = np.minimum(high[linking], box[1] + _PLAY * (box[1] > 0))
        self.lp = self._interior(replace(self.program, low=low, high=high))
        self._cut(tolerance, lambda: False, None)
        _log.debug("%d iterations: sizes %s", self.lp.iterations, self.lp.sizes.round(2).tolist())
        return math.inf if self.lp.breach > _BROKEN else self.lp.cost * self.exchange

    def _cut(self, tolerance: float, is_late: Callable[[], bool], exact: Exact) -> None:
        """Long iterations leave errors in the duals, which can cost a cut 4 %. Centring helps."""
        lp = self.lp
        lp.converge(tolerance, self._least_cost, is_late, exact)
        for left in range(0 if exact else _MOST_CENTRINGS, -1, -1):
            if (duals := repaired(self.program, lp.point()[1], self._idle)) is not None:
                cut = Cut.of(self.program, duals)
                loss = (lp.cost - cut.at(lp.sizes)) / max(abs(lp.cost), self._least_cost)
                if not left or loss <= _LOST_TOLERANCES * tolerance or is_late():
                    cut = Cut(cut.constant * self.exchange, cut.slopes * self.exchange)
                    self.cuts.add(cut, partial(self.whole_duals, duals))
                    self.solutions.append(duals)
                    return
            if left:
                lp.centre()
                lp.centre()

    def point(self, box: Box | None = None) -> PrimalDual | None:
        """With whole sizes, if the rules allow any. A fleet's units come on one after another."""
        program, (x, duals) = self._whole.program, self.lp.point()
        wish = self.rounded(self.lp.sizes)
        rules = replace(self._rules, low=box[0], high=box[1]) if box else self._rules
        if (sizes := nearest(rules, wish)) is None:
            return None
        x[: len(sizes)] = sizes
        whole_x = x if self.model is self._whole else program.copied_from(self.program, x)
        for fleet in self.fleets:
            share = x[self.program.layout.at((fleet[0].name, "on"))]
            left_kw = share * sum(unit.capacity_kw for unit in fleet)
            for unit in fleet:
                on = np.clip(left_kw / unit.capacity_kw, 0.0, 1.0)
                whole_x[program.layout.at((unit.name, "on"))] = on
                left_kw = left_kw - on * unit.capacity_kw
        return PrimalDual(program, whole_x, self.whole_duals(duals))

    def rounded(self, sizes: Series) -> Series:
        """With every yes or no decided. Of a row's identical units, the first ones are built."""
        sizes, twins = sizes.copy(), defaultdict[object, list[int]](list)
        rows = {unit.name: unit.row for unit in self.model.system.units}
        for place, column in enumerate(self.program.layout.linking_columns):
            if column.owner in rows and column.role is Role.SIZE:
                twins[rows[column.owner], column.label[1]].append(place)
            elif column.integer and column.high == 1:
                sizes[place] = round(sizes[place])
        for places in twins.values():
            count = math.ceil(sizes[places].sum() - self._clock.tuning.built_above)
            is_held = sizes[places] > 1 - 2 * _PLAY  # as a node of the search may hold the last
            sizes[places] = np.argsort(np.argsort(~is_held, kind="stable")) < count
        return sizes

    def rest(self) -> None:
        if len(self.program.low) > self._clock.tuning.kept_columns:
            self.forget()

    def forget(self) -> None:
        """The LP's state, but not its cuts."""
        vars(self).pop("lp", None)
        give_back(self.program)

    def cover_prices(self, duals: Series) -> dict[str, Series]:
        """By unit, for a kW."""
        prices = {
            row.owner: duals[self.program.layout.row_at(row)] * self.exchange / scale
            for row, scale in self.program.row_scales.items()
            if row.role is Rule.COVER
        }
        fleets = (fleet for fleet in self.fleets if fleet[0].name in prices)
        return prices | {unit.name: prices[fleet[0].name] for fleet in fleets for unit in fleet}

    def whole_duals(self, duals: Series) -> Series:
        """A unit has its fleet's price for a kW, and its share of that for being on."""
        program, own = self._whole.program, self.program
        if self.model is self._whole:
            return duals
        fleets = {
            unit.name: (fleet[0].name, unit.capacity_kw / sum(u.capacity_kw for u in fleet))
            for fleet in self.fleets
            for unit in fleet
        }
        rows, found = {row.label: row for row in own.row_scales}, np.zeros(len(program.row_low))
        for row, scale in program.row_scales.items():
            name, share = fleets.get(row.owner, (row.owner, 1.0))
            if same := rows.get((name, row.label[1])):
                factor = self.exchange * scale / own.row_scales[same] * (1.0 if row.unit else share)
                found[program.layout.row_at(row)] = factor * duals[own.layout.row_at(same)]
        return found
