"""Which clock a log's stamps were read from."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from islandplan.authoring.importing.logs.cells import sample_of
from islandplan.authoring.importing.logs.clock import Clock, utc_seconds
from islandplan.authoring.importing.request import Reading, Request, counted
from islandplan.files.long_table import Columns, matches
from islandplan.files.text_table import refusal
from islandplan.files.typed_dates import Stamps, find_zone, zone_in
from islandplan.scenario.cells.origins import listed
from islandplan.system.errors import WrongUsage
from islandplan.system.horizon import Series

# These do not say whether the clock follows summer time, and some stand for several zones.
_LETTERS = "[CEW]ES?T|MES?Z|BST|[ECMPAHN][SDP]T|AK[SD]T|A[ECW][SD]T|NZ[SD]T|[IJKS]ST|WITA?|WIB|ChST"
_IN_HEADER = re.compile(rf"(?<![A-Za-z])({_LETTERS})\b")
_AFTER_STAMP = rf"^(?P<stamp>.*\d.*?)\s+\(?(?P<letters>{_LETTERS}|GMT|UTC)\)?$"
_ASK = (
    "Give --timezone: a place such as Europe/Paris if the clock follows summer time, or else an "
    "offset such as UTC+1."
)


def without_letters(table: Columns) -> tuple[Columns, pa.Array | None]:
    """Also each row's letters, such as PDT, from after its stamp or from a column of their own."""
    arrays, letters = list(table.arrays), None
    for place, array in enumerate(arrays):
        sample = sample_of(array)
        if not matches(sample, rf"(^|[\s(])({_LETTERS})\)?$").any():
            continue
        if matches(sample, _AFTER_STAMP).mean() > 0.9:
            split = pc.extract_regex(array, _AFTER_STAMP)
            arrays[place] = pc.coalesce(pc.struct_field(split, "stamp"), array)
            letters = letters or pc.struct_field(split, "letters").fill_null("")
        elif re.search("(?i)zone|tz", table.header[place]):
            letters = letters or array
    return replace(table, arrays=tuple(arrays)), letters


def settle(
    table: Columns,
    clock: Clock,
    letters: pa.Array | None,
    request: Request,
    package_zone: str | None,
    reading: Reading,
) -> str:
    """The zone of those stamps that state no offset."""
    asked = request.timezone or package_zone
    is_unix = clock.shown.is_unix
    if request.unix_time and not is_unix:
        raise WrongUsage(f"{table.label} counts no seconds since 1970. Leave out --unix-time.")
    if request.unix_time == "local":
        if not asked:
            raise WrongUsage("--unix-time local needs the logger's clock. Give --timezone.")
        clock.shown = Stamps(clock.shown.wall, np.full(len(clock.shown.wall), np.nan))
        clock.zone = None
    reading.typical, reading.zone = clock.typical, clock.zone
    is_local = bool(np.isnan(clock.shown.offset_s).any())
    zone = (clock.zone if is_local else None) or asked or "UTC"
    if is_local:
        whose = f"are in {zone}" + ", as the header says" * (clock.zone is not None)
    else:
        whose = "are counted from 1970 in UTC" if is_unix else "state their offset from UTC"
    ends = "end" if clock.stamp == "end" else "start"
    reading.notes.append(f"Times {whose}, and {ends} their step.")
    if is_unix and not request.unix_time and asked not in (None, "UTC"):
        reading.warnings.append(
            f"Unix times are in UTC, so {'--timezone' if request.timezone else 'the zone'} "
            f"{asked} did not move them. If the logger counts on the local clock, give "
            "--unix-time local."
        )
    elif request.timezone not in (None, clock.zone) and (clock.zone or not is_local):
        reading.notes.append("The file states its own clock, so --timezone did not move its times.")
    if is_local and letters is not None:
        _obey_letters(table, clock, letters, zone, bool(request.timezone or clock.zone), reading)
    elif is_local and not clock.zone and not request.timezone:
        reading.zone_assumed = not package_zone
        _refuse_other_zone(table, clock, zone)
    return zone


def _winter_and_summer(zone: str, year: int = 2030) -> list[datetime]:
    return [datetime(year, month, 1, tzinfo=find_zone(zone)) for month in (1, 7)]


def _obey_letters(
    table: Columns, clock: Clock, letters: pa.Array, zone: str, is_told: bool, reading: Reading
) -> None:
    """The zone says what they mean, and they say whether a stamp is in its summer time."""
    times = _winter_and_summer(zone, int(str(clock.shown.wall[0])[:4]))
    offsets_s = {"UTC": 0.0, "GMT": 0.0, "": np.nan}
    offsets_s |= {str(t.tzname()): (t.utcoffset() or t - t).total_seconds() for t in times}
    coded = letters.dictionary_encode()
    names = coded.dictionary.to_pylist()
    if strange := [name for name in names if name not in offsets_s]:
        found = f"its stamps say {listed(strange)}"
        if not is_told or (len(strange) > 1 and times[0].utcoffset() == times[1].utcoffset()):
            raise refusal(table.label, f"{found}, but would be taken in {zone}. {_ASK}")
        reading.warnings.append(f"{found}, and were taken in {zone}. Check that this is the same.")
    stated_s = np.array([offsets_s.get(name, np.nan) for name in names])[coded.indices.to_numpy()]
    clock.shown = Stamps(clock.shown.wall, stated_s)


def _refuse_other_zone(table: Columns, clock: Clock, zone: str) -> None:
    """A zone that the file hints at, too loosely to be obeyed, must not be passed over."""
    times = _winter_and_summer(zone)
    headers = " ".join(table.header[place] for place in clock.places)
    letters, titled = _IN_HEADER.search(headers), zone_in(table.preamble)
    if letters and letters[0] not in [time.tzname() for time in times]:
        hint = f"the header says {letters[0]}"
    elif titled and any(
        time.utcoffset() != find_zone(titled).utcoffset(time.replace(tzinfo=None)) for time in times
    ):
        hint = f"the lines above the header mention {titled}"
    else:
        return
    raise refusal(table.label, f"{hint}, but the times would be taken in {zone}. {_ASK}")


def moments_s(clock: Clock, zone: str, warnings: list[str]) -> Series:
    """NaN, with a warning, for the rows whose time does not exist."""
    stamps_s = utc_seconds(clock, find_zone(zone), clock.stamp == "end")
    if skipped := int(np.isnan(stamps_s).sum()):
        first = str(clock.shown.wall[np.isnan(stamps_s)][0].astype("datetime64[m]"))
        warnings.append(
            f"{counted(skipped, 'row')} from {first.replace('T', ' ')} fell in an hour that the "
            f"clocks of {zone} skipped, and had to be left out. If the log stays on winter time "
            "all year, give that offset, as in --timezone UTC+1."
        )
    return stamps_s
