"""Sizing under a rule, as a planner meets it: the summary, the files, the report and a sweep."""

import pytest

import islandplan
from tests.villages import DIESEL, PV, command, solved, village

ENGINE = DIESEL | {"min_load": 0.3, "running_cost_per_h": 5}
BATTERY = {
    "name": "battery", "max_energy_kwh": 1500, "unit_kwh": 300, "max_power_kw": 250,
    "min_hours": 6, "max_hours": 6, "capex_per_kwh": 300, "lifetime_years": 10,
}  # fmt: skip
RULE = "--method", "load-following"


@pytest.fixture
def offer(tmp_path):
    tables = {"generators": [ENGINE, PV | {"unit_kw": 100}], "storage": [BATTERY]}
    return village(tmp_path / "offer", days=2, tables=tables)


def words(*arguments, code=0):
    return " ".join(command(*arguments, code=code).output.split())


def test_the_choice_is_in_the_summary_the_results_and_the_report(offer, tmp_path):
    said = words("solve", offer, *RULE, "--against-optimum")
    assert "possible designs, run by load following." in said
    assert "engine + PV + storage 56,000 560,000 0 0 100 % 0.0 %" in said
    assert "all engines off for 8,760 h" in said and "could save at most" in said
    results = islandplan.open_results(offer)
    designs, summary = results.table("designs"), results.summary
    assert len(designs) == summary["search"]["designs_tried"] == 36
    assert designs["ranked_cost"].is_monotonic_increasing
    assert summary["against_optimum"]["lower_bound"] == pytest.approx(56_000, rel=0.02)
    again = solved(offer, *RULE, "--sizes-from", results.folder)
    assert again["total_cost"] == pytest.approx(designs["total_cost"][0]) and "search" not in again
    command("report", results.folder, "--out", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "The best design of each architecture" in page and "Cost over two sizes" in page


def test_a_limit_is_failed_by_given_sizes_and_ends_a_search_that_nothing_passes(offer, tmp_path):
    green = "--set", "min_renewable_share=0.9"
    said = words("solve", offer, *RULE, *green, "--set", "storage.battery.enabled=false", code=3)
    assert "It fails on: min_renewable_share" in said and "50.0 % renewable" in said
    fixed = village(tmp_path / "fixed", tables={"generators": [ENGINE]})
    assert "LIMIT NOT KEPT: min_renewable_share: is missed" in words("solve", fixed, *RULE, *green)


def test_a_sweep_sizes_each_point_and_shows_its_shortage(offer):
    free = "--set", "unserved_cost_per_kwh=0", "--set", "generators.diesel.enabled=false"
    vary = "--vary", "max_unserved_share=0,0.5"
    said = words("sweep", offer, *RULE, *free, *vary, "--threads", "1")
    assert "Shortage" in said and "56,000 0.00 %" in said and "10,000 50.00 %" in said


def test_a_battery_that_cycles_more_than_any_would_last_is_warned_of(tmp_path):
    store = {"name": "small", "energy_kwh": 100, "power_kw": 100, "lifetime_years": 15}
    store["capex_per_kwh"] = 300
    tables = {"generators": [DIESEL, PV | {"capacity_kw": 500}], "storage": [store]}
    series = {"load_kw": [100] * 24, "sun": [0, 1] * 12}
    busy = village(tmp_path / "busy", series=series, step="1h", tables=tables)
    assert "small makes 65,700 cycles in its 15 years" in words("solve", busy, *RULE)
    assert "few batteries" not in words(
        "solve", busy, *RULE, "--set", "storage.small.cycle_life=9000"
    )
    assert "All engines off h/yr 8,760 8,760" in words(
        "compare", busy / "results/v1", busy / "results/v2"
    )


@pytest.mark.parametrize(
    ("change", "code", "said"),
    [
        (["generators.diesel.one_of=a"], 0, "nothing can be added to 'diesel'"),
        (["generators.pv.one_of=a"], 0, "no other row that may grow has 'a'"),
        (["generators.pv.to_buy=true"], 0, "gives no size to buy"),
        (["generators.diesel.to_buy=true"], 0, "bought at no cost"),
        (
            ["generators.diesel.to_buy=true", "generators.diesel.may_retire=true"],
            1,
            "no may_retire",
        ),
        (["generators.diesel.lifetime_running_h=9"], 0, "Give capex_per_kw"),
    ],
)
def test_a_purchase_that_does_nothing_is_named(offer, change, code, said):
    assert said in words("validate", offer, *(f"--set={text}" for text in change), code=code)
