"""Designs tried side by side on all cores, each once."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from islandplan.operate.rules.accounts import Account
from islandplan.operate.rules.controller import Controller
from islandplan.operate.sizing.space import Design
from islandplan.optimise.clock import Clock


class Stopped(Exception):
    """By the time limit or Ctrl-C."""


@dataclass(frozen=True, eq=False)
class Trial:
    design: Design
    account: Account | None  # of the run as it is reported; None if it could not be made
    ranked_cost: float  # from the levels at which that run ends, so that a full store is no gift
    excess: float  # how far it is from passing
    fails: str = ""
    stake: float = 0.0  # about what it costs to supply the island, to weigh `excess` against

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.ranked_cost


class Trials:
    def __init__(self, controller: Controller, clock: Clock, pool: Executor) -> None:
        self.controller, self._clock, self._pool = controller, clock, pool
        self.done: dict[object, Trial] = {}
        self.best: Trial | None = None

    def of(self, designs: Iterable[Design]) -> list[Trial]:
        keyed = [(design.key, design) for design in designs]
        new = {key: design for key, design in keyed if key not in self.done}
        is_stopped = False
        for key, trial in zip(new, self._pool.map(self._tried, new.values()), strict=True):
            is_stopped |= trial is None
            if trial:
                self.done[key] = trial
                self.best = min(self.best or trial, trial, key=lambda trial: trial.rank)
                cost = (
                    self.best.account.cost if self.best.account and not self.best.excess else None
                )
                self._clock.tell("search", cost)
        if is_stopped:
            raise Stopped
        return [self.done[key] for key, _ in keyed]

    def _tried(self, design: Design) -> Trial | None:
        controller, accounts = self.controller, []
        if broken := controller.accounts.broken_rules(design.linking):
            return Trial(design, None, math.inf, 3.0, "; ".join(broken))
        for run in controller.passes(design.linking, design.rule, self._clock.is_up):
            if run.stopped_at is not None:
                return None
            if run.stuck_at is not None:
                left = 1 - run.stuck_at / controller.system.horizon.steps
                return Trial(design, None, math.inf, 1.0 + left, run.why_stuck)
            accounts.append(controller.accounts.of(run.x))
        excess = np.maximum(accounts[0].excess, accounts[-1].excess)
        fails = dict.fromkeys(controller.accounts.limit_names[k] for k in np.flatnonzero(excess))
        return Trial(
            design,
            accounts[0],
            accounts[-1].cost,
            float(excess.sum()),
            "; ".join(fails),
            max(abs(accounts[-1].cost), controller.usual_cost),
        )
