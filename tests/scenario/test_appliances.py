"""A survey of appliances becomes a load, and what cannot be is refused."""

import json

import numpy as np
import pandas as pd
import pytest

import islandplan
from tests.villages import DIESEL, OIL, command, package, village

LAMP = {"name": "lamp", "load": "homes", "power_w": 10, "hours_per_day": 3}
MINUTES = {"recipe": {"step_minutes": 1}}


def survey(folder, *appliances, connections=100, tables=None, **settings):
    loads = [{"name": n, "connections": connections} for n in {a["load"]: 0 for a in appliances}]
    given = {"generators": [DIESEL], "fuels": [OIL], "loads": loads, "appliances": appliances}
    return package(folder, given | (tables or {}), **settings)


def load_kw(folder, name="homes", overrides=()):
    system = islandplan.load(folder, set=overrides).system
    load = next(load for load in system.loads if load.name == name)
    return pd.Series(system.load_kw(load), system.horizon.times)


@pytest.mark.parametrize(
    ("cells", "connections", "days", "within"),
    [
        ({"windows": "05:00-07:00 18:00-01:00", "number": 3}, 100, 365, 0.003),
        ({"number": 0.3, "use_share": 0.5}, 1000, 365, 0.01),
        ({"number": 0.3}, 1, 365, 0.3),
        ({"days": "sat-mon", "months": "11-3"}, 50_000, 65, 0.001),
        ({"hours_per_day": 0.1, "windows": "6-8, 12-13, 19:30-21"}, 1000, 365, 0.01),
        ({"hours_per_day": 24}, 1, 365, 1e-9),
    ],
)
def test_the_energy_is_the_product_of_the_cells(tmp_path, cells, connections, days, within):
    row = LAMP | cells
    factors = (row.get(key, 1) for key in ("number", "power_w", "hours_per_day", "use_share"))
    if "days" in cells:
        year = pd.date_range("2030", "2030-12-31")
        assert days == sum(d.weekday() in (5, 6, 0) and not 3 < d.month < 11 for d in year)
    drawn = load_kw(survey(tmp_path, row, connections=connections))
    assert drawn.sum() == pytest.approx(connections * np.prod([*factors]) * days / 1e3, rel=within)


def test_a_window_is_on_the_local_clock_and_belongs_to_the_day_it_starts(tmp_path):
    row = LAMP | {"windows": "22:00-01:00", "days": "Saturday"}
    drawn = load_kw(survey(tmp_path, row, timezone="Europe/Lisbon"))
    on = drawn[drawn > 0]
    assert set(zip(on.index.day_of_week, on.index.hour, strict=True)) == {(5, 22), (5, 23), (6, 0)}
    assert set(on) == {1.0}


@pytest.mark.parametrize("windows", ["06:00-07:00 18:00-23:00", ""])
def test_one_appliance_is_on_or_off_and_never_for_less_than_its_shortest_use(tmp_path, windows):
    row = LAMP | {"windows": windows, "min_use_minutes": 40}
    drawn = load_kw(survey(tmp_path, row, connections=1, **MINUTES))
    assert set(drawn) == {0, 0.01}
    changes = np.flatnonzero(np.diff(drawn, prepend=0, append=0))
    assert (changes[1::2] - changes[::2]).min() == 40


def test_a_larger_village_is_smoother_and_no_hour_of_a_window_is_favoured(tmp_path):
    small, large = (
        load_kw(survey(tmp_path / str(n), LAMP, connections=n, **MINUTES)) for n in (20, 2000)
    )
    # Each lamp is on an eighth of the time, apart from the others: a binomial spread.
    assert small.std() == pytest.approx(0.01 * np.sqrt(20 * 7 / 64), rel=0.03)
    assert large.max() / large.mean() < 1.5 < 3 < small.max() / small.mean()
    assert large.groupby(large.index.hour).mean().to_numpy() == pytest.approx(2.5, rel=0.15)


def test_draws_depend_on_the_seed_and_not_on_other_rows_or_the_step(tmp_path):
    lamp, radio = LAMP | {"windows": "18-23"}, LAMP | {"name": "radio", "windows": "8-12"}
    alone = load_kw(survey(tmp_path / "a", lamp))
    more = survey(tmp_path / "b", lamp | {"load": "shops"}, radio, lamp)
    evening = alone.index.hour > 12
    assert load_kw(more)[evening].equals(alone[evening])
    assert not load_kw(more, "shops").equals(alone)
    assert not load_kw(survey(tmp_path / "c", lamp, recipe={"seed": 2})).equals(alone)
    command("synth", "appliances", tmp_path / "a", "--out", tmp_path / "a.csv", "--step", "30min")
    written = pd.read_csv(tmp_path / "a.csv")["homes_kw"].to_numpy()
    assert written.reshape(-1, 2).mean(axis=1) == pytest.approx(alone.to_numpy(), abs=1e-6)
    command("synth", "appliances", tmp_path / "a", "--out", tmp_path / "a.csv", code=1)


