from tests.examples.readmes.columns import PERCENT, size, summary, unserved
from tests.examples.readmes.runs import Run
from tests.examples.readmes.tables import Row, Table

# The figures of _SIZES, then the export in TWh. It gives 88 to 89 GWh for all three.
_PUBLISHED = {
    "egypt": (61.7, 55, 12, 88.5, 68, None, 0),
    "egypt-export-5000-mw": (69.4, 55, 12, 88.5, 81, None, 43.7),
    "egypt-export-12500-mw": (81.7, 55, 12, 88.5, 99, None, 108),
    "egypt-no-gas": (None, None, 78, None, None, 10, None),
    "egypt-screened": (None,) * 7,
}
_SIZES = (
    size("PV GW", "pv", 1e6),
    size("wind GW", "wind", 1e6),
    size("storage GW", "storage", 1e6, quantity="power_kw"),
    size("storage GWh", "storage", 1e6),
    summary("CO2 Mt", "co2_kg", 1e9),
    unserved(2),
)
_ONE_YEAR = ("year_weights=default", "project_years=default", "base_case=default")
_DEARER = "discount_rate=0.1"
_LAXER = "unserved_cost_per_kwh=0.2"
_DIRTIER = "fuels.gas.co2_kg_per_unit=68.5"  # 0.5 kg a kWh
_WINDIER = "timeseries.*_wind_m_per_s*=1.1"


def _run(package):
    return Run(package, options={"gap": 0.005})


def _experiment(label, *overrides, package="egypt", **load):
    recipe = {"years": 1} | ({"series": {"load_kw": load}} if load else {})
    run = _run(package).but(*_ONE_YEAR, *overrides, recipe=recipe)
    return Row(label or f"`{overrides[0]}`", run, _PUBLISHED[package][:-1])


TABLES = (
    Table(
        "plans",
        "package",
        (*_SIZES, summary("export TWh", "export_kwh", 1e9)),
        tuple(Row(f"`{name}`", _run(name), figures) for name, figures in _PUBLISHED.items()),
    ),
    Table(
        "causes",
        "one weather year, and",
        _SIZES,
        (
            _experiment("no other change"),
            _experiment("the same peak of 80 GW, by day", day="daytime"),
            _experiment("an evening peak of 72 GW", peak_mw=72_000),
            _experiment("", _DEARER),
            _experiment("", _LAXER),
            _experiment("", _WINDIER),
            _experiment("", _DIRTIER),
            _experiment("the last four together", _DEARER, _LAXER, _WINDIER, _DIRTIER),
            _experiment("`egypt-no-gas`", package="egypt-no-gas"),
            _experiment(f"`egypt-no-gas`, `{_WINDIER}`", _WINDIER, package="egypt-no-gas"),
        ),
    ),
    Table(
        "returns",
        "package",
        (
            summary("investment G$", "investment", 1e9),
            summary("NPV G$", "finance.npv", 1e9),
            summary("IRR %", "finance.irr", PERCENT, 1),
            summary("payback years", "finance.payback_years", decimals=1),
            summary("CO2 avoided, Mt a year", "finance.co2_avoided_kg", 1e9),
        ),
        tuple(Row(f"`{name}`", _run(name)) for name in _PUBLISHED if name != "egypt-no-gas"),
    ),
)
