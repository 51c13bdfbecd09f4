"""compare and history."""

import csv
import io
import json
import re

import pytest
from markdown_it import MarkdownIt

import islandplan
from islandplan.study.formats import number
from islandplan.study.wording import gap_text
from tests.villages import (
    COST,
    DIESEL,
    HOSTILE_NAMES,
    command,
    edit,
    hostile_village,
    package,
    village,
)


@pytest.fixture
def island(tmp_path):
    islandplan.solve(village(tmp_path / "island"))
    return tmp_path / "island"


def variant(island, name, tables=None, **settings):
    folder = package(island.parent / name, tables or {}, extends="../island", **settings)
    islandplan.solve(folder)
    return folder


def prose(*arguments):
    return " ".join(command(*arguments).stdout.split())


def with_bound(folder, lower_bound):
    """The same results, had the search ended with this bound."""
    path = folder / "results" / "v1" / "datapackage.json"
    descriptor = json.loads(path.read_text())
    summary = descriptor["islandplan"]["summary"]
    summary |= {"lower_bound": lower_bound, "gap": 1 - lower_bound / summary["total_cost"]}
    path.write_text(json.dumps(descriptor))


def test_every_format_has_the_costs_the_difference_and_the_input_that_differs(island):
    dear = variant(island, "dear", set={"fuels.oil.price_per_unit": 2})
    texts = {
        name: command("compare", island, dear, "--format", name).stdout
        for name in ("table", "markdown", "latex", "csv", "json")
    }
    for name in ("table", "markdown", "latex"):
        assert re.search(r"Total cost.*119,500.*229,000", texts[name])
        assert "+109,500" in texts[name] and "dear v1" in texts[name]
        assert re.search(r"fuels.oil.price\\?_per\\?_unit\W+1\W+2", texts[name])
    assert texts["latex"].startswith("\\begin{tabular}")
    row = list(csv.DictReader(io.StringIO(texts["csv"])))[1]
    assert float(row["cost_difference"]) == pytest.approx(109_500)
    assert (row["scenario"], row["input.fuels.oil.price_per_unit"]) == ("dear v1", "2")
    assert json.loads(texts["json"])[1]["inputs"] == {"fuels.oil.price_per_unit": 2}


def test_rows_series_settings_and_options_count_as_inputs(island):
    dark = variant(island, "dark", {"generators": [{"name": "pv", "enabled": "false"}]})
    cloudy = village(island.parent / "cloudy", series={"load_kw": [100] * 4, "sun": [0, 1, 0, 0]})
    cloudy_results = islandplan.solve(cloudy, method="milp", set={"co2_price_per_kg": 0.1})
    inputs = islandplan.compare(island, dark, cloudy_results).inputs
    assert set(inputs.index) == {"generators.pv", "timeseries.sun", "co2_price_per_kg", "--method"}
    assert inputs.loc["generators.pv"].tolist() == ["present", "absent", "present"]


@pytest.mark.parametrize(("lower_bound", "proves_nothing"), [(COST - 1, True), (COST + 1, False)])
def test_a_difference_within_the_gaps_proves_nothing(island, lower_bound, proves_nothing):
    dearer = variant(island, "dearer", set={"fuels.oil.price_per_unit": 1.01})
    with_bound(dearer, lower_bound)
    for order in ((island, dearer), (dearer, island)):
        assert ("proves nothing" in prose("compare", *order)) == proves_nothing


def test_the_gap_of_the_cheaper_plan_cannot_overturn_the_order(island):
    dearer = variant(island, "dearer", set={"fuels.oil.price_per_unit": 1.01})
    with_bound(island, 100_000)
    assert "proves nothing" not in prose("compare", island, dearer)


def test_stale_results_are_called_so(island):
    edit(island / "fuels.csv", "L,1,", "L,3,")
    done = command("compare", island, island / "results" / "v1")
    assert "Stale" in done.stdout and "island v1 is stale" in done.stderr


def test_different_currencies_are_not_subtracted(island):
    dollars = variant(island, "dollars", currency="USD", set={"fuels.oil.price_per_unit": 2})
    text = prose("compare", island, dollars)
    assert "not subtracted" in text and "+109,500" not in text
    assert islandplan.compare(island, dollars).table["cost_difference"].isna()["dollars v1"]


