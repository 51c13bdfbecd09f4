"""What a data package declares of a log that is one of its resources."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from islandplan.files.table_schema import NOTHING_DECLARED, Declared
from islandplan.files.text_table import refusal
from islandplan.scenario import limits
from islandplan.scenario.cells.origins import Findings
from islandplan.scenario.descriptor import paths
from islandplan.scenario.descriptor.datapackage import TIMESERIES, resource_of
from islandplan.scenario.descriptor.json_files import read_json
from islandplan.system.errors import InvalidInput


def declared_for(path: Path) -> Declared:
    """By a descriptor in its folder or the one above, which may be that of any data package."""
    place = path.resolve()
    for folder in place.parents[:2]:
        entries = [e for e in _entries(folder) if e.get("path") == paths.shown(place, folder)]
        if len(entries) == 1:  # the sheets of a workbook are chosen by --sheet
            try:
                return resource_of(folder, TIMESERIES, entries[0], folder, Findings()).declared
            except InvalidInput as fault:
                raise refusal(path.name, f"{paths.DESCRIPTOR} describes it. {fault}") from None
    return NOTHING_DECLARED


def _entries(folder: Path) -> list[dict]:
    with suppress(InvalidInput, LookupError, TypeError):
        file = paths.file_inside(folder, paths.DESCRIPTOR, limits.MAX_DESCRIPTOR_BYTES)
        listed = read_json(file, paths.DESCRIPTOR, Findings())[1]["resources"]
        return [entry for entry in listed if isinstance(entry, dict)]
    return []
