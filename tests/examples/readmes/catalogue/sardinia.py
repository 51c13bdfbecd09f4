from dataclasses import replace
from typing import NamedTuple

from tests.examples.readmes.columns import PERCENT, size, summary
from tests.examples.readmes.runs import NO_LIFE, Run
from tests.examples.readmes.tables import Column, Row, Table


class Published(NamedTuple):
    province: str
    pv_mw: float
    wind_mw: float
    storage_gwh: float
    first_output_gwh: float
    first_import_gwh: float
    last_import_gwh: float
    self_sufficiency_percent: float
    investment_meur: float


PUBLISHED = {
    "sardinia": Published("Cagliari", 1965, 184, 7.2, 3513, 205, 4925, 63, 2934),
    "sardinia-ci": Published("Carbonia-Iglesias", 1266, 130, 4.2, 2115, 166, 3060, 62, 1806),
    "sardinia-vs": Published("Medio Campidano", 531, 76, 1.1, 884, 7, 351, 85, 648),
    "sardinia-or": Published("Oristano", 853, 144, 2.9, 1673, 11, 1292, 79, 1320),
    "sardinia-nu": Published("Nuoro", 719, 70, 1.8, 1153, 9, 715, 80, 913),
    "sardinia-og": Published("Ogliastra", 362, 74, 0.5, 652, 0, 101, 81, 403),
    "sardinia-ot": Published("Olbia-Tempio", 433, 124, 1.2, 971, 3, 296, 89, 654),
    "sardinia-ss": Published("Sassari", 1130, 178, 3.8, 1915, 142, 2717, 63, 1700),
}
# The storage price that the study's investments imply, over the one that it states.
_CHEAPER = 205 / 300
_LOSSLESS = ("storage.battery.charge_efficiency=1", "storage.battery.discharge_efficiency=1")
# Without losses, a ban on curtailment cannot be dodged by cycling, and so needs no on/off.
_IDEAL_STORE = _LOSSLESS + tuple(
    f"storage.battery.{change}"
    for change in ("capex_per_kwh=205", "lifetime_years=21", "cycle_life=default")
)
_NO_FLOOR = "storage.battery.min_soc=0"
_NO_CURTAILMENT = ("generators.*.must_run=true", "dump_cost_per_kwh=null")


def _ours(package):
    return Run(package, options={"gap": 0.005, "step": "3h"})


def _theirs(package):
    plan = PUBLISHED[package]
    sizes = (
        f"generators.pv.capacity_mw={plan.pv_mw}",
        f"generators.wind.capacity_mw={plan.wind_mw}",
        "generators.*.max_capacity_kw=default",
        *(f"storage.battery.{c}={plan.storage_gwh * 1e3:g}" for c in ("energy_mwh", "power_mw")),
        *(f"storage.battery.max_{column}=default" for column in ("energy_kwh", "power_kw")),
    )
    return replace(_ours(package).but("objective=cost"), sizes=sizes)


def _import_gwh(results, year):
    row = results.table("years").iloc[year]
    return row["load_served_kwh"] * (1 - row["self_sufficiency"]) / 1e6


def _mean_percent(results):
    return results.table("years")["self_sufficiency"].mean() / PERCENT


def _curtailed_percent(results):
    curtailed_kwh = results.summary["curtailed_kwh"]
    available_kwh = curtailed_kwh + sum(results.summary["generation_kwh"].values())
    return curtailed_kwh / available_kwh / PERCENT


def _store_investment(results):
    return results.capacities.query("technology == 'storage'")["investment"].sum()


def _cheaper_investment_meur(results):
    return (results.summary["investment"] - (1 - _CHEAPER) * _store_investment(results)) / 1e6


