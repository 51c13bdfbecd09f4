"""The audit passes each plan written here, and names the one rule that a small change breaks.

Each plan touches its limits, so an audit that is too strict fails as one that is too lax does.
"""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.analysis.audit import audit
from islandplan.system.demand import Charger, DemandResponse, Fleet, Load, Prosumer
from islandplan.system.generators import Fuel
from islandplan.system.grid import Bus, Interconnector, Line, Plot, Reserve
from islandplan.system.stores import Desalination, Hydrogen, Storage
from tests.model.pieces import BACKUP, hours, plant, pv, yearly
from tests.model.written import Written


def cases(sound, *tampered):
    """The sound plan with no fault, then each tampered one with the start of its only fault."""
    named = [pytest.param(plan, [fault], id=fault) for plan, fault in tampered]
    return pytest.mark.parametrize(
        ("plan", "faults"), [pytest.param(sound, [], id="sound"), *named]
    )


def assert_faults(found, faults):
    assert len(found) == len(faults), found
    assert [text[: len(start)] for text, start in zip(found, faults, strict=True)] == faults


BUS = Written([100, 50], (BACKUP,), {"main": {"unserved_kw": [0, 50], "dumped_kw": [5, 0]}})


@cases(
    BUS,
    (BUS.runs("backup", output_kw=[105, 0.01]), "main: supply and demand differ by 0.01 kW at 20"),
    (BUS.runs("backup", output_kw=[104.99, 0]), "main: supply and demand differ by 0.01 kW"),
    (BUS.runs("main", unserved_kw=[101, 50]), "main: load not served is above the load by 1 kW"),
    (BUS.runs("main", dumped_kw=[-1, 0]), "main.dumped_kw: power is negative by 1 kW"),
    (BUS.given(unserved_cost_per_kwh=None), "main: load is not served, which is forbidden, by 50"),
    (BUS.given(dump_cost_per_kwh=None), "main: power is dumped, which is forbidden, by 5 kW"),
)
def test_balance(plan, faults):
    assert_faults(plan.faults(), faults)


SUN = Written(
    [100, 100],
    (BACKUP, pv(100, must_run_periods=hours(0, 1)), pv(20, "roof", curtailment_priority=1)),
    {"pv": {"output_kw": [50, 80]}, "roof": {"output_kw": [10, 20]}},
    series={"sun": [0.5, 1]},
)


@cases(
    SUN,
    (SUN.runs("pv", output_kw=[51, 80]), "pv: output is above what is available by 1 kW"),
    (SUN.row("pv", maintenance_periods=hours(1.9, 2)), "pv: output is above what is available"),
    (SUN.row("pv", must_run=True), "pv: must run, but is curtailed by 20 kW"),
    (SUN.row("pv", ramp_up_kw_per_h=29), "pv: output rises faster than ramp_up_kw_per_h by 1 kW"),
    (SUN.row("pv", curtailment_priority=2), "pv: is curtailed ahead of roof"),
)
def test_plants_that_run_freely(plan, faults):
    assert_faults(plan.faults(), faults)


ENGINE = Written(
    [200] * 8,
    (
        BACKUP,
        plant("engine", 100, 0.0, min_load=0.5, fuel="oil", fuel_per_kwh=0.25),
        Fuel(name="oil", unit="L", co2_kg_per_unit=2),
    ),
    {"engine": {"on": [1, 0, 0, 1, 1, 1, 1, 0], "output_kw": [50, 0, 0, 50, 80, 70, 50, 0]}},
).row(
    "engine",
    min_up_h=3,
    min_down_h=2,
    initial_status_h=2,
    ramp_up_kw_per_h=30,
    ramp_down_kw_per_h=20,
    must_run_periods=hours(3, 8),
    maintenance_periods=hours(7.5, 8),
)


def engine(**columns):
    return ENGINE.row("engine", **columns)


def engine_gives(*output_kw):
    return ENGINE.runs("engine", output_kw=output_kw)


