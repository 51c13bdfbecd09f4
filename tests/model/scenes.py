"""Small packages, each with the changes of one cell or setting that move its answer."""

import csv
import json
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tests.model.pieces import yearly


@dataclass(frozen=True)
class Scene:
    series: dict
    tables: dict  # by table, then by row
    changes: dict  # by row, or "settings" or "weather": new values, to be tried one at a time
    settings: dict = field(default_factory=dict)
    weather: dict = field(default_factory=dict)  # the site named local
    files: dict = field(default_factory=dict)
    step: str = "1h"
    answer: str = ""  # a column of the dispatch; blank is the total cost

    def table_of(self, row):
        return next((table for table, rows in self.tables.items() if row in rows), row)

    def with_change(self, row, column):
        table, change = self.table_of(row), {column: self.changes[row][column]}
        if table not in self.tables:
            return replace(self, **{table: getattr(self, table) | change})
        rows = self.tables[table] | {row: self.tables[table][row] | change}
        return replace(self, tables=self.tables | {table: rows})

    def write(self, folder):
        times = pd.date_range("2030-01-01", periods=len(self.series["load_kw"]), freq=self.step)
        steps = pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%M:%SZ"), **self.series})
        steps.to_csv(folder / "timeseries.csv", index=False)
        for table, rows in self.tables.items():
            with (folder / f"{table}.csv").open("w", newline="") as file:
                columns = dict.fromkeys(column for row in rows.values() for column in row)
                writer = csv.DictWriter(file, ["name", *columns])
                writer.writeheader()
                writer.writerows({"name": name, **row} for name, row in rows.items())
        settings = {"format": 1, **self.settings}
        settings |= {"weather": {"local": self.weather}} if self.weather else {}
        resources = [{"name": name, "path": f"{name}.csv"} for name in ("timeseries", *self.tables)]
        descriptor = {"name": "scene", "islandplan": settings, "resources": resources}
        for path, text in {"datapackage.json": json.dumps(descriptor), **self.files}.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_text(text)
        return folder


BACKUP = {"backup": {"capacity_kw": 1000, "variable_cost_per_kwh": 1}}
PV = {"pv": {"kind": "pv", "profile": "sun", "capacity_kw": 200}}
DAY_THEN_NIGHT = {"load_kw": [0, 100], "sun": [1, 0]}
# What moves to `far` is cut off, and what moves to `patch` has little room.
ELSEWHERE = {
    "buses": {"main": {}, "far": {}},
    "plots": {"field": {"area_m2": 10_000}, "patch": {"area_m2": 20}},
}
FAR_CABLE = {"interconnectors": {"tie": {"bus": "far", "import_kw": 99, "import_price_per_kwh": 2}}}
SITED = {"plot": "field", "lifetime_years": 10}
MOVED = {"bus": "far", "plot": "patch", "lifetime_years": 5}


def priced(*columns):
    """Dear enough to show in the cost, and so cheap that all that is of use is built."""
    return dict.fromkeys(columns, 100)


def dearer(*columns):
    return dict.fromkeys(columns, 150)


def period(first, last):
    return f"2030-01-01T{first:02}:00/2030-01-01T{last:02}:00"


SCENES = {}

SCENES["plant"] = Scene(
    {"load_kw": [100, 100], "sun": [1, 0.5], "haze": [0.5, 0.5]},
    {
        "generators": BACKUP
        | {
            "pv": {"kind": "pv", "profile": "sun", "max_capacity_kw": 60, "land_m2_per_kw": 1}
            | SITED
            | priced("capex_per_kw")
        },
        **ELSEWHERE,
    },
    {
        "pv": {"capacity_kw": 10, "max_capacity_kw": 50, "unit_kw": 25, "profile": "haze"}
        | {"land_m2_per_kw": 500, "variable_cost_per_kwh": 0.1}
        | MOVED
        | dearer("capex_per_kw", "fixed_om_per_kw_year"),
        "field": {"area_m2": 30},
        "settings": {"discount_rate": 0.1, "load_margin": 0.1, "capital_budget": 1000},
    },
)

SCENES["engine"] = Scene(
    {"load_kw": [80, 0, 0, 60, 100, 60, 0, 0, 0, 80]},
    {
        "generators": BACKUP
        | {
            "engine": {"capacity_kw": 100, "min_load": 0.5, "fuel": "oil", "fuel_per_kwh": 0.2}
            | {"start_cost": 1, "cold_start_cost": 2, "cold_start_after_h": 2}
            | {"initial_status_h": -1}
        },
        "fuels": {"oil": {"price_per_unit": 1, "co2_kg_per_unit": 3}, "gas": {"price_per_unit": 2}},
    },
    {
        "engine": {"min_load": 0.7, "no_load_cost_per_h": 1, "running_cost_per_h": 1}
        | {"fuel": "gas", "fuel_per_kwh": 0.3, "fuel_no_load_per_h": 1}
        | {"start_cost": 1.5, "cold_start_cost": 3, "cold_start_after_h": 1, "stop_cost": 1}
        | {"min_up_h": 2, "min_down_h": 3, "initial_status_h": 1}
        | {"ramp_up_kw_per_h": 10, "ramp_down_kw_per_h": 10}
        | {"must_run": True, "must_run_periods": period(1, 2), "maintenance_periods": period(3, 4)}
        | {"min_output_kwh_per_year": yearly(50, 1), "max_output_kwh_per_year": yearly(20, 1)},
        "oil": {"price_per_unit": 1.1, "co2_kg_per_unit": 2}
        | {"min_use_per_year": yearly(10, 1), "max_use_per_year": yearly(5, 1)},
        "settings": {"co2_price_per_kg": 0.2, "co2_cap_kg_per_year": yearly(10, 1)},
    },
    {"co2_price_per_kg": 0.1},
)