def _npv(heading, store_price=1.0, renewed=True, bought_counts=True):
    """The same dispatch, counted otherwise. Only the store is renewed or has a salvage value."""

    def figure(results):
        flow = results.table("cash_flow").set_index("year")
        worth = flow.div((1 + results.settings["discount_rate"]) ** flow.index, axis=0).sum()
        first, later = _store_investment(results), -worth["replacements"] - worth["salvage"]
        spared = first + later - store_price * (first + renewed * later)
        if not bought_counts:
            spared -= worth["energy_bought"]
        return (results.summary["finance"]["npv"] + spared) / 1e6

    return Column(heading, figure)


_SHARE = summary("self-sufficiency %", "self_sufficiency", PERCENT)
_CURTAILED = Column("curtailed %", _curtailed_percent, 1)
_SIZING = (
    size("PV MW", "pv", 1e3),
    size("wind MW", "wind", 1e3),
    size("storage GWh", "storage", 1e6, 1),
    _SHARE,
    _npv("NPV M€"),
    _CURTAILED,
)


def _ran(plan):
    share = plan.self_sufficiency_percent
    return plan.first_import_gwh, plan.last_import_gwh, share, share, None


def _sized(plan):
    return plan.pv_mw, plan.wind_mw, plan.storage_gwh, plan.self_sufficiency_percent, None, None


def _first_year(label, *overrides, **load):
    recipe = {"series": {"load_kw": load}} if load else None
    run = _theirs("sardinia").but(*NO_LIFE, *overrides, recipe=recipe, step=None, end="2031-01-01")
    return Row(label, run, (PUBLISHED["sardinia"].first_import_gwh,))


def _sized_with(label, *overrides):
    return Row(label, _ours("sardinia-or").but(*overrides), _sized(PUBLISHED["sardinia-or"]))


TABLES = (
    Table(
        "their-energy",
        "the study's plan for",
        (
            Column("first year's import GWh", lambda results: _import_gwh(results, 0)),
            Column("last year's", lambda results: _import_gwh(results, -1)),
            _SHARE,
            Column("as a mean of the years", _mean_percent),
            _CURTAILED,
        ),
        tuple(Row(p.province, _theirs(name), _ran(p)) for name, p in PUBLISHED.items()),
    ),
    Table(
        "first-year",
        "Cagliari's first year, hourly, with",
        (summary("import GWh", "import_kwh", 1e6),),
        (
            _first_year("no other change"),
            _first_year("a load that peaks by day", day="daytime"),
            _first_year("a store without its floor of 20 %", _NO_FLOOR),
            _first_year("a store without losses", *_LOSSLESS),
            _first_year("all three", _NO_FLOOR, *_LOSSLESS, day="daytime"),
        ),
    ),
    Table(
        "their-money",
        "the study's plan, M€",
        (
            summary("investment", "investment", 1e6),
            Column("at 205 €/kWh", _cheaper_investment_meur),
            _npv("NPV"),
            _npv("at 205 €/kWh", store_price=_CHEAPER),
            _npv("store never renewed", renewed=False),
            _npv("both", store_price=_CHEAPER, renewed=False),
            _npv("import not counted", bought_counts=False),
        ),
        tuple(
            Row(p.province, _theirs(name), (*[p.investment_meur] * 2, *[None] * 5))
            for name, p in PUBLISHED.items()
        ),
    ),
    Table(
        "ours",
        "package | province",
        _SIZING,
        (
            *(Row(f"`{n}` | {p.province}", _ours(n), _sized(p)) for n, p in PUBLISHED.items()),
            Row("`sardinia-joined` | all, on one grid", _ours("sardinia-joined")),
        ),
    ),
    Table(
        "our-causes",
        "our plan for Oristano, with",
        _SIZING,
        (
            _sized_with("wind a fifth slower", "timeseries.local_wind_m_per_s*=0.8"),
            _sized_with("a store at 205 €/kWh", "storage.battery.capex_per_kwh=205"),
            _sized_with("a store at 205 €/kWh, never renewed and lossless", *_IDEAL_STORE),
            _sized_with("that store, and no curtailment", *_IDEAL_STORE, *_NO_CURTAILMENT),
        ),
    ),
)
