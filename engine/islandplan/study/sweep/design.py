"""The points of a sweep."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from islandplan.results.sweeps import Point
from islandplan.scenario.cells.headers import in_kilo
from islandplan.scenario.tables.overrides import split_assignment
from islandplan.study.sweep.values import MAX_POINTS, Variation, too_many, variation
from islandplan.system.errors import WrongUsage


@dataclass(frozen=True)
class Design:
    kind: str
    keys: tuple[str, ...]
    points: tuple[Point, ...]
    seed: int | None = None


def design(
    vary: Sequence[str],
    fixed: Sequence[str] = (),
    *,
    one_at_a_time: bool = False,
    samples: int | None = None,
    seed: int | None = None,
) -> Design:
    """`vary` holds what follows each `--vary`, and `fixed` each `--set`."""
    if not vary:
        raise WrongUsage("Say what to vary, such as --vary fuels.diesel.price_per_unit=1,1.2,1.4.")
    if one_at_a_time and samples is not None:
        raise WrongUsage("--one-at-a-time and --samples are two kinds of sweep. Choose one.")
    variations = [variation(text) for text in vary]
    _check_keys(variations, () if one_at_a_time else fixed)
    if samples is not None:
        return _samples(variations, samples, seed or 0)
    if seed is not None:
        raise WrongUsage("--seed applies to random samples. Add --samples N, or leave it out.")
    if drawn := next((v for v in variations if v.quantile), None):
        raise WrongUsage(f"{drawn.key} is given a distribution. Add --samples N to draw from it.")
    return _one_at_a_time(variations) if one_at_a_time else _grid(variations)


def _cell(key: str) -> tuple[str, str]:
    row, _, column = key.strip().removesuffix("*").rpartition(".")
    return row, in_kilo(column)[0]


def _check_keys(variations: Sequence[Variation], fixed: Sequence[str]) -> None:
    cells = [_cell(varied.key) for varied in variations]
    held = {_cell(split_assignment(text)[0]) for text in fixed if "=" in text}
    for varied, cell in zip(variations, cells, strict=True):
        if cells.count(cell) > 1:
            raise WrongUsage(f"{varied.key} is varied twice. Give all its values in one --vary.")
        if cell in held and not varied.key.endswith("*"):
            raise WrongUsage(f"{varied.key} is both set and varied. Leave out its --set.")
        if cell == ("", "currency"):
            raise WrongUsage("currency only labels money and converts nothing. Vary the prices.")


def _grid(variations: Sequence[Variation]) -> Design:
    counts = [len(varied.values) for varied in variations]
    if math.prod(counts) > MAX_POINTS:
        raise too_many(math.prod(counts))
    places = np.array(list(itertools.product(*map(range, counts))))
    return _at("grid", variations, (places + 0.5) / counts)


def _samples(variations: Sequence[Variation], count: int, seed: int) -> Design:
    if count < 1:
        raise WrongUsage(f"--samples is {count}, but must be 1 or more.")
    if count > MAX_POINTS:
        raise too_many(count)
    # A stream for each key: more samples, or another key, leave the earlier draws as they were.
    streams = [random.Random(f"{seed} {varied.key}") for varied in variations]
    shares = [[stream.random() or 0.5 for stream in streams] for _ in range(count)]
    return _at("samples", variations, np.array(shares), seed)


def _at(
    kind: str, variations: Sequence[Variation], shares: np.ndarray, seed: int | None = None
) -> Design:
    """`shares` has a row for each point: how far along each key's values it lies."""
    points = tuple(
        Point(number, {v.key: v.drawn(share) for v, share in zip(variations, row, strict=True)})
        for number, row in enumerate(shares.tolist(), start=1)
    )
    return Design(kind, tuple(varied.key for varied in variations), points, seed)


def _one_at_a_time(variations: Sequence[Variation]) -> Design:
    changes = []
    for varied in variations:
        values = [v for v in varied.values if not (varied.key.endswith("*") and v == 1)]
        if not values:
            raise WrongUsage(f"{varied.key}=1 is the base itself. Give other factors too.")
        changes += [{varied.key: value} for value in values]
    if len(changes) >= MAX_POINTS:
        raise too_many(len(changes) + 1)
    points = tuple(Point(number, values) for number, values in enumerate([{}, *changes], start=1))
    return Design("one_at_a_time", tuple(varied.key for varied in variations), points)
