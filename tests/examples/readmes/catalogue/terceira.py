from tests.examples.readmes.columns import PERCENT, summary
from tests.examples.readmes.runs import Run
from tests.examples.readmes.tables import Column, Row, Table

_SUNDAY = Run(
    "terceira",
    ("generators.*.start_cost=0",),
    {"method": "dp", "start": "2030-11-24", "end": "2030-11-25"},
)
_LARGEST = Column(
    "hours of the 12.3 MW units",
    lambda results: results.dispatch[["fuel_oil_5.on", "fuel_oil_6.on"]].sum(axis=None),
)

TABLES = (
    Table(
        "sunday",
        "without start costs",
        (
            Column("load MWh", lambda r: r.dispatch.filter(like=".load_kw").sum(axis=None) / 1e3),
            _LARGEST,
            summary("€", "horizon_operating_cost"),
        ),
        (Row("24 November", _SUNDAY, (490, 0, 18_378)),),
    ),
    Table(
        "year",
        "the year",
        (
            summary("M€", "total_cost", 1e6, 1),
            summary("renewable %", "renewable_share", PERCENT),
            _LARGEST,
        ),
        (
            Row("optimised", Run("terceira", options={"gap": 0.05})),
            Row("load following", Run("terceira", options={"method": "load-following"})),
        ),
    ),
)
