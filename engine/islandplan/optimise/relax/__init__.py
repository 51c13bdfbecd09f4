"""The LP in which units may be partly on, and what its duals say of the sizes."""
