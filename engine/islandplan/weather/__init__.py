"""Weather files to PV and wind profiles."""
