from tests.examples.readmes.columns import PERCENT, summary
from tests.examples.readmes.runs import Run
from tests.examples.readmes.tables import Column, Row, Table

_2016, _2020, _DAM = (
    Run(name, options={"gap": 0.05}) for name in ("madeira-2016", "madeira", "madeira-dam")
)
# January's mean over June's, in the recipe. In June alone, more capacity stands for more water.
_JANUARY = ("generators.hydro.capacity_kw*=2.58", "timeseries.local_wind_m_per_s*=1.22")


def _weekly_percent(results, month):
    """The renewable share of each seven days that lie in the month."""
    dispatch = results.dispatch.set_index("time").loc[f"2030-{month:02}"]
    plants = results.system.generators
    fossil_kw = sum(
        (1 - results.system.renewable_share(plant)) * dispatch[f"{plant.name}.output_kw"]
        for plant in plants
    )
    fossil, load = (
        kw.resample("D").sum().rolling(7).sum().dropna()
        for kw in (fossil_kw, dispatch["main.load_kw"])
    )
    return (1 - fossil / load) / PERCENT


def _week(name, month):
    def spread(results):
        weeks = _weekly_percent(results, month)
        return f"{weeks.min():.0f} to {weeks.max():.0f}"

    return (
        Column(f"mean week of {name} %", lambda results: _weekly_percent(results, month).mean()),
        Column("its weeks", spread),
    )


def _june(run):
    return run.but(*_JANUARY, start="2030-06-01", end="2030-07-01")


TABLES = (
    Table(
        "shares",
        "package",
        (
            *_week("January", 1),
            *_week("June", 6),
            summary("year %", "renewable_share", PERCENT),
            summary("curtailed GWh", "curtailed_kwh", 1e6, 1),
            summary("M€ a year", "total_cost", 1e6, 1),
        ),
        (
            Row("`madeira-2016`", _2016, (45, None, 40, *[None] * 4)),
            Row("`madeira` (2020)", _2020, (66, None, 73, *[None] * 4)),
            Row("`madeira-dam`", _DAM),
        ),
    ),
    Table(
        "causes",
        "June, with January's water and wind",
        _week("June", 6),
        (
            Row("`madeira-2016`", _june(_2016), (40, None)),
            Row("`madeira`", _june(_2020), (73, None)),
        ),
    ),
)
