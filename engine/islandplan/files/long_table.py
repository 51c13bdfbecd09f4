"""Long tables, from CSV, Parquet or a workbook, as whole columns; and those columns as numbers."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from islandplan.files import sheets, text_table
from islandplan.files.dialect import UNDECLARED, Dialect
from islandplan.files.text_table import Layout, Record, refusal
from islandplan.files.typed_numbers import find_decimal_mark, parse_number, without_mark
from islandplan.system.errors import Problem
from islandplan.system.horizon import Series

MAX_CELLS = 200_000_000
PROBLEMS_SHOWN = 5  # for each column; the rest are counted
MISSING_WORDS = ("", "nan", "na", "n/a", "#n/a", "#n/d", "#nv", "null", "none", "-", "--", "?")
SHEET = ""  # in place of a delimiter
_MARKED = re.compile(r"[-+−']?[€$£]?[\d\s]*([.,]\d{3}|,\d\d)*[.,]\d+\s*(?:[%€$£]|[kKmM]?Wh?)?")
_BLANK, _WHOLE, _POINT, _COMMA, _DOUBTFUL_POINT, _DOUBTFUL_COMMA, _OTHER = range(7)
_CLASSIFY = rf"""
    SELECT position, coalesce(try_cast(replace(cell, ',', '.') AS DOUBLE), 'nan'::DOUBLE) AS number,
           CASE WHEN list_contains($missing, lower(cell)) THEN {_BLANK}
                WHEN regexp_full_match(cell, '[-+]?[1-9]\d{{0,2}}\.\d{{3}}') THEN {_DOUBTFUL_POINT}
                WHEN regexp_full_match(cell, '[-+]?[1-9]\d{{0,2}},\d{{3}}') THEN {_DOUBTFUL_COMMA}
                WHEN regexp_full_match(cell, '[-+]?\d+,\d+') THEN {_COMMA}
                WHEN regexp_full_match(cell, '[-+]?\d*\.\d+([eE][-+]?\d\d?)?') THEN {_POINT}
                WHEN regexp_full_match(cell, '[-+]?\d+([eE][-+]?\d\d?)?') THEN {_WHOLE}
                ELSE {_OTHER} END::TINYINT AS kind
    FROM cells
