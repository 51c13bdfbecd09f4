"""A target that is met by leaving load unserved is the first thing that the planner is told."""

import pytest

from tests.villages import DIESEL, PV, command, solved, village

NIGHTS_KWH = 438_000


def first_alarm(*arguments):
    lines = command("solve", *arguments).stdout.splitlines()
    assert lines[2].startswith("!! TARGET MET BY BLACKOUTS")
    return " ".join(lines[2:6])


@pytest.mark.parametrize(
    ("target", "value", "best", "words"),
    [
        ("min_renewable_share", 0.8, 0.5, "is 50.0 % renewable."),
        ("co2_cap_kg_per_year", 54_750, 219_000, "is 219,000 kg of CO2 a year."),
    ],
)
def test_a_target_out_of_reach_gets_its_best_value(tmp_path, target, value, best, words):
    island = village(tmp_path / "island", **{target: value})
    assert "leaving 328,500 kWh" in first_alarm(island) and words in first_alarm(island)
    assert solved(island)["met_by_blackouts"]["best"] == {target: pytest.approx(best)}
    command("report", island, "--out", tmp_path / "plan.html")
    assert words in (tmp_path / "plan.html").read_text("utf-8")


def test_a_target_within_reach_gets_its_honest_cost(tmp_path):
    green = {"name": "green", "capacity_kw": 100, "variable_cost_per_kwh": 20, "renewable_share": 1}
    island = village(tmp_path, tables={"generators": [DIESEL, PV, green]}, min_renewable_share=1)
    assert "meeting it costs 8,770,000 EUR a year, against 4,390,000 here" in first_alarm(island)
    assert solved(island)["met_by_blackouts"]["withheld_kwh"] == pytest.approx(NIGHTS_KWH)


def test_load_that_nothing_could_serve_is_not_blamed_on_the_target(tmp_path):
    rows = {"generators": [DIESEL | {"capacity_kw": 60}, PV]}
    island = village(tmp_path, tables=rows, min_renewable_share=0.625)
    summary = solved(island)
    assert summary["unserved_kwh"] == pytest.approx(0.4 * NIGHTS_KWH)
    assert "met_by_blackouts" not in summary
    found = solved(island, "--set", "min_renewable_share=0.8")["met_by_blackouts"]
    assert found["withheld_kwh"] == pytest.approx(0.35 * NIGHTS_KWH)
    assert found["best"] == {"min_renewable_share": pytest.approx(0.625, abs=1e-3)}