def test_twenty_scenarios_fit_100_columns(island):
    prices = [{"fuels.oil.price_per_unit": 1 + k / 10} for k in range(20)]
    folders = [
        islandplan.solve(island, set=price, out=island.parent / f"a rather long scenario name {k}")
        for k, price in enumerate(prices)
    ]
    lines = islandplan.compare(folders).text().splitlines()
    assert max(map(len, lines)) <= 100
    for k in range(20):
        assert any(f"name {k} " in line and number(COST + 10_950 * k) in line for line in lines)


def test_compare_shows_what_optimal_dispatch_would_save(tmp_path):
    # Rules spend the sun on the first dark step. Foresight keeps it for the second, whose load
    # passes the cheap engine: 300 kWh a day at 1 rather than 0.25.
    tables = {
        "generators": [
            DIESEL | {"capacity_kw": 100},
            {"name": "peaker", "capacity_kw": 100, "variable_cost_per_kwh": 1},
            {"name": "pv", "kind": "pv", "profile": "sun", "capacity_kw": 150},
        ],
        "storage": [{"name": "battery", "energy_kwh": 300, "power_kw": 50, "initial_soc": 0}],
    }
    series = {"load_kw": [100, 100, 150, 100], "sun": [1, 0, 0, 0]}
    island = village(tmp_path / "island", series=series, tables=tables)
    rules = islandplan.solve(island, method="load-following")
    assert rules.summary["status"] == "simulated"
    best = islandplan.solve(island)
    saving = number(300 * 0.75 * 365)
    assert f"would save {saving} EUR a year" in prose("compare", rules.folder, best.folder)
    other = islandplan.solve(island, set={"fuels.oil.price_per_unit": 2})
    assert "To see what optimal" in prose("compare", rules.folder, other.folder)
    rates = {"generators.peaker.forced_outage_rate": 0.1, "generators.peaker.repair_h": 24}
    fragile = islandplan.solve(island, set=rates)
    assert f"would save {saving} EUR a year" in prose("compare", rules.folder, fragile.folder)


def test_names_stay_text_in_every_format(tmp_path):
    island = hostile_village(tmp_path / "=cmd")
    islandplan.solve(island)
    text = {f: command("compare", island, "--format", f).stdout for f in ("table", "csv", "latex")}
    assert all(name in text["table"] for name in HOSTILE_NAMES)

    cells = [cell for row in csv.reader(io.StringIO(text["csv"])) for cell in row]
    assert "'=1+1.capacity_kw" in cells and not any(cell.startswith("=") for cell in cells)

    assert r"50\%\_\&\textbar{}" in text["latex"] and r"{[}red{]}" in text["latex"]
    rows = [line for line in text["latex"].splitlines() if line.endswith(r"\\")]
    assert {len(re.findall(r"(?<!\\)&", row)) for row in rows} == {2}

    markdown = command("compare", island, "--format", "markdown").stdout
    tokens = MarkdownIt("commonmark").enable("table").parse(markdown)
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} == {"text"}
    assert set(HOSTILE_NAMES) <= {child.content for child in inline}


def test_results_of_one_name_are_told_apart(tmp_path):
    twins = [islandplan.solve(village(tmp_path / side / "island")) for side in ("old", "new")]
    assert list(islandplan.compare(*twins).results) == ["old/island v1", "new/island v1"]


def test_what_cannot_be_compared_is_named(island, tmp_path):
    unsolved = village(tmp_path / "unsolved")
    assert "islandplan solve" in command("compare", island, unsolved, code=1).stderr
    assert "does not exist" in command("compare", island, tmp_path / "typo", code=1).stderr
    assert "markdown" in command("compare", island, "--format", "html", code=2).stderr


def test_history_lists_versions_with_overrides_and_cost(island):
    islandplan.solve(island, set=["fuels.oil.price_per_unit=2"], gap=0.01)
    edit(island / "fuels.csv", "L,1,", "L,3,")
    islandplan.solve(island)
    text = command("history", island).stdout
    assert re.search(r"v2 .* stale .* 229,000 EUR .*fuels.oil.price_per_unit=2", text)
    assert "--gap 0.01" in text and max(map(len, text.splitlines())) <= 100
    rows = json.loads(command("history", island, "--format", "json").stdout)
    assert [(row["version"], row["stale"]) for row in rows] == [(1, True), (2, True), (3, False)]


@pytest.mark.parametrize(
    ("gap", "text"), [(0.003603, "0.37 %"), (0.02, "2.00 %"), (1e-9, "0.00 %")]
)
def test_a_gap_is_rounded_up(gap, text):
    assert gap_text(gap) == text
