"""The PuLP formulation, one module a technology or rule."""
