"""The model in another solver's hands: through PuLP, or as a file."""

import highspy
import pulp
import pytest

from islandplan.optimise.backends import external
from islandplan.system.errors import WrongUsage
from tests.optimise.systems import fleet, optimum, solved
from tests.villages import command, hostile_village, village
from tests.villages import solved as solved_by_command


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_another_solver_reaches_the_same_optimum(monkeypatch):
    system = fleet(3, steps=8, store=True, sized=True)
    best = optimum(system).total_cost
    if "PULP_CBC_CMD" in pulp.listSolvers(onlyAvailable=True):
        solver = "cbc"
    else:  # PuLP 4 brings no CBC, so its own interface to HiGHS stands in
        monkeypatch.setattr(external, "_installed", lambda _: "HiGHS")
        solver = "other"
    plan = solved(system, solver=solver, gap=0.001)
    assert plan.lower_bound <= best * (1 + 1e-7) <= plan.total_cost * (1 + 2e-7)
    assert plan.gap <= 0.001


def test_a_solver_that_is_not_there_is_refused_with_those_that_are():
    with pytest.raises(WrongUsage, match="does not find it.*HiGHS"):
        solved(fleet(0), solver="abacus")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_plans_cost_whatever_the_names(tmp_path, suffix):
    folder, out = hostile_village(tmp_path / "village"), tmp_path / f"model.{suffix}"
    command("export", folder, "--out", out)
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    assert reader.readModel(str(out)) == highspy.HighsStatus.kOk
    reader.run()
    total_cost = solved_by_command(folder)["total_cost"]
    assert reader.getInfo().objective_function_value == pytest.approx(total_cost, rel=1e-5)
    assert "r_main_balance.3" in out.read_text() and "<script>" not in out.read_text()


def test_an_export_replaces_only_an_export(tmp_path):
    folder, out = village(tmp_path / "village"), tmp_path / "model.lp"
    out.write_text("the planner's own")
    command("export", folder, "--out", out, "--force", code=1)
    assert out.read_text() == "the planner's own"
    out.unlink()
    command("export", folder, "--out", out)
    command("export", folder, "--out", out, code=1)
    command("export", folder, "--out", out, "--force")
    command("export", folder, "--out", tmp_path / "model.txt", code=2)
