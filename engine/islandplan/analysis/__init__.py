"""Audit, indicators and finance, from the inputs and the plan alone."""
