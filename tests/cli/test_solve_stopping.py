"""The time limit and Ctrl-C, on a search that would take very long."""

import itertools
import json
import signal
import sys
import threading
import time

import numpy as np
import pytest

import islandplan
from islandplan import interrupts
from islandplan.analysis.audit import audit
from islandplan.optimise.clock import Clock
from tests import processes
from tests.processes import Child
from tests.villages import DIESEL, command, village

ENDLESS = {"method": "milp", "gap": 0}
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


@pytest.fixture
def island(tmp_path):
    random = np.random.default_rng(1)
    engines = [
        {
            "name": f"engine {k}",
            "capacity_kw": 100 + 17 * k,
            "min_load": 0.6,
            "variable_cost_per_kwh": 0.3 - 0.002 * k,
            "no_load_cost_per_h": 5 + k,
        }
        for k in range(8)
    ]
    battery = {"name": "battery", "energy_kwh": 150, "power_kw": 60, "charge_efficiency": 0.9}
    series = {"load_kw": random.uniform(150, 900, 96).round()}
    tables = {"generators": engines, "storage": [battery]}
    return village(tmp_path / "island", series=series, step="1h", tables=tables)


@needs_signals
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_writes_the_best_plan_so_far_and_prints_its_json(island, sent):
    child = Child("solve", island, "--method", "milp", "--gap", "0", "--json")
    child.signal_on(" best ", sent).finish()
    printed = json.loads(child.stdout)
    assert (child.code, printed["status"]) == (130, "interrupted")
    assert "INTERRUPTED" in child.stderr and "Traceback" not in child.stderr
    results = islandplan.open_results(printed["results"])
    assert results.record["cut_short"] and audit(results.system, results.plan) == []


@needs_signals
def test_ctrl_c_before_any_plan_writes_nothing_and_still_prints_json(island):
    before = (processes.interrupted_on_reading, island)
    child = Child("solve", island, "--json", before=before).finish()
    printed = json.loads(child.stdout)
    assert (child.code, printed["status"], printed["total_cost"]) == (130, "interrupted", None)
    assert not (island / "results").exists()


@needs_signals
@pytest.mark.parametrize("words", ["validate", "sweep --vary discount_rate=0,0.1"])
def test_a_library_that_turns_ctrl_c_into_its_own_error_hides_nothing(island, words):
    child = Child(*words.split(), island, before=(processes.interrupted_in_a_library, island))
    assert child.finish().code == 130 and "Interrupted" in child.stderr
    assert "fault of its own" not in child.stderr


@needs_signals
def test_a_closed_standard_output_is_named_and_the_plan_is_kept(tmp_path):
    child = Child("solve", village(tmp_path), before=(processes.without_output,)).finish()
    assert child.code == 1 and "Standard output is closed" in child.stderr
    assert islandplan.open_results(tmp_path).version == 1


@needs_signals
def test_work_that_does_not_heed_sigterm_is_given_up(monkeypatch):
    monkeypatch.setattr(interrupts, "_PATIENCE_S", 0.05)
    monkeypatch.setattr(interrupts, "_ECHO_S", 0.0)
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    interrupts.heed_sigterm()
    try:
        with pytest.raises(KeyboardInterrupt), interrupts.ctrl_c_sets(threading.Event()):
            signal.raise_signal(signal.SIGTERM)
            for _ in range(3000):
                time.sleep(0.01)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def test_a_run_that_was_cut_short_is_not_reused(island):
    def stopped_at_its_first_plan():
        stop = threading.Event()
        return islandplan.solve(
            island, **ENDLESS, stop=stop, on_progress=lambda at: at.best and stop.set()
        )

    first, second = stopped_at_its_first_plan(), stopped_at_its_first_plan()
    assert (first.summary["status"], first.version, second.version) == ("interrupted", 1, 2)
    assert "Cut short" in " ".join(islandplan.compare(first, second).notes)


def test_ctrl_c_ends_a_script_but_keeps_its_plan(island):
    pressed = []

    def press(at):
        if at.best and not pressed:
            pressed.append(at)
            signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt, match="v1"):
        islandplan.solve(island, **ENDLESS, on_progress=press)
    assert islandplan.open_results(island).summary["status"] == "interrupted"
    assert signal.getsignal(signal.SIGINT) is handler


def test_the_time_limit_gives_the_plan_in_hand_with_a_warning(island):
    for limit_s in (1, 4, 16, 64):  # a busy machine needs longer for its first plan
        try:
            results = islandplan.solve(island, **ENDLESS, time_limit=limit_s)
            break
        except islandplan.IslandplanError as failure:
            assert failure.exit_code == 4
    assert results.summary["status"] == "above_gap"
    assert "Raise --time-limit" in " ".join(results.notes)


def test_the_time_limit_without_a_plan_writes_nothing(island):
    done = command("solve", island, "--time-limit", "0.001", "--json", code=4)
    assert "--time-limit" in done.stderr and done.stdout == ""
    assert not (island / "results").exists()


@pytest.fixture
def time_ends(monkeypatch):
    """After the clock was asked so many times."""

    def after(count):
        asked = itertools.count()
        monkeypatch.setattr(Clock, "is_up", lambda *_: next(asked) >= count)

    return after


@pytest.mark.parametrize("method", ["load-following", "look-ahead"])
def test_a_simulation_that_runs_out_of_time_keeps_its_whole_days(tmp_path, time_ends, method):
    load = {"load_kw": [100] * 8 + [150] * 32}
    package = village(tmp_path / "village", series=load, tables={"generators": [DIESEL]})
    time_ends(10)
    done = command("solve", package, "--method", method, "--json", code=4)
    printed = json.loads(done.stdout)
    assert (printed["simulated_share"], printed["total_cost"]) == pytest.approx((0.2, 219_000))
    assert "stopped at 2030-01-03, after 2 days" in printed["notes"][0]
    assert "The part that it did is in" in done.stderr
    kept = islandplan.open_results(package)
    assert kept.record["cut_short"] and audit(kept.system, kept.plan) == []
    time_ends(3)
    with pytest.raises(islandplan.IslandplanError, match="did not end in time. Raise"):
        islandplan.solve(package, method=method)