@cases(
    ENGINE,
    (ENGINE.runs("engine", on=[0.9, 0, 0, 1, 1, 1, 1, 0]), "engine.on: state misses 0 or 1"),
    (engine_gives(50, 0, 1, 50, 80, 70, 50, 0), "engine: output is above what is available by 1"),
    (engine(min_load=0.51), "engine: output is below min_load by 1 kW"),
    (
        engine(min_load=0, ramp_up_kw_per_h=None, ramp_down_kw_per_h=None).runs(
            "engine", on=[1, 0, 0, 1, 1, 1, 1, 1]
        ),
        "engine: is on while not available at 2030-01-01 07:00",
    ),
    (engine(must_run=True), "engine: must run, but is off at 2030-01-01 01:00"),
    (engine(must_run_periods=hours(2.9, 8)), "engine: must run, but is off at 2030-01-01 02:00"),
    (engine(initial_status_h=1.9), "engine: stops before min_up_h is over by 0.1 h"),
    (engine(initial_status_h=None, min_up_h=4.1), "engine: stops before min_up_h is over by 0.1"),
    (engine(min_down_h=2.1), "engine: starts before min_down_h is over by 0.1 h"),
    (engine(initial_status_h=-1.5, min_up_h=1), "engine: starts before min_down_h is over by 0.5"),
    (engine(ramp_up_kw_per_h=29), "engine: output rises faster"),
    (engine(ramp_down_kw_per_h=19), "engine: output falls faster than ramp_down_kw_per_h by 1 kW"),
    (engine_gives(50, 0, 0, 51, 80, 70, 50, 0), "engine: output rises faster"),  # at its start
    (engine_gives(51, 0, 0, 50, 80, 70, 50, 0), "engine: output falls faster"),  # at its stop
)
def test_units(plan, faults):
    assert_faults(plan.faults(), faults)


@pytest.mark.parametrize("step_h", [0.25, 1, 2])
def test_hours_and_ramps_are_not_counted_in_steps(step_h):
    on = np.repeat([0, 1, 1, 0, 0, 1], round(2 / step_h))
    unit = plant("engine", 100, 0.0, min_up_h=4, min_down_h=4, ramp_up_kw_per_h=10)
    sound = Written([200] * len(on), (BACKUP, unit), settings={"step_h": step_h})
    sound = sound.runs("engine", on=on, output_kw=on * 10 * step_h)
    assert sound.faults() == []
    for column, value in (("min_up_h", 4.1), ("min_down_h", 4.1), ("ramp_up_kw_per_h", 9.9)):
        (fault,) = sound.row("engine", **{column: value}).faults()
        assert column in fault


YEAR = (
    engine(min_output_kwh_per_year=yearly(300, 8), max_output_kwh_per_year=yearly(300, 8))
    .row("oil", min_use_per_year=yearly(75, 8), max_use_per_year=yearly(75, 8))
    .row("engine", renewable_share=1)
    .runs("main", unserved_kw=50)
    .given(co2_cap_kg_per_year=yearly(150, 8), min_renewable_share=0.25, max_unserved_share=0.25)
)


@cases(
    YEAR,
    (YEAR.row("engine", min_output_kwh_per_year=yearly(301, 8)), "engine: 2030 is below min_out"),
    (YEAR.row("engine", max_output_kwh_per_year=yearly(299, 8)), "engine: 2030 is above max_out"),
    (YEAR.row("oil", min_use_per_year=yearly(76, 8)), "oil: 2030 is below min_use_per_year by 1,0"),
    (YEAR.row("oil", max_use_per_year=yearly(74, 8)), "oil: 2030 is above max_use_per_year by 1,0"),
    (YEAR.given(co2_cap_kg_per_year=yearly(149, 8)), "co2_cap_kg_per_year: is exceeded by 1,095"),
    (YEAR.given(min_renewable_share=0.2501), "min_renewable_share: is missed"),
    (YEAR.runs("main", dumped_kw=1), "min_renewable_share: is missed by 8,760 kWh"),
    (YEAR.given(max_unserved_share=0.2499), "max_unserved_share: is exceeded"),
)
def test_yearly_limits_and_targets(plan, faults):
    assert_faults(plan.faults(), faults)


def test_a_yearly_limit_is_not_made_up_in_another_year():
    hydro = plant("hydro", 100, 0.0, max_output_kwh_per_year=20 * 8760)
    plan = Written([50] * 730, (BACKUP, hydro), settings={"step_h": 24})
    found = plan.runs("hydro", output_kw=[10] * 365 + [21] * 365).faults()
    assert found == ["hydro: 2031 is above max_output_kwh_per_year by 8,760 kWh."]


STORE = Written(
    [100] * 3,
    (BACKUP, Storage(name="store", energy_kwh=100, power_kw=50, min_soc=0.2, max_soc=0.6)),
    {"store": {"charge_kw": [50, 0, 0], "discharge_kw": [0, 10, 10], "stored_kwh": [60, 40, 20]}},
).row(
    "store",
    charge_efficiency=0.8,
    discharge_efficiency=0.5,
    min_charge_share=1,
    min_discharge_share=0.2,
    min_hours=2,
    max_hours=2,
)


def store(**columns):
    return STORE.row("store", **columns)


