"""Check that PyPSA is given the same problem: the optima of short cases, and two made up."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.cases import chosen
from tests.benchmarks.processes import REFUSED, Bench, add_common_flags, objective
from tests.villages import package

TOLERANCE = 1e-5
_LIMIT_S = 120


def same_optimum(bench, name, folder, flags=(), *peer_flags, may_skip=False):
    peer = bench.pypsa(folder, flags, 0, _LIMIT_S, *peer_flags)
    if may_skip and peer["status"].startswith(REFUSED):
        print(f"{name:28} skipped, {peer['status']}", flush=True)
        return True, peer
    ours = bench.ours(folder, flags, "milp", 0, _LIMIT_S)
    if ours["status"] != "optimal" or peer["status"] != "optimal":
        print(f"{name:28} ours: {ours['status']}; PyPSA: {peer['status']}  DIFFERENT", flush=True)
        return False, peer
    difference = objective(peer) / objective(ours) - 1
    verdict = "" if abs(difference) <= TOLERANCE else "  DIFFERENT"
    figures = f"{objective(ours):18.10g} {objective(peer):18.10g} {difference:+10.1e}"
    figures += f" {ours['seconds']:5.0f} s {peer['seconds']:5.0f} s"
    print(f"{name:28} {figures}{verdict}", flush=True)
    return not verdict, peer


def meshed(folder):
    """Six buses, nine lines and a day. All costs differ, so only one dispatch is the best."""
    rng, buses = np.random.default_rng(1), "abcdef"
    routes = ("ab", "bc", "cd", "de", "ef", "fa", "ad", "be", "ac")
    tables = {
        "buses": [{"name": bus} for bus in buses],
        "loads": [{"name": f"{bus}_load", "bus": bus, "profile": f"{bus}_kw"} for bus in buses],
        "lines": [
            {"name": a + b, "from_bus": a, "to_bus": b, "capacity_kw": rng.uniform(150, 500)}
            | {"reactance_pu": rng.uniform(0.05, 0.4)}
            for a, b in routes
        ],
        "generators": [
            {"name": f"{bus}_plant", "bus": bus, "capacity_kw": 2000}
            | {"variable_cost_per_kwh": rng.uniform(0.05, 0.4)}
            for bus in buses
        ],
    }
    steps = [
        {"time": f"2030-01-01T{hour:02}:00"} | {f"{bus}_kw": rng.uniform(100, 700) for bus in buses}
        for hour in range(24)
    ]
    return package(folder, {**tables, "timeseries": steps})


def fleet(folder):
    """Four units and 18 hours of synthetic load, in which each rule of a unit moves the optimum."""
    rng = np.random.default_rng(2)
    load_kw = np.array([9, 8, 9, 5, 4, 4, 4, 9, 11, 12, 6, 4, 4, 10, 12, 11, 5, 4]) * 100
    steps = [
        {"time": f"2030-01-01T{hour:02}:00", "load_kw": kw}
        | {"wind": rng.uniform(0, 1), "price": rng.uniform(0.9, 1.3)}
        for hour, kw in enumerate(load_kw)
    ]
    unit = {"fuel": "oil", "min_load": 0.3, "start_cost": 10}
    generators = [
        {"name": "steam", "capacity_kw": 700, "fuel_curve": "0.3:50 0.7:95 1:140", **unit}
        | {"ramp_up_kw_per_h": 150, "ramp_down_kw_per_h": 120, "initial_status_h": -4}
        | {"inertia_s": 2},
        {"name": "peaker", "capacity_kw": 400, "fuel_curve": "0.3:50 0.6:75 1:120", **unit}
        | {"cold_start_cost": 35, "cold_start_after_h": 3, "inertia_s": 4},
        {"name": "old", "capacity_kw": 300, "fuel_curve": "0.3:50 1:125", **unit}
        | {"min_up_h": 4, "initial_status_h": 1, "stop_cost": 5, "inertia_s": 3},
        {"name": "small", "capacity_kw": 150, "fuel_curve": "0.3:25 1:60", **unit}
        | {"must_run_periods": "2030-01-01T10:00/2030-01-01T13:00"},
        {"name": "waste", "capacity_kw": 40, "variable_cost_per_kwh": 0.5, "must_run": True},
        {"name": "wind", "kind": "wind", "profile": "wind", "max_capacity_kw": 900}
        | {"capex_per_kw": 30_000, "lifetime_years": 20},
    ]
    fuels = [{"name": "oil", "price_per_unit": "price"}]
    tables = {"generators": generators, "fuels": fuels, "timeseries": steps}
    return package(folder, tables, min_units_on=2, min_inertia_kws=1500, min_renewable_share=0.15)


def same_flows(bench):
    is_same, peer = same_optimum(bench, "meshed", meshed(bench.scratch / "meshed"), (), "--flows")
    if not is_same:
        return False
    dispatch = pd.read_parquet(bench.scratch / "results" / "dispatch.parquet")
    for quantity in ("flow_kw", "price_per_kwh"):
        theirs = pd.DataFrame(peer[quantity]).add_suffix(f".{quantity}")
        apart = (dispatch[theirs.columns] - theirs).abs().to_numpy().max()
        agrees = apart <= TOLERANCE * theirs.abs().to_numpy().max()
        print(
            f"  {theirs.size} values of {quantity} within {apart:.1e}{'  DIFFERENT' * (not agrees)}"
        )
        is_same = is_same and agrees
    return is_same


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_common_flags(parser)
    options = parser.parse_args()
    cases = chosen(options.cases)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.threads, options.peer_python)
        bench.versions()
        print(f"{'case':28} {'islandplan':>18} {'PyPSA':>18} {'apart':>10}")
        verdicts = [same_flows(bench)]
        verdicts.append(same_optimum(bench, "fleet", fleet(bench.scratch / "fleet"))[0])
        checked = set()
        for case in cases:
            problem = case.short_package or case.folder(bench.scratch), case.short
            if case.short and problem not in checked:
                checked.add(problem)
                verdicts.append(same_optimum(bench, case.name, *problem, may_skip=True)[0])
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
