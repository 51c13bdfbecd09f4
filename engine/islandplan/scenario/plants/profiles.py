"""From the generators that describe their plant, and the package's weather, to profiles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from islandplan.files.text_table import header_key
from islandplan.scenario.cells.origins import Origin, choices, listed, quoted
from islandplan.scenario.cells.rows import Row
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.datapackage import TIMESERIES
from islandplan.scenario.plants import plant_checks
from islandplan.scenario.plants.power_curves import read_power_curve
from islandplan.scenario.plants.sites import read_sites
from islandplan.scenario.series.timeseries import Timeseries
from islandplan.scenario.tables.merged import Merged
from islandplan.system.errors import InvalidInput
from islandplan.system.horizon import Series
from islandplan.system.plants import GHI, POA, VARIABLES, WIND, PlantDescription
from islandplan.weather import wind
from islandplan.weather.record import Weather
from islandplan.weather.steps import HOUR_S, edges_of


@dataclass(frozen=True)
class Plant:
    """A description that has passed its checks."""

    kind: str
    site: str
    description: PlantDescription
    weather: Weather
    curve: wind.PowerCurve | None = None

    def profile(self) -> tuple[Series, float | None]:
        """The available share in each step, and the tilt if the best was looked for."""
        if self.curve:
            return wind.wind_profile(self.description, self.weather, self.curve), None
        from islandplan.weather.pv import pv_profile

        return pv_profile(self.description, self.weather)


@dataclass
class Plants:
    described: frozenset[str] = frozenset()
    profiles: dict[str, Series] = field(default_factory=dict)
    checked: dict[str, Plant] = field(default_factory=dict)
    weather: dict[str, Weather | None] = field(default_factory=dict)  # None where it is faulty


def read_plants(merged: Merged, series: Timeseries, *, compute: bool) -> Plants:
    """Check every described plant and, if asked, work out its profile."""
    described = [row for row in merged.plant_rows() if _describes_plant(row)]
    plants = Plants(described=frozenset(row.name for row in described))
    values = series.values if series.whole else {}
    sites = read_sites(merged.line, values, merged.findings)
    if not series.whole or series.times is None:
        return plants
    edges = edges_of(series.times)
    for name, site in sites.items():
        own = {key: values[f"{name}_{key}"] for key in VARIABLES if f"{name}_{key}" in values}
        sound = _is_sound(name, own, series.times, merged)
        plants.weather[name] = Weather(site, edges, own) if site and sound else None
    for row in described:
        if plant := _checked(row, plants, merged):
            plants.checked[row.name] = plant
            if compute:
                plants.profiles[row.name] = plant.profile()[0]
    return plants


def _describes_plant(row: Row) -> bool:
    given = [c for c in plant_checks.COLUMNS if row.given(c) or c in row.broken]
    if not given or "kind" in row.broken:
        return bool(given)
    if row["kind"] not in plant_checks.OF_KIND:
        message = f"{given[0]} describes a pv or wind plant, and this one is {row['kind']}."
        row.error((given[0], "kind"), f"{message} Correct the kind, or leave it blank.")
        return False
    if not row["profile"]:
        return True
    # A variant or an override may turn from a profile to a description, or back.
    rank = row.cells["profile"].origin.rank
    ranks = {column: row.cells[column].origin.rank for column in given if column in row.cells}
    if all(other < rank for other in ranks.values()):
        return False
    if ranks.get("weather", rank) > rank:
        del row.cells["profile"]
        return True
    last = max(ranks, key=ranks.__getitem__)
    row.error(
        (last, "profile"),
        f"{last} has no effect, because this plant names the profile {quoted(row['profile'])}. "
        "Keep either the profile or the plant's description.",
    )
    return False


def _is_sound(
    site: str, series: Mapping[str, Series], times: pd.DatetimeIndex, merged: Merged
) -> bool:
    labels = [d.resources[TIMESERIES].label for d in merged.line if TIMESERIES in d.resources]
    file, findings, sound = Origin(labels[-1] if labels else None), merged.findings, True
    for name, values in series.items():
        variable, origin = VARIABLES[name], file.at(f"{site}_{name}")
        wrong = (values < variable.low) | (values > variable.high)
        if wrong.any():
            findings.error(
                origin,
                f"{values[wrong.argmax()]:g} at {times[wrong.argmax()]:%Y-%m-%d %H:%M} is no "
                f"{variable.about}: it must be from {variable.low:g} to {variable.high:g} "
                f"{variable.unit}. Correct it, or convert the file with `islandplan import`.",
            )
        elif name in (GHI, POA) and 0 < values.max() < 2 and len(values) > 1000:
            findings.warn(origin, f"The highest value is {values.max():g}. Is it kW/m2, not W/m2?")
        sound = sound and not wrong.any() and bool(np.isfinite(values).all())
    return sound


def _site_name(row: Row, known: Sequence[str]) -> str | None:
    if row["weather"] is None and len(known) == 1:
        return known[0]
    if row["weather"] is not None and header_key(row["weather"]) in known:
        return header_key(row["weather"])
    if not known:
        message = (
            "This row describes a plant, but the package has no weather. Add some with "
            "`islandplan import` or `islandplan synth weather`, or name a profile."
        )
    elif row["weather"] is None:
        message = f"The package has weather for {listed(known)}. Name this plant's site."
    else:
        message = (
            f"There is no weather for {quoted(row['weather'])}.{choices(row['weather'], known)}"
        )
    row.error("weather", message)
    return None


def _checked(row: Row, plants: Plants, merged: Merged) -> Plant | None:
    site = _site_name(row, list(plants.weather))
    weather = plants.weather.get(site or "")
    if site is None or weather is None or row.broken & {*plant_checks.COLUMNS, "kind"}:
        return None
    description = PlantDescription(**{column: row[column] for column in plant_checks.COLUMNS})
    for column, reason, lacks in plant_checks.idle(row, description):
        row.needs(column, reason, f"{lacks}. Leave it blank, or change {reason}.")
    faults = list(plant_checks.faults(row, description, site, weather))
    for columns, message in faults:
        row.error(columns, message)
    if faults:
        return None
    plant = Plant(row["kind"], site, description, weather)
    if plant.kind == "pv":
        return plant
    step_h = (weather.edges[1] - weather.edges[0]) / HOUR_S
    if step_h > 3:
        message = f"Wind speeds averaged over {step_h:g} hours misjudge a turbine's output."
        row.warn("weather", f"{message} Keep the weather hourly, and solve with --step.")
    if not description.power_curve:
        return replace(plant, curve=wind.curve_from_speeds(description))
    try:
        return replace(plant, curve=_curve_from_file(row, plant, merged))
    except InvalidInput as refusal:
        for problem in refusal.problems:
            if problem.file:
                row.findings.add(problem)
            else:
                row.error("power_curve", problem.message)
        return None


def _curve_from_file(row: Row, plant: Plant, merged: Merged) -> wind.PowerCurve:
    path = paths.file_inside(row.cells["power_curve"].folder or merged.folder, row["power_curve"])
    label, spelling = paths.shown(path, merged.folder), merged.spellings[-1]
    file = read_power_curve(path, label, spelling.decimal_mark, spelling.encoding)
    speeds, powers, top_kw = file.speed_m_per_s, file.power_kw, file.power_kw.max()
    rating_kw = row["unit_kw"] or top_kw
    if not 0.6 < top_kw / rating_kw < 1.7:
        raise InvalidInput(
            f"This curve reaches {top_kw:,.6g} kW, and unit_kw is {rating_kw:,.6g}. Give the curve "
            "of one such turbine, with its unit in the header, such as power_kw or power_w."
        )
    if top_kw > 1.03 * rating_kw:
        message = f"This curve reaches {top_kw:,.6g} kW, above the unit_kw of {rating_kw:,.6g}."
        row.warn("unit_kw", f"{message} Output is held to unit_kw: raise it to count the rest.")
    if cut_out := row["cut_out_m_per_s"]:
        kept, last_kw = speeds < cut_out, np.interp(cut_out, speeds, powers)
        if cut_out > speeds[-1] and powers[-1] == 0:
            raise InvalidInput(
                f"This curve has stopped at {speeds[-1]:g} m/s, so the cut-out speed of "
                f"{cut_out:g} has no effect. Leave cut_out_m_per_s blank."
            )
        speeds, powers = np.append(speeds[kept], cut_out), np.append(powers[kept], last_kw)
    elif powers[-1] > 0 and speeds[-1] < 24 and WIND in plant.weather.series:
        beyond = np.mean(wind.hub_speed_m_per_s(plant.description, plant.weather) > speeds[-1])
        if beyond > 0.002:
            row.warn(
                "power_curve",
                f"This curve ends at {speeds[-1]:g} m/s, so the turbine stands still in the "
                f"{beyond:.1%} of the time with more wind. If it runs on, give cut_out_m_per_s.",
            )
    return wind.PowerCurve(speeds, powers / rating_kw)