@cases(
    STORE,
    (STORE.runs("store", stored_kwh=[60, 41, 20]), "store: level differs from what the flows"),
    (store(charge_efficiency=0.79), "store: level differs from what the flows leave by 0.5 kWh"),
    (store(discharge_efficiency=0.49), "store: level differs from what the flows"),
    (store(standing_loss_per_day=0.01), "store: level differs from what the flows"),
    (
        store(initial_soc=0.19),
        "store: level differs from what the flows leave by 1 kWh at 2030-01-01 00:00",
    ),
    (
        STORE.runs("store", discharge_kw=[0, 10, 0], stored_kwh=[60, 40, 40]),  # not cyclic
        "store: level differs from what the flows leave by 20 kWh at 2030-01-01 00:00",
    ),
    (
        store(initial_soc=0.2, min_soc=0).runs(
            "store", discharge_kw=[0, 10, 11], stored_kwh=[60, 40, 18]
        ),
        "store: ends below initial_soc by 2 kWh",
    ),
    (store(min_soc=0.21), "store: level is below min_soc by 1 kWh"),
    (store(max_soc=0.59), "store: level is above max_soc by 1 kWh"),
    (store(charge_power_kw=49), "store: charge is above its rating by 1 kW"),
    (
        store(charge_power_kw=50, power_kw=9, max_hours=None),
        "store: discharge is above its rating by 1 kW",
    ),
    (store(charge_power_kw=51), "store: charge misses both 0 and min_charge_share by 1 kW"),
    (store(min_discharge_share=0.22), "store: discharge misses both 0 and min_discharge_share"),
    (
        STORE.runs("store", discharge_kw=[10, 10, 0], stored_kwh=[40, 20, 20]),
        "store: charges and discharges at once by 10 kW",
    ),
    (store(min_hours=2.02), "store: energy is below min_hours by 1 kWh"),
    (store(max_hours=1.98), "store: energy is above max_hours by 1 kWh"),
)
def test_storage(plan, faults):
    assert_faults(plan.faults(), faults)


def test_a_simulation_starts_full_and_may_end_empty():
    drained = STORE.runs("store", charge_kw=0, discharge_kw=[10, 10, 0], stored_kwh=[40, 20, 20])
    assert len(drained.faults()) == 1
    assert drained.states(status="simulated").outcome().summary["stored_change_kwh"] == -40
    assert len(drained.states(status="simulated").row("store", min_soc=0.21).faults()) == 1


def test_weighted_years_do_not_pass_energy_on():
    tank = Storage(name="store", energy_kwh=24 * 365, power_kw=1)
    filling = 24.0 * np.arange(1, 366)
    plan = Written([5] * 730, (BACKUP, tank), settings={"step_h": 24}).runs(
        "store",
        charge_kw=[1] * 365 + [0] * 365,
        discharge_kw=[0] * 365 + [1] * 365,
        stored_kwh=[*filling, *(filling[-1] - filling)],
    )
    assert plan.faults() == []
    found = plan.given(year_weights={2030: 0.5, 2031: 0.5}).faults()
    assert_faults(found, ["store: level differs from what the flows leave by 8,760 kWh"])


WATER = Written(
    [0] * 4,
    (BACKUP, Desalination(name="water", capacity_m3_per_h=30, kwh_per_m3=2, demand_profile="m3")),
    {"water": {"on": [0, 1, 1, 0], "draw_kw": [0, 60, 30, 0], "stored_m3": [5, 25, 30, 20]}},
    series={"m3": [15, 10, 10, 10]},
).row("water", tank_m3=30, min_load=0.5, min_up_h=2, min_tank_share=1 / 6)


@cases(
    WATER,
    (WATER.row("water", capacity_m3_per_h=29), "water: draw is above its rating by 2 kW"),
    (WATER.runs("water", on=[0, 1, 0, 0]).row("water", min_up_h=1), "water: draw is above its"),
    (WATER.row("water", min_load=0.55), "water: draw is below min_load by 3 kW"),
    (WATER.row("water", min_up_h=2.5), "water: stops before min_up_h is over by 0.5 h"),
    (WATER.row("water", kwh_per_m3=2.4, min_load=0.1), "water: level differs from what the flows"),
    (replace(WATER, series={"m3": [16, 10, 10, 10]}), "water: level differs from what the flows"),
    (WATER.row("water", tank_m3=29), "water: level is above the tank by 1 m3"),
    (WATER.row("water", min_tank_share=0.2), "water: level is below min_tank_share by 1 m3"),
)
def test_water(plan, faults):
    assert_faults(plan.faults(), faults)


