"""Time each year-long case by `auto`, by `--method milp` and in PyPSA, and print one table."""

import argparse
import json
import platform
import sys
import tempfile
from pathlib import Path

from tabulate import tabulate

from tests.benchmarks.cases import EXAMPLES, chosen
from tests.benchmarks.processes import Bench, add_common_flags, objective

SOLVERS = ("auto", "milp", "pypsa")
_KEPT = ("status", "total_cost", "objective_value", "gap", "seconds", "peak_mb")
_REACHED = ("optimal", "within_gap")
_SAID = {"above_gap": "gap not reached", "no plan": "no plan in time"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_common_flags(parser)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--gap", type=float, help="for all cases; default: each case's own")
    parser.add_argument("--time-limit", type=float, default=300, help="seconds, for auto")
    parser.add_argument("--peer-time-limit", type=float, default=600, help="for milp and PyPSA")
    parser.add_argument("--json", type=Path, help="also write the figures here, after every run")
    options = parser.parse_args()
    cases, runs = chosen(options.cases), []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.threads, options.peer_python)
        setting = {
            "machine": f"{platform.system()} {platform.machine()}",
            "python": platform.python_version(),
            "threads": options.threads,
            "time_limit_s": options.time_limit,
            "peer_time_limit_s": options.peer_time_limit,
            **bench.versions(),
        }
        # numba compiles once after an install; that is no part of a solve.
        bench.ours(EXAMPLES / "sand-point", ("--to", "2030-03-01"), "auto", 0.5, 120)
        for case in cases:
            for solver in options.solvers:
                runs.append(_measure(bench, case, solver, options))
                print(*_cells(runs[-1], runs), file=sys.stderr, flush=True)
                if options.json:
                    options.json.write_text(json.dumps({**setting, "runs": runs}, indent=2))
    header = ("case", "gap asked", "solver", "s", "MB", "objective", "gap", "× auto's time", "")
    align = ("left", "right", "left", *["right"] * 5, "left")
    rows = [_cells(run, runs) for run in runs]
    print(tabulate(rows, header, "pipe", disable_numparse=True, colalign=align if rows else None))
    print("\n" + ", ".join(f"{key} {value}" for key, value in setting.items()))
    return int(any(run["status"].startswith("failed") for run in runs))


def _measure(bench, case, solver, options):
    gap = case.gap if options.gap is None else options.gap
    limit_s = options.time_limit if solver == "auto" else options.peer_time_limit
    if solver == "pypsa":
        figures = bench.pypsa(case.package, case.flags, gap, limit_s)
    else:
        figures = bench.ours(case.package, case.flags, solver, gap, limit_s)
    kept = {key: figures.get(key) for key in _KEPT}
    return {"case": case.name, "solver": solver, "gap_asked": gap, **kept}


def _cells(run, runs):
    auto = next((r for r in runs if (r["case"], r["solver"]) == (run["case"], "auto")), None)
    ratio, value = "", objective(run)
    ran = run["status"] in (*_REACHED, *_SAID)
    if auto and auto is not run and auto["status"] in _REACHED and ran:
        ratio = f"{'' if run['status'] in _REACHED else '> '}{run['seconds'] / auto['seconds']:.1f}"
    return (
        run["case"],
        f"{run['gap_asked']:.1%}",
        run["solver"],
        f"{run['seconds']:.1f}",
        f"{run['peak_mb']:,.0f}",
        "" if value is None else f"{value:,.0f}" if abs(value) > 1 else f"{value:.2%}",
        "" if run["gap"] is None else f"{run['gap']:.2%}",
        ratio,
        "" if run["status"] in _REACHED else _SAID.get(run["status"], run["status"]),
    )


if __name__ == "__main__":
    sys.exit(main())
