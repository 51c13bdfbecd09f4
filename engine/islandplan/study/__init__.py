"""Many runs: comparisons, sweeps and queries."""
