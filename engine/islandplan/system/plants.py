"""Columns by which a generator describes its PV or wind plant in place of naming a profile."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PlantDescription:
    pass
