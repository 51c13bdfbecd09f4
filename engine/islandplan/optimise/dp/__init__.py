"""On/off by dynamic programming over the units' status and one store's level at a time."""
