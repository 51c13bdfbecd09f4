"""The examples that follow no study."""

from tests.examples.readmes.columns import PERCENT, size, summary
from tests.examples.readmes.runs import Run
from tests.examples.readmes.tables import Column, Row, Table

_RENEWABLE = summary("renewable %", "renewable_share", PERCENT)


def _run(name):
    return Run(name)


def _packages(*names):
    return tuple(Row(f"`{name}`", _run(name)) for name in names)


SAND_POINT = (
    Table(
        "plans",
        "package",
        (
            size("wind kW", "wind"),
            size("PV kW", "pv"),
            size("battery kWh", "storage"),
            summary("M$ a year", "total_cost", 1e6, 2),
            _RENEWABLE,
        ),
        _packages("sand-point", "sand-point-no-wind"),
    ),
)

_COARSE = {"gap": 0.015, "step": "3h"}
_ARCTIC = {
    "`arctic`, electricity alone": Run("arctic", options=_COARSE),
    "`arctic-heat` without the electric boiler": Run(
        "arctic-heat", ("converters.heater.enabled=false",), _COARSE
    ),
    "`arctic-heat`": Run("arctic-heat", options=_COARSE),
}


def _saved(results, without):
    return (without.summary["total_cost"] - results.summary["total_cost"]) / 1e3


def _diesel_saved(results, without):
    return (without.summary["fuel_used"]["diesel"] - results.summary["fuel_used"]["diesel"]) / 1e3


def _wind_saves(name, *labels):
    without = _ARCTIC[labels[0]].but("generators.wind.enabled=false")
    columns = (
        size("wind kW", "wind"),
        Column("saves k$ a year", _saved, 0, without),
        Column("saves kL of diesel", _diesel_saved, 0, without),
    )
    return Table(name, "plan", columns, tuple(Row(label, _ARCTIC[label]) for label in labels))


ARCTIC = _wind_saves("plans", *list(_ARCTIC)[:1]), _wind_saves("heat", *list(_ARCTIC)[1:])

MINIGRID = (
    Table(
        "plans",
        "package",
        (
            size("PV kW", "pv"),
            size("battery kWh", "storage"),
            size("converter kW", "lines"),
            size("engine kW", "thermal"),
            summary("$ per kWh", "cost_per_kwh", decimals=3),
            _RENEWABLE,
        ),
        _packages("minigrid", "minigrid-weak-grid"),
    ),
)

VILLAGE = (
    Table(
        "plans",
        "controller",
        (
            size("PV kW", "pv"),
            size("battery kWh", "storage"),
            size("inverter kW", "lines"),
            size("genset kW", "thermal"),
            summary("break-even tariff, $ per kWh", "business.break_even_tariff_per_kwh", 1, 3),
            summary("grant per connection, $", "business.grant_per_connection"),
            _RENEWABLE,
        ),
        tuple(
            Row(f"`{rule}`", _run("village").but(method=rule))
            for rule in ("cycle-charging", "load-following")
        ),
    ),
)


def _stage(results, year):
    return next(stage for stage in results.summary["stages"] if stage["year"] == year)


def _added(heading, name, quantity="capacity_kw"):
    return Column(heading, lambda results, year: _stage(results, year)["added"][name][quantity])


def _renewable_percent(results, year):
    return results.table("years").set_index("year").loc[year, "renewable_share"] / PERCENT


ROADMAP = (
    Table(
        "stages",
        "added in",
        (
            _added("PV kW", "pv"),
            _added("wind kW", "wind"),
            _added("battery kWh", "battery", "energy_kwh"),
            _added("engines kW", "new_diesel"),
            Column("M$", lambda results, year: _stage(results, year)["investment"] / 1e6, 2),
            Column("renewable % that year", _renewable_percent),
        ),
        tuple(Row(str(y), _run("roadmap"), arguments=(y,)) for y in (2027, 2032, 2037, 2042)),
    ),
    Table(
        "returns",
        "package",
        (
            summary("M$ a year", "total_cost", 1e6, 2),
            summary("base case", "finance.base_total_cost", 1e6, 2),
            summary("NPV M$", "finance.npv", 1e6, 1),
            summary("IRR %", "finance.irr", PERCENT),
            summary("payback years", "finance.payback_years", decimals=1),
            summary("owner's NPV M$", "finance.equity_npv", 1e6, 1),
            summary("least debt cover", "finance.min_dscr", decimals=2),
        ),
        _packages("roadmap"),
    ),
)
