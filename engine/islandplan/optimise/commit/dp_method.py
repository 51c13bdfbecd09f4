"""`--method dp`: what it refuses, and its one phase."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.roles import Role
from islandplan.optimise.commit import choosing
from islandplan.optimise.commit.passes import Pass
from islandplan.optimise.commit.rounds import follow, set_flows
from islandplan.optimise.dp.binaries import Binary
from islandplan.optimise.primal_dual import PrimalDual
from islandplan.optimise.state import SearchState
from islandplan.optimise.tuning import Effort
from islandplan.step.parts import Part
from islandplan.step.tables import INFEASIBLE, Choices
from islandplan.system.errors import InvalidInput
from islandplan.system.plan import Options

_EXACT = Effort(levels=200, paths=4096, margin=INFEASIBLE / 2)
_WITH_A_STORE = Effort(levels=120, paths=200)
_CELLS = 2e8  # steps times combinations times paths: 10 s
_LEAST_PATHS = 32
_MOST_COMBINATIONS = 1300
_TOLD_APART = 64  # up to this many combinations, identical units keep their own histories


def refuse_what_it_cannot_honour(model: Model) -> None:
    system, program = model.system, model.program
    refused = [
        *(
            f"{plant.row}: {column}"
            for plant in system.generators
            for column in ("ramp_up_kw_per_h", "ramp_down_kw_per_h")
            if (getattr(plant, column) or float("inf")) * system.horizon.step_h < plant.rated_kw
        ),
        *(
            f"{size.component}: {size.quantity} is to be chosen; it needs fixed sizes"
            for size in system.sizes
            if size.can_grow
        ),
        *(f"{name}: may_retire" for name, _ in model.closures),
        *(row.target or ": ".join(row.label) for row in program.couplings),
        *(["objective"] if system.settings.objective != "cost" else []),
    ]
    if refused:
        advice = "--method dp cannot honour these. Remove them, or use --method auto."
        raise InvalidInput("\n  ".join([advice, *dict.fromkeys(refused)]))


def by_dp_alone(state: SearchState) -> None:
    """Every state, if they fit. With no store and nothing else to choose, that is the optimum."""
    program, chooser = state.model.program, EveryCombination(state.model, state.options)
    columns = program.layout.step_columns
    has_store = any(column.is_level for column in columns)
    wide = Pass(chooser, _WITH_A_STORE if has_store else _EXACT, state.model.system.horizon.step_h)
    cells = program.layout.steps * sum(dp.choices.combinations for dp in wide.dps(state.point))
    paths = int(np.clip(_CELLS / cells, _LEAST_PATHS, wide.effort.paths))
    for _ in range(1 + has_store):
        state.tell("commit")
        decided = replace(wide, effort=replace(wide.effort, paths=paths)).commit(
            state.point, state.clock
        )
        follow(state, set_flows(state, decided.x))
    if not (has_store or decided.saw_every_state):
        chooser.left_out.append("it followed only the most promising states")
    state.notes += [f"The DP is not exact: {why}." for why in dict.fromkeys(chooser.left_out)]
    has_standby = any(column.role is Role.FREE_TO_START for column in columns)
    is_exact = not (has_store or has_standby or program.layout.linking_columns or chooser.left_out)
    # A path that it dropped promised more than the margin above the relaxation's bound.
    if state.incumbent and is_exact and state.incumbent.value - state.bound < _EXACT.margin:
        state.bound = state.incumbent.value


@dataclass
class EveryCombination:
    """Or as near to that as is bearable. `left_out` says what it gave up."""

    model: Model
    options: Options
    left_out: list[str] = field(default_factory=list)

    def __call__(self, part: Part, binaries: list[Binary], point: PrimalDual) -> Choices:
        slots = apart = choosing.by_owner(binaries)
        remembers = any(unit.has_memory for unit in self.model.system.units)
        if not remembers or choosing.combinations(slots) > _TOLD_APART:
            slots = choosing.with_twins_in_order(self.model, binaries, slots)
        if (
            self.options.dp_states == "priority"
            or choosing.combinations(slots) > _MOST_COMBINATIONS
        ):
            slots = choosing.by_priority(self.model, binaries, apart, self.options.dp_rank_at)
            self.left_out.append("units come on in the order of a priority list")
        elif remembers and len(slots) < len(apart):
            self.left_out.append("identical units come on in a fixed order")
        if choosing.combinations(slots) <= _MOST_COMBINATIONS:
            return choosing.in_slots(binaries, slots)
        self.left_out[-1] = "only some of the units are free at a time"
        return choosing.InDoubt(self.model, point, _MOST_COMBINATIONS)(part, binaries, point)