SCENES["curve"] = Scene(
    {"load_kw": [60, 40]},
    {
        "generators": BACKUP
        | {
            "engine": {"capacity_kw": 100, "min_load": 0.5, "fuel": "oil"}
            | {"fuel_curve": "0.5:15 1:25", "maintenance_periods": period(3, 4)}
        },
        "fuels": {"oil": {"price_per_unit": 1}},
    },
    {
        "engine": {"fuel_curve": "0.5:15 0.6:20 1:25"},
        "settings": {"dump_cost_per_kwh": 0.1, "timezone": "Europe/Moscow"},
    },
)

SCENES["shares"] = Scene(
    {"load_kw": [100, 100]},
    {
        "generators": {
            "dirty": {"capacity_kw": 100, "variable_cost_per_kwh": 0.1},
            "dear": {"capacity_kw": 100, "variable_cost_per_kwh": 1, "kind": "waste"}
            | {"fuel": "refuse", "fuel_per_kwh": 1},
        },
        "fuels": {"refuse": {"price_per_unit": 0.1}},
        "interconnectors": {"cable": {"import_kw": 10, "import_price_per_kwh": 0.2}},
    },
    {
        "dear": {"kind": "hydro", "renewable_share": 0.8},
        "refuse": {"renewable_share": 0.8},
        "cable": {"renewable_share": 1},
        "settings": {"min_renewable_share": 0.3},
    },
    {"min_renewable_share": 0.2},
)

SCENES["surplus"] = Scene(
    {"load_kw": [100, 100], "sun": [1, 1]},
    {"generators": PV | {"roof": PV["pv"] | {"curtailment_priority": 1}}},
    {"pv": {"curtailment_priority": 2, "curtailment_cost_per_kwh": 0.1}},
    {"dump_cost_per_kwh": None},
    answer="pv.output_kw",
)

SCENES["shortage"] = Scene(
    {"load_kw": [100, 100], "less_kw": [50, 50]},
    {"generators": BACKUP, "loads": {"town": {"profile": "load_kw"}}, "buses": ELSEWHERE["buses"]},
    {
        "town": {"profile": "less_kw", "scale": 2},
        "settings": {"unserved_cost_per_kwh": 0.7, "max_unserved_share": 0.1},
    },
    {"unserved_cost_per_kwh": 0.5},
)

SCENES["survey"] = Scene(
    {"load_kw": [0] * 4, "price": [1, 2, 3, 4]},
    {
        "generators": {"engine": {"capacity_kw": 100, "fuel": "oil", "fuel_per_kwh": 1}},
        "fuels": {"oil": {"price_per_unit": "price"}},
        "loads": {"homes": {"connections": 2}, "shops": {"profile": "load_kw"}},
        "appliances": {
            "lamp": {"load": "homes", "power_w": 1000, "hours_per_day": 12},
            "radio": {"load": "homes", "power_w": 100, "hours_per_day": 12},
        },
        "other_costs": {"network": {"capex": 1000, "lifetime_years": 10}},
    },
    {
        "homes": {"connections": 3},
        "lamp": {"load": "shops", "power_w": 500, "number": 2, "hours_per_day": 6}
        | {"windows": "00:00-12:00", "min_use_minutes": 600, "use_share": 0.01}
        | {"days": "sun", "months": "6"},
        "network": {"capex": 2000, "capex_per_connection": 100, "lifetime_years": 5}
        | {"cost_per_year": 100, "cost_per_connection_year": 100},
    },
)

SCENES["security"] = Scene(
    {"load_kw": [50, 50], "sun": [1, 1]},
    {
        "generators": PV
        | {
            "light": {"capacity_kw": 100, "inertia_s": 2, "no_load_cost_per_h": 1}
            | {"variable_cost_per_kwh": 0.1},
            "heavy": {"capacity_kw": 100, "inertia_s": 5, "no_load_cost_per_h": 4}
            | {"variable_cost_per_kwh": 0.1},
        },
        "storage": {"battery": {"energy_kwh": 10, "power_kw": 10}},
    },
    {
        "light": {"inertia_s": 4},
        "battery": {"inertia_s": 10},
        "settings": {"min_inertia_kws": 600, "min_units_on": 2}
        | {"max_pv_wind_share": 0.5, "min_thermal_share": 0.5},
    },
    {"min_inertia_kws": 300},
)

