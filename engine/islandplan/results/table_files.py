"""The tables of a results package as files: CSV for people and git, Parquet for the steps."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# A spreadsheet runs a cell that starts like this. Leading apostrophes count too, so that the
# apostrophe which disarms a cell can always be told from one that belongs to the name.
_FORMULA = re.compile(r"'*[\s=+\-@]")
_NUMBER = re.compile(r"-\d+(\.\d+)?([eE][+-]?\d+)?")
_DTYPES = {"number": "float64", "integer": "Int64", "boolean": "boolean"}
# The first pattern that is found in a column's name gives its unit.
_UNITS = (
    (r"(cost|price|tariff)_per_kwh$", "money/kWh"),
    (r"(bill|fee)_per_month$", "money/month"),
    (r"kwh_per_month$", "kWh/month"),
    (r"^(net_present_cost|grant_needed|grant_per_connection|sales)$", "money"),
    (r"(cost|revenue)_per_year$", "money/year"),
    (r"kwh_per_year$", "kWh/year"),
    (r"_kwh$", "kWh"),
    (r"_kws$", "kWs"),
    (r"_kw$", "kW"),
    (r"_m3_per_h$", "m3/h"),
    (r"_m3$", "m3"),
    (r"_m2$", "m2"),
    (r"_kg$", "kg"),
    (r"(_h|hours)$", "h"),
    (r"_years$", "years"),
    (r"(share|gap|weight|irr|factor|self_sufficiency|self_consumption)$", "share"),
    (r"(horizon_operating_cost|npv|investment)$", "money"),
    (r"(cost|lower_bound)$", "money/year"),
)


def disarmed(text: str) -> str:
    """The text as a cell that no spreadsheet takes for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _restored(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def unit_of(column: str, currency: str) -> str:
    quantity = "share" if column.startswith("filled.") else column.rpartition(".")[2]
    unit = next((unit for pattern, unit in _UNITS if re.search(pattern, quantity)), "")
    return unit.replace("money", currency)


def rounded(value: float) -> float:
    """To the cent or to six figures, whichever is finer, and without the solver's noise."""
    if not math.isfinite(value) or value == 0:
        return value + 0.0
    return round(value, min(6, max(2, 5 - math.floor(math.log10(abs(value)))))) + 0.0


def rounded_gap(gap: float) -> float:
    """To a hundredth of a per cent, and upwards, since it is a promise."""
    return math.ceil(gap * 1e4 - 1e-2) / 1e4


def as_text(value: Any) -> str:
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, float | np.floating):
        return np.format_float_positional(value, trim="-")
    return value.isoformat() if isinstance(value, pd.Timestamp) else str(value)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table that is safe to open in a spreadsheet."""
    lines = []
    for row in (header, *rows):
        line = io.StringIO()
        # With this terminator a cell that holds either of its characters is quoted.
        csv.writer(line, lineterminator="\r\n").writerow(disarmed(as_text(cell)) for cell in row)
        lines.append(line.getvalue().removesuffix("\r\n"))
    return "\n".join(lines) + "\n"


def _field_type(column: pd.Series) -> str:
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("boolean", "integer"):
        return kind
    if kind in ("floating", "mixed-integer-float", "empty"):
        return "number"
    return "datetime" if kind.startswith("datetime") else "string"


def table_file(
    name: str,
    table: pd.DataFrame,
    currency: str,
    *,
    exact: bool = False,
    about: Mapping[str, Mapping[str, str]] | None = None,
) -> tuple[dict[str, Any], bytes]:
    """A table's resource and its file. `about` adds to, or corrects, the schema's fields."""
    table = table.reset_index(drop=not any(table.index.names))
    by_step = "time" in table.columns
    fields = []
    for column in table.columns:
        label = column if by_step else disarmed(column)
        field = {"name": label, "type": _field_type(table[column])}
        if unit := unit_of(column, currency):
            field["unit"] = unit
        fields.append(field | dict((about or {}).get(column, {})))
    resource = {"name": name, "type": "table", "path": f"{name}.parquet", "format": "parquet"}
    if by_step:
        content = table.to_parquet(index=False, compression="zstd")
    else:
        resource |= {"path": f"{name}.csv", "format": "csv", "encoding": "utf-8"}
        rows = (
            [rounded(cell) if isinstance(cell, float) and not exact else cell for cell in row]
            for row in table.itertuples(index=False)
        )
        content = csv_text(list(table.columns), rows).encode()
    # Readers that guess the dialect are misled by names with quotes or semicolons in them.
    dialect = {} if by_step else {"dialect": {"csv": {"delimiter": ",", "quoteChar": '"'}}}
    return {**resource, **dialect, "schema": {"fields": fields}}, content


def read_table(path: Path, resource: Mapping[str, Any]) -> pd.DataFrame:
    if resource["format"] == "parquet":
        import pyarrow.parquet as pq

        with path.open("rb") as file:
            # A thread of Arrow's that still holds the file as Python ends would abort it.
            table = pq.ParquetFile(file, pre_buffer=False).read(use_threads=False)
        return table.to_pandas(use_threads=False)
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = (row for row in csv.reader(file) if row)
    fields = resource["schema"]["fields"]
    if header != [field["name"] for field in fields]:
        raise ValueError("its header is not the one that was written")
    return pd.DataFrame(
        {
            _restored(field["name"]): _typed([row[k] for row in rows], field["type"])
            for k, field in enumerate(fields)
        }
    )


def _typed(cells: list[str], kind: str) -> pd.Series:
    if kind == "datetime":
        return pd.Series(pd.to_datetime([cell or None for cell in cells], utc=True))
    parsers: dict[str, Any] = {
        "string": _restored,
        "number": lambda cell: float(_restored(cell)),
        "integer": int,
        "boolean": lambda cell: cell.lower() == "true",
    }
    values = pd.Series([parsers[kind](cell) if cell else None for cell in cells], dtype=object)
    if kind == "string":
        return values.infer_objects()
    if kind == "integer" and all(cells):
        return values.astype("int64")
    return values.astype(_DTYPES[kind])
