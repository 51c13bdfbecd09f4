"""The LP in which units may be partly on: a first bound, and sizes and prices to steer by."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.model.build import Model, build
from islandplan.model.merging import alike_units, merged
from islandplan.optimise.clock import Clock
from islandplan.optimise.guide import Guide
from islandplan.optimise.relax.benders import Benders, Mix, Tell, Tolerance
from islandplan.optimise.relax.split import Split, lean
from islandplan.system.horizon import Series

Box = tuple[Series, Series]  # the least and the most of each single column

_ROUNDS = 120
_PROBE_COLUMNS = 5e6  # solved in all to shrink the box: about 10 s
_MOST_PROBES = 4
_SAFETY = 1e-6


class Relaxation:
    """Values and duals go in and out in the terms of the whole model."""

    def __init__(self, whole: Model, start: Guide, clock: Clock) -> None:
        self._whole, self._clock, fleet = whole, clock, merged(whole.system)
        self.model = (
            whole if fleet is whole.system else build(replace(whole.question, system=fleet))
        )
        self.is_the_plan = not whole.program.switches.any()
        self.program = self.model.program if self.is_the_plan else lean(self.model.program)
        self.exchange = self.program.objective_scale / whole.program.objective_scale
        x = self.program.copied_from(whole.program, start.x)
        scales = {row.label: whole.program.row_scales[row] for row in whole.program.budgets}
        prices = dict(zip(scales, start.prices / self.exchange, strict=True))
        own_prices = [
            prices.get(row.label, 0.0) * self.program.row_scales[row] / scales.get(row.label, 1.0)
            for row in self.program.budgets
        ]
        split = Split(self.program, np.zeros(len(x), dtype=bool), self.is_the_plan, clock)
        self.benders = Benders(
            split, x, np.array(own_prices), clock, keeps_duals=not self.is_the_plan
        )

    @property
    def bound(self) -> float:
        return self.benders.bound * self.exchange

    def solve(self, tolerance: Tolerance, radius: float, tell: Tell) -> Mix:
        def told(bound: float) -> None:
            if tell:
                tell(bound * self.exchange)

        mix = self.benders.minimise(tolerance, _ROUNDS, radius, told)
        return self.benders.with_whole_sizes(mix, tolerance, _ROUNDS) if mix.is_feasible else mix

    def guide(self, x: Series, duals: Series) -> Guide:
        """The units of a merged fleet come on one after another."""
        program = self._whole.program
        whole_x = program.copied_from(self.program, x)
        for fleet in (fleet for fleet in alike_units(self._whole.system) if len(fleet) > 1):
            share = x[self.program.layout.at((fleet[0].name, "on"))]
            left_kw = share * sum(unit.capacity_kw for unit in fleet)
            for unit in fleet:
                on = np.clip(left_kw / unit.capacity_kw, 0.0, 1.0)
                whole_x[program.layout.at((unit.name, "on"))] = on
                left_kw = left_kw - on * unit.capacity_kw
        return Guide(program, whole_x, self.whole_duals(duals))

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
            name, share = fleets.get(row.label[0], (row.label[0], 1.0))
            if same := rows.get((name, row.label[1])):
                factor = self.exchange * scale / own.row_scales[same] * (1.0 if row.unit else share)
                found[program.layout.row_at(row)] = factor * duals[own.layout.row_at(same)]
        return found

    def box(self, wanted: float, *, may_probe: bool) -> Box | None:
        """The sizes outside which the relaxation alone costs more than `wanted`."""
        benders, singles = self.benders, self.program.layout.first_column(0)
        sizes = benders.split.links[benders.split.links < singles]
        low, high = self.program.low[:singles].copy(), self.program.high[:singles].copy()
        axes = np.vstack([-np.eye(len(sizes)), np.eye(len(sizes))])
        # The cuts are sparse away from the optimum, and a few more there shrink the box.
        affordable = int(_PROBE_COLUMNS / (len(self.program.low) * max(1, len(axes))))
        for probes_left in range(min(_MOST_PROBES, affordable) if may_probe else 0, -1, -1):
            ends = benders.master.furthest(axes, wanted / self.exchange)
            for end in ends if probes_left else ():
                if end is not None and not self._clock.is_up(0.9):
                    benders.evaluate(np.clip(end, benders.rules.low, benders.rules.high))
        for axis, end in zip(axes, ends, strict=True):
            if end is None:
                return None
            link = int(np.abs(axis).argmax())
            column, edge = sizes[link], end[link] + _SAFETY * axis[link]
            (high if axis[link] > 0 else low)[column] = np.clip(edge, low[column], high[column])
        return low, high

    def whole_box(self, box: Box) -> Box:
        program, rest = self._whole.program, len(self.program.low) - len(box[0])
        low, high = (program.copied_from(self.program, np.pad(side, (0, rest))) for side in box)
        return low[: len(box[0])], high[: len(box[0])]
