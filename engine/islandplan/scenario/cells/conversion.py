"""From the text of a cell, or a JSON value, to the type that its field declares."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from islandplan.files.text_table import header_key, tidy
from islandplan.files.typed_numbers import find_decimal_mark, parse_boolean, parse_number
from islandplan.scenario import limits
from islandplan.scenario.cells.headers import shifted
from islandplan.scenario.cells.origins import Origin, choices, figure, quoted
from islandplan.scenario.cells.rows import Cell, Row
from islandplan.system.fields import Field

NUMERIC = ("number", "integer", "number_or_series")


def write_cell(
    row: Row,
    column: str,
    written: Any,
    origin: Origin,
    exponent: int,
    folder: Path,
    mark: str | None,
) -> None:
    """Put what was written into the row, or report why it cannot be read."""
    try:
        value = _parsed(row.fields[column], written, mark)
    except ValueError as fault:
        row.findings.error(origin, str(fault))
        row.give_up(column)
        return
    if isinstance(value, float) and not _is_word(written, "default", "null"):
        value = shifted(value, exponent)
    row.put(column, Cell(value, origin, exponent=exponent, folder=folder))


def write_override(
    row: Row, column: str, written: Any, origin: Origin, exponent: int, folder: Path
) -> None:
    """As `write_cell`, for a value that stands alone and has no file to show its decimal mark."""
    mark = find_decimal_mark([written]) if isinstance(written, str) else "point"
    if mark is None and row.fields[column].type in NUMERIC:
        message = f"{quoted(written)} is ambiguous. Write a decimal point, and no thousands mark."
        row.findings.error(origin, message)
        row.give_up(column)
    else:
        write_cell(row, column, written, origin, exponent, folder, mark)


def _is_word(written: Any, *words: str) -> bool:
    text = "null" if written is None else written
    return isinstance(text, str) and text.strip().casefold() in words


def _parsed(field: Field, written: Any, mark: str | None) -> Any:
    if field.name != "name" and _is_word(written, "default"):
        return field.default
    if field.name != "name" and _is_word(written, "null"):
        if field.nullable or not field.default:
            return None if field.nullable else field.default
        raise ValueError(f"null has no meaning here. Write a value, or default ({field.default}).")
    if field.type == "weights":
        return _weights(written)
    if field.type == "years":
        return _years(written)
    if field.by_year and (isinstance(written, Mapping) or str(written).lstrip().startswith("{")):
        return _by_year(field, written)
    text = _as_text(field, written)
    if not text:
        raise ValueError("The value is missing. Write one, or `default` to reset it.")
    if text.endswith("%") and _is_number(text):
        refuse_percent_of_amount(field)
    match field.type:
        case "number" | "integer":
            return parse_number(text, mark)
        case "number_or_series":
            return parse_number(text, mark) if _is_number(text) else text
        case "boolean":
            return parse_boolean(text)
        case "keyword":
            return _keyword(field, text)
        case "names":
            return tuple(filter(None, map(str.strip, text.split("," if "," in text else None))))
        case "curve":
            return _curve(text, mark)
    return text  # periods are read once the time zone is known


def refuse_percent_of_amount(field: Field) -> None:
    """A price of 120% is meant as a rise by a fifth, and would be read as 1.2."""
    is_amount = field.unit and not field.unit.startswith(("share", "factor", "pu"))
    if field.type in NUMERIC and is_amount:
        raise ValueError(
            f"{field.name} is an amount, not a share, so % does not fit. Write the amount itself; "
            "to scale it, write KEY*=1.2 on the command line."
        )


def _as_text(field: Field, written: Any) -> str:
    if isinstance(written, str):
        return tidy(written)
    if isinstance(written, list | tuple) and field.type in ("names", "curve", "periods"):
        joint = ":" if field.type == "curve" else "/"
        items = (joint.join(map(str, i)) if isinstance(i, list | tuple) else i for i in written)
        return " ".join(f"{item}," for item in items) or ","
    is_number = isinstance(written, int | float) and not isinstance(written, bool)
    if (field.type in NUMERIC and is_number) or field.type == "boolean":
        return str(written)
    wanted = "a number" if field.type in NUMERIC else "text in quotes"
    raise ValueError(f"{quoted(json.dumps(written, default=str))} does not fit. Write {wanted}.")


def _is_number(text: str) -> bool:
    try:
        parse_number(text)
    except ValueError:
        return False
    return True


def _keyword(field: Field, text: str) -> str:
    for choice in field.choices:
        if header_key(choice) == header_key(text):
            return choice
    raise ValueError(f"{quoted(text)} is not a known {field.name}.{choices(text, field.choices)}")


def curve_points(text: str) -> list[list[str]]:
    text = re.sub(r"(?<=\s)\s+", "", text)
    points = re.sub(r" ?: ?", ":", text).replace(";", " ").split()
    points = [
        p for point in points for p in (point.split(",") if point.count(":") > 1 else [point])
    ]
    return [point.strip(",").split(":") for point in points if point.strip(",")]


def _curve(text: str, mark: str | None) -> tuple[tuple[float, float], ...]:
    points = curve_points(text)
    if not all(len(point) == 2 and all(map(_is_number, point)) for point in points):
        raise ValueError(
            f"{quoted(text)} is not a curve. Write points with spaces between them, such as "
            "0.25:55 0.5:95 1:180."
        )
    return tuple((parse_number(x, mark), parse_number(y, mark)) for x, y in points)


def _weights(written: Any) -> str | dict[int, float]:
    if _is_word(written, "equal"):
        return "equal"
    try:
        weights = json.loads(written) if isinstance(written, str) else written
        if isinstance(weights, Mapping) and weights:
            return {int(year): parse_number(str(weight)) for year, weight in weights.items()}
    except (ValueError, TypeError, RecursionError):
        pass
    raise ValueError(
        f'{quoted(written)} gives no weights. Write "equal", or a weight for each year, such as '
        '{"2021": 0.7, "2022": 0.3}.'
    )


def _year(written: Any) -> int:
    text = str(written).strip().removesuffix(".0")
    if not re.fullmatch(r"[0-9]{4}", text):
        raise ValueError(f"{quoted(text)} is not a calendar year. Write it in full, such as 2035.")
    return int(text)


def _years(written: Any) -> tuple[int, ...]:
    items = (
        written if isinstance(written, list | tuple) else re.findall(r"[^][,;\s]+", str(written))
    )
    years = [_year(item) for item in items]
    if twice := [year for year in years if years.count(year) > 1]:
        raise ValueError(f"{twice[0]} is listed twice. List each year once.")
    return tuple(sorted(years))


def _by_year(field: Field, written: Any) -> dict[int, float]:
    """An object; on a command line its quotes may be left out."""
    if isinstance(written, str):
        items = written.strip().removeprefix("{").removesuffix("}").split(",")
        pairs = [[part.strip(" \"'") for part in item.split(":")] for item in items]
    else:
        pairs = [[year, str(value)] for year, value in written.items()]
    if not pairs or not all(len(pair) == 2 and _is_number(pair[1]) for pair in pairs):
        raise ValueError(
            f"{quoted(written)} gives no number for each year. Write one number, or an object "
            'such as {"2030": 0.5, "2040": 0.8}.'
        )
    _years([year for year, _ in pairs])
    return dict(sorted((_year(year), _parsed(field, text, "point")) for year, text in pairs))


def allowed(field: Field) -> str:
    """The field's range in words, or nothing where it has none."""
    if field.low is not None and field.high is not None:
        return f"from {field.low:.12g} to {field.high:.12g}"
    bounds = {
        "at least": field.low,
        "above": field.above,
        "at most": field.high,
        "below": field.below,
    }
    return " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)


