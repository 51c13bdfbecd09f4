"""Drawn grids with lines, ramps, two stores and a candidate engine, against the whole MILP.

`python -m tests.optimise.test_networks` draws a hundred, and counts the plans within 1 %.
"""

from dataclasses import replace

import pytest

from islandplan.optimise.tuning import Tuning
from tests.optimise.systems import in_phases, networked, optimum

STEPS, GAP = 10, 0.005
WITH_OVERSHOOTS = {"overshoot_columns": Tuning().overshoot_columns}


def drawn_grid(seed):
    """Every fourth is often short of reserve, beside a store with minimum powers."""
    system = networked(seed, STEPS)
    if seed % 4 < 3:
        return system
    pumped = replace(system.storage[1], min_charge_share=0.6, min_discharge_share=0.3)
    return replace(
        system,
        storage=(system.storage[0], pumped),
        reserves=(replace(system.reserves[0], load_share=0.6, largest_unit_share=1),),
        settings=replace(system.settings, reserve_shortfall_cost_per_kwh=1),
    )


def above_the_optimum(seed):
    """Without the whole MILP, and after checking that no bound has passed it."""
    system = drawn_grid(seed)
    best, plan = optimum(system).total_cost, in_phases(system, tuned=WITH_OVERSHOOTS, gap=GAP)
    assert plan.lower_bound <= best * (1 + 1e-6)
    return plan.total_cost / best - 1


@pytest.mark.parametrize("seed", range(4))
def test_the_phases_come_within_a_hundredth_and_no_bound_passes_the_optimum(seed):
    assert -1e-6 <= above_the_optimum(seed) <= 0.01


if __name__ == "__main__":
    shares = sorted(map(above_the_optimum, range(100)))
    within = sum(share <= 0.01 for share in shares)
    print(f"{within} within 1 %, median {shares[50]:.2%}, worst {shares[-1]:.2%}")
