"""On drawn islands, also in stages: the audit agrees with what the search holds of any design."""

from dataclasses import replace

import numpy as np
import pytest

from islandplan.analysis.audit import audit, failed_limits
from islandplan.operate.rules import controller_of
from islandplan.operate.sizing.space import Space
from islandplan.system.demand import DemandResponse, Fleet
from islandplan.system.generators import Generator
from islandplan.system.grid import Line, Reserve
from islandplan.system.plan import Options
from tests.model.drawn import drawn, drawn_in_stages


def without_foresight(part, random):
    """And with some of the columns of a tender."""
    match part:
        case Fleet():
            return replace(part, charging="fixed")
        case DemandResponse():
            return replace(part, window_h=None)
        case Generator() if part.is_unit and random.random() < 0.5:
            return replace(part, lifetime_running_h=5000, one_of="genset")
        case Line() if not part.reactance_pu and random.random() < 0.5:
            return replace(part, one_way=True)
        case Reserve():
            return replace(part, pv_share=0.2)
    return part


def designs_audited(island, seed):
    random = np.random.default_rng(seed)
    parts = tuple(without_foresight(part, random) for part in island.parts)
    settings = island.settings | {"max_shortage_share": 0.01}
    system, options = (
        replace(island, parts=parts, settings=settings).system(),
        Options(method="best-rule"),
    )
    controller = controller_of(system, options)
    space, audited = Space(controller, options), 0
    families = [f for family in space.families() for f in (family, *space.refinements(family))]
    for family in (families[k] for k in random.integers(len(families), size=4)):
        point = [random.uniform(axis.low, min(axis.high, axis.large)) for axis in family.axes]
        design = space.design(family, np.array(point))[0]
        run = next(controller.passes(design.linking, design.rule, bool))
        if controller.accounts.broken_rules(design.linking) or controller.first_breach(run):
            continue
        account, plan = controller.accounts.of(run.x), controller.plan(design.linking, design.rule)
        assert not (faults := audit(system, plan)), (seed, str(faults[0]))
        assert account.cost == pytest.approx(plan.total_cost), seed
        assert account.excess.any() == bool(failed_limits(system, plan)), seed
        audited += 1
    return audited


@pytest.mark.parametrize(("draw", "seeds"), [(drawn, 30), (drawn_in_stages, 15)])
def test_designs_pass_the_audit_and_fail_the_same_limits(draw, seeds):
    assert sum(designs_audited(draw(seed), seed) for seed in range(seeds)) >= 2 * seeds
