"""SQL over the tables of scenarios, results and sweeps.

Tables are read by islandplan and handed to DuckDB as data: no name or cell is ever part of a
statement.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from islandplan.files.typed_dates import find_zone
from islandplan.results.draft import headline, input_table, settings_table
from islandplan.results.folders import how_to_solve
from islandplan.results.sweeps import is_sweep, open_sweep
from islandplan.results.system_json import plain
from islandplan.results.versions import (
    Results,
    is_results,
    open_results,
    package_folder,
    version_numbers,
)
from islandplan.scenario.reading import load
from islandplan.study.compare.comparison import distinct
from islandplan.study.history import shaping_flags
from islandplan.system.advice import as_command
from islandplan.system.errors import InvalidInput
from islandplan.system.island import TABLES

INPUT_TABLES = (*TABLES, "settings", "timeseries")
_CATALOGUE = re.compile(r"\b(show|information_schema|duckdb_\w+)\b|describe\s*;?\s*$", re.I)


@dataclass(frozen=True)
class Answer:
    table: pd.DataFrame
    read: tuple[str, ...]  # the versions that it rests on
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Source:
    """Tables that are read only if the statement names them."""

    keys: Mapping[str, Any]  # the columns that tell its rows from those of other sources
    tables: Mapping[str, Callable[[], pd.DataFrame]]
    zone: Callable[[], str] | None = None
    version: str | None = None
    warnings: Sequence[str] = ()


def query(targets: Sequence[str | os.PathLike[str]], sql: str) -> Answer:
    """Tables of one name are stacked, with a `scenario` column and, for a sweep, `point`."""
    folders = [
        Path(target) if is_sweep(Path(target)) else package_folder(target) for target in targets
    ]
    names = distinct([_name(folder) for folder in folders], folders)
    sources = [s for pair in zip(names, folders, strict=True) for s in _sources(*pair)]
    known = sorted({name for source in sources for name in source.tables})
    words = set(re.findall(r"\w+", sql.lower()))
    wanted = [name for name in known if name in words or _CATALOGUE.search(sql)]
    used = [source for source in sources if source.tables.keys() & wanted]
    warnings = [w for s in sources if s in used or "points" in s.tables for w in s.warnings]
    warnings += [
        f"{folder} has no results yet, and is left out. {how_to_solve(folder)}"
        for folder in folders
        if set(wanted) - set(INPUT_TABLES) and _is_unsolved(folder)
    ]
    zones = {source.zone() for source in used if source.zone}
    if len(zones) > 1 and {"dispatch", "dispatch_long", "timeseries"} & set(wanted):
        warnings.append("The scenarios lie in different time zones, so times are given in UTC.")
    zone = zones.pop() if len(zones) == 1 else "UTC"
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        database.execute("SET enable_progress_bar = false")
        database.execute("SET python_enable_replacements = false")
        tables = {n: table for n in wanted if (table := _stacked(n, used)) is not None}
        timed = [name for name, table in tables.items() if _is_timed(table)]
        if not _set_zone(database, zone, [tables[name]["time"] for name in timed]):
            for name in timed:
                tables[name]["time"] = tables[name]["time"].dt.tz_convert(zone).dt.tz_localize(None)
        for name, table in tables.items():
            database.register(name, table)
        try:
            rows = database.execute(sql).fetchall() if sql.strip(" \n;") else None
        except duckdb.Error as error:
            raise InvalidInput(_explained(error, known, folders)) from error
        if rows is None or database.description is None:
            raise InvalidInput("The SQL is empty. Try: select * from summary")
        header = distinct_columns([column[0] for column in database.description])
    island = find_zone(zone)  # DuckDB hands stamps back by yet another library's rules
    rows = [
        tuple(c.astimezone(island) if isinstance(c, datetime) and c.tzinfo else c for c in row)
        for row in rows
    ]
    read = tuple(s.version for s in used if s.version and "point" not in s.keys)
    return Answer(pd.DataFrame(rows, columns=header, dtype=object), read, tuple(warnings))


def distinct_columns(names: list[str]) -> list[str]:
    told: list[str] = []
    for name in names:
        spare = (f"{name}_{count}" for count in range(2, len(names) + 2))
        told.append(name if name not in told else next(s for s in spare if s not in names + told))
    return told


def _name(folder: Path) -> str:
    return Results(folder).label if is_results(folder) else folder.resolve().name


def _is_unsolved(folder: Path) -> bool:
    return not (is_sweep(folder) or is_results(folder) or version_numbers(folder))


def _sources(name: str, folder: Path) -> Iterator[_Source]:
    keys = {"scenario": name}
    if is_sweep(folder):
        sweep = open_sweep(folder)
        yield _Source(keys, {"points": lambda: sweep.table}, warnings=sweep.warnings)
        for point, results in sweep.solved():
            yield _of_results(keys | {"point": point.number}, results)
    elif is_results(folder):
        yield _of_results(keys, open_results(folder))
    else:
        yield _of_scenario(keys, folder)
        if version_numbers(folder):
            yield _of_results(keys, open_results(folder), without=INPUT_TABLES)


def _of_results(keys: Mapping[str, Any], results: Results, without: Sequence[str] = ()) -> _Source:
    def summary() -> pd.DataFrame:
        span = {key: results.record["horizon"][key] for key in ("steps", "step_h")}
        return pd.DataFrame([{"version": results.version} | headline(results.summary) | span])

    tables: dict[str, Callable[[], pd.DataFrame]] = {
        name: partial(results.table, name) for name in results.table_names if name not in without
    }
    tables |= {"summary": summary, "dispatch_long": lambda: _long(results.dispatch)}
    warnings = list(results.warnings)
    if "point" not in keys and (shaped := shaping_flags(results.record["options"])):
        warnings.append(f"{results.label} was solved with {shaped}.")
    if results.record["cut_short"]:
        warnings.append(f"{results.label} was cut short by the time limit or Ctrl-C.")
    return _Source(keys, tables, lambda: results.settings["timezone"], results.label, warnings)


def _long(dispatch: pd.DataFrame) -> pd.DataFrame:
    """A row for each step and column, so that SQL can group by name and quantity."""
    wide = dispatch.set_index("time")
    names, _, quantities = zip(*(column.rpartition(".") for column in wide.columns), strict=True)
    return pd.DataFrame(
        {
            "time": wide.index.repeat(len(names)),
            "name": np.tile(np.array(names, dtype=object), len(wide)),
            "quantity": np.tile(np.array(quantities, dtype=object), len(wide)),
            "value": wide.to_numpy(float).ravel(),
        }
    )


def _of_scenario(keys: Mapping[str, Any], folder: Path) -> _Source:
    """The inputs as they are now, after `extends` and `set`."""
    scenario = cache(partial(load, folder))

    def table(name: str) -> pd.DataFrame:
        system = scenario().system
        if name == "timeseries":
            return pd.DataFrame({"time": system.horizon.times, **system.series})
        if name == "settings":
            return settings_table(plain(asdict(system.settings)), system.settings.currency)
        return input_table(scenario().tables.get(name, pd.DataFrame({"name": []}, dtype=str)))

    tables = {name: partial(table, name) for name in INPUT_TABLES}
    return _Source(keys, tables, lambda: scenario().system.settings.timezone)


def _is_timed(table: pd.DataFrame) -> bool:
    return isinstance(table.dtypes.get("time"), pd.DatetimeTZDtype)


def _set_zone(database: duckdb.DuckDBPyConnection, zone: str, times: list[pd.Series]) -> bool:
    """Whether DuckDB was given a zone in which it shows these times as the island's clock does.

    Its rules of summer time may be older or newer than Python's, and it drops the minutes of a
    fixed offset. Failing that it is left in UTC, to be given the times without their zone.
    """
    moments = pd.DatetimeIndex(pd.concat(times).unique() if times else [], tz="UTC")
    wall = moments.tz_convert(zone).tz_localize(None)
    candidates = [] if zone.startswith(("UTC+", "UTC-")) else [zone]
    if len(moments):
        behind_h = round((moments[0].tz_localize(None) - wall[0]) / pd.Timedelta(hours=1))
        candidates += [f"Etc/GMT{behind_h:+}"] * len(candidates)
    clock = database.from_df(pd.DataFrame({"time": moments, "wall": wall}))
    for candidate in candidates:
        with suppress(duckdb.Error):
            database.execute("SET TimeZone = ?", [candidate])
            if not clock.filter("time::TIMESTAMP <> wall").limit(1).fetchall():
                return True
    database.execute("SET TimeZone = 'UTC'")
    return False


def _stacked(name: str, sources: Sequence[_Source]) -> pd.DataFrame | None:
    tables = []
    for source in (source for source in sources if name in source.tables):
        table = source.tables[name]()
        if _is_timed(table):
            table = table.assign(time=table["time"].dt.tz_convert("UTC"))
        keyed = pd.concat([pd.DataFrame(source.keys, index=table.index), table], axis=1)
        tables.append(keyed.set_axis(distinct_columns(list(keyed.columns)), axis=1))
    filled = [table for table in tables if len(table)] or tables[:1]
    return pd.concat(filled, ignore_index=True).infer_objects() if filled else None


def _explained(error: duckdb.Error, known: Sequence[str], folders: Sequence[Path]) -> str:
    message = str(error).strip()
    if not re.search(r"Table with name .* does not exist", message):
        return message
    message = f"{message.splitlines()[0].rstrip('!')}. The tables are {', '.join(known)}."
    if unsolved := [folder for folder in folders if _is_unsolved(folder)]:
        message += f" For those of results, first run: {as_command('solve', unsolved[0])}"
    return message
