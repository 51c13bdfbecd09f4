"""What runs in the process of a solver other than HiGHS."""
