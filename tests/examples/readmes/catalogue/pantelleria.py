from tests.examples.readmes.columns import size, summary
from tests.examples.readmes.runs import Run
from tests.examples.readmes.tables import Row, Table

# By the variant's name: who offers up and down reserve, and the figures of _COLUMNS.
_PUBLISHED = {
    "": ("", "", 8.89, 15.0, 3.8, 27.5, 6.0),
    "-uf": ("F", "", 10.75, 15.0, 2.7, 25.8, 8.4),
    "-ufb": ("FB", "", 8.95, 15.0, 3.9, 26.9, 6.0),
    "-ufbw": ("FBW", "", 8.95, 15.0, 4.0, 28.1, 5.8),
    "-udf": ("F", "F", 15.81, 8.1, 1.3, 11.0, 23.1),
    "-udfb": ("FB", "FB", 9.19, 15.0, 4.1, 30.4, 5.8),
    "-udfbw": ("FBW", "FBW", 9.09, 15.0, 4.0, 29.3, 5.9),
    "-ufbw-dfw": ("FBW", "FW", 13.2, 11.6, 1.9, 24.6, 17.2),
}
_COLUMNS = (
    summary("M€ a year", "total_cost", 1e6, 2),
    size("PV MW", "pv", 1e3, 1),
    size("wind MW", "wind", 1e3, 1),
    size("battery MWh", "storage", 1e3, 1),
    summary("diesel GWh", "generation_kwh.thermal", 1e6, 1),
)


def _run(variant):
    return Run(f"pantelleria{variant}", options={"gap": 0.05})


def _experiment(variant, override):
    label = f"`pantelleria{variant}` | `{override}`"
    return Row(label, _run(variant).but(override), _PUBLISHED[variant][2:])


TABLES = (
    Table(
        "plans",
        "package | up | down",
        _COLUMNS,
        tuple(
            Row(f"`pantelleria{variant}` | {up} | {down}", _run(variant), tuple(figures))
            for variant, (up, down, *figures) in _PUBLISHED.items()
        ),
    ),
    Table(
        "causes",
        "package | `--set`",
        _COLUMNS,
        (
            _experiment("-uf", "generators.diesel_*.min_load=0.1"),
            _experiment("-udf", "generators.diesel_*.min_load=0.1"),
            _experiment("", "timeseries.local_wind_m_per_s*=1.1"),
        ),
    ),
)
