"""The island and the plan as frozen, typed data."""
