"""Solve a pickled system in PyPSA, and write figures named as in `islandplan solve --json`."""

import argparse
import json
import logging
import pickle
import time
from pathlib import Path

import highspy
import numpy as np

from islandplan.system.reshape import nothing_added
from tests.benchmarks.peer.network import Network
from tests.benchmarks.peer.rules import Model
from tests.benchmarks.peer.units import KILO


def solve(system, options, deadline):
    model = Model(Network(system))
    if system.settings.objective == "cost":
        return _run(model, model.cost, options, deadline)
    base = Model(Network(nothing_added(system)))
    base_found = _run(base, base.cost, options, deadline)
    if base_found["status"] != "optimal":
        return {"status": "no plan"}
    found = _run(model, _minus_self_sufficiency(model, base_found["total_cost"]), options, deadline)
    if "total_cost" in found:
        found["objective_value"] = -found.pop("total_cost") / 100
    return found


def _minus_self_sufficiency(model, base_cost):
    """In per cent, with NPV ≥ 0. Unlike ours, it does not go on to the cheapest of equal plans."""
    system, network = model.system, model.network
    cost, not_local = model.cost, [f"{cable.name} import" for cable in system.interconnectors]
    if system.settings.charge_energy_bought:
        assert not any(plant.fuel for plant in system.generators)
        for cable, name in zip(system.interconnectors, not_local, strict=True):
            cost += model.total(
                model.power(name), KILO * system.import_price(cable) * network.cost_h
            )
    model.at_most(cost / base_cost * 1e4, 1e4)
    assert not (system.desalination or system.vehicles or system.demand_response)
    if system.settings.unserved_cost_per_kwh is not None:
        not_local += [f"{bus.name} unserved" for bus in system.buses]
    weights = network.mean_h / (system.bus_load_kw() @ network.mean_h / KILO)
    return 100 * (sum(model.total(model.power(name), weights) for name in not_local) - model.one)


def _run(model, objective, options, deadline):
    m, n = model.m, model.network.n
    m.add_objective(objective, overwrite=True)
    is_lp = m.type == "LP"
    settings = {
        "threads": options.threads,
        "time_limit": max(1.0, deadline - time.monotonic()),
        "mip_rel_gap": options.gap,
        "output_flag": False,
    }
    if is_lp:  # the usual choice for a large LP in PyPSA
        settings |= {"solver": "ipm", "run_crossover": "off" if options.gap else "on"}
    _, condition = m.solve("highs", io_api="direct", **settings)
    info = m.solver_model.getInfo()
    has_plan = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if condition != "optimal" and (is_lp or not has_plan):
        return {"status": "no plan" if condition == "time_limit" else f"no plan: {condition}"}
    value, gap = info.objective_function_value, 0.0 if is_lp else info.mip_gap
    status = "optimal" if gap <= 1e-6 else "within_gap" if condition == "optimal" else "above_gap"
    found = {"status": status, "total_cost": value, "gap": gap if np.isfinite(gap) else None}
    if options.flows:
        n.optimize.assign_solution()
        n.optimize.assign_duals()
        n.optimize.post_processing()
        found["flow_kw"] = (n.lines_t.p0 * KILO).to_dict("list")
        found["price_per_kwh"] = (n.buses_t.marginal_price / KILO).to_dict("list")
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", type=Path)
    parser.add_argument("answer", type=Path)
    parser.add_argument("--gap", type=float, required=True)
    parser.add_argument("--time-limit", type=float, required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--flows", action="store_true")
    options = parser.parse_args()
    deadline = time.monotonic() + options.time_limit
    logging.disable(logging.WARNING)
    system = pickle.loads(options.system.read_bytes())
    options.answer.write_text(json.dumps(solve(system, options, deadline)))


main()
