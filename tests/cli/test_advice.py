"""Each piece of advice that names a flag or a command is provoked, followed as printed, and held
to its promise. The package's path has a space in it."""

import json
import re
import shlex

import pytest

from islandplan import open_results
from islandplan.optimise import optimise as optimiser
from islandplan.optimise.clock import OutOfTime
from islandplan.scenario.checks import memory
from tests.study.sweep.conftest import pool  # noqa: F401
from tests.villages import COST, DIESEL, PV, command, edit, solved, village

SERVE_ALL = "--set", "unserved_cost_per_kwh=null"
YEAR = {"series": {"load_kw": [100] * 730, "sun": [0, 1] * 365}, "step": "12h"}


@pytest.fixture
def home(tmp_path):
    return tmp_path / "my island"


def said(*words, code=0):
    return " ".join(command(*words, code=code).output.split())


def flags_in(text, after):
    """The flags, with their values, that follow these words."""
    found = re.search(rf"{after} ((?:--[a-z-]+(?: '[^']*'| (?!--)\S*[^\s.,]) ?)+)", text)
    assert found, text
    return shlex.split(found[1])


def command_in(*words, code=0):
    """The command that ends a line of what this one prints."""
    (line,) = re.findall(r"(?:[Rr]un|charts): islandplan (.*)", command(*words, code=code).stderr)[
        :1
    ]
    return shlex.split(line)


@pytest.mark.parametrize(
    ("words", "code"),
    [
        (["compare"], 1),
        (["history"], 0),
        (["stress", "--lose", "pv"], 1),
        (["query", "from costs"], 1),
    ],
)
def test_solve_first(home, words, code):
    asked = words[0], village(home), *words[1:]
    command(*command_in(*asked, code=code))
    assert "no results" not in said(*asked)


def test_chart_a_sweep(home, pool, monkeypatch):  # noqa: F811
    monkeypatch.chdir(village(home).parent)
    command(*command_in("sweep", home, "--vary", "discount_rate=0,0.1"))
    assert (home.parent / "sweep.html").exists()


@pytest.mark.parametrize(
    "words", ["stress", "explain --at 2030-01-01", "history", "validate", "solve"]
)
def test_a_sweep_or_a_stress_test_is_called_what_it_is(home, pool, words):  # noqa: F811
    command("sweep", village(home), "--vary", "discount_rate=0,0.1")
    text = said(*words.split(), sweep := home / "sweeps" / "v1", code=1)
    assert "holds a sweep" in text and text.count("error:") == 1
    if words == "stress":
        point = shlex.split(
            said("solve", home, "--sizes-from", sweep, code=1).partition("such as")[2]
        )
        command(
            "stress", point[0].removesuffix("."), "--lose", "pv", "--out", test := home / "test"
        )
        text = said("query", test, "from settings", code=1)
        assert "holds a stress test" in text and text.count("error") == 1


def test_give_a_life_for_the_returns_and_report_them(home):
    life = flags_in(said("solve", village(home)), "give its life: add")
    report = "report", home, "--out", home / "my plan.html"
    assert "give report the folder of those results" in said(*report)
    assert "NPV 1,990,000 EUR over 20 years" in said("solve", home, *life)
    assert "no returns" not in said(*command_in(*report))
    assert "Net present value" in report[-1].read_text(encoding="utf-8")


def test_a_life_is_not_asked_for_where_a_part_of_a_year_is_the_reason(home):
    life, part = ("--set", "project_years=20"), ("--to", "2030-02")
    assert "leave out --from and --to, and add --set project_years=20" in said(
        "solve", village(home, **YEAR), *part
    )
    assert "solve whole years: leave out --from and --to. " in said("solve", home, *part, *life)
    assert "finance" in solved(home, *life)


