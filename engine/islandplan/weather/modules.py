"""The CEC list of PV modules that pvlib carries, read without the second that pvlib takes."""

from __future__ import annotations

import csv
import difflib
import importlib.util
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_CIRCUIT = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")


@dataclass(frozen=True)
class Module:
    rated_w: float
    circuit: dict[str, float]


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


@cache
def find_module(name: str) -> Module:
    """Raises ValueError with a sentence for the planner. Case and punctuation do not matter."""
    spec = importlib.util.find_spec("pvlib")
    path = max(Path(str(spec and spec.origin)).parent.glob("data/sam-library-cec-modules-*.csv"))
    names: dict[str, str] = {}
    wanted = _key(name)
    with path.open(encoding="utf-8", newline="") as file:
        for row in list(csv.DictReader(file))[2:]:  # below the units and SAM's own names
            if _key(row["Name"]) == wanted:
                return Module(float(row["STC"]), {term: float(row[term]) for term in _CIRCUIT})
            names[_key(row["Name"])] = row["Name"]
    near = [key for key in names if wanted in key] or difflib.get_close_matches(wanted, names)
    examples = "; ".join(names[key] for key in near[:3]) or "Canadian Solar Inc. CS6P-250P"
    raise ValueError(f"'{name[:60]}' is not in the CEC module list. Name one such as: {examples}.")
