"""The phase that raises the bound above the relaxation's."""

from __future__ import annotations

from functools import partial

from islandplan.optimise.phases.sizing import try_sizes
from islandplan.optimise.prove.branching import Proof
from islandplan.optimise.state import SearchState


def prove(state: SearchState) -> None:
    if state.incumbent and not state.is_proved:
        state.proof = state.proof or _proof(state, state.tuning.proof_cells)
        _pursue(state, state.proof)


def prove_quickly(state: SearchState) -> None:
    """In one box, which is quicker than another LP."""
    _pursue(state, _proof(state, 0))


def _proof(state: SearchState, cells: float) -> Proof:
    return Proof(state.model, state.cuts, state.relaxed, state.clock, cells)


def _pursue(state: SearchState, proof: Proof) -> None:
    """It breaks off to try any box whose middle promises a better plan."""
    while state.incumbent and not state.is_proved:
        state.tell("prove")
        sizes = state.incumbent.x[: state.model.program.layout.first_column(0)]
        other = proof.run(sizes, state.wanted_bound, partial(state.raise_bound, phase="prove"))
        if other is None:
            return
        try_sizes(state, other)