def test_an_override_names_an_appliance_of_one_load_or_of_all(tmp_path):
    folder = survey(tmp_path, LAMP, LAMP | {"load": "shops"})
    before = load_kw(folder, "shops").sum()
    for key, factor in (("homes/lamp", 1), ("shops/lamp", 2), ("lamp", 2), ("shops/*", 2)):
        after = load_kw(folder, "shops", [f"appliances.{key}.power_w=20"]).sum()
        assert after == pytest.approx(factor * before)


def test_a_profile_is_added_and_is_not_multiplied_by_connections(tmp_path):
    tables = {"loads": [{"name": "homes", "profile": "load_kw", "connections": 7}]}
    folder = village(tmp_path, tables=tables | {"appliances": [LAMP | {"hours_per_day": 24}]})
    assert load_kw(folder).tolist() == [100.07] * 4
    assert "added up" in command("validate", folder).output


def test_validate_shows_each_kinds_energy_and_peak(tmp_path):
    folder = survey(tmp_path, LAMP | {"windows": "18:00-21:00"})
    assert "homes 100 3 0.03 1 Tue" in " ".join(command("validate", folder).stdout.split())


@pytest.mark.parametrize(
    ("cells", "column", "words"),
    [
        ({"hours_per_day": 6, "windows": "18:00-22:00"}, "hours_per_day", "windows of 4 hours"),
        ({"windows": "6pm-10pm"}, "windows", "24-hour clock"),
        ({"windows": "18:00-25:00"}, "windows", "24-hour clock"),
        ({"windows": "18:00-02:00 01:00-05:00"}, "windows", "overlap"),
        ({"windows": "18:00-18:00"}, "windows", "leave the cell blank"),
        ({"min_use_minutes": 200}, "min_use_minutes", "use_share"),
        ({"min_use_minutes": 90, "windows": "5-6 18-23"}, "min_use_minutes", "window of 60"),
        ({"days": "weekdays"}, "days", "mon-fri"),
        ({"months": "2030-03-11"}, "months", "formatted as text"),
        ({"months": "13"}, "months", "nov-mar"),
        ({"load": "hmoes"}, "load", "Did you mean 'homes'"),
        ({"name": "lamp"}, "name", "also the name of row 2"),
        ({"name": "lamp", "load": "Homes"}, "name", "spell its load alike"),
        ({"power_w": ""}, "power_w", "required"),
    ],
)
def test_what_cannot_be_is_refused_with_its_place(tmp_path, cells, column, words):
    rows = LAMP, LAMP | {"name": "radio"} | cells
    (problem,) = islandplan.validate(survey(tmp_path, *rows, tables={"loads": [{"name": "homes"}]}))
    assert (problem.file, problem.row, problem.column) == ("appliances.csv", 3, column)
    assert problem.severity == "error" and words in problem.message


def test_a_load_needs_a_profile_or_appliances_and_the_work_has_a_limit(tmp_path):
    loads = {"loads": [{"name": "homes"}, {"name": "shops"}]}
    (problem,) = islandplan.validate(survey(tmp_path / "a", LAMP, tables=loads))
    assert (problem.file, problem.row, problem.column) == ("loads.csv", 3, "profile")
    rows = (LAMP | {"name": f"lamp {k}"} for k in range(51))
    folder = survey(tmp_path / "b", *rows, recipe={"years": 100, "step_minutes": 1440})
    assert "limit of 5,000" in command("validate", folder, code=1).output


def test_the_seed_outlives_the_synthetic_series(tmp_path):
    weather = {"local": {"latitude_deg": 0, "longitude_deg": 0, "temperature_c": 20}}
    folder = survey(tmp_path / "v", LAMP, recipe={"seed": 5, "weather": weather})
    times = pd.date_range("2030", periods=8760, freq="h", tz="UTC")
    log = pd.DataFrame({"time": times, "temperature_c": 20 + np.sin(np.arange(8760))})
    log.to_csv(tmp_path / "log.csv", index=False)
    command("import", folder, tmp_path / "log.csv", "--as", "local_temperature_c")
    settings = json.loads((folder / "datapackage.json").read_bytes())["islandplan"]
    assert settings["recipe"] == {"seed": 5}


def test_remarks_that_earlier_releases_passed_over_still_load(tmp_path):
    tables = {
        "generators": [DIESEL | {"number": "G1", "days": "every day", "title": "Old engine"}],
        "loads": [{"name": "homes", "profile": "load_kw", "tariff": "domestic"}],
    }
    assert {p.severity for p in islandplan.validate(village(tmp_path, tables=tables))} <= {
        "warning"
    }