def test_let_the_base_case_buy_engines(home):
    offer = DIESEL | {"name": "new engine", "capacity_kw": 0, "max_capacity_kw": 100}
    rows = [DIESEL | {"capacity_kw": 50}, offer | {"capex_per_kw": 100, "lifetime_years": 10}, PV]
    text = said("solve", village(home, tables={"generators": rows}, project_years=10))
    text = said("solve", home, *flags_in(text, "buy engines, add"))
    assert "cannot meet its load" not in text and "base case builds 50 kW of new engine" in text


@pytest.mark.parametrize(("night_kw", "left_kwh"), [(1, 0), (201, 2190)])
def test_forbid_shedding_that_was_chosen(home, night_kw, left_kwh):
    engine = DIESEL | {"no_load_cost_per_h": 20}
    series = {"load_kw": [1, 100, 100, night_kw]}
    text = said("solve", village(home, series=series, tables={"generators": [engine]}))
    assert "chooses to leave" in text and "at 10 EUR for each kWh not served" in text
    again = solved(home, *flags_in(text, "(?:forbid it|rarer), add"))
    assert again["unserved_kwh"] == pytest.approx(left_kwh, abs=0.01)
    assert "chooses" not in " ".join(again["notes"])


def test_serve_the_load_behind_a_target(home):
    green = {"name": "green", "capacity_kw": 100, "variable_cost_per_kwh": 20, "renewable_share": 1}
    text = said(
        "solve", village(home, tables={"generators": [DIESEL, PV, green]}, min_renewable_share=1)
    )
    assert "meeting it costs 8,770,000" in text
    assert solved(home, *flags_in(text, "For that plan, add"))["total_cost"] == pytest.approx(
        8.77e6
    )


@pytest.mark.parametrize(
    ("target", "best"),
    [
        ("min_renewable_share=1", "0.3333"),
        ("co2_cap_kg_per_year=1000", "292,001"),
        ("fuels.oil.max_use_per_year=10", "146,001"),
    ],
)
def test_the_best_value_can_be_typed_back(home, target, best):
    asked = "solve", village(home), *SERVE_ALL, "--set", "generators.pv.max_capacity_kw=66.6666"
    text = said(*asked, "--set", target, code=3)
    assert f"the best that can be reached is {best}." in text
    command(*asked, "--set", target, *flags_in(text, "Add"))


def staged(home):
    """The budgets buy 10 kW and then 20 kW more, which give 15 % of the load."""
    stages = {"investment_years": [2030, 2031], "capital_budget": {"2030": 1e4, "2031": 2e4}}
    return village(home, **YEAR, project_years=2, **stages)


@pytest.mark.parametrize("share", [1, 0.4])
def test_the_best_value_keeps_the_budget_whatever_is_asked(home, share):
    asked = "solve", staged(home), *SERVE_ALL, "--set", f"min_renewable_share.2031={share}"
    text = said(*asked, code=3)
    assert "the best that can be reached is 0.15 while capital_budget holds" in text
    command(*asked, *flags_in(text, "Add"))


