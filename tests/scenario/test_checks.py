"""Each fault gives one problem, at its file, row and column, that shows what was found."""

# ruff: noqa: E501 (one case a line)

import pytest

from islandplan.scenario.reading import validate
from tests.villages import DIESEL, OIL, PV, edit, package, village

UNIT = DIESEL | {"min_load": 0.3}
CURVED = DIESEL | {"min_load": 0.25, "fuel_per_kwh": "", "fuel_curve": "0.25:55 1:180"}
HYDRO = {"name": "river", "kind": "hydro", "capacity_kw": 200}
STORE = {"name": "battery", "energy_kwh": 100, "power_kw": 50}
WATER = {"name": "water", "capacity_m3_per_h": 5, "kwh_per_m3": 3, "demand_profile": "sun"}
CHAIN = {"name": "h2", "electrolyser_kw": 10, "tank_kwh": 10, "fuel_cell_kw": 10}
LINE = {"name": "link", "from_bus": "east", "to_bus": "west", "capacity_kw": 100}
CABLE = {"name": "cable", "import_kw": 100, "import_price_per_kwh": 0.2}
RESERVE = {"name": "up", "fixed_kw": 10}
HOMES = {"name": "homes", "pv_profile": "sun", "pv_kw": 4, "load_profile": "sun"}
FLEET = {"name": "cars", "count": 10, "kwh_per_day": 8}
POINTS = {"name": "slow", "power_kw": 11, "points": 2}
RESPONSE = {"name": "cold", "capacity_kw": 10, "window_h": 12}
BUSES = [{"name": "east"}, {"name": "west"}]

