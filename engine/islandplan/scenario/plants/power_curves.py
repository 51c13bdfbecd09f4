"""A turbine's power curve from a table of wind speed and power."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from islandplan.files.long_table import read_columns, to_numbers
from islandplan.files.text_table import refusal
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series

_SPEED = r"wind|speed|m/s|m_per_s|vitesse|veloc|geschw|^ws\b|^v\b"
_POWER = r"power|output|[km]w\b|puissance|poten|leistung|^p\b"
_COEFFICIENT = r"coef|\bc_?[pt]\b"
_TO_M_PER_S = {"km/?h": 1 / 3.6, "mph": 0.44704, r"knots?|\bk[nt]s?\b": 1852 / 3600}
_TO_KW = {r"(\b|_)mw\b": 1000.0, r"(\b|_)w(atts?)?\b": 0.001}


@dataclass(frozen=True)
class CurveFile:
    speed_m_per_s: Series
    power_kw: Series  # standby consumption counts as 0


def read_power_curve(
    path: Path, label: str, decimal_mark: str | None = None, encoding: str | None = None
) -> CurveFile:
    table = read_columns(path, label=label, encoding=encoding)
    headers = [re.sub(r"\b([km]) w", r"\1w", header.casefold()) for header in table.header]
    usable = [p for p, header in enumerate(headers) if not re.search(_COEFFICIENT, header)]
    power = [place for place in usable if re.search(_POWER, headers[place])]
    speed = [p for p in usable if re.search(_SPEED, headers[p]) and p not in power]
    if len(usable) == 2 and not power and speed in ([], usable[:1]):
        speed, power = usable[:1], usable[1:]
    if len(speed) != 1 or len(power) != 1:
        message = "a power curve needs one column of wind speed and one of power. Name them "
        raise refusal(label, f"{message}wind_m_per_s and power_kw.", table.header_row)
    numbers, problems = to_numbers(table, speed + power, decimal_mark)
    if errors := [p for p in (*table.problems, *problems) if p.severity == "error"]:
        raise InvalidInput(errors)
    speeds = numbers[speed[0]] * _factor(headers[speed[0]], _TO_M_PER_S)
    powers = numbers[power[0]] * _factor(headers[power[0]], _TO_KW)
    filled = ~(np.isnan(speeds) & np.isnan(powers))
    speeds, powers, rows = speeds[filled], powers[filled], table.row_numbers[filled]
    faults = {
        "this point lacks its speed or power. Complete or remove it.": ~np.isfinite(
            speeds + powers
        ),
        "this speed is not from 0 to 70 m/s. Check its unit.": (speeds < 0) | (speeds > 70),
        "this speed is not above the one before it. Sort the rows.": np.diff(speeds, prepend=-1)
        <= 0,
    }
    for message, wrong in faults.items():
        if wrong.any():
            raise refusal(label, message, int(rows[wrong.argmax()]))
    if len(speeds) < 2 or powers.max() <= 0:
        raise refusal(label, "this curve gives no power. Give it two points or more.")
    return CurveFile(speeds, np.maximum(powers, 0.0))


def _factor(header: str, units: dict[str, float]) -> float:
    return next((factor for unit, factor in units.items() if re.search(unit, header)), 1.0)