SCENES["reserve"] = Scene(
    {"load_kw": [100, 100], "sun": [0.1, 0.1]},
    {
        "generators": PV | {"engine": {"capacity_kw": 30, "variable_cost_per_kwh": 0.3}},
        "storage": {"battery": {"energy_kwh": 10, "power_kw": 50}},
        "interconnectors": {"cable": {"import_kw": 100, "import_price_per_kwh": 0.1}},
        "reserves": {"spare": {"fixed_kw": 100, "largest_unit_share": 1, "providers": "storage"}},
        "buses": ELSEWHERE["buses"],
    },
    {
        "spare": {"load_share": 0.1, "renewable_share": 0.1, "fixed_kw": 50, "duration_h": 2}
        | {"covers_cables": True, "providers": "storage cable", "buses": "far"},
        "settings": {"reserve_shortfall_cost_per_kwh": 0.02},
    },
    {"reserve_shortfall_cost_per_kwh": 0.01},
)

SCENES["contingency"] = Scene(
    {"load_kw": [90, 90]},
    {
        "generators": {"engine": {"capacity_kw": 100, "variable_cost_per_kwh": 0.1}},
        "reserves": {"spare": {"fixed_kw": 50}},
    },
    {"spare": {"direction": "down", "largest_unit_share": 1}},
    {"reserve_shortfall_cost_per_kwh": 0.01},
)

SCENES["standby"] = Scene(
    {"load_kw": [90, 90], "sun": [0.1, 0.1]},
    {
        "generators": PV
        | {
            "engine": {"capacity_kw": 100, "variable_cost_per_kwh": 0.1},
            "standby": {"capacity_kw": 50, "min_load": 0.5, "variable_cost_per_kwh": 1}
            | {"start_minutes": 5},
        },
        "reserves": {"spare": {"fixed_kw": 200, "response_minutes": 10}},
    },
    {"spare": {"response_minutes": 2}, "standby": {"start_minutes": 20}},
    {"reserve_shortfall_cost_per_kwh": 0.01},
)

SCENES["hybrid"] = Scene(
    {"load_kw": [20, 20], "sun": [0.4, 0]},
    {
        "generators": PV | {"far engine": BACKUP["backup"] | {"bus": "far"}},
        "storage": {"battery": {"energy_kwh": 10, "power_kw": 50}},
        "buses": ELSEWHERE["buses"],
        "lines": {"link": {"from_bus": "far", "to_bus": "main", "capacity_kw": 30}},
        "reserves": {"spare": {"fixed_kw": 100, "largest_unit_share": 1, "buses": "main"}},
    },
    {
        "spare": dict.fromkeys(("covers_storage", "covers_renewables"), True)
        | dict.fromkeys(("counts_charging", "respects_lines"), True),
        "link": {"loss_share": 0.1},
    },
    {"reserve_shortfall_cost_per_kwh": 0.01},
)

SCENES["storage"] = Scene(
    {"load_kw": [0, 100, 10], "sun": [0.4, 0, 0]},
    {
        "generators": BACKUP | PV,
        "storage": {
            "battery": {"max_energy_kwh": 70, "max_power_kw": 100, "land_m2_per_kwh": 1}
            | SITED
            | priced("capex_per_kwh", "capex_per_kw")
        },
        **ELSEWHERE,
    },
    {
        "battery": {"energy_kwh": 10, "max_energy_kwh": 50, "power_kw": 10, "max_power_kw": 50}
        | {"charge_power_kw": 30, "max_charge_power_kw": 30, "unit_kwh": 30, "unit_kw": 30}
        | {"land_m2_per_kwh": 500, "land_m2_per_kw": 500, "min_hours": 2, "max_hours": 0.8}
        | {"charge_efficiency": 0.8, "discharge_efficiency": 0.8, "standing_loss_per_day": 0.5}
        | {"min_soc": 0.2, "max_soc": 0.8, "initial_soc": 0.5}
        | {"variable_cost_per_kwh": 0.1, "cycle_life": 1000, "inflow_profile": "load_kw"}
        | MOVED
        | dearer("capex_per_kwh", "capex_per_kw", "fixed_om_per_kwh_year", "fixed_om_per_kw_year"),
    },
)

SCENES["pumped hydro"] = Scene(
    {"load_kw": [0, 0, 30, 10], "sun": [0.15, 0.05, 0, 0]},
    {
        "generators": BACKUP | PV,
        "storage": {
            "lake": {"energy_kwh": 100, "power_kw": 50, "max_charge_power_kw": 50}
            | {"lifetime_years": 10, "capex_per_charge_kw": 100}
        },
    },
    {"lake": {"capex_per_charge_kw": 150, "min_charge_share": 0.8, "min_discharge_share": 0.9}},
)

