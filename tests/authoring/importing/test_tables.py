"""One table, saved in many ways, gives one result."""

import numpy as np
import pandas as pd
import pytest

from islandplan.files.long_table import read_columns, to_numbers
from islandplan.files.series_table import read_series
from islandplan.files.small_table import read_small_table
from islandplan.files.typed_numbers import parse_boolean, parse_number
from islandplan.system.errors import InvalidInput
from tests.planner import loaded, package

CLEAN = "time,load_kw,pv\n2030-03-14 00:00,1200.5,0.25\n2030-03-14 13:00,980,0\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def series(tmp_path, content, **settings):
    path = tmp_path / "timeseries.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_series(path, **settings)


def dated(first, second):
    return CLEAN.replace("2030-03-14 00:00", first).replace("2030-03-14 13:00", second)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        f"Relevé de l'île\n\n{CLEAN}".encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n,,\r\n"),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS.replace("1200", "1.200"),
        SEMICOLONS.replace("1200", "1\u202f200"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("0.25", "25%"),
        CLEAN.replace("980", "９８０"),
        CLEAN.replace("time,", " Time , "),
        dated("14/03/2030 00:00", "14/03/2030 13:00"),
        dated("3/14/30 12:00 AM", "3/14/30 1:00 PM"),
        dated("14.03.2030", "14.03.2030 13:00:00"),
        dated("14 mars 2030 00h00", "14 mars 2030 13h00"),
        dated("20300314:0000", "20300314:1300"),
        dated("2030-03-14T01:00+01:00", "2030-03-14T13:00:00Z"),
        dated("47556", "47556.541667"),
    ],
)
def test_a_series_reads_alike_however_it_was_saved(tmp_path, content):
    file = series(tmp_path, content)
    assert not [problem for problem in file.problems if problem.severity == "error"]
    assert list(file.times) == [pd.Timestamp(f"2030-03-14 {h}:00Z") for h in (0, 13)]
    assert [list(values) for values in file.columns.values()] == [[1200.5, 980], [0.25, 0]]


def test_an_ambiguous_number_names_its_setting(tmp_path):
    content = "time;load_kw\n2030-01-01 00:00;1,200\n2030-01-01 01:00;900\n"
    (problem,) = series(tmp_path, content).problems
    assert (problem.row, problem.column) == (2, "load_kw")
    assert "`decimal_mark`" in problem.message
    assert series(tmp_path, content, decimal_mark="point").columns["load_kw"][0] == 1200
    assert series(tmp_path, content, decimal_mark="comma").columns["load_kw"][0] == 1.2


def test_an_ambiguous_date_names_its_setting(tmp_path):
    content = dated("03/04/2030 00:00", "03/04/2030 01:00")
    assert "`date_order`" in series(tmp_path, content).problems[0].message
    assert series(tmp_path, content, date_order="dmy").times[0].month == 4
    assert series(tmp_path, content, date_order="mdy").times[0].month == 3


def test_an_hour_that_the_clocks_show_twice_is_two_steps(tmp_path):
    rows = "".join(f"2030-10-27 0{hour}:00,1\n" for hour in (1, 2, 2, 3))
    times = series(tmp_path, f"time,load_kw\n{rows}", timezone="Europe/Paris").times
    assert list(times.tz_convert("UTC").hour) == [23, 0, 1, 2]


def test_rows_keep_the_numbers_of_the_editor(tmp_path):
    (problem,) = series(tmp_path, "Title\n\n" + CLEAN.replace("980", "about 9")).problems
    assert (problem.row, problem.column) == (5, "load_kw")


@pytest.mark.parametrize("content", ["5\nNaN\n6\n7\n8\n", "a,b\n5,n/a\n6,1\n7,1\n8,1\n9,1\n"])
def test_a_gap_near_the_top_is_not_taken_for_the_header(tmp_path, content):
    (tmp_path / "t.csv").write_text(content)
    first = read_columns(tmp_path / "t.csv", label="t.csv").arrays[0].to_pylist()
    assert (first[0], len(first)) == ("5", 5)


@pytest.mark.parametrize(
    ("content", "named"),
    [(b"", "empty"), (b"%PDF-1.4", "PDF"), (b'name,x,y\n"a,1,2\nb,3,4\nc,5,6\n', "quotation")],
)
def test_what_is_no_table_is_refused_by_name(tmp_path, content, named):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InvalidInput, match=named):
        read_small_table(tmp_path / "t.csv", known_columns=["name"])


def test_words_and_numbers():
    assert all(map(parse_boolean, ["yes", "TRUE", " VRAI ", "Ja"]))
    assert not any(map(parse_boolean, ["no", "FALSE", "faux"]))
    assert [parse_number(c, None) for c in ("1,234,567", "1.234,5", "−2,5 %")] == [
        1234567,
        1234.5,
        -0.025,
    ]
    with pytest.raises(ValueError, match="not a number"):
        parse_number("1,2,3")


def test_a_component_table_from_a_french_spreadsheet(tmp_path):
    steps = pd.DataFrame(
        {"load_kw": 5.0, "local_wind_m_per_s": 20.0}, pd.date_range("2030", periods=3, freq="h")
    )
    folder = package(tmp_path, series=steps)
    table = (
        "Parc de l'île;;\r\n\r\n Name ;KIND;Capacity kW;hub_height_m;cut_in_m_per_s;rated_m_per_s;"
        "losses;enabled\r\néolienne; Wind ;1 200,5;10;3,5;12;25%;VRAI\r\n;;;\r\n"
    )
    (folder / "generators.csv").write_bytes(table.encode("cp1252"))
    assert list(loaded(folder)["éolienne profile"]) == [0.75] * 3


@pytest.mark.parametrize("mark", [".", ","])
def test_a_long_column_keeps_its_order(tmp_path, mark):
    """DuckDB works on a long column in parallel, and may hand it back in any order."""
    (tmp_path / "t.csv").write_text("a;b\n" + "".join(f"{n}{mark}5;1\n" for n in range(250_000)))
    numbers, _ = to_numbers(read_columns(tmp_path / "t.csv", label="t.csv"), [0])
    assert (numbers[0] == np.arange(250_000) + 0.5).all()


def test_data_above_the_header_of_a_packages_series_is_warned_of(tmp_path):
    (problem,) = series(tmp_path, "2030-03-13 11:00,900,0\n" + CLEAN).problems
    assert (problem.severity, problem.row) == ("warning", 1)