# The table, its one row, the column that is blamed, and words of the message.
ROW_ERRORS = [
    ("generators", DIESEL | {"kind": "nuclear"}, "kind", "'nuclear' is not a known kind"),
    ("generators", DIESEL | {"capacity_kw": "lots"}, "capacity_kw", "'lots' is not a number"),
    ("generators", DIESEL | {"capacity_kw": "inf"}, "capacity_kw", "finite"),
    ("generators", DIESEL | {"capacity_kw": 1e20}, "capacity_kw", "beyond the limit"),
    ("generators", {"name": "g", "capacity_mw": -2}, "capacity_mw", "-2, which as capacity_kw"),
    ("generators", DIESEL | {"must_run": "maybe"}, "must_run", "neither true nor false"),
    ("generators", DIESEL | {"name": "x" * 501}, "name", "limit of 500"),
    ("generators", DIESEL | {"max_capacity_kw": 100}, "max_capacity_kw", "(100) is below"),
    ("generators", DIESEL | {"fuel": "oyl"}, "fuel", "Did you mean 'oil'"),
    ("generators", DIESEL | {"fuel": ""}, "fuel_per_kwh", "no effect without a fuel"),
    ("generators", DIESEL | {"bus": "north"}, "bus", "no buses table"),
    ("generators", DIESEL | {"plot": "field", "land_m2_per_kw": 1}, "plot", "'field' is not in"),
    ("generators", DIESEL | {"land_m2_per_kw": 1}, "land_m2_per_kw", "without a plot"),
    ("generators", DIESEL | {"degradation_per_year": 0.01}, "degradation_per_year", "project_years"),
    ("generators", DIESEL | {"tilt_deg": 30}, "tilt_deg", "this one is thermal"),
    ("generators", PV | {"profile": "son"}, "profile", "Did you mean 'sun'"),
    ("generators", PV | {"lifetime_years": ""}, "lifetime_years", "capex_per_kw of 1,000"),
    ("generators", UNIT | {"max_capacity_kw": 300, "fixed_om_per_kw_year": 1}, "max_capacity_kw", "whole or not at all"),
    ("generators", UNIT | {"max_capacity_kw": "inf", "capex_per_kw": 0}, "max_capacity_kw", "inf is no size"),
    ("generators", UNIT | {"unit_kw": 150}, "capacity_kw", "whole number of engines"),
    ("generators", UNIT | {"unit_kw": 0.001}, "unit_kw", "200,000 engines"),
    ("generators", UNIT | {"initial_status_h": 0}, "initial_status_h", "neither on nor off"),
    ("generators", UNIT | {"curtailment_cost_per_kwh": 1}, "curtailment_cost_per_kwh", "min_load"),
    ("generators", DIESEL | {"min_output_kwh_per_year": 2, "max_output_kwh_per_year": 1}, "min_output_kwh_per_year", "(2) is above"),
    ("generators", CURVED | {"fuel_per_kwh": 0.2}, "fuel_curve", "exclude each other"),
    ("generators", CURVED | {"min_load": 0.1}, "fuel_curve", "above the min_load of 0.1"),
    ("generators", CURVED | {"min_load": 1}, "fuel_curve", "no curve to follow"),
    ("generators", CURVED | {"fuel_curve": "0.25:55 0.9:180"}, "fuel_curve", "full load"),
    ("generators", CURVED | {"fuel_curve": "1:180 0.25:55"}, "fuel_curve", "rising order"),
    ("generators", CURVED | {"fuel_curve": "25:55 100:180"}, "fuel_curve", "load 25 is not a share"),
    ("generators", CURVED | {"fuel_curve": "0.25:-5 1:180"}, "fuel_curve", "-5 is out of range"),
    ("generators", CURVED | {"fuel_curve": "1:180"}, "fuel_curve", "two points"),
    ("generators", CURVED | {"fuel_curve": "55 180"}, "fuel_curve", "not a curve"),
    ("generators", DIESEL | {"must_run_periods": "March"}, "must_run_periods", "start/end"),
    ("generators", DIESEL | {"must_run_periods": "2030-02-30/2030-03-01"}, "must_run_periods", "not a date"),
    ("generators", DIESEL | {"must_run_periods": "2030-01-01/2030-01-01"}, "must_run_periods", "does not end after"),
    ("generators", PV | {"fixed_om_per_kw_year": "2%"}, "fixed_om_per_kw_year", "is an amount"),
    ("fuels", OIL | {"min_use_per_year": 2, "max_use_per_year": 1}, "min_use_per_year", "is above"),
    ("storage", STORE | {"charge_efficiency": 90}, "charge_efficiency", "write 0.9 or 90%"),
    ("storage", STORE | {"name": "diesel"}, "name", "generators.csv, row 2"),
    ("storage", STORE | {"min_soc": 0.9, "max_soc": 0.5}, "min_soc", "(0.9) is above max_soc (0.5)"),
    ("storage", STORE | {"min_soc": 0.2, "initial_soc": 0.1}, "min_soc", "initial_soc (0.1)"),
    ("storage", STORE | {"max_soc": 0.8, "initial_soc": 1}, "initial_soc", "max_soc (0.8)"),
    ("storage", STORE | {"min_hours": 3}, "min_hours", "100 kWh with 50 kW"),
    ("storage", STORE | {"max_hours": 1}, "max_hours", "100 kWh with at most 50 kW"),
    ("storage", STORE | {"cycle_life": 3000}, "cycle_life", "capex_per_kwh"),
    ("storage", STORE | {"cycle_life": 3000, "capex_per_kwh": 9}, "lifetime_years", "lifetime"),
    ("storage", STORE | {"max_power_kw": "inf", "capex_per_kw": 0, "min_charge_share": 0.5}, "max_power_kw", "without limit"),
    ("desalination", WATER | {"kwh_per_m3": ""}, "kwh_per_m3", "required"),
    ("desalination", WATER | {"min_up_h": 3}, "min_up_h", "without a min_load"),
    ("hydrogen", CHAIN | {"water_from": "sea"}, "water_from", "'sea' is not in"),
    ("loads", {"name": "town", "profile": "town_kw"}, "profile", "not a series"),
    ("lines", LINE | {"to_bus": "east"}, "to_bus", "to itself"),
    ("lines", LINE | {"to_bus": "wets"}, "to_bus", "Did you mean 'west'"),
    ("lines", LINE | {"length_km": 5, "voltage_kv": 20}, "reactance_ohm_per_km", "all three"),
    ("lines", LINE | {"length_km": 5, "reactance_pu": 0.1}, "reactance_pu", "Keep either"),
    ("buses", {"name": "east", "latitude": 50}, "latitude", "Half of the place"),
    ("interconnectors", CABLE | {"build_cost": 1e6}, "lifetime_years", "1,000,000"),
    ("interconnectors", CABLE | {"availability": "often"}, "availability", "neither a number nor"),
    ("reserves", RESERVE | {"providers": "thermal storge"}, "providers", "Did you mean 'storage'"),
    ("reserves", RESERVE | {"providers": "vehicles"}, "providers", "cannot offer reserve"),
    ("reserves", RESERVE | {"buses": "main north"}, "buses", "'north' is not in"),
    ("reserves", RESERVE | {"covers_cables": "yes"}, "covers_cables", "largest_unit_share"),
    ("reserves", RESERVE | {"covers_storage": "yes"}, "covers_storage", "largest_unit_share"),
    ("reserves", RESERVE | {"covers_renewables": "yes"}, "covers_renewables", "largest_unit_share"),
    ("reserves", RESERVE | {"respects_lines": "yes"}, "respects_lines", "without `buses`"),
    ("reserves", RESERVE | {"fixed_kw": "son"}, "fixed_kw", "Did you mean 'sun'"),
    ("reserves", RESERVE | {"response_minutes": 0}, "response_minutes", "above 0"),
    ("storage", STORE | {"inflow_profile": "son"}, "inflow_profile", "Did you mean 'sun'"),
    ("generators", HYDRO | {"start_minutes": 5}, "start_minutes", "without a min_load"),
    ("storage", STORE | {"forced_outage_rate": 0.1}, "forced_outage_rate", "without repair_h"),
    ("generators", HYDRO | {"forced_outage_rate": 5, "repair_h": 9}, "forced_outage_rate", "below 1"),
    ("prosumers", HOMES | {"roof_m2": 10}, "roof_m2", "hold 2 kW"),
    ("prosumers", HOMES | {"roof_m2": 100, "pv_capex_per_kw": 9}, "lifetime_years", "pv_capex"),
    ("prosumers", HOMES | {"max_battery_kwh": 9, "battery_capex_per_kwh": 9}, "lifetime_years", "battery_capex"),
    ("prosumers", HOMES | {"battery_kwh": 11, "max_kwh_per_panel": 1}, "max_kwh_per_panel", "allows 10 kWh"),
    ("vehicles", FLEET | {"kwh_per_day": 500}, "charge_kw", "not plugged in long enough"),
    ("vehicles", FLEET | {"presence": 0}, "presence", "2030-01-01"),
    ("vehicles", FLEET | {"public_share": 0, "density_per_km2": 500}, "density_per_km2", "Keep one"),
    ("chargers", POINTS | {"points": 1.5}, "points", "not a whole number"),
    ("demand_response", RESPONSE | {"window_h": "", "shift_cost_per_kwh": 1}, "shift_cost_per_kwh", "window_h"),
]  # fmt: skip
ROW_WARNINGS = [
    ("storage", STORE | {"repair_h": 9}, "repair_h", "without forced_outage_rate"),
    ("generators", HYDRO | {"forced_outage_rate": 0.95, "repair_h": 9}, "forced_outage_rate", "write 0.05"),
    ("storage", STORE | {"charge_power_kw": 0}, "charge_power_kw", "Nothing can fill"),
    ("generators", UNIT | {"start_minutes": 5}, "start_minutes", "no up reserve has response_minutes"),
    ("reserves", RESERVE | {"counts_charging": "yes"}, "counts_charging", "no store offers"),
    ("reserves", RESERVE | {"response_minutes": 5}, "response_minutes", "no provider has start_minutes"),
    ("reserves", RESERVE | {"largest_unit_share": 1, "covers_storage": "yes"}, "covers_storage", "no store"),
    ("reserves", RESERVE | {"buses": "main", "respects_lines": "yes"}, "respects_lines", "no line joins"),
    ("generators", HYDRO | {"variable_cost_per_kwh": 250}, "variable_cost_per_kwh", "per MWh"),
    ("generators", HYDRO | {"max_capacity_kw": 300, "capex_per_kw": 1e6, "lifetime_years": 9}, "capex_per_kw", "per MW"),
    ("generators", DIESEL | {"fuel_per_kwh": 250}, "fuel_per_kwh", "rather drop load"),
    ("generators", HYDRO | {"capex_per_kw": 900}, "capex_per_kw", "is not paid"),
    ("generators", HYDRO | {"max_capacity_kw": 900}, "max_capacity_kw", "at no cost"),
    ("generators", HYDRO | {"max_capacity_kw": 250, "unit_kw": 100, "capex_per_kw": 0}, "max_capacity_kw", "room for 50"),
    ("generators", HYDRO | {"curtailment_priority": 1}, "curtailment_priority", "no other"),
    ("generators", DIESEL | {"fuel_per_kwh": ""}, "fuel", "burns none"),
    ("generators", DIESEL | {"initial_status_h": 3}, "initial_status_h", "never on or off"),
    ("generators", UNIT | {"start_cost": 5, "cold_start_cost": 2}, "cold_start_cost", "not added"),
    ("generators", UNIT | {"cold_start_after_h": 2}, "cold_start_after_h", "no effect"),
    ("generators", CURVED | {"fuel_curve": "0.25:0.3 1:0.25"}, "fuel_curve", "not per kWh"),
    ("generators", DIESEL | {"maintenance_periods": "2020-01-01/2020-02-01"}, "maintenance_periods", "outside"),
    ("generators", DIESEL | dict.fromkeys(["must_run_periods", "maintenance_periods"], "2030-01-01/2030-01-02"), "must_run_periods", "will be out"),
    ("storage", STORE | {"power_kw": ""}, "power_kw", "cannot discharge"),
    ("desalination", WATER | {"demand_profile": "load_kw"}, "capacity_m3_per_h", "100 m3/h"),
    ("hydrogen", CHAIN | {"demand_profile": "sun"}, "electrolyser_kw", "0.5 kg/h"),
    ("hydrogen", CHAIN | {"water_m3_per_kg": 0.02}, "water_m3_per_kg", "no effect"),
    ("interconnectors", CABLE | {"import_price_per_kwh": "load_kw"}, "import_price_per_kwh", "per MWh"),
    ("interconnectors", CABLE | {"import_price_per_kwh": ""}, "import_price_per_kwh", "is free"),
    ("interconnectors", CABLE | {"export_price_per_kwh": 0.1}, "export_price_per_kwh", "export_kw"),
    ("interconnectors", CABLE | {"export_kw": 1, "export_price_per_kwh": 1}, "export_price_per_kwh", "swapped"),
    ("reserves", {"name": "up"}, "load_share", "requires nothing"),
    ("reserves", RESERVE | {"providers": "storage"}, "providers", "Nothing can offer"),
    ("reserves", RESERVE | {"direction": "down", "largest_unit_share": 1}, "largest_unit_share", "up reserve"),
    ("prosumers", HOMES | {"battery_kwh": 5, "load_profile": ""}, "load_profile", "use nothing"),
    ("vehicles", FLEET | {"kwh_per_day": 500, "charging": "shiftable"}, "charge_kw", "not plugged in long enough"),
    ("vehicles", FLEET | {"public_share": 0.5}, "public_share", "no chargers"),
    ("chargers", POINTS, "bus", "No vehicles"),
    ("demand_response", RESPONSE | {"window_h": 6}, "window_h", "one step"),
    ("demand_response", RESPONSE | {"window_h": ""}, "window_h", "neither move nor be shed"),
]  # fmt: skip
SETTING_FAULTS = [
    ({"discont_rate": 0.1}, "error", "discont_rate", "Did you mean 'discount_rate'"),
    ({"discount_rate": 5}, "error", "discount_rate", "write 0.05"),
    ({"discount_rate": None}, "error", "discount_rate", "null has no meaning"),
    ({"discount_rate": [1]}, "error", "discount_rate", "Write a number"),
    ({"fuels.oil.unit": "t"}, "error", "fuels.oil.unit", 'Move it into "set"'),
    ({"timezone": "Paris time"}, "error", "timezone", "not a time zone"),
    ({"encoding": "klingon"}, "error", "encoding", "no code page"),
    ({"load_growth": 0.02}, "error", "load_growth", "project_years"),
    ({"load_growth": 0.02, "project_years": 9}, "error", "project_years", "covers 24 hours"),
    ({"objective": "self_sufficiency"}, "error", "objective", "project_years"),
    ({"objective": "co2"}, "error", "objective", "cost_limit_per_year"),
    ({"cost_limit_per_year": 1}, "error", "cost_limit_per_year", "objective other than cost"),
    ({"base_case": "../none", "project_years": 9}, "error", "base_case", "no datapackage.json"),
    ({"year_weights": "equal"}, "error", "year_weights", "part of a year"),
    ({"extends": "../none"}, "error", "extends", "no datapackage.json"),
    ({"set": {"fuels.gas.unit": "t"}}, "error", "fuels.gas.unit", "No row of fuels matches"),
    ({"investment_years": [2030]}, "error", "investment_years", "project_years"),
    ({"investment_years": [2039], "project_years": 9}, "error", "investment_years", "2030 to 2038"),
    (
        {"investment_years": [5], "project_years": 9},
        "error",
        "investment_years",
        "'5' is not a calendar year",
    ),
    ({"min_renewable_share": {"2030": 0.5}}, "error", "min_renewable_share", "project_years"),
    (
        {"min_renewable_share": {"2029": 0.5}, "project_years": 9},
        "error",
        "min_renewable_share",
        "has 2029, outside",
    ),
    (
        {"min_renewable_share": {"2030": 50}, "project_years": 9},
        "error",
        "min_renewable_share",
        "For 2030, 50",
    ),
    (
        {"capital_budget": {"2031": 5}, "project_years": 9},
        "error",
        "capital_budget",
        "only in 2030",
    ),
    (
        {"base_case_builds": ["pvv"], "project_years": 9},
        "error",
        "base_case_builds",
        "Did you mean 'pv'",
    ),
    ({"grant_share": 0.5}, "error", "grant_share", "project_years"),
    ({"loan_share": 0.5, "project_years": 9}, "error", "loan_share", "needs loan_years"),
    (
        {"loan_share": 0.5, "loan_years": 10, "project_years": 9},
        "error",
        "loan_years",
        "life of 9 years",
    ),
    ({"loan_rate": 0.05, "project_years": 9}, "error", "loan_rate", "without loan_share"),
    ({"inflation": 0.02, "project_years": 9}, "error", "inflation", "net of inflation"),
    ({"co2_price_per_kg": 80}, "warning", "co2_price_per_kg", "per tonne"),
    ({"min_units_on": 1}, "warning", "min_units_on", "there are 0"),
    ({"min_inertia_kws": 1}, "warning", "min_inertia_kws", "cannot be met"),
]
OVERRIDE_FAULTS = {
    "discount_rate": "gives no value",
    "extends=../other": "cannot be overridden",
    "fuel.oil.unit=t": "Did you mean 'fuels'",
    "fuels.price_per_unit=1": "The name or the column is missing",
    "fuels.oil.price=1": "Did you mean 'price_per_unit'",
    "fuels.oil.name=gas": "cannot be renamed",
    "fuels.oil.unit*=2": "cannot be scaled",
    "fuels.oil.max_use_per_year*=2": "nothing to scale",
    "fuels.oil.price_per_unit*=much": "no factor",
    "fuels.oil.price_per_unit=120%": "KEY*=1.2",
    "fuels.oil.price_per_unit=1,200": "ambiguous",
    "generators.pv.profile*=2": "2 is out of range",
    "generators.pv.capacity_kw=600": "(500) is below capacity_kw (600)",
    "timeseries.load_kw=5": "can only be scaled",
    "timeseries.load*=2": "Did you mean 'load_kw'",
    "timeseries.load_kw*=-1": "-100 is out of range",
}
# The old and new text of timeseries.csv, and the row, column and words of the one problem.
SERIES_FAULTS = [
    ("01T06:00:00Z,100,1", "01T06:00:00Z,100,1.4", 3, "sun", "1.4 is out of range"),
    ("01T06:00:00Z,100", "01T06:00:00Z,-3", 3, "load_kw", "-3 is out of range"),
    ("01T06:00:00Z,100", "01T06:00:00Z,", 3, "load_kw", "missing"),
    ("01T06:00:00Z,100", "01T06:00:00Z,NaN", 3, "load_kw", "missing"),
    ("01T06:00:00Z,100", "01T06:00:00Z,inf", 3, "load_kw", "is inf"),
    ("01T06:00:00Z,100", "01T06:00:00Z,much", 3, "load_kw", "'much' is not a number"),
    ("2030-01-01T06:00:00Z", "noon", 3, "time", "'noon' is not a date"),
    ("2030-01-01T06:00:00Z,100,1\n", "", 3, "time", "1 step is missing"),
    ("2030-01-01T06:00:00Z,100,1\n", "2030-01-01T06:00:00Z,100,1\n" * 2, 4, "time", "repeated"),
    ("01-02T18:00", "01-02T17:00", 9, "time", "comes 5 h after"),
    ("2030-01-01T00", "2030-01-03T00", 3, "time", "Sort the rows"),
    ("load_kw", "Load", 1, "load_kw", "Is it 'load'"),
]


