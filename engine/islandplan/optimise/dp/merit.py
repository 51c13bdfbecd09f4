"""The cost of one step as its supply rises, for one set of units on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from islandplan.optimise.dp.compiling import inner_kernel
from islandplan.optimise.dp.steps import Integers, Steps
from islandplan.system.horizon import Series

NEVER = 1e20
TIGHT = 1e-9
SLACKS = 4
Values = NDArray[np.float32]


class Scratch(NamedTuple):
    room: Series  # [flow]
    slack: Series  # [rule]
    curve: Series  # [point, 4 + rule] surplus, cost, the next flow's cost and number, slacks
    groups: Series  # [3, group] the store's help assumed, the worst need, its help at a move
    moves: Series  # charge less discharge
    totals: Values  # [level]
    cheapest: Series  # [move on the grid] least cost so far without the store's reserve
    best: Series  # the move and its own cost, when one level is asked for


def scratch_for(steps: Steps, levels: int) -> Scratch:
    flows, rules = steps.flow_slack.shape
    return Scratch(
        np.zeros(flows),
        np.zeros(rules),
        np.zeros((2 * flows + 4 * rules + 2, SLACKS + rules)),
        np.zeros((3, len(steps.first_rule))),
        np.zeros(2 * (levels + flows) + 4 * rules + 10),
        np.zeros(levels + 1, np.float32),
        np.zeros(2 * levels + 1),
        np.zeros(2),
    )


@inner_kernel
def merit_curve(
    steps: Steps, t: int, options: Integers, charging: float, reach: float, work: Scratch
) -> int:
    """Cost and slack as supply rises, always by the flow that is cheapest with its penalties."""
    room, slack, curve, groups = work.room, work.slack, work.curve, work.groups
    flows, rules = steps.flow_slack.shape
    surplus, cost = steps.supply[t, 0], steps.cost[t, 0]
    for flow in range(flows):
        room[flow] = steps.room[t, 0, flow]
    for rule in range(rules):
        slack[rule] = steps.slack[t, 0, rule]
    for unit in range(len(options)):
        option = options[unit]
        if option:
            surplus += steps.supply[t, option]
            cost += steps.cost[t, option]
            for flow in range(flows):
                room[flow] += steps.room[t, option, flow]
            for rule in range(rules):
                slack[rule] += steps.slack[t, option, rule]
    points = 0
    while True:
        curve[points, 0], curve[points, 1] = surplus, cost
        for rule in range(rules):
            curve[points, SLACKS + rule] = slack[rule]
        points += 1
        if surplus >= reach or points == len(curve):
            return points
        for group in range(len(steps.first_rule) - 1):
            worst = 0.0
            for rule in range(steps.first_rule[group], steps.first_rule[group + 1]):
                worst = max(
                    worst, -slack[rule] - groups[0, group] - charging * steps.store_slack[0, rule]
                )
            groups[1, group] = worst
        chosen, least, length = -1, NEVER, 0.0
        for flow in range(flows):
            if room[flow] <= TIGHT:
                continue
            rate, span = steps.flow_cost[t, flow], room[flow]
            for group in range(len(steps.first_rule) - 1):
                first, last, worst = (
                    steps.first_rule[group],
                    steps.first_rule[group + 1],
                    groups[1, group],
                )
                slope = 0.0 if worst <= TIGHT else -NEVER
                for rule in range(first, last):
                    gap = (
                        worst
                        + slack[rule]
                        + groups[0, group]
                        + charging * steps.store_slack[0, rule]
                    )
                    if gap <= TIGHT:
                        slope = max(slope, -steps.flow_slack[flow, rule])
                rate += slope * steps.price[t, group]
                if slope < 0:
                    span = min(span, worst / -slope)
                for rule in range(first, last):
                    gap = (
                        worst
                        + slack[rule]
                        + groups[0, group]
                        + charging * steps.store_slack[0, rule]
                    )
                    closing = -steps.flow_slack[flow, rule] - slope
                    if gap > TIGHT and closing > 0:
                        span = min(span, gap / closing)
            if rate < least:
                chosen, least, length = flow, rate, span
        if chosen < 0:
            return points
        curve[points - 1, 2], curve[points - 1, 3] = steps.flow_cost[t, chosen], chosen
        room[chosen] -= length
        surplus += length
        cost += length * steps.flow_cost[t, chosen]
        for rule in range(rules):
            slack[rule] += length * steps.flow_slack[chosen, rule]
