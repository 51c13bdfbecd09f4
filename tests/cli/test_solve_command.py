"""What `solve` prints."""

import re

import pytest

from tests.villages import (
    COST,
    DIESEL,
    HOSTILE_NAMES,
    PV,
    command,
    hostile_village,
    package,
    solved,
    village,
)

TERMINAL = {"FORCE_COLOR": "1", "TERM": "xterm", "NO_COLOR": None, "TTY_COMPATIBLE": None}
PICTURES = re.compile("[\x1b▁-▏]")


@pytest.fixture
def island(tmp_path):
    return village(tmp_path / "island")


def test_json_is_one_object_with_the_contracts_keys(island):
    printed = solved(island)
    figures = {
        "total_cost": COST,
        "lower_bound": COST,
        "gap": 0,
        "capital_cost": 10_000,
        "fixed_om_cost": 0,
        "operating_cost": 109_500,
        "horizon_operating_cost": 300,
        "cost_per_kwh": COST / 876_000,
        "renewable_share": 0.5,
        "co2_kg": 219_000,
        **dict.fromkeys(
            ("unserved_kwh", "reserve_shortfall_kwh", "curtailed_kwh", "dumped_kwh"), 0
        ),
    }
    assert {key: printed[key] for key in figures} == pytest.approx(figures, abs=1e-4)
    assert printed["status"] == "optimal" and printed["seconds"] >= 0
    assert printed["fuel_used"] == pytest.approx({"oil": 109_500})
    assert printed["capacities"]["pv"] == pytest.approx({"capacity_kw": 100})
    assert printed["results"] == str(island / "results" / "v1")


def test_the_summary_gives_the_decision_and_progress_goes_to_standard_error(island):
    done = command("solve", island)
    for words in (
        r"^island v1",
        r"Build +pv +\+100 kW +100,000 EUR",
        r"119,500 EUR a year, 0.136 EUR per kWh",
        r"fuel +109,500 +92 %",
        r"thermal +438 MWh +50 %",
        r"50.0 % of the load; 0 kWh curtailed",
        r"oil 109,500 L; CO2 219 t",
        r"diesel 4,380 h",
        r"Optimal",
    ):
        assert re.search(words, done.stdout), words
    assert "!!" not in done.stdout
    assert re.search(r" s +audit +best 119,500 EUR +bound 119,500 +gap 0.00 %", done.stderr)
    assert "warning: Sizes are chosen on 24 h" in done.stderr


def test_load_and_reserve_that_are_not_met_are_loud(tmp_path):
    tables = {
        "generators": [DIESEL | {"capacity_kw": 90}, PV],
        "reserves": [{"name": "spin", "fixed_kw": 5}],
    }
    island = village(tmp_path / "island", tables=tables, reserve_shortfall_cost_per_kwh=1)
    text = command("solve", island).stdout
    assert "!! LOAD NOT MET: 43,800 kWh a year (5 % of demand), in 4,380 h" in text
    assert "!! RESERVE NOT MET: spin is short by 21,900 kWh in 4,380 h" in text
    assert "LOAD NOT MET" in command("solve", island, "--json").stderr


def test_pictures_and_colour_are_for_terminals_that_want_them(tmp_path):
    island = village(tmp_path / "island", days=365)
    drawn = command("solve", island, **TERMINAL).stdout
    assert "█" in drawn and "▅" * 12 in drawn and "\x1b[" in drawn
    assert not PICTURES.search(command("solve", island, FORCE_COLOR=None).stdout)
    assert not PICTURES.search(command("solve", island, **TERMINAL | {"NO_COLOR": "1"}).stdout)


@pytest.mark.parametrize("environment", [{}, TERMINAL])
def test_names_stay_text_in_the_summary(tmp_path, environment):
    text = command("solve", hostile_village(tmp_path / "island"), **environment).stdout
    assert all(name in text for name in HOSTILE_NAMES)


def test_forty_plants_still_fit_one_screen(tmp_path):
    plants = [PV | {"name": f"roof of school {k}", "max_capacity_kw": 2} for k in range(20)]
    engines = [DIESEL | {"name": f"engine number {k}", "capacity_kw": 10} for k in range(20)]
    island = village(tmp_path / "island", tables={"generators": plants + engines})
    lines = command("solve", island).stdout.splitlines()
    assert len(lines) <= 24 and max(map(len, lines[:-1])) <= 100
    assert any(re.search(r"pv \(20 rows\) +\+40 kW", line) for line in lines)


def test_a_variant_shows_what_it_extends_and_its_overrides(island):
    variant = package(island.parent / "variant", {}, extends="../island")
    text = command("solve", variant, "--set", "discount_rate=0.1").stdout
    assert "extends ../island; --set discount_rate=0.1" in text


def test_the_summary_names_an_objective_other_than_cost(tmp_path):
    rules = {"cost_limit_per_year": 200_000, "unserved_cost_per_kwh": None}
    island = village(tmp_path / "island", objective="co2", **rules)
    text = " ".join(command("solve", island).stdout.split())
    assert "the least CO2 within the cost limit: 219 t" in text
    assert "refers to the objective" in text


def test_the_summary_prices_a_binding_target(island):
    # 1,000 less buys 1 kW less, which would have saved 1,095 a year for an annuity of 100.
    text = command("solve", island, "--set", "capital_budget=50000").stdout
    assert "budget: 995 EUR a year for each 1,000 less" in text


def test_bad_input_is_named_and_nothing_is_written(island):
    done = command("solve", island, "--set", "generators.pv.min_load=90", "--json", code=1)
    assert "min_load" in done.stderr and done.stdout == ""
    assert not (island / "results").exists()


def test_a_low_terminal_gets_every_topic_on_fewer_lines(island):
    tall, low = (command("solve", island, **TERMINAL, LINES=n).stdout for n in ("50", "15"))
    assert len(low.splitlines()) <= 14 < len(tall.splitlines())
    assert "fuel 109,500; capital 10,000" in low and "Proof" in low
