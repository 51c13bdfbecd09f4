"""The plan as a venture: a case worked by hand, and numpy-financial beside it."""

import json

import numpy as np
import numpy_financial as npf
import pytest

from islandplan import solve
from tests.study.sweep.conftest import pool  # noqa: F401
from tests.villages import DIESEL, OIL, PV, command, village

# 30 and 10 kW all year: 262,800 and 87,600 kWh, which burn 87,600 of fuel. The engine costs 20,000
# and lasts 10 years; the network costs 50,000 + 110 · 100, lasts 20, and takes 2,000 + 110 · 10.
LOADS = [
    {"name": "homes", "profile": "load_kw", "scale": 0.3, "connections": 100}
    | {"tariff_per_kwh": 0.25, "fee_per_month": 2, "connection_fee": 30},
    {"name": "shops", "profile": "load_kw", "scale": 0.1, "connections": 10, "tariff_per_kwh": 0.4},
]
ENGINE = DIESEL | {"to_buy": True, "capex_per_kw": 100, "lifetime_years": 10}
NETWORK = {"name": "network", "capex": 50_000, "capex_per_connection": 100, "lifetime_years": 20}
NETWORK |= {"cost_per_year": 2000, "cost_per_connection_year": 10}
TABLES = {"generators": [ENGINE], "fuels": [OIL], "loads": LOADS, "other_costs": [NETWORK]}
REVENUE, RUNNING = 0.25 * 262_800 + 0.4 * 87_600 + 2400, 87_600 + 3100
FLOW = np.array([3000 - 81_000] + [REVENUE - RUNNING] * 20) - 20_000 * (np.arange(21) == 10)
FINANCED = {"grant_share": 0.25, "loan_share": 0.5, "loan_rate": 0.08, "loan_years": 5}


def venture(folder, tables=None, **more):
    more = {"project_years": 20, "discount_rate": 0.15} | more
    return village(folder, tables=TABLES | (tables or {}), **more)


def staged_venture(folder, **more):
    """It grows, and builds PV in its third year."""
    plants = [ENGINE, PV | {"earliest_year": 2032, "lifetime_years": 3}]
    life = {"project_years": 6, "load_growth": 0.1, "investment_years": [2030, 2032]}
    return venture(folder, {"generators": plants}, days=365, **life | more)


@pytest.mark.parametrize("method", ["auto", "load-following"])
def test_the_case_by_hand(tmp_path, method):
    summary = solve(venture(tmp_path), method=method).summary
    business, worth = summary["business"], -npf.pv(0.15, 20, 1)
    cost = 81_000 + 20_000 / 1.15**10 + worth * RUNNING
    assert summary["investment"] == summary["stages"][0]["investment"] == pytest.approx(81_000)
    assert summary["total_cost"] == pytest.approx(cost / worth)
    assert summary["finance"]["base_investment"] == 61_000
    expected = {
        "net_present_cost": cost,
        "break_even_tariff_per_kwh": (cost - 3000 - worth * 2400) / (worth * 350_400),
        "revenue_per_year": REVENUE,
        "npv": npf.npv(0.15, FLOW),
        "irr": npf.irr(FLOW),
        "payback_years": 78_000 / (REVENUE - RUNNING),
        "grant_needed": -npf.npv(0.15, FLOW),
        "grant_per_connection": -npf.npv(0.15, FLOW) / 110,
        "equity_npv": npf.npv(0.15, FLOW),
    }
    assert {key: business[key] for key in expected} == pytest.approx(expected)
    assert business["customers"]["homes"]["bill_per_month"] == pytest.approx(0.25 * 219 + 2)


def test_the_owner_after_grant_loan_and_tax(tmp_path):
    business = solve(venture(tmp_path, **FINANCED, tax_rate=0.3)).summary["business"]
    years, loan = np.arange(1, 21), 0.5 * 0.75 * 81_000
    payment = -npf.pmt(0.08, 5, loan) * (years <= 5)
    interest = -npf.ipmt(0.08, years, 5, loan) * (years <= 5)
    written_off = 0.75 * 61_000 / 20 + np.where(years <= 10, 0.75, 1) * 2000
    tax = 0.3 * (REVENUE - RUNNING - interest - written_off)
    equity = FLOW + np.array([0.25 * 81_000 + loan - 0.3 * 3000, *(-payment - tax)])
    assert business["equity_npv"] == pytest.approx(npf.npv(0.15, equity))
    assert business["equity_irr"] == pytest.approx(npf.irr(equity))
    assert business["min_dscr"] == pytest.approx((REVENUE - RUNNING - tax[4]) / payment[4])


