"""The share of a series that an import filled goes wherever the plan's figures go."""

import json

import numpy as np
import pytest

from tests.authoring.importing.plant_logs import KW, STEPS, TIMES, Planner, lines
from tests.planner import descriptor, run, run_json
from tests.study.test_caveats import shown


def imported(tmp_path, hours):
    kept = (STEPS < 168) | (168 + hours <= STEPS)
    planner = Planner(tmp_path).write("time,Load kW,Other kW", np.array(lines(TIMES, KW, KW))[kept])
    planner.bring("--column=2", "--column=3", "--fill-gaps")
    return planner.island


@pytest.mark.parametrize("place", ["solve", "compare", "html"])
def test_a_filled_week_goes_with_the_figures(tmp_path, place):
    island = imported(tmp_path, 168)
    assert run_json("solve", island, "--json")["filled"] == {"load_kw": 0.25}
    assert "25.0% of load_kw was filled in" in shown(place, island, tmp_path)


def test_a_small_share_is_told_only_of_a_part_that_it_weighs_on(tmp_path):
    island = imported(tmp_path, 24)
    assert "filled" not in run("solve", island) + run("validate", island).replace(str(island), "")
    part = "--from", "2031-05-20", "--to", "2031-05-22"
    assert run_json("solve", island, "--json", *part)["filled"] == {"load_kw": 0.5}


def test_an_earlier_release_told_the_share_in_words(tmp_path):
    content = descriptor(island := imported(tmp_path, 168))
    record = content["resources"][-1]["provenance"]["load_kw"]
    del record["filled"], record["filled_periods"]
    (island / "datapackage.json").write_text(json.dumps(content))
    assert "not measured: 25.0% of load_kw" in run("validate", island)
