"""What one `--vary` asks for: a list, a range or a distribution."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from statistics import NormalDist

from islandplan.files.typed_numbers import find_decimal_mark, parse_number
from islandplan.results.sweeps import Value
from islandplan.scenario.cells.conversion import refuse_percent_of_amount
from islandplan.scenario.tables.overrides import field_of, split_assignment
from islandplan.system.errors import InvalidInput, WrongUsage

MAX_POINTS = 10_000
Quantile = Callable[[float], float]


@dataclass(frozen=True)
class Variation:
    key: str  # ends in * where the values are factors
    values: tuple[Value, ...] = ()
    quantile: Quantile | None = None  # of a distribution, which has no values

    def drawn(self, share: float) -> Value:
        """The value that this share of all draws lies below."""
        if self.quantile is None:
            return self.values[int(share * len(self.values))]
        return _value(float(f"{self.quantile(share):.6g}"))


def too_many(count: int) -> InvalidInput:
    return InvalidInput(
        f"That makes {count:,} points, and a sweep takes at most {MAX_POINTS:,}. Give fewer "
        "values, or use --one-at-a-time or --samples."
    )


def variation(text: str) -> Variation:
    key, given = split_assignment(text) if "=" in text else (text, "")
    key, given = re.sub(r"\s+\*$", "*", key.strip()), given.strip()
    try:
        if not (key and given):
            raise ValueError("Write KEY=a,b,c, or KEY*=0.8,1,1.2 to scale.")
        if re.search(r"\d\s*%", given) and (field := field_of(key)):
            refuse_percent_of_amount(field)
        if called := re.fullmatch(r"([A-Za-z_-]+)\s*\((.*)\)", given):
            return Variation(key, quantile=_distribution(called[1].lower(), _items(called[2])))
        values: dict[Value, None] = {}
        for value in (value for item in _items(given) for value in _expanded(item)):
            if value in values:
                raise ValueError(f"{value} is given twice. Write numbers without thousands marks.")
            values[value] = None
        return Variation(key, tuple(values))
    except (ValueError, csv.Error) as fault:
        raise WrongUsage(f"--vary {text}: {fault}") from None


def _items(text: str) -> list[str]:
    """Semicolons, if there are any, separate the items: they may then hold commas."""
    rows = csv.reader([text], delimiter=";" if ";" in text else ",", skipinitialspace=True)
    items = [item.strip() for item in next(rows, [])]
    if not all(items):
        raise ValueError("A value is missing between two separators, or after the last.")
    if padded := next((item for item in items if re.fullmatch(r"0\d+", item)), None):
        raise ValueError(
            f"{padded} looks like part of a number. Write numbers without thousands marks, and "
            "with decimal commas put semicolons between them."
        )
    return items


def _number(text: str) -> float | None:
    try:
        return parse_number(text, find_decimal_mark([text]))
    except ValueError:
        return None


def _value(number: float) -> Value:
    if not math.isfinite(number):
        return str(number)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _expanded(item: str) -> list[Value]:
    numbers = [_number(part) for part in item.split(":")]
    parts = [Decimal(repr(n)) for n in numbers if n is not None and math.isfinite(n)]
    if len(numbers) == 1:
        return [item if numbers[0] is None else _value(numbers[0])]
    if len(parts) != len(numbers):
        return [item]
    if len(parts) != 3:
        raise ValueError("A range is START:STOP:STEP, such as 0.8:1.6:0.2.")
    start, stop, step = parts
    if not 0 < abs(step) <= abs(stop - start):
        raise ValueError(
            f"A step of {step.normalize():f} does not fit between the ends. A range is "
            "START:STOP:STEP, such as 0.8:1.6:0.2."
        )
    count = int(abs((stop - start) / step) + Decimal("1e-9")) + 1
    if count > MAX_POINTS:
        raise too_many(count)
    return [_value(float(start + k * step.copy_sign(stop - start))) for k in range(count)]


def _uniform(low: float, high: float) -> Quantile | None:
    return (lambda share: low + share * (high - low)) if low < high else None


def _loguniform(low: float, high: float) -> Quantile | None:
    return (lambda share: low * (high / low) ** share) if 0 < low < high else None


def _triangular(low: float, mode: float, high: float) -> Quantile | None:
    def quantile(share: float) -> float:
        if share * (high - low) < mode - low:
            return low + math.sqrt(share * (high - low) * (mode - low))
        return high - math.sqrt((1 - share) * (high - low) * (high - mode))

    return quantile if low <= mode <= high and low < high else None


def _normal(
    mean: float, spread: float, low: float = -math.inf, high: float = math.inf
) -> Quantile | None:
    if not (spread > 0 and low <= mean <= high and low < high):
        return None
    normal = NormalDist(mean, spread)
    first, last = normal.cdf(low), normal.cdf(high)
    return lambda share: normal.inv_cdf(first + share * (last - first))


def _lognormal(median: float, sigma: float) -> Quantile | None:
    if not (median > 0 and 0 < sigma <= 10):
        return None
    return lambda share: median * math.exp(sigma * NormalDist().inv_cdf(share))


_DISTRIBUTIONS: dict[str, tuple[Callable[..., Quantile | None], tuple[int, ...], str]] = {
    "uniform": (_uniform, (2,), "uniform(LOW,HIGH), with LOW below HIGH"),
    "loguniform": (_loguniform, (2,), "loguniform(LOW,HIGH), with 0 < LOW < HIGH"),
    "triangular": (_triangular, (3,), "triangular(LOW,MODE,HIGH), in rising order"),
    "normal": (
        _normal,
        (2, 4),
        "normal(MEAN,SD), or normal(MEAN,SD,LOW,HIGH) with the mean between those limits",
    ),
    "lognormal": (_lognormal, (2,), "lognormal(MEDIAN,SIGMA), both above 0 and SIGMA up to 10"),
}


def _distribution(name: str, items: list[str]) -> Quantile:
    if name not in _DISTRIBUTIONS:
        raise ValueError(f"There is no distribution {name}. Choose {', '.join(_DISTRIBUTIONS)}.")
    make, counts, form = _DISTRIBUTIONS[name]
    numbers = [_number(item) for item in items]
    needed = numbers[:2] if make is _normal else numbers
    sound = None not in numbers and all(math.isfinite(number or 0) for number in needed)
    if not (sound and len(numbers) in counts and (quantile := make(*numbers))):
        raise ValueError(f"Write {form}.")
    return quantile
