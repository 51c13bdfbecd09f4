"""Size and dispatch the power system of an island."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "Comparison",
    "IslandplanError",
    "Problem",
    "Results",
    "Scenario",
    "StressTest",
    "compare",
    "load",
    "open_results",
    "solve",
    "stress",
    "validate",
]

if TYPE_CHECKING:
    from islandplan.api import load, solve, validate
    from islandplan.api.stressing import stress
    from islandplan.results.stress_tests import StressTest
    from islandplan.results.versions import Results, open_results
    from islandplan.scenario.loaded import Scenario
    from islandplan.study.compare.comparison import Comparison, compare
    from islandplan.system.errors import IslandplanError, Problem
else:
    _HOMES = {
        "Comparison": "study.compare.comparison",
        "IslandplanError": "system.errors",
        "Problem": "system.errors",
        "Results": "results.versions",
        "Scenario": "scenario.loaded",
        "StressTest": "results.stress_tests",
        "compare": "study.compare.comparison",
        "load": "api",
        "open_results": "results.versions",
        "solve": "api",
        "stress": "api.stressing",
        "validate": "api",
    }

    def __getattr__(name: str) -> Any:
        """pandas and the solver take a second to import, so each name is fetched on first use."""
        if name not in _HOMES:
            raise AttributeError(f"module 'islandplan' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"islandplan.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
