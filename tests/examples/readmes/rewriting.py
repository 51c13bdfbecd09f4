"""Solves the runs of some examples side by side, and rewrites each README once its own are done."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import islandplan
from tests.examples.readmes.catalogue import TABLES
from tests.examples.readmes.tables import readme, rewritten


def solved(run, work):
    started = time.process_time()
    results = run.solve(work)
    seconds = time.process_time() - started
    print(f"{seconds:6.1f} s  {run.key} {' '.join(run.set)}", flush=True)
    if results.record["cut_short"]:
        print(f"warning: the time limit cut {run.key} short.", file=sys.stderr)
    return results.folder, seconds


def rewrite(examples, work, jobs):
    """An example whose solve fails keeps its README, and the others go on."""
    failed, seconds = [], 0.0
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        runs = {name: {run.key: run for t in TABLES[name] for run in t.runs} for name in examples}
        pending = {
            name: {key: pool.submit(solved, run, work) for key, run in own.items()}
            for name, own in runs.items()
        }
        for name, own in pending.items():
            try:
                done = {key: future.result() for key, future in own.items()}
            except islandplan.IslandplanError as error:
                print(f"{name} is left as it was: {error}", file=sys.stderr)
                failed.append(name)
                continue
            results = {key: islandplan.open_results(folder) for key, (folder, _) in done.items()}
            text = rewritten(readme(name).read_text("utf-8"), TABLES[name], results)
            readme(name).write_text(text, "utf-8", newline="\n")
            seconds += (own_seconds := sum(taken for _, taken in done.values()))
            print(f"Rewrote {name}: {len(done)} runs, {own_seconds:.0f} CPU-seconds.", flush=True)
    print(f"{seconds:.0f} CPU-seconds in all. Read the prose against `git diff datapackages`.")
    return failed
