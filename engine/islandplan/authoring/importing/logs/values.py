"""The numbers in a log's columns, with the units beside them and the codes that stand for gaps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.authoring.importing import units
from islandplan.authoring.importing.logs.cells import NUMBER, called, distinct_cells, sample_of
from islandplan.authoring.importing.request import Request, counted
from islandplan.authoring.importing.units import Unit
from islandplan.files.long_table import MISSING_WORDS, Columns, matches, text_of, to_numbers
from islandplan.files.text_table import refusal
from islandplan.scenario.cells.origins import listed
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series

_NO_VALUE = (-99.0, -99.9, -999.0, -999.9, -999.99, -9900.0, -9999.0, -9999.9, -99999.0, -32768.0)
_FULL_SCALE = (9999.0, 9999.9, 32767.0, 65535.0, 99999.0, 999999.0)
_HAS_VALUE = r"^[-+−.,]?\d"
_WITH_UNIT = rf"^(?P<number>{NUMBER})\s*(?P<unit>[\pL°%].*)?$"


def is_data(table: Columns, place: int) -> bool:
    """Numbers, other than a count of the rows."""
    sample = sample_of(table.arrays[place])
    split = pc.extract_regex(sample, _WITH_UNIT).drop_null().field("unit").to_pylist()
    is_unit = {text: not text or units.parse_unit(text) is not None for text in set(split)}
    if sum(is_unit[text] for text in split) <= 0.5 * matches(sample, r"\d").sum():
        return False
    head = text_of(table.arrays[place][:20]).to_pylist()
    counts = any(head == [str(n + first) for n in range(len(head))] for first in (0, 1))
    return not counts or len(table.header) == 1


def incomplete_rows(table: Columns, time_places: list[int]) -> NDArray[np.bool_]:
    """Those with a gap in any column of numbers, taken or not. No gap is filled from them."""
    incomplete = np.zeros(len(table.row_numbers), dtype=bool)
    for place, array in enumerate(table.arrays):
        if place not in time_places and matches(sample_of(array), _HAS_VALUE).mean() > 0.5:
            incomplete |= ~matches(array, _HAS_VALUE) | matches(array, r"^-99+([.,][09]+)?$")
    return incomplete


def read_values(
    table: Columns, places: list[int], request: Request, notes: list[str]
) -> tuple[Columns, dict[int, Series]]:
    """Also the table with each unit in its header. A word in place of a number is a gap."""
    header, arrays, factors = list(table.header), list(table.arrays), {}
    for index, place in enumerate(places):
        if pa.types.is_string(arrays[place].type):
            words = ~matches(arrays[place], r"\p{Nd}") | matches(arrays[place], "^#")
            found = arrays[place].filter(pa.array(words)).drop_null().unique().to_pylist()
            if odd := [f"'{word[:20]}'" for word in found if word.casefold() not in MISSING_WORDS]:
                notes.append(f"Taken as gaps: {listed(odd, 4)}.")
            arrays[place] = pc.if_else(pa.array(words), "", arrays[place])
        flag = request.units[index % len(request.units)] if request.units else None
        stated = units.parse_unit(flag) if flag else units.unit_in_header(header[place])
        arrays[place], written = _split_units(
            table, place, arrays[place], stated, len(places) == 1 or len(request.names) == 1
        )
        if written is not None:
            unit, factors[place] = _one_unit(table, place, written, stated)
            header[place] += "" if stated else f" [{unit.written}]"
    table = replace(table, header=tuple(name.strip() for name in header), arrays=tuple(arrays))
    numbers, problems = to_numbers(table, places, request.decimal_mark)
    if problems:
        raise InvalidInput(problems)
    return table, {
        place: _without_codes(numbers[place], called(table, place), request, notes)
        * factors.get(place, 1.0)
        for place in places
    }


def _split_units(
    table: Columns, place: int, cells: pa.Array, stated: Unit | None, is_one_series: bool
) -> tuple[pa.Array, pa.Array | None]:
    """The numbers, and the unit of each where its cell or a column of units gives one."""
    # A cell such as 25% is a number as it stands, unless the header would divide it again.
    sign = "%" if stated and stated.factor == 0.01 else ""
    if matches(sample_of(cells), rf"^{NUMBER}\s*([^\PLeE]|[°{sign}])").any():
        split = pc.extract_regex(cells, _WITH_UNIT)
        numbers = pc.utf8_trim_whitespace(pc.struct_field(split, "number"))
        return pc.coalesce(numbers, cells), pc.struct_field(split, "unit").fill_null("")
    found = {p: target for p in range(len(table.header)) if (target := _units_in(table, p))}
    # Each column of units stands after its values, or else each stands before them.
    is_after = all(p and p - 1 not in found and is_data(table, p - 1) for p in found)
    beside = place + (1 if is_after else -1)
    for other in (
        [beside] if beside in found else found if is_one_series and len(found) == 1 else ()
    ):
        if stated is None or stated.target in found[other]:
            written = text_of(table.arrays[other])
            is_blank = pc.or_(pc.equal(text_of(cells), ""), _is_missing(written))
            return cells, pc.if_else(is_blank, "", written)
    return cells, None


def _is_missing(cells: pa.Array) -> pa.Array:
    return pc.is_in(pc.utf8_lower(cells), pa.array(MISSING_WORDS))


def _units_in(table: Columns, place: int) -> set[str]:
    """The package's units that a column of units leads to. Empty for any other column."""
    if matches(sample_of(table.arrays[place]), r"^-?\d").any():
        return set()
    texts = text_of(table.arrays[place]).unique()
    texts = texts.filter(pc.invert(_is_missing(texts)))[:50].to_pylist()
    is_named = "unit" in table.header[place].casefold()
    found = [units.parse_unit(text) if text[1:] or is_named else None for text in texts]
    return {unit.target for unit in found if unit} - {""} if is_named or all(found) else set()


