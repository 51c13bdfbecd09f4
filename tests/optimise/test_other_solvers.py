"""Other solvers: their own status and bound, their silence, and the end of their processes."""

import json
import math
import os
import shutil
import signal
import sys
import time
from importlib.util import find_spec

import psutil
import pulp
import pytest

from islandplan.model.build import Question, build
from islandplan.optimise.backends import external
from islandplan.optimise.backends.others.executables import read_cbc, read_glpk
from islandplan.optimise.clock import Clock
from islandplan.system.errors import NoPlan, WrongUsage
from islandplan.system.generators import Generator
from islandplan.system.plan import Options
from tests.islands import island
from tests.optimise.systems import fleet, optimum, solved, with_every_module
from tests.processes import Child, with_environment
from tests.villages import village

CBC = getattr(getattr(pulp, "PULP_CBC_CMD", None), "pulp_cbc_path", None) or shutil.which("cbc")
INSTALLED = {
    "cbc": CBC,
    "glpk": shutil.which("glpsol"),
    "scip_cmd": shutil.which("scip"),
    "scip": find_spec("pyscipopt"),
    "gurobi": find_spec("gurobipy"),
    "cplex": find_spec("cplex"),
    "xpress": find_spec("xpress"),
}
each_solver = pytest.mark.parametrize(
    "solver",
    [
        pytest.param(name, marks=pytest.mark.skipif(not found, reason="not installed"))
        for name, found in INSTALLED.items()
    ],
)
ENGINE = {"name": "engine", "capacity_kw": 100, "variable_cost_per_kwh": 0.3}


def answer_of(system, solver):
    options = Options(solver=solver, threads=1)
    return external.solve_externally(build(Question(system, None)).program, options, Clock(options))


@each_solver
@pytest.mark.parametrize("gap", [0.0, 0.05])
def test_the_optimum_lies_between_bound_and_plan_and_nothing_is_printed(solver, gap, capfd):
    system = with_every_module(6, steps=6)
    program = build(Question(system, None)).program
    assert program.offset > 0.05 and program.objective_scale > 10  # both must reach the bound
    best, plan = optimum(system).total_cost, solved(system, solver=solver, gap=gap)
    assert plan.lower_bound <= best * (1 + 1e-7) <= plan.total_cost * (1 + 2e-7)
    assert plan.gap <= max(gap, 2e-6) and not plan.cut_short
    assert capfd.readouterr() == ("", "")


@each_solver
def test_an_lp_is_proved_optimal(solver):
    system = island([50, 80], Generator(**ENGINE))
    plan = solved(system, solver=solver)
    assert (plan.status, plan.method) == ("optimal", f"whole LP by {solver}")
    assert plan.lower_bound == pytest.approx(optimum(system).total_cost)


@each_solver
def test_no_plan_exists_where_the_engine_is_too_small(solver):
    system = island([60, 180], Generator(**ENGINE, min_load=0.5), unserved_cost_per_kwh=None)
    assert answer_of(system, solver).status == "infeasible"


def test_a_solver_that_only_pulp_talks_to_gives_a_plan_and_no_bound():
    answer = answer_of(fleet(3, steps=4), "HiGHS")
    assert (answer.status, answer.bound) == ("stopped", -math.inf)
    assert answer.x is not None


def test_a_solver_that_is_not_there_is_refused_with_those_that_are():
    with pytest.raises(WrongUsage, match="does not find it.*HiGHS"):
        solved(fleet(0), solver="abacus")


@pytest.mark.parametrize(
    ("verdict", "log", "status", "bound"),
    [
        ("Optimal", "", "optimal", 20.0),
        ("Optimal", "Cbc0011I Exiting as integer gap of 0.25 less than", "optimal", 19.75),
        ("Optimal (within gap tolerance)", "Lower bound:    19.500", "optimal", 19.4995),
        ("Optimal (within gap tolerance)", "", "optimal", -math.inf),
        ("Stopped on time", "Lower bound:    -3.000", "stopped", -3.0005),
        ("Stopped on iterations", "", "stopped", -math.inf),
    ],
)
def test_cbcs_bound_is_the_one_that_it_printed(verdict, log, status, bound):
    report = read_cbc(log, [f"{verdict} - objective value 20.0", "** 0 X0000000 1 0"])
    assert (report.status, report.bound) == (status, pytest.approx(bound))
    assert report.values == {"X0000000": 1.0}


