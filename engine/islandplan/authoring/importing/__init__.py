"""From logs and weather downloads to the series of a package."""