"""
# Only tables handed over in memory are visible: no path or header ever becomes SQL.
_SEALED = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


@dataclass(frozen=True)
class Columns:
    label: str
    header: tuple[str, ...]  # "" for a column without a name
    arrays: tuple[pa.Array, ...]  # trimmed text, or typed where the file is
    row_numbers: NDArray[np.int64]
    header_row: int | None
    delimiter: str = ","
    problems: tuple[Problem, ...] = ()
    above: tuple[Record, ...] = ()  # the rows above the header, with a cell for each column
    preamble: str = ""  # their whole text
    repeated_headers: tuple[int, ...] = ()  # the rows that were left out as such
    header_cells: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of a joined header
    with_points: frozenset[int] = frozenset()  # the columns whose decimal mark is declared
    has_typed_numbers: bool = True  # as text with a mark, which a sheet seldom has

    def of_rows(self, rows: NDArray[np.intp]) -> Columns:
        arrays = tuple(array.take(rows) for array in self.arrays)
        return replace(self, arrays=arrays, row_numbers=self.row_numbers[rows])


def read_columns(
    path: Path,
    *,
    label: str,
    encoding: str | None = None,
    known_columns: Collection[str] = (),
    dialect: Dialect = UNDECLARED,
    title: str = "",
) -> Columns:
    """The content decides the format, whatever the file is called."""
    is_declared = dialect.header_rows is not None
    if sheets.is_workbook(path, label):
        cells, problems = sheets.one_table(path, label, dialect, title, known_columns)
        cells = dialect.arranged(cells, by_line=False)
        table = from_rows(cells, label, known_columns, header_is_first=is_declared)
        return replace(table, problems=(*problems, *table.problems))
    signature = text_table.read_bytes(path, label, 200)
    if signature.startswith(b"PAR1"):
        return _from_parquet(path, label)
    if path.suffix.lower() == ".parquet":
        text_table.refuse_git_leavings(signature, label)
        return _from_parquet(path, label)
    text, _, problems = text_table.read_text(path, label, dialect.encoding or encoding)
    layout = text_table.find_layout(text, label, known_columns, dialect.delimiter)
    if not dialect.is_plain:
        lines = text_table.records(text, layout.delimiter, label, **dialect.quoting)
        cells = dialect.arranged(lines, by_line=True)
        layout, rest = _headed(cells, label, known_columns, is_declared, layout.delimiter)
        return _without_blanks(label, layout, *_gather(rest, layout, label, problems), problems)
    body = text_table.below_header(text, layout)
    preamble = "".join(
        itertools.islice(io.StringIO(text[:1_000_000]), max(layout.header_row - 1, 0))
    )
    above = text_table.first_records(preamble, layout.delimiter, label)
    del text
    arrays, rows = _split_evenly(body, layout) or _gather(
        text_table.records(body, layout.delimiter, label, layout.first_data_row),
        layout,
        label,
        problems,
    )
    return replace(_without_blanks(label, layout, arrays, rows, problems, above), preamble=preamble)


def _from_parquet(path: Path, label: str) -> Columns:
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as file:
            parquet = pq.ParquetFile(file, pre_buffer=False)
            cells = parquet.metadata.num_rows * parquet.metadata.num_columns
            if cells > MAX_CELLS:
                message = f"{cells:,} values are more than the limit of {MAX_CELLS:,}."
                raise refusal(label, f"{message} Use a coarser step or fewer series.")
            table = parquet.read(use_threads=False)
    except (pa.ArrowException, OSError, ValueError) as error:
        message = "this is not a whole Parquet file. Write it again, or save the table as CSV."
        raise refusal(label, message) from error
    header = tuple(
        "" if name.startswith("__index_level_") else text_table.tidy(name)
        for name in table.column_names
    )
    arrays = tuple(column.combine_chunks() for column in table.columns)
    for name, array in zip(header, arrays, strict=True):
        if pa.types.is_nested(array.type) or pa.types.is_binary(array.type):
            raise refusal(label, f"column '{name}' holds {array.type}. Give it plain numbers.")
    return Columns(label, header, arrays, np.arange(1, table.num_rows + 1), None)


def from_rows(
    rows: list[Record], label: str, known_columns: Collection[str], header_is_first: bool = False
) -> Columns:
    """The table on a sheet."""
    layout, body = _headed(rows, label, known_columns, header_is_first, SHEET)
    width = max((len(cells) for _, cells in body), default=0)
    layout = replace(layout, header=layout.header + ("",) * (width - len(layout.header)))
    texts = (cell for _, cells in body for cell in cells if type(cell) is str)
    if is_typed := any(map(_MARKED.fullmatch, texts)):
        body = _unbiased(body)
    above = [record for record in rows if record[0] < layout.header_row]
    table = _without_blanks(label, layout, *_gather(body, layout, label, []), [], above)
    preamble = " ".join(cell for _, cells in above for cell in cells)
    return replace(table, preamble=preamble, has_typed_numbers=is_typed)


def _headed(
    rows: list[Record], label: str, known_columns: Collection[str], is_first: bool, delimiter: str
) -> tuple[Layout, list[Record]]:
    if not rows:
        raise refusal(label, "the table is empty. Give it a header row and its data.")
    head = rows[: text_table.RECORDS_SEARCHED]
    place = 0 if is_first else text_table.find_header(head, known_columns)[1]
    header_row, header = (0, []) if place is None else rows[place]
    layout = Layout(delimiter, tuple(map(str, header)), header_row, header_row + 1)
    return layout, rows if place is None else rows[place + 1 :]


def _unbiased(body: list[Record]) -> list[Record]:
    """Beside numbers typed as text, true ones are spelt 5e-1, lest they decide what 1,200 means."""
    return [
        (row, [without_mark(c) if isinstance(c, sheets.TrueNumber) else c for c in cells])
        for row, cells in body
    ]


def _split_evenly(body: str, layout: Layout) -> tuple[list[pa.Array], NDArray[np.int64]] | None:
    """The quick way, for a file in which every line is one row of the same width."""
    from pyarrow import csv

    body = _padded(body.rstrip("\n"), layout) + "\n"
    width = body[: body.find("\n")].count(layout.delimiter) + 1
    names = [str(place) for place in range(width)]
    if width < len(layout.header) or ' "' in body:
        return None
    try:
        table = csv.read_csv(
            io.BytesIO(body.encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=layout.delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    arrays = [pc.utf8_trim_whitespace(column.combine_chunks()) for column in table.columns]
    unnamed = arrays[len(layout.header) :] if layout.header else []
    if table.num_rows != body.count("\n") or any(_filled(array).any() for array in unnamed):
        return None
    return arrays, layout.first_data_row + np.arange(table.num_rows)


def _padded(body: str, layout: Layout) -> str:
    """With the cells that short lines lack, such as a remark below the data."""
    wanted = len(layout.header) - 1
    if '"' in body or body.count(layout.delimiter) >= wanted * (body.count("\n") + 1):
        return body
    lines = body.split("\n")
    return "\n".join(x + layout.delimiter * (wanted - x.count(layout.delimiter)) for x in lines)


def _gather(
    records: Iterable[Record], layout: Layout, label: str, problems: list[Problem]
) -> tuple[list[pa.Array], NDArray[np.int64]]:
    rows, body, overflowing = [], [], []
    for row, cells in records:
        if layout.header and len(cells) > len(layout.header):
            overflowing.append(text_table.overflow(label, row, cells, layout))
        else:
            rows.append(row)
            body.append(cells)
    problems += first_few(overflowing, len(overflowing))
    width = len(layout.header) or max(map(len, body), default=0)
    arrays = [
        pa.array([cells[place] if place < len(cells) else "" for cells in body], pa.string())
        for place in range(width)
    ]
    return arrays, np.array(rows, dtype=np.int64)


def _filled(array: pa.Array) -> NDArray[np.bool_]:
    return pc.not_equal(array, "").to_numpy(zero_copy_only=False)


def _without_blanks(
    label: str,
    layout: Layout,
    arrays: list[pa.Array],
    rows: NDArray[np.int64],
    problems: list[Problem],
    above: Iterable[Record] = (),
) -> Columns:
    header = layout.header + ("",) * (len(arrays) - len(layout.header))
    filled = [_filled(array) for array in arrays]
    wanted = np.logical_or.reduce(filled)
    repeated = np.zeros(len(rows), dtype=bool)
    if any(layout.header):  # tables that were pasted together repeat their header
        same = [pc.equal(a, name) for a, name in zip(arrays, header, strict=True)]
        repeated = np.logical_and.reduce([s.to_numpy(zero_copy_only=False) for s in same])
    wanted &= ~repeated
    kept = [place for place, name in enumerate(header) if name or filled[place].any()]
    return Columns(
        label,
        tuple(header[place] for place in kept),
        tuple(arrays[place].filter(pa.array(wanted, pa.bool_())) for place in kept),
        rows[wanted],
        layout.header_row or None,
        layout.delimiter,
        tuple(problems),
        tuple((row, [cells[p] if p < len(cells) else "" for p in kept]) for row, cells in above),
        repeated_headers=tuple(rows[repeated].tolist()),
    )


def text_of(array: pa.Array) -> pa.Array:
    return array.cast(pa.string()).fill_null("")


def matches(array: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return pc.match_substring_regex(text_of(array), pattern).to_numpy(zero_copy_only=False)


def faults(
    table: Columns,
    place: int,
    wrong: NDArray[np.bool_],
    message: str,
    severity: Literal["error", "warning"] = "error",
) -> list[Problem]:
    """A problem for the first few wrong cells of a column. The message follows the cell's text."""
    cells, name = table.arrays[place], table.header[place] or None
    shown = ((i, text_of(cells[i : i + 1])[0].as_py()[:60]) for i in np.flatnonzero(wrong))
    found = (
        Problem(severity, table.label, int(table.row_numbers[i]), name, f"'{text}' {message}")
        for i, text in shown
    )
    return first_few(found, int(wrong.sum()))


