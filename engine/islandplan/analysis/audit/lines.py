"""Lines: within their capacity, and sharing the flow as their reactances dictate."""

from __future__ import annotations

import numpy as np

from islandplan.analysis.audit.inspection import Inspection


def check(inspection: Inspection) -> None:
    operation = inspection.operation
    for line in operation.system.lines:
        flow_kw = np.abs(operation.column(line, "flow_kw"))
        excess_kw = flow_kw - operation.size_by_step(line, "capacity_kw")
        inspection.limit(line.name, "flow is above its capacity", excess_kw)
        if line.one_way:
            inspection.limit(line.name, "flows against one_way", -operation.column(line, "flow_kw"))
    _power_flow(inspection)


def _power_flow(inspection: Inspection) -> None:
    """Solve the DC power flow for what the plan puts in at each bus, and compare the flows."""
    operation = inspection.operation
    system = operation.system
    passive = [
        (line, x)
        for line in system.lines
        if (x := line.reactance(system.settings.base_mva))
        and operation.size_by_step(line, "capacity_kw").max() > operation.tolerance_kw
    ]
    if len(passive) < 2:
        return
    buses = [bus.name for bus in system.buses]
    incidence = np.array(
        [[(line.from_bus == bus) - (line.to_bus == bus) for line, _ in passive] for bus in buses]
    )
    # Of all flows that move the same power, the physical one has the least Σ reactance · flow².
    root = np.sqrt([reactance for _, reactance in passive])
    spread = np.linalg.pinv(incidence / root, rcond=1e-10) / root[:, None] @ incidence
    flows_kw = np.array([operation.column(line, "flow_kw") for line, _ in passive])
    for (line, _), error_kw in zip(passive, np.abs(spread @ flows_kw - flows_kw), strict=True):
        inspection.limit(line.name, "flow differs from what the reactances dictate", error_kw)
