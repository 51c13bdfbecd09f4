"""A sheet laid out for people: headings, named inputs, formulas and a chart."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal
from xml.sax.saxutils import escape

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.chart import BarChart, LineChart, Reference, Series
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.properties import PageSetupProperties

Style = Literal["plain", "title", "heading", "input", "total", "note", "warning"]
_ACCENT = "14507A"
_font = partial(Font, name="Calibri", size=11)
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"font": _font(bold=True, size=15, color=_ACCENT)},
    "heading": {"font": _font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", _ACCENT)},
    "input": {"font": _font(color="0000FF"), "fill": PatternFill("solid", "FFF8DC")},
    "total": {"font": _font(bold=True), "border": Border(top=Side("thin"))},
    "note": {"font": _font(color="566270")},
    "warning": {"font": _font(bold=True, color="B34700")},
}
_FORMULA = re.compile(r'<c r="([A-Z]+\d+)"([^>]*)>(<f>[^<]*</f>)<v\s*(?:/>|></v>)')


@dataclass(frozen=True)
class Entry:
    value: float | str | None = None  # with a formula, what is shown until it is recalculated
    formula: str = ""  # without its equals sign, and never of a user's text
    format: str = "General"
    style: Style = "plain"
    name: str = ""  # by which formulas refer to it
    across: int = 1  # a paragraph spans this many columns, and wraps


@dataclass(frozen=True)
class Plot:
    """Bars and lines of some rows of a form. Rows and columns count from 1."""

    title: str
    unit: str
    source: str
    columns: range
    labels: int
    bars: Sequence[int]
    lines: Sequence[int]
    at: str


@dataclass
class Form:
    title: str
    widths: Sequence[float]
    rows: list[list[Entry]] = field(default_factory=list)
    frozen_at: str | None = None
    plot: Plot | None = None

    def add(self, *entries: Entry | float | str | None, style: Style = "plain") -> int:
        """Returns the row's number."""
        self.rows.append([e if isinstance(e, Entry) else Entry(e, style=style) for e in entries])
        return len(self.rows)


def add_forms(book: Workbook, forms: Sequence[Form], text_cell: Callable[[Any, str], Any]) -> None:
    pages = {form.title: book.create_sheet(form.title) for form in forms}
    for form, page in zip(forms, pages.values(), strict=True):
        page.freeze_panes, page.sheet_view.showGridLines = form.frozen_at, False
        page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        for place, width in enumerate(form.widths, 1):
            page.column_dimensions[get_column_letter(place)].width = width
        for number, row in enumerate(form.rows, 1):
            for place, entry in enumerate(row, 1):
                letter = get_column_letter(place)
                if entry.name:
                    where = f"'{form.title}'!${letter}${number}"
                    book.defined_names[entry.name] = DefinedName(entry.name, attr_text=where)
                if entry.across > 1:
                    last = place + entry.across - 1
                    page.merged_cells.add(f"{letter}{number}:{get_column_letter(last)}{number}")
                    lines = len(str(entry.value)) // sum(form.widths[place - 1 : last]) + 1
                    page.row_dimensions[number].height = 15 * lines + 2
            page.append([_cell(page, entry, text_cell) for entry in row])
        if form.plot:
            page.add_chart(_chart(form.plot, pages[form.plot.source]), form.plot.at)


def _cell(page: Any, entry: Entry, text_cell: Callable[[Any, str], Any]) -> Any:
    is_text = isinstance(entry.value, str) and not entry.formula
    if is_text:
        cell = text_cell(page, str(entry.value))
    else:
        cell = WriteOnlyCell(page, f"={entry.formula}" if entry.formula else entry.value)
    cell.number_format = entry.format
    for key, value in _STYLES[entry.style].items():
        setattr(cell, key, value)
    if entry.across > 1:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    elif entry.format != "General":
        cell.alignment = Alignment(horizontal="right")
    elif is_text and entry.style != "title":
        cell.alignment = Alignment(horizontal="left", indent=1)
    return cell


def _chart(plot: Plot, page: Any) -> BarChart:
    def cells(row: int) -> Reference:
        return Reference(page, plot.columns[0], row, plot.columns[-1], row)

    bars, lines, colours = BarChart(), LineChart(), iter(("5585B5", "E69F00", "1D2733", "009E73"))
    for chart, rows in ((bars, plot.bars), (lines, plot.lines)):
        for row in rows:
            series, colour = Series(cells(row)), next(colours)
            series.tx = Series(Reference(page, 1, row, 2, row), title_from_data=True).tx
            series.graphicalProperties.line.solidFill = colour
            if chart is bars:
                series.graphicalProperties.solidFill, series.invertIfNegative = colour, False
            else:
                series.smooth, series.graphicalProperties.line.width = False, 22_000
            chart.series.append(series)
        chart.set_categories(cells(plot.labels))
    bars.title, bars.y_axis.title, bars.legend.position = plot.title, plot.unit, "b"
    bars.title.overlay = bars.y_axis.title.overlay = False
    bars.x_axis.delete = bars.y_axis.delete = False
    bars.x_axis.tickLblPos, bars.y_axis.number_format = "low", "#,##0"
    bars.width, bars.height = 19, 10
    bars += lines
    return bars


def with_values(content: bytes, forms: Sequence[Form]) -> bytes:
    """openpyxl stores no value with a formula, and a preview or a protected view works none out.

    The forms are the workbook's first sheets.
    """
    parts = {f"xl/worksheets/sheet{number}.xml": form for number, form in enumerate(forms, 1)}
    filled = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(filled, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, _filled(part, parts[name]) if name in parts else part)
    return filled.getvalue()


def _filled(part: bytes, form: Form) -> bytes:
    values = {
        f"{get_column_letter(place)}{number}": entry.value
        for number, row in enumerate(form.rows, 1)
        for place, entry in enumerate(row, 1)
    }

    def cell(found: re.Match[str]) -> str:
        where, traits, formula = found.groups()
        value = values[where]
        traits = re.sub(r' t="\w+"', "", traits) + ' t="str"' * isinstance(value, str)
        return f'<c r="{where}"{traits}>{formula}<v>{escape(str(value))}</v>'

    return _FORMULA.sub(cell, part.decode()).encode()
