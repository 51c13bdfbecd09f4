"""An island's controller, made once, that runs any of its designs by any rule."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from islandplan.model.build import finished
from islandplan.model.formulation import Column, Row
from islandplan.model.roles import Role
from islandplan.operate.rules import habits, loop, merit
from islandplan.operate.rules.accounts import Accounts, figures
from islandplan.operate.rules.merit import Merit, Rung
from islandplan.step.posing import unposed
from islandplan.step.reading import StepReading
from islandplan.step.settling import workspace
from islandplan.system.errors import Infeasible, SimulationStopped
from islandplan.system.horizon import HOURS_PER_YEAR, Series
from islandplan.system.island import System
from islandplan.system.plan import COMBINED, CYCLE_CHARGING, Options, Plan, Rule
from islandplan.system.stores import Storage

NOISE = 1e-6  # in the solver's units
_CELLS_AT_A_TIME = 2e7  # steps times the cells of the step's matrix, between looks at the clock
_ALWAYS = 1e30
_TRACE = 1e-10


@dataclass(frozen=True, eq=False)
class Run:
    x: Series  # the program's columns
    stuck_at: int | None = None  # the step that no dispatch could meet
    why_stuck: str = ""
    stopped_at: int | None = None  # by the time limit or Ctrl-C

    @property
    def is_whole(self) -> bool:
        return self.stuck_at is None and self.stopped_at is None


class Controller:
    def __init__(self, system: System, options: Options) -> None:
        self.system, self._options = system, options
        question, builder, self.breaches = habits.with_slacks(system)
        habits.add_habits(builder)
        may_hold = options.off_peak_threshold or options.may_have_set_point
        held = habits.add_held_charge(builder) if may_hold else {}
        costs = {t.column: t.factor for t in builder.terms(builder.billed_per_h()) if t.column}
        readings = [builder.sum([]), builder.sum([])]
        if options.may_combine:
            free_kw = builder.sum_of("available_pv_kw") + builder.sum_of("available_wind_kw")
            readings[0] = builder.times(system.bus_load_kw()) - free_kw
        if options.off_peak_threshold:
            readings[1] = builder.times(habits.off_peak(system))
        read = [builder.terms(reading) for reading in readings]
        compared = figures(builder)
        self.model = model = finished(question, builder)
        self.accounts = Accounts(model, compared, self.breaches)
        self._merit, layout = Merit(model, costs), model.program.layout
        steering = {column: merit.HELD for column, _ in held.values()}
        steering |= dict.fromkeys(self.breaches, merit.FORBIDDEN)
        prices = [
            {
                column: price * (column.scale / model.typical_kw)
                for column, price in (self._merit.prices(engines_charge=charges) | steering).items()
            }
            for charges in (False, True)
        ]
        self._reading = reading = StepReading(model.program, prices, read)
        levels = [column for column in layout.step_columns if column.is_level]
        short = (
            c
            for c in reading.free
            if c in self.breaches or c.role in (Role.UNSERVED, Role.SHORTFALL)
        )
        self._island = loop.Island(
            np.array([self._store(level, held.get(level.owner)) for level in levels], loop.STORE),
            np.array(list(self._engines()), loop.ENGINE),
            np.array([reading.variable[column] for column in short], np.int32),
            reading.reading_slots[0],
            reading.reading_slots[1],
            model.typical_kw,
            max(term.lag for row in layout.step_rows for term in row.terms),
        )
        # Roughly the work of one run, which does not depend on the machine.
        self._cells = (100 + reading.matrix.size) * (1 + len(reading.commitments))
        self.work = layout.steps * self._cells
        self.mean_kw = float(system.bus_load_kw().mean()) or model.typical_kw
        self.usual_cost = self._merit.dearest * self.mean_kw * HOURS_PER_YEAR / 2

    def passes(
        self, linking: Series, rule: Rule, is_up: Callable[[], bool], looks: int = 1
    ) -> Iterator[Run]:
        """The run as it is reported. Then, in its place, one in which a full store is no gift.

        That starts at the levels at which the first ended. A store that still ends lower would run
        down in the end, so it is run from empty to see where it settles, if it does.
        """
        layout, island = self.model.program.layout, self._island
        step, compiled = self._reading.sized(linking), self._compiled(rule)
        x = np.zeros(layout.column_count)
        x[: len(linking)] = linking
        by_step = x[len(linking) :].reshape(layout.steps, -1)
        posed, work = unposed(step, 2), workspace(step, 2)
        is_recharging = np.zeros((layout.steps + 1, len(island.stores)), np.int32)
        at_a_time = max(1, min(int(_CELLS_AT_A_TIME / self._cells), layout.steps // looks))

        def passed(levels: Series, is_repeat: bool) -> Run:
            for run, level in zip(layout.runs, levels, strict=True):
                for start in range(run.start, run.stop, at_a_time):
                    if is_up():
                        return Run(x, stopped_at=start)
                    ended, t = loop.run_steps(
                        *(step, posed, work, island, compiled, by_step, is_recharging),
                        *(level, np.empty(by_step.shape[1]), run.start, start),
                        *(min(start + at_a_time, run.stop), int(is_repeat)),
                    )
                    if ended == loop.CAUGHT_UP:
                        break
                    if ended != loop.FINISHED:
                        return Run(x, t, self._why_stuck(ended))
            return Run(x)

        ends = np.ix_([run.stop - 1 for run in layout.runs], step.columns[island.stores["level"]])
        yield (run := passed(by_step[ends], is_repeat=False))
        starts_full = island.stores["starts_full"] > 0
        if not (run.is_whole and starts_full.any()):
            return
        drains = np.zeros(by_step[ends].shape, bool)
        for from_empty in (False, True, False, True):
            began = np.where(drains & from_empty, 0.0, by_step[ends])
            run, drains = (
                passed(began, is_repeat=True),
                starts_full & (by_step[ends] < began - NOISE),
            )
            if not (run.is_whole and (drains.any() or from_empty)):
                break
        yield run

    def plan(self, linking: Series, rule: Rule, is_up: Callable[[], bool] = bool) -> Plan:
        """Raises Infeasible at a step that the rule cannot get through, or SimulationStopped."""
        model, run = self.model, next(self.passes(linking, rule, is_up, looks=50))
        if breach := self.first_breach(run):
            raise Infeasible(
                f"Run by {rule.name}, the island fails at "
                f"{self.system.horizon.times[breach[0]]:%Y-%m-%d %H:%M}: {breach[1]}. A rule "
                "cannot prepare for what is to come; --method auto finds out whether any plan can."
            )
        x = np.where(np.abs(run.x) < _TRACE, 0.0, run.x)
        self.accounts.of(x)
        plan = model.plan(x, "simulated")
        if run.stopped_at is not None:
            raise SimulationStopped(run.stopped_at, plan.dispatch)
        return replace(plan, method=rule.name.replace("-", " "))

    def first_breach(self, run: Run) -> tuple[int, str] | None:
        """The first step that breaks a limit, and what it breaks."""
        layout, found = self.model.program.layout, []
        for column, what in self.breaches.items():
            for t in np.flatnonzero((values := run.x[layout.at(column)]) > NOISE)[:1]:
                found.append((int(t), what.replace("{kw}", f"{values[t] * column.scale:,.6g} kW")))
        if run.stuck_at is not None:
            found.append((run.stuck_at, run.why_stuck))
        return min(found, key=lambda breach: breach[0], default=None)

    def _why_stuck(self, ended: int) -> str:
        if ended == loop.CONTRADICTION:
            return "the limits of its stores and plants contradict one another"
        return (
            f"{self._reading.commitments[-1 - ended].owner} cannot keep its minimum times and "
            "ramps, and also the periods in which it must run or is not available"
        )

    def _compiled(self, rule: Rule) -> loop.Rule:
        cycles_below = {CYCLE_CHARGING: _ALWAYS, COMBINED: rule.switch_at}.get(rule.name, -_ALWAYS)
        return loop.Rule(
            float(cycles_below or 0.0),
            loop.NO_SET_POINT if rule.set_point is None else float(rule.set_point),
            float(rule.name == CYCLE_CHARGING and rule.set_point is not None),
            (self._options.storage_cost_per_kwh or 0.0) / self._merit.dearest,
        )

    def _store(self, level: Column, held: tuple[Column, Row] | None) -> tuple[float, ...]:
        """Its charge and discharge are the owner's columns that join its level to a bus."""
        reading = self._reading
        part = next(p for p in self.system.components() if p.name == level.owner and p.sizes)
        row = next(r for r in reading.rows if r.kind == "level" and r.label[0] == level.owner)
        factors, balances = (
            reading.rows[row],
            [f for r, f in reading.rows.items() if r.kind == "balance"],
        )
        rates = {
            column: -factor / factors[level]
            for column, factor in factors.items()
            if isinstance(column, Column)
            and column.owner == level.owner
            and any(column in balance for balance in balances)
        }
        charge, discharge = (
            next((c for c in rates if way * rates[c] > 0), None) for way in (1, -1)
        )
        # The mode that may turn charging off, and that sets its least power while it is on.
        slots = reading.condition_slots
        modes = (
            b
            for b, v in slots
            if v is charge and (b, discharge) not in slots and b.role is Role.MODE
        )
        least_charge = next((slots[mode, charge] + 1 for mode in modes), -1)
        store = part if isinstance(part, Storage) else Storage(name=part.name)
        return (
            *(reading.variable[v] for v in (level, row, charge, discharge, held and held[1])),
            least_charge,
            store is part and self.system.is_electric(store.bus),
            part.table == "storage" and store.can_charge,  # else only a roof or a river fills it
            store.standing_loss_per_day > 0,
            getattr(part, "initial_soc", None) is None,
            1 / factors[level],
            rates[charge] if charge else 1.0,
            -rates[discharge] if discharge else 1.0,
            store.max_soc,
            store.variable_cost_per_kwh / self._merit.dearest,
            self._merit.rung(Rung.DISCHARGE),
            self._merit.tie_break(part),
        )

    def _engines(self) -> Iterator[tuple[int, int, float]]:
        reading, layout = self._reading, self.model.program.layout
        for plant in (g for g in self.system.electric.generators if g.kind == "thermal"):
            if on := layout.column_of(plant.name, Role.ON):
                yield reading.variable[None], reading.commitments.index(on), plant.rated_kw
            else:
                yield reading.variable[layout.columns[plant.name, "output_kw"]], -1, 0.0