def outside(field: Field, values: Any) -> Any:
    """Whether a number, or each of an array's, is out of the field's range."""
    beyond = abs(values) > limits.MAX_MAGNITUDE
    if field.infinite:
        beyond = beyond & (values != math.inf)
    if field.low is not None:
        beyond = beyond | (values < field.low)
    if field.above is not None:
        beyond = beyond | (values <= field.above)
    if field.high is not None:
        beyond = beyond | (values > field.high)
    if field.below is not None:
        beyond = beyond | (values >= field.below)
    return beyond


def number_fault(field: Field, number: float) -> str | None:
    if math.isnan(number) or (math.isinf(number) and not field.infinite):
        return f"{number} is not allowed here. Write a finite number."
    if not outside(field, number):
        if field.type == "integer" and number != int(number):
            return f"{figure(number)} is not a whole number. Round it."
        return None
    if number > limits.MAX_MAGNITUDE or not allowed(field):
        remedy = "Write inf for no limit." if field.infinite else "Check its unit."
        return f"{figure(number)} is beyond the limit of {limits.MAX_MAGNITUDE:g}. {remedy}"
    remedy = "Correct it."
    if field.unit.startswith("share") and not outside(field, number / 100):
        remedy = f"Shares are fractions: write {number / 100:g} or {number:g}%."
    return f"{figure(number)} is out of range: it must be {allowed(field)}. {remedy}"


def as_written(field: Field, value: Any) -> Any:
    """A value as a table would hold it."""
    if not isinstance(value, tuple):
        return value
    if field.type == "years":
        return " ".join(map(str, value)) or None
    if field.type == "curve":
        return " ".join(f"{x:.15g}:{y:.15g}" for x, y in value) or None
    if field.type == "periods":
        return " ".join(f"{start.isoformat()}/{end.isoformat()}" for start, end in value) or None
    if any(len(name.split()) > 1 for name in value):
        return ", ".join(value) + ("," if len(value) == 1 else "")
    return " ".join(value) or None
