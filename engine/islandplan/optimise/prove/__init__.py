"""Bounds above the relaxation, which count what whole units cost."""
