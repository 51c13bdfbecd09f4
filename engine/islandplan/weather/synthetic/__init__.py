"""Seeded series from what a planner knows. Nothing here was measured."""
