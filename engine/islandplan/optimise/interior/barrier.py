"""Variables between their bounds, and the compiled loops that work on each by itself.

An iteration aims at `target` for each product of a gap to a bound and that bound's dual.
With a `correction` of 1 it allows for the second-order term of the predictor.
"""

from __future__ import annotations

from islandplan.compiling import REAL, inner_kernel, integers, kernel, reals
from islandplan.optimise.interior.kernels import Integers
from islandplan.system.horizon import Series

# A variable's state: its value, the duals of its bounds, its reduced cost, the predictor's move.
VALUE, LOW_DUAL, HIGH_DUAL, REDUCED, PREDICTED = range(5)
LOW, HIGH, COST = range(3)
NO_BOUND = 1e30
LEAST_SHARE_LEFT = 0.3  # of a gap or a dual, after an iteration
_REGULARISED = 1e-9
_VARIABLES = (reals(3), reals(2), reals(2), integers(2), REAL, REAL)


@inner_kernel
def _terms(
    above: float, below: float, low_dual: float, high_dual: float, predicted: float, target: float
) -> tuple[float, float, float, float, float]:
    """1 ÷ each gap, Θ, and the duals that the bounds would have if the value stayed."""
    per_low = 1 / above if (above > 0) & (above < NO_BOUND / 2) else 0.0
    per_high = 1 / below if (below > 0) & (below < NO_BOUND / 2) else 0.0
    weight = 1 / (low_dual * per_low + high_dual * per_high + _REGULARISED)
    to_low = (target + predicted * low_dual * (1 + predicted * per_low)) * per_low
    to_high = (target - predicted * high_dual * (1 - predicted * per_high)) * per_high
    return per_low, per_high, weight if above + below > 0 else 0.0, to_low, to_high


@kernel(*_VARIABLES, REAL)
def aim(
    state: Series,
    moves: Series,
    pool: Series,
    data: Integers,
    target: float,
    correction: float,
    weighs: float,
) -> None:
    """Puts into `moves` where each value would go if no row held it; or Θ, if it only weighs."""
    for j in range(state.shape[1]):
        values, low_duals, high_duals = state[VALUE, j], state[LOW_DUAL, j], state[HIGH_DUAL, j]
        reduced, predicted, move = state[REDUCED, j], state[PREDICTED, j], moves[j]
        lows, highs = pool[data[j, LOW]], pool[data[j, HIGH]]
        for t in range(values.shape[0]):
            above, below, before = (
                values[t] - lows[t],
                highs[t] - values[t],
                correction * predicted[t],
            )
            _, _, weight, to_low, to_high = _terms(
                above, below, low_duals[t], high_duals[t], before, target
            )
            move[t] = weight if weighs else values[t] + weight * (to_low - to_high - reduced[t])


@kernel(*_VARIABLES, reals(1))
def measure(
    state: Series,
    moves: Series,
    pool: Series,
    data: Integers,
    target: float,
    correction: float,
    out: Series,
) -> None:
    """With Aᵀ·Δy in `moves`. `out` gets how near the primal and the dual step come to their
    bounds, and what they and their product do to the sum of gaps times duals."""
    primal = dual = by_primal = by_dual = by_both = 0.0
    for j in range(state.shape[1]):
        values, low_duals, high_duals = state[VALUE, j], state[LOW_DUAL, j], state[HIGH_DUAL, j]
        reduced, predicted, move = state[REDUCED, j], state[PREDICTED, j], moves[j]
        lows, highs = pool[data[j, LOW]], pool[data[j, HIGH]]
        for t in range(values.shape[0]):
            above, below, before = (
                values[t] - lows[t],
                highs[t] - values[t],
                correction * predicted[t],
            )
            low_dual, high_dual = low_duals[t], high_duals[t]
            per_low, per_high, weight, to_low, to_high = _terms(
                above, below, low_dual, high_dual, before, target
            )
            change = weight * (to_low - to_high - reduced[t] + move[t])
            low_change = to_low - low_dual * (1 + change * per_low)
            high_change = to_high - high_dual * (1 - change * per_high)
            predicted[t] = before + (1 - correction) * change
            falls, rises = -change * per_low, change * per_high
            near = falls if falls > rises else rises
            primal = near if near > primal else primal
            falls, rises = -low_change / (low_dual + 1e-100), -high_change / (high_dual + 1e-100)
            near = falls if falls > rises else rises
            dual = near if near > dual else dual
            by_primal += change * (low_dual - high_dual)
            by_dual += above * low_change + below * high_change
            by_both += change * (low_change - high_change)
    out[0], out[1], out[2], out[3], out[4] = primal, dual, by_primal, by_dual, by_both


@kernel(*_VARIABLES, REAL, REAL, reals(1))
def advance(
    state: Series,
    moves: Series,
    pool: Series,
    data: Integers,
    target: float,
    correction: float,
    primal_step: float,
    dual_step: float,
    out: Series,
) -> None:
    """`out` gets the new cost and the new sum of gaps times duals."""
    cost, products, left = 0.0, 0.0, LEAST_SHARE_LEFT
    for j in range(state.shape[1]):
        values, low_duals, high_duals = state[VALUE, j], state[LOW_DUAL, j], state[HIGH_DUAL, j]
        reduced, predicted, move = state[REDUCED, j], state[PREDICTED, j], moves[j]
        lows, highs, costs = pool[data[j, LOW]], pool[data[j, HIGH]], pool[data[j, COST]]
        for t in range(values.shape[0]):
            above, below, before = (
                values[t] - lows[t],
                highs[t] - values[t],
                correction * predicted[t],
            )
            low_dual, high_dual = low_duals[t], high_duals[t]
            per_low, per_high, weight, to_low, to_high = _terms(
                above, below, low_dual, high_dual, before, target
            )
            change = weight * (to_low - to_high - reduced[t] + move[t])
            low_change = to_low - low_dual * (1 + change * per_low)
            high_change = to_high - high_dual * (1 - change * per_high)
            change = min(max(primal_step * change, (left - 1) * above), (1 - left) * below)
            low_dual = low_duals[t] = max(low_dual + dual_step * low_change, left * low_dual)
            high_dual = high_duals[t] = max(high_dual + dual_step * high_change, left * high_dual)
            value = values[t] = values[t] + change
            reduced[t] -= dual_step * move[t]
            cost += costs[t] * value
            products += (above + change) * low_dual + (below - change) * high_dual
    out[0], out[1] = cost, products
