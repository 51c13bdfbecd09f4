"""The shipped examples load, say what is synthetic, and hold the totals that they claim."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import islandplan

EXAMPLES = Path(__file__).parents[2] / "datapackages"
NAMES = sorted(path.parent.name for path in EXAMPLES.glob("*/datapackage.json"))


@cache
def facts(name):
    scenario = islandplan.load(EXAMPLES / name)
    system = scenario.system
    water_kw = sum(p.kwh_per_m3 * system.values(p.demand_profile) for p in system.desalination)
    first_year_kwh = (system.bus_load_kw() + water_kw)[system.horizon.years[0].steps].sum()
    return scenario.warnings, scenario.synthetic, first_year_kwh


@pytest.mark.parametrize("name", NAMES)
def test_an_example_loads_without_warning_and_is_marked_synthetic(name):
    warnings, synthetic, _ = facts(name)
    assert not warnings
    assert any(series.endswith(("_kw", " appliances")) for series in synthetic)


@pytest.mark.parametrize(
    ("name", "published_gwh"),
    [
        ("pantelleria", 37),
        ("madeira", 0.9 * 848),
        ("sardinia", 3048),
        ("sardinia-og", 184),
        ("sardinia-joined", 3048 + 1868 + 403 + 1055 + 664 + 184 + 409 + 1697),
        ("egypt", 490_000),
    ],
)
def test_the_load_is_the_published_one(name, published_gwh):
    assert facts(name)[2] / 1e6 == pytest.approx(published_gwh, rel=1e-3)


def test_every_example_is_in_its_readme():
    for name in NAMES:
        base = name
        while parent := json.loads((EXAMPLES / base / "datapackage.json").read_bytes())[
            "islandplan"
        ].get("extends"):
            base = Path(parent).name
        readme = (EXAMPLES / base.removesuffix("-joined") / "README.md").read_text("utf-8")
        assert f"`{name}`" in readme


@pytest.mark.parametrize("name", ["sand-point", "sand-point-no-wind", "borkum"])
def test_stock_frictionless_accepts_it(name):
    import frictionless

    report = frictionless.validate(str(EXAMPLES / name / "datapackage.json"))
    assert report.valid, report.flatten(["type", "message"])


def test_sand_point_has_the_weather_that_pvlib_ships():
    import pvlib

    weather, _ = pvlib.iotools.read_tmy3(Path(pvlib.__file__).parent / "data" / "703165TY.csv")
    scenario = islandplan.load(EXAMPLES / "sand-point")
    system = scenario.system
    assert list(scenario.synthetic) == ["load_kw"]
    np.testing.assert_allclose(system.series["local_wind_m_per_s"], weather["wind_speed"])
    np.testing.assert_allclose(system.series["local_ghi_w_per_m2"], weather["ghi"])
    # TMY3 stamps the end of each hour, in standard time.
    assert system.horizon.start.isoformat() == "2030-01-01T00:00:00-09:00"


def test_terceira_leaves_its_largest_units_off_on_a_windy_sunday(tmp_path):
    day = {"start": "2030-11-24", "end": "2030-11-25", "set": ["generators.*.start_cost=0"]}
    results = islandplan.solve(EXAMPLES / "terceira", method="dp", out=tmp_path / "day", **day)
    hours_on = results.dispatch.filter(regex=r"\.on$").sum()
    assert hours_on[["fuel_oil_5.on", "fuel_oil_6.on"]].sum() == 0
    assert hours_on.sum() > 0
    assert results.summary["unserved_kwh"] == results.summary["reserve_shortfall_kwh"] == 0
