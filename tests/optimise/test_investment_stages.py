"""Drawn plans in stages, by the method for large systems, against the whole MILP."""

import pytest

from tests.model.drawn import drawn_in_stages
from tests.optimise.systems import in_phases, optimum


@pytest.mark.parametrize("seed", [4, 5])
def test_the_plan_and_its_bound_enclose_the_optimum(seed):
    system = drawn_in_stages(seed).system()
    best, plan = optimum(system).total_cost, in_phases(system, gap=0.01)
    assert plan.lower_bound <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= plan.total_cost <= best * 1.02