def _one_unit(
    table: Columns, place: int, written: pa.Array, stated: Unit | None
) -> tuple[Unit, Series]:
    """The column's unit, and the factor that takes each row to it."""
    cells, which = distinct_cells(written)
    own = {text: units.parse_unit(text) for text in cells.to_pylist()}
    known = [unit for unit in own.values() if unit]
    unit = stated or next(iter(known), units.PLAIN)
    is_mixed = len({one.factor for one in known}) > 1
    factors = []
    for code, (text, one) in enumerate(own.items()):
        rows = np.flatnonzero(which == code)
        if not text and not (is_mixed and matches(table.arrays[place].take(rows), "[1-9]").any()):
            one = unit
        kind = one and (one.target, one.per_step, one.offset)
        fits = kind == (unit.target, unit.per_step, unit.offset)
        if one is None or not fits or (stated and all(k.factor != unit.factor for k in known)):
            raise refusal(
                table.label,
                f"{called(table, place)} is in {text or 'no unit'} here, which does not fit "
                f"{unit.written or 'any known unit'}. Correct the cell, the header or --unit.",
                int(table.row_numbers[rows[0]]),
            )
        factors.append(one.factor / unit.factor)
    return unit, np.array(factors)[which]


def _without_codes(values: Series, column: str, request: Request, notes: list[str]) -> Series:
    """Loggers write numbers such as -999 where they have no value."""
    given = [code for code in request.missing if code]  # a 0 may be an idle engine: see sums.py
    coded = np.isin(values, given) | np.isinf(values)
    suspect = np.isin(values, _NO_VALUE + _FULL_SCALE)
    others = values[~suspect & np.isfinite(values)]
    if len(others):
        coded |= suspect & (
            (values < min(0, 2 * others.min())) | (values > max(0, 2 * others.max()))
        )
    if coded.any():
        codes = listed(f"{code:g}" for code in np.unique(values[coded]))
        notes.append(
            f"{counted(int(coded.sum()), 'value')} of {codes} in {column} taken as missing."
        )
    return np.where(coded, np.nan, values)
