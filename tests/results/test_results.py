"""Results as a versioned data package."""

import json
import shutil
import subprocess

import frictionless
import pandas as pd
import pytest

import islandplan
from islandplan.analysis.audit import audit
from islandplan.results.table_files import disarmed
from tests.villages import (
    COST,
    DIESEL,
    HOSTILE_NAMES,
    PV,
    command,
    contents,
    edit,
    hostile_village,
    package,
    solved,
    village,
)


@pytest.fixture
def island(tmp_path):
    return village(tmp_path / "island")


def names(folder):
    return sorted(entry.name for entry in folder.iterdir())


def test_a_version_holds_what_the_contract_lists(island):
    results = islandplan.solve(island, set=["fuels.oil.price_per_unit=2"], gap=0.01)
    assert results.folder == island / "results" / "v1"
    assert set(names(results.folder)) >= {
        *("datapackage.json", "summary.csv", "capacities.csv", "costs.csv", "energy.csv"),
        *("dispatch.parquet", "settings.csv", "generators.csv", "fuels.csv"),
    }
    descriptor = json.loads((results.folder / "datapackage.json").read_text())
    record = descriptor["islandplan"]
    assert (descriptor["version"], record["format"], record["options"]["gap"]) == ("1", 1, 0.01)
    assert record["overrides"] == ["fuels.oil.price_per_unit=2"]
    assert set(record["inputs"]) == set(names(island)) - {"results"}
    assert {"islandplan", "highspy"} <= set(record["tool"])
    units = {
        field["name"]: field.get("unit")
        for resource in descriptor["resources"]
        for field in resource.get("schema", {}).get("fields", [])
    }
    assert (units["diesel.output_kw"], units["cost_per_year"]) == ("kW", "EUR/year")
    assert pd.read_csv(results.folder / "fuels.csv")["price_per_unit"].tolist() == [2]
    dispatch = pd.read_parquet(results.folder / "dispatch.parquet")
    assert dispatch["diesel.output_kw"].tolist() == pytest.approx([100, 0, 0, 100])
    assert {"time", "main.unserved_kw", "main.dumped_kw"} <= set(dispatch)


@pytest.mark.parametrize("make", [village, hostile_village])
def test_stock_frictionless_accepts_results(tmp_path, make):
    results = islandplan.solve(make(tmp_path / "An island"))
    report = frictionless.validate(str(results.folder / "datapackage.json"))
    assert report.valid, report.flatten(["type", "note"])


def test_frictionless_accepts_results_with_empty_tables(tmp_path):
    free = {"generators": [{"name": "spring", "kind": "hydro", "capacity_kw": 200}]}
    results = islandplan.solve(village(tmp_path / "free", tables=free))
    assert results.costs.empty
    assert frictionless.validate(str(results.folder / "datapackage.json")).valid


def test_sources_keep_their_credit_and_cannot_make_results_invalid(island):
    sources = [{"title": "The utility", "email": "ask at the desk"}, {"title": 3}]
    edit(
        island / "datapackage.json",
        '"islandplan"',
        f'"sources": {json.dumps(sources)}, "islandplan"',
    )
    results = islandplan.solve(island)
    assert results.descriptor["sources"] == [{"title": "The utility"}]
    assert frictionless.validate(str(results.folder / "datapackage.json")).valid


def test_a_folder_that_is_renamed_keeps_its_versions(island):
    islandplan.solve(island)
    results = islandplan.solve(island.rename(island.with_name("clone")))
    assert (results.label, results.reused, results.stale) == ("clone v1", True, False)


def test_the_same_inputs_give_the_same_files(tmp_path):
    first, second = (islandplan.solve(village(tmp_path / x / "island")) for x in "ab")
    assert contents(first.folder) == contents(second.folder)


