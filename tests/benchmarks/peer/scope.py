"""What the translation leaves out. A system that uses any of it is refused, never simplified."""

from islandplan.system.fields import declared_fields
from islandplan.system.stages import is_staged

_LEFT_OUT = {
    "generators": """fuel_curve cold_start_cost initial_status_h ramp_up_kw_per_h ramp_down_kw_per_h
        must_run must_run_periods min_output_kwh_per_year max_output_kwh_per_year
        curtailment_priority""",
    "fuels": "min_use_per_year max_use_per_year",
    "storage": "initial_soc",
    "desalination": "min_load",
    "hydrogen": "initial_soc demand_profile",
    "interconnectors": "loss_share",
    "reserves": "covers_cables buses",
    "settings": """min_inertia_kws min_units_on max_pv_wind_share min_thermal_share base_case
        co2_price_per_kg co2_cap_kg_per_year min_renewable_share max_unserved_share capital_budget
        cost_limit_per_year""",
}


def untranslated(system):
    for table, columns in _LEFT_OUT.items():
        for row in [system.settings] if table == "settings" else getattr(system, table):
            fields = declared_fields(type(row))
            yield from (c for c in columns.split() if getattr(row, c) != fields[c].default)
    switched = [s for s in system.storage if s.min_charge_share or s.min_discharge_share]
    providers = {part.TABLE for reserve in system.reserves for part in system.providers(reserve)}
    cases = {
        "the objective co2": system.settings.objective == "co2",
        "a candidate engine, or sizing of a pump with a minimum power": any(
            size.can_grow for part in (*system.units, *switched) for size in part.sizes
        ),
        "starts over several years": len(system.horizon.years) > 1
        and any(unit.has_memory for unit in system.units),
        "reserve from other modules": providers - {"generators", "storage", "desalination"},
        "water for hydrogen": system.hydrogen and system.desalination,
        "stages": is_staged(system),
        "several islands": len(system.islands) > 1,
    }
    yield from (what for what, is_used in cases.items() if is_used)
