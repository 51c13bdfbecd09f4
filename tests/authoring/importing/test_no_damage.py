"""An import changes a package wholly or not at all, and loses nothing."""

import itertools
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from islandplan.authoring.importing.adding import import_series
from islandplan.authoring.importing.request import Request
from islandplan.scenario import reading
from tests.planner import descriptor, files_of, loaded, package, run

TIMES = pd.date_range("2030", periods=48, freq="h")


@pytest.fixture
def island(tmp_path):
    return package(tmp_path / "island", series=pd.DataFrame({"load_mw": 1.5, "notes": "ok"}, TIMES))


@pytest.fixture
def log(tmp_path):
    pd.Series(700.0, TIMES, name="Load kW").rename_axis("time").to_csv(tmp_path / "log.csv")
    return tmp_path / "log.csv"


def test_a_csv_stays_a_csv_with_all_that_it_had(island, log):
    before = (island / "timeseries.csv").read_bytes()
    run("import", island, log, "--as", "hotel_kw", "--credit", "The hotel's meter")
    table = pd.read_csv(island / "timeseries.csv")
    assert table.iloc[5, 1:].to_dict() == {"load_mw": 1.5, "hotel_kw": 700, "notes": "ok"}
    assert (island / "timeseries.before.csv").read_bytes() == before
    assert set(loaded(island).load_kw) == {1500}
    assert descriptor(island)["sources"] == [{"title": "The hotel's meter"}]


def test_a_series_is_replaced_only_on_request(island, log):
    before = files_of(island)
    assert "--replace" in run("import", island, log, code=1)
    assert "Nothing was written" in run("import", island, log, "--replace", "--dry-run")
    assert files_of(island) == before
    run("import", island, log, "--replace")
    assert set(loaded(island).load_kw) == {700}


def test_a_valid_package_is_never_made_invalid(tmp_path, log):
    generators = "name,kind,capacity_kw,profile\npv,pv,10,sun\n"
    island = package(
        tmp_path / "p", generators, series=pd.DataFrame({"load_kw": 1, "sun": 1}, TIMES)
    )
    before = files_of(island)
    said = run("import", island, log, "--as", "sun", "--unit", "none", "--replace", code=1)
    assert "Nothing was changed" in said
    assert files_of(island) == before


def test_the_package_is_whole_after_each_write(island, log, tmp_path, monkeypatch):
    """What is on the disk after a write is what a crash there would leave."""
    copies, write = (tmp_path / f"crash-{n}" for n in itertools.count()), Path.replace
    left = []

    def write_and_copy(partial, path):
        write(partial, path)
        left.append(shutil.copytree(island, next(copies)))

    monkeypatch.setattr(Path, "replace", write_and_copy)
    run("import", island, log, "--replace")
    assert [loaded(copy).load_kw.iloc[0] for copy in left] == [1500, 700, 700, 700]
    assert not list(island.glob(".*"))


def test_imports_at_the_same_time_all_arrive(island, log):
    names = [f"feeder_{number}_kw" for number in range(3)]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda name: import_series(island, [log], Request(names=(name,))), names))
    assert set(names) < set(loaded(island))


def test_a_variant_gets_its_own_series_and_the_parent_is_untouched(island, log, tmp_path):
    before = files_of(island)
    run("init", tmp_path / "variant", "--extends", island)
    run("import", tmp_path / "variant", log)
    assert set(loaded(tmp_path / "variant").load_kw) == {700}
    assert files_of(island) == before


def test_measured_series_take_the_place_of_synthetic_ones(tmp_path, log):
    base, variant = tmp_path / "base", tmp_path / "variant"
    run("init", base)
    run("init", variant, "--extends", base)
    sun = pd.DataFrame({"POA W/m2": 300, "wind speed m/s": 6}, TIMES).rename_axis("time")
    sun.to_csv(tmp_path / "sun.csv")
    for folder in (variant, base):
        run("import", folder, log)
        assert "Still synthetic at this site" in run("import", folder, tmp_path / "sun.csv")
        assert reading.load(folder).synthetic == ("local_temperature_c",)
    record = descriptor(base)["resources"][-1]["provenance"]["load_kw"]
    assert (record["source"], record["replaced_recipe"]["peak_kw"]) == (["log.csv"], 900)
    assert "latitude_deg" not in descriptor(base)["islandplan"]["weather"]["local"]
