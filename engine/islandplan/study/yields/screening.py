"""Which candidate sites a planner's thresholds exclude, and how many kW the others can hold."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

from islandplan.files.text_table import header_key
from islandplan.scenario.cells.origins import choices, listed, quoted
from islandplan.scenario.loaded import Scenario
from islandplan.study.yields.candidate_sites import Candidate
from islandplan.study.yields.per_kw import at_site, plants_of
from islandplan.system.errors import InvalidInput, WrongUsage
from islandplan.system.generators import Generator

PV_M2_PER_KW = {"fixed": 10.0, "tracking": 15.0}  # 5 m2 of modules, and the room between rows
USUAL_SPACING = (4.0, 8.0)  # rotor diameters across and along the wind
USUAL_KW_PER_ROTOR_M2 = 0.35
_LIMITS = {
    "slope_deg": ("slope", "°"),
    "altitude_m": ("altitude", " m"),
    "grid_distance_km": ("distance to the grid", " km"),
}


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Each is keyed by whom it is for: a generator's name, a kind, or "" for all."""

    highest: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by column
    excluded_cover: Sequence[tuple[str, str]] = ()
    rotor_m: Mapping[str, float] = field(default_factory=dict)
    spacing: tuple[float, float] | None = None


@dataclass(frozen=True)
class Verdict:
    site: str
    region: str | None
    plant: str
    max_capacity_kw: float
    excluded_because: str | None
    full_load_hours: float | None
    cost_per_kwh: float | None


@dataclass(frozen=True)
class Region:
    region: str | None  # None for all the sites together
    plant: str
    sites: int  # that are not excluded
    max_capacity_kw: float


@dataclass(frozen=True)
class Screening:
    sites: list[Verdict]
    regions: list[Region]
    land: dict[str, str]  # by plant: how much it takes, and why
    warnings: list[str]


def screen(scenario: Scenario, candidates: list[Candidate], rules: Rules) -> Screening:
    plants = plants_of(scenario)
    warnings = list(_check(candidates, rules, plants, list(scenario.plants.weather)))
    verdicts, land = [], {}
    for plant in plants:
        m2_per_kw, basis = _land_m2_per_kw(plant, rules)
        land[plant.row] = f"{plant.row} takes {m2_per_kw:,.4g} m2 a kW: {basis}."
        yield_at = cache(partial(at_site, scenario, plant))
        for site in candidates:
            reasons = list(_reasons(site, plant, rules))
            capacity_kw = site.area_m2 / m2_per_kw
            if plant.unit_kw:
                capacity_kw = math.floor(capacity_kw / plant.unit_kw + 1e-9) * plant.unit_kw
                reasons += [] if capacity_kw or reasons else ["too small for one unit"]
            there = None if reasons else yield_at(site.weather and header_key(site.weather))
            verdicts.append(
                Verdict(
                    site=site.name,
                    region=site.region,
                    plant=plant.row,
                    max_capacity_kw=0.0 if reasons else round(capacity_kw, 3),
                    excluded_because="; ".join(reasons) or None,
                    full_load_hours=there.full_load_hours if there else None,
                    cost_per_kwh=there.cost_per_kwh if there else None,
                )
            )
    return Screening(verdicts, list(_regions(verdicts)), land, warnings)


def _check(
    candidates: list[Candidate], rules: Rules, plants: list[Generator], weather: list[str]
) -> Iterator[str]:
    known = dict.fromkeys(word for plant in plants for word in (plant.kind, plant.row))
    asked = [who for limits in rules.highest.values() for who in limits]
    for who in filter(None, (*asked, *rules.rotor_m, *(who for who, _ in rules.excluded_cover))):
        if who not in known:
            raise WrongUsage(f"No pv or wind generator is {quoted(who)}.{choices(who, known)}")
    spaced = [plant for plant in plants if plant.kind == "wind" and not plant.land_m2_per_kw]
    for who in (*rules.rotor_m, *([""] if rules.spacing else [])):
        if not any(who in ("", plant.kind, plant.row) for plant in spaced):
            message = "--rotor-m and --spacing are for a wind generator without land_m2_per_kw."
            raise WrongUsage(f"{message} Leave them out.")
    needed = [column for column, limits in rules.highest.items() if limits]
    for column in needed + ["land_cover"] * bool(rules.excluded_cover):
        if blank := [site.name for site in candidates if getattr(site, column) is None]:
            message = f"There is a threshold on {column}, which is not given for {listed(blank)}."
            raise InvalidInput(f"{message} Fill it in, or leave out the threshold.")
    for site in candidates:
        if site.weather and header_key(site.weather) not in weather:
            hint = choices(site.weather, weather, " Leave it blank.")
            raise InvalidInput(f"{site.name}: there is no weather {quoted(site.weather)}.{hint}")
    covers = dict.fromkeys(header_key(site.land_cover or "") for site in candidates)
    for _, cover in rules.excluded_cover:
        if header_key(cover) not in covers:
            yield f"No site has the land cover {quoted(cover)}.{choices(cover, covers)}"


def _for(plant: Generator, by_whom: Mapping[str, float]) -> float | None:
    return next((by_whom[who] for who in (plant.row, plant.kind, "") if who in by_whom), None)


def _reasons(site: Candidate, plant: Generator, rules: Rules) -> Iterator[str]:
    for column, (word, unit) in _LIMITS.items():
        limit = _for(plant, rules.highest.get(column, {}))
        if limit is not None and getattr(site, column) > limit:
            yield f"{word} {getattr(site, column):g}{unit} > {limit:g}{unit}"
    barred = {
        header_key(c) for who, c in rules.excluded_cover if who in ("", plant.kind, plant.row)
    }
    if header_key(site.land_cover or "") in barred:
        yield f"land cover {site.land_cover}"


def _land_m2_per_kw(plant: Generator, rules: Rules) -> tuple[float, str]:
    if plant.land_m2_per_kw:
        return plant.land_m2_per_kw, "its land_m2_per_kw"
    if plant.kind == "pv":
        mounting = "fixed" if plant.mounting in (None, "fixed") else "tracking"
        return PV_M2_PER_KW[mounting], f"usual for {mounting} PV, unless it has land_m2_per_kw"
    across, along = rules.spacing or USUAL_SPACING
    apart, rotor_m = f"{across:g} by {along:g} diameters apart", _for(plant, rules.rotor_m)
    if rotor_m is None:
        basis = f"turbines of {USUAL_KW_PER_ROTOR_M2:g} kW per m2 of rotor (see --rotor-m), {apart}"
        return across * along / (USUAL_KW_PER_ROTOR_M2 * math.pi / 4), basis
    if not plant.unit_kw:
        raise InvalidInput(f"--rotor-m needs the size of one turbine. Give {plant.row} a unit_kw.")
    return across * along * rotor_m**2 / plant.unit_kw, f"rotors of {rotor_m:g} m, {apart}"


def _regions(verdicts: list[Verdict]) -> Iterator[Region]:
    regions = dict.fromkeys(verdict.region for verdict in verdicts if verdict.region)
    for plant in dict.fromkeys(verdict.plant for verdict in verdicts):
        for region in (*regions, None):
            held = [
                verdict.max_capacity_kw
                for verdict in verdicts
                if verdict.plant == plant and region in (None, verdict.region)
            ]
            yield Region(region, plant, sum(map(bool, held)), round(sum(held), 3))
