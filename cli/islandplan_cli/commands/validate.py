"""The validate and schema commands."""

from __future__ import annotations

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from islandplan.system.errors import InvalidInput, Problem
from islandplan_cli import terminal
from islandplan_cli.commands import options

if TYPE_CHECKING:
    from islandplan.scenario.loaded import Scenario


def validate(
    packages: Annotated[
        list[Path], typer.Argument(metavar="PACKAGE", help="The scenarios' folders.")
    ],
    overrides: options.Set = None,
    json: Annotated[bool, typer.Option("--json", help="Print the problems as JSON.")] = False,
) -> None:
    """Check scenarios, and list everything that is wrong with them."""
    from islandplan.scenario.reading import inspect

    valid = True
    records: list[dict[str, Any]] = []
    for package in packages:
        scenario, problems = inspect(package, overrides or ())
        valid = valid and scenario is not None
        records += [{**asdict(problem), "package": str(package)} for problem in problems]
        if not json:
            several = len(packages) > 1
            terminal.show_problems(_within(package, p) if several else p for p in problems)
            terminal.write(_verdict(package, scenario, problems))
    if json:
        terminal.write_json({"valid": valid, "problems": records})
    if not valid:
        raise typer.Exit(InvalidInput.exit_code)


def schema(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Such as generators or storage.")],
    columns: Annotated[
        list[str] | None,
        typer.Argument(metavar="COLUMN", help="Only these columns, in this order."),
    ] = None,
) -> None:
    """Print a table's Table Schema: its columns, units, ranges and defaults."""
    from islandplan.scenario.tables.schemas import table_schema

    terminal.write_json(table_schema(table, columns or ()))


def _within(package: Path, problem: Problem) -> Problem:
    if problem.file is None or problem.file.startswith("--"):
        return problem
    folder = package.parent if package.is_file() else package
    return replace(problem, file=os.path.normpath(folder / problem.file))


def _verdict(package: Path, scenario: Scenario | None, problems: list[Problem]) -> str:
    errors = sum(problem.severity == "error" for problem in problems)
    counts = {"error": errors, "warning": len(problems) - errors}
    found = " and ".join(f"{n} {word}{'s' * (n > 1)}" for word, n in counts.items() if n)
    if scenario is None:
        return f"{package} is not valid: {found}."
    return "\n  ".join((f"{package} is valid{f', with {found}' * bool(found)}.", *_facts(scenario)))


def _facts(scenario: Scenario) -> list[str]:
    """What was understood, so that a slip of a unit or a missing table shows."""
    from islandplan.scenario.series import equal_steps, provenance

    system = scenario.system
    load_kw = system.bus_load_kw()
    tables = (f"{table} {len(rows)}" for table, rows in scenario.tables.items())
    facts = [
        f"{equal_steps.described(system.horizon.times)}; load {load_kw.mean():,.0f} kW on average, "
        f"{load_kw.max():,.0f} kW at its peak",
        f"rows: {', '.join(tables)}",
    ]
    for bus, carrier in system.carriers.items():
        if not system.is_electric(bus):
            kw = system.bus_load_kw(bus)
            facts.append(
                f"{bus} carries {carrier}: load {kw.mean():,.0f} kW on average, "
                f"{kw.max():,.0f} kW at its peak"
            )
    if scenario.parents:
        parents = (os.path.relpath(parent, scenario.folder) for parent in scenario.parents)
        facts.append(f"extends {', which extends '.join(parents)}")
    if scenario.synthetic:
        more = f" and {len(scenario.synthetic) - 3} more" * (len(scenario.synthetic) > 3)
        facts.append(f"synthetic, not measured: {', '.join(scenario.synthetic[:3])}{more}")
    if much := provenance.much_filled(scenario.filled()):
        facts.append(f"filled in, not measured: {much}")
    return facts + _customers(scenario)


def _customers(scenario: Scenario) -> list[str]:
    """So that a survey can be checked by eye."""
    from islandplan.study.formats import Grid, grid_text, number

    system, rows = scenario.system, []
    if not system.appliances:
        return []
    kinds = [(load.name, load.connections, system.load_kw(load)) for load in system.customers]
    if len(kinds) > 1:
        together_kw = sum((kw for *_, kw in kinds[1:]), kinds[0][2])
        kinds.append(("together", system.connections, together_kw))
    for name, connections, load_kw in kinds:
        kwh, peak = 24 * load_kw.mean(), system.horizon.times[load_kw.argmax()]
        each = number(kwh / connections) if connections else ""
        rows.append([name, f"{connections:,}", number(kwh), each, number(load_kw.max())])
        rows[-1].append(f"{peak:%a %d %b, %H:%M}")
    header = ["Load", "Connections", "kWh a day", "for each", "Peak kW", "at"]
    table = grid_text(Grid(header, rows, [False, True, True, True, True, False]), "table")
    return [*table.splitlines(), "A peak is the mean of the highest step."]
