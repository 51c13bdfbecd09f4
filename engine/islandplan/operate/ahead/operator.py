"""The operator's round: plan the view, then settle each real step until it plans again."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from islandplan.model.build import Model
from islandplan.model.program import Program
from islandplan.operate.ahead.forecast import Rhythm
from islandplan.operate.ahead.limits import DemandCharges, guards
from islandplan.operate.ahead.outlook import Choice, Outlook, to_follow
from islandplan.operate.ahead.prospects import Course
from islandplan.operate.ahead.settling import Settler
from islandplan.operate.ahead.spans import Peaks, Spans, Stretches
from islandplan.operate.ahead.worth import Holding, Worth, holdings, with_leeway
from islandplan.optimise.backends.problem import Answer
from islandplan.step.parts import parts
from islandplan.step.tables import FORBIDDEN
from islandplan.system.horizon import Series

_LEEWAY = 0.1  # a level leaves its course only for a gain of this share of its worth


class Operator:
    def __init__(
        self, model: Model, near: Model, far: Model, rhythm: Rhythm, sizes: Series, pool: Executor
    ) -> None:
        self._programs = model.program, near.program, far.program
        self._rhythm, self.x, layout = rhythm, sizes.copy(), model.program.layout
        self._layout, self._holdings = layout, holdings(model, far.system, sizes)
        self._guards, self._charges = guards(model, sizes), DemandCharges(model)
        self._courses = {h: Course(h.column, h.low, h.high) for h in self._holdings}
        self._outlooks: list[Outlook] = []
        for part in parts(layout):
            own = [holding for holding in self._holdings if holding.column in part.columns]
            followed = to_follow(own, model, sizes)
            if followed or any(column.integer for column in part.columns):
                read = {term.column for row in part.rows for term in row.terms}
                courses = [self._courses[holding] for holding in own if holding is not followed]
                courses += [c for peak, c in self._charges.courses.items() if peak in read]
                self._outlooks.append(
                    Outlook((model, near, far), part, followed, courses, sizes, self._guards, pool)
                )
                self._courses = {h: c for h, c in self._courses.items() if h is not followed}
        levels = [{layout.step_columns.index(h.column): 1.0} for h in self._holdings]
        self._views = Spans(layout, levels, self._charges.columns)
        self._settler = Settler(
            model,
            Spans(layout, [*levels, *(d.terms for d in self._guards)], self._charges.columns),
            [column for outlook in self._outlooks for column in outlook.columns],
            tries_all=all(outlook.tries_all for outlook in self._outlooks),
        )
        self._peaks = self._charges.for_view(range(1))

    def run(self, on_plan: Callable[[int], None]) -> Series:
        """`on_plan` is given the step in which each plan is made."""
        for number, run in enumerate(self._layout.runs):
            for outlook in self._outlooks:
                outlook.begin(number)
            for guard in self._guards:
                guard.remember(None)
            for t in range(run.start, run.stop):
                for holding, course in self._courses.items():
                    course.before[t] = self._level(holding, t - 1) if t > run.start else 0.0
                if (t - run.start) % self._rhythm.replan == 0:
                    on_plan(t)
                    self._plan(range(t, min(t + self._rhythm.view, run.stop)))
                self._meet(t)
        self.x[self._charges.columns] = self._charges.reached
        return self.x

    def _level(self, holding: Holding, t: int) -> float:
        return self.x[self._layout.at(holding.column)][t]

    def _plan(self, view: range) -> None:
        replan = self._rhythm.replan
        spans = zip(self._programs, (view[:1], view[1:replan], view[replan:]), strict=True)
        stretches = [(program, steps) for program, steps in spans if steps]
        if len(self._charges.columns) or any(h.moves or h.high.any() for h in self._courses):
            self._set_courses(view, stretches)
        for outlook in self._outlooks:
            outlook.plan(stretches)

    def _set_courses(self, view: range, stretches: Stretches) -> None:
        """By the LP of the view, in which units may be partly on."""
        peaks, ends = self._charges.for_view(view), [h.at_end_of(view) for h in self._holdings]
        problem = self._views.posed(stretches, self.x, ends, peaks)
        if (answer := self._views.solve(problem)).x is None:
            answer = self._views.solve(problem.elastic(np.full(len(problem.row_low), FORBIDDEN)))
        assert answer.x is not None
        width, steps = len(self._layout.step_columns), slice(view.start, view.stop)
        planned = answer.x[: width * len(view)].reshape(len(view), width)
        for holding, course in self._courses.items():
            price, worth = holding.mean_price(view), _worths(holding, stretches, answer)
            aim = planned[:, self._layout.step_columns.index(holding.column)]
            if holding.owner:
                leeway = _LEEWAY * np.maximum(np.abs(worth), price)
                course.set(steps, aim, *with_leeway(worth, worth, leeway))
            else:  # load that is put off keeps to its plan, or it might not be made up in time
                course.set(steps, aim, worth + FORBIDDEN, worth - FORBIDDEN)
        self._peaks = replace(peaks, free=answer.x[planned.size :][: len(peaks.free)])
        self._charges.set(view, self._peaks)

    def _meet(self, t: int) -> None:
        choices = {outlook: outlook.choose(t) for outlook in self._outlooks}
        peaks = Peaks(
            self._peaks.columns,
            np.maximum(self._peaks.free, self._charges.reached),
            self._peaks.costs,
        )
        step = self._settler.settle(
            t, self.x, list(choices.values()), self._worths(t, choices), peaks
        )
        self.x[self._layout.first_column(t) : self._layout.first_column(t + 1)] = step
        self._charges.remember(t, self.x)
        for guard in self._guards:
            guard.remember(step)
        for outlook in self._outlooks:
            outlook.remember(
                [round(self.x[self._layout.at(column)][t]) for column in outlook.columns],
                self._level(outlook.followed, t) if outlook.followed else 0.0,
            )

    def _worths(self, t: int, choices: dict[Outlook, Choice]) -> list[Worth]:
        """Of each level, then of what each guard watches."""
        worths = {o.followed: choice.worth for o, choice in choices.items() if choice.worth}
        for holding, c in self._courses.items():
            slopes = -c.cost_below[t], -c.cost_above[t]
            worths[holding] = Worth.around(c.aim[t], *slopes, c.low[t], c.high[t])
        planned = {
            column.label: choice.on[:, place]
            for outlook, choice in (choices.items() if self._guards else ())
            for place, column in enumerate(outlook.columns)
        }
        return [
            *(worths[holding] for holding in self._holdings),
            *(guard.worth(t, planned.get(guard.binary)) for guard in self._guards),
        ]


def _worths(holding: Holding, stretches: Stretches, answer: Answer) -> Series:
    """What one more unit would save in each step of the view, by the duals of its level's rows."""
    found, first_row = [], 0
    for program, steps in stretches:
        rows = program.layout.step_rows
        place, factor = _level_row(program, holding)
        found.append(-factor * answer.duals[first_row + place :: len(rows)][: len(steps)])
        first_row += len(rows) * len(steps)
    return np.concatenate(found)


def _level_row(program: Program, holding: Holding) -> tuple[int, float]:
    return next(
        (place, float(term.factor) * term.column.scale / program.row_scales[row])
        for place, row in enumerate(program.layout.step_rows)
        if row.kind == "level"
        for term in row.terms
        if term.column and term.column.label == holding.column.label and not term.lag
    )
