"""One pass of the DP over every island, at a guide's sizes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from islandplan.optimise.clock import Clock
from islandplan.optimise.commit.choosing import Chooser
from islandplan.optimise.commit.dp import Dp, Effort
from islandplan.optimise.commit.step_costs import Leeway, followable, sizes_alone, step_costs
from islandplan.optimise.guide import Guide
from islandplan.optimise.stepwise.frames import parts
from islandplan.optimise.stepwise.switches import Switch
from islandplan.system.horizon import Series


@dataclass(frozen=True, eq=False)
class Commitment:
    x: Series  # the guide's, with new switches and new levels of the stores that were followed
    saw_every_state: bool


@dataclass(frozen=True)
class Pass:
    chooser: Chooser
    effort: Effort
    leeway: Leeway
    step_h: float
    turn: int = 0  # which of an island's stores it follows

    def dps(self, guide: Guide) -> Iterator[Dp]:
        program = guide.program
        costs, sizes = program.priced(guide.prices), sizes_alone(program, guide.x)
        for part in parts(program.layout):
            columns = [column for column in part.columns if column.integer]
            if switches := [Switch.read(program, column, sizes, costs) for column in columns]:
                stores = followable(guide, part)
                followed = stores[self.turn % len(stores)] if stores else None
                steps = step_costs(guide, part, followed, costs, self.leeway)
                yield Dp(
                    steps, switches, self.chooser(part, switches, guide), self.effort, self.step_h
                )

    def commit(self, guide: Guide, clock: Clock) -> Commitment:
        layout, x, saw_every_state = guide.program.layout, guide.x.copy(), True
        for dp in self.dps(guide):
            for number, run in enumerate(layout.runs):
                path = dp.path(range(run.start, run.stop), dp.start_of(number), clock)
                for switch, on in zip(dp.switches, path.on.T, strict=True):
                    x[layout.at(switch.column)][run] = on
                if dp.costs.level:
                    x[layout.at(dp.costs.level.column)][run] = path.levels
                saw_every_state &= path.saw_every_state
        return Commitment(guide.program.completed(x), saw_every_state)
