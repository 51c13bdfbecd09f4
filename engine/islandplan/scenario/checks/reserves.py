"""Rules of reserve that nothing in the system can answer to."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.scenario.cells.origins import quoted
from islandplan.scenario.tables.merged import Merged
from islandplan.system.generators import Generator
from islandplan.system.grid import Reserve
from islandplan.system.island import System
from islandplan.system.stores import Storage


def check(system: System, merged: Merged) -> None:
    for reserve in system.reserves:
        row = merged.tables["reserves"][reserve.name]
        if not system.providers(reserve):
            message = f"Nothing can offer the reserve {quoted(reserve.name)}. Name other providers."
            row.warn("providers", message)
            continue
        for column, lack in _idle_columns(system, reserve):
            row.warn(column, f"{column} has no effect: {lack}, or leave this blank.")
        for plant in system.at_risk(reserve):
            if isinstance(plant, Generator) and plant.is_pv_or_wind and plant.curtailment_priority:
                merged.tables["generators"][plant.row].warn(
                    "curtailment_priority",
                    f"The reserve {quoted(reserve.name)} covers this plant's loss, which may "
                    "curtail it against its priority. To spare it, give curtailment_cost_per_kwh.",
                )
    timed = [r for r in system.reserves if r.response_minutes and r.direction == "up"]
    for name in dict.fromkeys(u.row for u in system.units if u.start_minutes is not None):
        if not timed:
            merged.tables["generators"][name].warn(
                "start_minutes",
                "start_minutes has no effect: no up reserve has response_minutes. Give a row of "
                "reserves that, or leave this blank.",
            )


def _idle_columns(system: System, reserve: Reserve) -> Iterator[tuple[str, str]]:
    providers, at_risk = system.providers(reserve), system.at_risk(reserve)
    plants = [provider for provider in providers if isinstance(provider, Generator)]
    ramp = f"ramp_{reserve.direction}_kw_per_h"
    where = "at its buses. Add the bus that has it" if reserve.buses else "to lose. Add one"
    if reserve.counts_charging and not any(isinstance(p, Storage) for p in providers):
        yield "counts_charging", "no store offers this reserve. Check its providers and buses"
    if reserve.largest_unit_share:
        if reserve.covers_storage and not any(isinstance(p, Storage) for p in at_risk):
            yield "covers_storage", f"there is no store {where}"
        has_farm = any(isinstance(p, Generator) and p.is_pv_or_wind for p in at_risk)
        if reserve.covers_renewables and not has_farm:
            yield "covers_renewables", f"there is no PV or wind plant {where}"
    if reserve.response_minutes and not any(
        getattr(plant, ramp) or plant.start_minutes is not None for plant in plants
    ):
        yield "response_minutes", f"no provider has start_minutes or {ramp}. Give those"
    if reserve.respects_lines and reserve.buses and all(reserve.holds_at(p.bus) for p in providers):
        yield "respects_lines", "no line joins its buses to a provider beyond them. Check its buses"