def only(problems, severity):
    assert [problem.severity for problem in problems] == [severity], problems
    return problems[0]


@pytest.mark.parametrize(
    ("severity", "table", "row", "column", "words"),
    [("error", *case) for case in ROW_ERRORS] + [("warning", *case) for case in ROW_WARNINGS],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_in_a_row(tmp_path, severity, table, row, column, words):
    tables = {table: [row]} | ({"buses": BUSES} if table == "lines" else {})
    problem = only(validate(village(tmp_path, tables=tables)), severity)
    assert (problem.file, problem.row, problem.column) == (f"{table}.csv", 2, column)
    assert words in problem.message


def test_the_rows_that_those_faults_start_from_are_sound(tmp_path):
    tables = {
        "generators": [UNIT, CURVED | {"name": "curved"}, HYDRO, PV],
        "storage": [STORE],
        "desalination": [WATER],
        "hydrogen": [CHAIN],
        "buses": BUSES,
        "lines": [LINE],
        "interconnectors": [CABLE],
        "reserves": [RESERVE],
        "prosumers": [HOMES],
        "vehicles": [FLEET],
        "chargers": [POINTS],
        "demand_response": [RESPONSE],
    }
    assert validate(village(tmp_path, tables=tables)) == []


@pytest.mark.parametrize(("settings", "severity", "key", "words"), SETTING_FAULTS)
def test_a_fault_in_the_settings(tmp_path, settings, severity, key, words):
    problem = only(validate(village(tmp_path, **settings)), severity)
    assert (problem.file, problem.column) == ("datapackage.json", key)
    assert key in (tmp_path / "datapackage.json").read_text().splitlines()[problem.row - 1]
    assert words in problem.message


@pytest.mark.parametrize(("override", "words"), OVERRIDE_FAULTS.items())
def test_a_fault_in_an_override(tmp_path, override, words):
    problem = only(validate(village(tmp_path), [override]), "error")
    assert problem.file == "--set" and words in problem.message


@pytest.mark.parametrize(("old", "new", "row", "column", "words"), SERIES_FAULTS)
def test_a_fault_in_the_series(tmp_path, old, new, row, column, words):
    edit(village(tmp_path, days=2) / "timeseries.csv", old, new)
    problem = only(validate(tmp_path), "error")
    assert (problem.file, problem.row, problem.column) == ("timeseries.csv", row, column)
    assert words in problem.message


@pytest.mark.parametrize(
    ("step", "count", "words"), [("30s", 4, "30 s"), ("2D", 4, "48 h"), ("1h", 1, "One row")]
)
def test_steps_last_from_a_minute_to_a_day(tmp_path, step, count, words):
    island = village(tmp_path, series={"load_kw": [1] * count, "sun": [1] * count}, step=step)
    assert words in only(validate(island), "error").message


def test_a_fault_down_a_whole_column_is_counted_not_listed(tmp_path):
    series = {"load_kw": [1, None] * 50, "sun": [50] * 100}
    problems = validate(village(tmp_path, series=series, step="1h"))
    assert len(problems) == 6
    assert any("45 more rows" in problem.message for problem in problems)
    assert any("100 steps are out of range" in problem.message for problem in problems)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"2030": 0.5, "2031": 0.4}, "add up to 0.9"),
        ({"2030": 1}, "no weight for 2031"),
        ({"2030": 0.5, "2032": 0.5}, "no year 2032"),
        ({"2030": -1, "2031": 2}, "2030 is -1"),
    ],
)
def test_weights_fit_the_years_and_add_up(tmp_path, weights, words):
    series = {"load_kw": [1] * 730, "sun": [1] * 730}
    island = village(tmp_path, series=series, step="1D", year_weights=weights)
    assert words in only(validate(island), "error").message