HYDROGEN = Written(
    [100] * 2,
    (
        BACKUP,
        Hydrogen(name="h2", electrolyser_kw=100, tank_kwh=66.66, fuel_cell_kw=16.665),
        Desalination(name="water", capacity_m3_per_h=30, kwh_per_m3=2),
    ),
    {
        "h2": {"electrolyser_kw": [100, 0], "fuel_cell_kw": [0, 16.665], "stored_kwh": [66.66, 0]},
        "water": {"draw_kw": [2, 0]},
    },
    series={"kg": [0, 1]},
).row("h2", electrolyser_efficiency=0.6666, demand_profile="kg", water_m3_per_kg=0.5)


@cases(
    HYDROGEN,
    (HYDROGEN.row("h2", electrolyser_kw=99), "h2: electrolyser_kw is above its rating by 1 kW"),
    (HYDROGEN.row("h2", fuel_cell_kw=16), "h2: fuel_cell_kw is above its rating"),
    (HYDROGEN.row("h2", tank_kwh=66), "h2: level is above the tank by 0.66 kWh"),
    (HYDROGEN.runs("h2", stored_kwh=[65.66, -1]), "h2: level is below empty by 1 kWh"),
    (HYDROGEN.row("h2", fuel_cell_efficiency=0.49), "h2: level differs from what the flows"),
    (HYDROGEN.row("h2", demand_profile=None), "h2: level differs from what the flows leave by 33"),
    (HYDROGEN.row("h2", water_m3_per_kg=0.6), "water: level differs from what the flows"),
    (
        HYDROGEN.runs("h2", fuel_cell_kw=[16.665, 0], stored_kwh=[33.33, 0]),
        "h2: runs electrolyser and fuel cell at once",
    ),
    (
        HYDROGEN.row("h2", tank_kwh=100, initial_soc=0.1, fuel_cell_kw=20).runs(
            "h2", fuel_cell_kw=[0, 17.665], stored_kwh=[76.66, 8]
        ),
        "h2: ends below initial_soc by 2 kWh",
    ),
)
def test_hydrogen(plan, faults):
    assert_faults(plan.faults(), faults)


CABLE = Written(
    [100] * 2,
    (BACKUP, pv(40), Interconnector(name="cable", import_kw=100, export_kw=50, availability=0.8)),
    {"cable": {"import_kw": [80, 0], "export_kw": [0, 40]}, "pv": {"output_kw": [0, 40]}},
    series={"sun": [0, 1]},
).row("cable", export_renewable_only=True)


@cases(
    CABLE,
    (CABLE.row("cable", import_kw=99), "cable: import is above what is available by 0.8 kW"),
    (CABLE.row("cable", export_kw=49), "cable: export is above what is available by 0.8 kW"),
    (CABLE.runs("cable", import_kw=[80, 1]), "cable: imports and exports at once by 1 kW"),
    (CABLE.runs("pv", output_kw=[0, 39]), "cable: export is above the renewable output by 1 kW"),
    (
        CABLE.row("cable", build_cost=1, lifetime_years=1).runs("cable", export_kw=0),
        "cable: import is above what is available by 80 kW",
    ),
)
def test_cables(plan, faults):
    assert_faults(plan.faults(), faults)


def line(ends, reactance_pu):
    return Line(
        name=ends, from_bus=ends[0], to_bus=ends[1], capacity_kw=120, reactance_pu=reactance_pu
    )


LOOP = Written(
    [150],
    (
        *(Bus(name=name) for name in "abc"),
        *(line("ab", 0.1), line("bc", 0.3), line("ca", 0.1)),
        BACKUP,
        Load(name="town", bus="c", profile="load_kw"),
    ),
    {"ab": {"flow_kw": 30}, "bc": {"flow_kw": 30}, "ca": {"flow_kw": -120}},
)


@cases(LOOP, (LOOP.row("ca", capacity_kw=119), "ca: flow is above its capacity by 1 kW"))
def test_lines(plan, faults):
    assert_faults(plan.faults(), faults)


def test_a_flow_round_a_loop_is_caught_unless_a_link_steers_it():
    steered = LOOP.runs("ab", flow_kw=31).runs("bc", flow_kw=31).runs("ca", flow_kw=-119)
    fault = "flow differs from what the reactances dictate by 1 kW"
    assert_faults(steered.faults(), [f"{name}: {fault}" for name in ("ab", "bc", "ca")])
    assert steered.row("bc", reactance_pu=None).faults() == []


