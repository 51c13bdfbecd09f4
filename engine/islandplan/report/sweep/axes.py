"""The two sides of a sweep's charts: the inputs that were varied, and what is measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from islandplan.report import figures
from islandplan.report.assumptions import cell
from islandplan.report.style import Unit, money, money_for, unit_for
from islandplan.results.sweeps import Point, Sweep, Value
from islandplan.results.versions import Results
from islandplan.study.sweep.findings import short_keys
from islandplan.system.fields import declared_fields
from islandplan.system.horizon import Series
from islandplan.system.island import TABLES
from islandplan.system.settings import Settings


@dataclass(frozen=True)
class Varied:
    key: str
    name: str
    unit: str
    values: tuple[Value, ...]  # each once; numbers in rising order

    @property
    def title(self) -> str:
        return self.name if self.name.endswith(self.unit) else f"{self.name} ({self.unit})"

    @property
    def setting(self) -> str:
        """Its key, without the mark of a factor or the year of a dated target."""
        return self.key.rstrip("*").partition(".")[0]

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values)

    def text(self, value: Value) -> str:
        return "×" * self.key.endswith("*") + cell(value if isinstance(value, str) else value + 0.0)

    def places(self, points: Sequence[Point]) -> Series:
        """Along `axis`."""
        values = [point.values[self.key] for point in points]
        return np.array(values if self.is_numeric else list(map(self.values.index, values)), float)

    def axis(self) -> dict[str, Any]:
        return figures.axis(self.title, zeroline=False) if self.is_numeric else self.steps_axis()

    def steps_axis(self) -> dict[str, Any]:
        """The values evenly spaced, at 0, 1, 2, ..."""
        axis = figures.names_axis([self.text(value) for value in self.values], self.title)
        every = -(-len(self.values) // 12) if self.is_numeric else 1
        return axis | {ticks: axis[ticks][::every] for ticks in ("tickvals", "ticktext")}


def varied(sweep: Sweep, currency: str) -> list[Varied]:
    found = []
    for key, name in short_keys(sweep.keys).items():
        values = tuple(dict.fromkeys(p.values[key] for p in sweep.points if key in p.values))
        if not any(isinstance(value, str) for value in values):
            values = tuple(sorted(values))
        head, column = key.partition(".")[0], key.rpartition(".")[2]
        field = declared_fields(TABLES.get(head, Settings)).get(column if head in TABLES else head)
        unit = "factor" if key.endswith("*") else field.unit if field else ""
        found.append(Varied(key, name.removesuffix(" ×"), unit.replace("money", currency), values))
    return found


@dataclass(frozen=True, eq=False)
class Measure:
    name: str
    unit: Unit
    values: Series  # in that unit, for each plan
    bounds: Series  # the best that is possible; NaN where nothing is proved
    currency: str  # blank unless it is money

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit.name})"

    @property
    def noun(self) -> str:
        return self.name if self.name.isupper() else self.name.lower()

    def text(self, value: float) -> str:
        """For a sentence, in the multiple that suits this one value."""
        if self.currency:
            return f"{money(value * self.unit.size, self.currency)} a year"
        return self.unit.text(value * self.unit.size)


def measure(plans: Sequence[Results], figure: str) -> Measure:
    summaries = [results.record["summary"] for results in plans]
    values = np.array([summary[figure] for summary in summaries], dtype=float)
    bounds = [s.get("objective_bound" if "objective" in s else "lower_bound") for s in summaries]
    proved = [b if aim(p) == figure else None for b, p in zip(bounds, plans, strict=True)]
    if figure == "total_cost":
        name, unit = "Total cost", money_for(summaries[0]["currency"], values)
    elif figure == "co2_kg":
        name, unit = "CO2", unit_for("kg", values)
    else:
        name = {"self_sufficiency": "Self-sufficiency"}.get(figure, "Renewable share")
        unit = Unit("%", 0.01)
    unit = unit if unit.name == "%" else Unit(f"{unit.name} a year", unit.size)
    currency = summaries[0]["currency"] if figure == "total_cost" else ""
    return Measure(name, unit, unit.of(values), unit.of(proved), currency)


def aim(results: Results) -> str:
    """The figure that the plan was optimised for."""
    objective = results.record["summary"].get("objective", "cost")
    return {"cost": "total_cost", "co2": "co2_kg"}.get(objective, objective)
