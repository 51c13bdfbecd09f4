"""Long tables, in which a column names the meter that each row is from."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.authoring.importing import units
from islandplan.authoring.importing.logs.cells import (
    NUMBER,
    as_flag,
    called,
    distinct_cells,
    place_of,
)
from islandplan.authoring.importing.logs.clock import Clock
from islandplan.authoring.importing.request import Request
from islandplan.files.long_table import Columns, matches, text_of
from islandplan.files.text_table import refusal
from islandplan.scenario.cells.origins import choices, listed
from islandplan.system.errors import WrongUsage
from islandplan.system.horizon import Series

Rows = dict[str, NDArray[np.intp]]
_MOST_METERS = 1000
_REPEATED = 0.05  # of the rows; fewer are a clock change or a correction
_METER = re.compile(r"(?i)meter|feeder|compteur|medidor|contador|contatore|zähler|substation")
_TOTAL = re.compile(r"(?i)(?<![a-z])(total|sum|summe|gesamt|jumlah)")


def meter_place(table: Columns, clock: Clock, request: Request) -> int | None:
    if request.meter_column:
        is_none = request.meter_column.casefold() == "none"
        place = None if is_none else place_of(table, request.meter_column)
    else:
        place = _found(table, clock, request)
    if place is None and request.meters:
        raise WrongUsage(
            f"--meter needs a column that names the meters, and none was found in {table.label}. "
            "Name it with --meter-column, or leave out --meter."
        )
    return place


def _found(table: Columns, clock: Clock, request: Request) -> int | None:
    times_s = clock.shown_s
    distinct_s, moment = np.unique(times_s, return_inverse=True)
    repeats = len(distinct_s) < (1 - _REPEATED) * len(times_s)
    found = []
    for place, header in enumerate(table.header):
        if place in clock.places or units.unit_in_header(header):
            continue
        names, meter = distinct_cells(table.arrays[place])
        if len(names) > min(_MOST_METERS, len(meter) / 2):
            continue
        if set(map(str.casefold, request.meters)) & set(pc.utf8_lower(names).to_pylist()):
            return place
        is_text = not matches(names, rf"^(?:{NUMBER})?$").all()
        is_named = bool(_METER.search(header))
        if len(names) < 2 or (is_text and matches(names, rf"^{NUMBER}\s*[kM]?Wh?$").any()):
            continue
        if request.meters and not repeats and is_text and not matches(names, r"^\d").any():
            apart = True  # registers that take turns
        elif repeats:
            apart = len(np.unique(moment * len(names) + meter)) > 0.98 * len(meter)
        else:  # meters that are read a few minutes after each other
            in_turn = (np.diff(meter[np.argsort(times_s, kind="stable")]) != 0).mean() > 0.4
            is_uneven = (np.diff(distinct_s, 2) != 0).mean() > 0.4
            is_label = is_text and not matches(names, rf"^{NUMBER}$").any()
            apart = (
                in_turn and (is_named or is_uneven) and (is_label or is_named and len(names) < 9)
            )
        if apart and (is_text or matches(names, r"^\d+$").all()):
            found.append((not is_named, not is_text, place))
    if not found:
        return None
    is_nameless, is_number, place = min(found)
    if is_nameless and is_number and not request.meters:
        flag = as_flag(table, place)
        raise refusal(
            table.label,
            f"its times repeat, and {called(table, place)} tells those rows apart. If it numbers "
            f"meters, give --meter-column {flag}. If it counts hours, give --time-column "
            f"hour={flag}; for parts of an hour, minute={flag} or period={flag}.",
        )
    return place


def chosen_rows(table: Columns, place: int, values_place: int, wanted: tuple[str, ...]) -> Rows:
    """The rows of each meter that --meter asks for."""
    cells, meter = distinct_cells(table.arrays[place])
    if len(cells) > _MOST_METERS:
        raise WrongUsage(f"--meter-column: {called(table, place)} has {len(cells):,} names.")
    rows = {name: np.flatnonzero(meter == code) for code, name in enumerate(cells.to_pylist())}
    if "" in rows:
        message = f"{called(table, place)} names no meter here. Name it, or remove the row."
        raise refusal(table.label, message, int(table.row_numbers[rows[""][0]]))
    by_key = {name.casefold(): name for name in rows}
    keys = [name.casefold() for name in wanted]
    if keys == ["each"] and "each" not in by_key:
        return rows
    if keys and not (keys == ["all"] and "all" not in by_key):
        for name in wanted:
            if name.casefold() not in by_key:
                raise refusal(table.label, f"it has no meter '{name}'.{choices(name, rows)}")
        return {by_key[key]: rows[by_key[key]] for key in keys}
    total = _total_among(rows, _roughly(table, values_place))
    if len(rows) == 1 or (keys and total is None):
        return rows
    adding = (
        f"'{total}' seems to be the sum of the others, so --meter all would count them twice."
        if total
        else "If they are parts of one whole, --meter all adds them up."
    )
    raise refusal(
        table.label,
        f"{called(table, place)} names {len(rows)} meters: {listed(rows)}. {adding} --meter NAME "
        "takes one, or the sum of several if repeated. --meter each makes a series of each.",
    )


def count_both_ways(names: Iterable[str]) -> bool:
    words = {word for name in names for word in re.findall("[a-z]+", name.casefold())}
    return bool(words & {"in", "import", "delivered"} and words & {"out", "export", "received"})


def _roughly(table: Columns, place: int) -> Series:
    cells = pc.replace_substring(text_of(table.arrays[place]), ",", ".")
    return pd.to_numeric(cells.to_pandas(), errors="coerce").fillna(0).to_numpy(float)


def _total_among(rows: Rows, values: Series) -> str | None:
    sums = {name: values[own].sum() for name, own in rows.items()}
    for name, own in rows.items():
        others = [rows[other] for other in rows if other != name]
        if _TOTAL.search(name) and not any(_TOTAL.search(o) for o in rows if o != name):
            return name
        if len(others) > 1 and sums[name] and np.isclose(2 * sums[name], sum(sums.values()), 0.01):
            alike = all(len(other) == len(own) for other in others)
            if alike and np.allclose(values[own], sum(values[other] for other in others), 0.01):
                return name
    return None
