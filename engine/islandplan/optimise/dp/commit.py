"""On/off for a whole horizon by the DP, one store after another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Mask
from islandplan.optimise.clock import Clock
from islandplan.optimise.dp.reading import Effort, Reading
from islandplan.optimise.dp.search import Search
from islandplan.system.horizon import Series
from islandplan.system.plan import Options
from islandplan.system.stores import Storage


@dataclass(frozen=True, eq=False)
class Commitment:
    x: Series
    decided: Mask
    value: float  # at the costs given
    is_exact: bool  # no state was left out, so no plan with these sizes costs less
    work: float
    pruned: tuple[str, ...]


def commit(
    model: Model,
    guide: Series,
    costs: Series,
    options: Options,
    clock: Clock,
    effort: Effort,
) -> Commitment:
    """What the DP does not decide stays as in `guide`, sizes included."""
    program, layout, system = model.program, model.program.layout, model.system
    stores: list[Storage | None] = [
        store
        for store in sorted(
            system.storage, key=lambda s: (s.name, "may charge") not in layout.columns
        )
        if model.size((store.name, "energy_kwh"), guide) * (store.max_soc - store.min_soc)
        > 1e-4 * model.typical_kw
        and (store.part_of is None or len(system.storage) == 1)
    ]
    x, decided = guide.copy(), np.zeros(len(guide), dtype=bool)
    for store in stores or [None]:
        search = Search(Reading(model, x, costs, effort), store, x, options, clock)
        value = sum(search.follow(run) for run in layout.runs)
    for store in system.storage:
        charge, discharge = (
            x[layout.at((store.name, way))] > 1e-6 for way in ("charge_kw", "discharge_kw")
        )
        if (store.name, "may charge") in layout.columns:
            # A way without a minimum can stay open while the store is idle.
            x[layout.at((store.name, "may charge"))] = (
                charge if store.min_charge_share else ~discharge
            )
            x[layout.at((store.name, "may discharge"))] = (
                discharge if store.min_discharge_share else ~charge
            )
            for way in ("may charge", "may discharge"):
                decided[layout.at((store.name, way))] = (
                    store in stores or not (charge | discharge).any()
                )
    for unit in model.units.values():
        for switch in unit.switches:
            decided[layout.at(switch)] = True
    holds_nothing = not any(column.is_level for column in layout.step_columns)
    is_exact = holds_nothing and not search.pruned and search.costs.is_exact
    is_exact &= not any(row.shed_cost_per_kwh is not None for row in system.demand_response)
    value += program.offset + float(costs @ search.reading.x)
    pruned = tuple(dict.fromkeys(search.pruned))
    work = search.work * max(1, len(stores))
    return Commitment(program.completed(x), decided, value, is_exact, work, pruned)
