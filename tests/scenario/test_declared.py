"""What a resource declares of its file is obeyed as the frictionless library does, or refused."""

import json

import frictionless
import openpyxl
import pandas as pd
import pytest

from islandplan import load, validate
from tests.planner import descriptor, run

ENGINE = "name,capacity_kw,variable_cost_per_kwh\ndiesel,1200,0.3\n"
LOAD = "time,load_kw\n2024-03-15 00:00,950\n2024-03-15 01:00,1200\n"
EUROPEAN = {"decimalChar": ",", "groupChar": "."}


def island(folder, series=LOAD, engines=ENGINE, of_series=(), of_engines=()):
    resources = []
    for name, text, more in (
        ("timeseries", series, of_series),
        ("generators", engines, of_engines),
    ):
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
        resources.append({"name": name, "path": f"{name}.csv", **dict(more)})
    content = {"name": "island", "islandplan": {"format": 1}, "resources": resources}
    (folder / "datapackage.json").write_text(json.dumps(content))
    return folder


def of_load(pattern="%Y-%m-%d %H:%M", **number):
    time = {"name": "time", "type": "datetime", "format": pattern}
    return {"fields": [time, {"name": "load_kw", "type": "number", **number}]}


def of_engines(**size):
    numbers = [{"name": "capacity_kw", **size}, {"name": "variable_cost_per_kwh"}]
    return {"fields": [{"name": "name"}, *({"type": "number"} | field for field in numbers)]}


def assert_is_known(folder):
    system = load(folder).system
    (engine,) = system.generators
    assert (engine.name, engine.capacity_kw, engine.variable_cost_per_kwh) == ("diesel", 1200, 0.3)
    assert list(system.series["load_kw"]) == [950, 1200]
    assert system.horizon.start == pd.Timestamp("2024-03-15", tz="UTC")


def errors(folder):
    return " ".join(str(problem) for problem in validate(folder) if problem.severity == "error")


HEADER, ROW = ENGINE.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "declared"),
    [
        (ENGINE + "#old,900,0.1\n", {"dialect": {"commentChar": "#"}}),
        (HEADER + "\nold,9,1\n" + ROW, {"dialect": {"commentRows": [3], "skipBlankRows": True}}),
        (HEADER + '"two\nlines",9,1\n' + ROW, {"dialect": {"commentRows": [2]}}),
        (ENGINE.replace(",", "^"), {"dialect": {"csv": {"delimiter": "^"}}}),
        (ENGINE.replace("diesel", "'diesel'"), {"dialect": {"csv": {"quoteChar": "'"}}}),
        (ENGINE.replace("diesel", "die\\sel"), {"dialect": {"csv": {"escapeChar": "\\"}}}),
        (ROW, {"dialect": {"header": False}, "schema": of_engines()}),
        (
            "name,capacity,variable_cost\nname,kw,per_kwh\n" + ROW,
            {"dialect": {"headerRows": [1, 2], "headerJoin": "_"}},
        ),
        (HEADER + "old,9,1\n" + ENGINE, {"dialect": {"headerRows": [3]}}),
        (ENGINE.replace("1200", "1.200"), {"schema": of_engines(**EUROPEAN)}),
        (ENGINE.replace("1200", "kW 1200 net"), {"schema": of_engines(bareNumber=False)}),
    ],
)
def test_a_table_is_read_as_frictionless_reads_it(tmp_path, text, declared):
    assert_is_known(island(tmp_path, engines=text, of_engines=declared))
    stock = frictionless.Package(tmp_path / "datapackage.json").get_resource("generators")
    assert [(row["name"], row["capacity_kw"]) for row in stock.read_rows()] == [("diesel", 1200)]


@pytest.mark.parametrize(
    ("text", "declared"),
    [
        (LOAD.replace("2024-03-15", "24/03/15"), {"schema": of_load("%y/%m/%d %H:%M")}),
        (LOAD.replace("2024-03-15", "2024.075"), {"schema": of_load("%Y.%j %H:%M")}),
        (
            "time,load_kw\n1503240100+0100,950\n1503240300+0200,1200",
            {"schema": of_load("%d%m%y%H%M%z")},
        ),
        (LOAD.replace("1200", "1.200"), {"schema": "schema.json"}),
        (LOAD + "// 2024-03-15 02:00,5\n", {"dialect": {"commentChar": "//"}}),
        (LOAD.partition("\n")[2], {"dialect": {"header": False}, "schema": of_load()}),
    ],
)
def test_series_likewise(tmp_path, text, declared):
    (tmp_path / "schema.json").write_text(json.dumps(of_load(**EUROPEAN)))
    assert_is_known(island(tmp_path, text, of_series=declared))
    assert ("schema.json" in load(tmp_path).input_hashes) == ("schema.json" in declared.values())