def test_all_problems_come_in_one_run_with_the_rows_of_an_editor(tmp_path):
    island = village(tmp_path, tables={"storage": [STORE | {"min_soc": 20}]}, discount_rate=-1)
    (island / "generators.csv").write_text(
        "Our fleet\n\nname,capacity_kw,min_lod\na,x,\n\nb,-1,0.3\nb,5,\n,7,\n"
    )
    edit(island / "timeseries.csv", "T12:00:00Z,100", "T12:00:00Z,")
    assert [(p.file, p.row, p.column) for p in validate(island)] == [
        ("datapackage.json", 5, "discount_rate"),
        ("generators.csv", 3, "min_lod"),
        ("generators.csv", 4, "capacity_kw"),
        ("generators.csv", 6, "capacity_kw"),
        ("generators.csv", 7, "name"),
        ("generators.csv", 8, "name"),
        ("storage.csv", 2, "min_soc"),
        ("timeseries.csv", 4, "load_kw"),
    ]


def test_a_fault_is_placed_in_the_package_that_made_it(tmp_path):
    village(tmp_path / "base", tables={"storage": [STORE | {"min_soc": 0.5, "inertia_s": -1}]})
    rows = {"storage": [{"name": "battery", "max_soc": 0.4}]}
    problems = validate(package(tmp_path / "variant", rows, extends="../base"))
    assert [(p.file, p.column) for p in problems] == [
        ("../base/storage.csv", "inertia_s"),
        ("storage.csv", "max_soc"),
    ]


