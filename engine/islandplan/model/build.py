"""The whole formulation of a system."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from islandplan.model import (
    cables,
    consumers,
    converters,
    generators,
    hydrogen,
    network,
    reserves,
    security,
    sizing,
    storage,
    targets,
    water,
)
from islandplan.model.builder import Builder, Unit
from islandplan.model.formulation import Label, Term
from islandplan.model.program import Layout, Program
from islandplan.model.stamping import layout_of, stamp
from islandplan.system import stages
from islandplan.system.horizon import Series
from islandplan.system.island import System
from islandplan.system.plan import Plan, Status

MODULES = (
    sizing.add_sizes,
    generators.add_generators,
    storage.add_storage,
    hydrogen.add_hydrogen,
    water.add_desalination,
    cables.add_cables,
    consumers.add_prosumers,
    consumers.add_vehicles,
    consumers.add_demand_response,
    converters.add_converters,
    network.add_lines,
    network.add_balances,
    reserves.add_reserves,
    security.add_floors,
)


@dataclass(frozen=True, eq=False)
class Question:
    """A system, and which of its programs is wanted."""

    system: System
    base_cost: float | None = None
    one_way_binaries: bool = False
    objective_held_at: float | None = None  # then cost is minimised among plans that reach it
    is_simulated: bool = False  # stores start full, unless they say otherwise, and end anywhere
    # A rule settles it step by step. It then has no rows that only tighten a relaxation, and what
    # is not linear follows from each step's solution.
    is_ruled: bool = False
    stamp: Callable[[Layout, tuple[Term, ...]], Program] = stamp  # another may condense the steps
    typical_kw: float | None = None  # the unit of power, where it must be another program's


@dataclass(frozen=True, eq=False)
class Model:
    """The program, and the expressions that read a plan from a solution of it."""

    question: Question
    program: Program
    sizes: Mapping[Label, tuple[Term, ...]]  # what stands in the last year
    additions: Mapping[tuple[str, str, int], tuple[Term, ...]]  # by size and project year
    closures: Mapping[tuple[str, int], tuple[Term, ...]]  # 1 in the year that a row is closed
    dispatch: Mapping[Label, tuple[Term, ...]]
    yearly: Mapping[str, tuple[Term, ...]]
    units: Mapping[str, Unit]
    unswitched: tuple[tuple[Label, Label], ...]
    typical_kw: float

    @property
    def system(self) -> System:
        return self.question.system

    @property
    def least_cost(self) -> float:
        """In the program's units. Tolerances take an objective nearer 0 to be this large."""
        # Self-sufficiency is a share of all demand, which is about 1 a step.
        is_share = self.system.settings.objective == "self_sufficiency"
        is_share &= self.question.objective_held_at is None
        return self.program.layout.steps * (0.5 if is_share else 1e-3)

    def figure(self, name: str, x: Series) -> float:
        return self.program.layout.total(self.yearly[name], x)

    def plan(self, x: Series, status: Status) -> Plan:
        """Its sizes, dispatch and cost."""
        layout = self.program.layout
        additions = tuple((*key, layout.total(t, x) + 0.0) for key, t in self.additions.items())
        return Plan(
            sizes=self.all_sizes(x),
            additions=additions if stages.is_staged(self.system) else None,
            closures=tuple(key for key, t in self.closures.items() if layout.total(t, x) > 0.5),
            dispatch={
                ".".join(label): layout.value(t, x) + 0.0 for label, t in self.dispatch.items()
            },
            status=status,
            total_cost=self.figure("cost", x),
        )

    def all_sizes(self, x: Series) -> dict[str, dict[str, float]]:
        sizes: dict[str, dict[str, float]] = {}
        for component, quantity in self.sizes:
            sizes.setdefault(component, {})[quantity] = self.size((component, quantity), x)
        return sizes

    def size(self, label: Label, x: Series) -> float:
        return self.program.layout.total(self.sizes[label], x)


def build(question: Question) -> Model:
    return finished(question, formulate(question))


def formulate(question: Question) -> Builder:
    """The rules of a step, to which a caller may add its own before they are `finished`."""
    model = Builder(
        question.system,
        question.typical_kw,
        one_way_binaries=question.one_way_binaries or question.is_ruled,
        is_simulated=question.is_simulated,
        is_ruled=question.is_ruled,
    )
    for add_module in MODULES:
        add_module(model)
    return model


def finished(question: Question, model: Builder) -> Model:
    yearly = targets.yearly_figures(model)
    targets.add_targets(model, yearly, question.base_cost)
    objective = yearly[model.settings.objective]
    if question.objective_held_at is not None:
        model.require_once(targets.OBJECTIVE_RULE, objective <= question.objective_held_at, "")
        objective = yearly["cost"]
    built = Model(
        question=question,
        program=question.stamp(layout_of(model), model.terms(objective)),
        sizes={label: model.terms(model.in_step(-1, size)) for label, size in model.sizes.items()},
        additions={
            (*label, year): model.terms(amount)
            for label, by_year in model.additions.items()
            for year, amount in by_year.items()
        },
        closures={
            (name, year): model.terms(closed)
            for name, by_year in model.closures.items()
            for year, closed in by_year.items()
        },
        dispatch=model.reported(model.dispatch),
        yearly={name: model.terms(figure) for name, figure in yearly.items()},
        units=model.units,
        unswitched=tuple(model.unswitched),
        typical_kw=model.typical_kw,
    )
    model.forget_placeholders()
    return built
