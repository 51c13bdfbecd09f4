"""Time the trials of a plan: look-ahead beside the rules and the optimum, stress beside assetra."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tabulate import tabulate

from tests.benchmarks.cases import KNOWN, ROOT
from tests.benchmarks.processes import Bench

TOWN, VILLAGE, IEEE = KNOWN / "field" / "town", KNOWN / "field" / "village", KNOWN / "ieee-rts-79"
METHODS = {
    "look-ahead, perfect": ("look-ahead", "--forecast", "perfect"),
    "look-ahead, persistence": ("look-ahead",),
    "cycle-charging": ("cycle-charging",),
    "load-following": ("load-following",),
}
_USUAL = {"generators.engine_*": (0.05, 48), "generators.wind": (0.03, 72)}
_USUAL |= dict.fromkeys(("generators.pv", "storage.battery"), (0.02, 48))
RATES = [
    f"--set={rows}.{column}={value}"
    for rows, values in _USUAL.items()
    for column, value in zip(("forced_outage_rate", "repair_h"), values, strict=True)
]
YEARS, LIMIT_S = 1000, 600


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("look-ahead", "stress"))
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has assetra")
    options = parser.parse_args()
    if not (TOWN.is_dir() and IEEE.is_dir()):
        print("The cases town and ieee-rts-79 are not here, so their trials are left out.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.threads, options.peer_python)
        town = _optimised(bench, TOWN, *RATES)
        if options.only != "stress":
            village = _optimised(bench, VILLAGE)
            rows = [*_simulations(bench, VILLAGE, village), *_simulations(bench, TOWN, town)]
            _print(rows, "case", "run by", "s", "MB", "cost", "above the optimised plan")
        if options.only != "look-ahead":
            rows = [*_stresses(bench, IEEE, _optimised(bench, IEEE)), *_stresses(bench, TOWN, town)]
            header = "years", "s", "s drawing", "MB", "h lost", "MWh lost", "× s", "× s drawing"
            _print(rows, "case", "by", *header)


def _command(bench, *words):
    command = [sys.executable, "-m", "islandplan_cli", *words, "--threads", bench.threads]
    return _checked(bench.timed([*command, "--json", "--force"], LIMIT_S, bench.scratch / "stdout"))


def _checked(figures):
    if str(figures.get("status")).startswith(("failed", "no plan")):
        raise SystemExit(f"A run ended with: {figures['status']}.")
    return figures


def _optimised(bench, package, *flags):
    return _command(bench, "solve", package, *flags, "--out", bench.scratch / package.name)


def _simulations(bench, package, best):
    flags = "--sizes-from", best["results"], "--out", bench.scratch / "simulated", "--method"
    yield (
        package.name,
        f"optimised, gap {best['gap']:.2%}",
        "",
        "",
        f"{best['total_cost']:,.0f}",
        "",
    )
    _command(bench, "solve", package, "--step", "24h", *flags, "look-ahead")  # numba compiles
    for name, method in METHODS.items():
        run = _command(bench, "solve", package, *flags, *method)
        cost, above = run["total_cost"], run["total_cost"] / best["total_cost"] - 1
        used = f"{run['seconds']:.1f}", f"{run['peak_mb']:.0f}"
        yield package.name, name, *used, f"{cost:,.0f}", f"{above:.2%}"


def _stresses(bench, package, plan):
    def ours(years):
        out = bench.scratch / "stressed"
        return _command(bench, "stress", plan["results"], "--years", years, "--out", out)

    ours(2)  # numba compiles
    asked, many = ours(YEARS), ours(50 * YEARS)
    # Start-up is the same for both, and too uneven to be taken from the shorter run alone.
    asked["drawing_s"] = (many["seconds"] - asked["seconds"]) / 49
    many["drawing_s"] = 50 * asked["drawing_s"]
    system, answer = bench.scratch / "adequacy.npz", bench.scratch / "answer.json"
    handover = [sys.executable, "-m", "tests.benchmarks.adequacy_handover", plan["results"], system]
    subprocess.run(handover, cwd=ROOT, check=True)
    peer = [bench.peer_python, "-m", "tests.benchmarks.adequacy_peer", system, YEARS, answer]
    theirs = _checked(bench.timed(peer, LIMIT_S, answer))
    for name, run in (
        ("stress", asked),
        ("stress", many),
        (f"assetra {theirs['version']}", theirs),
    ):
        times = [f"{run[key]:.2f}" for key in ("seconds", "drawing_s")]
        error = f" ± {run['loss_of_load_h_error']:.2g}" if run is not theirs else ""
        lost = f"{run['loss_of_load_h']:.3g}{error}", f"{run['unserved_kwh'] / 1000:,.4g}"
        ratios = (f"{run[k] / asked[k]:.1f}" * (run is theirs) for k in ("seconds", "drawing_s"))
        yield (
            package.name,
            name,
            f"{run['years']:,}",
            *times,
            f"{run['peak_mb']:.0f}",
            *lost,
            *ratios,
        )


def _print(rows, *header):
    align = ("left", "left", *["right"] * (len(header) - 2))
    print(tabulate(rows, header, "pipe", disable_numparse=True, colalign=align) + "\n", flush=True)


if __name__ == "__main__":
    main()
