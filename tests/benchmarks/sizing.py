"""Time the search under a rule beside Microgrids.py, and beside a search ten times as long."""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

from tabulate import tabulate

from tests.benchmarks.cases import KNOWN
from tests.benchmarks.processes import Bench

NEXT = KNOWN.parent / "next"
OUESSANT = NEXT / "ouessant-rule", "--method=load-following"
SEARCHES = {
    "tender, best-rule": (
        15,
        NEXT / "tender",
        "--method=best-rule",
        "--set=generators.g*.one_of=genset",
    ),
    "village, cycle charging": (20, KNOWN / "field" / "village", "--method=cycle-charging"),
}
LIMIT_S = 900


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--quick", action="store_true", help="leave out the long searches")
    options = parser.parse_args()
    if not OUESSANT[0].is_dir():
        print("The cases for sizing under a rule are not here, and are left out.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.threads, sys.executable)
        _solve(bench, *OUESSANT, "--step=24h")  # numba compiles
        rows = [*_beside_microgrids(bench), *_searches(bench, options.quick)]
    table = [(*row[:-1], "" if row[-1] else "MISSED") for row in rows]
    print(tabulate(table, ("case", "figure", "target", ""), "pipe", disable_numparse=True))


def _timed(bench, *words):
    run = bench.timed([sys.executable, "-m", *words], LIMIT_S, bench.scratch / "stdout")
    if str(run.get("status")).startswith(("failed", "no plan")):
        raise SystemExit(f"A run ended with: {run['status']}.")
    return run


def _solve(bench, *words, out="out"):
    flags = "--json", "--force", f"--time-limit={LIMIT_S}", "--threads", bench.threads
    return _timed(bench, "islandplan_cli", "solve", *words, *flags, "--out", bench.scratch / out)


def _beside_microgrids(bench):
    known = json.loads((KNOWN / "expected.json").read_text())["../next/ouessant-rule"]
    peer = "tests.benchmarks.microgrids_peer", OUESSANT[0]
    year, direct = _timed(bench, *peer), _timed(bench, *peer, "--search")
    ours, longer = _solve(bench, *OUESSANT), _solve(bench, *OUESSANT, "--effort=5")
    # Start-up is the same for both, so the difference is the search alone.
    more = longer["search"]["designs_tried"] - ours["search"]["designs_tried"]
    rate = more / (longer["seconds"] - ours["seconds"])
    times = rate / year["years_per_s"]
    yield (
        "ouessant, years a second",
        f"{rate:.0f}, {times:.1f} × Microgrids.py's",
        "10 ×",
        times >= 10,
    )
    most_s = min(6, direct["seconds"] / 5)
    yield (
        "ouessant, search",
        f"{ours['seconds']:.1f} s; DIRECT {direct['seconds']:.1f} s",
        f"{most_s:.1f} s",
        ours["seconds"] <= most_s,
    )
    above = ours["total_cost"] / known["best_known"] - 1
    yield "ouessant, above the best known", f"{above:+.3%}", "0.1%", above <= 0.001
    published = known["published_design"]
    sizes = {"storage.battery.power_kw": published["battery.energy_kwh"]} | {
        f"{'storage' if 'battery' in key else 'generators'}.{key}": size
        for key, size in published.items()
        if "." in key
    }
    flags = []
    for key, size in sizes.items():
        row, _, column = key.rpartition(".")
        flags += [
            f"--set={key}={size}",
            f"--set={row}.max_{column}={size}",
            f"--set={row}.to_buy=true",
        ]
    run = _solve(bench, *OUESSANT, *flags)
    run |= {
        "fuel_used": run["fuel_used"]["diesel"],
        "running_h": run["operation"]["engine"]["running_h"],
    }
    off = max(abs(run[key] / published[key] - 1) for key in published if "." not in key)
    yield "ouessant, published design", f"differs by {off:.1e}", "1e-05", off <= 1e-5


def _searches(bench, is_quick):
    for name, (most_s, *words) in SEARCHES.items():
        run = _solve(bench, *words, out="searched")
        figure = f"{run['seconds']:.1f} s, {run['search']['designs_tried']:,} designs"
        yield name, figure, f"{most_s} s", run["seconds"] <= most_s
        if not is_quick:
            longer = _solve(bench, *words, "--effort=20")  # about ten times the designs
            above = run["total_cost"] / longer["total_cost"] - 1
            figure = f"{above:+.2%} on {longer['search']['designs_tried']:,} designs"
            yield f"{name}, beside --effort 20", figure, "0.5%", above <= 0.005
    fixed = _solve(bench, *words, "--sizes-from", run["results"])
    yield (
        "village, one year at fixed sizes",
        f"{fixed['seconds']:.1f} s",
        "2.5 s",
        fixed["seconds"] <= 2.5,
    )


if __name__ == "__main__":
    main()
