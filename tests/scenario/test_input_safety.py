"""A stranger's package is only data, has stated limits, and never gives a traceback."""

import json
import os
import random
import socket
import zipfile

import numpy as np
import pandas as pd
import pytest

from islandplan.model.build import Question, build
from islandplan.scenario import limits
from islandplan.scenario.cells.headers import SETTINGS, columns_of
from islandplan.scenario.checks import memory
from islandplan.scenario.reading import load, validate
from islandplan.system.errors import InvalidInput
from tests.scenario import test_checks as rows
from tests.villages import DIESEL, OIL, PV, command, contents, edit, package, village

ODD_CELLS = (
    *("", " ", "0", "1", "-1", "0.5", "90", "1e15", "1e-300", "1e999", "inf", "-inf", "nan", "1,5"),
    *("null", "default", "true", "sun", "load_kw", "east", "diesel", "oil", "pv", "equal", "*"),
    *("0:0 1:1", "1:", "2030-01-01/2030-01-02", "0001-01-01/9999-12-31", "../x", "{}", "[[", "%"),
    *('"', "\x00", "\x1b[2J", "é\n中", "x" * 600),
)
ODD_JSON = (None, True, 0, -1, 1.5, 1e308, 10**400, [], [None], {}, {"a": {"b": []}}, *ODD_CELLS)
EVERYTHING = {
    "generators": [rows.UNIT, rows.CURVED | {"name": "curved"}, rows.HYDRO, PV],
    "fuels": [OIL],
    "storage": [rows.STORE],
    "desalination": [rows.WATER],
    "hydrogen": [rows.CHAIN],
    "loads": [{"name": "town", "profile": "load_kw"}],
    "buses": rows.BUSES,
    "lines": [rows.LINE],
    "interconnectors": [rows.CABLE],
    "reserves": [rows.RESERVE],
    "prosumers": [rows.HOMES],
    "vehicles": [rows.FLEET],
    "chargers": [rows.POINTS],
    "demand_response": [rows.RESPONSE],
    "plots": [{"name": "field", "area_m2": 1000}],
}


def refusal(island):
    with pytest.raises(InvalidInput) as refused:
        load(island)
    return str(refused.value)


def with_series_file(island, name):
    edit(island / "datapackage.json", "timeseries.csv", name)
    return island / name


def test_no_url_is_fetched(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/x"
        table = village(tmp_path / "table")
        edit(table / "datapackage.json", "fuels.csv", url)
        assert "fetches nothing" in refusal(table)
        assert "fetches nothing" in refusal(village(tmp_path / "parent", extends=url))
        assert "fetches nothing" in refusal(village(tmp_path / "b", base_case=url, project_years=1))
        schema = village(tmp_path / "schema")
        links = f'"fuels.csv", "schema": "{url}", "dialect": "{url}", "profile": "{url}"'
        edit(schema / "datapackage.json", '"fuels.csv"', links)
        assert ["fetches nothing" in str(w) for w in load(schema).warnings] == [True, True]
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("way", ["dots", "backslash", "absolute", "link", "folder link"])
def test_no_path_leads_out_of_the_folder(tmp_path, way):
    island = village(tmp_path / "island")
    outside = tmp_path / "private.csv"
    outside.write_text("name,confidential\noil,1\n")
    (island / "link.csv").symlink_to(outside)
    (island / "up").symlink_to(tmp_path)
    path = {
        "dots": "../private.csv",
        "backslash": "..\\private.csv",
        "absolute": str(outside),
        "link": "link.csv",
        "folder link": "up/private.csv",
    }[way]
    edit(island / "datapackage.json", '"fuels.csv"', json.dumps(path))
    message = refusal(island)
    assert "Copy the file into the package's folder" in message and "confidential" not in message


def test_a_descriptor_may_not_be_a_link_to_elsewhere_but_a_table_may_link_within(tmp_path):
    island = village(tmp_path / "island")
    (island / "fuels.csv").rename(island / "prices.csv")
    (island / "fuels.csv").symlink_to("prices.csv")
    assert validate(island) == []
    (island / "datapackage.json").rename(tmp_path / "other.json")
    (island / "datapackage.json").symlink_to(tmp_path / "other.json")
    assert "link out of" in refusal(island)


def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    (village(tmp_path) / "fuels.csv").unlink()
    os.mkfifo(tmp_path / "fuels.csv")
    assert "Name a plain file" in refusal(tmp_path)


def test_a_name_is_never_code(tmp_path):
    header = "sun\"); SELECT error('run'); --"
    plant = PV | {"name": "$(echo run)", "profile": header}
    series = {"load_kw": [1, 2], header: [0.5, 1]}
    system = load(village(tmp_path, series=series, tables={"generators": [DIESEL, plant]})).system
    assert system.generators[1].name == "$(echo run)"
    assert system.availability(system.generators[1]).tolist() == [0.5, 1]


def test_a_newer_format_is_refused_before_its_contents_are_judged(tmp_path):
    (problem,) = validate(village(tmp_path, format=2, setting_of_the_future=1))
    assert "format 2, which is newer" in problem.message and "Upgrade" in problem.message


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("datapackage.json", limits.MAX_DESCRIPTOR_BYTES),
        ("fuels.csv", limits.MAX_TABLE_BYTES),
        ("timeseries.csv", limits.MAX_SERIES_BYTES),
    ],
)
def test_the_limits_on_file_size(tmp_path, name, most):
    os.truncate(village(tmp_path) / name, most + 1)
    assert f"above the limit of {most / 2**20:,.0f} MB" in refusal(tmp_path)


