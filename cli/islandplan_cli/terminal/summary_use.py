"""What the summary says of how the island runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from islandplan.results.versions import Results
from islandplan.study.formats import number, percent
from islandplan.study.running import ENGINES_OFF, running_figures
from islandplan.study.wording import fuel_units
from islandplan_cli.terminal.summary_decision import NOISE_SHARE, Part, Topic

NOISE_KWH = 0.005
Row = Mapping[str, float]
_LEADS = {"Bus prices": "mean per kWh, from the LP with on/off fixed: "}
_COLOURS = {"pv": "yellow", "wind": "blue", "thermal": "bright_black", "import": "magenta"}


def use(results: Results, draws: bool) -> Iterator[Topic]:
    yield _energy(results)
    yield _renewable(results, draws)
    yield from _carriers(results)
    yield from _fuel(results)
    system, figures = results.outline, results.summary["operation"]
    for label, tables, words in _USES:
        names = {part.row for part in system.components() if part.table in tables}
        busiest_first = sorted(names & figures.keys(), key=lambda n: (_idleness(figures[n]), n))
        said = ((name, words(figures[name])) for name in busiest_first)
        if items := [f"{name} {text}" for name, text in said if text]:
            items[0] = _LEADS.get(label, "") + items[0]
            if label == "Running" and (
                off_h := round(running_figures(results).get(ENGINES_OFF, 0))
            ):
                items.insert(0, f"all engines off for {off_h:,} h")
            yield Topic(label, items=items)


def _idleness(row: Row) -> tuple[bool, float]:
    """Engines that are switched come before plants that just run."""
    use = sum(row.get(key, 0.0) for key in ("running_h", "congested_h", "discharge_kwh", "used_m2"))
    return not (use and "starts" in row), -use


def _kwh(kwh: float) -> str:
    for unit, size in (("GWh", 1e6), ("MWh", 1e3)):
        if kwh >= (100 if unit == "GWh" else 10) * size:
            return f"{number(kwh / size)} {unit}"
    return f"{number(kwh if kwh >= NOISE_KWH else 0)} kWh"


def _energy(results: Results) -> Topic:
    summary = results.summary
    served = _kwh(summary["load_served_kwh"])
    size = {"kWh": 1.0, "MWh": 1e3, "GWh": 1e6}[served[-3:]]
    supply = summary["generation_kwh"] | {"import": summary["import_kwh"]}
    parts = [
        Part(kind, kwh / size, _COLOURS.get(kind, "green"), served[-3:])
        for kind, kwh in sorted(supply.items(), key=lambda item: -item[1])
        if kwh >= max(NOISE_KWH, NOISE_SHARE * summary["load_served_kwh"])
    ]
    return Topic("Energy", [f"{served} a year served, from a supply of"], parts=parts)


def _renewable(results: Results, draws: bool) -> Topic:
    summary = results.summary
    said = [f"{percent(summary['renewable_share']) or 'none'} of the load"]
    if summary["curtailed_kwh"] >= NOISE_KWH or {"pv", "wind"} & summary["generation_kwh"].keys():
        said.append(f"{_kwh(summary['curtailed_kwh'])} curtailed")
    if summary["dumped_kwh"] >= NOISE_KWH:
        said.append(f"{_kwh(summary['dumped_kwh'])} dumped")
    lines = ["; ".join(said)]
    if results.outline.interconnectors or summary.get("objective") == "self_sufficiency":
        shares = {name: summary[name] for name in ("self_sufficiency", "self_consumption")}
        said = [f"{k.replace('_', '-')} {percent(v)}" for k, v in shares.items() if v is not None]
        lines = [*filter(None, ["; ".join(said)]), *lines]
    trend = _renewable_by_month(results) if draws and summary["renewable_share"] else []
    return Topic("Renewable", lines[::-1], trend=trend)


def _renewable_by_month(results: Results) -> list[float]:
    """The renewable part of each month's supply, where the horizon has all twelve."""
    system, dispatch = results.outline.electric, results.plan.dispatch
    month = system.horizon.times.month.to_numpy() - 1
    if len(np.unique(month)) < 12:
        return []
    sources = [(f"{g.name}.output_kw", system.renewable_share(g)) for g in system.generators]
    sources += [(f"{c.name}.import_kw", c.renewable_share) for c in system.interconnectors]
    weight = system.horizon.mean_weight
    flows = [(dispatch[column], share) for column, share in sources]
    for store in system.rivers():
        row = results.summary["operation"][store.name]
        from_river = row["output_kwh"] / max(row["discharge_kwh"], NOISE_KWH)
        flows.append((from_river * dispatch[f"{store.name}.discharge_kw"], 1.0))
    supply = np.array([np.bincount(month, power_kw * weight) for power_kw, _ in flows])
    renewable = np.array([share for _, share in flows]) @ supply
    return list(np.clip(renewable / np.maximum(supply.sum(axis=0), 1e-9), 0.0, 1.0))


