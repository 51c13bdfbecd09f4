"""The thresholds and amounts of work by which the search is steered. None bears on what is valid.

Work is counted in cells, which are steps times combinations of binaries, and not in seconds. So
the same inputs give the same plan on any machine, unless the time limit bears on the run.
Shares are of the plan's cost, unless they say otherwise. Tolerances, and the constants within one
method, stand in that method's module.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """Of one pass of the DP."""

    levels: int  # of the store
    paths: int  # in the beam
    margin: float = 3.0  # a path that promises this many steps' costs more than the best is dropped


@dataclass(frozen=True)
class ByFleet:
    candidates: float  # engines that may be built or closed
    unlike: float
    alike: float  # the relaxation then misses only their rounding


@dataclass(frozen=True)
class Tuning:
    # Which way a model takes.
    whole_binaries: int = 300  # up to here, and to the next, branch and bound comes first
    whole_columns: int = 25_000
    few_steps: int = 72  # so short a horizon goes whole to the solver with six times the columns
    milp_nodes: int = 200  # the work that it does beyond the gap, toward the optimum;
    milp_checks: int = 400  # a check is each time that HiGHS asks whether to go on
    last_milp_columns: int = 40_000  # beyond this, the whole MILP's first LP alone takes a minute
    unpriced_binaries: int = 6  # with no more, and nothing to price, the DP needs no relaxation
    quick_columns: int = 600_000  # up to here the relaxation takes 2 s, so no plan comes before it
    dear_columns: int = 3_000_000  # beyond this a round takes 20 s, so there is only one
    # A longer life is sized on its distinct years, which costs its bound up to a hundredth. One
    # without stages has a far smaller LP, and so can afford to solve more years as they are.
    condensed_steps: tuple[int, int] = (200_000, 30_000)  # without stages, and with them
    most_alike_years: int = 5
    year_spread: float = 0.11  # years whose loads differ by no more than this share count as one

    # Shares of the time limit, after which a kind of phase does not begin.
    relax_until: float = 0.45
    plan_until: float = 0.7
    finish_until: float = 0.95
    first_moments_s: float = 1.0  # a limit or Ctrl-C that comes later waits for the first plan,
    most_overrun_s: float = 60.0  # but for no longer than this

    # The interior point method.
    block_steps: int = 1100  # shorter time blocks cost more calls, and longer ones leave the cache
    rough_tolerance: float = 0.2  # six to ten iterations, after which sizes are right to a tenth
    relax_tolerance: float = 1e-4  # far less than whole units add
    trial_tolerance: float = 1e-3  # of an LP at other sizes
    remembering_steps: int = 500  # up to here, the LP's minimum times look one step back
    kept_columns: int = 2_500_000  # a larger LP is solved anew when needed, to spare 0.3 kB each
    covered_excess: float = 0.03  # of a unit's rating: less is not worth a flow cover

    # The DP.
    rough: Effort = Effort(levels=14, paths=8)
    rough_states: int = 160  # levels times combinations, so that few engines get more levels
    usual: Effort = Effort(levels=40, paths=24)  # 6 µs for a cell
    fineness: tuple[float, float] = (0.6, 10.0)  # the least and the most, times the usual levels
    most_paths: int = 72
    round_cells: int = 300_000  # times fineness: 2 s of one core
    final_cells: float = 3e6  # times fineness, of a pass that no LP follows
    rough_cells: int = 150_000
    combinations: tuple[int, int] = (32, 1024)  # the least and the most, however long the horizon
    rough_combinations: int = 64
    most_rounds: int = 8
    worth_a_round: float = 7e-4
    price_tries: int = 6  # passes of the DP in search of the prices at which yearly limits hold
    priced_cells: int = 80_000  # up to here a pass is so quick that they come before any LP
    narrower: float = 0.35  # the work of a round at other sizes, which its LP moves again
    broader: float = 3.0  # the work of a round that is to close the gap

    # The search for other sizes.
    few_units: int = 5  # with more, other sizes gained under 0.05 % on six islands
    resizing_gaps: ByFleet = ByFleet(candidates=0.001, unlike=0.01, alike=0.015)  # that leave room
    resizing_sample_steps: int = 2000
    resizing_cells: float = 2.5e6  # in all tries: 5 s of one core
    worth_a_move: float = 2e-4
    worth_resizing: float = 1.5e-3  # less is as likely the chance of the sample
    overshoots: tuple[float, ...] = (1.25, 1.8, 1.1, 1.5, 2.5, 0.85)  # times the sizes, in turn
    overshoot_columns: int = 60_000  # in all of these rounds, so that an hourly year has none
    whole_size_tries: tuple[int, int] = (200, 12)  # without units, and with them
    near_gap: float = 1e-3  # where an LP is the plan, the first few tries aim for this gap
    dive_tries: int = 3
    near_tries: int = 6
    built_above: float = 0.2  # of an engine, as one too few costs more than one too many
    lumpy: float = 0.005  # what the parts cost that rounding adds or takes away, if it matters

    # Fix and optimise.
    repair_reach_steps: tuple[int, ...] = (3, 10, 30)  # to each side of a fault, one after another
    settled_steps: int = 168
    window_steps: int = 16
    windows_from_steps: int = 168  # on fewer, windows can do nothing that the whole MILP does not
    worth_a_sweep: float = 2e-4

    # The proof.
    proof_levels: int = 256
    proof_block_steps: int = 4400  # each end of a block loses about one step's cost
    proof_sample_steps: int = 1100  # on which boxes are tried before they are proved
    box_cells: float = 1.2e6  # in one box: 1 to 4 s of one core. Further binaries may be partly on
    proof_cells: float = 1.5e8  # in all boxes
    most_boxes: int = 1000
    patient_cells: float = 4e6  # spent before it asks whether more boxes would pay
    in_reach: float = 0.15  # of what is missing: twice the boxes must promise this much
