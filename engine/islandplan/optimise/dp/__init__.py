"""Dynamic programming over the steps: the compiled loops, and the binaries that they decide."""
