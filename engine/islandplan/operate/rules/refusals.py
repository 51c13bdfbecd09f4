"""What a rule cannot honour, because it would take a choice of sizes or a view of the future."""

from __future__ import annotations

from collections.abc import Iterator

from islandplan.system import stages
from islandplan.system.errors import Infeasible, InvalidInput, WrongUsage
from islandplan.system.fields import declared_fields
from islandplan.system.island import System
from islandplan.system.plan import Options
from islandplan.system.settings import Settings

_NEEDS_FORESIGHT = {
    "generators": ("min_output_kwh_per_year", "max_output_kwh_per_year"),
    "fuels": ("min_use_per_year", "max_use_per_year"),
    "vehicles": ("charging",),
    "demand_response": ("window_h",),
}
_TARGETS = ("objective", "co2_cap_kg_per_year", "min_renewable_share", "max_unserved_share")


def refuse_what_rules_cannot_do(system: System, options: Options) -> None:
    method, paragraphs = f"--method {options.method}", []
    if growing := list(dict.fromkeys(_sizes_to_choose(system))):
        paragraphs.append(
            f"{method} runs fixed sizes, but these leave a size to choose: {', '.join(growing)}. "
            "Take a plan's with --sizes-from RESULTS. Or give the sizes to run as existing ones "
            f"and clear each of these, in a variant or with --set '{growing[0]}=default'."
        )
    if planned := list(dict.fromkeys(_needing_foresight(system))):
        paragraphs.append(
            f"{method} does not look ahead, so it cannot honour {', '.join(planned)}. Clear each, "
            f"as with --set '{planned[0]}=default', or use --method auto."
        )
    if dated := list(dict.fromkeys(_changing_sizes(system))):
        paragraphs.append(
            f"{method} runs the same plant in every year, so it cannot honour {', '.join(dated)}. "
            "Use --method auto."
        )
    if paragraphs:
        raise InvalidInput("\n".join(paragraphs))
    for flag, is_given in (
        ("--set-point", options.set_point is not None),
        ("--storage-cost", options.storage_cost_per_kwh is not None),
        ("--off-peak-threshold", options.off_peak_threshold),
    ):
        if is_given and not system.storage:
            raise WrongUsage(f"{flag} is a rule for storage, and there is none. Leave it out.")


def _sizes_to_choose(system: System) -> Iterator[str]:
    for part in system.components():
        for size in (size for size in part.sizes if size.can_grow):
            columns = ["build_cost" if size.quantity == "built" else f"max_{size.quantity}"]
            if part.table == "prosumers":
                home = next(home for home in system.prosumers if home.name == part.row)
                limits = ("max_battery_kwh", "max_kwh_per_panel")
                limits = ("max_pv_kw", "roof_m2") if part.TABLE == "generators" else limits
                columns = [name for name in limits if getattr(home, name) is not None]
            yield from (f"{part.table}.{part.row}.{column}" for column in columns)


def _changing_sizes(system: System) -> Iterator[str]:
    for part in system.components():
        for size in part.sizes:
            key = f"{part.table}.{part.row}"
            if stages.closing_years(system, size):
                yield f"{key}.may_retire"
            if stages.dated_retirement(system, size) is not None:
                yield f"{key}.retire_year" if size.retire_year else f"the closing of {part.row}"
            if any(year and amount for year, amount in size.pinned or ()):
                yield f"the later stages of {part.row}"


def _needing_foresight(system: System) -> Iterator[str]:
    for table, columns in _NEEDS_FORESIGHT.items():
        for row in getattr(system, table):
            fields = declared_fields(type(row))
            given = (name for name in columns if getattr(row, name) != fields[name].default)
            yield from (f"{table}.{row.row}.{name}" for name in given)
    yield from (n for n in _TARGETS if getattr(system.settings, n) != getattr(Settings(), n))


def check_charging_points(system: System) -> None:
    for bus in dict.fromkeys(charger.bus for charger in system.chargers):
        chargers = [charger for charger in system.chargers if charger.bus == bus]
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