@pytest.mark.parametrize(
    ("declared", "why"),
    [
        (
            {"schema": of_load() | {"missingValues": ["1200"]}},
            "row 3, load_kw: The value is missing",
        ),
        (
            {"schema": of_load(missingValues=[{"value": "950"}])},
            "row 2, load_kw: The value is miss",
        ),
        ({"dialect": {"nullSequence": "950"}}, "row 2, load_kw: The value is missing"),
        ({"schema": of_load("%d/%m/%Y %QZ")}, "`format`"),
        ({"schema": of_load(unit="MW")}, "`unit`"),
        ({"schema": of_load(name="load_mw")}, "field 'load_mw', where the header has 'load_kw'"),
        ({"schema": of_load(name="load", missingValues=["950"])}, "field 'load', where"),
        ({"schema": of_load(name="load_mw") | {"fieldsMatch": "equal"}}, "`fieldsMatch`"),
        ({"dialect": {"delimiter": "::"}}, "`delimiter`"),
        ({"dialect": {"itemKeys": ["a"]}}, "`itemKeys`"),
        ({"dialect": {"header": False}}, "`header`"),
        ({"layout": {"limitRows": 1}}, "`layout`"),
    ],
)
def test_what_might_be_misread_is_refused_by_name(tmp_path, declared, why):
    assert why in errors(island(tmp_path, of_series=declared))


@pytest.mark.parametrize(
    ("text", "declared", "why"),
    [
        (LOAD, {"schema": of_load(constraints={"maximum": 1000})}, "row 3, load_kw: '1200' breaks"),
        (LOAD, {"schema": of_load(constraints={"enum": [950]})}, "`enum`"),
        (LOAD, {"schema": of_load(constraints={"jsonSchema": {}})}, "`jsonSchema`"),
        (LOAD, {"schema": of_load(constraints={"required": "yes"})}, "`required`"),
        (LOAD, {"schema": of_load(type="float")}, "`type`"),
        (LOAD, {"schema": of_load(name="demand_kw")}, "field 'demand_kw', where the header"),
        (LOAD, {"schema": {"fields": [{"name": "time"}], "fieldsMatch": "equal"}}, "`fieldsMatch`"),
        (LOAD, {"schema": "../schema.json"}, "leads out of the package"),
        (LOAD, {"schema": "https://schemas.invalid/load.json"}, "fetches nothing"),
        (LOAD, {"dialect": "lost.json"}, "does not exist"),
        (LOAD, {"encoding": "latin-99"}, "`encoding`"),
        (LOAD.replace("2024-03-15", "15/03/2024"), {"schema": of_load()}, "`format`"),
        (
            LOAD.replace(",", ";").replace("950", "950,0").replace("1200", "1.200"),
            {"schema": of_load(decimalChar=".")},
            "`decimalChar`",
        ),
    ],
)
def test_what_the_first_release_read_rightly_opens_with_a_warning(tmp_path, text, declared, why):
    assert_is_known(island(tmp_path, text, of_series=declared))
    assert why in " ".join(map(str, load(tmp_path).warnings))


def test_a_cell_in_another_spelling_than_the_declared_one_is_refused(tmp_path):
    island(tmp_path, LOAD.replace("950", "9.5"), of_series={"schema": of_load(**EUROPEAN)})
    assert "row 2, load_kw: '9.5' does not fit the schema's `decimalChar`" in errors(tmp_path)


def test_declared_words_for_true_and_false(tmp_path):
    schema = {"fields": [{"name": "enabled", "trueValues": ["0"], "falseValues": ["1"]}]}
    text = HEADER.replace("\n", ",enabled\n") + "diesel,1200,0.3,0\nold,9,1,1\n"
    assert_is_known(island(tmp_path, engines=text, of_engines={"schema": schema}))


def test_an_import_keeps_what_was_declared(tmp_path):
    schema = of_load("%y/%m/%d %H:%M", title="Load", **EUROPEAN)
    schema |= {"missingValues": ["", "9999"], "primaryKey": ["time"]}
    (tmp_path / "schema.json").write_text(json.dumps(schema))
    dialect = {"csv": {"delimiter": ";"}, "commentChar": "#"}
    text = "time;load_kw;Remarks\n24/03/15 00:00;950;storm\n#\n24/03/15 01:00;1.200;\n"
    island(tmp_path, text, of_series={"schema": "schema.json", "dialect": dialect})
    (tmp_path / "log.txt").write_text(LOAD.replace("950", "7000.125").replace("1200", "9999"))
    run("import", tmp_path, tmp_path / "log.txt", "--as", "hotel_kw")
    assert_is_known(tmp_path)
    entry = descriptor(tmp_path)["resources"][0]
    assert entry["dialect"] == dialect
    assert entry["schema"] | {"fields": entry["schema"]["fields"][:2]} == schema
    stock = frictionless.Package(tmp_path / "datapackage.json").get_resource("timeseries")
    rows = [(float(row["hotel_kw"]), row["Remarks"]) for row in stock.read_rows()]
    assert rows == [(7000.125, "storm"), (9999, None)]


def test_importing_a_declared_file_obeys_it_and_fills_its_gaps(tmp_path):
    schema = of_load("%y/%m/%d %H:%M", **EUROPEAN) | {"missingValues": ["1"]}
    text = "time,load_kw\n24/03/15 00:00,900\n24/03/15 01:00,1\n24/03/15 02:00,1.100\n"
    island(tmp_path, text, of_series={"schema": schema})
    run("import", tmp_path, tmp_path / "timeseries.csv", "--replace")
    system = load(tmp_path).system
    assert (system.horizon.start.year, list(system.series["load_kw"])) == (2024, [900, 1000, 1100])


