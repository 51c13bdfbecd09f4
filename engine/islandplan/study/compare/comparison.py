"""Results side by side."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from islandplan.results.draft import flattened, headline
from islandplan.results.sweeps import is_sweep, open_sweep
from islandplan.results.versions import Results, open_results
from islandplan.study import formats
from islandplan.study.compare import layout, verdicts
from islandplan.study.compare.differences import differing_inputs
from islandplan.system.errors import InvalidInput, WrongUsage

Target = str | os.PathLike[str] | Results


@dataclass(frozen=True, eq=False)
class Comparison:
    """Differences are taken against the first."""

    results: dict[str, Results]  # by a label that names the version

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each scenario: its figures, its sizes and the inputs that differ."""
        rows = []
        for record in self._records:
            record = dict(record)
            given = {f"input.{key}": value for key, value in record.pop("inputs").items()}
            rows.append((headline(record), flattened(record["capacities"]), given))
        columns = [name for part in zip(*rows, strict=True) for row in part for name in row]
        merged = [figures | sizes | given for figures, sizes, given in rows]
        return pd.DataFrame(merged, columns=list(dict.fromkeys(columns))).set_index("scenario")

    @property
    def inputs(self) -> pd.DataFrame:
        """A row for each input that differs, and a column for each scenario."""
        return pd.DataFrame(
            list(self._inputs.values()),
            pd.Index(list(self._inputs), name="input"),
            list(self.results),
            dtype=object,
        )

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the figures do and do not show."""
        return verdicts.notes(self.results)

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the versions that were chosen."""
        return tuple(
            dict.fromkeys(w for results in self.results.values() for w in results.warnings)
        )

    def text(self, format: str = "table", width: int = 100) -> str:
        """As `compare --format` prints it."""
        formats.check_format(format)
        if format == "csv":
            return formats.table_text(self.table.reset_index(), format)
        if format == "json":
            return formats.json_text(self._records)
        return layout.text(self._records, self.results, self.notes, format, width)

    def __repr__(self) -> str:
        return self.text()

    @cached_property
    def _inputs(self) -> dict[str, list[Any]]:
        return differing_inputs(list(self.results.values()))

    @cached_property
    def _records(self) -> list[dict[str, Any]]:
        first = next(iter(self.results.values()))
        records = []
        for index, (label, results) in enumerate(self.results.items()):
            summary, currency = results.summary, results.settings["currency"]
            subtracts = currency == first.settings["currency"]
            difference = summary["total_cost"] - first.summary["total_cost"]
            records.append(
                {
                    "scenario": label,
                    "version": results.version,
                    "status": summary["status"],
                    "currency": currency,
                    "total_cost": summary["total_cost"],
                    "cost_difference": difference if subtracts else None,
                    "within_gaps": verdicts.within_gaps(first, results) if index else None,
                    "stale": results.stale,
                    **summary,
                    "inputs": {key: values[index] for key, values in self._inputs.items()},
                }
            )
        return records


def compare(*targets: Target | Iterable[Target]) -> Comparison:
    """Set results, scenario folders or the points of sweeps side by side."""
    found = [item for target in targets for item in _opened(target)]
    if not found:
        raise WrongUsage("Give the scenario or results folders to compare.")
    labels = distinct([label for label, _ in found], [results.folder for _, results in found])
    return Comparison(dict(zip(labels, (results for _, results in found), strict=True)))


def _opened(target: Target | Iterable[Target]) -> Iterator[tuple[str, Results]]:
    if not isinstance(target, str | os.PathLike | Results):
        for item in target:
            yield from _opened(item)
    elif not isinstance(target, Results) and is_sweep(Path(target)):
        sweep = open_sweep(Path(target))
        solved = sweep.solved()
        if not solved:
            raise InvalidInput(f"The sweep {target} has no solved point. Run it again.")
        solved[0][1].warnings = sweep.warnings
        yield from ((f"point {point.number}", results) for point, results in solved)
    else:
        results = open_results(target)
        yield results.label, results


def distinct(labels: list[str], folders: list[Path]) -> list[str]:
    """Labels that are alike get the first folder name that tells them apart, or else a count."""
    told = list(labels)
    for label in (label for label, count in Counter(labels).items() if count > 1):
        alike = [index for index, other in enumerate(labels) if other == label]
        paths = [folders[index].resolve().parts for index in alike]
        shared = len(os.path.commonprefix(paths))
        for index, parts in zip(alike, paths, strict=True):
            told[index] = f"{parts[shared]}/{label}" if shared < len(parts) else label
    seen: Counter[str] = Counter()
    for index, label in enumerate(list(told)):
        seen[label] += 1
        told[index] = label if seen[label] == 1 else f"{label} ({seen[label]})"
    return told
