"""One pass of the DP over every island, at a point's sizes.

It follows one store at a time, and trades with the others at the point's worth. A store with
binaries of its own, such as a pump's or a water plant's, gets a turn before the main one does.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.formulation import Column
from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.choosing import Chooser
from islandplan.optimise.commit.corridors import corridor, ramps_of
from islandplan.optimise.commit.dp import Dp
from islandplan.optimise.commit.step_costs import step_costs
from islandplan.optimise.dp.binaries import Binary
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.room import followable, sizes_alone
from islandplan.optimise.tuning import Effort
from islandplan.step.parts import Part, parts
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class Commitment:
    x: Series  # the point's, with new binaries and new levels of the stores that were followed
    saw_every_state: bool


@dataclass(frozen=True)
class Pass:
    chooser: Chooser
    effort: Effort
    step_h: float
    keeps_ramps: bool = False  # by holding those plants near the point, which must keep them too

    def dps(self, point: PrimalDual) -> Iterator[Dp]:
        """Each follows its island's main store, with every binary free."""
        for part in _parts_with_binaries(point):
            yield self._dp(point, part, next(iter(followable(point, part)), None), set())

    def commit(
        self, point: PrimalDual, clock: Clock, spans: list[range] | None = None
    ) -> Commitment:
        """If only `spans` of steps are to change, each joins the point at both its ends."""
        layout, saw_every_state = point.program.layout, True
        for part in _parts_with_binaries(point):
            stores, decided = followable(point, part), set[str]()
            owners = {column.owner for column in part.columns if column.integer}
            earlier = [store for store in stores[1:] if store.owner in owners]
            for store in (*earlier, stores[0] if stores else None):
                dp, x = self._dp(point, part, store, decided), point.x.copy()
                for steps in spans or [range(run.start, run.stop) for run in layout.runs]:
                    starts = [dp.joining(steps, point)] if spans else dp.starts(steps)
                    paths = (dp.path(steps, start, clock) for start in starts)
                    path, run = (
                        min(paths, key=lambda path: path.cost),
                        slice(steps.start, steps.stop),
                    )
                    for binary, on in zip(dp.binaries, path.on.T, strict=True):
                        x[layout.at(binary.column)][run] = on
                    if store:
                        x[layout.at(store)][run] = path.levels
                        decided.add(store.owner)
                    saw_every_state &= path.saw_every_state
                point = replace(point, x=x)
        return Commitment(point.program.completed(point.x), saw_every_state)

    def _dp(self, point: PrimalDual, part: Part, followed: Column | None, decided: set[str]) -> Dp:
        program, layout, binaries = point.program, point.program.layout, []
        costs, sizes = point.costs, sizes_alone(program, point.x)
        if self.keeps_ramps:
            ramps, costs = (
                ramps_of(layout, part),
                program.priced(point.prices) + program.tie_breaks(),
            )
            decided = decided | {ramp.owner for ramp in ramps}
            corridors = (row for ramp in ramps for row in corridor(layout, ramp, point.x))
            part = replace(part, rows=[*part.rows, *corridors])
        for column in (column for column in part.columns if column.integer):
            binary = Binary.read(program, column, sizes, costs)
            if column.owner in decided:
                on = np.round(point.x[layout.at(column)])
                binary = replace(binary, low=on, high=on)
            binaries.append(binary)
        steps = step_costs(point, part, followed, costs)
        return Dp(steps, binaries, self.chooser(part, binaries, point), self.effort, self.step_h)


def _parts_with_binaries(point: PrimalDual) -> list[Part]:
    return [part for part in parts(point.program.layout) if any(c.integer for c in part.columns)]