def test_the_break_even_tariff_and_the_grant_work_with_stages_and_growth(tmp_path):
    folder = staged_venture(tmp_path)
    results = solve(folder, set=["loads.*.tariff_per_kwh=0.2"], method="milp")
    business, flow = results.summary["business"], results.table("business_flow")
    assert flow["investment"][2] < 0 and flow["sales"][6] / flow["sales"][1] > 1.6
    assert business["net_present_cost"] == pytest.approx(
        -npf.pv(0.15, 6, results.summary["total_cost"])
    )
    tariff = f"loads.*.tariff_per_kwh={business['break_even_tariff_per_kwh']!r}"
    even = solve(folder, set=[tariff], method="milp").summary["business"]
    assert (even["npv"], even["irr"]) == pytest.approx((0, 0.15), abs=1e-4)
    granted = flow["cash"] + business["grant_needed"] * (flow["year"] == 0)
    assert npf.irr(granted) == pytest.approx(0.15, abs=1e-5)


def test_only_what_is_served_is_paid_and_penalties_are_left_out(tmp_path):
    series = {"load_kw": [100, 100, 100, 200], "price": [0.1, 0.1, 0.1, 0.5]}
    tables = {"generators": [ENGINE | {"capacity_kw": 60}]}
    tables["loads"] = [LOADS[0] | {"tariff_per_kwh": "price"}, LOADS[1]]
    summary = solve(venture(tmp_path, tables, series=series)).summary
    # In the evening 60 of 80 kW are served: 45 to the homes and 15 to the shops.
    sales = 2190 * (3 * 30 * 0.1 + 45 * 0.5 + 0.4 * (3 * 10 + 15))
    assert summary["business"]["revenue_per_year"] == pytest.approx(sales + 2400)
    cash = summary["total_cost"] - 10 * 2190 * 20
    assert summary["cash_cost_per_kwh"] == pytest.approx(cash / (2190 * 180))
    assert summary["business"]["net_present_cost"] == pytest.approx(-npf.pv(0.15, 20, cash))


def test_without_tariffs_there_is_a_break_even_tariff_and_no_returns(tmp_path):
    summary = solve(village(tmp_path, project_years=10)).summary
    assert summary["business"]["break_even_tariff_per_kwh"] == pytest.approx(119_500 / 876_000)
    assert summary["business"]["npv"] is summary["business"]["grant_needed"] is None


def test_other_costs_count_toward_the_budget(tmp_path):
    folder = venture(tmp_path, {"generators": [DIESEL, PV]}, capital_budget=71_000)
    assert solve(folder).summary["capacities"]["pv"]["capacity_kw"] == pytest.approx(10)


def test_it_leads_the_summary_and_is_in_compare_and_sweep(tmp_path, pool):  # noqa: F811
    folder = venture(tmp_path / "v", **FINANCED)
    lines = command("solve", folder).stdout.split("\n\n")[1].splitlines()
    assert lines[0].startswith("Tariff      0.29 EUR per kWh") and lines[1].startswith("Grant")
    assert not [line for line in lines if "base case" in line or line.startswith("Returns")]
    command("solve", folder, "--set", "loads.homes.tariff_per_kwh=0.3", "--out", tmp_path / "dear")
    compared = " ".join(command("compare", folder, tmp_path / "dear").stdout.split())
    assert f"Grant per connection EUR {-npf.npv(0.15, FLOW) / 110:.1f} 0 " in compared
    sweep = "sweep", folder, "--vary", "loads.homes.tariff_per_kwh=0.25,0.3"
    assert "connection" in command(*sweep).stdout
    points = json.loads(command(*sweep, "--json").stdout)
    assert [point["business"]["npv"] > 0 for point in points] == [False, True]


@pytest.mark.parametrize(
    ("tables", "more", "words"),
    [
        ({}, {"project_years": None}, "row 2, tariff_per_kwh: tariff_per_kwh (0.25) has no effect"),
        ({"other_costs": [{"name": "land", "capex": 5}]}, {}, "other_costs.csv, row 2, lifetime"),
    ],
)
def test_what_would_have_no_effect_is_refused(tmp_path, tables, more, words):
    assert words in command("validate", venture(tmp_path, tables, **more), code=1).output
