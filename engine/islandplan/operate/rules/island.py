"""All parts of an island of fixed sizes, stated as one step."""

from __future__ import annotations

from islandplan.operate.rules.grid import add_grid
from islandplan.operate.rules.merit import Merit
from islandplan.operate.rules.plants import Plant, Unit
from islandplan.operate.rules.security import add_security
from islandplan.operate.rules.step import Step
from islandplan.operate.rules.stores import Battery, HydrogenChain, WaterPlant
from islandplan.system.island import System
from islandplan.system.plan import Options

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
