"""The formulation one step at a time: the compiled loops that `commit` and `prove` share."""