def test_a_table_that_cannot_be_read_is_not_also_blamed_for_its_rows(tmp_path):
    (village(tmp_path) / "fuels.csv").unlink()
    assert "does not exist" in only(validate(tmp_path, ["fuels.oil.unit=t"]), "error").message


@pytest.mark.parametrize("column", ["retire_year", "earliest_year"])
def test_a_year_outside_the_life_is_named(tmp_path, column):
    rows = {"generators": [DIESEL, PV | {"capacity_kw": 5, column: 2040}]}
    series = {"load_kw": [1] * 365, "sun": [1] * 365}
    problems = validate(village(tmp_path, series=series, step="1D", tables=rows, project_years=9))
    problem = only(problems, "error")
    assert (problem.file, problem.row, problem.column) == ("generators.csv", 3, column)
    assert "has 2040, outside the project's life of 2030 to 2038" in problem.message


def test_a_line_in_a_loop_cannot_go(tmp_path):
    line = LINE | {"reactance_pu": 0.1}
    tables = {"buses": BUSES, "lines": [line, line | {"name": "old", "may_retire": True}]}
    problem = only(validate(village(tmp_path, tables=tables)), "error")
    assert (problem.file, problem.row) == ("lines.csv", 3) and "closes a loop" in problem.message


def test_a_loop_in_extends_is_named(tmp_path):
    package(tmp_path / "a", {}, extends="../b")
    problem = only(validate(package(tmp_path / "b", {}, extends="../a")), "error")
    assert "b extends a extends b" in problem.message


