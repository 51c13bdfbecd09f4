"""What the summary, the tables and the report all say of results, so that they say it alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from islandplan.results.table_files import rounded_gap
from islandplan.results.versions import Results
from islandplan.scenario.series.surveyed import series_of
from islandplan.study.formats import number, percent
from islandplan.system.parts import DEFAULT_LOAD
from islandplan.system.plants import weather_variable
from islandplan.system.stages import YEARLY_TARGETS

NOTABLE_KWH = 0.5  # a year; less is a solver's tolerance
_SERVE_ALL = "add --set unserved_cost_per_kwh=null"
_FINANCING = {"grant": "grant_share", "loan": "loan_share", "tax": "tax_rate"}


def listed(items: Iterable[str], most: int = 6) -> str:
    words = list(items)
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def gap_text(gap: float | None) -> str:
    return "" if gap is None else percent(rounded_gap(gap), 2)


def smaller_gap(plans: Iterable[Results]) -> str:
    """What would narrow the gaps of these plans, if anything. It follows a sentence."""
    unproved = [plan for plan in plans if plan.summary["status"] not in ("optimal", "simulated")]
    if any(plan.record["cut_short"] for plan in unproved):
        return " Raise --time-limit."
    # A search that ended above its gap was not stopped by that gap.
    can_narrow = any(plan.summary["status"] == "within_gap" for plan in unproved)
    return " Solve with a smaller --gap." * can_narrow


def step_length(step_h: float) -> str:
    return f"{step_h:g} h" if step_h >= 1 else f"{step_h * 60:g} min"


def period(results: Results) -> str:
    horizon = results.record["horizon"]
    step = step_length(horizon["step_h"])
    return f"{horizon['steps']:,} steps of {step} from {horizon['start'][:10]}"


def hours_solved(results: Results) -> float:
    return results.record["horizon"]["steps"] * results.record["horizon"]["step_h"]


def synthetic_series(results: Results) -> str:
    """Those that bear on this plan, by what reads them."""
    record, sizes = results.record, results.summary["capacities"]
    if "synthetic_readers" not in record:  # written before 0.3.0
        return listed(record.get("synthetic", ()))
    unbuilt = {name for name, own in sizes.items() if max(own.values(), default=1.0) < 1e-3}
    series: dict[str, list[str]] = {}
    surveyed = dict.fromkeys(appliance.load for appliance in results.outline.appliances)
    for name, rows in record["synthetic_readers"].items():
        if rows and name not in map(series_of, surveyed):
            who = listed((row + " (not built)" * (row in unbuilt) for row in rows), 3)
            series.setdefault(who, []).append(name)
    read = (
        f"{listed(names) if len(names) < 3 else f'{len(names)} series'}, read by {who}"
        for who, names in series.items()
    )
    drawn = [f"the load of {listed(surveyed, 4)}, drawn from appliances"] * bool(surveyed)
    return "; ".join([*read, *drawn])


def synthetic_kinds(results: Results) -> str:
    """What those series are about, without their names."""
    record, system = results.record, results.outline
    readers = record.get("synthetic_readers") or dict.fromkeys(record["synthetic"], ["any"])
    loads = {"the load", *(load.row for load in system.loads)}
    plants = {plant.row for plant in system.generators if plant.is_pv_or_wind}
    kinds = set()
    for name, rows in readers.items():
        if rows and name == series_of(rows[0]):
            kinds.add("load (drawn from a survey of appliances)")
        elif rows and (weather_variable(name) or plants.issuperset(rows)):
            kinds.add("weather")
        elif rows:
            is_load = name == DEFAULT_LOAD or (name.endswith("_kw") and loads.issuperset(rows))
            kinds.add("load" if is_load else "other time series")
    return listed(sorted(kinds))


def held_fixed(results: Results) -> str:
    """What a proof took as given beyond the package, as words to follow "no plan"."""
    options, horizon = results.record["options"], results.record["horizon"]
    held = ["at these sizes"] * ("sizes_from" in options)
    held += [f"in steps of {step_length(horizon['step_h'])}"] * ("step_minutes" in options)
    held += ["on this part of the series"] * ("from" in options or "to" in options)
    return f" {listed(held)}" if held else ""


def fuel_units(results: Results) -> dict[str, str]:
    return {fuel.name: fuel.unit for fuel in results.outline.fuels}


def simulation(options: Mapping[str, Any]) -> str:
    if "forecast" not in options:
        return f"{options['method']}, without foresight"
    return f"look-ahead over {options['look_ahead_h']:g} h on a {options['forecast']} forecast"


def free_rows(results: Results) -> set[str]:
    """Those with a size that the plan was free to choose, or took from another plan."""
    parts = results.outline.components()
    return {part.row for part in parts if any(s.has_room or s.to_buy for s in part.sizes)}


def unserved_share(summary: Mapping[str, Any]) -> float:
    demand_kwh = summary["load_served_kwh"] + summary["unserved_kwh"] + summary["shed_kwh"]
    return summary["unserved_kwh"] / demand_kwh


def lacks_saving(results: Results) -> bool:
    return results.settings["project_years"] is None and results.summary["investment"] > 0


def how_to_get_saving(results: Results) -> str:
    is_given = any("project_years =" in note for note in results.notes)
    is_cut = results.record["options"].keys() & {"from", "to"}
    if is_given or (is_cut and any(y.length != 1 for y in results.outline.horizon.years)):
        life = ", and add --set project_years=20" * (not is_given)
        return f"For what this plan saves, solve whole years: leave out --from and --to{life}."
    return "For what this plan saves, give its life: add --set project_years=20."


def unnamed_base(results: Results) -> str:
    """What a blank `base_case` stands for."""
    builds = results.settings["base_case_builds"]
    if results.summary["finance"].get("base_added") == {}:
        builds = []
    return f"building only {listed(builds)}" if builds else "building nothing"


def has_fees(results: Results) -> bool:
    return any(load.fee_per_month or load.connection_fee for load in results.outline.loads)


def financing(results: Results) -> str:
    settings = results.settings
    words = [word for word, name in _FINANCING.items() if settings[name]]
    if settings["grant_share"] and results.outline.has_revenue:  # beside the grant that is needed
        words[0] = f"a grant of {number(100 * settings['grant_share'])} %"
    return listed(words)


def blackouts(summary: Mapping[str, Any]) -> Iterator[str]:
    """Where a target is met by leaving load unserved: that, and what meeting it honestly takes."""
    if not (found := summary.get("met_by_blackouts")):
        return
    text = (
        f"{listed(found['targets'])} {'is' if len(found['targets']) == 1 else 'are'} met only by "
        f"leaving {number(found['withheld_kwh'])} kWh of load a year unserved."
    )
    best = [
        f"{math.ceil(value):,} kg of CO2 a year"
        if name.startswith("co2")
        else f"{percent(math.floor(value * 1000 + 1e-6) / 1000)} renewable"
        for name, value in found["best"].items()
        if name.startswith(YEARLY_TARGETS)
    ]
    if (cost := found["served_total_cost"]) is not None:
        yield (
            f"{text} With that load served, meeting it costs {number(cost)} {summary['currency']} "
            f"a year, against {number(summary['total_cost'])} here. For that plan, {_SERVE_ALL}."
        )
    elif best:
        yield f"{text} With that load served, the best that can be reached is {listed(best)}."
    elif found["can_be_served"] is None:
        yield f"{text} No time was left to find what serving it takes: {_SERVE_ALL}."
    else:
        yield f"{text} No plan can serve it and keep every rule. To learn why, {_SERVE_ALL}."
