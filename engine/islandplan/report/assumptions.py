"""The inputs that a plan rests on, and the record of how it was made."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from islandplan.report.page import Block, Table
from islandplan.results.table_files import as_text
from islandplan.results.versions import Results
from islandplan.study.formats import number
from islandplan.study.sweep.findings import in_words
from islandplan.study.wording import gap_text, period
from islandplan.system.fields import declared_fields
from islandplan.system.island import TABLES
from islandplan.system.settings import Settings

MOST_ROWS = 200
_COLUMNS_ACROSS = 9
_ALWAYS_SHOWN = ("discount_rate", "timezone", "unserved_cost_per_kwh")


def cell(value: Any) -> str:
    if isinstance(value, Mapping):
        return json.dumps(value)
    return f"{value:,.10g}" if isinstance(value, float) and value == value else as_text(value)


def _setting(value: Any, unit: str) -> str:
    if value is None:
        return "forbidden"
    if isinstance(value, list) or unit == "year":
        return ", ".join(map(str, value if isinstance(value, list) else [value]))
    if isinstance(value, Mapping) and unit:
        return "; ".join(f"{year}: {_setting(each, unit)}" for year, each in value.items())
    if unit.startswith("share"):
        return f"{cell(100.0 * value)} {unit.replace('share', '%')}"
    return f"{cell(value)} {unit}".strip()


def inputs(results: Results) -> Iterator[Block]:
    settings, rows = results.settings, []
    shown = _ALWAYS_SHOWN + ("reserve_shortfall_cost_per_kwh",) * bool(results.system.reserves)
    for name, field in declared_fields(Settings).items():
        if name in shown or (settings[name] not in (field.default, []) and not field.descriptive):
            value = _setting(settings[name], field.unit.replace("money", settings["currency"]))
            rows.append([name, value, field.about.split(";")[0].replace("`", "")])
    caption = "A setting that is not listed, and a blank cell below, has its default."
    yield Table("Settings", ["Setting", "Value", "Meaning"], rows, 3, caption=caption)
    for name in (name for name in TABLES if name in results.table_names):
        yield from _component_tables(name, results.table(name), settings["currency"])


def _component_tables(name: str, table: pd.DataFrame, currency: str) -> Iterator[Table]:
    """In slices that fit a sheet of paper."""
    fields, title = declared_fields(TABLES[name]), name.replace("_", " ").capitalize()
    caption = f"The first {MOST_ROWS} of {len(table):,} rows." * (len(table) > MOST_ROWS)
    table = table.head(MOST_ROWS).dropna(axis=1, how="all")
    if table.empty:
        return
    for column in (column for column in table if column in fields):
        if fields[column].default == 0 and table[column].any():  # or rows of zeros fill the page
            table[column] = table[column].where(table[column] != 0)
        if fields[column].unit == "year":  # a date, which takes no comma
            table[column] = table[column].map("{:.0f}".format, na_action="ignore")
    columns = [c for c in table if c not in ("name", "notes") and not c.startswith("x_")]

    def heading(column: str) -> str:
        is_money = column in fields and "money" in fields[column].unit
        return in_words(column) + f" ({currency})" * is_money

    slices = max(1, -(-len(columns) // _COLUMNS_ACROSS))
    across = max(1, -(-len(columns) // slices))
    parts = [columns[k * across : (k + 1) * across] for k in range(slices)]
    for index, part in enumerate(parts + [["notes"]] * ("notes" in table)):
        shown = table[["name", *part]].dropna(how="all", subset=part or None)
        rows = [[cell(value) for value in row] for row in shown.itertuples(index=False)]
        header = [heading(column) for column in shown]
        yield Table(title + ", continued" * bool(index), header, rows, len(header), caption=caption)


def commit(record: Mapping[str, Any]) -> str:
    if not record["git_commit"]:
        return "none"
    return record["git_commit"][:12] + ", with changes since" * bool(record["git_modified"])


def spelt_out(given: Mapping[str, Any]) -> str:
    return "; ".join(f"{k} {cell(v)}" for k, v in given.items() if v is not None and v is not False)


def sources(results: Results) -> list[str]:
    """The credits that the package gives."""
    return [
        ", ".join(map(str, source.values())) if isinstance(source, Mapping) else str(source)
        for source in results.descriptor.get("sources", ())
    ]


def provenance(results: Results) -> Iterator[Block]:
    record, summary = results.record, results.summary
    yearly = f"{summary['currency']} a year"
    bound = summary["lower_bound"]
    rows = [
        ("Results", results.label),
        ("Status", summary["status"].replace("_", " ")),
        ("Total cost", f"{number(summary['total_cost'])} {yearly}"),
        ("Proved lower bound", "" if bound is None else f"{number(bound)} {yearly}"),
        ("Gap", gap_text(summary["gap"])),
        ("Method", record["method"]),
        ("Period", period(results)),
        ("Options", spelt_out(record["options"])),
        ("Extends", ", ".join(record["extends"])),
        *(("Override", override) for override in record["overrides"]),
        *(("Source", source) for source in sources(results)),
        ("Software", spelt_out(record["tool"])),
        ("Git commit", commit(record)),
    ]
    yield Table("How the plan was made", (), [row for row in rows if row[1]], 2)
    yield input_files(record)


def input_files(record: Mapping[str, Any]) -> Table:
    return Table("Input files", ["File", "Hash"], list(record["inputs"].items()), 2)
