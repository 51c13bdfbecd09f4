"""Which columns of a log to take, as which series and in which unit."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from islandplan.authoring.importing import units
from islandplan.authoring.importing.request import Request
from islandplan.authoring.importing.units import Unit
from islandplan.files.long_table import Columns
from islandplan.files.margins import TIME_HEADERS, is_users_own
from islandplan.files.text_table import header_key, refusal
from islandplan.scenario.cells.headers import series_name
from islandplan.scenario.cells.origins import listed
from islandplan.system import plants
from islandplan.system.errors import WrongUsage
from islandplan.system.horizon import Series
from islandplan.system.parts import DEFAULT_LOAD

SURELY_KW = 250.0  # a load without a unit that peaks below this could as well be in MW
_LOAD = re.compile(r"load|demand|consum|conso|charge|carga|carico|verbrauch|^last|fabbisogno")
_POWER = re.compile(r"power|puissance|poten[cz]|leistung|energ|^value$|^valeur$")
_NOT_ACTUAL = re.compile(r"forecast|prévi|previ|reactive|réactive|flag|status|quality")
_WEATHER = {
    plants.POA: r"^(poa|gti)|in_plane|tilted|^g\(i\)",
    plants.DNI: r"^dni|direct_normal",
    plants.DHI: r"^dhi|^diffuse",
    plants.GHI: r"^ghi|^global|^solar_(ir)?radia|^(gh?_)?irradia|^g\(h\)",
    plants.TEMPERATURE: r"^(air_|ambient_)?temp(?!.*(cell|mod|dew))|^t2m|^tamb|^t_?air",
    plants.WIND: r"^wind_?speed|^wind_m_per_s|^ws(\d|_|\b)|^wspd",
    plants.PRESSURE: r"^(air_|surface_|station_)?pressure",
}
_ENDINGS = {"kW": "_kw", "m3/h": "_m3_per_h", "per kWh": "_per_kwh"}


@dataclass(frozen=True)
class Choice:
    place: int
    header: str
    name: str
    unit: Unit | None  # None where neither the file nor the planner says


def variable_in(header: str, unit: Unit | None) -> str | None:
    key = header_key(header)
    if named := plants.weather_variable(f"_{key}"):
        return named
    if key == "wind" and (unit is None or unit.target == "m/s"):
        return plants.WIND
    found = (name for name, pattern in _WEATHER.items() if re.search(pattern, key))
    return next(found, None) if unit is None or unit.target != "kW" else None


def default_places(table: Columns, numeric: list[int], *, is_daily: bool) -> list[int]:
    """The only column of numbers, or else the load, or else the weather."""
    keys = {place: header_key(table.header[place]) for place in numeric}
    keys = {p: key for p, key in keys.items() if len(keys) == 1 or not _NOT_ACTUAL.search(key)}
    if len(keys) == 1:
        return list(keys)
    in_header = {place: units.unit_in_header(table.header[place]) for place in keys}
    may_be_power = (p for p, unit in in_header.items() if unit is None or unit.target == "kW")
    loads = [place for place in may_be_power if _LOAD.search(keys[place])]
    weather = {p: v for p in keys if (v := variable_in(table.header[p], in_header[p]))}
    has_sun_or_wind = set(weather.values()) - {plants.TEMPERATURE, plants.PRESSURE}
    if not loads and has_sun_or_wind and len(set(weather.values())) == len(weather):
        return list(weather)
    in_kw = [place for place, unit in in_header.items() if unit and unit.target == "kW"]
    for found in (loads, in_kw, [place for place, key in keys.items() if _POWER.search(key)]):
        if len(found) == 1:
            return found
        if found:
            break
    if not numeric:
        raise refusal(
            table.label, "there is no column of numbers. Check that it is the right file."
        )
    if is_daily and len(numeric) >= 23:
        message = f"it has a row for each day and {len(numeric)} columns of numbers. If they are"
        raise refusal(table.label, f"{message} the day's steps, number them from 1 in a header.")
    names = listed(f"'{table.header[place] or place + 1}'" for place in found or numeric)
    raise refusal(table.label, f"several columns could be meant: {names}. Choose with --column.")


def choose(table: Columns, places: list[int], request: Request) -> list[Choice]:
    for flag, given in (("--as", request.names), ("--unit", request.units)):
        if len(given) not in (0, 1, len(places)):
            raise WrongUsage(f"Give {flag} once, or once for each of the {len(places)} columns.")
    chosen = []
    for index, place in enumerate(places):
        header = table.header[place]
        unit = _unit(
            table, header, request.units[index % len(request.units)] if request.units else None
        )
        if request.names:
            name = checked_name(request.names[index % len(request.names)], request.site)
        else:
            name = _default_name(header, unit, request, alone=len(places) == 1)
        chosen.append(Choice(place, header, name, unit))
    names = [choice.name for choice in chosen]
    if not request.names and len(set(names)) < len(names):
        raise WrongUsage(
            f"Several columns would become {max(names, key=names.count)}. Name each with --as, or "
            "give --as once to add them up."
        )
    return chosen


def checked_name(name: str, site: str) -> str:
    key = series_name(name)[0]
    short = {
        variable.split("_")[0]: variable for variable in plants.VARIABLES if "wind" not in variable
    }
    variable = {**short, "wind_speed": plants.WIND}.get(key, key)
    if variable in plants.VARIABLES:
        return f"{site}_{variable}"
    if not re.fullmatch(r"[^\W\d][\w.]*", key) or is_users_own(key) or key in TIME_HEADERS:
        raise WrongUsage(f"'{name}' cannot name a series. Give --as a word such as load_kw or pv.")
    return key


def checked_site(name: str) -> str:
    key = series_name(name)[0]
    if not re.fullmatch(r"[^\W\d]\w*", key) or is_users_own(f"{key}_"):
        raise WrongUsage(f"'{name}' cannot name a site. Give --site a word such as north_cape.")
    return key


def _unit(table: Columns, header: str, written: str | None) -> Unit | None:
    if written is not None:
        unit = units.parse_unit(written)
        if unit is None:
            raise WrongUsage(
                f"'{written}' is not a known unit. Give --unit one of {units.EXAMPLES}."
            )
        return unit
    if units.is_other_than_active_power(header):
        raise refusal(
            table.label,
            f"'{header}' is not active power. Choose another with --column. To take it all the "
            "same, give --unit: W, kW or MW for a power, and Wh, kWh or MWh for an energy.",
        )
    unit = units.unit_in_header(header)
    stated = (cell.strip("()[]") for cell in table.header_cells.get(header, ()))
    if unit is None and (odd := [cell for cell in stated if header.endswith(f" [{cell}]")]):
        message = f"'{header}' is in {odd[0]}, which is not a known unit. Choose another --column"
        raise refusal(table.label, f"{message}, or give --unit, one of {units.EXAMPLES}.")
    return unit


def _default_name(header: str, unit: Unit | None, request: Request, *, alone: bool) -> str:
    key = header_key(header)
    if not request.capacity_kw and (variable := variable_in(header, unit)):
        return f"{request.site}_{variable}"
    target = "share" if request.capacity_kw else unit.target if unit else "kW"
    by_unit = {
        "W/m2": plants.GHI,
        "°C": plants.TEMPERATURE,
        "m/s": plants.WIND,
        "Pa": plants.PRESSURE,
    }
    if target in by_unit:
        return f"{request.site}_{by_unit[target]}"
    is_output = re.search("pv|solar|wind|hydro|diesel", key)
    if target == "kW" and (alone and not is_output or not alone and _LOAD.search(key)):
        return DEFAULT_LOAD
    if target == "share" and (kind := re.search("pv|solar|wind", key)):
        return "wind" if kind.group() == "wind" else "pv"
    return name_after(key, target, request.site)


def name_after(key: str, target: str, site: str) -> str:
    """A series called as its column or meter is, with the package's unit in place of its own."""
    stem = re.sub(r"[(\[].*|_[^_]*/.*|(_[a-z]{3})?(_per)?_([kmg]?wh?|m3(_per_h)?)$", "", key)
    stem = re.sub(r"\W+", "_", stem).strip("_")
    if not stem:
        raise WrongUsage("This series needs a name. Give it one with --as.")
    return checked_name("meter_" * stem[0].isdigit() + stem + _ENDINGS.get(target, ""), site)