def first_few(problems: Iterable[Problem], total: int) -> list[Problem]:
    """Keep a fault that runs down a whole column from burying all the others."""
    shown = list(itertools.islice(problems, PROBLEMS_SHOWN))
    if (more := total - len(shown)) > 0:
        message = f"{shown[-1].message} {more:,} more rows have the same fault."
        shown[-1] = replace(shown[-1], message=message)
    return shown


def to_numbers(
    columns: Columns, places: Iterable[int], decimal_mark: str | None = None
) -> tuple[dict[int, Series], list[Problem]]:
    """Floats by column. A blank is NaN; so is an unreadable cell, which is also a problem."""
    numbers: dict[int, Series] = {}
    texts: dict[int, pa.Array] = {}
    for place in places:
        array = columns.arrays[place]
        kind = array.type
        if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
            numbers[place] = np.array(array.cast(pa.float64(), safe=False), dtype=float)
        else:
            texts[place] = text_of(array)
    kinds = _cast_plain_cells(texts, numbers) if texts else {}
    examples = {_POINT: "0.5", _COMMA: "0,5", _DOUBTFUL_COMMA: "1,200"}
    telling = {place: kind for place, kind in kinds.items() if place not in columns.with_points}
    shown = [cell for one, cell in examples.items() if any(one in k for k in telling.values())]
    for place, kind in telling.items():
        shown += texts[place].filter(pa.array(kind == _OTHER)).unique()[:20_000].to_pylist()
    of_file = find_decimal_mark(shown, setting=decimal_mark, delimiter=columns.delimiter)
    problems: list[Problem] = []
    for place, kind in kinds.items():
        mark = of_file if place in telling else "point"
        settled = {"point": _DOUBTFUL_POINT, "comma": _DOUBTFUL_COMMA}.get(mark or "")
        odd = np.flatnonzero((kind >= _DOUBTFUL_POINT) & (kind != settled))
        coded = texts[place].take(odd).dictionary_encode()
        values, why = np.full(len(coded.dictionary), np.nan), {}
        for code, cell in enumerate(coded.dictionary.to_pylist()):
            try:
                values[code] = parse_number(cell, mark)
            except ValueError as error:
                why[code] = str(error)
        codes = coded.indices.to_numpy()
        numbers[place][odd] = values[codes]
        bad = np.flatnonzero(np.isin(codes, list(why)))
        name, rows = columns.header[place] or None, columns.row_numbers[odd]
        found = (Problem("error", columns.label, int(rows[i]), name, why[codes[i]]) for i in bad)
        problems += first_few(found, len(bad))
    return dict(sorted(numbers.items())), problems


def _cast_plain_cells(
    texts: Mapping[int, pa.Array], numbers: dict[int, Series]
) -> dict[int, NDArray[np.int8]]:
    """Fill in `numbers` for ordinary cells, and say what kind each cell is."""
    import duckdb

    kinds = {}
    with duckdb.connect(config=dict(_SEALED)) as database:
        for place, text in texts.items():
            database.register("cells", pa.table({"position": np.arange(len(text)), "cell": text}))
            cast = database.execute(_CLASSIFY, {"missing": list(MISSING_WORDS)}).fetchnumpy()
            order = np.argsort(cast["position"], kind="stable")  # SQL promises no order
            kinds[place] = np.asarray(cast["kind"], dtype=np.int8)[order]
            numbers[place] = np.array(cast["number"], dtype=float)[order]
    return kinds
