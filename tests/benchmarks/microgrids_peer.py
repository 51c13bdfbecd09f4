"""Microgrids.py on the case of its own sizing example: the time of a year, and its DIRECT search.

Run as `python -m tests.benchmarks.microgrids_peer PACKAGE [--search]`. It prints JSON.
"""

import json
import sys
import time
from pathlib import Path

import microgrids
import numpy as np
import pandas as pd
from scipy.optimize import direct

PUBLISHED = 1877.2, 1550.2, 1356.2  # kWh of battery, and kW of PV and of wind
MOST = 17070, 17070, 8535
YEARS_TIMED, YEARS_SEARCHED = 20, 1000


def simulated(series, sizes):
    """The yearly cost, and the share of the load that is lost."""
    load_kw, pv, wind = series
    grid = microgrids.Microgrid(
        microgrids.Project(25, 0.05, 1.0),
        load_kw,
        microgrids.DispatchableGenerator(910.6, 0.0, 0.24, 1.0, 400.0, 0.02, 15000.0),
        microgrids.Battery(sizes[0], 350.0, 10.0, 15.0, 3000.0, 1.0, 1.0, 0.05),
        {
            "pv": microgrids.Photovoltaic(sizes[1], pv, 1200.0, 20.0, 25.0, 1.0),
            "wind": microgrids.WindPower(sizes[2], wind, 3500.0, 100.0, 25.0),
        },
    )
    operation, costs = microgrids.simulate(grid)
    return costs.lcoe * operation.served_energy, operation.shed_rate


def main(package, searches):
    table = pd.read_parquet(Path(package) / "timeseries.parquet")
    series = [table[name].to_numpy(float) for name in ("load_kw", "pv", "wind")]
    if not searches:
        began = time.perf_counter()
        for _ in range(YEARS_TIMED):
            cost, lost = simulated(series, PUBLISHED)
        years_per_s = YEARS_TIMED / (time.perf_counter() - began)
        return {"years_per_s": years_per_s, "total_cost": cost, "unserved_share": lost}

    def penalised(sizes):
        cost, lost = simulated(series, np.maximum(sizes, 1e-3))
        return cost + 1e9 * max(0.0, lost - 0.01)

    found = direct(penalised, [(0, most) for most in MOST], maxfun=YEARS_SEARCHED)
    return {"total_cost": found.fun, "years": found.nfev}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], "--search" in sys.argv)))
