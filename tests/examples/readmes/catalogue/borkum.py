from tests.examples.readmes.columns import size, summary, unserved
from tests.examples.readmes.runs import Run
from tests.examples.readmes.tables import Column, Row, Table

_CABLE, _ALONE, _NO_WIND = (
    Run(f"borkum{variant}", options={"gap": 0.01})
    for variant in ("", "-no-cable", "-no-cable-no-wind")
)
_ADDED = (
    size("wind MW", "wind", 1e3, 1, of="added"),
    size("PV MW", "pv", 1e3, 1, of="added"),
    size("batteries MWh", "storage", 1e3, of="added"),
    size("hydrogen MWh", "hydrogen", 1e3, 1, "tank_kwh", "added"),
    unserved(2),
    summary("M€ a year", "total_cost", 1e6, 1),
)


def _times(results, other):
    return results.summary["total_cost"] / other.summary["total_cost"]


def _experiment(run, *overrides):
    return Row(f"`{run.package}` | {', '.join(f'`{o}`' for o in overrides)}", run.but(*overrides))


TABLES = (
    Table(
        "plans",
        "package | the study adds",
        (*_ADDED, Column("× no cable", _times, 1, _ALONE)),
        (
            Row("`borkum` | no generation", _CABLE),
            Row("`borkum-no-cable` | wind, solar, batteries, a little hydrogen", _ALONE),
            Row("`borkum-no-cable-no-wind` | ", _NO_WIND, (*[None] * len(_ADDED), 2.4)),
        ),
    ),
    Table(
        "causes",
        "package | `--set`",
        _ADDED,
        (
            _experiment(_CABLE, "generators.*.lifetime_years=1"),
            _experiment(_ALONE, "unserved_cost_per_kwh=null"),
            _experiment(_ALONE, "unserved_cost_per_kwh=null", "plots.depot.area_m2=3000"),
        ),
    ),
    Table(
        "heat",
        "package",
        (
            *_ADDED[:2],
            size("heat pump MW in", "converters", 1e3, 1),
            summary("GWh from the heat pump", "carriers.heat.supplied_kwh.sea_heat_pump", 1e6, 1),
            summary("GWh from gas", "carriers.heat.supplied_kwh.gas_boiler", 1e6, 1),
            _ADDED[-1],
        ),
        (Row("`borkum-heat`", Run("borkum-heat", options={"gap": 0.01})),),
    ),
)