SCENES["water"] = Scene(
    {"load_kw": [0] * 3, "sun": [0, 1, 0], "m3": [10] * 3, "more_m3": [11] * 3},
    {
        "generators": BACKUP | PV,
        "desalination": {
            "water": {"max_capacity_m3_per_h": 40, "kwh_per_m3": 2, "demand_profile": "m3"}
            | {"max_tank_m3": 18, "land_m2_per_m3": 1, "min_load": 0.05}
            | SITED
            | priced("capex_per_m3_per_h", "capex_per_m3")
        },
        "buses": ELSEWHERE["buses"],
        "plots": {"field": {"area_m2": 10_000}, "patch": {"area_m2": 5}},
        **FAR_CABLE,
    },
    {
        "water": {"capacity_m3_per_h": 5, "max_capacity_m3_per_h": 20, "kwh_per_m3": 3}
        | {"demand_profile": "more_m3", "tank_m3": 5, "max_tank_m3": 10, "min_tank_share": 0.2}
        | {"land_m2_per_m3": 1000, "land_m2_per_m3_per_h": 500, "min_load": 0.5}
        | MOVED
        | dearer("capex_per_m3_per_h", "capex_per_m3")
        | dearer("fixed_om_per_m3_per_h_year", "fixed_om_per_m3_year"),
    },
)

SCENES["water and hydrogen"] = Scene(
    {"load_kw": [0] * 3, "sun": [0, 1, 0], "m3": [10] * 3, "kg": [1] * 3},
    {
        "generators": BACKUP | PV,
        "desalination": {
            "water": {"capacity_m3_per_h": 40, "kwh_per_m3": 2, "demand_profile": "m3"}
            | {"tank_m3": 50, "min_load": 0.3},
            "still": {"capacity_m3_per_h": 40, "kwh_per_m3": 20},
        },
        "hydrogen": {
            "h2": {"electrolyser_kw": 99, "demand_profile": "kg"}
            | {"water_from": "still", "water_m3_per_kg": 0.1}
        },
    },
    {"water": {"min_up_h": 2}, "h2": {"water_from": "water", "water_m3_per_kg": 0.2}},
)

CHAIN = {"electrolyser": "kw", "tank": "kwh", "fuel_cell": "kw"}
SCENES["hydrogen"] = Scene(
    DAY_THEN_NIGHT | {"kg": [0.1, 0.1]},
    {
        "generators": BACKUP | PV,
        "hydrogen": {
            "h2": {f"max_{part}_{unit}": 100 for part, unit in CHAIN.items()}
            | {"tank_land_m2_per_kwh": 1}
            | SITED
            | priced(*(f"{part}_capex_per_{unit}" for part, unit in CHAIN.items()))
        },
        **ELSEWHERE,
    },
    {
        "h2": {"electrolyser_efficiency": 0.5, "fuel_cell_efficiency": 0.4}
        | {"initial_soc": 0.5, "demand_profile": "kg"}
        | MOVED
        | {
            column: value
            for part, unit in CHAIN.items()
            for column, value in {
                f"{part}_{unit}": 10,
                f"max_{part}_{unit}": 20,
                f"{part}_land_m2_per_{unit}": 500,
                **dearer(f"{part}_capex_per_{unit}", f"{part}_fixed_om_per_{unit}_year"),
            }.items()
        }
    },
)

SCENES["cable"] = Scene(
    {"load_kw": [100, 0], "sun": [0, 0.1], "price": [0.2, 2]},
    {
        "generators": BACKUP | PV,
        "interconnectors": {
            "cable": {"import_kw": 50, "export_kw": 50, "build_cost": 10_000, "lifetime_years": 10}
            | {"import_price_per_kwh": "price", "export_price_per_kwh": "price"}
        },
        "buses": ELSEWHERE["buses"],
    },
    {
        "cable": {"import_kw": 40, "export_kw": 40, "availability": 0.9, "loss_share": 0.1}
        | {"import_price_per_kwh": 0.3, "export_price_per_kwh": 0.1, "co2_kg_per_kwh": 0.5}
        | {"build_cost": 20_000, "lifetime_years": 5, "fixed_om_per_year": 1000}
        | {"export_renewable_only": True, "bus": "far", "demand_charge_per_kw_month": 10}
    },
    {"co2_price_per_kg": 0.1},
)

SCENES["lines"] = Scene(
    {"load_kw": [150, 150]},
    {
        "generators": {
            "cheap": {"bus": "a", "capacity_kw": 500, "variable_cost_per_kwh": 0.1},
            "dear": {"bus": "b", "capacity_kw": 500, "variable_cost_per_kwh": 0.3},
        },
        "buses": {"a": {}, "b": {}, "c": {}},
        "loads": {"town": {"bus": "c", "profile": "load_kw"}},
        "lines": {
            "ab": {"from_bus": "a", "to_bus": "b", "capacity_kw": 500, "reactance_pu": 0.1},
            "bc": {"from_bus": "b", "to_bus": "c", "capacity_kw": 500}
            | {"length_km": 10, "voltage_kv": 60, "reactance_ohm_per_km": 0.36},
            "ac": {"from_bus": "a", "to_bus": "c", "capacity_kw": 70, "reactance_pu": 0.1}
            | {"max_capacity_kw": 80, "capex_per_kw": 100, "lifetime_years": 10},
        },
    },
    {
        "town": {"bus": "a"},
        "ab": {"from_bus": "c", "to_bus": "c", "reactance_pu": 0.05},
        "bc": {"length_km": 8, "voltage_kv": 66, "reactance_ohm_per_km": 0.3},
        "ac": {"capacity_kw": 60, "max_capacity_kw": 90, "lifetime_years": 5}
        | dearer("capex_per_kw", "fixed_om_per_kw_year"),
        "settings": {"base_mva": 80},
    },
)

