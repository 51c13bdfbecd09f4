"""The same years in assetra. It draws each hour on its own, and its stores never break."""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr
from assetra.metrics import ExpectedUnservedEnergy, LossOfLoadHours
from assetra.simulation import ProbabilisticSimulation
from assetra.system import EnergySystemBuilder
from assetra.units import DemandUnit, StochasticUnit, StorageUnit

given, years, answer = np.load(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])
times = xr.date_range("2030-01-01", periods=len(given["load_kw"]), freq="h").as_unit("ns")


def hourly(values):
    return xr.DataArray(np.broadcast_to(values, len(times)).astype(float), {"time": times})


builder = EnergySystemBuilder()
builder.add_unit(DemandUnit(0, hourly(given["load_kw"])))
for kw, rate in zip(given["available_kw"], given["rates"], strict=True):
    builder.add_unit(StochasticUnit(builder.size, float(kw.max()), hourly(kw), hourly(rate)))
for kw, kwh, round_trip in given["stores"].tolist():
    builder.add_unit(StorageUnit(builder.size, kw, kw, kw, kwh, round_trip))
simulation = ProbabilisticSimulation(times[0], times[-1], years)
simulation.assign_energy_system(builder.build())
began = time.perf_counter()
simulation.run()
figures = {
    "loss_of_load_h": LossOfLoadHours(simulation).evaluate() * 8760 / len(times),
    "unserved_kwh": ExpectedUnservedEnergy(simulation).evaluate() * 8760 / len(times),
    "drawing_s": time.perf_counter() - began,
}
answer.write_text(json.dumps({**figures, "years": years, "version": version("assetra")}))
