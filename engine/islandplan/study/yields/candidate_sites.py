"""A planner's table of the places where plants might stand."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from islandplan.files.margins import is_users_own
from islandplan.files.small_table import read_small_table
from islandplan.files.text_table import header_key
from islandplan.files.typed_numbers import find_decimal_mark, parse_number
from islandplan.scenario.cells.conversion import number_fault
from islandplan.scenario.cells.headers import unknown
from islandplan.scenario.cells.origins import Findings, Origin, quoted
from islandplan.scenario.tables.table_rows import Spelling
from islandplan.system.errors import InvalidInput
from islandplan.system.fields import amount, declare, declared_fields
from islandplan.system.plants import between

_AREAS = {"area_km2": 1e6, "area_ha": 1e4}


@dataclass(frozen=True, kw_only=True)
class Candidate:
    name: str = declare("Free text", "text", required=True)
    area_m2: float = amount("Land to be had; also `area_ha` or `area_km2`", "m2", required=True)
    region: str | None = declare("Sites of a region are added up", "text")
    slope_deg: float | None = between("Slope of the ground", "degrees", 0, 90)
    altitude_m: float | None = between("Height above the sea", "m", -500, 9000)
    land_cover: str | None = declare("Free text, such as desert or forest", "text")
    grid_distance_km: float | None = amount("Distance to the grid", "km", None)
    weather: str | None = declare("The package's site whose weather it has", "text")


def read_candidates(path: Path, spelling: Spelling) -> tuple[list[Candidate], list[str]]:
    """The sites, and the reader's warnings. Raises InvalidInput with every fault."""
    fields, findings = declared_fields(Candidate), Findings()
    table = read_small_table(path, encoding=spelling.encoding, known_columns=(*fields, *_AREAS))
    findings.adopt(table.problems, Origin(path.name))
    places: dict[str, int] = {}
    for place, header in enumerate(table.header):
        column = "area_m2" if header_key(header) in _AREAS else header_key(header)
        origin = Origin(path.name, table.header_row, header)
        if column in places:
            findings.error(origin, "The area is given twice. Keep one column of it.")
        elif column in fields:
            places[column] = place
        elif not is_users_own(header):
            findings.error(origin, unknown(header, (*_AREAS, *fields), "a column of the sites"))
    if not {"name", "area_m2"} <= set(places) or not table.rows:
        message = "A table of sites needs rows with a name and an area_km2, area_ha or area_m2."
        findings.error(Origin(path.name, table.header_row), message)
        raise InvalidInput(findings.problems)
    numeric = [place for column, place in places.items() if fields[column].type == "number"]
    numbers = (cells[place] for cells in table.rows for place in numeric)
    mark = find_decimal_mark(numbers, setting=spelling.decimal_mark, delimiter=table.delimiter)
    sites: dict[object, dict] = {}
    for row, cells in zip(table.row_numbers, table.rows, strict=True):
        values: dict[str, str | float] = {}
        for column, place in places.items():
            header, cell = table.header[place], cells[place]
            try:
                if not cell and fields[column].required:
                    raise ValueError("This cell is blank. Fill it in, or remove the row.")
                if column == "name" and cell in sites:
                    raise ValueError(f"{quoted(cell)} is there twice. Give each site its own name.")
                if column == "name" and header_key(cell) in ("total", "totals", "sum"):
                    raise ValueError("A row of totals would be counted as a site. Remove it.")
                if cell and place in numeric:
                    number = parse_number(cell, mark)
                    if cell.endswith("%"):
                        raise ValueError(f"{quoted(cell)} is a share. Give {fields[column].unit}.")
                    if fault := number_fault(fields[column], number):
                        raise ValueError(fault)
                    values[column] = number * _AREAS.get(header_key(header), 1.0)
                elif cell:
                    values[column] = cell
            except ValueError as error:
                findings.error(Origin(path.name, row, header), str(error))
        sites[values.get("name")] = values
    if findings.has_errors:
        raise InvalidInput(findings.problems)
    return [Candidate(**values) for values in sites.values()], list(map(str, findings.problems))
