"""The LP in which units may be partly on: a first bound, and sizes and prices to steer by."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from islandplan.model.build import Model, build
from islandplan.model.merging import alike_units, merged
from islandplan.model.roles import Role
from islandplan.optimise.backends.problem import on_sizes
from islandplan.optimise.clock import Clock
from islandplan.optimise.interior.method import Exact, Interior
from islandplan.optimise.interior.outline import outline
from islandplan.optimise.memory import give_back
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.relax.elastic import penalties
from islandplan.optimise.relax.sizes import SMALL_SIZE, Box, Cuts, nearest
from islandplan.system.horizon import Series

_TRIAL_TOLERANCE = 5e-4
_LOST_TOLERANCES, _MOST_CENTRINGS = 3, 3
_REACH = (0.25, 0.35)  # of a first probe down and up, as shares of the size
_TOWARD_THE_EDGE = 0.6  # a cut from too far out puts the edge at half that distance
_NARROW = 0.05  # of a size: a side of the box that is not worth a probe
_PLAY = 1e-3  # of a size that is held: with none, its dual at 0 grows without limit
_BUILT_ABOVE = 0.2  # of an engine, as one too few costs more than one too many
_KEPT_COLUMNS = 2.5e6  # a larger LP is solved anew when it is needed again, to spare 0.3 kB each
_REMEMBERING_STEPS = 500  # up to here, minimum times look one step back: 0.02 % for twice the work


class Relaxation:
    """Values and duals go in and out in the terms of the whole model."""

    def __init__(self, whole: Model, clock: Clock) -> None:
        self._whole, self._clock, fleet = whole, clock, merged(whole.system)
        self.model = (
            whole if fleet is whole.system else build(replace(whole.question, system=fleet))
        )
        self.program = self.model.program
        self.exchange = self.program.objective_scale / whole.program.objective_scale
        self._least_cost, self._cuts = self.model.least_cost, Cuts(self.program)
        self._rules = on_sizes(self.program)
        self.duals: Series | None = None  # of its own rows, at its optimum

    @cached_property
    def lp(self) -> Interior:
        memory = int(self.program.layout.steps <= _REMEMBERING_STEPS)
        return Interior(outline(self.program, penalties(self.program), memory), self._clock)

    @property
    def bound(self) -> float:
        return self._cuts.bound() * self.exchange

    @property
    def rounding_cost(self) -> float:
        """What the parts cost by which its sizes are off whole numbers."""
        off = np.abs(self._sizes - self._sizes.round()) * self.program.integer[: len(self._sizes)]
        return float(off @ np.abs(self._rules.cost)) * self.exchange

    def solve(self, tolerance: float, is_late: Callable[[], bool], exact: Exact) -> None:
        self.duals, self._sizes = self._cut(tolerance, is_late, exact), self.lp.sizes

    def _cut(self, tolerance: float, is_late: Callable[[], bool], exact: Exact) -> Series | None:
        """Long steps leave errors in the duals, which can cost a cut 4 %. Centring removes them."""
        lp = self.lp
        lp.converge(tolerance, self._least_cost, is_late, exact)
        for left in range(0 if exact else _MOST_CENTRINGS, -1, -1):
            duals = self._cuts.add(lp.point()[1])
            loss = (lp.cost - self._cuts.at(lp.sizes)) / max(abs(lp.cost), self._least_cost)
            if not left or loss <= _LOST_TOLERANCES * tolerance or is_late():
                break
            lp.centre()
            lp.centre()
        return duals

    def guide(self) -> PrimalDual | None:
        """With whole sizes, if the rules allow any. A fleet's units come on one after another."""
        program, (x, duals) = self._whole.program, self.lp.point()
        wish, units = self.lp.sizes, {unit.name for unit in self.model.system.units}
        for place, column in enumerate(self.program.layout.linking_columns):
            if column.owner in units and column.role is Role.SIZE:
                wish[place] = np.ceil(wish[place] - _BUILT_ABOVE)
        if (sizes := nearest(self._rules, wish)) is None:
            return None
        x[: len(sizes)] = sizes
        whole_x = x if self.model is self._whole else program.copied_from(self.program, x)
        for fleet in (fleet for fleet in alike_units(self._whole.system) if len(fleet) > 1):
            share = x[self.program.layout.at((fleet[0].name, "on"))]
            left_kw = share * sum(unit.capacity_kw for unit in fleet)
            for unit in fleet:
                on = np.clip(left_kw / unit.capacity_kw, 0.0, 1.0)
                whole_x[program.layout.at((unit.name, "on"))] = on
                left_kw = left_kw - on * unit.capacity_kw
        return PrimalDual(program, whole_x, self.whole_duals(duals))

    def rest(self) -> None:
        if len(self.program.low) > _KEPT_COLUMNS:
            self.forget()

    def forget(self) -> None:
        """The LP's state, but not its cuts."""
        vars(self).pop("lp", None)
        give_back(self.program)

    def whole_duals(self, duals: Series) -> Series:
        """A unit has its fleet's price for a kW, and its share of that for being on."""
        program, own = self._whole.program, self.program
        if self.model is self._whole:
            return duals
        fleets = {
            unit.name: (fleet[0].name, unit.capacity_kw / sum(u.capacity_kw for u in fleet))
            for fleet in alike_units(self._whole.system)
            if len(fleet) > 1
            for unit in fleet
        }
        rows, found = {row.label: row for row in own.row_scales}, np.zeros(len(program.row_low))
        for row, scale in program.row_scales.items():
            name, share = fleets.get(row.owner, (row.owner, 1.0))
            if same := rows.get((name, row.label[1])):
                factor = self.exchange * scale / own.row_scales[same] * (1.0 if row.unit else share)
                found[program.layout.row_at(row)] = factor * duals[own.layout.row_at(same)]
        return found

    def probe(self, place: int, way: int, box: Box, is_late: Callable[[], bool]) -> None:
        """A cut from where one size is larger (1) or smaller (-1), and the others chosen anew."""
        low, high, size = self._rules.low.copy(), self._rules.high.copy(), self._sizes[place]
        room = way * (box[way > 0][place] - size)
        if room > _NARROW * max(size, SMALL_SIZE):
            reach = _REACH[way > 0] * max(size, SMALL_SIZE)
            value = size + way * min(reach, _TOWARD_THE_EDGE * room)
            if self.program.integer[place]:  # the next whole number
                value = way * np.floor(way * size + 1 + _NARROW)
            low[place] = high[place] = np.clip(value, low[place], high[place])
            self.lp.hold(low, high)
            self._cut(_TRIAL_TOLERANCE, is_late, None)

    def whole_sizes_below(self, wanted: float) -> Series | None:
        """Those nearest to its optimum that no cut rules out. The other sizes are NaN."""
        sizes = self._cuts.nearest_below(wanted / self.exchange, self._sizes)
        return (
            None if sizes is None else np.where(self.program.integer[: len(sizes)], sizes, np.nan)
        )

    def solve_at(self, sizes: Series, tolerance: float, is_late: Callable[[], bool]) -> float:
        """Its cost with these sizes held and those that are NaN free, which gives another cut."""
        self.forget()  # from sizes that were far off, it would take longer than from the start
        self.lp.hold(
            np.fmax(self._rules.low, sizes - _PLAY), np.fmin(self._rules.high, sizes + _PLAY)
        )
        self._cut(tolerance, is_late, "duals")
        return self.lp.cost * self.exchange

    def box(self, wanted: float, within: Box | None = None) -> Box | None:
        """The sizes outside which the relaxation alone costs more than `wanted`."""
        return self._cuts.box(wanted / self.exchange, within)

    def duals_for(self, box: Box) -> Series:
        return self.whole_duals(self._cuts.duals_for(box))

    def whole_box(self, box: Box) -> Box:
        own, whole = self.program.layout, self._whole.program.layout
        columns = [own.linking[column.label] for column in whole.linking_columns]
        places = [own.at(column).start for column in columns]
        scales = [a.scale / b.scale for a, b in zip(columns, whole.linking_columns, strict=True)]
        return box[0][places] * scales, box[1][places] * scales