LOSSY = Written(
    [90, 0],
    (
        *(Bus(name=name) for name in "ab"),
        plant("near", 100, 1, bus="a"),
        plant("far", 100, 1, bus="b"),
        Line(name="ab", from_bus="a", to_bus="b", capacity_kw=100, loss_share=0.1),
    ),
    {"ab": {"flow_kw": [-100, 50]}, "far": {"output_kw": [100, 0]}}
    | {"near": {"output_kw": [0, 50]}, "b": {"dumped_kw": [0, 45]}},
)


@cases(
    LOSSY,
    (LOSSY.runs("b", dumped_kw=[0, 50]), "b: supply and demand differ by 5 kW"),
    (LOSSY.runs("near", output_kw=[0, 55]), "a: supply and demand differ by 5 kW"),  # both ways
    (LOSSY.row("ab", capacity_kw=95), "ab: flow is above its capacity by 5 kW"),
)
def test_line_losses(plan, faults):
    assert_faults(plan.faults(), faults)


LAKE = Written(
    [0, 0],
    (
        BACKUP,
        Storage(name="lake", energy_kwh=50, power_kw=50, inflow_profile="river"),
        Interconnector(name="cable", export_kw=50, export_renewable_only=True),
    ),
    {
        "lake": {"charge_kw": [20, 0], "discharge_kw": [0, 50], "stored_kwh": [50, 0]}
        | {"spilled_kw": [10, 0], "from_river_kw": [0, 30]},
        "cable": {"export_kw": [0, 30]},
        "main": {"dumped_kw": [0, 20]},
    },
    series={"river": [40, 0]},
)
SPILLS_WHAT_IT_PUMPS = LAKE.runs("cable", export_kw=0).runs("main", dumped_kw=[0, 50])


@cases(
    LAKE,
    (LAKE.runs("lake", spilled_kw=[9, 0]), "lake: level differs from what the flows leave by 1"),
    (
        SPILLS_WHAT_IT_PUMPS.runs(
            "lake", spilled_kw=[10, 1], discharge_kw=[0, 49], from_river_kw=0
        ),
        "lake: spill is above the inflow by 1 kW",
    ),
    (LAKE.runs("lake", from_river_kw=[0, 31]), "lake: from_river_kw is above what the river"),
    (LAKE.runs("lake", from_river_kw=[0, 29]), "cable: export is above the renewable output by 1"),
)
def test_rivers(plan, faults):
    assert_faults(plan.faults(), faults)


TARIFFS = Written(
    [100, 60],
    (
        plant("engine", 100, 0, fuel="oil", fuel_per_kwh=1),
        Fuel(name="oil", price_per_unit="oil"),
        Interconnector(name="cable", import_kw=100, demand_charge_per_kw_month=744),
    ),
    {"engine": {"output_kw": [50, 40]}, "cable": {"import_kw": [50, 20]}},
    series={"oil": [1, 2]},
).states(total_cost=yearly(50 + 80 + 2 * 50, 2))


@cases(
    TARIFFS,
    (TARIFFS.row("oil", price_per_unit=1.5), "total_cost: differs"),
    (TARIFFS.states(total_cost=yearly(50 + 80 + 50 + 20, 2)), "total_cost: differs"),
)
def test_tariffs(plan, faults):
    assert_faults(plan.faults(), faults)


# The battery offers 30 + 50, of which the link has room for 70; the slow set 10, the standby 40.
HELD = Written(
    [100],
    (
        *(Bus(name=name) for name in "ab"),
        plant("slow", 200, 1, bus="a", ramp_up_kw_per_h=60),
        plant("standby", 40, 1, bus="a", min_load=0.5, start_minutes=5),
        pv(100, bus="a", unit_kw=50),
        Storage(name="battery", bus="b", energy_kwh=100, power_kw=50, initial_soc=0.5),
        Line(name="ab", from_bus="a", to_bus="b", capacity_kw=40),
        Reserve(
            name="up",
            fixed_kw="held",
            buses=("a",),
            respects_lines=True,
            counts_charging=True,
            response_minutes=10,
        ),
    ),
    {"slow": {"output_kw": 30}, "pv": {"output_kw": 100}, "ab": {"flow_kw": 30}}
    | {"battery": {"charge_kw": 30, "stored_kwh": 80}},
    series={"held": [120], "sun": [1]},
)
SHORT = "up: offers fall short of the reserve by "
AFTER_A_LOSS = HELD.row("up", largest_unit_share=1, fixed_kw=80)


