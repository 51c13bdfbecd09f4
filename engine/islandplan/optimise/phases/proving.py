"""The phase that raises the bound above the relaxation's."""

from __future__ import annotations

from functools import partial

from islandplan.optimise.phases.committing import try_sizes
from islandplan.optimise.prove.branching import Proof
from islandplan.optimise.state import SearchState


def prove(state: SearchState) -> None:
    """It breaks off to try any box whose middle promises a better plan."""
    while state.incumbent and not state.is_proved:
        state.tell("prove")
        sizes = state.incumbent.x[: state.model.program.layout.first_column(0)]
        state.proof = state.proof or Proof(state.model, state.cuts, state.relaxed, state.clock)
        other = state.proof.run(
            sizes, state.wanted_bound, partial(state.raise_bound, phase="prove")
        )
        if other is None:
            return
        try_sizes(state, other)
