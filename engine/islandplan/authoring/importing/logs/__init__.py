"""A utility's log, or any other table of values over time, from CSV, xlsx or Parquet."""
