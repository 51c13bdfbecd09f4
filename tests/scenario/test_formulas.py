"""A formula is read only where a spreadsheet has worked it out, however the XML spells it."""

import zipfile

import openpyxl
import pytest

from islandplan.files.sheet_writing import Sheet, check_replaceable, write_workbook
from islandplan.files.sheets import read_sheets
from islandplan.system.errors import InvalidInput, WrongUsage

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
ON_LOAD, SAVED = 'fullCalcOnLoad="1"', 'calcId="191029"'


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    change(parts)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def cells_of(tmp_path, cell, calculation):
    def change(parts):
        row = f"<row><c><v>7</v></c>{cell}</row>"
        spaces = f'xmlns="{MAIN}" xmlns:x="{MAIN}"'
        sheet = f"<worksheet {spaces}><sheetData>{row}</sheetData></worksheet>"
        parts["xl/worksheets/sheet1.xml"] = sheet
        assert ON_LOAD in parts["xl/workbook.xml"]
        book = parts["xl/workbook.xml"].replace('calcId="124519"', "")
        parts["xl/workbook.xml"] = book.replace(ON_LOAD, calculation)

    openpyxl.Workbook().save(path := tmp_path / "book.xlsx")
    rewritten(path, change)
    return read_sheets(path, "book.xlsx")["Sheet"][0][1]


@pytest.mark.parametrize(
    ("cell", "calculation"),
    [
        ('<c r="B1"><f>1400*1.1</f><v>0</v></c>', ON_LOAD),
        ('<c r="B1"><f>1400*1.1</f><v>0.0</v></c>', "fullCalcOnLoad='true'"),
        ('<c r="B1"><f>1400*1.1</f><v>0</v></c>', 'calcMode="manual" calcOnSave="0"'),
        ('<c r="B1" t="str"><f>1400*1.1</f><v></v></c>', ON_LOAD),
        ("<c s='0' r='B1'>\n <f>1400*1.1</f>\n <v />\n</c>", SAVED),
        ('<x:c><x:f t="shared" si="0"/></x:c>', SAVED),
    ],
)
def test_a_formula_that_was_never_worked_out_is_refused(tmp_path, cell, calculation):
    with pytest.raises(InvalidInput, match="formula in B1 of the sheet 'Sheet' has no value yet"):
        cells_of(tmp_path, cell, calculation)


@pytest.mark.parametrize(
    ("cell", "calculation", "read"),
    [
        ('<c r="B1"><f>1400*1.1</f><v>1540</v></c>', ON_LOAD, ["1540"]),
        ('<c r="B1"><f>1-1</f><v>0</v></c>', SAVED, ["0"]),
        ('<c r="B1"><v>0</v></c>', ON_LOAD, ["0"]),
        ('<c r="B1" t="str"><f>""</f><v></v></c>', SAVED, []),
    ],
)
def test_a_value_that_was_worked_out_is_read(tmp_path, cell, calculation, read):
    assert cells_of(tmp_path, cell, calculation) == ["7", *read]


@pytest.mark.parametrize("way", ["as lxml writes it", "appended"])
def test_a_workbook_that_a_script_has_changed_is_not_replaced(tmp_path, way):
    def as_lxml(parts):
        title = '<dc:title xmlns:dc="http://purl.org/dc/elements/1.1/">'
        parts["docProps/core.xml"] = parts["docProps/core.xml"].replace("<dc:title>", title)

    write_workbook([Sheet("a", ["b"], [[1]])], path := tmp_path / "book.xlsx", "Island")
    check_replaceable(path)
    if way == "appended":
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr("xl/worksheets/sheet2.xml", "<worksheet/>")
    else:
        rewritten(path, as_lxml)
    with pytest.raises(WrongUsage, match="not a workbook as islandplan left it"):
        check_replaceable(path)
