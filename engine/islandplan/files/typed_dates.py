"""Dates and times in their many spellings, and the clock that they were read from."""

from __future__ import annotations

import contextlib
import re
import unicodedata
import zoneinfo
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Moments = NDArray[np.datetime64]
_SPLIT = (
    r"(?i)^(?P<day>.*?)(?:(?:T|[ _,]+(?:at |- )?|:)"
    r"(?P<clock>\d{1,2}(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.? ?m\.?)?|\s*[ap]\.? ?m\.?))"
    r"\s*(?P<offset>Z|(?:UTC|GMT)?(?:[+-]\d\d?(?::?\d\d)?)?))?$"
)
_RESPELLINGS = (
    (r"^(\d{4})(\d\d)(\d\d)[T: ]?(\d\d)(\d\d)(\d\d)(Z|[+-].*)?$", r"\1-\2-\3 \4:\5:\6\7"),
    (r"^(\d{4})(\d\d)(\d\d)[T: ]?(\d\d)(\d\d)(Z|[+-].*)?$", r"\1-\2-\3 \4:\5\6"),
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)([0-2]\d)$", r"\1-\2-\3 \4:00"),
    (r"^(\S+[-./]\S+[-./]\S+ \d\d?)\.(\d\d)(\.00)?$", r"\1:\2"),
    (r"^(\S+[-./]\S+[-./]\S+[ T]\d\d?)$", r"\1:00"),
    (r"(?i) (12(:00)? ?)?noon$", " 12:00"),
    (r"(?i) (12(:00)? ?)?midnight$", " 0:00"),
    (r"[\x{a0}\x{202f}]", " "),
)
# The first letters of each month in the languages of Europe, and in Turkish and Indonesian.
_MONTHS = (
    "jan ene gen oca tammi ιαν янв",
    "feb fev sub helmi φεβ фев",
    "mar mrz mrt maa mac μαρ мар",
    "apr avr abr nis huhti απρ апр",
    "may mai mag mei maj touko μαι маи мая",
    "jun juin giu haz kesa ιουν июн",
    "jul juil lug tem heina ιουλ июл",
    "aug aou ago agu ags ogo elo αυγ авг",
    "sep set eyl syys σεπ сен",
    "oct okt ott out eki loka οκτ окт",
    "nov kas marras νοε ноя",
    "dec dez dic des dis ara joulu δεκ дек",
)
_MONTH_STARTS = {start: n for n, starts in enumerate(_MONTHS, 1) for start in starts.split()}
_ZONE = re.compile(
    r"(?i)(?<![a-z])(?:(?P<name>[a-z]{3,}/[a-z_/-]{3,})"
    r"|(?:UTC|GMT)(?![a-z])(?:[ _]?(?P<offset>[+−–-] ?\d\d?(?::?[0-5]\d|[.,]\d\d?)?))?)"
)
_OFFSET = r"(Z|[+-]\d\d(:?\d\d)?)$"
_SPREADSHEET_EPOCH_DAYS = 25569


@dataclass(frozen=True)
class Stamps:
    """What the clock showed (NaT where unreadable), and its offset where the stamp gives one."""

    wall: Moments
    offset_s: NDArray[np.float64]  # NaN where there is none
    is_unix: bool = False  # counted from 1970, which is taken to be in UTC


class AmbiguousDates(ValueError):
    """Day and month cannot be told apart."""


def find_zone(name: str) -> tzinfo:
    """A named zone, or a fixed offset such as `UTC+1` or `-03:30`."""
    fixed = re.fullmatch(r"(?:UTC|GMT)?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?", name.strip().upper())
    if fixed and name.strip() and int(fixed[2] or 0) <= 14:
        offset = timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    with contextlib.suppress(KeyError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name.strip())
    for known in zoneinfo.available_timezones():
        if known.casefold() == name.strip().casefold():
            return zoneinfo.ZoneInfo(known)
    raise ValueError(f"'{name}' is not a time zone. Write one such as Europe/Paris, UTC or UTC+1.")


def zone_in(header: str) -> str | None:
    """The zone that a text names, as in `Date Time, GMT-05:00` or `time (Europe/Paris)`."""
    for found in _ZONE.finditer(header):
        offset = re.sub("[−–]", "-", found["offset"] or "").replace(" ", "")
        offset = re.sub(r"[.,](\d+)", lambda part: f":{float(f'.{part[1]}') * 60:02.0f}", offset)
        name = found["name"] or f"UTC{offset}"
        with contextlib.suppress(ValueError):
            zone = find_zone(name)
            return "UTC" if zone.utcoffset(None) == timedelta(0) else name
    return None


