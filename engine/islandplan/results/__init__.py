"""Versions of results, and sweeps, on disk."""