def settled_unit(
    table: Columns, choice: Choice, values: Series, request: Request, warnings: list[str]
) -> Unit:
    promised, unit = units.unit_of_series(choice.name), choice.unit
    called = f"'{choice.header}'" if choice.header else "the column"
    if unit is None and not request.capacity_kw:
        unit = _assumed(table, called, promised, float(np.nanmax(values)), warnings)
    if request.capacity_kw:
        unit = unit or units.known("kW")
        if unit.target != "kW":
            raise WrongUsage(f"--capacity-kw turns power into a share, but {called} is not power.")
        written = f"{unit.written} of a plant of {request.capacity_kw:,g} kW"
        unit = replace(
            unit, written=written, target="share", factor=unit.factor / request.capacity_kw
        )
    assert unit is not None
    stated, given = units.unit_in_header(choice.header), choice.unit
    if stated and given and replace(stated, written="") != replace(given, written=""):
        warnings.append(f"{called} names {stated.written}, but --unit made it {given.written}.")
    if promised and unit.target != promised:
        raise refusal(
            table.label,
            f"{called} is in {unit.written or 'no unit'}, which cannot give {choice.name} in "
            f"{promised}. Correct --unit, or give it another name with --as.",
        )
    if unit.target == "kW" and not promised:
        raise refusal(
            table.label,
            f"{called} is power, and '{choice.name}' would be read as a share. Give the plant's "
            f"size with --capacity-kw, or call it {choice.name}_kw.",
        )
    return unit


def _assumed(
    table: Columns, called: str, promised: str | None, peak: float, warnings: list[str]
) -> Unit:
    if promised is None and peak <= 1:
        return units.known("share")
    hinted = set(re.findall(r"(?i)\b[kmg]wh?\b", table.preamble))
    if promised == "kW" and len(hinted) == 1:
        warnings.append(f"{called} was taken in {min(hinted)}, as the lines above the header say.")
        return units.known(min(hinted))
    if promised == "kW" and peak >= SURELY_KW and not hinted:
        warnings.append(f"{called} names no unit and was taken as kW. If it is not, give --unit.")
        return units.known("kW")
    if promised in ("W/m2", "°C", "m/s", "m3/h", "Pa"):
        usual = "hPa" if promised == "Pa" and peak < 2000 else promised
        if promised != "W/m2" or peak > 2:
            warnings.append(f"{called} names no unit and was taken as {usual}.")
            return units.known(usual)
    ask = f"--unit, one of {units.EXAMPLES}"
    if promised == "kW":
        ask = "--unit kW or --unit MW, or --unit kWh if it is each step's energy"
    raise refusal(table.label, f"{called} names no unit, and its peak is {peak:,.6g}. Give {ask}.")