def test_the_limit_on_steps_in_csv_and_parquet(tmp_path):
    too_many = limits.MAX_STEPS + 2000
    (village(tmp_path) / "timeseries.csv").write_text("time,load_kw\n" + "0,0\n" * too_many)
    assert f"{too_many:,} steps, above the limit" in refusal(tmp_path)
    steps = pd.DataFrame({"time": np.zeros(too_many, dtype=bool)})
    steps.to_parquet(with_series_file(tmp_path, "steps.parquet"))
    assert f"{too_many:,} steps, above the limit" in refusal(tmp_path)


def test_a_workbook_is_judged_by_its_unpacked_size(tmp_path):
    with zipfile.ZipFile(with_series_file(village(tmp_path), "steps.xlsx"), "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.filelist[0].file_size = limits.MAX_SERIES_BYTES + 2**20
    assert "unpacks to 2,049 MB" in refusal(tmp_path)


def test_the_limits_on_rows_series_columns_keys_and_parents(tmp_path):
    def named(count):
        return [{"name": f"n{k}", "area_m2": 1} for k in range(count)]

    one_table = village(tmp_path / "a", tables={"plots": named(limits.MAX_COMPONENTS + 1)})
    assert "5,001 rows, above the limit" in refusal(one_table)
    all_tables = village(tmp_path / "b", tables={"plots": named(limits.MAX_COMPONENTS)})
    assert "5,003 rows, above the limit" in refusal(all_tables)
    wide = village(tmp_path / "c")
    (wide / "timeseries.csv").write_text("time" + ",s" * 5000 + "\n")
    assert "5,000 series, above the limit" in refusal(wide)
    fuels = [OIL | {f"c{k}": 1 for k in range(500)}]
    assert "504 columns" in refusal(village(tmp_path / "d", tables={"fuels": fuels}))
    keys = {f"k{k}": 1 for k in range(limits.MAX_KEYS + 1)}
    assert "2,001 keys, above the limit" in refusal(village(tmp_path / "e", set=keys))
    village(tmp_path / "0")
    for depth in range(1, limits.MAX_EXTENDS_DEPTH + 2):
        deepest = package(tmp_path / str(depth), {}, extends=f"../{depth - 1}")
    assert "deeper than the limit" in refusal(deepest)
    assert validate(tmp_path / str(limits.MAX_EXTENDS_DEPTH)) == []


def test_a_model_beyond_the_memory_is_refused_before_it_is_built(tmp_path):
    engines = [rows.UNIT | {"capacity_kw": 4000, "unit_kw": 1, "min_up_h": 500}]
    recipe = {"step_minutes": 15, "series": {"load_kw": {"energy_kwh_per_year": 1e6}}}
    island = package(tmp_path, {"generators": engines, "fuels": [OIL]}, recipe=recipe)
    before = contents(island)
    message = command("solve", island, code=1).stderr
    assert "35,040 steps would need about" in message and "--from" in message
    assert contents(island) == before
    (warning,) = validate(island)
    assert warning.severity == "warning" and warning.message in message


def test_the_limit_of_a_control_group_above_this_process_counts(tmp_path, monkeypatch):
    for group, limit in (("jobs", 10**9), ("jobs/7", "max")):
        (tmp_path / group).mkdir()
        (tmp_path / group / "memory.max").write_text(f"{limit}\n")
    (tmp_path / "own").write_text("0::/jobs/7\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUP_LIMITS", {tmp_path: "memory.max"})
    assert memory.available_bytes() < 10**9


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_what_is_left_of_a_ulimit_counts(monkeypatch, limit):
    resource = pytest.importorskip("resource")
    limits = {getattr(resource, limit): 2 * 10**9}
    monkeypatch.setattr(resource, "getrlimit", lambda k: [limits.get(k, resource.RLIM_INFINITY)])
    assert memory.available_bytes() <= 2 * 10**9


def test_a_table_without_rows_gets_a_warning(tmp_path):
    island = village(tmp_path, tables={"storage": [{"name": "battery", "energy_kwh": 1}]})
    (island / "storage.csv").write_text("name,energy_kwh\n")
    (warning,) = validate(island)
    assert (warning.file, warning.message[:22]) == ("storage.csv", "The table has no rows.")


def test_the_estimate_of_a_models_size_follows_the_formulation(tmp_path):
    island = village(tmp_path, tables=EVERYTHING)
    for overrides in ([], ["generators.diesel.min_up_h=6", "reserves.up.largest_unit_share=1"]):
        system = load(island, overrides).system
        layout = build(Question(system)).program.layout
        built = len(layout.step_columns) + len(layout.step_rows)
        assert 0.6 < memory.entries_per_step(system) / built < 1.5


def answers(island, overrides=()):
    """A system or a message; anything else escapes and fails the test."""
    try:
        load(island, overrides)
    except InvalidInput as refused:
        assert any(p.severity == "error" and p.message for p in refused.problems)
        return "refused"
    return "loaded"


def mangled(content, draw):
    for _ in range(draw.randint(1, 3)):
        start = draw.randrange(len(content) + 1)
        end = start + draw.choice([0, 1, 1, 4, 20, 1000])
        odd = draw.choice(ODD_CELLS).encode()
        filling = draw.choice(
            [b"", b",", b"\n", b";", odd, draw.randbytes(2), content[start:end] * 2]
        )
        content = content[:start] + filling + content[end:]
    return content


ROUNDS = int(os.environ.get("ISLANDPLAN_TEST_ROUNDS", "1"))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_mangled_files_give_a_system_or_a_message(tmp_path):
    draw, seen = random.Random(1), set()
    csv, parquet = village(tmp_path / "csv", tables=EVERYTHING), village(tmp_path / "parquet")
    steps = pd.read_csv(parquet / "timeseries.csv", parse_dates=["time"])
    steps.to_parquet(file := with_series_file(parquet, "steps.parquet"))
    files = [*sorted(csv.iterdir()), *[csv / "timeseries.csv", csv / "generators.csv", file] * 5]
    for _ in range(100 * ROUNDS):
        path = draw.choice(files)
        sound = path.read_bytes()
        path.write_bytes(mangled(sound, draw))
        seen.add(answers(path.parent))
        path.write_bytes(sound)
    assert seen == {"loaded", "refused"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_values_in_any_cell_or_setting_give_a_system_or_a_message(tmp_path):
    draw, seen = random.Random(2), set()
    island = village(tmp_path, tables=EVERYTHING)
    groups = [list(SETTINGS), *([f"{t}.*.{c}" for c in columns_of(t)] for t in EVERYTHING)]
    for _ in range(100 * ROUNDS):
        keys = draw.sample(group := draw.choice(groups), min(len(group), draw.randint(1, 3)))
        values = draw.choice([ODD_JSON, ODD_CELLS[:12]])
        overrides = {key + "*" * (draw.random() < 0.1): draw.choice(values) for key in keys}
        seen.add(answers(island, overrides))
    assert seen == {"loaded", "refused"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_json_anywhere_in_a_descriptor_gives_a_system_or_a_message(tmp_path):
    draw, seen = random.Random(3), set()
    path = village(tmp_path) / "datapackage.json"
    sound = path.read_text()
    for _ in range(60 * ROUNDS):
        descriptor = json.loads(sound)
        resource = draw.choice(descriptor["resources"])
        holder, keys = draw.choice(
            [
                (descriptor, "name title sources resources islandplan version"),
                (
                    descriptor["islandplan"],
                    "format extends set recipe weather year_weights encoding",
                ),
                (resource, "name path schema encoding provenance sources data"),
                (resource.setdefault("schema", {}), "fields missingValues"),
            ]
        )
        holder[draw.choice(keys.split())] = draw.choice(ODD_JSON)
        path.write_text(json.dumps(descriptor))
        seen.add(answers(tmp_path))
    assert seen == {"loaded", "refused"}
