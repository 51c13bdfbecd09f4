"""The LP of a long horizon, by cutting planes over blocks of time."""