def test_only_the_same_inputs_and_options_reuse_a_version(island):
    def version(**options):
        results = islandplan.solve(island, **options)
        return results.version, results.reused

    assert version() == (1, False)
    before = contents(island / "results" / "v1")
    assert version() == version(gap=0.02) == version(start="2029", step="6h") == (1, True)
    assert version(gap=0.01) == (2, False)
    assert version(set={"discount_rate": 0.1}) == (3, False)
    assert version(force=True) == (4, False)
    edit(island / "timeseries.csv", "T18:00:00Z,100", "T18:00:00Z,101")
    assert version() == (5, False)
    assert contents(island / "results" / "v1") == before


def test_a_change_in_a_parent_makes_a_variant_stale(island):
    variant = package(island.parent / "variant", {}, extends="../island")
    assert not islandplan.solve(variant).stale
    edit(island / "fuels.csv", "L,1,", "L,2,")
    assert islandplan.open_results(variant).stale
    assert islandplan.solve(variant).summary["total_cost"] == pytest.approx(COST + 109_500)


def test_results_compare_without_their_parquet_files_and_with_other_line_ends(island):
    folder = islandplan.solve(island).folder
    for file in folder.glob("*.parquet"):
        file.unlink()
    for file in (*folder.glob("*.csv"), *island.glob("*.csv")):
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    done = command("compare", island)
    assert "119,500" in done.stdout and done.stderr == ""


def test_a_version_that_was_edited_is_called_so_and_not_reused(island):
    edit(islandplan.solve(island).folder / "costs.csv", "10000", "1")
    assert "edited since it was written: costs.csv" in command("query", island, "from costs").stderr
    assert islandplan.solve(island).version == 2


def test_a_scenario_stands_for_its_newest_version_that_matches_it(island):
    islandplan.solve(island, set={"discount_rate": 0.1})
    assert "--set discount_rate=0.1" in islandplan.open_results(island).warnings[0]
    islandplan.solve(island)
    islandplan.solve(island, set={"discount_rate": 0.2})
    chosen = islandplan.open_results(island)
    assert (chosen.version, chosen.warnings) == (2, ())
    edit(island / "fuels.csv", "L,1,", "L,3,")
    chosen = islandplan.open_results(island)
    assert chosen.version == 3 and "stale" in chosen.warnings[0]


@pytest.mark.parametrize(
    ("shortcut", "flag"), [({"step": "12h"}, "--step"), ({"end": "2030-01-01T12:00"}, "--to")]
)
def test_a_quick_look_that_hides_a_whole_run_is_warned_of(island, shortcut, flag):
    islandplan.solve(island, **shortcut)
    assert islandplan.open_results(island).warnings == ()
    whole = islandplan.solve(island)
    islandplan.solve(island, force=True, **shortcut)
    chosen = islandplan.open_results(island)
    (warning,) = chosen.warnings
    assert chosen.version == 3 and flag in warning and str(whole.folder) in warning


def test_out_is_itself_the_package_and_only_force_replaces_it(island, tmp_path):
    out = tmp_path / "deep" / "out"
    assert solved(island, "--out", out)["results"] == str(out)
    assert not (island / "results").exists()
    before = contents(out)
    assert "Nothing has changed" in command("solve", island, "--out", out).stderr
    dearer = ("--out", out, "--set", "fuels.oil.price_per_unit=2")
    assert "--force" in command("solve", island, *dearer, code=2).stderr
    assert contents(out) == before
    solved(island, *dearer, "--force")
    assert islandplan.open_results(out).summary["total_cost"] == pytest.approx(COST + 109_500)
    assert names(out.parent) == ["out"]


@pytest.mark.parametrize(
    "place", ["papers", "papers/thesis.txt", "island", ".", "island/results/v1"]
)
def test_force_never_deletes_what_solve_did_not_write_nor_a_version(island, tmp_path, place):
    solved(island)
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers" / "thesis.txt").write_text("mine")
    before = contents(tmp_path)
    command("solve", island, "--out", tmp_path / place, "--force", code=2)
    assert contents(tmp_path) == before


