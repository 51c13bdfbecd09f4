"""Write an hourly plan on one bus as plain arrays, for assetra to read."""

import sys

import numpy as np

from islandplan import open_results
from islandplan.analysis.operation import Operation

results = open_results(sys.argv[1])
system, operation = results.system, Operation(results.system, results.plan)
assert len(system.buses) == 1 and system.horizon.step_h == 1
machines = []
for plant in system.generators:
    count = round(operation.most(plant, "capacity_kw") / plant.unit_kw) if plant.unit_kw else 1
    machines += [(operation.available_kw(plant) / max(count, 1), plant.forced_outage_rate)] * count
stores = [
    (
        operation.most(store, "power_kw"),
        operation.most(store, "energy_kwh") * (store.max_soc - store.min_soc),
        store.charge_efficiency * store.discharge_efficiency,
    )
    for store in system.storage
]
available_kw, rates = zip(*machines, strict=True)
np.savez(
    sys.argv[2], load_kw=system.bus_load_kw(), available_kw=available_kw, rates=rates, stores=stores
)
