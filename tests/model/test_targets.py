"""Targets, their marginal costs and the other objectives, in cases solved by hand.

The load is 100 kW, and the sun gives 0.8 in three hours of four and 0.2 in the fourth. Import
costs 0.2, and a kW of PV 0.07 an hour. Up to 125 kW it saves 0.13 an hour. Beyond that it replaces
0.05 kW of import, which saves 0.01: P kW leave 25 − 0.05 · P to import, at 5 + 0.06 · P in all.
"""

import numpy_financial as npf
import pytest

from islandplan.system.errors import Infeasible
from islandplan.system.generators import Fuel
from islandplan.system.grid import Interconnector
from islandplan.system.stores import Storage
from tests.model.hand import solved
from tests.model.pieces import BACKUP, near, plant, pv

CABLE = Interconnector(name="cable", import_kw=100, import_price_per_kwh=0.2, co2_kg_per_kwh=0.5)


def sunny(*others, pv_per_h=0.07, discount_rate=0.0, lifetime_years=1, **settings):
    capex = npf.pv(discount_rate, lifetime_years, -pv_per_h * 8760) if discount_rate else None
    row = pv(
        0,
        max_capacity_kw=float("inf"),
        capex_per_kw=float(capex or pv_per_h * 8760 * lifetime_years),
        lifetime_years=lifetime_years,
    )
    sun = [0.8, 0.8, 0.8, 0.2]
    return solved([100] * 4, row, *others, sun=sun, discount_rate=discount_rate, **settings)


@pytest.mark.parametrize(
    ("target", "value", "pv_kw", "marginal_cost"),
    [
        ("co2_cap_kg_per_year", 15 * 0.5 * 8760, 200, 0.06 / (0.05 * 0.5)),
        ("min_renewable_share", 0.85, 200, 0.06 * 8760 / 0.0005),
        ("capital_budget", 100 * 0.07 * 8760, 100, (0.13 - 0.07) / 0.07),
    ],
)
def test_a_binding_target_and_its_cost_at_the_margin(target, value, pv_kw, marginal_cost):
    case = sunny(CABLE, **{target: value})
    assert case.size("pv") == near(pv_kw)
    assert case.summary["marginal_costs"] == near({target: marginal_cost})


def test_a_most_share_of_load_not_served():
    case = sunny(unserved_cost_per_kwh=0.2, max_unserved_share=0.15)
    assert case.size("pv") == near(200)
    assert case.summary["marginal_costs"] == near({"max_unserved_share": 0.06 * 8760 / 0.0005})


def test_a_target_that_does_not_bind_has_no_marginal_cost():
    case = sunny(CABLE, min_renewable_share=0.5, co2_cap_kg_per_year=1e6, capital_budget=1e6)
    assert (case.size("pv"), case.summary["marginal_costs"]) == (near(125), {})


def test_a_fuel_limit_has_a_marginal_cost():
    # One litre less is 4 kWh from the backup, and saves its own price.
    oil = Fuel(name="oil", price_per_unit=1, max_use_per_year=10 * 8760)
    case = solved([80], plant("engine", 100, 0.0, fuel="oil", fuel_per_kwh=0.25), oil, BACKUP)
    assert case.summary["marginal_costs"] == near({"oil.max_use_per_year": 3})


@pytest.mark.parametrize(("price", "pv_kw"), [(2.3, 125), (2.5, 500)])
def test_a_co2_price_acts_from_the_marginal_cost_of_the_cap(price, pv_kw):
    assert sunny(CABLE, co2_price_per_kg=price).size("pv") == near(pv_kw)


@pytest.mark.parametrize(
    ("columns", "fuel_share", "dear_kw"),
    [
        ({"kind": "waste"}, None, 80),
        ({"kind": "hydro"}, None, 40),
        ({}, 0.8, 50),
        ({"renewable_share": 0.4}, 0.8, 100),
    ],
)
def test_the_renewable_part_goes_by_plant_then_fuel_then_kind(columns, fuel_share, dear_kw):
    dear = plant("dear", 100, 2.0, fuel="bio", fuel_per_kwh=1, **columns)
    bio = Fuel(name="bio", renewable_share=fuel_share)
    case = solved([100], dear, bio, BACKUP, min_renewable_share=0.4)
    assert case["dear.output_kw"] == near([dear_kw])
    assert case.summary["renewable_share"] == near(0.4)


def test_energy_dumped_or_lost_in_storage_counts_toward_no_share():
    # However much PV there is, the store brings 5 kWh into the night: (100 + 5) ÷ 200.
    lossy = {"charge_efficiency": 0.5, "discharge_efficiency": 0.5}
    parts = pv(1000), Storage(name="store", energy_kwh=10, power_kw=500, **lossy), BACKUP
    settings = {"sun": [1, 0], "unserved_cost_per_kwh": None}
    case = solved([100, 100], *parts, min_renewable_share=0.525, **settings)
    assert case.summary["renewable_share"] == near(0.525)
    with pytest.raises(Infeasible, match=r"min_renewable_share .* reached is (0\.525|52\.5)"):
        solved([100, 100], *parts, min_renewable_share=0.53, **settings)


def test_the_least_co2_within_a_cost_limit():
    summary = sunny(CABLE, objective="co2", cost_limit_per_year=17 * 8760).summary
    assert summary["capacities"]["pv"]["capacity_kw"] == near(200)
    assert summary["objective_value"] == near(15 * 0.5 * 8760)
    assert summary["lower_bound"] is None


@pytest.mark.parametrize(
    "settings",
    [
        {"objective": "co2", "cost_limit_per_year": 1e6},
        {"objective": "self_sufficiency", "project_years": 20},
    ],
)
def test_among_equal_plans_the_cheapest_is_taken(settings):
    assert sunny(CABLE, pv_per_h=0.02, **settings).size("pv") == pytest.approx(500, rel=1e-4)


@pytest.mark.parametrize(("rate", "lifetime_years"), [(0.08, 20), (0.08, 25), (0.0, 20), (0.08, 8)])
@pytest.mark.parametrize(
    ("charged", "pv_kw", "share"),
    [
        (False, 250, 0.875),  # 5 + 0.06 · P = 20, the cost of importing it all
        (True, 200, 0.85),  # and the import's 5 − 0.01 · P is taken off once more
    ],
)
def test_the_most_self_sufficiency_holds_the_npv_of_the_cash_flow_at_zero(
    rate, lifetime_years, charged, pv_kw, share
):
    case = sunny(
        CABLE,
        objective="self_sufficiency",
        project_years=20,
        charge_energy_bought=charged,
        discount_rate=rate,
        lifetime_years=lifetime_years,
    )
    assert case.size("pv") == pytest.approx(pv_kw, rel=1e-5)
    assert case.summary["objective_value"] == near(share)
    assert case.summary["self_sufficiency"] == near(share)
    finance, flows = case.summary["finance"], case.outcome.tables["cash_flow"]["net"]
    nothing = pytest.approx(0, abs=1e-5 * case.summary["investment"])
    assert case.plan.npv == nothing
    assert finance["npv"] == pytest.approx(case.plan.npv, abs=0.01)
    assert finance["npv"] == pytest.approx(npf.npv(rate, flows), abs=0.01)
    assert finance["irr"] == pytest.approx(npf.irr(flows), abs=1e-9)
    assert finance["irr"] == pytest.approx(rate, abs=1e-5)