SCENES["homes"] = Scene(
    {"load_kw": [5, 5], "sun": [1, 0], "haze": [0.2, 0], "use": [0, 50], "more": [0, 60]},
    {
        "generators": BACKUP,
        "prosumers": {
            "homes": {"load_profile": "use", "pv_profile": "sun", "roof_m2": 100}
            | {"max_kwh_per_panel": 0.4, "lifetime_years": 10}
            | priced("pv_capex_per_kw", "battery_capex_per_kwh")
        },
        "buses": ELSEWHERE["buses"],
    },
    {
        "homes": {"bus": "far", "load_profile": "more", "load_scale": 2, "pv_profile": "haze"}
        | {"pv_kw": 5, "max_pv_kw": 10, "roof_m2": 50, "panel_kw": 0.2, "panel_m2": 4}
        | {"battery_kwh": 1, "max_battery_kwh": 5, "max_kwh_per_panel": 0.1}
        | {"lifetime_years": 5, "battery_lifetime_years": 5, "pv_variable_cost_per_kwh": 0.1}
        | {"battery_hours": 4, "battery_efficiency": 0.8}
        | dearer("pv_capex_per_kw", "pv_fixed_om_per_kw_year")
        | dearer("battery_capex_per_kwh", "battery_fixed_om_per_kwh_year")
    },
)

SCENES["vehicles"] = Scene(
    {"load_kw": [0, 0], "sun": [1, 0], "here": [0.2, 0.8]},
    {
        "generators": BACKUP | PV,
        "vehicles": {
            "cars": {"count": 20, "kwh_per_day": 24, "charging": "shiftable", "charge_kw": 1.5}
            | {"density_per_km2": 700}
        },
        "chargers": {
            "slow": {"power_kw": 7, "max_points": 50, "land_m2_per_point": 5}
            | SITED
            | priced("capex_per_point"),
            "dear": {"power_kw": 7, "max_points": 50, "capex_per_point": 900, "lifetime_years": 10},
        },
        **FAR_CABLE,
        **ELSEWHERE,
    },
    {
        "cars": {"bus": "far", "count": 30, "kwh_per_day": 30, "presence": 0.8}
        | {"charging": "fixed", "charge_kw": 2, "density_per_km2": 500}
        | {"density_limit_per_km2": 100},
        "slow": {"power_kw": 1, "points": 2, "max_points": 5, "land_m2_per_point": 5000}
        | MOVED
        | dearer("capex_per_point", "fixed_om_per_point_year"),
    },
    step="12h",
)

SCENES["visitors"] = Scene(
    {"load_kw": [0, 0]},
    {
        "generators": BACKUP,
        "vehicles": {"cars": {"count": 20, "kwh_per_day": 24}},
        "chargers": {
            "slow": {"power_kw": 7, "max_points": 50, "capex_per_point": 500, "lifetime_years": 10}
        },
    },
    {"cars": {"public_share": 0.5}},
    step="12h",
)

SCENES["response"] = Scene(
    {"load_kw": [50] * 4, "sun": [1, 0, 1, 1]},
    {
        "generators": BACKUP | PV,
        "demand_response": {"flex": {"capacity_kw": 20, "window_h": 2, "shift_cost_per_kwh": 0.5}},
        "buses": ELSEWHERE["buses"],
        "loads": {
            "town": {"profile": "load_kw"},
            "farm": {"profile": "load_kw", "bus": "far", "scale": 0.1},
        },
    },
    {
        "flex": {
            "bus": "far",
            "capacity_kw": 10,
            "shift_cost_per_kwh": 0.4,
            "shed_cost_per_kwh": 0.2,
        }
    },
)

SCENES["windows"] = replace(
    SCENES["response"],
    series={"load_kw": [50] * 4, "sun": [1, 1, 0, 0]},
    changes={"flex": {"window_h": 4}},
)

SCENES["life"] = Scene(
    {"load_kw": [100] * 365, "sun": np.resize([1, 0], 365)},
    {
        "generators": {"engine": {"capacity_kw": 200, "fuel": "oil", "fuel_per_kwh": 0.25}}
        | {"pv": PV["pv"] | {"capacity_kw": 100}},
        "fuels": {"oil": {"price_per_unit": 1, "price_escalation": 0.02}},
        "storage": {"store": {"energy_kwh": 100, "power_kw": 50}},
        "interconnectors": {"cable": {"import_kw": 10, "import_price_per_kwh": 0.1}},
        "prosumers": {"homes": {"pv_profile": "sun", "pv_kw": 5}},
    },
    {
        "pv": {"degradation_per_year": 0.1},
        "homes": {"pv_degradation_per_year": 0.5},
        "store": {"degradation_per_year": 0.1},
        "oil": {"price_escalation": 0.05},
        "cable": {"price_escalation": 0.05},
        "settings": {"project_years": 3, "load_growth": 0.05},
    },
    {"project_years": 2},
    step="24h",
)