@pytest.mark.parametrize(
    ("series", "engines", "why"),
    [
        (LOAD.replace("kw\n", "kw\n,kW\n"), ENGINE, "row 2: A row of units"),
        (f"```csv\n{LOAD}```\n".replace("kw\n", "kw\n,-\n"), ENGINE, "row 3: A row of units"),
        (LOAD, HEADER + "-,[kW],EUR/kWh\n" + ROW, "row 2: A row of units"),
        (LOAD + "Total,2150\nMean,1075\n", ENGINE, "row 4: From here down there are totals"),
        (LOAD, HEADER[:-1] + ",Maker\n" + ROW[:-1] + ",Wärtsilä\n", "Maker: This column is taken"),
        (LOAD, HEADER[:-1] + ",Comment\n" + ROW[:-1] + ",1998\n", "Comment: This column is taken"),
        (LOAD.replace("kw\n", "kw,Status\n").replace("50\n", "50,ok\n"), ENGINE, "as remarks"),
    ],
)
def test_units_totals_and_remarks_are_passed_over_with_a_warning(tmp_path, series, engines, why):
    assert_is_known(island(tmp_path, series, engines))
    assert why in " ".join(map(str, validate(tmp_path)))


@pytest.mark.parametrize(
    ("series", "engines", "why"),
    [
        (LOAD.replace("kw\n", "kw\n,MW\n"), ENGINE, "row of units, and 'MW'"),
        (LOAD, HEADER + ",kW,ct/kWh\n" + ROW, "row of units, and 'ct/kWh'"),
        (LOAD, HEADER[:-1] + ",enabled\na,5,1,\nb,2,1,no\nTotal,7,,\n", "sum of the other rows"),
        (LOAD + ",2150\n", ENGINE, "if it holds totals"),
        (LOAD, HEADER[:-1] + ",fuell\n" + ROW[:-1] + ",oil\n", "Did you mean 'fuel'"),
        (LOAD, HEADER[:-1] + ",derate\n" + ROW[:-1] + ",0.8\n", "is not a column"),
        (LOAD, HEADER + "<<<<<<< HEAD\n" + ROW + "=======\n>>>>>>> b\n", "row 2: a git merge"),
        ("version https://git-lfs.github.com/spec/v1\nsize 9\n", ENGINE, "Git LFS pointer"),
    ],
)
def test_what_would_change_the_model_is_not_passed_over(tmp_path, series, engines, why):
    assert why in errors(island(tmp_path, series, engines))


def workbook(folder, rows, merged=None, **declared):
    book = openpyxl.Workbook()
    book.active.append(["About the fleet"])
    page = book.create_sheet("Fleet")
    for row in (HEADER.strip().split(","), *rows):
        page.append(row)
    if merged:
        page.merge_cells(merged)
    book.save(folder / "book.xlsx")
    return island(folder, of_engines={"path": "book.xlsx", **declared})


@pytest.mark.parametrize(
    "dialect", [{}, {"excel": {"sheet": "Fleet"}}, {"sheetName": "Fleet"}, {"sheetNumber": 2}]
)
def test_a_table_may_be_a_sheet(tmp_path, dialect):
    assert_is_known(workbook(tmp_path, [["diesel", 1200, 0.3]], dialect=dialect))


def test_the_cells_of_a_sheet_are_never_guessed(tmp_path):
    assert "'1,200' is ambiguous" in errors(workbook(tmp_path, [["diesel", "1,200", 0.3]]))
    assert "formula in B2" in errors(workbook(tmp_path, [["diesel", "=600*2", 0.3]]))
    assert "no sheet 'Fleat'" in errors(workbook(tmp_path, [], dialect={"sheetName": "Fleat"}))
    assert_is_known(workbook(tmp_path, [["diesel", "1.200", 0.3]], schema=of_engines(**EUROPEAN)))
    workbook(tmp_path, [["a", 600, 0.3], ["b", 600]], merged="C2:C3")
    assert [g.variable_cost_per_kwh for g in load(tmp_path).system.generators] == [0.3, 0.3]


def test_a_share_shown_in_per_cent_is_divided_once(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "sun (%)"], ["2024-03-15 00:00", 0.25], ["2024-03-15 01:00", 0.125]):
        book.active.append(row)
    book.active["B2"].number_format, book.active["B3"].number_format = "0%", "0.0%"
    book.save(tmp_path / "sun.xlsx")
    run("import", island(tmp_path), tmp_path / "sun.xlsx", "--as", "sun")
    assert list(pd.read_csv(tmp_path / "timeseries.csv").sun) == [0.25, 0.125]


def test_commas_in_any_column_outweigh_a_point_that_is_only_the_default(tmp_path):
    text = HEADER.replace(",", ";") + "diesel;1.200;0,3\n"
    schema = {"fields": [{"name": "capacity_kw", "type": "number"}]}
    assert_is_known(island(tmp_path, engines=text, of_engines={"schema": schema}))