def test_the_base_case_is_checked_too(tmp_path):
    village(tmp_path / "today", tables={"fuels": [OIL | {"price_per_unit": "?"}]})
    problem = only(
        validate(village(tmp_path / "plan", base_case="../today", project_years=9)), "error"
    )
    assert (problem.file, problem.row) == ("../today/fuels.csv", 2)


def test_supply_and_series_are_required(tmp_path):
    first, second = validate(package(tmp_path, {"storage": [STORE]}))
    assert "no source of supply" in first.message and "no timeseries" in second.message


def test_what_is_in_use_cannot_be_switched_off(tmp_path):
    problem = only(validate(village(tmp_path), ["fuels.oil.enabled=false"]), "error")
    assert problem.file == "generators.csv" and "switched off in --set" in problem.message


def test_what_stands_must_fit_its_plot(tmp_path):
    tables = {
        "generators": [DIESEL | {"plot": "yard", "land_m2_per_kw": 1}],
        "storage": [STORE | {"plot": "yard", "land_m2_per_kwh": 1}],
        "plots": [{"name": "yard", "area_m2": 299}],
    }
    assert "takes 300 m2" in only(validate(village(tmp_path, tables=tables)), "error").message
    assert validate(tmp_path, ["plots.yard.area_m2=300"]) == []