# Of each kind, one row that exists and costs upkeep, and one that may be added and pays.
_OLD = {
    "generators": {"capacity_kw": 5, "variable_cost_per_kwh": 2, "fixed_om_per_kw_year": 99},
    "storage": {"energy_kwh": 5, "power_kw": 1, "fixed_om_per_kwh_year": 9999},
    "desalination": {"capacity_m3_per_h": 1, "kwh_per_m3": 3, "demand_profile": "nothing"}
    | {"fixed_om_per_m3_per_h_year": 99},
    "hydrogen": {"electrolyser_kw": 1, "electrolyser_fixed_om_per_kw_year": 99},
    "lines": {"from_bus": "main", "to_bus": "far", "capacity_kw": 1, "fixed_om_per_kw_year": 9e3},
    "interconnectors": {"import_kw": 5, "import_price_per_kwh": 2, "fixed_om_per_year": 99},
    "chargers": {"points": 1, "power_kw": 1, "fixed_om_per_point_year": 9e3},
    "prosumers": {"pv_profile": "nothing", "pv_kw": 1, "pv_fixed_om_per_kw_year": 99},
}
_NEW = {
    "generators": {"kind": "pv", "profile": "sun", "max_capacity_kw": 150, "capex_per_kw": 99},
    "storage": {"max_energy_kwh": 99, "power_kw": 9, "capex_per_kwh": 9},
    "desalination": {"capacity_m3_per_h": 9, "kwh_per_m3": 3, "demand_profile": "m3"}
    | {"max_tank_m3": 24, "capex_per_m3": 9},
    "hydrogen": {"electrolyser_kw": 5, "fuel_cell_kw": 5, "max_tank_kwh": 40}
    | {"tank_capex_per_kwh": 9},
    "lines": {"from_bus": "main", "to_bus": "far", "max_capacity_kw": 5, "capex_per_kw": 99},
    "interconnectors": {"import_kw": 5, "import_price_per_kwh": 0.1, "build_cost": 999},
    "chargers": {"max_points": 9, "power_kw": 9, "capex_per_point": 999},
    "prosumers": {"pv_profile": "sun", "max_pv_kw": 5, "pv_capex_per_kw": 99},
}
_AROUND = {
    "lines": {"buses": {"main": {}, "far": {}}}
    | {"interconnectors": {"tie": {"bus": "far", "import_kw": 99, "import_price_per_kwh": 0.1}}},
    "chargers": {"vehicles": {"cars": {"count": 5, "kwh_per_day": 9, "public_share": 1}}},
}
STAGED = {"project_years": 2, "investment_years": [2030, 2031]}
TWO_DAY_CYCLE = {"load_kw": [100] * 365, "sun": np.resize([1, 0], 365)}
for table, old in _OLD.items():
    rows = {"old": old, "new": _NEW[table] | {"lifetime_years": 1}}
    # A second row of points, so that the vehicles can do without either of the two.
    rows |= {"dear": rows["new"] | {"capex_per_point": 2e3}} if table == "chargers" else {}
    plants = BACKUP | (PV if table in ("storage", "desalination", "hydrogen") else {})
    SCENES[f"stages of {table}"] = Scene(
        TWO_DAY_CYCLE | {"m3": [1] * 365, "nothing": [0] * 365},
        {"generators": plants, **_AROUND.get(table, {})}
        | {table: rows | plants if table == "generators" else rows},
        {
            "old": {"retire_year": 2031, "may_retire": True},
            "new": {"earliest_year": 2031, "capex_change_per_year": -0.5},
        },
        STAGED,
        step="24h",
    )

SCENES["stages"] = Scene(
    TWO_DAY_CYCLE,
    {
        "generators": BACKUP
        | {"pv": _NEW["generators"] | {"lifetime_years": 9, "earliest_year": 2031}}
    },
    {"settings": {"start_year": 2029, "investment_years": [2030, 2032]}},
    STAGED | {"project_years": 3},
    step="24h",
)

SCENES["weather years"] = Scene(
    {"load_kw": [100] * 365 + [200] * 365},
    {"generators": BACKUP},
    {"settings": {"year_weights": {"2030": 0.9, "2031": 0.1}}},
    step="24h",
)

DEARER_BASE = {
    "name": "base",
    "islandplan": {"format": 1, "extends": "..", "base_case": None}
    | {"set": {"interconnectors.cable.import_price_per_kwh": 0.25, "generators.pv.enabled": False}},
    "resources": [],
}
SCENES["objective"] = Scene(
    {"load_kw": [100] * 4, "sun": [0.8, 0.8, 0.8, 0.2]},
    {
        "generators": {
            "pv": {"kind": "pv", "profile": "sun", "max_capacity_kw": 1000}
            | {"capex_per_kw": yearly(0.07, 1), "lifetime_years": 1}
        },
        "interconnectors": {"cable": {"import_kw": 100, "import_price_per_kwh": 0.2}},
    },
    {
        "settings": {"objective": "cost", "cost_limit_per_year": yearly(17, 1)}
        | {"charge_energy_bought": True, "base_case": "base"}
    },
    {"objective": "self_sufficiency", "project_years": 20, "discount_rate": 0},
    files={"base/datapackage.json": json.dumps(DEARER_BASE)},
)