def _carriers(results: Results) -> Iterator[Topic]:
    summary, buses = results.summary, results.outline.carriers
    for carrier, year in summary.get("carriers", {}).items():
        places = ", ".join(bus for bus in buses if buses[bus] == carrier)
        supply = sorted(year["supplied_kwh"].items(), key=lambda item: -item[1])
        items = [f"{_kwh(year['served_kwh'])} a year served at {places}"]
        items += [f"{_kwh(year['vented_kwh'])} vented"] * (year["vented_kwh"] >= NOISE_KWH)
        items += [f"{name} gives {_kwh(kwh)}" for name, kwh in supply if kwh >= NOISE_KWH]
        yield Topic(carrier.capitalize()[:11], items=items)


def _fuel(results: Results) -> Iterator[Topic]:
    summary, units = results.summary, fuel_units(results)
    said = [f"{name} {number(used)} {units[name]}" for name, used in summary["fuel_used"].items()]
    if said or summary["co2_kg"]:
        said.append(f"CO2 {number(summary['co2_kg'] / 1000)} t")
        yield Topic("Fuel, CO2", [f"{'; '.join(said)} a year"])


def _running(row: Row) -> str:
    if "running_h" not in row or "full_load_h" not in row:
        return ""
    starts = f", {round(row['starts']):,} starts" if round(row.get("starts", 0)) else ""
    life = f", lasts {number(row['life_years'])} years" if "life_years" in row else ""
    return f"{round(row['running_h']):,} h{starts}{life}"


def _storage(row: Row) -> str:
    if "cycles" not in row:
        return ""
    life = f", lasts {number(row['life_years'])} years" if "life_years" in row else ""
    said = f"gives {_kwh(row['discharge_kwh'])} in {number(row['cycles'])} cycles a year{life}"
    if "inflow_kwh" in row:
        said += f", spills {_kwh(row['spilled_kwh'])} of its {_kwh(row['inflow_kwh'])} of inflow"
    return said


def _hydrogen(row: Row) -> str:
    if row["made_kg"] < 0.5:
        return ""
    sold = f", {number(row['demand_kg'])} kg of it for demand" * bool(row["demand_kg"])
    return f"makes {number(row['made_kg'])} kg{sold}, gives back {_kwh(row['fuel_cell_kwh'])}"


def _cable(row: Row) -> str:
    flows = ((way, row[f"{way}_kwh"]) for way in ("import", "export"))
    said = [f"{way}s {_kwh(kwh)}" for way, kwh in flows if kwh >= NOISE_KWH]
    if said and "mean_monthly_peak_kw" in row:
        said.append(f"pays for a mean monthly peak of {number(row['mean_monthly_peak_kw'])} kW")
    return ", ".join(said) or "unused"


def _line(row: Row) -> str:
    hours = round(row["congested_h"])
    said = f"full for {hours:,} h" if hours else f"peaks at {number(row['peak_flow_kw'])} kW"
    return f"{said}, loses {_kwh(row['loss_kwh'])}" if "loss_kwh" in row else said


def _price(row: Row) -> str:
    return number(row["mean_price_per_kwh"]) if "mean_price_per_kwh" in row else ""


def _homes(row: Row) -> str:
    return f"{_kwh(row['own_use_kwh'])} own use, {_kwh(row['feed_in_kwh'])} fed in"


def _flexible(row: Row) -> str:
    if "charge_kwh" in row:
        return f"{_kwh(row['charge_kwh'])} charged"
    if "water_m3" in row:
        return f"makes {number(row['water_m3'])} m3 in {round(row['running_h']):,} h"
    return f"{_kwh(row['shifted_kwh'])} moved, {_kwh(row['shed_kwh'])} shed"


def _land(row: Row) -> str:
    return f"{number(row['used_m2'])} of {number(row['area_m2'])} m2"


_USES: tuple[tuple[str, tuple[str, ...], Callable[[Row], str]], ...] = (
    ("Running", ("generators",), _running),
    ("Storage", ("storage",), _storage),
    ("Hydrogen", ("hydrogen",), _hydrogen),
    ("Cables", ("interconnectors",), _cable),
    ("Lines", ("lines",), _line),
    ("Bus prices", ("buses",), _price),
    ("Prosumers", ("prosumers",), _homes),
    ("Consumers", ("desalination", "vehicles", "demand_response"), _flexible),
    ("Land", ("plots",), _land),
)
