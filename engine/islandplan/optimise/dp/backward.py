"""The cost to go, by step, combination and level. Minimum times are left to the forward pass."""

from __future__ import annotations

import numpy as np

from islandplan.optimise.dp.compiling import kernel
from islandplan.optimise.dp.fleet import PRIORITY, Fleet
from islandplan.optimise.dp.merit import NEVER, Scratch, Values
from islandplan.optimise.dp.moves import Store, best_moves
from islandplan.optimise.dp.steps import Integers, Steps


@kernel
def look_back(
    steps: Steps,
    fleet: Fleet,
    store: Store,
    first_step: int,
    ahead: Values,
    with_combination: Values,
    spare: Values,
    options: Integers,
    work: Scratch,
) -> None:
    """Fills both tables from the last row of `ahead`.

    `ahead[i, c]` is the cost from step i on, after combination c; without memory it has one c.
    `with_combination[i, c]` is that of running c in step i, by the level after standing losses.
    """
    combinations, levels, has_memory = len(fleet.combinations), store.levels, ahead.shape[1] > 1
    for i in range(len(with_combination) - 1, -1, -1):
        t = first_step + i
        for c in range(combinations):
            if has_memory or c == 0:
                for move in range(len(work.cheapest)):
                    work.cheapest[move] = NEVER
            is_allowed = True
            for unit in range(len(options)):
                group = fleet.group_of[unit]
                option = fleet.option[unit, fleet.combinations[c, group]]
                if not fleet.may[t, unit, 1 if option else 0]:
                    is_allowed &= fleet.kind[group] == PRIORITY
                    option = 0 if option else fleet.option[unit, fleet.choices[group] - 1]
                options[unit] = option
            costs = with_combination[i, c]
            if is_allowed:
                best_moves(steps, store, t, options, ahead[i + 1, c * has_memory], 0.0, costs, work)
            for level in range(levels):
                cost = costs[level] = costs[level] if is_allowed else np.float32(NEVER)
                earlier = spare[0, 0, level] if c and not has_memory else cost
                spare[0, c * has_memory, level] = min(cost, earlier)

        # Changing combination is changing one group's choice after another.
        side, stride = 0, combinations
        for group in range(len(fleet.choices) if has_memory else 0):
            choices = fleet.choices[group]
            stride //= choices
            for before in range(choices):
                for now in range(choices):
                    change = np.float32(0)
                    for unit in range(len(options)):
                        was_on, is_on = fleet.option[unit, before] > 0, fleet.option[unit, now] > 0
                        if fleet.group_of[unit] == group and was_on != is_on:
                            start = min(
                                fleet.change_cost[t, unit, 1], fleet.change_cost[t, unit, 2]
                            )
                            change += np.float32(start if is_on else fleet.change_cost[t, unit, 0])
                    for outer in range(0, combinations, stride * choices):
                        for c in range(outer, outer + stride):
                            old, new = (
                                spare[side, c + now * stride],
                                spare[1 - side, c + before * stride],
                            )
                            for level in range(levels):
                                new[level] = min(
                                    new[level] if now else np.float32(NEVER), old[level] + change
                                )
            side = 1 - side

        least = np.float32(NEVER)
        for c in range(ahead.shape[1]):
            for level in range(levels):
                least = min(least, spare[side, c, level])
        for level in range(levels):
            left = max(0.0, (level + store.floor) * store.kept - store.floor)
            below = int(left)
            above, part = min(below + 1, levels - 1), np.float32(left - below)
            for c in range(ahead.shape[1]):
                low, high = spare[side, c, below], spare[side, c, above]
                # Only differences count, and single precision needs them small.
                ahead[i, c, level] = min(low + part * (high - low) - least, np.float32(1e9))
