"""One name and one colour for each technology, and the units that figures are shown in."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from islandplan.study.formats import number

INK, SOFT, RULE, ACCENT = "#1d2733", "#566270", "#e4e8ec", "#14507a"


@dataclass(frozen=True)
class Look:
    name: str
    colour: str
    hatch: str = ""  # tells it from a colour that is near in grey print or to a colour-blind eye


# In the order of a stack. The hues follow the colour-blind safe sets of Okabe and Ito, and Tol.
LOOKS = {
    "geothermal": Look("Geothermal", "#882255"),
    "waste": Look("Waste", "#999933", "."),
    "hydro": Look("Hydro", "#0072b2"),
    "thermal": Look("Thermal", "#6b6b6b"),
    "interconnectors": Look("Cable", "#7468bd", "|"),
    "wind": Look("Wind", "#56b4e9"),
    "pv": Look("PV", "#f0c230"),
    "storage": Look("Storage", "#009e73"),
    "hydrogen": Look("Hydrogen", "#cc79a7", "-"),
    "desalination": Look("Desalination", "#b5e3f5", "."),
    "converters": Look("Converters", "#e69f00", "+"),
    "vehicles": Look("Vehicles", "#aa4499", "\\"),
    "chargers": Look("Chargers", "#aa4499", "+"),
    "demand_response": Look("Demand response", "#ddcc77", "x"),
    "lines": Look("Lines", "#8c7a6b", "|"),
    "line_losses": Look("Lost in lines", "#8c7a6b", "."),
    "reserves": Look("Missing reserve", "#ee8866", "x"),
    "unserved": Look("Load not served", "#d55e00"),
    "dumped": Look("Dumped", "#a8a8a8", "x"),
    "curtailed": Look("Curtailed", "#dcdcdc", "/"),
    "other_costs": Look("Other costs", "#c9b79c"),
    "loads": Look("Load", INK),
}


def look(technology: str) -> Look:
    return LOOKS.get(technology) or Look(technology.replace("_", " ").capitalize(), "#8c7a6b")


def in_order(technologies: Iterable[str]) -> list[str]:
    order = list(LOOKS)
    return sorted(set(technologies), key=lambda t: (order.index(t) if t in LOOKS else 99, t))


@dataclass(frozen=True)
class Unit:
    name: str
    size: float = 1.0

    def of(self, values: Any) -> Any:
        return np.asarray(values, dtype=float) / self.size

    def text(self, value: float) -> str:
        return f"{number(value / self.size)} {self.name}".rstrip()


_LADDERS = {
    "kW": ("kW", "MW", "GW"),
    "kWh": ("kWh", "MWh", "GWh", "TWh"),
    "kg": ("kg", "t", "kt", "Mt"),
}


def _largest(values: Any) -> float:
    return float(np.nan_to_num(np.abs(np.asarray(values, dtype=float))).max(initial=0.0))


def unit_for(base: str, values: Any) -> Unit:
    """The multiple of a unit in which the largest value has at most four digits."""
    names, largest = _LADDERS.get(base, (base,)), _largest(values)
    rung = next((k for k in range(len(names)) if largest < 1e4 * 1000**k), len(names) - 1)
    return Unit(names[rung], 1000.0**rung)


def money_for(currency: str, values: Any) -> Unit:
    for word, size, least in (("billion", 1e9, 1e9), ("million", 1e6, 1e6), ("thousand", 1e3, 1e4)):
        if _largest(values) >= least:
            return Unit(f"{word} {currency}", size)
    return Unit(currency)


def money(value: float, currency: str) -> str:
    """For a sentence: about three figures."""
    if 1e3 <= abs(value) < 999_500:
        return f"{float(f'{value:.3g}'):,.0f} {currency}"
    return money_for(currency, max(abs(value), 1e6) if abs(value) >= 1e3 else 0).text(value)


def amount(value: float, base: str) -> str:
    return unit_for(base, value).text(value)
