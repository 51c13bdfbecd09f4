"""Numbers, lengths of time and truth values as people type them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal

_TRUE = "true yes y on 1 1.0 x vrai oui wahr ja waar verdadero sí si vero sì verdadeiro sim sant"
_FALSE = "false no n off 0 0.0 faux non falsch nein onwaar nee falso não nao falskt nej"
_BOOLEANS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_INFINITE = ("inf", "infinity", "∞")
_SECONDS = {
    word: seconds
    for seconds, words in (
        (1, "s sec secs second seconds"),
        (60, "m min mins minute minutes"),
        (3600, "h hr hrs hour hours"),
        (86400, "d day days"),
    )
    for word in words.split()
}
_SPACE = "[ \xa0\u202f\u2009'’]"
_PARTS = re.compile(
    r"[€$£]?\s*(?P<sign>[-+−–]?)[€$£]?(?P<digits>[\d.,]+(?:" + _SPACE + r"[\d.,]+)*)"
    r"(?P<exponent>[eE][-+]?\d{1,3})?\s*(?P<unit>[%€$£]?)"
)


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two are how lakhs and crores are written.
    grouped = (
        rf"[1-9]\d{{0,2}}(?:(?:{group}|{_SPACE})\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    )
    return re.compile(rf"(?:{grouped}|\d+)(?:{decimal}\d*)?|{decimal}\d+")


_SPELLINGS = {"point": _spelling(r"\.", ","), "comma": _spelling(",", r"\.")}


def _readings(cell: str) -> dict[str, float]:
    """The value under each decimal mark that the cell can be read with."""
    parts = _PARTS.fullmatch(cell.translate(_FULL_WIDTH).strip().removeprefix("'"))
    if parts is None:
        return {}
    sign = "-" if parts["sign"] not in ("", "+") else ""
    exponent = int((parts["exponent"] or "e0")[1:]) - 2 * (parts["unit"] == "%")
    readings = {}
    for mark, character in (("point", "."), ("comma", ",")):
        if _SPELLINGS[mark].fullmatch(parts["digits"]):
            whole, _, fraction = parts["digits"].partition(character)
            if parts["exponent"] and not (whole or "0").isdigit():
                continue
            digits = "".join(filter(str.isdigit, whole))
            readings[mark] = float(f"{sign}{digits or 0}.{fraction}e{exponent}")
    return readings


def find_decimal_mark(
    cells: Iterable[str], *, setting: str | None = None, delimiter: str = ","
) -> str | None:
    """The decimal mark of one file: what its numbers show, else the setting, else None.

    Plain comma-separated files write decimals with a point, so there 1.200 needs no setting.
    """
    shown: set[str] = set()
    doubtful_comma = False
    for cell in cells:
        if "." in cell or "," in cell:
            readings = _readings(cell)
            if len(readings) == 1:
                shown.update(readings)
            doubtful_comma |= len(readings) == 2 and "," in cell
    if len(shown) == 1:
        return shown.pop()
    if setting is None and not shown and delimiter == "," and not doubtful_comma:
        return "point"
    return setting


def parse_number(cell: str, decimal_mark: str | None = "point") -> float:
    """Raises ValueError with a sentence for the planner. The mark only settles doubtful cells."""
    word = cell.strip().casefold()
    if word.lstrip("+-") in _INFINITE:
        return -math.inf if word.startswith("-") else math.inf
    readings = _readings(cell)
    if not readings:
        raise ValueError(f"'{cell[:60]}' is not a number. Write digits only, such as 1200 or 0.25.")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if decimal_mark is None:
        raise ValueError(
            f"'{cell}' is ambiguous, and nothing else in the file decides. Set `decimal_mark` to "
            f'"point" if it means {readings["point"]:g}, or to "comma" if it means '
            f"{readings['comma']:g}."
        )
    return readings[decimal_mark]


def parse_alone(text: str) -> float:
    """A number that has no file round it to show its decimal mark."""
    mark = find_decimal_mark([text])
    if mark is None:
        raise ValueError(f"'{text}' is ambiguous. Write a decimal point, and no thousands mark.")
    return parse_number(text, mark)


def parse_length_s(text: str) -> float:
    """Such as `90s`, `1,5 h` or `2 days`. NaN for anything else."""
    found = re.fullmatch(r"([\d.,]{1,12})\s*([a-z]+)", text.strip().casefold())
    try:
        return parse_alone(found[1]) * _SECONDS[found[2]] if found else math.nan
    except (ValueError, KeyError):
        return math.nan


def plain_number(number: float) -> str:
    """With every digit, and so that neither decimal mark can misread it: 1.234 is 1.2340."""
    return re.sub(r"^-?[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", repr(float(number)).removesuffix(".0"))


def without_mark(text: str) -> str:
    """A plain number with an exponent in place of its point: 0.25 is 25e-2."""
    if "." not in text:
        return text
    sign, digits, exponent = Decimal(text.removesuffix("%")).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}{'%' * text.endswith('%')}"


def is_boolean(cell: str) -> bool:
    return cell.strip().casefold() in _BOOLEANS


def parse_boolean(cell: str) -> bool:
    try:
        return _BOOLEANS[cell.strip().casefold()]
    except KeyError:
        raise ValueError(f"'{cell[:60]}' is neither true nor false. Write true or false.") from None
