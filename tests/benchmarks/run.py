"""Time each case by `auto` and its peers, and print one table with the targets."""

import argparse
import json
import platform
import sys
import tempfile
from pathlib import Path

from tabulate import tabulate

from tests.benchmarks.cases import EXAMPLES, chosen
from tests.benchmarks.processes import Bench, add_common_flags, objective
from tests.benchmarks.targets import MB_PER_GB, REACHED, misses

SOLVERS = ("auto", "milp", "pypsa")
_KEPT = ("status", "total_cost", "objective_value", "gap", "seconds", "peak_mb")
_SAID = {"above_gap": "gap not reached", "no plan": "no plan in time"}
_HEADER = (
    "case", "gap asked", "solver", "s", "target s", "GB", "target GB", "objective",
    "above best known", "gap", "× auto's time", "",
)  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_common_flags(parser)
    parser.add_argument(
        "--solvers", nargs="+", choices=SOLVERS, help="default: auto, and each case's own peers"
    )
    parser.add_argument("--gap", type=float, help="for all cases; default: each case's own")
    parser.add_argument(
        "--time-limit", type=float, default=300, help="seconds, for auto where a case has none"
    )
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
        # numba compiles once after an install; only the case of a first solve counts that.
        warm_up = bench.ours(EXAMPLES / "sand-point", ("--to", "2030-03-01"), "auto", 0.5, 120)
        if warm_up["status"].startswith("failed"):
            raise SystemExit(f"The untimed first solve {warm_up['status']}.")
        for case in cases:
            for solver in options.solvers or ("auto", *case.peers):
                run = _measure(bench, case, solver, options)
                runs.append(run | _verdict(run, case.target, runs) if solver == "auto" else run)
                print(*_cells(runs[-1], runs), file=sys.stderr, flush=True)
                if options.json:
                    options.json.write_text(json.dumps({**setting, "runs": runs}, indent=2))
    align = ("left", "right", "left", *["right"] * 8, "left")
    rows = [_cells(run, runs) for run in runs]
    print(tabulate(rows, _HEADER, "pipe", disable_numparse=True, colalign=align if rows else None))
    print("\n" + ", ".join(f"{key} {value}" for key, value in setting.items()))
    if missed := [run["case"] for run in runs if run.get("missed")]:
        print(f"\nMissed: {', '.join(missed)}.")
    return int(any(run["status"].startswith("failed") for run in runs))


def _measure(bench, case, solver, options):
    gap = case.gap if options.gap is None else options.gap
    folder, own_limit_s = case.folder(bench.scratch), case.time_limit_s or options.time_limit
    limit_s = own_limit_s if solver == "auto" else options.peer_time_limit
    if solver == "pypsa":
        figures = bench.pypsa(folder, case.flags, gap, limit_s)
    else:
        cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=bench.scratch)}
        figures = bench.ours(
            folder, case.flags, solver, gap, limit_s, **cache if case.is_first_solve else {}
        )
    kept = {key: figures.get(key) for key in _KEPT}
    figure, best = case.best_known() or (None, None)
    kept["above_best_known"] = figures[figure] / best - 1 if figures.get(figure) else None
    return {"case": case.name, "solver": solver, "gap_asked": gap, **kept}


def _verdict(run, target, runs):
    seconds_by_case = {r["case"]: r["seconds"] for r in runs if r["solver"] == "auto"}
    limits = {"target_s": target.most_seconds(seconds_by_case), "target_gb": target.gb}
    return limits | {"missed": misses(run | limits, target)}


def _cells(run, runs):
    auto = next((r for r in runs if (r["case"], r["solver"]) == (run["case"], "auto")), None)
    ratio, value = "", objective(run)
    ran = run["status"] in (*REACHED, *_SAID)
    if auto and auto is not run and auto["status"] in REACHED and ran:
        ratio = f"{'' if run['status'] in REACHED else '> '}{run['seconds'] / auto['seconds']:.1f}"
    remarks = [] if run["status"] in REACHED else [_SAID.get(run["status"], run["status"])]
    if run.get("missed"):
        remarks.append(f"MISSED: {', '.join(run['missed'])}")
    return (
        run["case"],
        f"{run['gap_asked']:.1%}",
        run["solver"],
        _shown(run["seconds"], ".1f"),
        _shown(run.get("target_s"), ".1f"),
        _shown(run["peak_mb"] and run["peak_mb"] / MB_PER_GB, ".2f"),
        _shown(run.get("target_gb"), ".1f"),
        _shown(value, ",.0f" if abs(value or 0) > 1 else ".2%"),
        _shown(run["above_best_known"], "+.2%"),
        _shown(run["gap"], ".2%"),
        ratio,
        "; ".join(remarks),
    )


def _shown(number, form):
    return "" if number is None else format(number, form)


if __name__ == "__main__":
    sys.exit(main())
