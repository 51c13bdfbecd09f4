"""What the cells of a log's column look like, and which column a flag means."""

from __future__ import annotations

import itertools
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.files.long_table import Columns, text_of
from islandplan.files.text_table import header_key, refusal
from islandplan.scenario.cells.origins import choices, listed

NUMBER = r"[-+−']?[\d.,][\d.,\s\x{a0}\x{202f}'’]*(?:[eE][-+]?\d+)?"


def sample_of(array: pa.Array) -> pa.Array:
    """A few hundred cells from all over the column. The odd stride meets every hour of the day."""
    return text_of(array.take(np.arange(0, len(array), len(array) // 3000 * 6 + 1)))


def filled_down(array: pa.Array) -> pa.Array:
    """A date or a name that is written once, and holds for the blank cells below it."""
    blank = pc.equal(array, "") if pa.types.is_string(array.type) else array.is_null()
    if not len(array) or 2 * (pc.sum(blank).as_py() or 0) < len(array) - 1:
        return array
    return pc.fill_null_forward(pc.if_else(blank, None, array))


def distinct_cells(array: pa.Array) -> tuple[pa.Array, NDArray[np.intp]]:
    """The texts that occur, and which of them each row has."""
    coded = text_of(filled_down(array)).dictionary_encode()
    return coded.dictionary, coded.indices.to_numpy().astype(np.intp)


def place_of(table: Columns, wanted: str) -> int:
    """A column by its header, with or without the unit; by cells of it; or by its number from 1."""
    key, keys = header_key(wanted), [header_key(header) for header in table.header]
    spellings = (
        [{one} for one in keys],
        [{re.sub(r"_?[(\[][^(\[]*$", "", one)} for one in keys],
        [{re.sub(r"_?[(\[].*", "", one)} for one in keys],
        [{re.sub(r"_[kmg]?wh?$", "", one)} for one in keys],
        [_names_in(table.header_cells.get(header, ())) for header in table.header],
    )
    found = [[p for p, names in enumerate(each) if key in names] for each in spellings]
    for places in found[: 1 if wanted.isdecimal() else None]:
        if len(places) == 1:
            return places[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(keys):
        return int(wanted) - 1
    if places := next((places for places in found if places), []):
        numbers = listed(str(place + 1) for place in places)
        message = f"several columns are called '{wanted}'. Give its number: {numbers}."
        raise refusal(table.label, message)
    hint = choices(wanted, filter(None, table.header), " Give its number, from 1.")
    raise refusal(table.label, f"there is no column '{wanted}'.{hint}", table.header_row)


def _names_in(cells: tuple[str, ...]) -> set[str]:
    groups = (group for size in (1, 2, 3) for group in itertools.combinations(cells, size))
    return {header_key(" ".join(group)) for group in groups}


def called(table: Columns, place: int) -> str:
    return f"'{table.header[place]}'" if table.header[place] else f"column {place + 1}"


def as_flag(table: Columns, place: int) -> str:
    """The column as it can be typed in any shell."""
    header = table.header[place]
    is_plain = re.fullmatch(r"[^\W\d]\w*", header) and table.header.count(header) == 1
    return header if is_plain else str(place + 1)