# Plants described by their weather, over one day in the southern summer.
DAYLIGHT = np.sin(np.pi * (np.arange(24) - 5.5) / 12).clip(0)
WEATHER = {
    "load_kw": [500] * 24,
    "local_ghi_w_per_m2": (800 * DAYLIGHT).round(),
    "local_temperature_c": [25] * 24,
    "local_wind_m_per_s": np.arange(24) * 0.8,
}
PLACE = {"latitude_deg": -20, "longitude_deg": 0}
MODULES = ("Canadian_Solar_Inc__CS5P_220M", "SunPower_SPR_X21_345")

SCENES["described pv"] = Scene(
    WEATHER,
    {
        "generators": BACKUP
        | {
            name: {"kind": "pv", "capacity_kw": 100, "weather": "local", "tilt_deg": 20} | columns
            for name, columns in {
                "fixed": {},
                "tracker": {"mounting": "one_axis"},
                "simple": {"pv_model": "simple"},
                "diode": {"module": MODULES[0]},
            }.items()
        }
    },
    {
        "fixed": {"mounting": "one_axis", "tilt_deg": 40, "azimuth_deg": 90, "albedo": 0.6}
        | {"pv_model": "simple", "power_loss_per_k": 0.002, "noct_c": 60, "losses": 0.2}
        | {"dc_ac_ratio": 2, "inverter_efficiency": 0.9, "inverter_constant_loss": 0.01}
        | {"inverter_linear_loss": 0.1, "inverter_quadratic_loss": 0.1, "dc_coupled": True},
        "tracker": {"max_rotation_deg": 20, "ground_cover_ratio": 0.8},
        "simple": {"threshold_w_per_m2": 100},
        "diode": {"module": MODULES[1]},
        "weather": {"latitude_deg": -40, "longitude_deg": 15},
    },
    weather=PLACE,
)

SCENES["sun in the plane"] = Scene(
    {name.replace("ghi", "poa"): values for name, values in WEATHER.items() if "wind" not in name},
    {"generators": BACKUP | {"pv": {"kind": "pv", "capacity_kw": 100, "weather": "local"}}},
    {"weather": {"plane_tilt_deg": 60, "plane_azimuth_deg": 90}},
    weather=PLACE | {"plane_tilt_deg": 20, "plane_azimuth_deg": 0},
)

SCENES["described wind"] = Scene(
    WEATHER | {"hill_wind_m_per_s": [9] * 24},
    {
        "generators": BACKUP
        | {
            name: {"kind": "wind", "capacity_kw": 100, "weather": "local", "hub_height_m": 40}
            | columns
            for name, columns in {
                "plain": {"cut_in_m_per_s": 3, "rated_m_per_s": 12},
                "maker's": {"power_curve": "steep.csv"},
            }.items()
        }
    },
    {
        "plain": {"weather": "hill", "hub_height_m": 80, "roughness_m": 0.5, "shear_exponent": 0.3}
        | {"cut_in_m_per_s": 5, "rated_m_per_s": 14, "cut_out_m_per_s": 18}
        | {"curve_shape": "linear", "air_density_kg_per_m3": 1.0},
        "maker's": {"power_curve": "flat.csv"},
        "weather": {"altitude_m": 2000, "wind_height_m": 30},
    },
    weather=PLACE,
    files={
        f"{name}.csv": f"wind_m_per_s,power_kw\n3,0\n{rated},100\n25,100\n"
        for name, rated in (("steep", 10), ("flat", 15))
    },
)

SCENES["base case that builds"] = replace(
    SCENES["objective"], changes={"settings": {"base_case_builds": ["pv"]}}
)

