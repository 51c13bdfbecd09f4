"""The synth commands."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from islandplan.system.errors import IslandplanError, WrongUsage
from islandplan_cli.commands import options
from islandplan_cli.commands.options import Number, Text, flag, given, length_s
from islandplan_cli.terminal import say
from islandplan_cli.terminal.series_output import show_doubts, show_figures

app = typer.Typer(
    help="Make a synthetic load or weather from what you know.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

# The flag for each key of a recipe that is not simply its name.
_FLAGS = {
    "energy_kwh_per_year": "--energy-kwh",
    "growth_per_year": "--growth",
    "latitude_deg": "--latitude",
    "longitude_deg": "--longitude",
    "ghi_kwh_per_m2_day": "--ghi",
    "temperature_c": "--temperature",
    "wind_m_per_s": "--wind",
    "heating_below_c": "--below",
    "cooling_above_c": "--above",
    "first_year": "--year",
    "step_minutes": "--step",
}


def _of_a_recipe(
    *,
    seed: Annotated[
        int | None, flag("--seed", "N", "Of all the package's synthetic series. Default 1.")
    ] = None,
    year: Annotated[int | None, flag("--year", "YEAR", "The first year. Default 2030.")] = None,
    years: Annotated[int | None, flag("--years", "N", "How many. Default 1.")] = None,
    step: Annotated[Text, flag("--step", "LENGTH", "Such as 15min. Default 1h.")] = None,
    replace: Annotated[bool, flag("--replace", None, "Replace series of the timeseries.")] = False,
) -> None:
    """The flags of every command that writes to the recipe."""


@app.command()
@options.also_taking(_of_a_recipe)
def load(
    package: options.Package,
    energy_kwh: Annotated[Number, flag("--energy-kwh", "KWH", "The energy of a year.")] = None,
    monthly_kwh: Annotated[
        Text, flag("--monthly-kwh", "LIST", "Twelve totals from January on, such as 310,290,...")
    ] = None,
    peak_kw: Annotated[Number, flag("--peak-kw", "KW", "The highest load.")] = None,
    base_kw: Annotated[Number, flag("--base-kw", "KW", "The lowest load.")] = None,
    day: Annotated[
        Text,
        flag(
            "--day",
            "KIND",
            "evening (the default), two_peaks, daytime, tourist, night, flat, or 24 levels.",
        ),
    ] = None,
    months: Annotated[
        Text, flag("--months", "LIST", "Twelve relative levels, where totals are not known.")
    ] = None,
    weekend: Annotated[
        Number, flag("--weekend", "FACTOR", "Weekends against other days. Default 1.")
    ] = None,
    noise: Annotated[Number, flag("--noise", "SHARE", "Random change. Default 0.05.")] = None,
    growth: Annotated[Number, flag("--growth", "SHARE", "Growth from year to year.")] = None,
    name: Annotated[str, flag("--as", "SERIES", "Its name. Default: load_kw.")] = "load_kw",
    **shared: Any,
) -> None:
    """A load that meets a yearly energy, monthly totals, a peak and a base."""
    from islandplan.authoring.importing.logs.columns import checked_name

    if energy_kwh is None and monthly_kwh is None:
        raise WrongUsage("Give --energy-kwh or --monthly-kwh.")
    name = checked_name(name, "")
    known = given(
        energy_kwh_per_year=energy_kwh,
        monthly_kwh=_numbers(monthly_kwh, "--monthly-kwh"),
        peak_kw=peak_kw,
        base_kw=base_kw,
        day=_numbers(day, "--day") if day and day.strip()[:1].isdigit() else day,
        months=_numbers(months, "--months"),
        weekend=weekend,
        noise=noise,
        growth_per_year=growth,
    )
    name = name if name.endswith("_kw") else f"{name}_kw"
    _add(package, "series", name, known, **shared)


@app.command()
@options.also_taking(_of_a_recipe)
def weather(
    package: options.Package,
    latitude: Annotated[float, flag("--latitude", "DEG", "North of the equator.")],
    longitude: Annotated[float, flag("--longitude", "DEG", "East of Greenwich.")],
    ghi: Annotated[
        Text, flag("--ghi", "LIST", "Horizontal sun in kWh/m2 a day: twelve means, or one.")
    ] = None,
    temperature: Annotated[Text, flag("--temperature", "LIST", "Mean air temperature, °C.")] = None,
    wind: Annotated[Text, flag("--wind", "LIST", "Mean wind speed, m/s.")] = None,
    wind_height_m: Annotated[
        Number, flag("--wind-height-m", "M", "Its height. Default 10.")
    ] = None,
    weibull_k: Annotated[Number, flag("--weibull-k", "K", "Its shape factor. Default 2.")] = None,
    altitude_m: Annotated[Number, flag("--altitude-m", "M", "Above the sea. Default 0.")] = None,
    site: Annotated[str, flag("--site", "NAME", "Whose weather it is. Default: local.")] = "local",
    **shared: Any,
) -> None:
    """Sun, temperature and wind that meet their monthly means."""
    from islandplan.authoring.importing.logs.columns import checked_site

    known = given(
        latitude_deg=latitude,
        longitude_deg=longitude,
        altitude_m=altitude_m,
        ghi_kwh_per_m2_day=_numbers(ghi, "--ghi"),
        temperature_c=_numbers(temperature, "--temperature"),
        wind_m_per_s=_numbers(wind, "--wind"),
        wind_height_m=wind_height_m,
        weibull_k=weibull_k,
    )
    _add(package, "weather", checked_site(site), known, **shared)


@app.command()
@options.also_taking(_of_a_recipe)
def heat(
    package: options.Package,
    energy_kwh: Annotated[float, flag("--energy-kwh", "KWH", "The heat or cooling of a year.")],
    below: Annotated[Number, flag("--below", "DEG", "Heat below this, in °C. Default 15.")] = None,
    above: Annotated[Number, flag("--above", "DEG", "Cool above this, in °C, instead.")] = None,
    base_kw: Annotated[Number, flag("--base-kw", "KW", "A steady part, as for hot water.")] = None,
    site: Annotated[str, flag("--site", "NAME", "Whose temperature. Default: local.")] = "local",
    name: Annotated[Text, flag("--as", "SERIES", "Default: heat_kw or cooling_kw.")] = None,
    **shared: Any,
) -> None:
    """A heating or cooling load that follows a site's temperature."""
    from islandplan.authoring.importing.logs.columns import checked_name, checked_site

    if below is not None and above is not None:
        raise WrongUsage("Give --below for heating or --above for cooling, but not both.")
    name = checked_name(name or ("heat_kw" if above is None else "cooling_kw"), "")
    known = given(
        energy_kwh_per_year=energy_kwh,
        base_kw=base_kw,
        temperature=f"{checked_site(site)}_temperature_c",
        heating_below_c=15.0 if below is None and above is None else below,
        cooling_above_c=above,
    )
    _add(package, "series", name if name.endswith("_kw") else f"{name}_kw", known, **shared)


