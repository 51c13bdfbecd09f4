"""The same systems in PyPSA. Of islandplan it uses only the plain data of `islandplan.system`."""