@cases(
    HELD,
    (HELD.row("up", counts_charging=False), f"{SHORT}20 kW"),
    (HELD.row("up", respects_lines=False), f"{SHORT}70 kW"),
    (HELD.row("ab", capacity_kw=39), f"{SHORT}1 kW"),
    (HELD.row("up", response_minutes=8), f"{SHORT}2 kW"),
    (HELD.row("standby", start_minutes=11), f"{SHORT}40 kW"),
    (HELD.row("standby", min_down_h=2, initial_status_h=-1), f"{SHORT}40 kW at"),
    (AFTER_A_LOSS.row("up", covers_renewables=True), f"{SHORT}10 kW"),
    (AFTER_A_LOSS.row("up", covers_storage=True, buses=(), fixed_kw=53), f"{SHORT}3 kW"),
)
def test_reserve_as_operators_hold_it(plan, faults):
    assert_faults(plan.faults(), faults)


def test_each_bus_balances_on_its_own():
    found = LOOP.row("town", bus="b").faults()
    assert_faults(found, [f"{bus}: supply and demand differ by 150 kW" for bus in "bc"])


HOMES = Written(
    [100] * 2,
    (BACKUP, Prosumer(name="homes", load_profile="homes", pv_profile="sun", pv_kw=20)),
    {
        "homes/pv": {"output_kw": [20, 0]},
        "homes/battery": {"charge_kw": [20, 0], "discharge_kw": [0, 20], "stored_kwh": [20, 0]},
    },
    series={"sun": [1, 0], "homes": [0, 20]},
).row(
    "homes",
    battery_kwh=20,
    max_battery_kwh=30,
    battery_hours=1,
    battery_efficiency=1,
    max_kwh_per_panel=0.4,
    roof_m2=101,
)


@cases(
    HOMES,
    (HOMES.runs("homes/pv", output_kw=[19, 0]), "homes: battery charges from the grid by 1 kW"),
    (HOMES.row("homes", load_scale=0.95), "homes: battery discharges into the grid by 1 kW"),
    (
        HOMES.builds("homes/battery", energy_kwh=21, power_kw=21),
        "homes: battery is above max_kwh_per_panel by 1 kWh",
    ),
    (HOMES.builds("homes/pv", capacity_kw=20.2), "homes/pv.capacity_kw: size is above its maximum"),
)
def test_prosumers(plan, faults):
    assert_faults(plan.faults(), faults)


CARS = Written(
    [0] * 4,
    (
        BACKUP,
        Fleet(name="cars", count=10, kwh_per_day=24, presence="here", charging="shiftable"),
        Charger(name="points", power_kw=2.5, points=4),
    ),
    {"cars": {"charge_kw": [20, 0, 11, 9]}},
    series={"here": [0.8, 0.2, 0.1, 0.4]},
    settings={"step_h": 12},
).row("cars", public_share=0.5)


@cases(
    CARS,
    (CARS.row("cars", charging="fixed"), "cars: fixed charging is moved by 7 kW"),
    (CARS.runs("cars", charge_kw=[19, 0, 11, 10]), "cars: a day's charging differs"),
    (CARS.row("cars", charge_kw=10), "cars: charging is above what the vehicles can take by 1 kW"),
    (CARS.row("points", points=3, power_kw=5), "main: vehicles outnumber the charging points by 1"),
    (CARS.row("points", power_kw=2.25), "main: charging is above the power of the points by 1 kW"),
    (CARS.runs("main", unserved_kw=[1, 0, 0, 0]), "main: load not served is above the load"),
)
def test_vehicles(plan, faults):
    assert_faults(plan.faults(), faults)


FLEX = Written(
    [50] * 4,
    (BACKUP, DemandResponse(name="flex", capacity_kw=20, window_h=1.5, shed_cost_per_kwh=1)),
    {
        "flex": {
            "reduced_kw": [20, 0, 0, 5],
            "increased_kw": [0, 20, 5, 0],
            "shed_kw": [0, 0, 0, 15],
        },
        "main": {"unserved_kw": [0, 0, 0, 30]},
    },
)


@cases(
    FLEX,
    (FLEX.runs("flex", shed_kw=[1, 0, 0, 0]), "flex: load taken off is too large by 1 kW"),
    (
        FLEX.row("flex", window_h=4).runs("flex", increased_kw=[0, 21, 4, 0]),
        "flex: load put on is too large by 1 kW",
    ),
    (FLEX.runs("flex", increased_kw=[0, 19, 6, 0]), "flex: load moved is not made up within its"),
    (FLEX.row("flex", window_h=None), "flex: load moves without a window_h"),
    (FLEX.row("flex", shed_cost_per_kwh=None), "flex: load is shed, which is forbidden, by 15 kW"),
    (
        FLEX.runs("main", unserved_kw=[0, 0, 0, 31], dumped_kw=1),
        "main: load not served is above the load by 1 kW",
    ),
)
def test_demand_response(plan, faults):
    assert_faults(plan.faults(), faults)


