"""The refusal of a timeseries that is beyond the limits, before any time is spent on reading it."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from pathlib import Path

import pyarrow as pa

from islandplan.files.text_table import DELIMITERS
from islandplan.scenario import limits
from islandplan.system.errors import InvalidInput

_CHUNK_BYTES = 2**22
_PREAMBLE_LINES = 1000  # a title, a header and blank lines are no steps


def require_readable(path: Path) -> None:
    """A file that is damaged passes: its reader says what is wrong with it."""
    with path.open("rb") as file:
        head = file.read(_CHUNK_BYTES)
        if head.startswith(b"PAR1"):
            _check_parquet(path)
        elif not head.startswith(b"PK\x03\x04"):  # a workbook's reader has a limit of its own
            chunks = iter(partial(file.read, _CHUNK_BYTES), b"")
            lines = head.count(b"\n") + sum(chunk.count(b"\n") for chunk in chunks)
            top = head.split(b"\n", 100)[:100] if b"\n" in head else head.split(b"\r", 100)[:100]
            series = max(line.count(mark.encode()) for line in top for mark in DELIMITERS)
            # Decimal commas may count each series twice; the exact count follows the reading.
            if lines > limits.MAX_STEPS + _PREAMBLE_LINES or series > 2 * limits.MAX_SERIES:
                require_within(lines - 1, series)


def require_within(steps: int, series: int) -> None:
    if steps > limits.MAX_STEPS:
        found = f"{steps:,} steps, above the limit of {limits.MAX_STEPS:,}. Use a longer step"
    elif series > limits.MAX_SERIES:
        found = f"{series:,} series, above the limit of {limits.MAX_SERIES:,}. Join alike ones"
    elif steps * series > limits.MAX_SERIES_VALUES:
        most = limits.MAX_SERIES_VALUES
        found = f"{steps * series:,} values, above the limit of {most:,}. Use a longer step"
    else:
        return
    raise InvalidInput(f"The timeseries has {found}, or leave some out.")


def _check_parquet(path: Path) -> None:
    import pyarrow.parquet as pq

    with suppress(pa.ArrowException, OSError, ValueError), path.open("rb") as file:
        about = pq.read_metadata(file)
        require_within(about.num_rows, about.num_columns - 1)
        groups = (about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        _require_unpacked(sum(groups))


def _require_unpacked(size_bytes: int) -> None:
    if size_bytes > limits.MAX_SERIES_BYTES:
        raise InvalidInput(
            f"The file unpacks to {size_bytes / 2**20:,.0f} MB, above the limit of "
            f"{limits.MAX_SERIES_BYTES / 2**20:,.0f} MB. Use a longer step or fewer series."
        )
