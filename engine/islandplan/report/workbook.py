"""The tables of results as a workbook, after the lender's sheets and the caveats."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from islandplan.files.sheet_writing import Sheet, check_replaceable, sheet_of, write_workbook
from islandplan.report.lender import overview
from islandplan.results.stress_tests import tests_of
from islandplan.results.sweeps import is_sweep, open_sweep
from islandplan.results.versions import Results, Written
from islandplan.study.caveats import caveats_of
from islandplan.study.compare import verdicts
from islandplan.study.compare.comparison import Comparison
from islandplan.study.formats import number, percent
from islandplan.study.history import shaping_flags
from islandplan.study.returns import returns_of

_OF_TEXT_AND_NUMBERS = ("summary", "settings")
_BY_STEP = ("dispatch", "timeseries")


def write_results(comparison: Comparison, target: Path, out: Path) -> list[str]:
    """Returns the warnings. Of several results, the tables of one name are stacked."""
    check_replaceable(out)
    results, warnings = comparison.results, list(comparison.warnings)
    first = next(iter(results.values()))
    sheets = []
    if is_sweep(target) and len(results) == len(open_sweep(target).solved()):
        sheets.append(sheet_of("points", open_sweep(target).table))
    elif len(results) > 1:
        sheets.append(
            sheet_of("comparison", comparison.table.T.rename_axis("figure").reset_index())
        )
    names = dict.fromkeys(name for one in results.values() for name in one.table_names)
    for name in sorted(names, key=_BY_STEP.__contains__):
        if name in _BY_STEP and len(results) > 1:
            continue
        if name in _BY_STEP and not (first.folder / f"{name}.parquet").exists():
            warnings.append(f"{first.label} has no {name}.parquet, so that sheet is left out.")
        elif (sheet := _stacked(name, name, results)).fits:
            sheets.append(sheet)
        else:
            warnings.append(f"The table {name} is too long for a sheet. Ask `query` for a part.")
    for test in tests_of(first) if len(results) == 1 else ():
        titles = {name: f"stress {test.folder.name} {name}"[:31] for name in test.table_names}
        sheets += [_stacked(title, name, {"": test}) for name, title in titles.items()]
    remarks = [*(verdicts.between(results) if len(results) > 1 else ()), *warnings]
    rows = [row for label, one in results.items() for row in _about(label, one)]
    about = Sheet("about", ("of", "item", "text"), [*rows, *(("", "note", r) for r in remarks)])
    title = first.descriptor.get("title") or first.name
    write_workbook([about, *sheets], out, title, overview.forms(first) if len(results) == 1 else ())
    return warnings


def _about(label: str, results: Results) -> Iterator[tuple[str, str, str]]:
    record, summary = results.record, results.summary
    facts = {
        "title": results.descriptor.get("title"),
        "status": summary["status"],
        "currency": results.settings["currency"],
        "time zone": results.settings["timezone"],
        "solved with": " --set ".join([shaping_flags(record["options"]), *record["overrides"]]),
        "git commit": record.get("git_commit"),
        "synthetic series": ", ".join(summary.get("synthetic", ())),
    }
    yield from ((label, item, text.strip()) for item, text in facts.items() if text)
    if cash := returns_of(results):
        irr, payback = percent(cash.irr) or "none", number(cash.payback_years) or "none"
        text = f"NPV {number(round(cash.npv))}; IRR {irr}; years to pay back {payback}"
        yield label, "returns in cash", text
    for caveat in caveats_of(results):
        yield label, "warning" if caveat.alarm else "note", str(caveat)
    for source in results.descriptor.get("sources", ()):
        yield label, "source", ", ".join(source.values())


def _stacked(title: str, name: str, packages: Mapping[str, Written]) -> Sheet:
    having = {label: one for label, one in packages.items() if name in one.table_names}
    tables = {label: one.table(name) for label, one in having.items()}
    table = pd.concat(tables, names=["scenario"]).reset_index(level=0, drop=len(packages) == 1)
    if name in _OF_TEXT_AND_NUMBERS:
        table["value"] = pd.Series(map(_typed, table["value"]), table.index, dtype=object)
    about = {
        field["name"]: ". ".join(filter(None, (field.get("description"), unit and f"Unit: {unit}")))
        for one in having.values()
        for resource in one.descriptor["resources"]
        if resource["name"] == name
        for field in resource["schema"]["fields"]
        for unit in [field.get("unit")]
    }
    return sheet_of(title, table, about)


def _typed(text: object) -> object:
    with suppress(TypeError, ValueError):
        return float(str(text))
    return text
