"""Every column and setting changes the answer of some package, or is named as descriptive.

Each scene is a folder that is read and solved as a planner's would be, first as it stands and then
with each of its changes in turn. A new column fails here until a scene in `scenes.py` has it.
"""

import threading
from functools import cache

import pytest

from islandplan.api.job import prepare
from islandplan.api.request import Request
from islandplan.api.search import Search
from islandplan.system.fields import declared_fields
from islandplan.system.island import TABLES
from islandplan.system.plants import Site
from islandplan.system.settings import Settings
from tests.model.scenes import SCENES, Scene

DECLARED = {**TABLES, "settings": Settings, "weather": Site}
DESCRIPTIVE = {
    *(f"{table}.title" for table in TABLES),
    "buses.latitude",
    "buses.longitude",
    "fuels.unit",
    "settings.currency",
    # These settle how a file is read, and the tests of the readers show that they do.
    "settings.decimal_mark",
    "settings.date_order",
    "settings.encoding",
}
# Only `stress` reads these, and its tests show that each changes its answer.
BREAKDOWNS = {
    f"{table}.{column}"
    for table in ("generators", "storage", "lines", "interconnectors")
    for column in ("forced_outage_rate", "repair_h")
}
# These change the owner's returns and not the plan, as test_equity.py shows of each.
FINANCING = {
    *(f"settings.{name}" for name in ("grant_share", "loan_share", "loan_rate", "loan_years")),
    *(f"settings.{name}" for name in ("tax_rate", "depreciation_years", "inflation")),
    # And these the venture's, as test_business.py shows.
    *(f"loads.{name}" for name in ("tariff_per_kwh", "fee_per_month", "connection_fee")),
}
CHANGES = [
    pytest.param(name, row, column, id=f"{scene.table_of(row)}.{column}")
    for name, scene in SCENES.items()
    for row, columns in scene.changes.items()
    for column in columns
]
EXACT = Request(method="milp", gap=0.0, threads=1)


def test_no_column_is_without_a_case():
    fields = {
        f"{table}.{name}": field
        for table, owner in DECLARED.items()
        for name, field in declared_fields(owner).items()
        if name != "name"  # that names do not matter is a property test
    }
    assert {key for key, field in fields.items() if field.descriptive} == DESCRIPTIVE
    assert set(fields) - DESCRIPTIVE - BREAKDOWNS - FINANCING == {change.id for change in CHANGES}


def answer(scene: Scene, folder):
    job = prepare(scene.write(folder), (), EXACT)
    plan = (
        Search(EXACT.options, threading.Event()).find(job.system, job.base, with_returns=False).plan
    )
    return plan.dispatch[scene.answer].sum() if scene.answer else plan.total_cost


@pytest.fixture(scope="module")
def answer_as_it_stands(tmp_path_factory):
    return cache(lambda name: answer(SCENES[name], tmp_path_factory.mktemp("scene")))


@pytest.mark.parametrize(("name", "row", "column"), CHANGES)
def test_it_changes_the_answer(name, row, column, answer_as_it_stands, tmp_path):
    changed = answer(SCENES[name].with_change(row, column), tmp_path)
    assert changed != pytest.approx(answer_as_it_stands(name), rel=1e-5)
