"""Check that PyPSA is given the same problem: the optima of short cases, and a meshed grid."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.cases import chosen
from tests.benchmarks.processes import Bench, add_common_flags, objective
from tests.villages import package

TOLERANCE = 1e-5
_LIMIT_S = 120


def same_optimum(bench, name, folder, flags=(), *peer_flags):
    ours = bench.ours(folder, flags, "milp", 0, _LIMIT_S)
    peer = bench.pypsa(folder, flags, 0, _LIMIT_S, *peer_flags)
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
        for case in cases:
            folder = case.short_package or case.package
            verdicts.append(same_optimum(bench, case.name, folder, case.flags + case.short)[0])
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
