"""A package's series, from files and recipes, on one set of equal steps."""