def test_a_row_of_totals_is_no_plant(tmp_path):
    engines = [DIESEL, HYDRO, {"name": "Total", "capacity_kw": 400}]
    problem = only(validate(village(tmp_path, tables={"generators": engines})), "error")
    assert problem.row == 4 and "count them twice" in problem.message
    assert validate(tmp_path, ["generators.Total.capacity_kw=300"]) == []


def test_a_name_may_not_be_that_of_a_part(tmp_path):
    engines = [UNIT | {"unit_kw": 100}, DIESEL | {"name": "diesel#2"}]
    problem = only(validate(village(tmp_path, tables={"generators": engines})), "error")
    assert problem.row == 3 and "part of 'diesel'" in problem.message


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["generators.diesel.capacity_kw=99"], "peak load is 100 kW"),
        (["generators.pv.profile=default"], "day and night"),
        (["generators.diesel.fuel=default"], "no effect without a fuel"),
        (["generators.pv.enabled=false", "generators.pv.capex_per_kw=1"], "'pv' is switched off"),
        (["currency=JPY", "generators.diesel.variable_cost_per_kwh=30"], "rather drop load"),
    ],
)
def test_what_an_override_makes_doubtful_is_a_warning(tmp_path, overrides, words):
    assert words in only(validate(village(tmp_path), overrides), "warning").message