@app.command()
def appliances(
    package: options.Package,
    out: Annotated[Path, flag("--out", "FILE", "A name that ends in .csv or .parquet.")],
    step: Annotated[Text, flag("--step", "LENGTH", "Such as 1min. Default: the package's.")] = None,
    force: Annotated[bool, flag("--force", None, "Replace the file if it exists.")] = False,
) -> None:
    """Write the loads that the package's appliances give to a file. The package stays as it is."""
    from islandplan.authoring.survey_series import write_loads

    if out.exists() and not force:
        raise IslandplanError(f"{out} exists. Choose another name, or add --force to replace it.")
    written = write_loads(package, out, length_s(step, "--step"))
    say(f"Wrote {out}. These series are synthetic, not measured:")
    show_figures(written)


def _numbers(text: str | None, name: str) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(word) for word in re.split(r"[\s,;]+", text.strip(" ,;"))]
    except ValueError:
        raise WrongUsage(f"{name} must be numbers with commas between, such as 3.1,4.2.") from None


def _add(package: Path, part: str, name: str, known: dict[str, Any], **shared: Any) -> None:
    from islandplan.authoring.synthesis import add_to_recipe

    step_s, replace = length_s(shared["step"], "--step"), shared["replace"]
    frame = given(seed=shared["seed"], first_year=shared["year"], years=shared["years"])
    frame |= given(step_minutes=step_s and int(step_s / 60))
    flags = {key: "--" + key.replace("_", "-") for key in (*known, *frame)} | _FLAGS
    made = add_to_recipe(package, part, name, known, frame, flags=flags, replace_measured=replace)
    say(f"Added to the recipe of {package}. These series are synthetic, not measured:")
    show_figures(made.series)
    say(f"Horizon: {made.horizon}.")
    for change in made.changes:
        say(change)
    show_doubts(made.warnings, made.problems)
