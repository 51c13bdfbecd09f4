"""What a simulation cannot honour, as it would take a choice of sizes or a view of the future."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from islandplan.system import stages
from islandplan.system.errors import Infeasible, InvalidInput, WrongUsage
from islandplan.system.fields import declared_fields
from islandplan.system.island import System
from islandplan.system.plan import LOOK_AHEAD, Options
from islandplan.system.settings import Settings

_YEARLY = {
    "generators": ("min_output_kwh_per_year", "max_output_kwh_per_year"),
    "fuels": ("min_use_per_year", "max_use_per_year"),
}
_DAILY = {"vehicles": ("charging",), "demand_response": ("window_h",)}
_TARGETS = (
    "objective",
    "co2_cap_kg_per_year",
    "min_renewable_share",
    "max_unserved_share",
    "max_shortage_share",
)


def refuse_what_look_ahead_cannot_do(system: System) -> None:
    pumped = [store for store in system.rivers() if store.can_charge]
    sold = (  # which part of its discharge is the river's is settled over the year
        f"interconnectors.{cable.name}.export_renewable_only"
        for island in system.islands
        for cable in system.green_cables(island)
        if any(store.bus in island for store in pumped)
    )
    paragraphs = []
    if growing := list(dict.fromkeys(_sizes_to_choose(system))):
        paragraphs.append(
            f"--method {LOOK_AHEAD} runs fixed sizes, but these leave a size to choose: "
            f"{', '.join(growing)}. Take a plan's with --sizes-from RESULTS. Or give the sizes to "
            "run as existing ones and clear each of these, in a variant or with "
            f"--set '{growing[0]}=default'."
        )
    unseen = [*_given(system, _YEARLY, _TARGETS), *sold]
    paragraphs.append(_unseen(LOOK_AHEAD, "does not see the whole year", unseen))
    if any(paragraphs):
        raise InvalidInput("\n".join(filter(None, paragraphs)))


def refuse_what_rules_cannot_do(system: System, options: Options) -> None:
    unseen = _given(system, _DAILY, ("objective",))
    if refusal := _unseen(options.method, "does not look ahead", unseen):
        raise InvalidInput(refusal)
    for converter in system.converters:
        if np.ptp(efficiency := system.values(converter.efficiency)):
            raise InvalidInput(
                f"--method {options.method} cannot follow an efficiency that changes. Give its "
                f"mean with --set 'converters.{converter.name}.efficiency={efficiency.mean():.3g}'"
                f", or use --method {LOOK_AHEAD} or auto."
            )
    for flag, is_given in (
        ("--set-point", options.set_point is not None),
        ("--storage-cost", options.storage_cost_per_kwh is not None),
        ("--off-peak-threshold", options.off_peak_threshold),
    ):
        if is_given and not system.electric.storage:
            raise WrongUsage(f"{flag} is a rule for storage, and there is none. Leave it out.")


def _unseen(method: str, why: str, columns: Iterable[str]) -> str:
    if not (names := list(dict.fromkeys(columns))):
        return ""
    return (
        f"--method {method} {why}, so it cannot honour {', '.join(names)}. Clear each, as with "
        f"--set '{names[0]}=default', or use --method auto."
    )


def _sizes_to_choose(system: System) -> Iterator[str]:
    for part in system.components():
        if any(stages.closing_years(system, size) for size in part.sizes):
            yield f"{part.table}.{part.row}.may_retire"
        for size in (size for size in part.sizes if size.can_grow):
            columns = ["build_cost" if size.quantity == "built" else f"max_{size.quantity}"]
            if part.table == "prosumers":
                home = next(home for home in system.prosumers if home.name == part.row)
                limits = ("max_battery_kwh", "max_kwh_per_panel")
                limits = ("max_pv_kw", "roof_m2") if part.TABLE == "generators" else limits
                columns = [name for name in limits if getattr(home, name) is not None]
            yield from (f"{part.table}.{part.row}.{column}" for column in columns)


def _given(
    system: System, by_table: Mapping[str, tuple[str, ...]], settings: Iterable[str]
) -> Iterator[str]:
    """Those of these columns, and of these settings, that are set."""
    for table, columns in by_table.items():
        for row in getattr(system, table):
            fields = declared_fields(type(row))
            given = (name for name in columns if getattr(row, name) != fields[name].default)
            yield from (f"{table}.{row.row}.{name}" for name in given)
    yield from (n for n in settings if getattr(system.settings, n) != getattr(Settings(), n))


def check_charging_points(system: System) -> None:
    for bus in dict.fromkeys(charger.bus for charger in system.chargers):
        chargers = [charger for charger in system.chargers if charger.bus == bus]
        if any(size.has_room for charger in chargers for size in charger.sizes):
            continue
        fleets = [(f, f.share_at_public_points) for f in system.vehicles if f.bus == bus]
        nothing = system.values(0.0)
        waiting = sum((share * system.plugged_in(f) for f, share in fleets), nothing).max()
        peak_kw = sum((share * system.fixed_charging_kw(f) for f, share in fleets), nothing).max()
        points = sum(charger.points for charger in chargers)
        rating_kw = sum(charger.points * charger.power_kw for charger in chargers)
        if waiting > points + 1e-6 or peak_kw > rating_kw * (1 + 1e-7):
            raise Infeasible(
                f"At the peak, {waiting:,.1f} vehicles at {bus} draw {peak_kw:,.1f} kW from public "
                f"points, but there are {points:,} points of {rating_kw:,.1f} kW in all. Raise "
                "`points` in the chargers table."
            )
