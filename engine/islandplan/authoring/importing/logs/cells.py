"""What the cells of a log's column look like, and which column a flag means."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.files.long_table import Columns, text_of
from islandplan.files.text_table import header_key, refusal
from islandplan.scenario.cells.origins import choices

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
    """A column by its header, with or without the unit, or by its number from 1."""
    keys = [header_key(header) for header in table.header]
    stems = [re.sub(r"_?[(\[].*", "", key) for key in keys]
    for names in (keys, stems):
        if names.count(header_key(wanted)) == 1:
            return names.index(header_key(wanted))
    if wanted.isdecimal() and 1 <= int(wanted) <= len(keys):
        return int(wanted) - 1
    if header_key(wanted) in keys:
        raise refusal(table.label, f"several columns are called '{wanted}'. Give its number.")
    hint = choices(wanted, filter(None, table.header), " Give its number, from 1.")
    raise refusal(table.label, f"there is no column '{wanted}'.{hint}", table.header_row)


def called(table: Columns, place: int) -> str:
    return f"'{table.header[place]}'" if table.header[place] else f"column {place + 1}"


def as_flag(table: Columns, place: int) -> str:
    """The column as it can be typed in any shell."""
    header = table.header[place]
    is_plain = re.fullmatch(r"[^\W\d]\w*", header) and table.header.count(header) == 1
    return header if is_plain else str(place + 1)
