"""All parts of an island of fixed sizes, stated as one step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from islandplan.operate.rules.grid import add_grid
from islandplan.operate.rules.merit import Merit
from islandplan.operate.rules.plants import Plant, Unit
from islandplan.operate.rules.security import add_security
from islandplan.operate.rules.step import Step
from islandplan.operate.rules.stores import Battery, HydrogenChain, WaterPlant
from islandplan.system.island import System
from islandplan.system.pinning import standing_in
from islandplan.system.plan import Options, Plan

Part = Plant | Battery | HydrogenChain | WaterPlant


class Island:
    def __init__(self, system: System, options: Options) -> None:
        merit = Merit(system)
        self.step = step = Step(system)
        self.plants = [(Unit if g.is_unit else Plant)(step, merit, g) for g in system.generators]
        self.units = [plant for plant in self.plants if isinstance(plant, Unit)]
        self.batteries = [Battery(step, merit, store, options) for store in system.storage]
        self.chains = [HydrogenChain(step, merit, chain) for chain in system.hydrogen]
        self.water = [WaterPlant(step, merit, plant) for plant in system.desalination]
        self.parts: tuple[Part, ...] = (*self.plants, *self.batteries, *self.chains, *self.water)
        add_grid(step, merit)
        add_security(step, self.units)
        step.close()


def as_built(system: System, plan: Plan, year: int) -> System:
    built = standing_in(system, plan, year)
    generators = tuple(  # a farm that was sized stays one that may grow
        replace(now, max_capacity_kw=np.inf) if g.turbine_kw and g.sizes[0].has_room else now
        for g, now in zip(system.generators, built.generators, strict=True)
    )
    return replace(built, generators=generators)
