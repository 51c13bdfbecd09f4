"""A package's datapackage.json, its parents, and the paths and objects in it."""
