"""One time step's problem, read off the formulation, and the small simplex that solves it."""
