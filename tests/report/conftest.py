"""One folder of each kind that a report is made from."""

import numpy as np
import pytest

from islandplan import solve
from tests.study.sweep.conftest import pool  # noqa: F401
from tests.villages import DIESEL, HOSTILE_NAMES, OIL, PV, village

SCRIPT = "</script><script>window.obeyed=1</script><b>%{x}"


@pytest.fixture(scope="session")
def harbour(tmp_path_factory):
    """Results with something for every chart, and names that a page could take for code."""
    engine, plant, store, north, reserve = HOSTILE_NAMES
    steps = np.arange(4 * 28)
    series = {"load_kw": 100 + 20 * np.sin(steps), "sun": np.tile([0, 1, 0.8, 0], 28)}
    battery = {"name": store, "energy_kwh": 600, "power_kw": 60, "charge_efficiency": 0.9}
    tables = {
        "generators": [
            DIESEL | {"name": engine},
            DIESEL | {"name": SCRIPT, "capacity_kw": 20},
            PV | {"name": plant, "bus": north},
        ],
        "fuels": [OIL | {"notes": SCRIPT}],
        "storage": [battery],
        "reserves": [{"name": reserve, "direction": "up", "load_share": 0.1}],
        "buses": [
            {"name": "port", "latitude": 48.4, "longitude": -5.1},
            {"name": north, "latitude": 48.5, "longitude": -5.0},
        ],
        "lines": [{"name": "link", "from_bus": north, "to_bus": "port", "capacity_kw": 300}],
    }
    folder = tmp_path_factory.mktemp("report") / "harbour"
    return solve(village(folder, series=series, tables=tables, project_years=10))
