"""Load following, cycle charging and their combination: each step with no knowledge of the next.

A rule is a policy on the formulation's own step (`step/`). `merit` prices its columns in an order
of preference, `habits` adds what an operator knows in advance, and `loop` says what the stores may
do. See docs/simulation.md.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from islandplan.operate.refusals import check_charging_points, refuse_what_rules_cannot_do
from islandplan.system.errors import Infeasible
from islandplan.system.island import System
from islandplan.system.plan import Options, Plan

if TYPE_CHECKING:
    from islandplan.operate.rules.controller import Controller


def controller_of(system: System, options: Options) -> Controller:
    refuse_what_rules_cannot_do(system, options)
    check_charging_points(system)
    from islandplan.operate.rules.controller import Controller  # which loads the compiled loop

    return Controller(system, options)


def simulate(system: System, options: Options, is_up: Callable[[], bool] = bool) -> Plan:
    """Of a system that leaves nothing to choose. Raises SimulationStopped once `is_up` says so."""
    controller = controller_of(system, options)
    accounts, layout = controller.accounts, controller.model.program.layout
    linking = accounts.allowed(np.zeros(len(layout.linking_columns)))
    if broken := accounts.broken_rules(linking):
        raise Infeasible(f"These sizes break a rule: {'; '.join(broken)}.")
    return controller.plan(linking, options.rule, is_up)
