"""`make examples`: solves the examples and rewrites the tables in their READMEs."""
