"""Variants of other packages, written at run time. Their series are synthetic.

Like `processes.py`, this module imports nothing heavy.
"""

import csv
import json
import math
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta


def town_with_a_dam(parent, folder):
    """A river worth a tenth of the load, a price by the month, and reserve as operators hold it.

    The dam stands behind a line that is smaller than its turbine, so that `respects_lines` matters.
    """
    dam = {"name": "dam", "energy_kwh": 100_000, "power_kw": 1200, "charge_power_kw": 0}
    dam |= {"discharge_efficiency": 0.9, "inflow_profile": "river_kw", "bus": "valley"}
    line = {"name": "valley_line", "from_bus": "valley", "to_bus": "main", "capacity_kw": 1000}
    cells = {
        "fuels.diesel.price_per_unit": "diesel_price",
        "reserves.*.counts_charging": True,
        "reserves.up.response_minutes": 10,
        "reserves.up.buses": "main",
        "reserves.up.respects_lines": True,
        "reserves.trip.covers_storage": True,
        "reserves.trip.covers_renewables": True,
        # The two smallest engines are reserve while off; the two largest give 400 kW in time.
        "generators.engine_1.start_minutes": 5,
        "generators.engine_2.start_minutes": 5,
        "generators.engine_5.ramp_up_kw_per_h": 2400,
        "generators.engine_7.ramp_up_kw_per_h": 2400,
    }
    steps = [_river_and_price(hour) for hour in range(8760)]
    tables = {"buses": [{"name": "main"}, {"name": "valley"}], "lines": [line], "storage": [dam]}
    return _variant(parent, folder, {**tables, "timeseries": steps}, set=cells)


def _river_and_price(hour):
    """A wet winter, with a flood every eleven days that the turbine cannot keep up with."""
    time = datetime(2030, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
    season = 1 + 0.8 * math.cos(2 * math.pi * hour / 8760)
    flood = math.exp(-(hour % (11 * 24)) / 48)
    return {
        "time": time.isoformat(),
        "river_kw": round(season * (350 + 1500 * flood), 1),
        "diesel_price": round(1.02 * (1 + 0.2 * math.sin(2 * math.pi * time.month / 12)), 3),
    }


def archipelago_with_losses(parent, folder):
    losses = {"lines.north.loss_share": 0.04, "lines.south.loss_share": 0.06}
    return _variant(parent, folder, {}, set=losses)


def first_half_of_roadmap(parent, folder):
    """Its first two stages, by which to tell how time grows with the years."""
    return _variant(
        parent, folder, {}, project_years=10, loan_years=10, investment_years=[2027, 2032],
        min_renewable_share={"2032": 0.6}, capital_budget={"2027": 15e6, "2032": 30e6},
        set={f"generators.diesel_{n}.retire_year": "default" for n in (2, 3)},
    )  # fmt: skip


def solar_template(_, folder):
    """As `init` writes it."""
    if not folder.exists():
        command = [sys.executable, "-m", "islandplan_cli", "init", folder, "--template", "solar"]
        subprocess.run(command, check=True, capture_output=True)
    return folder


def _variant(parent, folder, tables, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
    extends = os.path.relpath(parent.resolve(), folder.resolve())
    descriptor = {
        "name": folder.name,
        "islandplan": {"format": 1, "extends": extends, **settings},
        "resources": [{"name": name, "path": f"{name}.csv"} for name in tables],
    }
    (folder / "datapackage.json").write_text(json.dumps(descriptor, indent=2))
    return folder
