"""What a package means: its tables, its parents and its overrides."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from islandplan.scenario.reading import input_hashes, load, validate
from islandplan.system.errors import InvalidInput
from tests.scenario import format_page
from tests.villages import DIESEL, OIL, PV, edit, package, village

CASES = Path(__file__).parents[3] / "shared" / "cases"
SUNNY_RECIPE = {
    "series": {"load_kw": {"energy_kwh_per_year": 876_000}},
    "weather": {
        "local": {
            "latitude_deg": 30,
            "longitude_deg": 0,
            "ghi_kwh_per_m2_day": 5,
            "temperature_c": 20,
            "wind_m_per_s": 7,
        }
    },
}


@pytest.fixture
def base(tmp_path):
    return village(tmp_path / "base")


def variant(base, tables=None, name="variant", **settings):
    return package(base.parent / name, tables or {}, extends=f"../{base.name}", **settings)


def stamped(step="6h", start="2030-01-01", **series):
    times = pd.date_range(start, periods=len(next(iter(series.values()))), freq=step)
    return pd.DataFrame({"time": times, **series}).to_dict("records")


def test_a_folder_becomes_a_system(base):
    scenario = pickle.loads(pickle.dumps(load(base)))
    system = scenario.system
    assert (system.horizon.steps, system.horizon.step_h) == (4, 6)
    assert system.bus_load_kw("main").tolist() == [100] * 4
    diesel, pv = system.generators
    assert (diesel.kind, diesel.capacity_kw, system.fuel_of(diesel).unit) == ("thermal", 200, "L")
    assert system.availability(pv).tolist() == [0, 1, 1, 0]
    assert scenario.tables["generators"]["capacity_kw"].tolist() == [200, 0]
    assert scenario.warnings == ()
    assert load(base / "datapackage.json").folder == base


@pytest.mark.skipif(not CASES.exists(), reason="the shared cases are absent")
def test_the_shared_cases_load_without_a_warning():
    descriptors = list(CASES.rglob("datapackage.json"))
    assert descriptors
    for descriptor in descriptors:
        assert load(descriptor).warnings == ()


def test_a_blank_inherits_default_resets_and_enabled_switches_off(base):
    rows = [
        {"name": "diesel", "capacity_kw": "", "fuel_per_kwh": 0.3, "enabled": ""},
        {"name": "pv", "enabled": "no"},
        {"name": "spare", "capacity_kw": 50},
    ]
    fuels = [{"name": "oil", "co2_kg_per_unit": "default"}]
    scenario = load(variant(base, {"generators": rows, "fuels": fuels}))
    diesel, spare = scenario.system.generators
    assert (diesel.capacity_kw, diesel.fuel_per_kwh, spare.capacity_kw) == (200, 0.3, 50)
    (oil,) = scenario.system.fuels
    assert (oil.price_per_unit, oil.co2_kg_per_unit) == (1, 0)
    assert scenario.parents == (base,)


def test_overrides_apply_in_the_order_of_the_contract(tmp_path):
    key = "fuels.oil.price_per_unit"
    base = village(tmp_path / "base", set={f"{key}*": 2, "fuels.oil.co2_kg_per_unit*": 2})
    rows = {"fuels": [{"name": "oil", "co2_kg_per_unit": 7}]}
    child = variant(base, rows, set={f"{key}*": 3, "fuels.oil.co2_kg_per_unit*": 3})
    (oil,) = load(child, [f"{key}*=1.1"]).system.fuels
    assert (oil.price_per_unit, oil.co2_kg_per_unit) == (6.6, 21)
    assert load(child, [f"{key}=0.5", f"{key}*=3"]).system.fuels[0].price_per_unit == 1.5


def test_overrides_take_globs_settings_null_and_odd_names(tmp_path):
    engines = [DIESEL | {"name": name} for name in ("g.1", "g=2", "g[3]")]
    island = village(tmp_path, tables={"generators": engines})
    given = [
        "generators.g?[12].start_cost=20",
        "generators.g[3].capacity_mw=1.1",
        "generators.g=2.min_load=25%",
        "unserved_cost_per_kwh=null",
        "min_units_on=2",
    ]
    scenario = load(island, given)
    found = [(g.start_cost, g.capacity_kw, g.min_load) for g in scenario.system.generators]
    assert found == [(20, 200, 0), (20, 200, 0.25), (0, 1100, 0)]
    settings = scenario.system.settings
    assert settings.unserved_cost_per_kwh is None and type(settings.min_units_on) is int
    assert scenario.overrides == tuple(given)
    assert load(island, {"discount_rate": np.float64(0.1)}).system.settings.discount_rate == 0.1


@pytest.mark.parametrize(
    "override", ["timeseries.load_kw*=1.5", "loads.*.scale=1.5", "loads.load.profile*=1.5"]
)
def test_the_load_can_be_scaled_without_a_loads_table(base, override):
    assert load(base, [override]).system.bus_load_kw().tolist() == [150] * 4


def test_scaling_a_cell_leaves_other_users_of_its_series_alone(tmp_path):
    island = village(tmp_path, tables={"generators": [DIESEL, PV, PV | {"name": "roof"}]})
    system = load(island, ["generators.roof.profile*=0.5"]).system
    assert [system.availability(g).max() for g in system.generators] == [1, 1, 0.5]


def test_a_parents_scaling_does_not_touch_a_series_that_replaces_its_own(tmp_path):
    base = village(tmp_path / "base", set={"timeseries.load_kw*": 2})
    child = variant(base, {"timeseries": stamped(load_kw=[7] * 4)})
    assert load(base).system.bus_load_kw()[0] == 200
    assert load(child).system.bus_load_kw()[0] == 7


def test_megawatts_are_converted_once(tmp_path):
    cable = {"import_mw": 1.1, "export_kw": 5}
    tables = {
        "generators": [{"name": "g", "max_capacity_mw": "inf", "fixed_om_per_mw_year": 2e4}],
        "interconnectors": [
            {"name": "a", "import_price_per_mwh": "tariff", **cable},
            {"name": "b", "import_price_per_mwh": "Price per MWh", **cable},
            {"name": "c", "import_price_per_mwh": "spot_eur_mwh", **cable},
            {"name": "d", "import_price_per_mwh": 80, **cable},
        ],
    }
    series = {
        "Load MW": [0.5] * 2,
        **dict.fromkeys(["tariff", "price_per_mwh", "spot_eur_mwh"], [80] * 2),
    }
    tables["timeseries"] = stamped(**series)
    system = load(package(tmp_path, tables, min_inertia_mws=0, co2_price_per_kg=0)).system
    assert system.bus_load_kw().tolist() == [500, 500]
    (generator,) = system.generators
    assert (generator.max_capacity_kw, generator.fixed_om_per_kw_year) == (math.inf, 20)
    assert {cable.import_kw for cable in system.interconnectors} == {1100}
    assert [system.import_price(cable)[0] for cable in system.interconnectors] == [0.08] * 4


def test_series_merge_by_column_or_are_all_replaced(base):
    one = load(variant(base, {"timeseries": stamped(sun=[0, 0.5, 0.5, 0])}, "one")).system
    assert (one.series["load_kw"][0], one.series["sun"][1]) == (100, 0.5)
    hourly = stamped("1h", load_kw=[1, 2], sun=[0, 1])
    assert load(variant(base, {"timeseries": hourly}, "all")).system.horizon.step_h == 1
    (problem,) = validate(variant(base, {"timeseries": stamped("1h", sun=[0, 1, 1, 0])}, "part"))
    assert problem.file == "timeseries.csv" and "load_kw would be left" in problem.message


def test_stamps_without_an_offset_and_periods_are_in_the_timezone(tmp_path):
    engine = DIESEL | {"maintenance_periods": "2030-10-27T03:00/2030-10-27T04:00"}
    hours = ["01:00", "02:00", "02:00", "03:00", "04:00"]
    steps = [{"time": f"2030-10-27 {hour}", "load_kw": 1} for hour in hours]
    tables = {"generators": [engine], "fuels": [OIL], "timeseries": steps}
    system = load(package(tmp_path, tables, timezone="europe/paris")).system
    assert system.settings.timezone == "Europe/Paris"
    assert system.horizon.start == pd.Timestamp("2030-10-26 23:00Z")
    assert system.availability(system.generators[0]).tolist() == [1, 1, 1, 0, 1]


def test_a_fixed_offset_is_a_zone_that_pandas_knows(base):
    zone = load(base, ["timezone=utc+5:30"]).system.settings.timezone
    assert pd.Timestamp("2030-01-01T00:00Z").tz_convert(zone).strftime("%H:%M") == "05:30"


def test_a_variants_decimal_mark_leaves_its_parents_files_alone(tmp_path):
    base = village(tmp_path / "base", decimal_mark="point")
    (base / "generators.csv").write_text("name;capacity_kw\ndiesel;1,200\n")
    child = variant(base, {"generators": [{"name": "x"}]}, decimal_mark="comma")
    (child / "generators.csv").write_text("name;capacity_kw\nsmall;1,200\n")
    assert [g.capacity_kw for g in load(child).system.generators] == [1200, 1.2]


def test_loads_that_are_all_switched_off_leave_no_load(tmp_path):
    loads = [{"name": "town", "profile": "load_kw", "enabled": False}]
    assert not load(village(tmp_path, tables={"loads": loads})).system.bus_load_kw().any()


def test_an_engine_may_have_its_fuels_name_and_a_reserve_a_provider_that_is_off(tmp_path):
    tables = {
        "generators": [DIESEL | {"name": "oil", "fuel": "Oil"}, DIESEL | {"name": "Engine 2"}, PV],
        "reserves": [
            {"name": "a", "fixed_kw": 1, "providers": "Engine 2"},
            {"name": "b", "fixed_kw": 1, "providers": "Thermal pv"},
        ],
    }
    scenario = load(village(tmp_path, tables=tables), ["generators.pv.enabled=false"])
    system = scenario.system
    providers = [[p.name for p in system.providers(reserve)] for reserve in system.reserves]
    assert providers == [["Engine 2"], ["oil", "Engine 2"]]
    assert system.fuel_of(system.generators[0]).name == "oil" and not scenario.warnings


def test_a_data_sheets_curve_is_cut_at_the_minimum_load(tmp_path):
    engine = DIESEL | {"fuel_per_kwh": "", "fuel_curve": "0.25:50 0.75:100 1:180", "min_load": 0.5}
    island = village(tmp_path, tables={"generators": [engine]})
    assert load(island).system.generators[0].fuel_curve == ((0.5, 75), (0.75, 100), (1, 180))


def test_weights_go_to_the_horizon(tmp_path):
    island = village(tmp_path, series={"load_kw": [1] * 730, "sun": [1] * 730}, step="1D")
    assert load(island, ["year_weights=equal"]).system.horizon.year_weights == {
        2030: 0.5,
        2031: 0.5,
    }
    weights = {"2030": 0.75, "2031": "25%"}
    horizon = load(island, {"year_weights": weights}).system.horizon
    assert horizon.year_weights == {2030: 0.75, 2031: 0.25}


def test_plants_get_their_output_from_a_recipes_weather_and_lend_it_to_roofs(tmp_path):
    park = PV | {"profile": "", "tilt_deg": 30}
    turbine = {"name": "wind", "kind": "wind", "capacity_kw": 9, "hub_height_m": 50}
    homes = {"name": "homes", "pv_profile": "pv", "pv_kw": 10}
    tables = {
        "generators": [DIESEL, park, turbine | {"power_curve": "curve.csv"}],
        "fuels": [OIL],
        "prosumers": [homes],
    }
    island = package(tmp_path, tables, recipe=SUNNY_RECIPE)
    (island / "curve.csv").write_text("wind_m_per_s,power_kw\n3,0\n12,900\n25,900\n")
    scenario = load(island)
    _, pv, wind, roofs = (scenario.system.availability(g) for g in scenario.system.generators)
    assert 1400 < pv.sum() < 2100 and 2000 < wind.sum() < 6000 and (roofs == pv).all()
    assert "load_kw" in scenario.synthetic and scenario.places["pv"] == (30, 0)
    assert "curve.csv" in scenario.input_hashes and scenario.input_hashes == input_hashes(island)
    system = load(island, ["generators.pv.enabled=false", "generators.pv.tilt_deg=90"]).system
    assert 0 < system.availability(system.generators[-1]).sum() < 0.8 * pv.sum()


def test_hashes_cover_the_parents_and_ignore_line_ends(base):
    child = variant(base)
    before = input_hashes(child)
    assert before == load(child).input_hashes and "../base/fuels.csv" in before
    fuels = base / "fuels.csv"
    fuels.write_bytes(fuels.read_bytes().replace(b"\r\n", b"\n"))
    assert input_hashes(child) == before
    edit(fuels, "L", "t")
    assert [name for name, value in input_hashes(child).items() if value != before[name]] == [
        "../base/fuels.csv"
    ]


def test_notes_and_credits_are_carried_along(tmp_path):
    base = village(tmp_path / "base", tables={"fuels": [OIL | {"notes": "by ship", "x_id": 7}]})
    descriptor = json.loads((base / "datapackage.json").read_text())
    descriptor["sources"] = [{"title": "The utility's log"}]
    descriptor["resources"].append({"name": "x_map", "path": "map.png"})
    (base / "datapackage.json").write_text(json.dumps(descriptor))
    scenario = load(variant(base, x_author="planning"))
    assert scenario.sources == ({"title": "The utility's log"},)
    assert scenario.tables["fuels"].loc[0, ["notes", "x_id"]].tolist() == ["by ship", "7"]


def test_load_raises_what_validate_lists(base):
    given = ["discount_rate=5", "fuels.oil.prise=1"]
    with pytest.raises(InvalidInput) as refusal:
        load(base, given)
    assert (
        list(refusal.value.problems) == validate(base, given) and len(refusal.value.problems) == 2
    )


def test_the_format_page_is_current():
    current = format_page.PAGE.read_text(encoding="utf-8") == format_page.page()
    assert current, "run python -m tests.scenario.format_page"
