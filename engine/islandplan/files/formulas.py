"""Formulas in a workbook whose values no spreadsheet has worked out.

A program that is no spreadsheet writes a formula without a value, or with 0 in its place and a
request to calculate on opening. Either would be read as if it were the answer.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

_FORMULA = re.compile(rb"[<:]f[\s/>]|\x00")  # or UTF-16; most sheets need no closer look
_WORKBOOK = re.compile(r"workbook[^/]*\.xml$", re.IGNORECASE)
_YES, _NO = ("1", "true"), ("0", "false")


def awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook says that its stored values are not to be relied on."""
    for name in filter(_WORKBOOK.search, archive.namelist()):
        for tag, element in _elements(archive.read(name)):
            if tag == "calcPr":
                says = {key: value.strip() for key, value in element.attrib.items()}
                unsaved = says.get("calcOnSave") in _NO or says.get("calcCompleted") in _NO
                return says.get("fullCalcOnLoad") in _YES or unsaved
    return False


def first_without_value(sheet: bytes, *, awaits: bool) -> tuple[int, int] | None:
    """Its row and column, counted from 1. Neither rows nor cells need give their place."""
    from openpyxl.utils.cell import coordinate_to_tuple

    if not _FORMULA.search(sheet):
        return None
    number = 0
    for row in (element for tag, element in _elements(sheet) if tag == "row"):
        number, column = int(float(row.get("r", number + 1))), 0
        for cell in row:
            place = cell.get("r")
            column = coordinate_to_tuple(place)[1] if place else column + 1
            if _lacks_value(cell, awaits):
                return number, column
        row.clear()
    return None


def _lacks_value(cell: Element, awaits: bool) -> bool:
    parts = {_tag(part): "".join(part.itertext()).strip() for part in cell}
    if "f" not in parts:
        return False
    value = parts.get("v", parts.get("is", ""))
    if not value:  # a spreadsheet stores an empty text so
        return awaits or cell.get("t") not in ("str", "inlineStr")
    return awaits and bool(re.fullmatch(r"[-+]?0*\.?0*(e[-+]?\d+)?", value, re.IGNORECASE))


def _elements(xml: bytes) -> Iterator[tuple[str, Element]]:
    return ((_tag(element), element) for _, element in iterparse(io.BytesIO(xml)))


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