SECURE = Written(
    [150],
    (
        plant("a", 100, 0.1, min_load=0.2, inertia_s=2),
        plant("b", 100, 0.1, min_load=0.2, inertia_s=3),
        plant("cold", 500, 0.1, min_load=0.2, inertia_s=9),
        pv(80),
        Storage(name="store", energy_kwh=20, power_kw=50, inertia_s=2),
        Interconnector(name="cable", import_kw=100),
        Reserve(name="up", load_share=0.1, renewable_share=0.25, largest_unit_share=1.2),
        Reserve(name="down", direction="down", fixed_kw=25),
    ),
    {
        "a": {"on": 1, "output_kw": 40},
        "b": {"on": 1, "output_kw": 20},
        "pv": {"output_kw": 30},
        "cable": {"import_kw": 60},
        "store": {"stored_kwh": 15},
    },
    series={"sun": [0.5]},
).given(min_units_on=2, min_inertia_kws=600, max_pv_wind_share=0.2, min_thermal_share=0.4)
# Should a trip, b and the store offer 80 + 15 kW for 15 + 10 + 1.2 · 40, and 22 kW to spare.
SECURE = SECURE.row("up", fixed_kw=22)


@cases(
    SECURE,
    (SECURE.row("up", fixed_kw=23), "up: offers fall short of the reserve by 1 kW"),
    (SECURE.row("up", load_share=0.12), "up: offers fall short of the reserve by 3 kW"),
    (SECURE.row("up", renewable_share=0.3), "up: offers fall short of the reserve by 2 kW"),
    (SECURE.row("up", largest_unit_share=1.3), "up: offers fall short of the reserve by 4 kW"),
    (SECURE.row("up", duration_h=1.5), "up: offers fall short of the reserve by 5 kW"),
    (SECURE.row("up", providers=("thermal",)), "up: offers fall short of the reserve by 15 kW"),
    (SECURE.row("down", fixed_kw=26), "down: offers fall short of the reserve by 1 kW"),
    (
        SECURE.row("down", fixed_kw=26)
        .runs("down", shortfall_kw=1)
        .given(reserve_shortfall_cost_per_kwh=None),
        "down: reserve is short, which is forbidden, by 1 kW",
    ),
    (SECURE.given(min_units_on=3), "main: units on are below min_units_on by 1"),
    (SECURE.given(min_inertia_kws=601), "main: inertia is below min_inertia_kws by 1 kWs"),
    (SECURE.given(max_pv_wind_share=0.18), "main: PV and wind are above max_pv_wind_share by 3"),
    (SECURE.given(min_thermal_share=0.42), "main: thermal output is below min_thermal_share by 3"),
    (
        SECURE.runs("cable", import_kw=70).runs("pv", output_kw=31).runs("main", dumped_kw=11),
        "main: PV and wind are above max_pv_wind_share by 1 kW",  # what is dumped makes no room
    ),
)
def test_security(plan, faults):
    assert_faults(plan.faults(), faults)


def test_a_lost_cable_counts_where_the_row_says_so():
    cable = Interconnector(name="cable", import_kw=100)
    parts = plant("idle", 79, 1.0), cable, Reserve(name="up", largest_unit_share=1)
    plan = Written([80], parts, {"cable": {"import_kw": 80}})
    assert plan.faults() == []
    found = plan.row("up", covers_cables=True).faults()
    assert_faults(found, ["up: offers fall short of the reserve by 1 kW"])


BUILT = Written(
    [100],
    (
        BACKUP,
        pv(10, max_capacity_kw=70, unit_kw=30, capex_per_kw=100, lifetime_years=10, plot="field"),
        plant("engine", 0, 0.1, max_capacity_kw=100, min_load=0.2),
        Plot(name="field", area_m2=700),
    ),
    sizes={"pv": {"capacity_kw": 70}},
    series={"sun": [0]},
    settings={"capital_budget": 6000},
).row("pv", land_m2_per_kw=10)


@cases(
    BUILT,
    (BUILT.row("pv", max_capacity_kw=69), "pv.capacity_kw: size is above its maximum by 1"),
    (BUILT.builds("backup", capacity_kw=999), "backup.capacity_kw: size is below what exists by 1"),
    (BUILT.builds("pv", capacity_kw=69), "pv.capacity_kw: addition misses a whole number of units"),
    (BUILT.builds("engine", capacity_kw=70), "engine.capacity_kw: addition misses a whole number"),
    (BUILT.runs("engine", on=1), "engine: is on while not available"),
    (BUILT.row("field", area_m2=699), "field: land used is above area_m2 by 1 m2"),
    (BUILT.given(capital_budget=5999), "capital_budget: is overspent by 1 EUR"),
)
def test_sizes(plan, faults):
    assert_faults(plan.faults(), faults)


