"""The model as a file for another solver."""

import highspy
import pytest

from tests.villages import command, hostile_village, village
from tests.villages import solved as solved_by_command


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
