"""What the translation covers. A system that uses anything else is refused, never simplified."""

from dataclasses import fields
from itertools import pairwise

from islandplan.system.fields import declared_fields
from islandplan.system.island import TABLES
from islandplan.system.plants import PlantDescription
from islandplan.system.stages import is_staged
from tests.benchmarks.peer.units import cold_extra_cost, fuel_pieces

# A column that is not named here, a new one too, must have its default.
_IN_ANY_TABLE = "name part_of bus plot lifetime_years"
_TRANSLATED = {
    "generators": """kind capacity_kw max_capacity_kw unit_kw capex_per_kw fixed_om_per_kw_year
        land_m2_per_kw profile degradation_per_year min_load variable_cost_per_kwh
        no_load_cost_per_h running_cost_per_h fuel fuel_per_kwh fuel_no_load_per_h fuel_curve
        start_cost cold_start_cost cold_start_after_h stop_cost min_up_h min_down_h initial_status_h
        ramp_up_kw_per_h ramp_down_kw_per_h must_run must_run_periods maintenance_periods
        renewable_share inertia_s curtailment_cost_per_kwh""",
    "fuels": "price_per_unit price_escalation renewable_share",
    "storage": """energy_kwh max_energy_kwh power_kw max_power_kw charge_power_kw
        max_charge_power_kw unit_kwh unit_kw capex_per_kwh capex_per_kw capex_per_charge_kw
        fixed_om_per_kwh_year fixed_om_per_kw_year land_m2_per_kwh land_m2_per_kw charge_efficiency
        discharge_efficiency min_soc max_soc standing_loss_per_day min_hours max_hours
        variable_cost_per_kwh min_charge_share min_discharge_share inertia_s cycle_life
        degradation_per_year""",
    "desalination": """capacity_m3_per_h max_capacity_m3_per_h capex_per_m3_per_h
        fixed_om_per_m3_per_h_year kwh_per_m3 demand_profile tank_m3 max_tank_m3 capex_per_m3
        fixed_om_per_m3_year land_m2_per_m3 land_m2_per_m3_per_h min_tank_share""",
    "hydrogen": """electrolyser_kw max_electrolyser_kw electrolyser_capex_per_kw
        electrolyser_fixed_om_per_kw_year electrolyser_land_m2_per_kw electrolyser_efficiency
        tank_kwh max_tank_kwh tank_capex_per_kwh tank_fixed_om_per_kwh_year tank_land_m2_per_kwh
        fuel_cell_kw max_fuel_cell_kw fuel_cell_capex_per_kw fuel_cell_fixed_om_per_kw_year
        fuel_cell_land_m2_per_kw fuel_cell_efficiency""",
    "reserves": """direction load_share renewable_share fixed_kw largest_unit_share duration_h
        providers""",
    "loads": "profile scale",
    "lines": """from_bus to_bus capacity_kw max_capacity_kw capex_per_kw fixed_om_per_kw_year
        reactance_pu length_km voltage_kv reactance_ohm_per_km""",
    "interconnectors": """import_kw export_kw import_price_per_kwh export_price_per_kwh
        price_escalation availability build_cost fixed_om_per_year export_renewable_only
        renewable_share""",
    "prosumers": """load_profile load_scale pv_profile pv_kw max_pv_kw roof_m2 panel_kw panel_m2
        pv_capex_per_kw pv_fixed_om_per_kw_year pv_variable_cost_per_kwh pv_degradation_per_year
        battery_kwh max_battery_kwh max_kwh_per_panel battery_capex_per_kwh
        battery_fixed_om_per_kwh_year battery_lifetime_years battery_hours battery_efficiency""",
    "vehicles": """count kwh_per_day presence charging charge_kw public_share density_per_km2
        density_limit_per_km2""",
    "chargers": """power_kw points max_points capex_per_point fixed_om_per_point_year
        land_m2_per_point""",
    "demand_response": "capacity_kw window_h shift_cost_per_kwh shed_cost_per_kwh",
    "plots": "area_m2",
    "settings": """discount_rate timezone unserved_cost_per_kwh reserve_shortfall_cost_per_kwh
        dump_cost_per_kwh load_margin min_inertia_kws min_units_on base_mva year_weights
        project_years start_year load_growth charge_energy_bought min_renewable_share objective""",
}
# Only `stress` reads breakdowns, CO2 counts only under settings that are refused, and a plant's
# description has become its profile by now.
_WITHOUT_EFFECT = (
    *("forced_outage_rate", "repair_h", "co2_kg_per_unit", "co2_kg_per_kwh"),
    *declared_fields(PlantDescription),
)


def untranslated(system):
    return sorted({*_other_columns(system), *_other_uses(system)})


def _other_columns(system):
    for table in (*TABLES, "settings"):
        known = {*_IN_ANY_TABLE.split(), *_TRANSLATED.get(table, "").split(), *_WITHOUT_EFFECT}
        for row in [system.settings] if table == "settings" else getattr(system, table):
            labels = {name for name, f in declared_fields(type(row)).items() if f.descriptive}
            for column in fields(row):
                is_set = getattr(row, column.name) != column.default
                if is_set and column.name not in known | labels:
                    yield f"{table}.{column.name}"


def _other_uses(system):
    """Of columns that are translated, but not in every use."""
    settings, units = system.settings, system.units
    switched = [s for s in system.storage if s.min_charge_share or s.min_discharge_share]
    providers = {part.TABLE for reserve in system.reserves for part in system.providers(reserve)}
    ramped = [g for g in system.generators if g.ramp_up_kw_per_h or g.ramp_down_kw_per_h]
    steps_before = [
        u.initial_status_h / system.horizon.step_h for u in units if u.initial_status_h is not None
    ]
    cases = {
        "the objective co2": settings.objective == "co2",
        "a candidate engine, or sizing of a pump with a minimum power": any(
            size.can_grow for part in (*units, *switched) for size in part.sizes
        ),
        "a ramp on a plant that may grow": any(g.sizes[0].can_grow for g in ramped),
        "starts or ramps over several years": len(system.horizon.years) > 1
        and (ramped or steps_before or any(unit.has_memory for unit in units)),
        "a fuel curve whose cost is not convex": not all(_is_convex(system, u) for u in units),
        "a cold start that is cheaper than a warm one": any(cold_extra_cost(u) < 0 for u in units),
        "an initial status that is not one or more whole steps": any(
            not steps or abs(steps - round(steps)) > 1e-9 for steps in steps_before
        ),
        "a renewable share with flexible demand": settings.min_renewable_share
        and (system.desalination or system.vehicles or system.demand_response),
        "targets by year": not isinstance(settings.min_renewable_share, int | float | None),
        "reserve from other modules": providers - {"generators", "storage", "desalination"},
        "water for hydrogen": system.hydrogen and system.desalination,
        "stages": is_staged(system),
        "several islands": len(system.islands) > 1,
    }
    return (what for what, is_used in cases.items() if is_used)


def _is_convex(system, unit):
    slopes, fuel = [slope for _, slope in fuel_pieces(unit)[1]], system.fuel_of(unit)
    if len(slopes) == 1 or not fuel:
        return True
    rises = all(later >= slope - 1e-12 for slope, later in pairwise(slopes))
    return rises and system.fuel_price(fuel).min() >= 0
