"""Size and dispatch the power system of an island."""
