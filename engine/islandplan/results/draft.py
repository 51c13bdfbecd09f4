"""A results package in memory: every file, ready to be sent to another machine or written."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from islandplan.files.hashes import file_hash
from islandplan.results import system_json
from islandplan.results.folders import FORMAT
from islandplan.results.table_files import as_text, rounded, table_file, unit_of
from islandplan.results.versions import SYSTEM_FILE
from islandplan.system.fields import Field, declared_fields
from islandplan.system.horizon import Series
from islandplan.system.island import TABLES, System
from islandplan.system.plan import Plan
from islandplan.system.settings import Settings

SORTED_TABLES = ("capacities", "costs", "energy")


@dataclass(frozen=True)
class Draft:
    files: Mapping[str, bytes]  # all but the descriptor, which names the version
    heading: Mapping[str, Any]
    record: Mapping[str, Any]
    resources: tuple[Mapping[str, Any], ...]

    @property
    def fingerprint(self) -> str:
        return self.record["fingerprint"]

    @property
    def summary(self) -> dict[str, Any]:
        return self.record["summary"]

    def descriptor(self, version: int, package: str) -> bytes:
        record = {"format": FORMAT, "kind": "results", "package": package, **self.record}
        whole = {**self.heading, "version": str(version), "islandplan": record}
        return json_file({**whole, "resources": self.resources})


def draft(
    system: System,
    plan: Plan,
    *,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    inputs: Mapping[str, pd.DataFrame],
    settings: Mapping[str, Any],
    heading: Mapping[str, Any],
    record: Mapping[str, Any],
) -> Draft:
    """`tables` are the results and `inputs` the component tables, which keep their own names."""
    currency = system.settings.currency
    summary = system_json.plain(summary)
    written = [table_file("summary", _summary_table(summary, system), currency)]
    for name, table in tables.items():
        table = _sorted(table) if name in SORTED_TABLES else table
        written.append(table_file(name, table, currency, about=_told(name, table, currency)))
    written.append(table_file("settings", settings_table(settings, currency), currency))
    for name in (name for name in TABLES if name in inputs):
        fields = declared_fields(TABLES[name])
        about = {column: _about(field, currency) for column, field in fields.items()}
        table = input_table(inputs[name])
        written.append(table_file(name, table, currency, exact=True, about=about))
    series = pd.DataFrame({"time": system.horizon.times, **system.series})
    written.append(table_file("timeseries", series, currency))
    solved = system_json.describe(system) | {"plan": _without_steps(plan)}
    resource = {"name": "system", "type": "json", "path": SYSTEM_FILE, "format": "json"}
    written.append((resource, json_file(solved)))

    files = {resource["path"]: content for resource, content in written}
    name = re.sub(r"[^a-z0-9._-]+", "-", record["scenario"].lower()).strip("-.") or "island"
    figures = {"settings": settings, "summary": summary}
    hashes = {"files": {path: file_hash(path, content) for path, content in files.items()}}
    return Draft(
        files,
        system_json.plain({"name": f"{name}-results", **heading}),
        system_json.plain({**record, **figures, **hashes}),
        tuple(resource for resource, _ in written),
    )


def valid_sources(sources: Iterable[Mapping[str, Any]]) -> list[dict[str, str]]:
    """A scenario's sources, without what would make the results' descriptor invalid."""
    kept = (
        {key: text for key, text in source.items() if isinstance(text, str) and key != "email"}
        for source in sources
    )
    return [source for source in kept if any(source.values())]


def series_hashes(series: Mapping[str, Series]) -> dict[str, str]:
    return {
        name: hashlib.sha256(np.asarray(series[name], dtype="<f8").tobytes()).hexdigest()[:16]
        for name in sorted(series)
    }


def json_file(data: Any) -> bytes:
    text = json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    return text.encode(errors="backslashreplace")


def _without_steps(plan: Plan) -> dict[str, Any]:
    fields = {field.name: getattr(plan, field.name) for field in dataclasses.fields(plan)}
    del fields["designs"]  # they have their own table
    return system_json.plain(fields | {"dispatch": list(plan.dispatch)})


def _sorted(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reset_index(drop=not any(table.index.names))
    labels = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    return table.sort_values(labels, kind="stable", ignore_index=True)


def _told(name: str, table: pd.DataFrame, currency: str) -> dict[str, dict[str, str]]:
    """Units and meanings, for the columns whose names do not tell."""
    if name in ("cash_flow", "business_flow"):
        return {c: {"unit": currency} for c in table if not re.search("^year|dscr|_kwh$", c)}
    if name == "dispatch":
        about = "Cost of one more kWh, from the LP with sizes and on/off fixed; no market price"
        return {c: {"description": about} for c in table if c.endswith(".price_per_kwh")}
    amounts = ("existing", "added", "retired", "total", "value")
    return {column: {"unit": "as in `quantity`"} for column in amounts}


def _about(field: Field, currency: str) -> dict[str, str]:
    unit = {"unit": field.unit.replace("money", currency)} if field.unit else {}
    return {"description": field.about, **unit}


def input_table(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(_cell) if len(table) else table


def _cell(value: Any) -> Any:
    """Names, curves and periods, spelt as in a package."""
    if not isinstance(value, tuple | list):
        return value
    if all(isinstance(item, str) for item in value):
        return ", ".join(value) or None
    return " ".join(
        ("/" if hasattr(first, "tzinfo") else ":").join((as_text(first), as_text(second)))
        for first, second in value
    )


def flattened(figures: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested figures under dotted names, such as `fuel_used.diesel`."""
    flat: dict[str, Any] = {}
    for key, value in figures.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[f"{prefix}{key}"] = value
    return flat


def headline(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The summary as one flat row, without the figures that have tables of their own."""
    figures = {k: value for k, value in summary.items() if k not in ("capacities", "operation")}
    if len(stages := summary.get("stages", ())) > 1:
        figures["stages"] = {each["year"]: {"investment": each["investment"]} for each in stages}
    return flattened(figures | {"synthetic": ", ".join(summary["synthetic"]) or None})


def _summary_table(summary: Mapping[str, Any], system: System) -> pd.DataFrame:
    currency = system.settings.currency
    units = {f"generation_kwh.{kind}": "kWh" for kind in summary["generation_kwh"]}
    units |= {f"marginal_costs.{name}": f"{currency}/unit" for name in summary["marginal_costs"]}
    for fuel in system.fuels:
        units[f"fuel_used.{fuel.name}"] = units[f"finance.fuel_avoided.{fuel.name}"] = fuel.unit
    units["objective_value"] = units["objective_bound"] = (
        "kg" if summary.get("objective") == "co2" else "share"
    )
    return figures_table(headline(summary), units, currency)


def figures_table(
    figures: Mapping[str, Any], units: Mapping[str, str], currency: str
) -> pd.DataFrame:
    rows = [
        (
            figure,
            as_text(rounded(value) if isinstance(value, float) else value),
            units.get(figure) or unit_of(figure, currency),
        )
        for figure, value in sorted(figures.items())
    ]
    return pd.DataFrame(rows, columns=["figure", "value", "unit"])


def settings_table(settings: Mapping[str, Any], currency: str) -> pd.DataFrame:
    rows = []
    for name, field in sorted(declared_fields(Settings).items()):
        value = None if settings[name] == [] else settings[name]
        as_json = isinstance(value, Mapping | list) or (value is None and field.nullable)
        text = json.dumps(value) if as_json else as_text(value)
        rows.append((name, text, field.unit.replace("money", currency)))
    return pd.DataFrame(rows, columns=["setting", "value", "unit"])