def parse_stamps(
    column: pa.Array, date_order: str | None = None, *, has_hours: bool = False
) -> Stamps:
    """Read a column of timestamps, dates, text, spreadsheet day numbers or Unix times.

    `has_hours` says that another column gives these dates their times of day.
    """
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return _from_typed(column)
    text = pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")
    for zone in (None, "UTC"):
        with contextlib.suppress(pa.ArrowInvalid):
            text[:1].cast(pa.timestamp("us", zone))  # to fail on a whole column takes long
            read = _from_typed(text.cast(pa.timestamp("us", zone)))
            if zone is None:
                return read
            shown = pc.replace_substring_regex(text, _OFFSET, "").cast(pa.timestamp("us"))
            return _with_offsets(_from_typed(shown).wall, read.wall)
    if counted := _from_counts(text):
        return counted
    day, clock, offset = _parts_by_halves(text) or _parts(text)
    clock_s = seconds_of_day(clock)
    has_hours = has_hours or bool(np.any(clock_s > 0))
    days = _each_distinct(day, lambda cells: _days(cells, date_order, has_hours))
    offset_s = _each_distinct(offset, lambda cells: [_offset_s(cell) for cell in cells])
    return _plausible(_moments(days * 86400 + clock_s), offset_s)


def _from_typed(column: pa.Array) -> Stamps:
    zone = getattr(column.type, "tz", None)
    moments = column.cast(pa.timestamp("us", zone), safe=False).to_numpy(zero_copy_only=False)
    read = _plausible(moments, np.full(len(column), np.nan))
    if zone is None:
        return read
    local = pd.DatetimeIndex(read.wall).tz_localize("UTC")
    with contextlib.suppress(ValueError):  # the moments are right even if the zone is not known
        local = local.tz_convert(find_zone(zone))
    return _with_offsets(local.tz_localize(None).to_numpy("datetime64[us]"), read.wall)


def _with_offsets(wall: Moments, in_utc: Moments) -> Stamps:
    return Stamps(wall, (wall - in_utc) / np.timedelta64(1, "s"))


def seconds_of_day(cells: pa.Array) -> NDArray[np.float64]:
    return _each_distinct(cells, lambda texts: [_clock_s(text) for text in texts])


def _parts(text: pa.Array) -> tuple[pa.Array, ...]:
    """The day, the time of day and the offset of each stamp."""
    for pattern, replacement in _RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, _SPLIT)
    return tuple(pc.struct_field(parts, name).fill_null("") for name in range(3))


def _parts_by_halves(text: pa.Array) -> tuple[pa.Array, ...] | None:
    """The quick way for a numeric date and a space: a long log has few distinct times of day."""
    if not pc.all(pc.match_substring_regex(text, r"^\d+[-./]\d+[-./]\d+ ")).as_py():
        return None
    halves = pc.split_pattern(text, " ", max_splits=1)
    times = pc.list_element(halves, 1).dictionary_encode()
    day, clock, offset = _parts(pc.binary_join_element_wise("1-1-1", times.dictionary, " "))
    if day.unique().to_pylist() != ["1-1-1"]:
        return None
    return pc.list_element(halves, 0), clock.take(times.indices), offset.take(times.indices)


def parse_stamp(text: str, zone: str = "UTC", date_order: str | None = None) -> pd.Timestamp:
    """One moment, in the zone. Raises ValueError with a sentence for the planner."""
    stamps = parse_stamps(pa.array([text]), date_order)
    if np.isnat(stamps.wall[0]):
        raise ValueError(not_a_stamp(text))
    moment = to_utc(stamps, find_zone(zone))[0]
    if np.isnat(moment):
        raise ValueError(skipped_by_clock(text, zone))
    return pd.Timestamp(moment, tz="UTC").tz_convert(find_zone(zone))


def parse_moment(text: str) -> datetime:
    """As the clock showed it, with a zone only if the text gives an offset. Raises ValueError."""
    with contextlib.suppress(ValueError):
        return datetime.fromisoformat(text)
    stamps = parse_stamps(pa.array([text]))
    if np.isnat(stamps.wall[0]) or text.isdecimal():  # a bare number is no date here
        raise ValueError(not_a_stamp(text))
    offset_s = stamps.offset_s[0]
    zone = None if np.isnan(offset_s) else timezone(timedelta(seconds=offset_s))
    return pd.Timestamp(stamps.wall[0]).to_pydatetime().replace(tzinfo=zone)


def not_a_stamp(text: str) -> str:
    return f"'{text[:60]}' is not a date and time. Write it as 2030-01-31 14:00."


def skipped_by_clock(text: str, zone: str) -> str:
    return f"'{text}' does not exist in {zone}: the clocks went forward then."


def to_utc(stamps: Stamps, zone: tzinfo) -> Moments:
    """A time shown twice as clocks go back is first the earlier. One that was skipped is NaT."""
    local = np.isnan(stamps.offset_s)
    moments = stamps.wall - np.nan_to_num(stamps.offset_s).astype("timedelta64[s]")
    if local.any():
        wall = pd.DatetimeIndex(stamps.wall[local])
        readings = [
            wall.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
            .tz_convert(None)
            .to_numpy()
            for summer in (True, False)
        ]
        moments[local] = np.where(wall.duplicated(), np.maximum(*readings), np.minimum(*readings))
    return moments


