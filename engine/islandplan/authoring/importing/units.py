"""Units as headers and planners write them, and their conversion to the package's."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from islandplan.system.plants import IRRADIANCES, PRESSURE, TEMPERATURE, WIND, weather_variable


@dataclass(frozen=True)
class Unit:
    written: str
    target: str  # the package's unit; "" for a number that is taken as it is
    factor: float = 1.0
    offset: float = 0.0
    per_step: bool = False  # an amount in the step, to be divided by its hours


PLAIN = Unit("", "")
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
# The target, the factor and whether it is an amount, by spelling.
_KNOWN: dict[str, tuple[str, float, bool]] = {
    **{f"{prefix}w": ("kW", factor, False) for prefix, factor in _PREFIXES.items()},
    **{f"{prefix}wh": ("kW", factor, True) for prefix, factor in _PREFIXES.items()},
    **{f"{prefix}wh/h": ("kW", factor, False) for prefix, factor in _PREFIXES.items()},
    **dict.fromkeys(("share", "pu", "kw/kw", "kw/kwp", "kw/kwc"), ("share", 1.0, False)),
    **dict.fromkeys(("w/kw", "w/kwp", "w/kwc"), ("share", 1e-3, False)),
    **dict.fromkeys(("%", "percent"), ("share", 0.01, False)),
    "kwh/kwp": ("share", 1.0, True),
    "w/m2": ("W/m2", 1.0, False),
    "kw/m2": ("W/m2", 1e3, False),
    "wh/m2": ("W/m2", 1.0, True),
    **dict.fromkeys(("kwh/m2", "kwh/m2/day", "kwhr/m2/day"), ("W/m2", 1e3, True)),
    **dict.fromkeys(("mj/m2", "mj/m2/day", "mj/hr", "mj/m2/hr"), ("W/m2", 1e6 / 3600, True)),
    "kj/m2": ("W/m2", 1e3 / 3600, True),
    "j/m2": ("W/m2", 1 / 3600, True),
    "j/cm2": ("W/m2", 1e4 / 3600, True),
    **dict.fromkeys(("m/s", "ms"), ("m/s", 1.0, False)),
    **dict.fromkeys(("km/h", "kmh", "kph"), ("m/s", 1 / 3.6, False)),
    **dict.fromkeys(("mph", "mp/h"), ("m/s", 0.44704, False)),
    "ft/s": ("m/s", 0.3048, False),
    **dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), ("m/s", 1852 / 3600, False)),
    "pa": ("Pa", 1.0, False),
    **dict.fromkeys(("hpa", "mbar", "mb"), ("Pa", 100.0, False)),
    "kpa": ("Pa", 1e3, False),
    "m3/h": ("m3/h", 1.0, False),
    **dict.fromkeys(("m3/d", "m3/day"), ("m3/h", 1 / 24, False)),
    "l/s": ("m3/h", 3.6, False),
    "m3": ("m3/h", 1.0, True),
}
_SPELT = {unit.casefold(): unit for unit in ("kW", "kWh", "MW", "MWh")}
_IN_WORDS = {
    **{"kilo": "k", "mega": "m", "watts": "w", "watt": "w", "-hours": "h", "whours": "wh"},
    **{"kmeters": "km", "kmetres": "km", "meters": "m", "metres": "m", "miles/": "mp/"},
    **{"/hour": "/h", "/second": "/s", "/sec": "/s", "km/hr": "km/h", "mp/hr": "mph"},
    **{"meter": "m", "metre": "m", "mi/h": "mph", "millibars": "mbar", "whour": "wh"},
    **{"квт": "kw", "мвт": "mw", "ч": "h", "·": "", "千瓦": "kw", "兆瓦": "mw", "时": "h"},
}
_TEMPERATURES = {"c": (1.0, 0.0), "k": (1.0, -273.15), "f": (5 / 9, -160 / 9)}
_PRICE = re.compile(r"(?P<money>[a-z]{0,5}|[€$£])/(?P<prefix>[km])wh")
_APPARENT = re.compile(r"(?i)(?<![a-z])[km]va(r?h?)(?![a-z])|[(\[]var?h?[)\]]")
_AMPERES_OR_VOLTS = re.compile(r"(?i)[(\[](k?[av]|amps|volts)[)\]]")
_PHASE = re.compile(r"(?i)[(\[][abc][)\]]|\bphase[ _][abc]\b")
EXAMPLES = "kW, MW, kWh, MWh, share, %, W/kWp, W/m2, C, m/s, km/h, hPa, m3/h, EUR/MWh or none"
_OF_WEATHER = {
    **dict.fromkeys(IRRADIANCES, "W/m2"),
    TEMPERATURE: "°C",
    WIND: "m/s",
    PRESSURE: "Pa",
}


def parse_unit(written: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", written).casefold().strip(" ()[]")
    text = re.sub(r"[\s_]per[\s_]", "/", f" {text}")
    text = re.sub(r"[\s_^*°.]|deg(rees?)?|(?<=[kmg]w)-(?=h)", "", text)
    text = {"celsius": "c", "kelvin": "k", "fahrenheit": "f", "oc": "c"}.get(text, text)
    text = text.replace("m-2", "/m2").replace("s-1", "/s")
    for word, symbol in _IN_WORDS.items():
        text = text.replace(word, symbol)
    written = _SPELT.get(text, written.strip(" ()[]"))
    if text in _KNOWN:
        target, factor, per_step = _KNOWN[text]
        return Unit(written, target, factor, per_step=per_step)
    if text in _TEMPERATURES:
        return Unit(written, "°C", *_TEMPERATURES[text])
    if price := _PRICE.fullmatch(text):
        cents = 0.01 if price["money"] in ("c", "ct", "cent", "cents", "p") else 1.0
        return Unit(written, "per kWh", cents / _PREFIXES[price["prefix"]])
    return PLAIN if text == "none" else None


def unit_in_header(header: str) -> Unit | None:
    """A unit in brackets, or else among the words: `Load [MW]`, `load_mw`, `MW net`."""
    if _PHASE.search(header):  # a letter beside a power is its phase, and not amperes or Celsius
        unit = unit_in_header(_PHASE.sub("", header).strip())
        if unit or re.search("(?i)power|energy|load", header) and "temp" not in header.casefold():
            return unit
    words = re.split(r"[\s_,]+|(?<=[a-z]{2})(?=[kMG]Wh?$)", header)
    endings = [" ".join(words[first:]) for first in range(len(words))]
    loose = [text for text in (*endings, *words) if len(text) > 1 or text == "%"]
    last = words[-1:] if len(words) > 1 and words[-1].casefold() in ("w", "c") else []
    if re.search("temp", header, re.IGNORECASE):
        last = words[-1:]
    for text in (*re.findall(r"[(\[]([^)\]]*)", header), *loose, *last):
        if (unit := parse_unit(text)) and unit != PLAIN:
            return unit
    return None


def is_other_than_active_power(header: str) -> bool:
    is_electric = bool(_AMPERES_OR_VOLTS.search(header))
    return bool(_APPARENT.search(header)) or (is_electric and unit_in_header(header) is None)


def unit_of_series(name: str) -> str | None:
    """The unit that a series' name promises."""
    if variable := weather_variable(name):
        return _OF_WEATHER[variable]
    endings = {"_per_kwh": "per kWh", "_kw": "kW", "_m3_per_h": "m3/h"}
    return next((unit for ending, unit in endings.items() if name.endswith(ending)), None)


def known(written: str) -> Unit:
    """For the units that a file format lays down. Raises ValueError."""
    unit = parse_unit(written)
    if unit is None:
        raise ValueError(f"the unit '{written}' is not known")
    return unit
