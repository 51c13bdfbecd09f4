"""Cases with published or best known answers, where they lie beside the project."""

import json
from pathlib import Path

import pytest

import islandplan
from tests.optimise.systems import solved

CASES = Path(__file__).parents[3] / "shared" / "cases"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="the cases are not here")


def expected(name):
    return json.loads((CASES / "expected.json").read_text())[name]


@pytest.mark.parametrize("method", ["milp", "dp"])
def test_four_units(method):
    system = islandplan.load(CASES / "four-units").system
    plan = solved(system, method=method, gap=0.0)
    cost = expected("four-units")["horizon_operating_cost"]
    assert plan.total_cost * system.horizon.year_count == pytest.approx(cost, abs=0.005)
    assert plan.status == "optimal"


def test_a_year_of_ouessant():
    plan, known = solved(islandplan.load(CASES / "ouessant").system), expected("ouessant")
    assert known["lower_bound"] <= plan.total_cost <= 1.005 * known["best_known"]
    assert plan.lower_bound <= known["best_known"] and plan.gap <= 0.02
