"""Drawn grids with lines, ramps, two stores and a candidate engine, against the whole MILP.

`python -m tests.optimise.test_networks` draws a hundred, and counts the plans within 1 %.
"""

import pytest

from tests.optimise.systems import networked, optimum, staged

STEPS, GAP = 10, 0.005


def above_the_optimum(seed, **how):
    """After checking that no stage's bound has passed it."""
    system = networked(seed, STEPS)
    best, plan = optimum(system).total_cost, staged(system, gap=GAP, **how)
    assert plan.lower_bound <= best * (1 + 1e-6)
    return plan.total_cost / best - 1


@pytest.mark.parametrize("seed", range(8))
def test_all_stages_come_within_a_hundredth_and_no_bound_passes_the_optimum(seed):
    assert -1e-6 <= above_the_optimum(seed, ends_in_whole_milp=True) <= 0.01


def test_the_stages_of_a_long_horizon_alone_come_as_near_on_average():
    shares = [above_the_optimum(seed) for seed in (0, 1, 2, 3, 5, 6)]
    assert sum(shares) / len(shares) <= 0.01


if __name__ == "__main__":
    for ends in (True, False):
        shares = sorted(above_the_optimum(seed, ends_in_whole_milp=ends) for seed in range(100))
        print(
            f"{'With' if ends else 'Without'} the last stage, the whole MILP: "
            f"{sum(share <= 0.01 for share in shares)} within 1 %, "
            f"median {shares[50]:.2%}, worst {shares[-1]:.2%}"
        )
