"""The step's simplex method, held directly against HiGHS on drawn LPs."""

import numpy as np
import pytest
from scipy.optimize import linprog

from islandplan.step.floors import fill_floors
from islandplan.step.simplex import EXTRA_COLUMNS, EXTRA_ROWS, NO_BOUND

ROWS, COLUMNS, BINARIES = 5, 8, 2
STATUSES = np.array([[[0, 0], [0, 1], [1, 0], [1, 1]]], np.int32)


def drawn_table(seed):
    """Small whole numbers, so that ties and degenerate pivots are common. Row 0 is an equation."""
    random = np.random.default_rng(seed)
    table = np.zeros((ROWS + 4, COLUMNS + BINARIES + 1))
    table[: ROWS + 1] = random.integers(-3, 4, table[: ROWS + 1].shape)
    table[:ROWS] *= random.random(table[:ROWS].shape) < 0.6
    table[-2, :COLUMNS], table[-1, :COLUMNS] = -random.integers(0, 3, COLUMNS), 2
    return table


def by_highs(table, statuses, move=None):
    constants = table[:, COLUMNS:] @ [*statuses, 1]
    bounds = table[-2:, :COLUMNS].T.copy()
    if move is not None:
        bounds[0] = move
    matrix = table[:, :COLUMNS]
    answer = linprog(
        matrix[ROWS], -matrix[1:ROWS], constants[1:ROWS], matrix[:1], -constants[:1], bounds
    )
    assert answer.status in (0, 2)
    return answer.fun + constants[ROWS] if answer.status == 0 else np.inf


def floors(table, most_bends):
    rows = np.zeros((ROWS, 2), np.int32)
    rows[0, 1] = 1
    found = np.zeros((1, 4, 2)), np.zeros((1, 4, 2, most_bends, 2)), np.zeros((1, 4, 2), np.int32)
    tableaus = np.zeros((2, ROWS + EXTRA_ROWS, COLUMNS + EXTRA_COLUMNS))
    work = tableaus, np.zeros((2, COLUMNS + ROWS)), np.zeros((3, sum(table.shape)))
    fill_floors(table[np.newaxis], rows, STATUSES, 0, *found, *work)
    for statuses, (move, cost), bends, counts in zip(
        STATUSES[0], *(a[0] for a in found), strict=True
    ):
        below, above = bends[0, : counts[0]][::-1] * [-1, 1], bends[1, : counts[1]]
        yield statuses, cost, np.vstack([below, [0, 0], above]) + [move, cost]


@pytest.mark.parametrize("seed", range(25))
def test_its_optimum_and_its_curve_are_those_of_highs(seed):
    table = drawn_table(seed)
    for statuses, cost, curve in floors(table, most_bends=20):
        if cost == NO_BOUND:
            assert by_highs(table, statuses) == np.inf
            continue
        assert cost == pytest.approx(by_highs(table, statuses), abs=1e-7)
        for move in np.linspace(curve[0, 0], curve[-1, 0], 4):
            exact = by_highs(table, statuses, move)
            assert np.interp(move, *curve.T) == pytest.approx(exact, abs=1e-6)
        for beyond in (curve[0, 0] - 1e-3, curve[-1, 0] + 1e-3):
            if table[-2, 0] <= beyond <= table[-1, 0]:
                assert by_highs(table, statuses, beyond) == np.inf


@pytest.mark.parametrize("seed", range(10))
def test_a_curve_with_too_few_points_stays_below_the_cost(seed):
    table = drawn_table(seed)
    for (_, cost, short), (_, _, exact) in zip(floors(table, 1), floors(table, 20), strict=True):
        if cost < NO_BOUND:
            assert short[0, 0] <= exact[0, 0] + 1e-9 and short[-1, 0] >= exact[-1, 0] - 1e-9
            assert (np.interp(exact[:, 0], *short.T) <= exact[:, 1] + 1e-7).all()
