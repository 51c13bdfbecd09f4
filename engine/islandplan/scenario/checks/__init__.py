"""What `validate` asks of a package. An error refuses it; a warning is legal but probably wrong.

A system that may only prove infeasible gets a warning: the solver has the last word on that.
"""

from __future__ import annotations

from islandplan.scenario.checks import (
    adequacy,
    carriers,
    consumers,
    financing,
    generators,
    grid,
    names,
    outages,
    prices,
    reserves,
    settings,
    sizing,
    stages,
    stores,
    timing,
    village,
)
from islandplan.scenario.plants.profiles import Plants
from islandplan.scenario.series.timeseries import Timeseries
from islandplan.scenario.tables.merged import Merged
from islandplan.system.island import System


def check_rows(merged: Merged, series: Timeseries, plants: Plants) -> None:
    """The rules between the cells of a row, and between rows."""
    for module in (names, sizing, generators, stores, grid, outages, consumers, settings):
        module.check(merged)
    carriers.check(merged)
    village.check(merged)
    financing.check(merged.settings)
    adequacy.check_supply_and_load(merged, series, plants.described)
    prices.check(merged, series)


def check_system(system: System, merged: Merged) -> None:
    """What shows only once sound rows and series are put together."""
    settings.check_project_life(system, merged.settings)
    stages.check(system, merged)
    carriers.check_system(system, merged)
    adequacy.check(system, merged)
    reserves.check(system, merged)
    timing.check(system, merged)
