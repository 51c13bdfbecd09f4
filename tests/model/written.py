"""A system with a plan written out by hand, so that the analysis is tested without the solver."""

from dataclasses import dataclass, field, replace

import numpy as np

from islandplan.analysis.audit import audit
from islandplan.analysis.audit.completeness import quantities
from islandplan.analysis.costs import ledger
from islandplan.analysis.operation import Operation
from islandplan.analysis.outcome import evaluate
from islandplan.system.plan import Plan
from islandplan.system.reshape import nothing_added
from tests.islands import island

GIVES = ("output", "discharge", "fuel_cell", "import", "reduced", "shed", "unserved")
TAKES = ("charge", "draw", "electrolyser", "export", "increased", "dumped")


@dataclass(frozen=True)
class Written:
    """Columns that are not written are 0, but that of a plant named backup closes the balance.
    Sizes that are not written are what exists. Each method returns a changed copy."""

    load_kw: list
    parts: tuple
    dispatch: dict = field(default_factory=dict)
    sizes: dict = field(default_factory=dict)
    series: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    claims: dict = field(default_factory=dict)

    def row(self, name, **columns):
        assert name in [part.name for part in self.parts]
        parts = (replace(part, **columns) if part.name == name else part for part in self.parts)
        return replace(self, parts=tuple(parts))

    def given(self, **settings):
        return replace(self, settings=self.settings | settings)

    def runs(self, name, **columns):
        return replace(self, dispatch=self.dispatch | {name: self.dispatch.get(name, {}) | columns})

    def builds(self, name, **sizes):
        return replace(self, sizes=self.sizes | {name: self.sizes.get(name, {}) | sizes})

    def states(self, **claims):
        return replace(self, claims=self.claims | claims)

    def system(self):
        settings = {"discount_rate": 0.0, **self.settings}
        return island(self.load_kw, *self.parts, series=self.series, **settings)

    def plan(self, system):
        sizes = {}
        for size in system.sizes:
            value = self.sizes.get(size.component, {}).get(size.quantity, size.existing)
            sizes.setdefault(size.component, {})[size.quantity] = value
        plan = Plan(sizes=sizes, dispatch=self._columns(system), status="above_gap", total_cost=0)
        return replace(plan, **{"total_cost": ledger(Operation(system, plan)).total, **self.claims})

    def _columns(self, system):
        steps = system.horizon.steps
        wanted = {p.name: dict.fromkeys(quantities(system, p), 0) for p in system.components()}
        columns, lacking_kw = {}, system.bus_load_kw()
        for name, zeros in wanted.items():
            for quantity, values in (zeros | self.dispatch.get(name, {})).items():
                columns[f"{name}.{quantity}"] = values = np.resize(np.array(values, float), steps)
                flow = quantity.removesuffix("_kw")
                lacking_kw = lacking_kw + values * ((flow in TAKES) - (flow in GIVES))
        if "backup" in wanted and "backup" not in self.dispatch:
            columns["backup.output_kw"] = lacking_kw
        return columns

    def faults(self, base_cost=None):
        system = self.system()
        return [str(violation) for violation in audit(system, self.plan(system), base_cost)]

    def outcome(self, base=None):
        """Against `base`, or else this system with nothing added and only the backup running."""
        assert self.faults() == []
        system = self.system()
        base_system = base.system() if base else nothing_added(system)
        base_plan = (base or Written(self.load_kw, self.parts)).plan(base_system)
        return evaluate(system, self.plan(system), (base_system, base_plan))