@pytest.mark.parametrize(("printed", "bound"), [("1.9e+01  5.0%", 19.0), ("-inf", -math.inf)])
def test_glpks_bound_at_the_time_limit_is_the_one_that_it_printed(printed, bound):
    log = f"+   761: mip =   2.0e+01 >=   {printed} (21; 1)\nTIME LIMIT EXCEEDED"
    report = read_glpk(log, ["s mip 1 1 f 20", "j 1 1"])
    assert (report.status, report.bound) == ("stopped", bound)


@pytest.fixture
def mock_cbc(tmp_path, monkeypatch):
    """Puts a program on the PATH that `--solver coin_cmd` runs. Returns a wait for its process."""
    if sys.platform == "win32":
        pytest.skip("needs a script that can be run, and signals")
    pid_file = tmp_path / "pid"
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))

    def running():
        for _ in range(6000):
            if pid_file.exists() and pid_file.read_text():
                return int(pid_file.read_text())
            time.sleep(0.01)
        raise TimeoutError("the solver never ran")

    def install(script):
        (tmp_path / "cbc").write_text("#!/bin/sh\n" + script.replace("PID_FILE", str(pid_file)))
        (tmp_path / "cbc").chmod(0o755)
        return running

    return install


DEAF = "trap '' INT TERM; echo $$ > 'PID_FILE'; exec sleep 100"


def solving(tmp_path):
    folder, environment = village(tmp_path / "village"), dict(os.environ)
    words = "solve", folder, "--solver", "coin_cmd", "--json"
    return Child(*words, before=(with_environment, environment))


@pytest.mark.skipif(not CBC, reason="not installed")
def test_ctrl_c_keeps_the_plan_and_invents_no_bound(tmp_path, mock_cbc):
    running = mock_cbc(
        f"""'{CBC}' "$@" > /dev/null; for solution; do :; done
        sed -i.old '1s/.* -/Stopped on iterations -/' "$solution"
        trap 'exit 0' INT; echo $$ > 'PID_FILE'; while :; do sleep 0.1; done"""
    )
    child = solving(tmp_path)
    running()
    os.kill(child.process.pid, signal.SIGINT)
    summary = json.loads(child.finish().stdout)
    assert (child.code, summary["status"], summary["lower_bound"]) == (130, "interrupted", None)
    assert summary["total_cost"] > 0


@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_the_solver_and_its_files_go_when_the_command_is_killed(tmp_path, mock_cbc, name):
    running = mock_cbc(DEAF)
    child = solving(tmp_path)
    running()
    started = psutil.Process(child.process.pid).children(recursive=True)
    assert running() in [process.pid for process in started]
    os.kill(child.process.pid, getattr(signal, name))
    child.process.join()
    assert all(ends(process.pid) for process in started)
    assert list((tmp_path / "temporary").iterdir()) == []


def test_a_solver_that_ignores_the_time_limit_is_ended(mock_cbc, monkeypatch):
    running, options = mock_cbc(DEAF), Options(solver="coin_cmd")
    wait, clock = external._wait, Clock(options)

    def wait_with_no_time_left(process, _):
        running()
        monkeypatch.setattr(Clock, "seconds", property(lambda _: 1e6 + time.monotonic()))
        wait(process, clock)

    monkeypatch.setattr(external, "_wait", wait_with_no_time_left)
    monkeypatch.setattr(external, "_GRACE_S", 0.1)
    answer = external.solve_externally(build(Question(fleet(0), None)).program, options, clock)
    assert (answer.status, answer.x, answer.bound) == ("stopped", None, -math.inf)
    assert clock.cut_short and ends(running())


def test_a_solver_that_fails_is_quoted(mock_cbc):
    mock_cbc("echo 'No licence'; exit 3")
    with pytest.raises(NoPlan, match="coin_cmd failed: .*code 3.*No licence. Try again without"):
        solved(fleet(0), solver="coin_cmd")


def ends(pid):
    for _ in range(3000):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False
