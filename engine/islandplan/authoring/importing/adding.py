"""An import from end to end: read the files, choose the horizon, change the package."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

from islandplan.authoring.editing import Edit, editing
from islandplan.authoring.importing import cleaning, fitting, formats, gaps, place, tracks, units
from islandplan.authoring.importing.request import Reading, Request, RowCount, duration
from islandplan.authoring.importing.tracks import Track
from islandplan.authoring.series_figures import Figures, figures
from islandplan.authoring.stored_series import Stored
from islandplan.files.typed_dates import find_zone
from islandplan.scenario.cells.headers import series_name
from islandplan.scenario.cells.origins import Findings, listed
from islandplan.scenario.plants.sites import site_of_series
from islandplan.scenario.series import provenance, recipes
from islandplan.scenario.tables.merged import merge
from islandplan.system.errors import InvalidInput, Problem, WrongUsage
from islandplan.system.horizon import Series
from islandplan.system.parts import DEFAULT_LOAD
from islandplan.system.plants import Site
from islandplan.system.recipe import Frame
from islandplan.weather.steps import DAY_S, HOUR_S, edges_of

Span = tuple[float, float, float]  # start, end and step, in seconds


@dataclass(frozen=True)
class Imported:
    files: dict[str, str]  # the format of each
    series: list[Figures]
    treatment: dict[str, list[str]]  # by series
    horizon: str
    filled: dict[str, float]  # the share of each series that was not measured
    rows: dict[str, RowCount]  # of each log
    tracks: list[tuple[Track, Track]]  # each series as it was read, and as it was cleaned
    timezone: str  # of the times in its notes
    sites: dict[str, Site]
    changes: list[str]  # to the rest of the package
    warnings: list[str]
    problems: list[Problem]  # what `validate` now says


def import_series(package: Path, files: Sequence[Path], request: Request) -> Imported:
    _check(files, request)
    with editing(package) as edit:
        changes: list[str] = []
        readings = _read(files, request, edit.setting("timezone"))
        warnings: list[str] = []
        _settle_zone(edit, request, readings, changes, warnings)
        zone = find_zone(edit.timezone)
        clock = request.timezone or edit.timezone
        as_read = _tracks(readings, request, find_zone(clock))
        warnings[:0] = [f"{r.label}: {text}" for r in readings for text in r.warnings]
        new = gaps.sharing_gaps(cleaning.cleaned(as_read, request, clock, warnings))
        sites, stale = _settle_sites(edit, request, readings, warnings)
        for track in new:
            place.check_sun(track, sites.get(site_of_series(track.name) or ""), warnings)
        replaced = _make_room(edit, [t.name for t in new], stale, request, changes)
        for name, site in sites.items():
            place.record(edit, name, site)
        edges = fitting.horizon_edges(_suggested(edit, new, request), request.period, edit.timezone)
        _move_stored(edit, edges, changes, warnings)
        for track in new:
            own = sites.get(site_of_series(track.name) or "")
            laid = fitting.fitted(track, edges, zone, own, warnings, fill_gaps=request.fill_gaps)
            record = _record(track, readings, request, replaced.get(track.name))
            record |= provenance.filled_entries(laid.filled, edges)
            edit.stored[track.name] = Stored(track.name, laid.values, record)
        place.check_zone(edit, edges[0], warnings)
        if edges[-1] - edges[0] < fitting.NEARLY_A_YEAR_S:
            length = duration(edges[-1] - edges[0])
            warnings.append(f"The horizon is {length}, so yearly figures are scaled up from that.")
        changes += _unused(edit, new)
        problems = edit.save(dry_run=request.dry_run)
    if edit.backup:
        changes.append(f"The earlier series are kept in {edit.backup}.")
    return Imported(
        files={reading.label: reading.format for reading in readings},
        series=[figures(t.name, t.unit, edit.stored[t.name].values, edges, zone) for t in new],
        treatment={track.name: track.notes for track in new},
        horizon=fitting.described(edges, edit.timezone),
        filled={track.name: edit.stored[track.name].record["filled"] for track in new},
        rows={reading.label: reading.rows for reading in readings if reading.format == "log"},
        tracks=list(zip(as_read, new, strict=True)),
        timezone=clock,
        sites=sites,
        changes=changes,
        warnings=list(dict.fromkeys(warnings)),
        problems=problems,
    )


def _check(files: Sequence[Path], request: Request) -> None:
    place.check_flags(request.place)
    if bool(files) == request.pvgis:
        raise WrongUsage("Give either files to import, or --pvgis with --latitude and --longitude.")
    if request.pvgis and "latitude_deg" not in request.place:
        raise WrongUsage("--pvgis needs a place. Give --latitude and --longitude.")
    if (request.pvgis_years or request.pvgis_url) and not request.pvgis:
        raise WrongUsage("--pvgis-years and --pvgis-url go with --pvgis. Leave them out.")
    if request.capacity_kw is not None and not 0 < request.capacity_kw < 1e15:
        raise WrongUsage("--capacity-kw is the plant's size, and must be above 0.")
    try:
        find_zone(request.timezone or "UTC")
    except ValueError as fault:
        raise WrongUsage(f"--timezone: {fault}") from None


def _read(files: Sequence[Path], request: Request, package_zone: str | None) -> list[Reading]:
    if files:
        readings = [r for path in files for r in formats.read_file(path, request, package_zone)]
        by_rule = {reading.ends_assumed: reading.label for reading in readings}
        if True in by_rule and False in by_rule:
            raise InvalidInput(
                f"The stamps of {by_rule[True]} seem to end their steps, and those of "
                f"{by_rule[False]} to start them. Give --stamp start or --stamp end."
            )
        return readings
    from islandplan.authoring.importing import pvgis

    formats.refuse_log_flags(request, "PVGIS")
    where = request.place["latitude_deg"], request.place["longitude_deg"]
    return [formats.selected(pvgis.fetch(*where, request.pvgis_years, request.pvgis_url), request)]


def _settle_zone(
    edit: Edit, request: Request, readings: list[Reading], changes: list[str], warnings: list[str]
) -> None:
    is_load = any(tracks.is_load(column.name) for r in readings for column in r.columns)
    # Stamps that the package has already may lack an offset, and would move with its zone.
    is_free = not edit.setting("timezone") and all(s.record for s in edit.stored.values())
    declared = {reading.zone for reading in readings}
    zone = request.timezone or (declared.pop() if len(declared) == 1 else None)
    if zone and is_load and is_free and (request.timezone or zone != "UTC"):
        edit.settings["timezone"] = zone
        changes.append(f"The package's timezone is now {zone}.")
    elif request.timezone and all(reading.format != "log" for reading in readings):
        raise WrongUsage(f"{readings[0].label} states its own time zone. Leave out --timezone.")
    if any(reading.zone_assumed for reading in readings):
        warnings.append("The times were taken as UTC. If they are local, give --timezone.")


def _tracks(readings: list[Reading], request: Request, zone: tzinfo) -> list[Track]:
    by_name: dict[str, list[Track]] = {}
    for reading in readings:
        own = [
            tracks.to_track(column, reading, zone, request.repeats) for column in reading.columns
        ]
        for name in dict.fromkeys(track.name for track in own):
            parts = [track for track in own if track.name == name]
            if len(parts) > 1:  # their sum would hide one that is stuck
                parts = [cleaning.with_stuck_runs(track, is_part=True) for track in parts]
            by_name.setdefault(name, []).append(tracks.added(parts))
    return [tracks.chained(parts, zone) for parts in by_name.values()]


def _settle_sites(
    edit: Edit, request: Request, readings: list[Reading], warnings: list[str]
) -> tuple[dict[str, Site], list[str]]:
    """The sites after the import, and those of their other series that no longer belong."""
    sites, stale = dict[str, Site](), list[str]()
    for asked, own in place.by_site(request, readings):
        site, going = place.settle(edit, asked, own, warnings)
        sites |= {asked.site: site} if site else {}
        stale += going
    return sites, stale


def _make_room(
    edit: Edit, names: list[str], stale: list[str], request: Request, changes: list[str]
) -> dict[str, dict[str, Any]]:
    """Returns the figures of each synthetic series that gives way."""
    going = [*names, *stale]
    own = [name for name in going if name in edit.stored and not edit.stored[name].inherited]
    if own and not request.replace:
        other = "--site" if site_of_series(own[0]) else "--as"
        raise InvalidInput(
            f"The package already has {listed(own)}. Give --replace to replace that, or another "
            f"name with {other}. The files of one series go into one command."
        )
    synthetic = [name for name in going if name in edit.synthetic]
    replaced = {name: edit.drop_synthetic(name, is_replaced=name in names) for name in going[::-1]}
    for name in going:
        edit.stored.pop(name, None)
    if synthetic:
        changes.append(f"No longer in the package's synthetic recipe: {listed(synthetic)}.")
    if removed := [name for name in stale if name in own]:
        changes.append(f"Removed, as part of the earlier weather: {listed(removed)}.")
    return replaced


def _suggested(edit: Edit, new: list[Track], request: Request) -> Span:
    """Measured series keep their horizon, but a year of load leads a year of weather."""
    zone = find_zone(edit.timezone)
    if edit.edges is None or not edit.stored:
        recipe = edit.recipe if edit.synthetic and all(t.typical for t in new) else None
        frame = recipe and recipe.frame.read(Frame, "", Findings())
        own = fitting.own_horizon(new, zone)
        if not frame or frame.years == 1 or 1440 % frame.step_minutes:
            return own
        edges = edges_of(recipes.own_times(frame, edit.timezone))
        return edges[0], edges[-1], own[2]
    first_s, last_s, step_s = edit.edges[0], edit.edges[-1], edit.edges[1] - edit.edges[0]
    if request.period.keep_dates:
        return (*fitting.own_horizon(new, zone)[:2], step_s)
    loads = [track for track in new if tracks.is_load(track.name) and not track.typical]
    is_imported_weather = all(
        series.record and not series.inherited and not name.endswith("_kw")
        for name, series in edit.stored.items()
    )
    if loads and is_imported_weather and fitting.NEARLY_A_YEAR_S < last_s - first_s < 368 * DAY_S:
        own = fitting.own_horizon(loads, zone)
        if own[1] - own[0] > fitting.NEARLY_A_YEAR_S and own[2] <= max(step_s, HOUR_S):
            return own
    return first_s, last_s, step_s


def _move_stored(edit: Edit, edges: Series, changes: list[str], warnings: list[str]) -> None:
    old, edit.edges = edit.edges, edges
    if old is None or (len(old) == len(edges) and (old == edges).all()) or not edit.stored:
        return
    if inherited := [name for name, series in edit.stored.items() if series.inherited]:
        raise InvalidInput(
            f"A variant has the steps of the series that it inherits ({listed(inherited, 3)}). "
            "Change the horizon in the parent."
        )
    zone, sites = find_zone(edit.timezone), place.known_sites(edit)
    for name, series in edit.stored.items():
        track = Track(
            name=name,
            unit=units.unit_of_series(name) or "",
            start_s=old[0],
            step_s=old[1] - old[0],
            values=series.values,
            typical=bool(series.record.get("typical_year")),
            files=("The package",),
        )
        site, before = (
            sites.get(site_of_series(name) or ""),
            provenance.filled_steps(series.record, old),
        )
        laid = fitting.fitted(track, edges, zone, site, warnings, filled_before=before)
        record = {**series.record, "treatment": [*series.record.get("treatment", ()), *track.notes]}
        record.pop("filled_periods", None)
        if "source" in record or laid.filled.any():
            record |= provenance.filled_entries(laid.filled, edges)
        edit.stored[name] = replace(series, values=laid.values, record=record)
    changes.append(f"Moved to the new horizon: {listed(edit.stored)}.")


def _unused(edit: Edit, new: list[Track]) -> list[str]:
    merged = merge(edit.line, (), Findings())
    cells = (cell.value for row in merged.rows() for cell in row.cells.values())
    named = {series_name(cell)[0] for cell in cells if isinstance(cell, str)}
    named.update([] if merged.tables["loads"] else [DEFAULT_LOAD])
    return [
        f"No row uses {track.name} yet. Name it as a `profile`"
        + (", in place of a generator's plant columns." if track.unit == "share" else " or price.")
        for track in new
        if track.name not in named and not site_of_series(track.name)
    ]


def _record(
    track: Track, readings: list[Reading], request: Request, replaced: dict[str, Any] | None
) -> dict[str, Any]:
    own = [reading for reading in readings if reading.label in track.files]
    record = {
        "source": list(track.files),
        "format": own[0].format,
        "credit": request.credit or own[0].credit,
        "unit": track.unit,
        "typical_year": track.typical,
        "treatment": track.notes,
        "replaced_recipe": replaced,
    }
    return {key: value for key, value in record.items() if value}