# 30 kW of 100 are imported: 30 · 8,760 kg of CO2, and as many EUR.
CLAIMED = Written(
    [100],
    (plant("hydro", 70, 0.0), replace(CABLE.parts[2], import_price_per_kwh=1, co2_kg_per_kwh=1)),
    {"hydro": {"output_kw": 70}, "cable": {"import_kw": 30}},
    claims={"total_cost": 262_800},
)
COST = CLAIMED.states(status="optimal", lower_bound=262_800)
CO2 = CLAIMED.given(objective="co2", cost_limit_per_year=262_800).states(
    objective_value=262_800, objective_bound=262_800
)
OWN = CLAIMED.given(objective="self_sufficiency", project_years=10).states(
    objective_value=0.7, objective_bound=0.7, npv=372_000
)


@cases(
    COST,
    (CLAIMED.states(total_cost=262_799), "total_cost: differs from what the plan adds up to by 1"),
    (CLAIMED.states(total_cost=262_801), "total_cost: differs from what the plan adds up to by 1"),
    (CLAIMED.states(lower_bound=262_801), "lower_bound: passes the plan that it should bound by 1"),
    (COST.states(lower_bound=262_799), "status: is optimal, but no bound proves it"),
    (COST.states(lower_bound=None), "status: is optimal, but no bound proves it"),
    (COST.states(total_cost=float("nan")), "total_cost: figure is not a number"),
)
def test_the_stated_cost(plan, faults):
    assert_faults(plan.faults(), faults)


@cases(
    CO2,
    (CO2.given(cost_limit_per_year=262_799), "cost_limit_per_year: is exceeded by 1 EUR"),
    (CO2.states(objective_value=262_799), "objective_value: differs from what the plan adds up"),
    (CO2.states(objective_value=None), "objective_value: is missing"),
    (CO2.states(objective_bound=262_801), "objective_bound: passes the plan that it should bound"),
)
def test_the_stated_co2(plan, faults):
    assert_faults(plan.faults(), faults)


@cases(
    OWN,
    (OWN.states(objective_value=0.7001), "objective_value: differs from what the plan adds up to"),
    (OWN.states(objective_bound=0.6999), "objective_bound: passes the plan that it should bound"),
    (OWN.states(npv=372_010), "npv: differs from what the plan adds up to by 10 EUR"),
    (OWN.states(npv=None), "npv: is missing"),
    (OWN.given(charge_energy_bought=True).states(npv=-2_256_000), "npv: is below zero"),
)
def test_the_stated_self_sufficiency_and_npv(plan, faults):
    assert_faults(plan.faults(base_cost=300_000), faults)


@pytest.mark.parametrize(
    ("column", "values", "fault"),
    [
        ("engine.on", None, "engine.on: column is missing."),
        ("engine.on", np.ones(7), "engine.on: column has the wrong length (7 values for 8 steps)."),
        ("engine.output_kw", np.full(8, np.nan), "engine.output_kw: value is not a number at 2030"),
    ],
)
def test_a_plan_that_cannot_be_read_fails(column, values, fault):
    system = ENGINE.system()
    plan = ENGINE.plan(system)
    dispatch = {k: v for k, v in {**plan.dispatch, column: values}.items() if v is not None}
    assert_faults(list(map(str, audit(system, replace(plan, dispatch=dispatch)))), [fault])


def test_a_plan_without_a_size_fails():
    system = BUS.system()
    found = audit(system, replace(BUS.plan(system), sizes={}))
    assert list(map(str, found)) == ["backup.capacity_kw: size is missing or not a number."]


@pytest.mark.parametrize("load_kw", [0, 0.2, 100, 5e7])
def test_rounding_passes_and_a_fault_does_not_at_any_scale(load_kw):
    parts = plant("plant", 1e8, 0.1), Desalination(name="water", kwh_per_m3=1)
    plan, scale_kw = Written([load_kw], parts, {"water": {"draw_kw": 1e-12}}), max(1, load_kw)
    assert plan.runs("plant", output_kw=load_kw + 1e-7 * scale_kw).faults() == []
    assert len(plan.runs("plant", output_kw=load_kw + 1e-5 * scale_kw).faults()) == 1