def test_a_high_price_is_usual_in_a_small_currency(tmp_path):
    island = village(tmp_path, currency="JPY", unserved_cost_per_kwh=1500)
    assert validate(island, ["generators.diesel.variable_cost_per_kwh=30"]) == []


def test_a_bus_with_load_and_no_supply_is_a_warning(tmp_path):
    loads = [{"name": "town", "bus": "west", "profile": "load_kw"}]
    island = village(tmp_path, tables={"buses": BUSES, "lines": [LINE], "loads": loads})
    assert validate(island) == []
    problem = only(validate(island, ["lines.link.capacity_kw=0"]), "warning")
    assert (problem.file, problem.row) == ("buses.csv", 3) and "no way to serve" in problem.message


def test_inputs_that_would_go_unnoticed_are_warnings(tmp_path):
    base = village(tmp_path / "base")
    (base / "storage.csv").write_text("name\nbattery\n")
    tables = {
        "loads": [{"name": "hotel", "profile": "sun"}],
        "generators": [{"name": "Diesel", "capacity_kw": 1}],
        "timeseries": [{"time": f"2030-01-01 {6 * k}:00", "sunny": 1} for k in range(4)],
    }
    problems = validate(package(tmp_path / "variant", tables, extends="../base"))
    assert [(p.severity, p.file, p.column) for p in problems] == [
        ("warning", "../base/storage.csv", None),
        ("warning", "../base/timeseries.csv", "load_kw"),
        ("warning", "generators.csv", "name"),
        ("warning", "timeseries.csv", "sunny"),
    ]
