"""The yields command."""

from __future__ import annotations

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from islandplan.files.typed_numbers import parse_alone
from islandplan.system.errors import WrongUsage
from islandplan_cli import terminal
from islandplan_cli.commands import options
from islandplan_cli.commands.options import Texts, flag


def yields(
    package: options.Package,
    overrides: options.Set = None,
    turbines: Annotated[
        list[Path] | None, flag("--turbine", "CURVE.csv", "Also try this one. May be repeated.")
    ] = None,
    sites: Annotated[Path | None, flag("--sites", "FILE", "A table of candidate sites.")] = None,
    max_slope_deg: Annotated[
        Texts, flag("--max-slope-deg", "[WHO=]DEG", "Exclude steeper sites: 15, or wind=10.")
    ] = None,
    max_altitude_m: Annotated[
        Texts, flag("--max-altitude-m", "[WHO=]M", "Exclude higher sites.")
    ] = None,
    max_grid_km: Annotated[
        Texts, flag("--max-grid-km", "[WHO=]KM", "Exclude sites further from the grid.")
    ] = None,
    exclude_cover: Annotated[
        Texts, flag("--exclude-cover", "[WHO=]LIST", "Exclude land covers, such as forest,urban.")
    ] = None,
    rotor_m: Annotated[Texts, flag("--rotor-m", "[WHO=]M", "A turbine's rotor diameter.")] = None,
    spacing: Annotated[
        str | None, flag("--spacing", "AxB", "Diameters between turbines. Default 4x8.")
    ] = None,
    format: options.Format = "table",
) -> None:
    """Compare sites, mountings and turbines, and screen candidate sites."""
    from islandplan.scenario import reading
    from islandplan.scenario.cells.origins import listed
    from islandplan.scenario.tables.table_rows import Spelling
    from islandplan.study import formats
    from islandplan.study.yields import per_kw, screening
    from islandplan.study.yields.candidate_sites import read_candidates
    from islandplan_cli.terminal import yields_tables

    formats.check_format(format)
    rules = screening.Rules(
        highest={
            "slope_deg": _numbers(max_slope_deg, "--max-slope-deg"),
            "altitude_m": _numbers(max_altitude_m, "--max-altitude-m"),
            "grid_distance_km": _numbers(max_grid_km, "--max-grid-km"),
        },
        excluded_cover=[
            (who, cover.strip())
            for who, covers in _by_whom(exclude_cover)
            for cover in covers.split(",")
            if cover.strip()
        ],
        rotor_m=_numbers(rotor_m, "--rotor-m", least=0.1),
        spacing=_spacing(spacing),
    )
    if not sites and (any(rules.highest.values()) or exclude_cover or rotor_m or spacing):
        raise WrongUsage("Thresholds and spacings are for candidate sites. Give --sites FILE.")
    loaded = reading.load(package, overrides or (), compute_plants=False)
    found, warnings = per_kw.yields(loaded, turbines or ())
    screened = None
    if sites:
        settings = loaded.system.settings
        spelling = Spelling(settings.decimal_mark, None, settings.encoding)
        candidates, doubts = read_candidates(sites, spelling)
        screened = screening.screen(loaded, candidates, rules)
        warnings += doubts + screened.warnings
    if made_up := per_kw.synthetic(loaded):
        warnings.append(f"Synthetic, not measured: {listed(made_up, 4)}.")
    terminal.warn(*warnings)
    if format == "json":
        tables: dict[str, list[Any]] = {"yields": found}
        if screened:
            tables |= {"sites": screened.sites, "regions": screened.regions}
        data = {name: [asdict(row) for row in rows] for name, rows in tables.items()}
        terminal.write_json(data | {"synthetic": made_up})
    else:
        terminal.write(yields_tables.text(loaded, found, screened, format, terminal.out().width))


def _by_whom(texts: Texts) -> list[tuple[str, str]]:
    return [(text.rpartition("=")[0].strip(), text.rpartition("=")[2]) for text in texts or ()]


def _numbers(texts: Texts, name: str, least: float = 0.0) -> dict[str, float]:
    numbers = {}
    for who, text in _by_whom(texts):
        if who in numbers:
            raise WrongUsage(f"{name} is given twice for {who or 'all'}. Keep one.")
        numbers[who] = _number(text, least, f"{name} is {text}, but must be a number such as 10.")
    return numbers


def _spacing(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    fault = f"--spacing is {text}, but must be diameters across and along the wind, such as 4x8."
    across, _, along = text.lower().partition("x")
    return _number(across, 1, fault), _number(along, 1, fault)


def _number(text: str, least: float, fault: str) -> float:
    try:
        number = parse_alone(text)
    except ValueError:
        number = math.nan
    if not least <= number < 1e9:
        raise WrongUsage(fault)
    return number
