"""How much of the reserve that is offered beyond a row's buses the lines can bring to them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from islandplan.analysis.operation import Operation
from islandplan.system.grid import Reserve
from islandplan.system.horizon import Series

_STEPS_AT_ONCE = 1000


def deliverable_shares(
    operation: Operation, reserve: Reserve, offered_kw: Mapping[str, Series]
) -> dict[str, Series]:
    """By bus beyond, the share of its offers that arrives when the most arrives in all."""
    buses = list(offered_kw)
    starts, ends, arriving, spares_kw = [], [], [], []
    for line in operation.system.lines:
        for start, end, way in ((line.from_bus, line.to_bus, 1), (line.to_bus, line.from_bus, -1)):
            if start in buses:
                along = way if reserve.direction == "up" else -way
                used_kw = along * operation.column(line, "flow_kw")
                starts.append(buses.index(start))
                ends.append(buses.index(end) if end in buses else len(buses))
                arriving.append(1.0 - line.loss_share)
                is_barred = line.one_way and along < 0
                limit_kw = operation.size_by_step(line, "capacity_kw") * (not is_barred)
                spares_kw.append(np.maximum(0.0, limit_kw - used_kw))
    # A row for each bus beyond, and a last one for the reserve's own; a column for each way.
    places = np.eye(len(buses) + 1)
    leaves, arrives = places[:, starts], places[:, ends] * arriving
    offers_kw = np.column_stack(list(offered_kw.values()))
    sent_kw = _greatest_flow(leaves - arrives, offers_kw, np.column_stack(spares_kw))
    # Of a kW that enters a bus, each way out takes its part, and so on to the reserve's buses.
    entering_kw = offers_kw + sent_kw @ arrives[:-1].T
    taken = sent_kw / np.maximum(entering_kw[:, starts], 1e-300)
    shares = np.zeros((len(sent_kw), len(buses) + 1))
    shares[:, -1] = 1.0
    for _ in buses:
        shares[:, :-1] = (np.minimum(taken, 1.0) * (shares @ arrives)) @ leaves[:-1].T
    return dict(zip(buses, shares.T, strict=False))


def _greatest_flow(outflow: Series, offers_kw: Series, spares_kw: Series) -> Series:
    """What is sent each way in each step. Lines may form rings, so it takes a linear program."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    scale, sent_kw = 1e3 / max(float(offers_kw.max()), 1e-9), np.zeros_like(spares_kw)
    costs = outflow[-1] + 1e-6  # what arrives is a gain, and nothing is sent round in circles
    for first in range(0, len(offers_kw), _STEPS_AT_ONCE):
        steps = slice(first, first + _STEPS_AT_ONCE)
        count, most = len(offers_kw[steps]), scale * spares_kw[steps].ravel()
        found = linprog(
            np.tile(costs, count),
            sparse.kron(sparse.eye_array(count), sparse.csr_array(outflow[:-1])),
            scale * offers_kw[steps].ravel(),
            bounds=np.column_stack([np.zeros_like(most), most]),
        )
        sent_kw[steps] = np.maximum(0.0, found.x).reshape(count, -1) / scale
    return sent_kw