def test_force_keeps_what_the_user_added_to_results(island, tmp_path):
    out = tmp_path / "out"
    solved(island, "--out", out)
    (out / ".git").mkdir()
    (out / ".git" / "HEAD").write_text("mine")
    (out / "notes.txt").write_text("mine")
    assert "notes.txt" in command("solve", island, "--out", out, "--force", code=2).stderr
    (out / "notes.txt").unlink()
    solved(island, "--out", out, "--force")
    assert (out / ".git" / "HEAD").read_text() == "mine"


def test_out_may_be_the_current_folder_if_that_is_empty(island, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    solved(island, "--out", ".")
    assert islandplan.open_results(".").is_intact()


def test_a_link_out_of_the_package_is_not_written_through(island, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (island / "results").symlink_to(tmp_path / "elsewhere")
    assert "link" in command("solve", island, code=1).stderr
    assert names(tmp_path / "elsewhere") == []


def test_a_descriptor_cannot_claim_files_outside_its_folder(island, tmp_path):
    out = tmp_path / "out"
    solved(island, "--out", out)
    edit(out / "datapackage.json", '"costs.csv":', '"../island/fuels.csv":')
    command("solve", island, "--out", out, "--force", code=1)
    assert (island / "fuels.csv").exists()


def test_a_newer_format_is_refused_saying_so(island):
    folder = islandplan.solve(island).folder
    edit(folder / "datapackage.json", '"format": 1', '"format": 2')
    for target in (folder, island):
        assert "format 2, which is newer" in command("compare", target, code=1).stderr


@pytest.mark.parametrize("file", ["datapackage.json", "system.json", "generators.csv"])
def test_damaged_results_give_a_message(island, file):
    folder = islandplan.solve(island).folder
    (folder / file).write_bytes((folder / file).read_bytes()[:30])
    assert f"{file} cannot be read" in command("compare", island, code=1).stderr


@pytest.mark.parametrize("key", ["capital_cost", "horizon", "timezone"])
def test_a_descriptor_that_has_lost_a_key_gives_a_message(island, key):
    edit(islandplan.solve(island).folder / "datapackage.json", f'"{key}":', '"lost":')
    assert f"'{key}' is missing" in command("compare", island, code=1).stderr


def test_results_can_be_audited_again_without_their_package(tmp_path):
    engine = DIESEL | {"min_load": 0.2, "maintenance_periods": "2030-01-01T06:00/2030-01-01T12:00"}
    tables = {"generators": [engine, PV | {"max_capacity_kw": "inf"}]}
    island = village(tmp_path / "island", tables=tables, timezone="Atlantic/Azores")
    loaded = islandplan.load(island).system
    islandplan.solve(island, out=tmp_path / "out")
    shutil.rmtree(island)
    results = islandplan.open_results(tmp_path / "out")
    assert list(results.system.components()) == list(loaded.components())
    assert results.system.horizon.times.equals(loaded.horizon.times)
    assert audit(results.system, results.plan) == []


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_commit_is_recorded_and_whether_inputs_differ_from_it(island):
    def git(*words):
        who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        done = subprocess.run(["git", *who, *words], cwd=island.parent, capture_output=True)
        return done.stdout.decode().strip()

    variant = package(island.parent / "variant", {}, extends="../island")
    git("init"), git("add", "."), git("commit", "-m", "Start")
    record = islandplan.solve(variant).record
    assert (record["git_commit"], record["git_modified"]) == (git("rev-parse", "HEAD"), False)
    edit(island / "fuels.csv", "L,1,", "L,2,")
    assert islandplan.solve(variant).record["git_modified"]
    assert f"{record['git_commit'][:8]}+" in command("history", variant).stdout


def test_no_cell_of_a_results_csv_is_a_formula_and_names_come_back_whole(tmp_path):
    results = islandplan.solve(hostile_village(tmp_path / "island"))
    for file in results.folder.glob("*.csv"):
        cells = pd.read_csv(file, header=None, dtype=str).fillna("").to_numpy().ravel()
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert set(results.capacities["name"]) == {"diesel", *HOSTILE_NAMES}
    assert [disarmed(text) for text in ("-1.5", "-a", "'=a")] == ["-1.5", "'-a", "''=a"]