def _plausible(wall: Moments, offset_s: NDArray[np.float64]) -> Stamps:
    inside = (wall >= np.datetime64("1800-01-01")) & (wall < np.datetime64("2250-01-01"))
    return Stamps(np.where(inside, wall, np.datetime64("NaT", "us")), offset_s)


def _moments(seconds: NDArray[np.float64]) -> Moments:
    whole = np.round(np.nan_to_num(seconds)).astype("int64").astype("datetime64[s]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "us"), whole.astype("datetime64[us]"))


def _from_counts(text: pa.Array) -> Stamps | None:
    """Spreadsheet day numbers, or Unix times in seconds or parts of one."""
    if re.search(r"[:/]", text[0].as_py()):
        return None
    try:
        numbers = pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    low, high = numbers.min(), numbers.max()
    if low > 18_000 and high < 80_000:
        # Day numbers are saved with few decimals, which is good to the minute only.
        minutes = np.round((numbers - _SPREADSHEET_EPOCH_DAYS) * 1440)
        return Stamps(_moments(minutes * 60), np.full(len(numbers), np.nan))
    if pc.all(pc.match_substring_regex(text, r"^(19|20)\d\d[01]\d[0-3]\d[0-2]\d$")).as_py():
        return None
    for per_second in (1, 1e3, 1e6, 1e9):
        if low > 3e8 * per_second and high < 5e9 * per_second:
            return Stamps(_moments(numbers / per_second), np.zeros(len(numbers)), is_unix=True)
    return None


def _each_distinct(
    cells: pa.Array, read: Callable[[list[str]], list[float]]
) -> NDArray[np.float64]:
    coded = cells.dictionary_encode()
    return np.array(read(coded.dictionary.to_pylist()), dtype=float)[coded.indices.to_numpy()]


def _clock_s(text: str) -> float:
    numbers = [float(n.replace(",", ".")) for n in re.findall(r"\d+(?:[.,]\d+)?", text)]
    hour, minute, second = (*numbers, 0.0, 0.0, 0.0)[:3]
    if half := re.search("[ap]", text.lower()):
        hour = hour % 12 + 12 * (half.group() == "p") if hour <= 12 else np.nan
    total = hour * 3600 + minute * 60 + second
    return total if minute < 60 and second < 61 and total <= 86400 else np.nan


def _offset_s(text: str) -> float:
    parts = re.search(r"([+-])(\d\d?):?(\d\d)?$", text)
    if parts is None:
        return 0.0 if text else np.nan
    return (int(parts[2]) * 3600 + int(parts[3] or 0) * 60) * (-1 if parts[1] == "-" else 1)


def _days(cells: list[str], date_order: str | None, has_hours: bool) -> list[float]:
    """Days since 1970. The file's own dates decide the order of day and month where they can."""
    days = {order: np.array([_day(cell, order) for cell in cells]) for order in ("dmy", "mdy")}
    if np.array_equal(days["dmy"], days["mdy"], equal_nan=True):
        return list(days["dmy"])
    unread = {order: int(np.isnan(values).sum()) for order, values in days.items()}
    if unread["dmy"] != unread["mdy"]:
        return list(days[min(unread, key=unread.__getitem__)])
    if date_order:
        return list(days[date_order])
    unbroken = [
        order
        for order, values in days.items()
        if set(np.diff(np.unique(values[~np.isnan(values)]))) == {1.0}
    ]
    if has_hours and len(unbroken) == 1:
        return list(days[unbroken[0]])
    example = next(c for c, a, b in zip(cells, *days.values(), strict=True) if abs(a - b) > 0)
    raise AmbiguousDates(
        f"'{example}' is ambiguous, and nothing else in the file decides. Set `date_order` to "
        '"dmy" if the day comes first, or to "mdy" if the month does.'
    )


def month_named(word: str) -> int | None:
    plain = "".join(filter(str.isalpha, unicodedata.normalize("NFKD", word.casefold())))
    starts = (plain[:length] for length in range(6, 2, -1))  # marraskuu is not March
    return next((_MONTH_STARTS[start] for start in starts if start in _MONTH_STARTS), None)


def _day(text: str, order: str) -> float:
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    numbers = re.findall(r"\d+", text)
    named = list(map(str, filter(None, map(month_named, re.findall(r"[^\W\d]{3,}", text)))))
    if named and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        month = named[-1]  # a weekday, such as mardi, comes first
    elif len(numbers) != 3:
        return np.nan
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif order == "dmy" or "." in text:
        day, month, year = numbers
    else:
        month, day, year = numbers
    if len(year) not in (2, 4):
        return np.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return float((date(int(year) + century, int(month), int(day)) - date(1970, 1, 1)).days)
    except (ValueError, OverflowError):
        return np.nan
