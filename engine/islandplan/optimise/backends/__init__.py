"""The solvers, behind plain arrays."""
