"""A plan of fixed sizes, run without foresight."""
