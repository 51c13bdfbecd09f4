"""What a kW gives at each site, and which sites can hold how many."""