_LIFE = {"lifetime_years": 10}
_RIVAL = {"one_of": "offer"}
# Everything is worth having, and what exists has a price, so buying it or choosing costs more.
SCENES["purchases"] = Scene(
    {"load_kw": [0, 500], "sun": [1, 0], "night": [0, 1], "thirst": [0, 10]},
    {
        "buses": {"main": {}, "far": {}},
        "generators": BACKUP
        | {
            "rival": {"max_capacity_kw": 10, "capex_per_kw": 1, **_LIFE, **_RIVAL},
            "engine": {"capacity_kw": 5, "max_capacity_kw": 10, "capex_per_kw": 100, **_LIFE},
            "pv": PV["pv"] | {"capacity_kw": 900},
            "remote": {"bus": "far", "capacity_kw": 50},
        },
        "storage": {
            "battery": {"energy_kwh": 5, "max_energy_kwh": 10, "power_kw": 50, "capex_per_kwh": 900}
            | _LIFE
        },
        "hydrogen": {
            "h2": {"electrolyser_kw": 90, "fuel_cell_kw": 50, "tank_kwh": 5, "max_tank_kwh": 10}
            | {"tank_capex_per_kwh": 900, **_LIFE}
        },
        "desalination": {
            "water": {"capacity_m3_per_h": 20, "kwh_per_m3": 3, "demand_profile": "thirst"}
            | {"tank_m3": 2, "max_tank_m3": 5, "capex_per_m3": 900, **_LIFE}
        },
        "lines": {
            "tie": {"from_bus": "main", "to_bus": "far", "capacity_kw": 5, "max_capacity_kw": 15}
            | {"capex_per_kw": 900, **_LIFE}
        },
        "interconnectors": {
            "cable": {"import_kw": 10, "import_price_per_kwh": 0.1, "build_cost": 900, **_LIFE},
            "dear": {"import_kw": 10, "import_price_per_kwh": 2, "build_cost": 900, **_LIFE},
        },
        "prosumers": {
            "homes": {"pv_profile": "night", "pv_kw": 5, "max_pv_kw": 10}
            | {"pv_capex_per_kw": 900, **_LIFE}
        },
        "vehicles": {"cars": {"count": 2, "kwh_per_day": 9, "public_share": 1}},
        "chargers": {
            "posts": {"power_kw": 7, "points": 1, "max_points": 5, "capex_per_point": 900, **_LIFE}
        },
    },
    {
        **{
            row: {"to_buy": True, **_RIVAL}
            for row in ("engine", "battery", "h2", "water", "tie", "homes", "posts")
        },
        "cable": _RIVAL,
        "dear": {"to_buy": True},
    },
)
SCENES["converter and engine life"] = replace(
    SCENES["purchases"],
    changes={"tie": {"unit_kw": 7, "one_way": True}, "rival": {"lifetime_running_h": 10}},
)

SCENES["capacity shortage"] = Scene(
    {"load_kw": [100, 100], "sun": [0.1, 0.1]},
    {
        "generators": PV
        | {
            "wind": {"kind": "wind", "profile": "sun", "capacity_kw": 100},
            "engine": {"capacity_kw": 70, "max_capacity_kw": 200, "capex_per_kw": 9000, **_LIFE},
        },
        "reserves": {"spare": {"renewable_share": 0.5}},
    },
    {"spare": {"pv_share": 0.1, "wind_share": 0.1}, "settings": {"max_shortage_share": 0.01}},
    {"reserve_shortfall_cost_per_kwh": 0.01},
)

_HEAT = {"heat_bus": "school", "heat_recovery": 0.2}
_HEATER = {"from_bus": "main", "to_bus": "school", "lifetime_years": 1}
_SCHOOL = {
    "buses": {"main": {}, "far": {}, "school": {"carrier": "heat"}, "hall": {"carrier": "heat"}},
    "loads": {"homes": {"profile": "load_kw"}, "rooms": {"profile": "heat", "bus": "school"}},
}
SCENES["carriers"] = Scene(
    DAY_THEN_NIGHT | {"heat": [300, 300]},
    _SCHOOL
    | {
        "fuels": {"oil": {"price_per_unit": 1, "kwh_per_unit": 10}},
        "generators": PV
        | {"engine": {"capacity_kw": 90, "fuel": "oil", "fuel_per_kwh": 0.3, **_HEAT}},
        "hydrogen": {"h2": {"electrolyser_kw": 90, "tank_kwh": 90, "fuel_cell_kw": 20, **_HEAT}},
        "converters": {
            "heater": _HEATER | {"capacity_kw": 10, "max_capacity_kw": 30, "capex_per_kw": 900},
            "rival": _HEATER | {"max_capacity_kw": 5, "capex_per_kw": 900, **_RIVAL},
        },
    },
    {
        "school": {"unserved_cost_per_kwh": 3},
        "oil": {"kwh_per_unit": 9},
        **{row: {"heat_bus": "hall", "heat_recovery": 0.3} for row in ("engine", "h2")},
        "heater": {"from_bus": "far", "to_bus": "hall", "efficiency": 2, "capacity_kw": 20}
        | {"max_capacity_kw": 40, "unit_kw": 7, "lifetime_years": 2, "to_buy": True, **_RIVAL}
        | {"variable_cost_per_kwh": 0.1, **priced("capex_per_kw", "fixed_om_per_kw_year")},
    },
)
SCENES["vented"] = Scene(
    {"load_kw": [0, 0]},
    {
        "buses": {"main": {}, "school": {}},
        "generators": {"stove": {"bus": "school", "capacity_kw": 9, "must_run": True}},
    },
    {"school": {"carrier": "heat"}},
    {"dump_cost_per_kwh": 1},
)
SCENES["stages of converters"] = replace(
    SCENES["stages of lines"],
    series=TWO_DAY_CYCLE | {"heat": [50] * 365},
    tables=_SCHOOL
    | {
        "generators": BACKUP,
        "converters": {
            "old": _HEATER | {"capacity_kw": 10, "fixed_om_per_kw_year": 1e6},
            "new": _HEATER | {"max_capacity_kw": 10, "capex_per_kw": 100},
        },
    },
)
