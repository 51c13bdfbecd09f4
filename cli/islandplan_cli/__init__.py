"""The islandplan command."""