def test_an_impossible_target_is_refused_though_time_ends_its_diagnosis(home, monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(optimiser, "diagnose", out_of_time)
    text = said("solve", staged(home), "--set", "min_renewable_share.2031=0.9", code=3)
    assert "only by leaving load unserved" in text and not (home / "results").exists()
    assert "allow its blackouts with max_unserved_share" in text
    assert solved(home, "--set", "min_renewable_share.2031=0.9", "--set", "max_unserved_share=0.9")


@pytest.mark.parametrize(
    "limit",
    [
        "generators.pv.max_capacity_kw=50",
        "generators.pv.unit_kw=30",
        "capital_budget=1000",
        "plots.field.area_m2=10",
    ],
)
def test_ease_what_forbids_the_sizes_of_another_plan(home, limit):
    tables = {
        "generators": [DIESEL, PV | {"plot": "field", "land_m2_per_kw": 10}],
        "plots": [{"name": "field", "area_m2": 5000}],
    }
    plan = solved(village(home, tables=tables))["results"]
    asked = home, "--sizes-from", plan, "--set", limit
    eased = flags_in(said("solve", *asked, code=1), "To allow them, add")
    assert solved(*asked, *eased)["total_cost"] == pytest.approx(COST)


def test_add_outage_rates_and_keep_the_sizes(home):
    solved(village(home))
    assert "solve again, with --sizes-from" in said("stress", home, code=1)
    village(
        home, tables={"generators": [DIESEL | {"forced_outage_rate": 0.05, "repair_h": 48}, PV]}
    )
    solved(home, "--sizes-from", home)
    assert "stale" not in said("stress", home, "--years", 2)
    command("report", home, "--out", page := home / "plan.html")
    assert "is stale" not in page.read_text(encoding="utf-8")


def test_name_the_version_that_stands_for_the_whole_package(home):
    solved(village(home))
    solved(home, "--step", "12h")
    (folder,) = shlex.split(
        said("compare", home).partition("stands, give")[2].partition("v1'")[0] + "v1'"
    )
    assert "step_minutes" not in open_results(folder).record["options"]


def test_a_step_that_saves_memory_is_one_that_the_series_takes(home, monkeypatch):
    village(home, series={"load_kw": [100] * 999, "sun": [1] * 999}, step="1h")
    needed = memory.needed_bytes
    monkeypatch.setattr(memory, "needed_bytes", lambda *given: 1e4 * needed(*given))
    whole = 999 * 1e4 * (16 + 7 * 150)
    monkeypatch.setattr(memory, "available_bytes", lambda: 0.99 * whole)
    command("solve", home, *flags_in(said("solve", home, code=1), "such as"))
    monkeypatch.setattr(memory, "available_bytes", lambda: 0.1 * whole)
    assert "--step" not in said("solve", home, code=1)


def test_a_step_for_a_quick_look_at_stages_is_one_that_the_series_takes(home):
    text = said("solve", staged(home), "--to", "2030-02", code=1)
    command("solve", home, *flags_in(text, "such as"))


def test_a_smaller_gap_is_advised_only_where_it_can_be(home, tmp_path):
    solved(village(home))
    folders = [solved(home, "--out", tmp_path / name)["results"] for name in "ab"]
    for status, is_advised in (("within_gap", True), ("above_gap", False)):
        for name in "ab":
            descriptor = json.loads((path := tmp_path / name / "datapackage.json").read_text())
            descriptor["islandplan"]["summary"] |= {"status": status, "lower_bound": COST - 1}
            path.write_text(json.dumps(descriptor))
        text = said("compare", *folders)
        assert "proves nothing" in text and ("smaller --gap" in text) == is_advised


@pytest.mark.parametrize(
    ("words", "code", "after"),
    [
        ("solve --method dp", 1, "or use"),
        ("solve --method load-following --gap 0.1", 2, "or use"),
        ("sweep --vary discount_rate=uniform(0,0.1)", 2, "Add"),
        ("solve --method dp --dp-rank-at 0.5 --set generators.pv.enabled=false", 2, "Add"),
    ],
)
def test_add_the_flag_that_is_named(home, pool, words, code, after):  # noqa: F811
    asked = *words.split(), village(home)
    named = flags_in(said(*asked, code=code), after)
    command(*asked, *("2" if word == "N" else word for word in named))


@pytest.mark.parametrize("words", ["solve --out plan", "export --out model.mps"])
def test_force_replaces(home, monkeypatch, words):
    monkeypatch.chdir(village(home).parent)
    command(*words.split(), home)
    edit(home / "generators.csv", "1000", "900")
    assert re.search(
        "[Aa]dd --force to replace", said(*words.split(), home, code=1 + ("plan" in words))
    )
    command(*words.split(), home, "--force")


def test_a_size_that_is_set_is_said_to_be_free(home):
    notes = solved(village(home), "--set", "generators.p*.capacity_kw=100")["notes"]
    assert (
        "generators.p*.capacity_kw is what exists already, so the plan pays no capital" in notes[-1]
    )
    assert "exists already" not in " ".join(
        solved(home, "--set", "generators.pv.capacity_kw=0")["notes"]
    )
