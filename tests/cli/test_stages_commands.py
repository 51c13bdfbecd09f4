"""A plan in stages, through every command that shows it."""

import json

import pandas as pd
import pytest

from islandplan import load
from tests.villages import DIESEL, PV, command, solved, village

# Sun on every other day. A kW of PV costs 2,000 a year and saves 1,095, so only a target builds it.
YEAR = {"load_kw": [100] * 365, "sun": [1, 0] * 182 + [0]}
ROWS = [
    DIESEL | {"retire_year": 2032},
    DIESEL | {"name": "spare", "fuel_per_kwh": 0.3},
    PV | {"capex_per_kw": 20_000},
]
STAGES = {"project_years": 3, "investment_years": [2030, 2031]}
LOAN = {"loan_share": 0.5, "loan_rate": 0.05, "loan_years": 2}


def staged_village(folder, **settings):
    settings = STAGES | {"min_renewable_share": {"2031": 0.2}} | settings
    return village(folder, series=YEAR, step="1D", tables={"generators": ROWS}, **settings)


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    folder = staged_village(tmp_path_factory.mktemp("stages") / "island", **LOAN)
    command("solve", folder)
    return folder


def said(*arguments, **options):
    return " ".join(command(*arguments, **options).output.split())


def test_the_summary_says_what_to_build_when(island):
    text = said("solve", island)
    assert "Build 2030 0 EUR nothing 2031 802,198 EUR pv +40.1 kW 2032 0 EUR retire diesel" in text
    assert "20 % renewable from 2031: at least 20.0 %" in text
    assert "after loan; least debt cover 0.2" in text
    first, second, third = solved(island)["stages"]
    assert set(first) == {"year", "investment", "added", "retired", "capacities"}
    assert (second["year"], third["retired"]["diesel"]) == (2031, {"capacity_kw": 200})


def test_query_and_explain_know_the_stages(island):
    sql = "select year, name from stages where added + retired > 0 order by year"
    rows = json.loads(command("query", island, sql, "--format", "json").stdout)
    assert rows == [{"year": 2031, "name": "pv"}, {"year": 2032, "name": "diesel"}]
    before, after = (said("explain", island, "--at", f"{y}-01-01T00:00") for y in (2030, 2032))
    assert "The next stage, in 2031, adds to pv." in before and "diesel 100" in before
    assert "Retired by then: diesel (2032)." in after and "pv 40.1" in after


def test_the_report_has_the_timeline_the_targets_and_the_owners_cash_flow(island, tmp_path):
    command("report", island, "--out", tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    for words in ("Retire diesel in 2032.", "What to build when", "Power that stands"):
        assert words in page
    for words in ("Renewable share by year", '"name":"Target"', "Cost by year", "Debt cover"):
        assert words in page
    assert "2,032" not in page


def test_a_dated_target_out_of_reach_is_refused_and_not_met_in_the_dark(tmp_path):
    island = staged_village(tmp_path, min_renewable_share={"2032": 0.8})
    text = said("solve", island, code=3)
    assert "= 0.8 cannot be met in 2032: the best that can be reached is 0.5." in text
    assert not (island / "results").exists()
    assert "BY BLACKOUTS" in said("solve", island, "--set", "max_unserved_share=0.5")


def test_a_slice_of_a_plan_in_stages_is_refused(island):
    assert "needs whole years" in said("solve", island, "--to", "2030-02-01", code=1)


def test_without_a_life_the_summary_says_how_to_get_the_saving(tmp_path):
    island = village(tmp_path, series=YEAR, step="1D")
    assert "Returns For what this plan saves, give its life: add --set project_years=20" in said(
        "solve", island
    )
    assert "Returns NPV" in said("solve", island, "--set", "project_years=20")


@pytest.mark.parametrize(
    ("method", "column", "value"),
    [("dp", "may_retire", "true"), ("look-ahead", "may_retire", "true")],
)
def test_a_method_that_cannot_follow_a_retirement_names_it(tmp_path, method, column, value):
    rows = {"generators": [DIESEL | {column: value, "min_load": 0.3}]}
    island = village(tmp_path, series=YEAR, step="1D", tables=rows, project_years=2)
    assert column in said("solve", island, "--method", method, code=1)


def test_the_workbooks_hold_the_stages_and_the_financing(island, tmp_path):
    command("report", island, "--out", tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, header=None)
    text = {
        name.lower(): " ".join(map(str, sheet.to_numpy().flat)) for name, sheet in sheets.items()
    }
    assert "dscr" in text["cash_flow"] and "retired" in text["stages"]
    command("export", island, "--out", tmp_path / "island.xlsx")
    command("init", tmp_path / "back", "--from", tmp_path / "island.xlsx")
    assert load(tmp_path / "back").system.settings == load(island).system.settings


def test_a_life_of_one_year_is_reported_too(tmp_path):
    life = {"project_years": 1, "load_growth": 0.1, "min_renewable_share": {"2030": 0.2}}
    island = village(tmp_path / "island", series=YEAR, step="1D", **life)
    assert [stage["year"] for stage in solved(island)["stages"]] == [2030]
    command("report", island, "--out", tmp_path / "plan.html")
