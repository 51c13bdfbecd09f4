"""Run one solver on one case as a whole process, and measure it.

This module imports nothing heavy: on Linux, a child's peak memory starts from its parent's.
"""

import json
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from tests.benchmarks.cases import ROOT

_GRACE_S = 120  # for building the model and writing results, which a solver's limit does not cover
_RSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10
REFUSED = "not translated"
_THIS_CHECKOUT = {"PYTHONPATH": os.pathsep.join(str(ROOT / part) for part in ("engine", "cli"))}


@dataclass(frozen=True)
class Bench:
    scratch: Path
    threads: int
    peer_python: str

    def ours(self, package, flags, method, gap, limit_s, **environment):
        command = [sys.executable, "-m", "islandplan_cli", "solve", package, *flags, "--json"]
        command += ["--method", method, "--out", self.scratch / "results", "--force"]
        return self._measure(command, gap, limit_s, self.scratch / "stdout", **environment)

    def pypsa(self, package, flags, gap, limit_s, *more):
        """Reading the package and turning weather into power are done for it, and not timed."""
        system, answer = self.scratch / "system.pickle", self.scratch / "answer.json"
        handover = [sys.executable, "-m", "tests.benchmarks.handover", package, system, *flags]
        environment = os.environ | _THIS_CHECKOUT
        done = subprocess.run(
            handover, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True
        )
        if done.returncode:
            return {"status": "failed to read the package"}
        if left_out := done.stdout.strip():
            return {"status": f"{REFUSED}: {left_out}"}
        command = [self.peer_python, "-m", "tests.benchmarks.peer", system, answer, *more]
        return self._measure(command, gap, limit_s, answer)

    def versions(self):
        """Of both environments, which must have the same HiGHS."""
        ours = _versions(sys.executable, "islandplan", "pulp", "highspy")
        peer = _versions(self.peer_python, "pypsa", "linopy", "highspy")
        if ours["highspy"] != peer["highspy"]:
            raise SystemExit(f"highspy is {ours['highspy']} here and {peer['highspy']} for PyPSA.")
        return ours | peer

    def _measure(self, command, gap, limit_s, answer, **environment):
        command = [*command, "--gap", gap, "--time-limit", limit_s, "--threads", self.threads]
        return self.timed(command, limit_s, answer, **environment)

    def timed(self, command, limit_s, answer, **environment):
        """The JSON object that the command leaves in `answer`, with its time and memory."""
        answer.unlink(missing_ok=True)
        stdout, stderr = self.scratch / "stdout", self.scratch / "stderr"
        environment = os.environ | _THIS_CHECKOUT | environment
        with stdout.open("w") as out, stderr.open("w") as err:
            began = time.perf_counter()
            child = subprocess.Popen(
                list(map(str, command)), cwd=ROOT, env=environment, stdout=out, stderr=err
            )
            watchdog = threading.Timer(limit_s + _GRACE_S, child.kill)
            watchdog.daemon = True
            watchdog.start()
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - began
            watchdog.cancel()
        child.returncode = code = os.waitstatus_to_exitcode(status)
        if code == 0:
            figures = json.loads(answer.read_text())
        elif code == 4 or seconds > limit_s + _GRACE_S:
            figures = {"status": "no plan"}
        else:
            print(stderr.read_text()[-2000:], file=sys.stderr)
            figures = {"status": f"failed with exit code {code}"}
        return figures | {"seconds": seconds, "peak_mb": usage.ru_maxrss / _RSS_PER_MB}


def _versions(python, *names):
    code = "import sys, importlib.metadata as m; print(*map(m.version, sys.argv[1:]))"
    done = subprocess.run([python, "-c", code, *names], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{python} lacks one of {', '.join(names)}. `make bench` installs them.")
    return dict(zip(names, done.stdout.split(), strict=True))


def add_common_flags(parser):
    parser.add_argument("cases", nargs="*", help="names or globs; default: all")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has PyPSA")


def objective(figures):
    """The cost, or the self-sufficiency where that is what is optimised."""
    value = figures.get("objective_value")
    return figures.get("total_cost") if value is None else value
