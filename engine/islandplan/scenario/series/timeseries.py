"""The series of a package and its parents, from files and recipes, on one set of equal steps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from islandplan.files.long_table import PROBLEMS_SHOWN, first_few
from islandplan.files.series_table import SeriesFile, read_series
from islandplan.scenario.cells.headers import series_name
from islandplan.scenario.cells.origins import Findings, Origin, choices, listed, quoted
from islandplan.scenario.descriptor.datapackage import TIMESERIES, Resource
from islandplan.scenario.descriptor.nested_settings import Entry
from islandplan.scenario.series import equal_steps, provenance, recipes, size_limit
from islandplan.scenario.tables.merged import RANKS_PER_PACKAGE, Merged
from islandplan.scenario.tables.overrides import Override
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.system.recipe import Frame


@dataclass(frozen=True)
class Column:
    values: Series  # in kW where the header says MW
    origin: Origin
    level: int  # the place of its package in the line
    row_numbers: NDArray[np.int64] | None = None
    synthetic: bool = False
    unreadable: frozenset[int | None] = frozenset()  # rows that the reader has reported
    imported: Mapping[str, Any] | None = None  # what `import` recorded of it

    def at(self, step: int) -> Origin:
        if self.row_numbers is None:
            return self.origin
        return replace(self.origin, row=int(self.row_numbers[step]))


@dataclass
class Timeseries:
    times: pd.DatetimeIndex | None = None  # None unless the steps are sound
    columns: dict[str, Column] = field(default_factory=dict)
    whole: bool = True  # every series that the package means to have is here
    seed: int = Frame.seed  # of all that is drawn

    @property
    def values(self) -> dict[str, Series]:
        return {name: column.values for name, column in self.columns.items()}


def read_timeseries(merged: Merged) -> Timeseries:
    findings, series = merged.findings, Timeseries(whole=TIMESERIES not in merged.incomplete)
    files = {
        k: d.resources[TIMESERIES] for k, d in enumerate(merged.line) if TIMESERIES in d.resources
    }
    steps_sound = True
    for level, resource in files.items():
        try:
            file = _read(merged, level, resource)
        except InvalidInput as refusal:
            findings.adopt(refusal.problems, Origin(resource.label))
            series.whole = False
            continue
        findings.adopt(file.problems, Origin(resource.label))
        columns = _columns(file, resource, level, findings)
        own_sound = equal_steps.check(file, resource.label, findings)
        if own_sound and steps_sound and series.times is not None:
            steps_sound = _can_merge(series, file, columns, resource, findings)
        steps_sound = steps_sound and own_sound
        series.times = file.times
        series.columns.update(columns)
    if not (steps_sound and series.whole):
        series.times = None
    for column in series.columns.values():
        _check_filled(column, findings)
    _add_recipe(merged, series, has_file=bool(files) or not series.whole)
    for override in merged.series_overrides:
        with findings.catching(override.origin):
            _scale(series, override)
    return series


def _read(merged: Merged, level: int, resource: Resource) -> SeriesFile:
    size_limit.require_readable(resource.path)
    spelling = merged.spellings[level]
    file = read_series(
        resource.path,
        timezone=merged.settings["timezone"],
        decimal_mark=spelling.decimal_mark,
        date_order=spelling.date_order,
        encoding=spelling.encoding,
        label=resource.label,
        declared=resource.declared,
    )
    size_limit.require_within(len(file.times), len(file.columns))
    return file


def _columns(
    file: SeriesFile, resource: Resource, level: int, findings: Findings
) -> dict[str, Column]:
    synthetic = provenance.synthetic_columns(resource.entry)
    imported = provenance.imported_columns(resource.entry)
    columns: dict[str, Column] = {}
    for header, values in file.columns.items():
        name, exponent = series_name(header)
        origin = Origin(resource.label, file.header_row, header, level * RANKS_PER_PACKAGE)
        if name in columns:
            other = quoted(columns[name].origin.column)
            findings.error(origin, f"{quoted(header)} and {other} are the same series. Keep one.")
            continue
        unreadable = frozenset(p.row for p in file.problems if p.column == header)
        values = in_units_of_kw(values, exponent)
        columns[name] = Column(
            values,
            origin,
            level,
            file.row_numbers,
            name in synthetic,
            unreadable,
            imported.get(name),
        )
    return columns


def in_units_of_kw(values: Series, exponent: int) -> Series:
    with np.errstate(over="ignore"):
        return values * 10.0**exponent if exponent >= 0 else values / 10.0**-exponent


def _can_merge(
    series: Timeseries,
    file: SeriesFile,
    columns: dict[str, Column],
    resource: Resource,
    findings: Findings,
) -> bool:
    assert series.times is not None
    kept = [name for name in series.columns if name not in columns]
    if not kept or equal_steps.are_same(series.times, file.times):
        return True
    findings.error(
        Origin(resource.label, None, "time"),
        f"This file has {equal_steps.described(file.times)}, and the parent "
        f"{equal_steps.described(series.times)}. Use the parent's stamps, or replace every one "
        f"of its series: {listed(kept)} would be left.",
    )
    return False


def _check_filled(column: Column, findings: Findings) -> None:
    missing = ~np.isfinite(column.values)
    if not missing.any() or len(column.unreadable) >= PROBLEMS_SHOWN:
        return
    assert column.row_numbers is not None
    missing &= ~np.isin(column.row_numbers, [row for row in column.unreadable if row])
    starts = np.flatnonzero(missing & ~np.append(False, missing[:-1]))
    ends = np.flatnonzero(missing & ~np.append(missing[1:], False))
    problems = []
    for first, last in zip(starts[:PROBLEMS_SHOWN].tolist(), ends.tolist(), strict=False):
        value, origin = column.values[first], column.at(first)
        found = "is missing (blank or NaN)" if np.isnan(value) else f"is {value}"
        run = f", here and down to row {column.at(last).row}" if last > first else ""
        remedy = "Give every step a number, or let `islandplan import` fill the gaps."
        problems.append(origin.error(f"The value {found}{run}. {remedy}"))
    findings.add(*first_few(problems, len(starts)))


def _add_recipe(merged: Merged, series: Timeseries, *, has_file: bool) -> None:
    findings = merged.findings
    recipe = recipes.merged(merged.line, findings)
    if recipe is None and not has_file and merged.tables["appliances"]:
        recipe = recipes.Recipe(Entry(merged.line[-1].origin(recipes.KEY)))  # for its steps
    if recipe is None and not has_file:
        findings.error(
            merged.line[-1].origin("resources", after="resources"),
            'There is no timeseries. List one as {"name": "timeseries", "path": "timeseries.csv"}, '
            "or add one with `islandplan import` or `islandplan synth`.",
        )
        series.whole = False
    if recipe is None:
        return
    if has_file and series.times is None:
        series.whole = False
        return
    written = {name: column.level for name, column in series.columns.items()}
    origins = recipes.in_force(recipe, written, findings, has_stamps=series.times is not None)
    measured = {name: c.values for name, c in series.columns.items() if name not in origins}
    series.times, made = recipes.make(
        recipe, series.times, merged.settings["timezone"], findings, measured
    )
    series.seed = (recipe.frame.read(Frame, "a recipe", findings) or Frame()).seed
    series.whole = series.times is not None and origins.keys() <= made.keys()
    for name, values in made.items():
        if origin := origins.get(name):
            ranked = replace(origin, rank=origin.rank * RANKS_PER_PACKAGE)
            series.columns[name] = Column(values, ranked, origin.rank, synthetic=True)


def _scale(series: Timeseries, override: Override) -> None:
    written = override.key.partition(".")[2]
    pattern = series_name(written)[0]
    if not override.scales:
        raise InvalidInput("A series can only be scaled here. Write timeseries.load_kw*=1.1.")
    factor = override.factor()
    names = [n for n in series.columns if n == pattern or fnmatchcase(n, pattern)]
    if not names and series.whole:
        raise InvalidInput(
            f"No series matches {quoted(written)}.{choices(pattern, series.columns)}"
        )
    for name in names:
        column = series.columns[name]
        if column.origin.rank < override.origin.rank:  # a younger package's series is as written
            with np.errstate(over="ignore", invalid="ignore"):
                values = column.values * factor
            series.columns[name] = replace(
                column, values=values, origin=override.origin, row_numbers=None
            )
