"""SQL over scenarios and results, and the questions that the docs ask."""

import json
import re
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import islandplan
from tests.villages import HOSTILE_NAMES, command, edit, hostile_village, package, village

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def islands(tmp_path_factory):
    folder = tmp_path_factory.mktemp("query")
    island = village(folder / "island")
    dark = package(folder / "dark", {}, extends="../island", set={"generators.pv.enabled": False})
    islandplan.solve(island), islandplan.solve(dark)
    return island, dark


def rows(*arguments):
    printed = command("query", *arguments, "--format", "json").stdout
    return [tuple(row.values()) for row in json.loads(printed)]


def test_the_worked_questions_have_the_answers_found_by_hand(islands):
    questions = re.findall(r"```sql\n(.*?)```", (DOCS / "comparing.md").read_text(), re.S)
    answers = [
        [("island", 119_500, 219), ("dark", 219_000, 438)],
        [("island", "pv", "capacity_kw", 100, 100_000)],
        [("dark", "fuel", 219_000), ("island", "fuel", 109_500), ("island", "annuity", 10_000)],
        [("dark", 1, "thermal", 2.4), ("island", 1, "pv", 1.2), ("island", 1, "thermal", 1.2)],
        [("dark", f"2030-01-01T{hour:02}:00:00+00:00", 100) for hour in (0, 6, 12)],
        [("dark", "diesel", 8760), ("island", "diesel", 4380)],
    ]
    for sql, answer in zip(questions, answers, strict=True):
        assert rows(*islands, sql) == [pytest.approx(row) for row in answer], sql


def test_the_librarys_page_runs(tmp_path, monkeypatch):
    village(tmp_path / "island")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (DOCS / "library.md").read_text(), re.S)[1], names)
    assert names["comparison"].table["cost_difference"].iloc[1] == pytest.approx(109_500 / 2)


def test_a_scenario_gives_its_inputs_as_they_are_and_results_as_they_were(tmp_path):
    island, price = village(tmp_path / "island"), "select price_per_unit from fuels"
    assert rows(island, price) == [(1,)]
    assert "islandplan solve" in command("query", island, "from costs", code=1).stderr
    folder = islandplan.solve(island).folder
    edit(island / "fuels.csv", "L,1,", "L,3,")
    assert rows(island, folder, price) == [(3,), (1,)]
    assert "island v1 is stale" in command("query", island, "from costs").stderr


@pytest.mark.parametrize(("zone", "clock"), [("Pacific/Honolulu", "14:00"), ("UTC-09:30", "14:30")])
def test_times_are_on_the_islands_clock(tmp_path, zone, clock):
    island = village(tmp_path / "island", timezone=zone)
    first = "select strftime(min(time), '%Y %H:%M') from timeseries"
    assert rows(island, first) == [(f"2029 {clock}",)]


def test_results_of_a_slice_are_called_so(tmp_path):
    island = village(tmp_path / "island", days=2)
    islandplan.solve(island, start="2030-01-02", step="12h")
    warning = command("query", island, "from costs").stderr
    assert "island v1 was solved with --from 2030-01-02 --step 12h" in warning


def test_a_wide_answer_is_turned_to_fit_the_terminal(islands):
    done = command("query", *islands, "select * from summary")
    assert re.search(r"\ntotal_cost +119,500 +219,000\n", done.stdout)
    assert "island v1, dark v1" in done.stderr


def test_faulty_sql_gets_a_message_that_lists_the_tables(islands):
    assert "dispatch_long" in command("query", islands[0], "from dispach", code=1).stderr
    assert "syntax" in command("query", islands[0], "selec 1 2", code=1).stderr
    assert "SQL is missing" in command("query", *islands, code=2).stderr


def test_names_stay_data_in_sql_and_text_in_a_workbook(tmp_path):
    island = hostile_village(tmp_path / "x'; drop table costs; --")
    islandplan.solve(island)
    assert {name for (name,) in rows(island, "select name from generators")} >= set(HOSTILE_NAMES)
    assert rows(island, 'select max("a""b.output_kw") from dispatch') == [pytest.approx((13,))]

    book = tmp_path / "answer.xlsx"
    sql = "select name, min(time), max(value) from dispatch_long where name = '=1+1' group by all"
    command("query", island, sql, "--out", book)
    name, time, value = openpyxl.load_workbook(book).active[2]
    assert (name.value, name.data_type) == ("=1+1", "s")
    assert (time.value, value.value) == (datetime(2030, 1, 1), pytest.approx(11))
    command("query", island, "select 1", "--out", book)


def test_a_workbook_of_the_users_is_not_replaced(islands, tmp_path):
    book = tmp_path / "budget.xlsx"
    openpyxl.Workbook().save(book)
    before = book.read_bytes()
    command("query", islands[0], "select 1", "--out", book, code=2)
    assert book.read_bytes() == before
