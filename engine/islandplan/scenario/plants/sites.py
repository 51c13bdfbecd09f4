"""The sites that a package has weather for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from islandplan.scenario.cells.origins import Findings
from islandplan.scenario.descriptor.datapackage import Descriptor
from islandplan.scenario.descriptor.nested_settings import Entry, merge_entries
from islandplan.scenario.series import recipes
from islandplan.system.plants import Site, weather_variable
from islandplan.system.recipe import Climate

KEY = "weather"


def site_of_series(name: str) -> str | None:
    variable = weather_variable(name)
    return name.removesuffix(f"_{variable}") if variable else None


def read_sites(
    line: Sequence[Descriptor], series: Iterable[str], findings: Findings
) -> dict[str, Site | None]:
    """By name; None for a faulty one. A site that only has series is at an unknown place."""
    entries: dict[str, Entry] = {}
    for rank, descriptor in enumerate(line):
        if descriptor.settings.get(KEY) is not None:
            merge_entries(entries, descriptor.settings[KEY], descriptor, KEY, rank, findings)
    sites: dict[str, Site | None] = {
        found: Site() for name in series if (found := site_of_series(name))
    }
    for name, entry in entries.items():
        sites[name] = site = entry.read(Site, "a site", findings)
        if site and (site.latitude_deg is None) != (site.longitude_deg is None):
            findings.error(entry.origin, "Half of the place is missing. Give both coordinates.")
            sites[name] = None
    recipe = recipes.merged(line, Findings())  # its faults are reported where it is built
    for name, entry in recipe.weather.items() if recipe else ():
        if name not in entries or entries[name].origin.rank < entry.origin.rank:
            climate = entry.read(Climate, "", Findings())
            sites[name] = recipes.site_of(climate) if climate else None
    return sites
